"""The light that leaves a snapshot, in LTE, along rays that lean towards +x.

The solver's levels are too far apart for this: T falls by a thousand kelvin from one to the next.
So each is cut in three, by monotone cubics in ln T and ln ρ, and rays sample them by cubics too.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from radtool.derived.colour.opacity import Opacities, Table
from radtool.derived.colour.passbands import Passband
from radtool.kernels import kernels
from radtool.matter.spectra.data import grid
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.model import Model

_REFINEMENT = 3
_GRAZING = 1e-6  # stands for μ = 0
_TOP = (1e-9, 4000.0)  # ρ and T: the gas above the box has their scale height
_RAYS_AT_ONCE = 8192


class Rays(NamedTuple):
    """Over (point, ray), from the top down, on the axes of the `opacities`' tables."""

    opacities: Opacities
    at_T: Array
    at_rho: Array
    path: Array

    def take(self, rays: NDArray[np.intp]) -> "Rays":
        return self._replace(at_T=self.at_T[:, rays], at_rho=self.at_rho[:, rays])

    def continuum(self, wavelengths: Array) -> Array:
        """Over (wavelength, ray), in W/(m² sr nm)."""
        return self._traced(self.opacities.continuum(wavelengths))[: len(wavelengths)]

    def spectrum(self, intervals: Array) -> Array:
        """Likewise, the mean over some intervals of the opacities' grid, with their lines."""
        return self._traced(self.opacities.with_lines(intervals))[: len(intervals)]

    def through(self, band: Passband) -> Array:
        """In photons/(s m² sr)."""
        weights = band.weights(grid().edges)
        return weights[intervals := np.flatnonzero(weights)] @ self.spectrum(intervals)

    def _traced(self, tables: list[Table]) -> Array:
        trace, (_, *rays) = kernels().spectral_intensity, self
        return np.concatenate([trace(t.log_alpha, t.log_planck, t.step_widths, *rays) for t in tables])


class Slab:
    """`rho` and `T` lie over (z, y, x), with cells `width` wide in x."""

    def __init__(self, model: Model, rho: Array, T: Array, width: float) -> None:
        from scipy.interpolate import PchipInterpolator

        mesh, self._width, self._opacities = model.mesh, width, Opacities.of(model.case)
        self._z = mesh.height_at(0.5 + np.arange(_REFINEMENT * (mesh.nz - 1), -1, -1) / _REFINEMENT)
        self._places = [
            PchipInterpolator(mesh.z, values)(self._z).swapaxes(1, 2).copy(order="F")
            for values in self._opacities.places(np.log(T, dtype=float), np.log(rho, dtype=float))
        ]
        weight = _TOP[0] * model.case.gas.gravity
        pressure = float(self._opacities.gas.state(*_TOP).p)
        self._above = min(pressure / weight if weight else math.inf, model.case.z_top)

    def rays(self, mu: float, in_x: float = 1.0) -> Rays:
        """One for each column, which it leaves at the top. `in_x` is the cosine of their azimuth."""
        mu = max(mu, _GRAZING)
        run = (self._z - self._z[0]) * in_x * math.sqrt(1 - mu**2) / mu / self._width
        run %= self._places[0].shape[1]
        columns = np.arange(self._places[0][0].size)
        on_rays = (kernels().slanted_rays(values, run, columns) for values in self._places)
        return Rays(self._opacities, *on_rays, np.append(self._above, -np.diff(self._z)) / mu)


def emergent_maps(model: Model, mu: float, light: Array | Passband, rho: Array, T: Array) -> Array:
    """From frames over (..., z, y, x), with an axis for wavelengths or the band in the place of z.

    A row with a gap in its data is NaN.
    """
    *frames, _, ny, nx = rho.shape
    maps = np.full((*frames, 1 if isinstance(light, Passband) else len(light), ny, nx), np.nan)
    for frame in np.ndindex(*frames):
        whole = np.flatnonzero((rho[frame] * T[frame] > 0).all(axis=(0, 2)))
        for rows in np.array_split(whole, math.ceil(whole.size * nx / _RAYS_AT_ONCE)) if whole.size else ():
            rays = Slab(model, rho[frame][:, rows], T[frame][:, rows], model.mesh.dx).rays(mu)
            found = rays.through(light) if isinstance(light, Passband) else rays.continuum(light)
            maps[frame][:, rows] = found.reshape(-1, rows.size, nx)
    return maps
