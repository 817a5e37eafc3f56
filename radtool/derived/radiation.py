"""The radiation of a state: the solver's rays in all bins, or its diffusion approximation."""

from collections.abc import Callable
from functools import cached_property, partial
from operator import attrgetter

import numpy as np

from radtool.derived import columns
from radtool.derived.band import Band
from radtool.derived.blocks import Field, chunked_as, pointwise
from radtool.derived.gas import Gas
from radtool.matter.medium import Medium
from radtool.solver.grid.mesh import Array
from radtool.solver.physics import transfer
from radtool.solver.physics.optical_depth import depths


class RadiationField(Gas):
    @property
    def geometric(self) -> float:
        return self.model.parameters.geometric_share

    @cached_property
    def tau(self) -> Field:
        cell, axes = self.cell_depth(self.alpha), self.axes
        if self.geometric:
            down = partial(depths, geometric=self.geometric)
            tau = axes.on_columns(down, cell, size=self.mesh.nz + 2)
            return chunked_as(cell, axes.rows(tau, slice(1, -1)))
        top = axes.on_columns(_top_excess, axes.rows(cell, slice(-2, None)), size=1)
        return np.flip(np.cumsum(np.flip(cell, axes.z), axis=axes.z), axes.z) - cell / 2 + top

    def cell_depth(self, alpha: Field, secant: float = 1.0) -> Field:
        self.require_whole("z")
        return alpha * self.axes.upright(secant * self.mesh.heights)

    I_up = property(lambda self: self._of_all_bins(attrgetter("I_up")))
    I_down = property(lambda self: self._of_all_bins(attrgetter("I_down")))
    J = property(lambda self: self._of_all_bins(attrgetter("J")))

    @property
    def heating(self) -> Field:
        """Per volume: minus the divergence of the radiative flux."""
        if self.case.rays:
            return self._of_all_bins(attrgetter("heating"))
        divergence = partial(self.mesh.along_z, "divergence")
        vertical = self.axes.on_columns(divergence, self._conducted, size=self.mesh.nz)
        sideways = sum(self.d_side(name, self.T, order=2) for name in "xy")
        return chunked_as(self.T, self.case.conductivity * sideways - vertical)

    @cached_property
    def flux(self) -> Field:
        """The upward radiative flux."""
        if self.case.rays:
            return self._of_all_bins(attrgetter("flux"))
        to_centres = partial(self.mesh.along_z, "to_centres")
        return self.axes.on_columns(to_centres, self._conducted, size=self.mesh.nz)

    @property
    def mean_flux(self) -> Field:
        """The horizontal mean of `flux`."""
        if self.case.rays:
            return self._of_all_bins(attrgetter("mean_flux"))
        return self.axes.mean(self.flux)

    @property
    def flux_top(self) -> Field:
        """The horizontal mean of the flux through the top wall."""
        if self.case.rays:
            return self._of_all_bins(attrgetter("flux_top"))
        return self.axes.mean(self.axes.rows(self._conducted, -1))

    def intensity(self, mu: float) -> Field:
        """What leaves the top on rays that lean towards +x, over (..., [y], x)."""
        return self._of_all_bins(lambda band: band.intensity(mu))

    def _of_all_bins(self, quantity: Callable[[Band], Field]) -> Field:
        """Bins are made one by one, since a dozen would fill the memory. Gray light is kept."""
        if (count := self.case.radiation.bins) == 1:
            return quantity(self._gray)
        return sum(quantity(self._band(bin)) for bin in range(count))

    @cached_property
    def _gray(self) -> Band:
        return Band(self, self.alpha, self.T)

    def _band(self, bin: int) -> Band:
        parts = (partial(_of_bin, self.model.medium, bin, name) for name in ("alpha", "T"))
        alpha, T = (pointwise(part, self.rho, self.e) for part in parts)
        return Band(self, alpha, T, bin)

    @cached_property
    def _conducted(self) -> Field:
        self.require_whole("z")
        on_faces = partial(transfer.conducted_flux, self.model)
        return self.axes.on_columns(on_faces, self.T, size=self.mesh.nz + 1)


def _of_bin(medium: Medium, bin: int, name: str, rho: Array, e: Array) -> Array:
    return columns.with_gaps(getattr(medium.in_bin(bin, rho, e), name), rho, e)


def _top_excess(cell: Field) -> Field:
    """By how much the depth of the highest centre exceeds half its cell's."""
    return transfer.wall_link(cell[::-1])[None] - cell[-1:] / 2
