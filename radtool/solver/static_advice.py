"""Which mesh or height would resolve a static atmosphere, judged from its mesh-free solution."""

import functools
import itertools
import math
from collections.abc import Mapping

import numpy as np

from radtool.case import Case, load_case
from radtool.case.rules import MAX_POINTS
from radtool.errors import ComputationError
from radtool.solver.mesh import Array
from radtool.theory.gray import gray_atmosphere

# An equilibrium counts as resolved within these relative errors.
T_TOLERANCE, RHO_TOLERANCE = 1e-3, 1e-2

_MOST_COLUMNS, _MOST_POINTS = 16384, 131072  # the limits of domain.nx and domain.nz
_MODEST_POINTS = 4096
_MOST_SCALE_HEIGHTS = 300.0  # beyond, products of densities underflow
_STEEPEST = 0.15  # scale heights a cell, at which the walls' stencils are still good enough
_DIAGONAL_ERROR = 0.025  # times the square of the top cell's optical depth along a diagonal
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


def diagonal_error(case: Case, alpha_top: float) -> float:
    """A bound on what diagonal rays add to the error of T: they cross the top cell on a long path.

    It envelops the errors of 110 random atmospheres against meshes 27 times as fine.
    """
    path = math.hypot(case.domain.lx / case.domain.nx, case.z_top / case.domain.nz)
    return min(_DIAGONAL_ERROR * min(alpha_top * path, 10.0) ** 2, 0.08)


@np.errstate(all="ignore")
def advice(case: Case) -> str:
    """A sentence that names a finer mesh, another height, or both."""
    mends = _mends(case)
    if not mends and case.rays == 8:  # no width resolves the mean free path at the top
        upright = _mends(load_case(case, {"radiation.rays": 4}))
        mends = [f"radiation.rays = 4 with {mend}" for mend in upright[:1]]
    if mends:
        return f"Use {', or '.join(mends)}."
    key = "lower opacity.kappa0" if case.rays else "raise radiation.calK"
    return f"No mesh within the limits would; {key}."


def _mends(case: Case) -> list[str]:
    own = {"nx": case.domain.nx, "nz": case.domain.nz}
    mends = []
    if (finer := _mesh_needed(case)) is not None:
        mends.append(_settings(case, finer if finer != own else _doubled(case)))
    gentle, drastic = _other_heights(case) if case.rays else ([], [])
    meshes = functools.cache(functools.partial(_mesh_at_height, case))
    if z_top := next((height for height in gentle if meshes(height) == own), None):
        mends.append(_settings(case, {"z_top": z_top}))
    if mends:
        return mends
    for heights, most in itertools.product((gentle, drastic), (_MODEST_POINTS, _MOST_POINTS)):
        for z_top in heights:
            if (mesh := meshes(z_top)) and mesh["nz"] <= max(most, own["nz"]):
                return [_settings(case, mesh | {"z_top": z_top})]
    return []


def _settings(case: Case, domain: Mapping[str, float]) -> str:
    changed = [key for key, value in domain.items() if value != getattr(case.domain, key)]
    return " with ".join(f"domain.{key} = {domain[key]:g}" for key in changed)


def _doubled(case: Case) -> dict[str, int]:
    return {"nx": case.domain.nx * (2 if case.rays == 8 else 1), "nz": 2 * case.domain.nz}


def _mesh_needed(case: Case) -> dict[str, int] | None:
    """The case's own mesh or a finer one that is sure to do; None if it is beyond the limits."""
    nx, nz = case.domain.nx, case.domain.nz
    least_nx, least_nz = _points_needed(case)
    if not (least_nx <= _MOST_COLUMNS and least_nz <= _MOST_POINTS):
        return None
    nx = nx if nx >= least_nx else _power_of_two(least_nx)
    nz = nz if nz >= least_nz else _power_of_two(least_nz)
    return {"nx": nx, "nz": nz} if nx * nz <= MAX_POINTS else None


def _points_needed(case: Case) -> tuple[float, float]:
    """An nx and an nz that keep the errors within the tolerances, with a margin."""
    log_rho, T = exact_profiles(case, case.z_top * _SAMPLES)
    scale_heights = float(np.ptp(log_rho))
    if not scale_heights < _MOST_SCALE_HEIGHTS:
        return 1, math.inf
    # Slopes are logarithmic, and per z_top.
    p_slope = case.z_top * case.gas.gravity / (case.gas_constant * T)
    if not case.rays:
        T_slope = (T[0] - T[-1]) / T
        return 1, float(np.maximum(T_slope, p_slope).max() / _STEEPEST)
    a, b = case.opacity.a, case.opacity.b
    log_alpha = (a + 1) * (log_rho - math.log(case.gas.rho0)) + b * np.log(T / case.T_bot)
    alpha = case.opacity.kappa0 * case.gas.rho0 * np.exp(log_alpha)
    T_slope = case.z_top * alpha / 4 * (T[-1] / T) ** 4  # as T⁴ = T_top⁴ (1 + τ)
    T_slope[1:] = np.maximum(T_slope[1:], np.log(T[:-1] / T[1:]) / np.diff(_SAMPLES))
    alpha_slope = abs(a + 1) * p_slope + abs(b - a - 1) * T_slope
    # The rays sum τ by the trapezoidal rule. Its error warps T, and so every scale height above.
    T_error = (T_slope * (alpha_slope + 4 * T_slope)).max() / 8
    tolerance = min(T_TOLERANCE, RHO_TOLERANCE / max(scale_heights, 1))
    nz = max(math.sqrt(T_error / tolerance), float(p_slope.max()) / _STEEPEST)
    if case.rays < 8:
        return 1, nz
    # A third of the tolerance each for the vertical rays, and for the diagonals' run and rise.
    per_length = float(alpha[-1]) * math.sqrt(3 * _DIAGONAL_ERROR / T_TOLERANCE)
    return per_length * case.domain.lx, max(math.sqrt(3) * nz, per_length * case.z_top)


def _other_heights(case: Case) -> tuple[list[float], list[float]]:
    """Heights to try, the nearest first: those that keep the surface, and those that cut below it.

    A lower top drops thin gas. A higher one helps where the lid cuts through opaque gas, which
    leaves the surface a thin skin below it.
    """
    gray = gray_atmosphere(case, case.z_top * np.array([0.99, 1.0]))
    has_skin = gray.T[0] > 1.02 * gray.T[1] and case.opacity.a > -1
    factors = [factor for factor in _HEIGHT_FACTORS if has_skin and factor <= 10]
    factors += [1 / factor for factor in _HEIGHT_FACTORS]
    heights = [float(f"{case.z_top * factor:.2g}") for factor in factors]
    heights = [height for height in heights if 1e-9 <= height <= 1e9]
    surface = gray.z_tau1 or case.z_top / 10
    return [h for h in heights if h > surface], [h for h in heights if h <= surface]


def _mesh_at_height(case: Case, z_top: float) -> dict[str, int] | None:
    domain = case.domain.model_copy(update={"z_top": z_top})
    try:
        return _mesh_needed(case.model_copy(update={"domain": domain}))
    except ComputationError:
        return None


def _power_of_two(least: float) -> int:
    return 2 ** math.ceil(math.log2(least))
