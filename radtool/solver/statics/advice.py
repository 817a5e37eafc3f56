"""Which mesh or height would resolve a static atmosphere, judged from its mesh-free solution."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from radtool.case import Case, load_case
from radtool.case.rules import MAX_POINTS
from radtool.errors import ComputationError
from radtool.matter.slab import slab
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.statics.mesh_free import exact_profiles, ordinates
from radtool.theory.layer import has_polytrope

# An equilibrium counts as resolved within these relative errors.
T_TOLERANCE, RHO_TOLERANCE = 1e-3, 1e-2

_MOST_COLUMNS, _MOST_POINTS = 16384, 131072  # the limits of domain.nx and domain.nz
_MODEST_POINTS = 4096
_MOST_SCALE_HEIGHTS = 300.0  # beyond, products of densities underflow
_STEEPEST = 0.15  # scale heights a cell, at which the walls' stencils are still good enough
_DIAGONAL_ERROR = 0.025  # times the square of the top cell's optical depth along a diagonal
_SAMPLES = 1024
_NUDGE = 1e-5
_STRETCHES = (3, 10, 30, 100, 300, 1000, 3000, 10000)
_HEIGHT_FACTORS = (1.2, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e5, 1e6, 1e7)

Domain = Mapping[str, float]


def diagonal_error(case: Case, alpha_top: float) -> float:
    """About what diagonal rays add to the error of T: they cross the top cell on a long path.

    validation/test_random_cases.py holds it against finer meshes.
    """
    path = math.hypot(case.domain.lx / case.domain.nx, case.z_top / case.domain.nz)
    return min(_DIAGONAL_ERROR * min(alpha_top * path, 10.0) ** 2, 0.08)


@np.errstate(all="ignore")
def advice(case: Case, mass_ratio: float, resolves: Callable[[Case], bool]) -> str:
    """A sentence that names a finer or a stretched mesh, another height, or both.

    `resolves` tries a mesh.
    """
    tried = (_tried(case, mend, resolves) for mend in _mends(case, mass_ratio))
    mends = [_settings(case, mend) for mend in tried if mend]
    if not mends and case.rays == 8:  # no width resolves the mean free path at the top
        upright = load_case(case, {"radiation.rays": 4})
        found = _mends(upright, mass_ratio)[:1]
        mends = [f"radiation.rays = 4 with {_settings(case, mend)}" for mend in found]
    if mends:
        return f"Use {', or '.join(mends)}."
    opacity = "kappa0" if case.opacity.law == "kramers" else "scale"
    key = f"lower opacity.{opacity}" if case.rays else "raise radiation.calK"
    return f"No mesh within the limits would; {key}."


def _tried(case: Case, mend: Domain, resolves: Callable[[Case], bool]) -> Domain | None:
    """The mend, with more points if it needs them.

    The estimate is safe for the paper's cases. It misses how far an error shifts a sharp front.
    """
    even = mend.get("stretch", case.domain.stretch) == 1
    if case.rays == 8 or (even and has_polytrope(case) and not case.radiation.angles):
        return mend
    mend = {"nz": case.domain.nz, **mend}
    while mend["nz"] <= _MOST_POINTS:
        if resolves(_with_domain(case, **mend)):
            return mend
        mend["nz"] *= 2
    return None


def _mends(case: Case, mass_ratio: float) -> list[Domain]:
    own = {"nx": case.domain.nx, "nz": case.domain.nz}
    mends: list[Domain] = []
    if (finer := _mesh_needed(case, mass_ratio)) is not None:
        mends.append(finer if finer != own else _doubled(case))
    gentle, drastic = _other_heights(case, mass_ratio) if case.rays else ([], [])
    meshes = functools.cache(functools.partial(_mesh_at_height, case, mass_ratio))
    if z_top := next((height for height in gentle if meshes(height) == own), None):
        mends.append({"z_top": z_top})
    if case.rays != 8 and (stretched := _stretched(case, mass_ratio, finer)):
        mends.append(stretched)
    if mends:
        return mends
    for heights, most in itertools.product((gentle, drastic), (_MODEST_POINTS, _MOST_POINTS)):
        for z_top in heights:
            if (mesh := meshes(z_top)) and mesh["nz"] <= max(most, own["nz"]):
                return [{**mesh, "z_top": z_top}]
    return []


def _settings(case: Case, domain: Domain) -> str:
    changed = [key for key, value in domain.items() if value != getattr(case.domain, key)]
    return " with ".join(f"domain.{key} = {domain[key]:g}" for key in changed)


def _doubled(case: Case) -> dict[str, int]:
    return {"nx": case.domain.nx * (2 if case.rays == 8 else 1), "nz": 2 * case.domain.nz}


def _stretched(
    case: Case, mass_ratio: float, finer: dict[str, int] | None
) -> dict[str, int] | None:
    """The least stretch with the fewest points, if that is at most a quarter of `finer`'s."""
    best, most = None, finer["nz"] // 4 if finer else _MOST_POINTS
    for stretch in _STRETCHES:
        if most < case.domain.nz:
            break
        mesh = _mesh_needed(_with_domain(case, stretch=stretch), mass_ratio)
        if mesh and mesh["nz"] <= most:
            best, most = mesh | {"stretch": stretch}, mesh["nz"] - 1
    return best


def _with_domain(case: Case, **changes: float) -> Case:
    return case.model_copy(update={"domain": case.domain.model_copy(update=changes)})


def _mesh_needed(case: Case, mass_ratio: float) -> dict[str, int] | None:
    """The case's own mesh or a finer one that is sure to do; None if it is beyond the limits."""
    nx, nz = case.domain.nx, case.domain.nz
    least_nx, least_nz = _points_needed(case, mass_ratio)
    if not (least_nx <= _MOST_COLUMNS and least_nz <= _MOST_POINTS):
        return None
    nx = nx if nx >= least_nx else _power_of_two(least_nx)
    nz = nz if nz >= least_nz else _power_of_two(least_nz)
    return {"nx": nx, "nz": nz} if nx * case.domain.ny * nz <= MAX_POINTS else None


def _points_needed(case: Case, mass_ratio: float) -> tuple[float, float]:
    """An nx and an nz that keep the errors within the tolerances, with a margin."""
    samples = replace(Mesh.of(case).part(1, 1), nz=_SAMPLES, dz=case.z_top / _SAMPLES)
    log_rho, T, _ = exact_profiles(case, samples.z_faces, mass_ratio)
    scale_heights = float(np.ptp(log_rho))
    if not scale_heights < _MOST_SCALE_HEIGHTS:
        return 1, math.inf
    # Slopes are logarithmic, and per cell times the number of cells.
    rho, length = np.exp(log_rho), samples.face_heights * _SAMPLES
    p_slope = length * case.gas.gravity * rho / case.equation_of_state.state(rho, T).p
    cell_slope = np.abs(np.gradient(np.log(length))) * _SAMPLES
    if not case.rays:
        T_slope = length / case.z_top * (T[0] - T[-1]) / T
        return 1, float((np.maximum(T_slope, p_slope) + cell_slope).max() / _STEEPEST)
    alpha, by_p, by_T = _absorption(case, rho, T)
    # T⁴ is in proportion to τ + q, and q bends within a skin below the top.
    rays = slab(*ordinates(case))
    q_top, _ = rays(np.zeros(1))
    tau = np.maximum(q_top * (T / T[-1]) ** 4 - rays.constant, 0)
    T_slope = length * alpha / 4 * (T[-1] / T) ** 4 * (1 + rays(tau)[1]) / q_top
    T_slope[1:] = np.maximum(T_slope[1:], np.log(T[:-1] / T[1:]) * _SAMPLES)
    skin = np.exp(-rays.decay * tau[:, None]) @ np.abs(rays.from_top * rays.decay**2)
    alpha_slope = abs(by_p) * p_slope + abs(by_T) * T_slope + cell_slope + length * alpha * skin
    # The rays sum τ by the trapezoidal rule. Its error warps T, and so every scale height above.
    T_error = (T_slope * (alpha_slope + 4 * T_slope)).max() / 8
    tolerance = min(T_TOLERANCE, RHO_TOLERANCE / max(scale_heights, 1))
    nz = max(math.sqrt(T_error / tolerance), float((p_slope + cell_slope).max()) / _STEEPEST)
    if case.rays != 8:
        return 1, nz
    # A third of the tolerance each for the vertical rays, and for the diagonals' run and rise.
    per_length = float(alpha[-1]) * math.sqrt(3 * _DIAGONAL_ERROR / T_TOLERANCE)
    return per_length * case.domain.lx, max(math.sqrt(3) * nz, per_length * case.z_top)


def _absorption(case: Case, rho: Array, T: Array) -> tuple[Array, Array, Array]:
    """κρ, and its logarithmic derivatives by p and by T."""
    medium, more = case.medium, math.exp(_NUDGE)
    gas = medium.gas.state(rho, T)
    log_kappa = medium.law.log_kappa(rho, T)
    by_p = (1 + (medium.law.log_kappa(rho * more, T) - log_kappa) / _NUDGE) / gas.chi_rho
    by_T = (medium.law.log_kappa(rho, T * more) - log_kappa) / _NUDGE - by_p * gas.chi_T
    return medium.scale * np.exp(log_kappa + np.log(rho)), by_p, by_T


def _other_heights(case: Case, mass_ratio: float) -> tuple[list[float], list[float]]:
    """Heights to try, the nearest first: those that keep the surface, and those that cut below it.

    A lower top drops thin gas. A higher one helps where the top cuts through opaque gas, which
    leaves the surface a thin skin below it.
    """
    exact = exact_profiles(case, case.z_top * np.array([0.99, 1.0]), mass_ratio)
    has_skin = exact.T[0] > 1.02 * exact.T[1] and case.opacity.a > -1
    factors = [factor for factor in _HEIGHT_FACTORS if has_skin and factor <= 10]
    factors += [1 / factor for factor in _HEIGHT_FACTORS]
    heights = [float(f"{case.z_top * factor:.2g}") for factor in factors]
    heights = [height for height in heights if 1e-9 <= height <= 1e9]
    surface = exact.z_tau1 or case.z_top / 10
    return [h for h in heights if h > surface], [h for h in heights if h <= surface]


def _mesh_at_height(case: Case, mass_ratio: float, z_top: float) -> dict[str, int] | None:
    other = _with_domain(case, z_top=z_top)
    try:
        mesh = _mesh_needed(other, mass_ratio)
        if mesh and case.medium.parameters.tabulated:  # no advice leads outside a table
            log_rho, T, _ = exact_profiles(other, np.linspace(0, z_top, 65), mass_ratio)
            case.medium.energy(np.exp(log_rho), T)
        return mesh
    except ComputationError:
        return None


def _power_of_two(least: float) -> int:
    return 2 ** math.ceil(math.log2(least))
