"""The static atmosphere of a case, with its diagnostics."""

import math
from typing import TYPE_CHECKING

from radtool.case import Case, CaseLike, Overrides, load_case
from radtool.derived import summaries
from radtool.derived.fields import Fields, profile_names
from radtool.errors import InputError
from radtool.solver.model import RHO, Model
from radtool.solver.static import static_state, static_warning
from radtool.store.layout import StorePath
from radtool.store.single import check_new
from radtool.tasks.results import Solution, variable

if TYPE_CHECKING:
    import xarray as xr


def equilibrium(
    case: CaseLike, set: Overrides = None, output: StorePath | None = None
) -> "xr.Dataset":
    """Solve for the static state that has the mass of the isothermal start.

    Returns profiles over z and scalars, with NaN for what does not exist, and writes them to the
    new store `output` if given. A ResolutionWarning says what to change if the mesh is too coarse.

    >>> radtool.equilibrium("C5", {"opacity.kappa0": 1e6}).T_eff  # doctest: +SKIP
    """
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
    model = Model(case)
    static = static_state(model)
    state = {"rho": static.gas[RHO], "T": model.temperature_and_entropy(*static.gas)[0]}
    fields = Fields(model, lambda name: state[name][:, None])
    arrays = {"z": variable("z", model.mesh.z, "z")}
    arrays |= {n: variable(n, getattr(fields, n)[:, 0], "z") for n in profile_names(model)}
    scalars = summaries.scalars(fields) | {
        "n": _polytropic_index(case),
        "T_error": static.T_error,
        "rho_error": static.rho_error,
    }
    arrays |= {name: variable(name, value) for name, value in scalars.items()}
    return Solution("equilibrium", case, arrays, static_warning(model, static))


def require_flux(case: Case) -> None:
    for wall, default in (("bottom", "diffusion"), ("top", "open")):
        if getattr(case.radiation, wall) == "mirror":
            raise InputError(
                f'radiation.{wall} = "mirror" lets no flux through, and an equilibrium needs one; '
                f'use "{default}"'
            )


def _polytropic_index(case: Case) -> float:
    if not case.rays:
        return case.radiation.polytropic_index
    return (3 - case.opacity.b) / (1 + case.opacity.a) if case.opacity.a != -1 else math.nan
