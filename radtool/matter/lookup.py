"""The gas and its opacity as cubic B-splines over an even grid of ln ρ and ln e, for Fortran."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from radtool.matter.gas import Array, Gas
from radtool.matter.opacities import OpacityLaw
from radtool.matter.opacities.bins import Bins

RHO_RANGE = (1e-18, 1e-1)
T_RANGE = (500.0, 1e6)
# Where an ionization ends, T turns upward within about 0.01 in ln e. With ρ all changes slowly.
LOG_RHO_STEP = 0.5
LOG_E_STEP = 0.006
# Cells beyond the ranges. The error that an edge puts into a spline falls by 3.7 a cell.
_PADDING = 8
_GUESS_STEP = 0.02  # in ln T
_NEWTON_STEPS = 2
_ALIGNMENT = 64


@dataclass(frozen=True, eq=False)
class Lookup:
    """`groups[group, i, j]` holds four spline coefficients at node i of ln ρ and node j of ln e.

    Group 0 is (p/(ρe), T/e, ln κ, Γ₁), and group 1 is (s, ionization, margin, its least over
    nodes −1 to +2 from here). The margin is negative outside the law's data and in the outer cells
    of the grid. Group 2 repeats p/(ρe), for nodes i − 1 to i + 2. Further groups hold two opacity
    bins each, as bins.f90 says. `groups` is read-only.
    """

    log_rho0: float
    log_rho_step: float
    log_e0: float
    log_e_step: float
    groups: Array


@lru_cache(maxsize=4)
def lookup_table(gas: Gas, law: OpacityLaw | None, bins: Bins | None = None) -> Lookup:
    """With no law, ln κ is zero."""
    log_rho, log_e, T, pressure, temperature, Gamma1, s, ionization = _gas_part(gas)
    groups = _aligned_zeros((3 + (len(bins) + 1) // 2 if bins else 3, *T.shape, 4))
    groups[0, ..., 0], groups[0, ..., 1], groups[0, ..., 3] = pressure, temperature, Gamma1
    groups[1, ..., 0], groups[1, ..., 1] = s, ionization
    groups[2, 1:-2] = np.lib.stride_tricks.sliding_window_view(pressure, 4, axis=0)
    margin = np.minimum(_grid_margin(log_rho.size)[:, None], _grid_margin(log_e.size))
    if law is not None:
        rho = np.exp(log_rho)
        groups[0, ..., 2] = _spline(law.log_kappa(rho, T))
        margin = np.minimum(margin, law.margin(rho, T))
    if bins and law:
        found = zip(bins.log_kappas(law, rho, T), bins.shares(T), strict=True)
        for number, (log_kappa, share) in enumerate(found):
            pair, first = groups[3 + number // 2], 2 * (number % 2)
            pair[..., first] = _spline(log_kappa)
            pair[..., first + 1] = _spline(T * share**0.25 / np.exp(log_e))
        if len(bins) % 2:  # the kernels look up two at a time
            groups[-1, ..., 2:] = groups[-1, ..., :2]
    # Values taken as coefficients give a spline that cannot ring at the margin's kinks.
    groups[1, ..., 2], groups[1, ..., 3] = margin, _least_around(margin)
    groups.flags.writeable = False
    return Lookup(float(log_rho[0, 0]), LOG_RHO_STEP, float(log_e[0]), LOG_E_STEP, groups)


@lru_cache(maxsize=4)
def _gas_part(gas: Gas) -> tuple[Array, ...]:
    """ln ρ as a column, ln e as a row, T, and the splines that do not depend on the opacity."""
    log_rho = _axis(math.log(RHO_RANGE[0]), math.log(RHO_RANGE[1]), LOG_RHO_STEP)[:, None]
    rho = np.exp(log_rho)
    coldest, hottest = (np.log(gas.state(rho, T).e) for T in T_RANGE)
    log_e = _axis(coldest.min(), hottest.max(), LOG_E_STEP)
    T = _temperature(gas, rho, log_e)
    state, e = gas.state(rho, T), np.exp(log_e)
    values = (state.p / (rho * e), T / e, state.Gamma1, state.s, np.nan_to_num(state.ionization))
    return log_rho, log_e, T, *map(_spline, values)


def _axis(low: float, high: float, step: float) -> Array:
    return low + step * np.arange(-_PADDING, math.ceil((high - low) / step) + _PADDING + 1)


def _grid_margin(size: int) -> Array:
    """−1 at the ends of an axis, and zero one cell outside the range that is promised."""
    cells = np.minimum(np.arange(size), np.arange(size)[::-1])
    return np.minimum(cells / (_PADDING - 1) - 1, 1.0)


def _temperature(gas: Gas, rho: Array, log_e: Array) -> Array:
    """Inverts e(ρ, T) by interpolation along each row, and then by Newton's method."""
    log_T = np.arange(math.log(T_RANGE[0]) - 0.2, math.log(T_RANGE[1]) + 0.2, _GUESS_STEP)
    rows = np.log(gas.state(rho, np.exp(log_T)).e)
    T = np.exp([np.interp(log_e, row, log_T) for row in rows])
    e = np.exp(log_e)
    for _ in range(_NEWTON_STEPS):
        state = gas.state(rho, T)
        T += (e - state.e) / state.cv
    return T


def _spline(values: Array) -> Array:
    from scipy.ndimage import spline_filter

    return spline_filter(values, order=3, mode="mirror")


def _least_around(values: Array) -> Array:
    from scipy.ndimage import minimum_filter

    return minimum_filter(values, size=4, origin=-1)


def _aligned_zeros(shape: tuple[int, ...]) -> Array:
    size, item = math.prod(shape), np.dtype(float).itemsize
    room = np.zeros(size + _ALIGNMENT // item)
    start = -room.ctypes.data % _ALIGNMENT // item
    return room[start : start + size].reshape(shape)
