"""The fields of radtool/fields.py in one array, as the kernels take them."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import DTypeLike

from radtool.fields import FIELDS, Field
from radtool.solver.grid.mesh import Array

_CACHE_LINE = 64  # bytes

INDEX = {field.name: index for index, field in enumerate(FIELDS)}
RHO, ENERGY, UX, UZ = (INDEX[name] for name in ("rho", "e", "ux", "uz"))


def _rows_of(quantity: str) -> slice:
    indices = [INDEX[field.name] for field in FIELDS if field.quantity == quantity]
    return slice(indices[0], indices[-1] + 1)


GAS, FLOW, FIELD = map(_rows_of, ("gas", "velocity", "magnetic"))


def aligned_zeros(*shape: int, dtype: DTypeLike = float) -> Array:
    """Vector loads are twice as fast from an array that starts on a cache line."""
    size, item = math.prod(shape), np.dtype(dtype).itemsize
    pool = np.zeros(size + _CACHE_LINE // item, dtype)
    first = -pool.ctypes.data % _CACHE_LINE // item
    return pool[first : first + size].reshape(shape)


def own_levels(field: Field) -> slice:
    """Level 0 holds the bottom's faces, which only a field on the faces in z has."""
    return slice(0 if field.place == "z" else 1, None)


class State:
    """`array` has the shape (fields, nz + 1, ny * nx): each level is flat, with x running fastest.

    A field lies in cell i of level j, or on its right, far or upper face. `state[name]` views it.
    In a split box, each level has a `margin` of its neighbours' points at both ends. Only `array`
    shows those.
    """

    def __init__(self, array: Array, margin: int = 0) -> None:
        self.array = array
        self._own = own = array[..., margin : array.shape[2] - margin]
        self.fields = FIELDS[: len(array)]
        self.nz, self.points = own.shape[1] - 1, own.shape[2]
        self.gas = own[GAS, 1:]  # density and energy
        self.flow = own[FLOW, 1:]  # the velocities, without the bottom's
        self.is_magnetic = len(array) > FIELD.start

    def __getitem__(self, name: str) -> Array:
        return self._own[INDEX[name], own_levels(FIELDS[INDEX[name]])]

    def velocities(self) -> dict[Field, Array]:
        return {field: self[field.name] for field in self.fields[FLOW]}

    def magnetic(self) -> dict[Field, Array]:
        return {field: self[field.name] for field in self.fields[FIELD]}

    def get_state(self) -> dict[str, Array]:
        return {field.name: self[field.name] for field in self.fields}

    def set_state(self, checkpoint: Mapping[str, Array]) -> None:
        if "state" in checkpoint:
            checkpoint = _by_name(checkpoint["state"].reshape(-1, self.nz, self.points))
        for name, values in self.get_state().items():
            values[:] = np.reshape(checkpoint[name], values.shape)


def _by_name(released: Array) -> dict[str, Array]:
    """Up to 5e06854, a checkpoint had one array, with the bottom's uz in the place of the top's."""
    fields = dict(zip(("rho", "e", "ux", "uz", "uy"), released, strict=False))
    uz = fields["uz"]
    return fields | {"uz": np.concatenate([uz[-1:], uz[:-1], np.zeros_like(uz[:1])])}
