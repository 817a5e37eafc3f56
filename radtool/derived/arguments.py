"""Checks of the numbers that a user gives to an analysis."""

from collections.abc import Callable
from typing import Any

import numpy as np

from radtool.case import to_number
from radtool.case.units import factor, split_unit
from radtool.derived.colour.opacity import LONGEST, SHORTEST
from radtool.errors import InputError


def checked_numbers(
    name: str, given: Any, wanted: str, allowed: Callable[[float], bool]
) -> np.ndarray:
    """One number, or a list of them."""
    try:
        array = np.asarray(given)
        numbers = [to_number(value) for value in array.ravel().tolist()] if array.ndim < 2 else []
    except ValueError:
        numbers = []
    if not numbers or not all(map(allowed, numbers)):
        raise InputError(f"{name} = {given!r}: give a number {wanted}, or a list of such")
    return np.reshape(numbers, array.shape).astype(float)


def checked_positive(name: str, value: Any) -> float:
    try:
        number = to_number(np.asarray(value).item())
    except ValueError:
        number = np.nan
    if not number > 0:
        raise InputError(f"{name} = {value!r}: give one positive number")
    return number


def checked_wavelengths(given: Any) -> np.ndarray:
    """In nm, unless they come with a unit."""
    numbers, unit = split_unit(given)
    try:
        numbers = np.asarray(numbers, float) * factor(unit, "Mm") * 1e15 if unit else numbers
    except ValueError as error:
        raise InputError(f"wavelength = {given!r} {error}") from None
    wanted = f"of nm from {SHORTEST:g} to {LONGEST:g}, where there are opacities"
    return checked_numbers("wavelength", numbers, wanted, lambda nm: SHORTEST <= nm <= LONGEST)
