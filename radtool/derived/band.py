"""The solver's rays through a state, in gray light or in one opacity bin."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from radtool.derived import columns
from radtool.derived.blocks import BOX, Field, X, Y, chunked_as, pointwise
from radtool.derived.gas import Gas, require_whole
from radtool.derived.rays import horizontal_q, upright_pair
from radtool.derived.tilting import Tilt
from radtool.solver.physics import transfer


class Rising(NamedTuple):
    """A pair from the bottom to the top. Its fields lie on the rays, which `tilt` makes upright."""

    weight: float
    secant: float
    tilt: Tilt | None
    q: Field  # J - S
    flux: Field  # half the difference of the intensities, at the centres
    flux_top: Field

    def on_mesh(self, field: Field) -> Field:
        return self.tilt.from_rays(field) if self.tilt else field


class Band:
    """`alpha` is its absorption, and a black body at `T` has its source function."""

    def __init__(self, gas: Gas, alpha: Field, T: Field, bin: int | None = None) -> None:
        # Not the gas itself: in a reference cycle, its large arrays would outlive their use.
        self.model, self.case, self.mesh, self.axes = gas.model, gas.case, gas.mesh, gas.axes
        self.require_whole = partial(require_whole, gas.cut)
        self.alpha, self.T, self.walls = alpha, T, transfer.walls(gas.model, bin)
        self._geometric = gas.model.parameters.geometric_share

    @cached_property
    def S(self) -> Field:
        return pointwise(self.model.source_function, self.T)

    @property
    def I_up(self) -> Field:
        return self.S + (self._vertical.q + self._vertical.flux)

    @property
    def I_down(self) -> Field:
        return self.S + (self._vertical.q - self._vertical.flux)

    @property
    def J(self) -> Field:
        rays = self.model.directions
        solid_angle = (self.case.ndim - 1) * rays.horizontal + rays.weight.sum()
        return self.S + self._weighted_q / solid_angle

    @property
    def heating(self) -> Field:
        return self.alpha * self._weighted_q

    @property
    def flux(self) -> Field:
        return self._summed((pair, pair.weight / pair.secant * pair.flux) for pair in self._pairs())

    @property
    def mean_flux(self) -> Field:
        """The way back to the mesh would not change the mean."""
        return sum(pair.weight / pair.secant * self.axes.mean(pair.flux) for pair in self._pairs())

    @property
    def flux_top(self) -> Field:
        mean = self.axes.mean
        return sum(pair.weight / pair.secant * mean(pair.flux_top) for pair in self._pairs())

    def intensity(self, mu: float) -> Field:
        slope = np.sqrt(1 - mu**2) / mu if mu else 0.0
        alpha, source = self._on_rays(self._tilt(slope, 0.0, on_mesh=False))
        emergent = partial(columns.emergent, self.walls, self._geometric, mu)
        top = self.axes.on_columns(emergent, self.cell_depth(alpha), source, size=1)
        return self.axes.rows(top, 0)

    def cell_depth(self, alpha: Field, secant: float = 1.0) -> Field:
        self.require_whole("z")
        return alpha * self.axes.upright(secant * self.mesh.heights)

    @cached_property
    def _weighted_q(self) -> Field:
        self.require_whole("xy")
        total = self._summed((pair, pair.weight * pair.q) for pair in self._pairs())
        weight, widths = self.model.directions.horizontal, {X: self.mesh.dx, Y: self.mesh.dy}
        for axis in self.axes.level:
            if weight and self.alpha.shape[axis] > 1:
                q = horizontal_q(self.axes, axis, widths[axis] * self.alpha, self.S)
                total = total + weight * q
        return total

    def _summed(self, parts: Iterator[tuple[Rising, Field]]) -> Field:
        """The slanted pairs are added up in whole levels, and get the data's chunks once."""
        upright = slanted = 0
        for pair, field in parts:
            if pair.tilt:
                slanted = slanted + pair.on_mesh(field)
            else:
                upright = upright + field
        return upright + chunked_as(self.T, slanted)

    @cached_property
    def _vertical(self) -> Rising:
        return self._pair(self.model.directions.weight[0], 1.0, None)

    def _pairs(self) -> Iterator[Rising]:
        """One by one, since dozens of them would fill the memory. A column's are kept."""
        if self.model.directions.slope_y.any():  # before the projection hides that they lean
            self.require_whole("y")
        yield self._vertical
        if self._is_column:
            yield from self._column_pairs
            return
        rays = self.model.directions.projected(3 if self.axes == BOX else 2)
        for weight, secant, *slopes in list(zip(*rays[1:], strict=True))[1:]:
            tilt = self._tilt(slopes[0], slopes[1], on_mesh=not self.case.radiation.angles)
            yield self._pair(weight, secant, tilt)

    @cached_property
    def _column_pairs(self) -> list[Rising]:
        rays = self.model.directions.projected(1)
        if len(rays.weight) > 1:
            self.require_whole("xy")
        slanted = zip(rays.weight[1:], rays.secant[1:], strict=True)
        return [self._pair(weight, secant, None) for weight, secant in slanted]

    @property
    def _is_column(self) -> bool:
        return all(self.T.shape[axis] == 1 for axis in self.axes.level)

    def _pair(self, weight: float, secant: float, tilt: Tilt | None) -> Rising:
        axes, (alpha, source) = self.axes, self._on_rays(tilt)
        cell = self.cell_depth(alpha, secant)
        if tilt:  # it has been rechunked anyway, and whole rays need one solution, not five
            cell, source = (axes.joined(field, axes.z) for field in (cell, source))
        q, above = upright_pair(axes, cell, source, self.walls, self._geometric)
        # F on the links below and above a cell differs by what the cell absorbs.
        return Rising(weight, secant, tilt, q, above + cell / 2 * q, axes.rows(above, -1))

    def _tilt(self, slope_x: float, slope_y: float, on_mesh: bool) -> Tilt | None:
        if not (slope_x or slope_y):
            return None
        self.require_whole("zxy" if slope_y else "zx")
        return (
            None if self._is_column else Tilt.of(self.model, self.axes, slope_x, slope_y, on_mesh)
        )

    def _on_rays(self, tilt: Tilt | None) -> tuple[Field, Field]:
        """The absorption and the source function."""
        if tilt is None:
            return self.alpha, self.S
        alpha, source = tilt.onto_rays(self.alpha, self.T)
        return alpha, source
