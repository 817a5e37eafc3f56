"""Checks of the numbers that users give to `ds.rad`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from radtool.case import to_number
from radtool.errors import InputError


def numbers(name: str, given: Any, wanted: str, allowed: Callable[[float], bool]) -> np.ndarray:
    """One number, or a list of them."""
    try:
        array = np.asarray(given)
        numbers = [to_number(value) for value in array.ravel().tolist()] if array.ndim < 2 else []
    except ValueError:
        numbers = []
    if not numbers or not all(map(allowed, numbers)):
        raise InputError(f"{name} = {given!r}: give a number {wanted}, or a list of such")
    return np.reshape(numbers, array.shape).astype(float)


def positive(name: str, value: Any) -> float:
    try:
        number = to_number(np.asarray(value).item())
    except ValueError:
        number = math.nan
    if not number > 0:
        raise InputError(f"{name} = {value!r}: give one positive number")
    return number
