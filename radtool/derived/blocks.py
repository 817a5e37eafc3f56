"""Applies NumPy functions to arrays over (..., z, x): at once, or as a Dask graph."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from radtool.solver.mesh import Array

Field = Any  # a NumPy or a Dask array
Z, X = -2, -1


def is_lazy(field: Field) -> bool:
    return hasattr(field, "dask")


def pointwise(function: Callable[..., Array], *fields: Field) -> Field:
    if not is_lazy(fields[0]):
        return function(*fields)
    return fields[0].map_blocks(function, *fields[1:], meta=meta(fields[0].ndim))


def along(axis: int, function: Callable[..., Array], *fields: Field, size: int = 0) -> Field:
    """Apply a function that needs whole lines, which it gets along its first axis.

    `size` is the length of the lines that it returns, if that differs.
    """
    on_lines = partial(with_axis_first, axis, function)
    if not is_lazy(fields[0]):
        return on_lines(*fields)
    whole = [in_lines(field, axis) for field in fields]
    chunks, wanted = list(whole[0].chunks), list(fields[0].chunks)
    if size:
        chunks[axis] = wanted[axis] = (size,)
    result = whole[0].map_blocks(on_lines, *whole[1:], chunks=tuple(chunks), meta=meta(len(chunks)))
    return result.rechunk(tuple(wanted))


def with_axis_first(axis: int, function: Callable[..., Array], *blocks: Array) -> Array:
    return function(*(block.swapaxes(0, axis) for block in blocks)).swapaxes(0, axis)


def in_lines(field: Field, axis: int) -> Field:
    """Join the chunks along z or x, and split those along the other, so that they do not grow."""
    count, across = field.numblocks[axis], Z + X - axis
    if count == 1:
        return field
    width = max(2, math.ceil(field.chunksize[across] / count))
    return field.rechunk({axis: -1, across: width})


def meta(ndim: int) -> Array:
    """Tells Dask the type of a result, which it would otherwise find by a call on empty arrays."""
    return np.empty((0,) * ndim)
