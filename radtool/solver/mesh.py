"""The staggered mesh, and the solver's stencils for use on whole arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from radtool.case import Case
from radtool.solver.kernels import kernels

Array = NDArray[np.float64]
ZOperator = Literal["divergence", "to_centres", "gradient", "to_faces"]

_Z_OPERATORS = ("divergence", "to_centres", "gradient", "to_faces")  # as in stencils.f90


@dataclass(frozen=True)
class Mesh:
    """Cell centres carry the gas, and the faces between them the velocity."""

    nx: int
    nz: int
    dx: float
    dz: float

    @classmethod
    def of(cls, case: Case) -> Self:
        domain = case.domain
        return cls(domain.nx, domain.nz, domain.lx / domain.nx, case.z_top / domain.nz)

    @property
    def x(self) -> Array:
        return np.arange(self.nx, dtype=np.float64) * self.dx

    @property
    def z(self) -> Array:
        return (np.arange(self.nz) + 0.5) * self.dz

    @cached_property
    def weights(self) -> Array:
        """The fourth-order quadrature on the centres under which mass is kept exactly."""
        return self._quadrature(kernels(1).stencil_weights()[0], self.nz)

    @cached_property
    def moments(self) -> Array:
        """The weights times the height."""
        return self.weights * self.z

    @cached_property
    def face_weights(self) -> Array:
        """The same on the nz + 1 faces."""
        return self._quadrature(kernels(1).stencil_weights()[1], self.nz + 1)

    def _quadrature(self, edge: Array, count: int) -> Array:
        return self.dz * np.concatenate([edge, np.ones(count - 2 * edge.size), edge[::-1]])

    def along_z(self, operator: ZOperator, values: Array) -> Array:
        """A stencil along the first axis, between nz centres and nz + 1 faces.

        Results on faces are zero on the walls.
        """
        onto_faces = operator in ("gradient", "to_faces")
        rows = values.reshape(len(values), -1)
        if onto_faces:
            rows = np.concatenate([rows[:1], rows])
        scale = 1 / self.dz if operator in ("divergence", "gradient") else 1.0
        result = kernels(1).z_operator(_Z_OPERATORS.index(operator) + 1, scale, rows.T).T
        return result[0 if onto_faces else 1 :].reshape(-1, *values.shape[1:])

    def along_x(self, operator: Literal["difference", "mean"], values: Array, to: int) -> Array:
        """The derivative or the value half a cell to the right (to = 1) or left (-1); x is last."""
        weights = kernels(1).stencil_weights()[2 if operator == "difference" else 3]
        sign, scale = (-1, to / self.dx) if operator == "difference" else (1, 1.0)
        result = np.zeros_like(values)
        for cells, weight in enumerate(weights):
            ahead = np.roll(values, -to * (cells + 1), axis=-1)
            result += scale * weight * (ahead + sign * np.roll(values, to * cells, axis=-1))
        return result


def at_wall(rows: Array) -> Array:
    """Cubic extrapolation to a wall from the centres next to it, the nearest first."""
    return (35 * (rows[0] - rows[1]) + 21 * rows[2] - 5 * rows[3]) / 16
