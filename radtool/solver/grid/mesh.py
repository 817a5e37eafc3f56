"""The staggered mesh, and the solver's stencils for use on whole arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from radtool.case import Case
from radtool.case.stretching import height_profile
from radtool.kernels import kernels
from radtool.kernels.parameters import Z
from radtool.ranks.team import ALONE, Team
from radtool.solver.grid.split import Split

Array = NDArray[np.float64]
ZOperator = Literal[
    "divergence", "to_centres", "paired_to_centres", "gradient", "to_faces", "paired_to_faces"
]
SideOperator = Literal["difference", "mean"]

_GAUSS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class Mesh:
    """Cell centres carry the gas, and the faces between them the velocity.

    The stencils work in an even coordinate. On a stretched mesh the upper cells, which hold the
    surface and the atmosphere, are alike. Below them each is taller than the last by one factor,
    as the scale height is in a polytrope.
    """

    nx: int
    nz: int
    dx: float
    dz: float  # the mean of `heights`
    stretch: float = 1.0
    ny: int = 1
    dy: float = 1.0
    fine: float | None = None  # domain.z_fine over the height of the box
    team: Team = ALONE  # the ranks that share it

    @classmethod
    def of(cls, case: Case, team: Team = ALONE) -> Self:
        nx, ny, nz = case.domain.nx, case.domain.ny, case.domain.nz
        dx, dy, dz = case.domain.lx / nx, case.ly / ny, case.z_top / nz
        fine = case.domain.z_fine and case.domain.z_fine / case.z_top
        return cls(nx, nz, dx, dz, case.domain.stretch, ny, dy, fine, team)

    def part(self, ny: int, nx: int) -> Self:
        """So many of its rows and columns."""
        return replace(self, ny=ny, nx=nx, team=ALONE)

    @cached_property
    def split(self) -> Split:
        return Split(self.ny, self.nx, self.team)

    @property
    def x(self) -> Array:
        return np.arange(self.nx, dtype=np.float64) * self.dx

    @property
    def y(self) -> Array:
        return np.arange(self.ny, dtype=np.float64) * self.dy

    @property
    def z(self) -> Array:
        return self.height_at(np.arange(float(self.nz)) + 0.5)

    @property
    def z_faces(self) -> Array:
        return self.height_at(np.arange(self.nz + 1.0))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a stored field: (z, y, x), without the axes that have one point."""
        return (self.nz, *(n for n in (self.ny, self.nx) if n > 1))

    @property
    def own_shape(self) -> tuple[int, ...]:
        """That of this rank's rows."""
        return (self.nz, *(n for n in (self.split.rows, self.nx) if n > 1))

    @property
    def coords(self) -> dict[str, Array]:
        axes = {"z": self.z, "y": self.y, "x": self.x}
        return {name: values for name, values in axes.items() if values.size > 1}

    def height_at(self, cells: Array) -> Array:
        """The height that lies so many cells above the bottom."""
        if self.stretch == 1:
            return self.dz * cells
        whole = np.clip(np.floor(cells), 0, self.nz - 1)
        below = self._profile_sums[whole.astype(int)] + self._profile_integral(whole, cells)
        return self.dz * self.nz * below / self._profile_sums[-1]

    @cached_property
    def heights(self) -> Array:
        """dz at the centres."""
        return self._cell_height(np.arange(float(self.nz)) + 0.5)

    @cached_property
    def face_heights(self) -> Array:
        """dz at the nz + 1 faces."""
        return self._cell_height(np.arange(self.nz + 1.0))

    def _cell_height(self, cells: Array) -> Array:
        if self.stretch == 1:
            return np.full(cells.shape, self.dz)
        return self.dz * self.nz * self._profile(cells) / self._profile_sums[-1]

    def _profile(self, cells: Array) -> Array:
        return height_profile(self.stretch, cells / self.nz, 0.5 / self.nz, self.fine)

    def _profile_integral(self, start: Array, end: Array) -> Array:
        nodes, weights = _GAUSS
        half = (end - start) / 2
        return half * (self._profile(start[..., None] + half[..., None] * (nodes + 1)) @ weights)

    @cached_property
    def _profile_sums(self) -> Array:
        cells = np.arange(float(self.nz))
        return np.append(0, np.cumsum(self._profile_integral(cells, cells + 1)))

    @cached_property
    def weights(self) -> Array:
        """The fourth-order quadrature on the centres under which mass is kept exactly."""
        return _quadrature(kernels(1).stencil_weights()[0], self.heights)

    @cached_property
    def moments(self) -> Array:
        """The weights times the height."""
        return self.weights * self.z

    @cached_property
    def face_weights(self) -> Array:
        """The same on the nz + 1 faces."""
        return _quadrature(kernels(1).stencil_weights()[1], self.face_heights)

    def weights_on(self, place: str) -> Array:
        """For the levels of a field."""
        return self.face_weights if place == "z" else self.weights

    def along_z(self, operator: ZOperator, values: Array) -> Array:
        """A stencil along the first axis, between nz centres and nz + 1 faces.

        Results on faces are zero on the boundaries.
        """
        onto_faces = Z[operator.upper()] >= Z.GRADIENT
        rows = values.reshape(len(values), -1)
        if onto_faces:
            rows = np.concatenate([rows[:1], rows])
        scale = np.ones(self.nz + 1)
        if operator == "gradient":
            scale /= self.face_heights
        elif operator == "divergence":
            scale[1:] /= self.heights
        result = kernels(1).z_operator(Z[operator.upper()], scale, rows.T).T
        return result[0 if onto_faces else 1 :].reshape(-1, *values.shape[1:])

    def along(self, axis: str, operator: SideOperator, values: Array, to: int) -> Array:
        """The derivative or the value half a cell ahead (to = 1) or behind (-1), in "x" or "y".

        Those are the last two axes of `values`, x last.
        """
        return _sideways(operator, values, to, *{"x": (-1, self.dx), "y": (-2, self.dy)}[axis])

    def along_own(
        self, axis: str, operator: SideOperator, values: Array, to: int, out: Array
    ) -> Array:
        """The same into `out`, for arrays over (levels, this rank's points)."""

        def shifted(_: slice, levels: Array) -> list[Array]:
            return [self.along(axis, operator, levels.reshape(len(levels), -1, self.nx), to)]

        split = self.split if axis == "y" else Split(self.split.rows, self.nx)
        split.transform(shifted, values, into=[out])
        return out


def _quadrature(edge: Array, heights: Array) -> Array:
    return heights * np.concatenate([edge, np.ones(heights.size - 2 * edge.size), edge[::-1]])


def _sideways(operator: SideOperator, values: Array, to: int, axis: int, width: float) -> Array:
    weights = kernels(1).stencil_weights()[2 if operator == "difference" else 3]
    sign, scale = (-1, to / width) if operator == "difference" else (1, 1.0)
    size, reach = values.shape[axis], len(weights)
    ring = values.take(np.arange(-reach, size + reach), axis, mode="wrap").swapaxes(0, axis)
    result = np.zeros_like(ring[:size], dtype=float)
    for cells, weight in enumerate(weights):
        ahead, behind = ring[reach + to * (cells + 1) :][:size], ring[reach - to * cells :][:size]
        result += scale * weight * (ahead + sign * behind)
    return result.swapaxes(0, axis)


def at_boundary(rows: Array) -> Array:
    """Cubic extrapolation to a boundary from the centres next to it, the nearest first."""
    return (35 * (rows[0] - rows[1]) + 21 * rows[2] - 5 * rows[3]) / 16
