"""The continuum and the lines of a gas, from the file that tools/opacities makes.

For each [M/H] and [α/Fe], opacities.npz has two arrays of whole numbers, which end in the axes
`log_hydrogen` (log₁₀ of hydrogen's density in g/cm³) and `log_T`, and hold differences along T:

    continuum  (2, wavelength, ...)     log₁₀ of absorption and scattering, in cm²/g of hydrogen
    lines      (interval, step, ...)    log₁₀ of the lines' opacity over the continuum's

An interval's steps are parts of it, from the most transparent to the cores of its strongest lines.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from radtool.errors import InputError
from radtool.matter.constants import OPACITY_UNIT
from radtool.matter.gas import Array
from radtool.matter.saha import SahaGas

CREDIT = "Kurucz's atomic lines, VALD's molecular ones, and the continuum of SME"
METALLICITIES, ALPHAS = (-3.0, 0.5), (-0.2, 0.6)
_FILE = Path(__file__).with_name("opacities.npz")
_LN_10 = math.log(10)


class Grid(NamedTuple):
    edges: Array  # of the intervals, in nm and in vacuum
    wavelengths: Array  # of the continuum
    step_widths: Array  # as shares of an interval
    log_T: Array
    log_hydrogen: Array
    metallicities: Array
    alphas: Array
    units: Array  # of the continuum and the lines, in dex, and the lines' zero
    solar_abundances: Array  # of the elements 1 to 92, with hydrogen at 12

    @property
    def centres(self) -> Array:
        return np.sqrt(self.edges[1:] * self.edges[:-1])


@cache
def grid() -> Grid:
    with np.load(_FILE) as file:
        return Grid(*(file[name] for name in Grid._fields))


def lacking(metallicity: float, alpha: float) -> list[tuple[str, str]]:
    """The keys for whose values there are no data, each with the cause and the mend."""
    ranges = {"gas.metallicity": (metallicity, METALLICITIES), "gas.alpha": (alpha, ALPHAS)}
    return [
        (key, f"is outside the opacities in colour; they reach from {low:g} to {high:g}")
        for key, (value, (low, high)) in ranges.items()
        if not low <= value <= high
    ]


@dataclass(frozen=True)
class Spectra:
    """Opacities are ln κ in the paper's units, and end in the axes `log_rho` and `log_T`."""

    gas: SahaGas

    def __post_init__(self) -> None:
        for key, cause in lacking(self.gas.metallicity, self.gas.alpha):
            raise InputError(f"{key} = {getattr(self.gas, key.removeprefix('gas.')):g} {cause}.")

    @property
    def log_T(self) -> Array:
        return _LN_10 * grid().log_T

    @property
    def log_rho(self) -> Array:
        return _LN_10 * grid().log_hydrogen - math.log(self.gas.X)

    def continuum(self, wavelengths: ArrayLike, scattering: bool = True) -> Array:
        nodes = np.log(grid().wavelengths)
        place = np.interp(np.log(wavelengths), nodes, np.arange(nodes.size))
        below = np.minimum(place.astype(int), nodes.size - 2)
        table = np.logaddexp(*self._continua) if scattering else self._continua[0]
        return table[below] + (place - below)[..., None, None] * (table[below + 1] - table[below])

    def with_lines(self, scattering: bool = True, intervals: Any = slice(None)) -> Array:
        """Over (interval, step, ρ, T)."""
        centres = grid().centres[intervals]
        total, own = (self.continuum(centres, each)[:, None] for each in (True, scattering))
        return np.logaddexp(own, total + self._lines[intervals])

    @cached_property
    def _continua(self) -> Array:
        per_hydrogen = _LN_10 * grid().units[0] * self._interpolated("continuum", nodes=4)
        return per_hydrogen + math.log(self.gas.X / OPACITY_UNIT)

    @cached_property
    def _lines(self) -> Array:
        _, unit, zero = grid().units
        return _LN_10 * (zero + unit * self._interpolated("lines", nodes=2))

    def _interpolated(self, name: str, nodes: int) -> Array:
        """A polynomial through so many values of [M/H], and a straight line in [α/Fe]."""
        total: Any = 0.0
        with np.load(_FILE) as file:
            for metallicity, weight in _weights(grid().metallicities, self.gas.metallicity, nodes):
                for alpha, share in _weights(grid().alphas, self.gas.alpha, 2):
                    steps = file[f"{name} {metallicity:+.1f} {alpha:+.1f}"]
                    total += weight * share * np.cumsum(steps, axis=-1, dtype=steps.dtype)
        return total


spectra_of = lru_cache(maxsize=2)(Spectra)


def _weights(axis: Array, value: float, count: int) -> list[tuple[float, float]]:
    """The nearest nodes with Lagrange's weights, unless those vanish."""
    nodes = axis[np.argsort(abs(axis - value))[:count]].tolist()
    weights = (math.prod((value - b) / (a - b) for b in nodes if b != a) for a in nodes)
    return [(node, weight) for node, weight in zip(nodes, weights, strict=True) if weight]


def spline_weights(axis: Array, points: ArrayLike) -> Array:
    """The matrix from values on an axis to their spline at some points; level beyond the ends."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(axis, np.eye(axis.size))(np.clip(points, axis[0], axis[-1]))


def at_states(spectra: Spectra, table: Array, rho: Array, T: Array) -> Array:
    """A table's values along a row of states, which becomes the last axis."""
    by_rho, by_T = (
        spline_weights(spectra.log_rho, np.log(rho)),
        spline_weights(spectra.log_T, np.log(T)),
    )
    weights = (by_rho[:, :, None] * by_T[:, None, :]).reshape(len(rho), -1)
    return table.reshape(*table.shape[:-2], -1) @ weights.T
