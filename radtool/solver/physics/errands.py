"""Sends what the kernels of a split box pack into their mail; see fortran/mesh/ranks.f90."""

import ctypes
from typing import Any

import numpy as np

from radtool.kernels import kernels
from radtool.kernels.parameters import Errand
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.state import aligned_zeros
from radtool.solver.physics.model import Model

_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_int)
_RAY_VALUES = 16  # that a bundle carries for each column: four of each of four pairs


class Errands:
    """It must live for as long as the model's kernels are called."""

    def __init__(self, model: Model, fields: int, dtype: type[np.floating]) -> None:
        self._model, self._split, self._dtype = model, model.mesh.split, dtype
        self._mail = aligned_zeros(mail_size(model, fields), dtype=dtype)
        self._callback = _CALLBACK(self._run)
        model.change(
            rank=self._split.team.rank,
            first_rows=self._split.first_rows,
            callback=_digits(ctypes.cast(self._callback, ctypes.c_void_p).value or 0),
            mail=_digits(self._mail.ctypes.data),
            mail_size=_digits(self._mail.size),
        )

    def _run(self, errand: int, count: int) -> None:
        split, mail = self._split, self._mail
        try:
            if errand == Errand.SWAP:
                split.team.swap(mail[: 4 * count].reshape(4, count))
            elif errand == Errand.GATHER:
                split.team.complete(mail[: count * split.ny], count * split.first_rows)
            else:
                sent = mail[: 3 * count].reshape(3, self._model.mesh.nz, -1)
                own = sent[..., split.halo * split.nx :][..., : split.points]
                split.transform(self._add_rays_along_y, *own, into=[own[2]])
        except BaseException as error:  # which cannot pass through the kernel
            split.team.abort(error)

    def _add_rays_along_y(self, _: slice, *levels: Array) -> list[Array]:
        cubes: Any = (values.reshape(-1, self._split.ny, self._split.nx).T for values in levels)
        kernels(3, self._dtype).level_rays_along_y(*self._model.packed(3, self._dtype), *cubes)
        return [levels[2]]


def mail_size(model: Model, fields: int) -> int:
    """The largest of the messages, and then what tilted rays keep between their rounds."""
    split, nz = model.mesh.split, model.mesh.nz
    level, levels = (split.rows + 2 * split.halo) * split.nx, fields * (nz + 1)
    halos = 4 * split.halo * split.nx * levels
    rows = 2 * levels * split.ny
    if model.parameters.tilted:
        kept = kernels(1).room_in_mail(nz) * level
        return max(halos, rows, 4 * _RAY_VALUES * level) + kept
    return max(halos, rows, 3 * nz * level * model.parameters.has_rays)


def _digits(number: int) -> Array:
    return np.array([number >> 16 * place & 0xFFFF for place in range(4)], float)
