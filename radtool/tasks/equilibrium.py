"""The static atmosphere of a case, with its diagnostics."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from radtool.case import Case, CaseLike, Overrides, load_case
from radtool.case.star import envelope_of
from radtool.case.star_range import blaming_the_range, missing_physics
from radtool.derived import summaries
from radtool.derived.fields import Fields, profile_names
from radtool.errors import InputError
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.state import RHO
from radtool.solver.physics.model import Model
from radtool.solver.star.placing import envelope_on_mesh, placed_surface
from radtool.solver.statics.newton import static_state, static_warning
from radtool.store.layout import StorePath
from radtool.store.single import check_new
from radtool.tasks.argument_order import refuse_mixed_up
from radtool.tasks.results import Solution, variable
from radtool.theory.layer import polytropic_index

if TYPE_CHECKING:
    import xarray as xr

_GRAY_ENVELOPE = (
    "A star's envelope is gray: its opacity bins change the mesh and the radiation, and not T."
)


def equilibrium(
    case: CaseLike, set: Overrides = None, output: StorePath | None = None
) -> "xr.Dataset":
    """Solve for the static state that has the mass of the isothermal start, or a star's envelope.

    Returns profiles over z and scalars, with NaN for what does not exist, and writes them to the
    new store `output` if given. A ResolutionWarning says what to change if the mesh is too coarse,
    and what the model lacks for a star outside the tested range.

    >>> radtool.equilibrium("C5", {"opacity.kappa0": 1e6}).T_eff  # doctest: +SKIP
    """
    refuse_mixed_up("equilibrium", set, output)
    resolved = load_case(case, set)
    if output is not None:
        check_new(output)
    solution = solve_equilibrium(resolved)
    if output is not None:
        solution.write(output)
    solution.warn()
    return solution.to_dataset()


def solve_equilibrium(case: Case) -> Solution:
    """`equilibrium` as plain arrays. It returns its warning instead of issuing it."""
    require_flux(case)
    if case.is_star:
        with blaming_the_range(case):
            warning = (
                f"{missing_physics(case)} {_GRAY_ENVELOPE * (case.radiation.bins > 1)}".strip()
            )
            return Solution("equilibrium", case, _star_arrays(Model(case)), warning)
    model = Model(case)
    static = static_state(model)
    T = model.temperature_and_entropy(*static.gas)[0]
    errors = {"T_error": static.T_error, "rho_error": static.rho_error}
    arrays = _arrays(model, static.gas[RHO], T, errors)
    return Solution("equilibrium", case, arrays, static_warning(model, static))


def _arrays(model: Model, rho: Array, T: Array, more: dict[str, float]) -> dict[str, Any]:
    state = {"rho": rho, "T": T}
    fields = Fields(model, lambda name: state[name][:, None])
    arrays = {"z": variable("z", model.mesh.z, "z")}
    arrays |= {n: variable(n, getattr(fields, n)[:, 0], "z") for n in profile_names(model)}
    scalars = summaries.scalars(fields) | {"n": polytropic_index(model.case)} | more
    return arrays | {name: variable(name, value) for name, value in scalars.items()}


def _star_arrays(model: Model) -> dict[str, Any]:
    """The envelope is solved without a mesh, so it has no mesh error."""
    envelope = envelope_of(model.case)
    depth = placed_surface(model, envelope)
    scalars = {"T_eff": envelope.T_eff, "z_tau1": depth, "rho_tau1": float(envelope.at(0.0)[0])}
    scalars |= {"T_error": math.nan, "rho_error": math.nan}
    arrays = _arrays(model, *envelope_on_mesh(model, envelope), scalars)
    flux = model.case.radiation.sigma_sb * envelope.T_eff**4
    for name, values in (
        ("flux", flux * (1 - envelope.convective_share)),
        ("flux_convective", flux * envelope.convective_share),
        ("u_convective", envelope.velocity),
    ):
        arrays[name] = variable(name, np.interp(model.mesh.z - depth, envelope.height, values), "z")
    return arrays


def require_flux(case: Case) -> None:
    """And gray light, unless it is a star."""
    if case.radiation.bins > 1 and not case.is_star:
        raise InputError(
            f"opacity.table has {case.radiation.bins} bins, and equilibria and their stability are "
            "gray. Give a gray table, or let a run relax with time.until_steady."
        )
    for wall, default in (("bottom", "diffusion"), ("top", "open")):
        if getattr(case.radiation, wall) == "mirror":
            raise InputError(
                f'radiation.{wall} = "mirror" lets no flux through, and an equilibrium needs one; '
                f'use "{default}"'
            )
