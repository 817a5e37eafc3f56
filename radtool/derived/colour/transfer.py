"""The light that leaves a snapshot, in LTE, along rays that lean towards +x.

The solver's levels are too far apart for this: T falls by a thousand kelvin from one to the next.
So each is cut in three, by monotone cubics in ln T and ln ρ, and rays sample them by cubics too.
The kernels work in single precision here, which is far better than the opacities.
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
_OPAQUE_T, _OPAQUE_OVER_T_EFF = 11000.0, 1.9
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

    def spectrum(self, intervals: np.ndarray) -> Array:
        """Likewise, the mean over some intervals of the opacities' grid, with their lines."""
        return self._traced(self.opacities.with_lines(intervals))[: len(intervals)]

    def through(self, band: Passband) -> Array:
        """In photons/(s m² sr)."""
        weights = band.weights(grid().edges)
        return weights[intervals := np.flatnonzero(weights)] @ self.spectrum(intervals)

    def _traced(self, tables: list[Table]) -> Array:
        trace, (_, *rays) = kernels(2, np.float32).spectral_intensity, self
        found = [trace(t.log_alpha, t.log_planck, t.step_widths, *rays) for t in tables]
        return np.concatenate(found, dtype=float)


class Slab:
    """`rho` and `T` lie over (z, y, x), in cells `width` wide. Rays end at level `lowest`."""

    def __init__(self, model: Model, rho: Array, T: Array, width: float, lowest: int) -> None:
        from scipy.interpolate import PchipInterpolator

        mesh, self._width, self._opacities = model.mesh, width, Opacities.of(model.case)
        thirds = np.arange(_REFINEMENT * (mesh.nz - 1), _REFINEMENT * lowest - 1, -1)
        self._z, logs = mesh.height_at(0.5 + thirds / _REFINEMENT), np.log([T, rho], dtype=float)
        self._places = [
            PchipInterpolator(mesh.z[lowest:], values)(self._z).swapaxes(1, 2).astype("f4", "F")
            for values in self._opacities.places(*logs[:, lowest:])
        ]
        weight = _TOP[0] * model.case.gas.gravity
        pressure = float(self._opacities.gas.state(*_TOP).p)
        self._above = min(pressure / weight if weight else math.inf, model.case.z_top)

    def rays(self, mu: float, in_x: float = 1.0) -> Rays:
        """One leaves the top of each column. `in_x` is the cosine of their azimuth."""
        mu = max(mu, _GRAZING)
        run = (self._z - self._z[0]) * in_x * math.sqrt(1 - mu**2) / mu / self._width
        run %= self._places[0].shape[1]
        columns = np.arange(self._places[0][0].size)
        at_T, at_rho = (
            kernels(2, np.float32).slanted_rays(values, run, columns) for values in self._places
        )
        return Rays(self._opacities, at_T, at_rho, np.append(self._above, -np.diff(self._z)) / mu)


def lowest_seen(model: Model, T: Array) -> int:
    """No light leaves a star from a level that is so hot all over."""
    T_eff = model.case.star.T_eff or math.inf
    hidden = np.append(T.min(axis=(1, 2)) > max(_OPAQUE_T, _OPAQUE_OVER_T_EFF * T_eff), False)
    return max(int(hidden.argmin()) - 3, 0)


def emergent_maps(model: Model, mu: float, light: Array | Passband, rho: Array, T: Array) -> Array:
    """From frames over (..., z, y, x), with an axis for wavelengths or the band in the place of z.

    A row with a gap in its data is NaN.
    """
    *frames, _, ny, nx = rho.shape
    maps = np.full((*frames, 1 if isinstance(light, Passband) else len(light), ny, nx), np.nan)
    at_once = math.ceil(_RAYS_AT_ONCE / nx)
    for frame in np.ndindex(*frames):
        whole = np.flatnonzero((rho[frame] * T[frame] > 0).all(axis=(0, 2)))
        for first in range(0, whole.size, at_once):
            rows = whole[first : first + at_once]
            gas = rho[frame][:, rows], T[frame][:, rows]
            rays = Slab(model, *gas, model.mesh.dx, lowest_seen(model, gas[1])).rays(mu)
            found = rays.through(light) if isinstance(light, Passband) else rays.continuum(light)
            maps[frame][:, rows] = found.reshape(-1, rows.size, nx)
    return maps
