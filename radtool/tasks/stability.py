"""Growth rates and the onset of convection, gathered into one result."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from radtool.case import Case, CaseLike, Overrides, load_case, to_number
from radtool.case.units import factor, split_unit
from radtool.errors import InputError
from radtool.modes.growth import (
    EIGENFUNCTIONS,
    Growth,
    growth,
    mesh_error,
    second_layer,
    second_points,
)
from radtool.modes.search import Layer, leading_modes
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.linearisation import factor_count
from radtool.solver.physics.model import Model
from radtool.solver.resources.footprint import limits
from radtool.solver.statics.newton import StaticState, static_state, static_warning
from radtool.tasks.argument_order import refuse_mixed_up
from radtool.tasks.equilibrium import require_flux
from radtool.tasks.results import Solution, variable
from radtool.theory.layer import is_unstable_polytrope, mid_layer

if TYPE_CHECKING:
    import xarray as xr

_DEFAULT_CELLS = 6
_MOST_WAVENUMBERS = 10_000
_MOST_BYTES = 16e9  # the kernels count the factors in 32 bits
_MOST_MAGNETIC_POINTS = 4096
_TOLERANCE = 0.01  # a larger relative mesh error gives a warning
_BLAS = ThreadpoolController()


def stability(
    case: CaseLike, set: Overrides = None, k: ArrayLike | None = None, onset: bool = False
) -> "xr.Dataset":
    """Find the fastest-growing linear mode of the equilibrium at each horizontal wavenumber.

    `k`, in 1/Mm, defaults to 1 to 6 cells across the box. With `onset` the viscosity is varied to
    find the marginal curve at the same wavenumbers, and its lowest point over all of them.

    >>> radtool.stability("convection", onset=True).Ra_critical  # doctest: +SKIP
    """
    refuse_mixed_up("stability", set)
    solution = solve_stability(load_case(case, set), k, onset)
    solution.warn()
    return solution.to_dataset()


def solve_stability(case: Case, k: ArrayLike | None = None, onset: bool = False) -> Solution:
    """`stability` as plain arrays. It returns its warning instead of issuing it."""
    require_flux(case)
    _require_closed_layer(case)
    _require_vertical_field(case, onset)
    wavenumbers, model = _wavenumbers(case, k), Model(case)
    _require_room(model)
    static = static_state(model)
    layer = Layer(model, static.gas)
    second = second_layer(layer)
    with _BLAS.limit(limits=1):  # threads only slow down matrices this small
        results = [growth(layer, second, each) for each in wavenumbers]
        arrays = _growth_arrays(layer, wavenumbers, results)
        warnings = [static_warning(model, static), _growth_warning(layer, wavenumbers, results)]
        if onset:
            more, warning = _onset_arrays(layer, second, static, wavenumbers)
            arrays, warnings = arrays | more, [*warnings, warning]
    return Solution("stability", case, arrays, " ".join(filter(None, warnings)))


def _require_closed_layer(case: Case) -> None:
    if case.is_star:
        raise InputError(
            f"star.T_eff = {case.star.T_eff:g} makes the case a star, whose envelope convects and "
            "is no state of rest, so it has no linear modes. Use `equilibrium` or `run`."
        )
    for key, value, plain in (
        ("floor", case.domain.floor, "closed"),
        ("sponge", case.domain.sponge, 0),
    ):
        if value != plain:
            raise InputError(
                f"domain.{key} = {json.dumps(value)} has no part in the linear equations; "
                f"use {json.dumps(plain)}"
            )


def _require_vertical_field(case: Case, onset: bool) -> None:
    if onset and case.has_mean_field and not case.magnetic.resistivity:
        raise InputError(
            "magnetic.resistivity = 0 leaves modes that neither grow nor decay, so there is no "
            "onset to find. Give a resistivity above 0."
        )
    for name, value in case.magnetic.mean_field.items():
        if value and name != "Bz":
            raise InputError(
                f"magnetic.{name} = {value:g} has no part in the linear equations, which hold a "
                "vertical field. Set it to 0, or follow a small perturbation with `run`."
            )
    if case.has_mean_field and case.domain.nz > _MOST_MAGNETIC_POINTS:
        raise InputError(
            f"domain.nz = {case.domain.nz} is too many for the linear equations with magnetic.Bz, "
            f"whose cost grows as its cube. Use up to {_MOST_MAGNETIC_POINTS}, with domain.stretch."
        )


def _require_room(model: Model) -> None:
    """Each slanted ray is an unknown of every row, and the band holds their square."""
    domain, angles = model.case.domain, model.case.radiation.angles
    if not angles:
        return
    count = factor_count(model) * max(second_points(domain.nz), domain.nz) // domain.nz
    needed = 2 * 8 * count  # a search holds the factors of two shifts
    room = min(_MOST_BYTES, *(limit.size - limit.taken for limit in limits()))
    if needed > room:
        raise InputError(
            f"radiation.angles = {angles} with domain.nz = {domain.nz} needs "
            f"{needed / 1e9:,.1f} GB for the linear equations, and {room / 1e9:.1f} GB is the "
            "limit. That grows as the fourth power of radiation.angles: lower it, or domain.nz."
        )


def _wavenumbers(case: Case, k: ArrayLike | None) -> Array:
    domain = case.domain
    if k is None:
        cells = _DEFAULT_CELLS if case.ndim == 1 else min(_DEFAULT_CELLS, (domain.nx - 1) // 2)
        return 2 * np.pi / domain.lx * np.arange(1, cells + 1, dtype=np.float64)
    k, unit = split_unit(k)
    try:
        scale = factor(unit, "1/Mm")
    except ValueError as error:
        raise InputError(f"k {error}") from None
    given = np.atleast_1d(np.asarray(k, dtype=object))
    if given.ndim != 1 or not 0 < given.size <= _MOST_WAVENUMBERS:
        raise InputError(f"k must be a wavenumber, or a list of 1 to {_MOST_WAVENUMBERS:,} of them")
    lowest, highest, why = 1e-6 / case.z_top, 1e6 / case.z_top, ""
    if case.rays == 8:
        highest, why = np.pi * domain.nx / domain.lx, " (with eight rays, raise domain.nx for more)"
    numbers = []
    for value in given:
        try:
            numbers.append(scale * to_number(value))
        except ValueError as error:
            raise InputError(f"k = {value} {error}") from None
        if not lowest <= numbers[-1] <= highest:
            raise InputError(
                f"k = {value} must lie between {lowest:.3g} and {highest:.4g} /Mm{why}"
            )
    return np.array(numbers)


def _growth_arrays(layer: Layer, k: Array, results: list[Growth]) -> dict[str, Any]:
    rates = np.array([result.rate for result in results])
    over_k = {
        "k": k,
        "growth_rate": rates.real,
        "frequency": abs(rates.imag),
        "growth_rate_error": np.array([result.error for result in results]),
    }
    arrays = {name: variable(name, values, "k") for name, values in over_k.items()}
    arrays["z"] = variable("z", layer.model.mesh.z, "z")
    shapes = np.stack([result.eigenfunctions for result in results], axis=1)
    for suffix, part in (("", shapes.real), ("_imag", shapes.imag)):
        for name, values in zip(EIGENFUNCTIONS, part, strict=False):
            arrays[name + suffix] = variable(name + suffix, values.copy(), "k", "z")
    fastest, mid = np.nan_to_num(rates.real, nan=-np.inf).argmax(), mid_layer(layer.case)
    scalars = {
        "growth_rate_max": rates.real[fastest],
        "k_fastest": k[fastest] if np.isfinite(rates[fastest]) else math.nan,
        "Ra": mid.Ra,
        "Pr": mid.Pr,
        "d": mid.d,
    }
    return arrays | {name: variable(name, value) for name, value in scalars.items()}


def _growth_warning(layer: Layer, k: Array, results: list[Growth]) -> str:
    floor = 1e-4 * layer.dynamical_rate
    doubtful = [
        f"{each:.4g}"
        for each, result in zip(k, results, strict=True)
        if not result.error <= _TOLERANCE * abs(result.rate.real) + floor
        or (result.rejected or 0) > 0
    ]
    if not doubtful:
        return ""
    listed = ", ".join(doubtful[:6]) + (", ..." if len(doubtful) > 6 else "")
    return f"At k = {listed} the leading mode changes with the mesh. {_refine(layer)}"


def _refine(layer: Layer) -> str:
    nz = layer.case.domain.nz
    return f"Raise domain.nz from {nz} to {4 * nz}."


def _onset_arrays(
    layer: Layer, second: Layer, static: StaticState, k: Array
) -> tuple[dict[str, Any], str]:
    from radtool.modes.onset import MarginalCurve, unstable_thickness  # SciPy is slow to import

    noise = min(1e-8 + static.T_error + static.rho_error, 1e-3)
    thickness = unstable_thickness(layer, noise)
    marginal, k_critical, critical, warning = np.full(k.shape, math.nan), math.nan, math.nan, ""
    if thickness:
        curve = MarginalCurve(layer, thickness)
        k_critical, critical = curve.critical_point()
        order = np.argsort(k)
        marginal[order] = [curve.viscosity(each) for each in k[order]]
    rival = complex(math.nan, math.nan)
    if critical > 0:
        change = MarginalCurve(second, thickness).viscosity(k_critical) / critical - 1
        rival = leading_modes(layer.with_viscosity(critical), k_critical)[0].rate
        if not mesh_error(layer, second, change) <= _TOLERANCE:
            warning = f"The onset changes with the mesh. {_refine(layer)}"
        elif rival.real > 1e-4 * layer.dynamical_rate:
            warning = (
                f"At the onset another mode already grows, at {rival.real:.3g} /ks with a "
                f"frequency of {rival.imag:.3g} /ks."
            )
    # Ra is in inverse proportion to the viscosity. It means nothing for a stable polytrope.
    mid = mid_layer(layer.with_viscosity(1.0).case)
    Ra_unit = mid.Ra if is_unstable_polytrope(layer.case) else math.nan
    over_k = {"viscosity_marginal": marginal, "Ra_marginal": Ra_unit / marginal}
    scalars = {
        "viscosity_critical": critical,
        "Ra_critical": Ra_unit / critical,
        "k_critical": k_critical,
        "kd_critical": k_critical * mid.d,
    }
    if layer.case.has_mean_field:
        scalars["frequency_critical"] = abs(rival.imag)
    arrays = {name: variable(name, values, "k") for name, values in over_k.items()}
    return arrays | {name: variable(name, value) for name, value in scalars.items()}, warning
