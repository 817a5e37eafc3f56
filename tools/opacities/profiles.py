"""The opacity of many lines, sampled on an even grid in ln λ. Widths are in points of that grid."""

import math

import numba
import numpy as np
import pandas as pd
from chemistry import BOLTZMANN
from line_lists import EV_NM, Array

RESOLUTION = 150_000  # points in an e-fold of the wavelength
MICROTURBULENCE = 2e5  # cm/s, as in the grids of ATLAS9
_LIGHT, _ATOMIC_MASS, _KELVIN_PER_EV = 2.99792458e10, 1.66053907e-24, 11604.518
_OSCILLATOR = 0.026540  # π e²/(m c), in cm²/s
_RYDBERG = 13.598434  # eV
_STARK = 3e-6  # rad/s an electron in a cm³: typical of iron, since the list has none
_SELF_BROADENING = 8e-8  # likewise, of hydrogen's lines by its atoms
_FAINT = 1e-3  # of the continuum: where a profile ends
_CORE = 48  # beyond this, a wing goes on a grid that is COARSER
COARSER = 16
_WIDEST, _WIDEST_OF_HYDROGEN = 0.015 * RESOLUTION, 0.05 * RESOLUTION


class Lines:
    """`shortest` is the wavelength of the grid's first point, in nm."""

    def __init__(self, lines: pd.DataFrame, shortest: float, points: int) -> None:
        self._shortest, self._points = shortest, points
        groups = lines.groupby(["species", "charge"])
        self.species, self._kind = list(groups.groups), groups.ngroup().to_numpy()
        self._lines = {name: lines[name].to_numpy(float) for name in lines.select_dtypes("number")}

    def set_temperature(self, T: float) -> None:
        line = self._lines
        self._T, self._place = T, self._placed(line["wavelength"])
        self._strength = _strength(line["wavelength"], 10 ** line["log_gf"], line["energy"], T)
        self._doppler = _doppler(T, line["mass"])
        self._per_damping = _per_damping(line["wavelength"])
        self._natural = _natural_damping(line["wavelength"])
        self._vdW = 10 ** line["log_vdW"] * (T / 1e4) ** 0.3

    def opacity(
        self, numbers: Array, hydrogen: float, perturbers: float, electrons: float, continuum: Array
    ) -> Array:
        """Per cm. `continuum` lies on the coarse grid, and says where to stop."""
        fine, coarse = np.zeros(self._points), np.zeros(continuum.size)
        _add_lines(
            *(fine, coarse, _FAINT * continuum, self._place, self._strength, self._kind, numbers),
            *(self._doppler, self._per_damping, self._natural, self._vdW, perturbers, electrons),
        )
        self._add_hydrogen(fine, coarse, _FAINT * continuum, hydrogen, perturbers, electrons)
        return fine + np.repeat(coarse, COARSER)[: self._points]

    def _add_hydrogen(
        self, fine: Array, coarse: Array, faint: Array, atoms: float, perturbers: float, n_e: float
    ) -> None:
        """Ions and electrons split the lines as static fields do (Holtsmark 1919; Griem 1960)."""
        n, m = np.array([(n, m) for n in range(1, 7) for m in range(n + 1, 120)], float).T
        wavelength = EV_NM / (_RYDBERG * (1 / n**2 - 1 / m**2))
        energy, gf = _RYDBERG * (1 - 1 / n**2), 2 * n**2 * _hydrogen_f(n, m)
        strength = atoms * _strength(wavelength, gf, energy, self._T)
        field = 1.25e-9 * (2 * n_e) ** (2 / 3)
        stark = 1.575 * 5.5e-6 * (n * m) ** 4 / (m**2 - n**2) * field * RESOLUTION / wavelength
        stark = np.minimum(stark, _WIDEST_OF_HYDROGEN / 5)  # the series have merged long before
        damping = _natural_damping(wavelength) + _SELF_BROADENING * perturbers
        widths = stark, _doppler(self._T, 1.008), damping * _per_damping(wavelength)
        _add_hydrogen_lines(fine, coarse, faint, self._placed(wavelength), strength, *widths)

    def _placed(self, wavelength: Array) -> Array:
        return RESOLUTION * np.log(wavelength / self._shortest)


def _hydrogen_f(n: Array, m: Array) -> Array:
    """Kramers's oscillator strength, with the Gaunt factor of Menzel & Pekeris (1935)."""
    r = (n / m) ** 2
    x = ((1 - r) * n) ** (-2 / 3)
    gaunt = 1 - 0.1728 * (1 + r) * x - 0.0496 * (1 - 4 / 3 * r + r**2) * x**2
    return 1.9603 * n / m**3 / (1 - r) ** 3 * gaunt


def _strength(wavelength: Array, gf: Array, energy: Array, T: float) -> Array:
    """The opacity summed over the grid, for one particle in a cm³ and a partition function of 1."""
    per_kT = _KELVIN_PER_EV / T
    stimulated = -np.expm1(-EV_NM / wavelength * per_kT)
    per_frequency = RESOLUTION * 1e-7 * wavelength / _LIGHT
    return _OSCILLATOR * gf * np.exp(-energy * per_kT) * stimulated * per_frequency


def _doppler(T: float, mass: Array | float) -> Array:
    thermal = 2 * BOLTZMANN * T / (mass * _ATOMIC_MASS)
    return RESOLUTION / _LIGHT * np.sqrt(thermal + MICROTURBULENCE**2)


def _per_damping(wavelength: Array) -> Array:
    """The Lorentzian's half width, for a damping of 1 rad/s."""
    return RESOLUTION * 1e-7 * wavelength / (4 * math.pi * _LIGHT)


def _natural_damping(wavelength: Array) -> Array:
    """That of the classical oscillator."""
    return 2.223e13 / wavelength**2


@numba.njit(cache=True, fastmath=True)
def _add_lines(
    fine: Array,
    coarse: Array,
    faint: Array,
    place: Array,
    strength: Array,
    kind: Array,
    numbers: Array,
    doppler: Array,
    per_damping: Array,
    natural: Array,
    vdW: Array,
    perturbers: float,
    electrons: float,
) -> None:
    for i in range(place.size):
        area, end = strength[i] * numbers[kind[i]], faint[int(place[i]) // COARSER]
        if area > end:
            lorentz = per_damping[i] * (natural[i] + vdW[i] * perturbers + _STARK * electrons)
            _add_voigt(fine, coarse, end, place[i], area, doppler[i], lorentz, _WIDEST)


@numba.njit(cache=True, fastmath=True)
def _add_hydrogen_lines(
    fine: Array,
    coarse: Array,
    faint: Array,
    place: Array,
    strength: Array,
    stark: Array,
    doppler: float,
    lorentz: Array,
) -> None:
    """The Stark profile is 1/(1 + |x|^2.5). One that is narrower than the core keeps its wings."""
    for i in range(place.size):
        width = max(stark[i], doppler, COARSER)
        share = (stark[i] / width) ** 1.5
        end, core = faint[int(place[i]) // COARSER], strength[i] * (1 - share)
        _add_voigt(fine, coarse, end, place[i], core, doppler, lorentz[i], _WIDEST_OF_HYDROGEN)
        first = max(int(place[i] - _WIDEST_OF_HYDROGEN) // COARSER, 0)
        for k in range(first, min(int(place[i] + _WIDEST_OF_HYDROGEN) // COARSER, coarse.size)):
            x = abs((k + 0.5) * COARSER - place[i]) / width
            coarse[k] += strength[i] * share / (2.6426 * width * (1 + x * x * math.sqrt(x)))


@numba.njit(cache=True, fastmath=True)
def _add_voigt(
    fine: Array,
    coarse: Array,
    end: float,
    place: float,
    area: float,
    doppler: float,
    lorentz: float,
    widest: float,
) -> None:
    """A Gaussian and a Lorentzian of one width, mixed so that the area and the wings are right."""
    half = 0.5346 * lorentz + math.sqrt(0.2166 * lorentz**2 + math.log(2) * doppler**2)
    wing, width = area * lorentz / math.pi, half / math.sqrt(math.log(2))
    peak = area * (1 - lorentz / half) / (math.sqrt(math.pi) * width)
    if peak > end:
        reach = min(width * math.sqrt(math.log(peak / end)), widest)
        for k in range(max(int(place - reach) + 1, 0), min(int(place + reach) + 1, fine.size)):
            fine[k] += peak * math.exp(-(((k - place) / width) ** 2))
    reach = min(math.sqrt(wing / end), widest)
    first, last = int(place - reach) + 1, int(place + reach) + 1
    if reach > _CORE:
        inner, outer = int(place - _CORE) // COARSER, int(place + _CORE) // COARSER + 1
        for k in range(max(first // COARSER, 0), min(last // COARSER, coarse.size)):
            if k < inner or k >= outer:
                coarse[k] += wing / (((k + 0.5) * COARSER - place) ** 2 + half**2)
        first, last = inner * COARSER, outer * COARSER
    for k in range(max(first, 0), min(last, fine.size)):
        fine[k] += wing / ((k - place) ** 2 + half**2)
