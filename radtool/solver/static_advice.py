"""Which mesh or height would resolve a static atmosphere, judged from its mesh-free solution."""

import math
from contextlib import suppress

import numpy as np

from radtool.case import Case
from radtool.errors import ComputationError
from radtool.solver.mesh import Array
from radtool.theory.gray import gray_atmosphere

# An equilibrium counts as resolved within these relative errors.
T_TOLERANCE, RHO_TOLERANCE = 1e-3, 1e-2

_MOST_POINTS = 131072  # the limit of domain.nz
_MOST_SCALE_HEIGHTS = 300.0  # beyond, products of densities underflow
_STEEPEST = 0.15  # scale heights a cell, at which the walls' stencils are still good enough
_SAMPLES = np.linspace(0, 1, 1025)
_HEIGHT_FACTORS = (1.2, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e5, 1e6, 1e7)


def exact_profiles(case: Case, z: Array) -> tuple[Array, Array]:
    """ln rho and T without a mesh: the two-ray atmosphere, or with diffusion the polytrope."""
    if case.rays:
        gray = gray_atmosphere(case, z)
        return gray.log_rho, gray.T
    n, T_top = case.radiation.polytropic_index, case.T_top_polytrope
    T = case.T_bot + (T_top - case.T_bot) * z / case.z_top
    p_bot = case.gas.gravity * case.column_mass / (1 - (T_top / case.T_bot) ** (n + 1))
    return math.log(p_bot / (case.gas_constant * case.T_bot)) + n * np.log(T / case.T_bot), T


def advice(case: Case) -> str:
    """A sentence that names a finer mesh, another height, or both as alternatives."""
    nz = case.domain.nz
    needed = max(points_needed(case), nz + 1)
    mends = [f"domain.nz = {_power_of_two(needed)}"] if needed <= _MOST_POINTS else []
    if case.rays and (z_top := _resolved_height(case, nz)):
        mends.append(f"domain.z_top = {z_top:g}")
    if mends:
        return f"Use {', or '.join(mends)}."
    if case.rays and (z_top := _resolved_height(case, _MOST_POINTS // 16)):
        needed = max(points_needed(_with_height(case, z_top)), nz)
        return f"Use domain.nz = {_power_of_two(needed)} with domain.z_top = {z_top:g}."
    key = "lower opacity.kappa0" if case.rays else "raise radiation.calK"
    return f"No domain.nz up to {_MOST_POINTS} would; {key}."


def points_needed(case: Case) -> float:
    """A number of points that keeps the errors within the tolerances, with a margin."""
    log_rho, T = exact_profiles(case, case.z_top * _SAMPLES)
    scale_heights = float(np.ptp(log_rho))
    if not scale_heights < _MOST_SCALE_HEIGHTS:
        return math.inf
    # Slopes are logarithmic, and per z_top.
    p_slope = case.z_top * case.gas.gravity / (case.gas_constant * T)
    if not case.rays:
        T_slope = (T[0] - T[-1]) / T
        return float(np.maximum(T_slope, p_slope).max() / _STEEPEST)
    a, b = case.opacity.a, case.opacity.b
    log_alpha = (a + 1) * (log_rho - math.log(case.gas.rho0)) + b * np.log(T / case.T_bot)
    alpha = case.opacity.kappa0 * case.gas.rho0 * np.exp(log_alpha)
    T_slope = case.z_top * alpha / 4 * (T[-1] / T) ** 4  # as T⁴ = T_top⁴ (1 + τ)
    T_slope[1:] = np.maximum(T_slope[1:], np.log(T[:-1] / T[1:]) / np.diff(_SAMPLES))
    alpha_slope = abs(a + 1) * p_slope + abs(b - a - 1) * T_slope
    # The rays sum τ by the trapezoidal rule. Its error warps T, and so every scale height above.
    T_error = (T_slope * (alpha_slope + 4 * T_slope)).max() / 8
    tolerance = min(T_TOLERANCE, RHO_TOLERANCE / max(scale_heights, 1))
    return max(math.sqrt(T_error / tolerance), float(p_slope.max()) / _STEEPEST)


def _resolved_height(case: Case, nz: int) -> float | None:
    """A height near z_top that nz points resolve.

    A lower top drops thin gas. A higher one helps where the lid cuts through opaque gas, which
    leaves the surface a thin skin below it.
    """
    T = exact_profiles(case, case.z_top * np.array([0.99, 1.0]))[1]
    has_skin = T[0] > 1.02 * T[1] and case.opacity.a > -1
    higher = [case.z_top * factor for factor in _HEIGHT_FACTORS if has_skin and factor <= 10]
    for height in (*higher, *(case.z_top / factor for factor in _HEIGHT_FACTORS)):
        z_top = float(f"{height:.2g}")
        with suppress(ComputationError):
            if 1e-9 <= z_top <= 1e9 and points_needed(_with_height(case, z_top)) <= nz:
                return z_top
    return None


def _with_height(case: Case, z_top: float) -> Case:
    return case.model_copy(update={"domain": case.domain.model_copy(update={"z_top": z_top})})


def _power_of_two(least: float) -> int:
    return 2 ** math.ceil(math.log2(least))
