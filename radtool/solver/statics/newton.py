"""The state in which the discrete equations are at rest, by Newton's method."""

import math
from dataclasses import dataclass

import numpy as np

from radtool.case import Case, load_case
from radtool.errors import ComputationError
from radtool.kernels.parameters import Form
from radtool.matter.medium import OutsideTable
from radtool.solver.grid.mesh import Array, at_boundary
from radtool.solver.grid.state import GAS, RHO
from radtool.solver.physics.equations import Equations
from radtool.solver.physics.linearisation import Resolvent
from radtool.solver.physics.model import Model
from radtool.solver.statics.advice import (
    RHO_TOLERANCE,
    T_TOLERANCE,
    advice,
    diagonal_error,
)
from radtool.solver.statics.mesh_free import exact_profiles

_MOST_ITERATIONS = 40
_LARGEST_UPDATE = 0.5  # of ln rho and ln e in one iteration
_REUSE_FACTORS = 1e-2  # below this update the Jacobian no longer changes enough to matter
_EIGHT_RAYS = 1.25  # their errors below the top are at most this many times those of two
_ROUND_OFF = 1e-12  # an update this small leaves an error a hundred times smaller
_NOISE_LEVEL = 1e-9  # an update below this that no longer shrinks is round-off too


@dataclass(frozen=True)
class StaticState:
    gas: Array  # (2, nz): density and internal energy
    flux: float
    # The largest relative departures from the mesh-free solution.
    T_error: float
    rho_error: float

    @property
    def is_resolved(self) -> bool:
        return self.T_error <= T_TOLERANCE and self.rho_error <= RHO_TOLERANCE


def static_state(model: Model, mass: float | None = None) -> StaticState:
    """The equilibrium with a column mass, by default that of the isothermal start."""
    state = find_static_state(model, mass)
    if state is None:
        raise ComputationError(_none_found(model, mass))
    return state


def equilibrium_warning(model: Model, mass: float | None = None) -> str:
    """What `equilibrium` would hold against the mesh. Empty too if a mirror rules one out."""
    if "mirror" in (model.case.radiation.bottom, model.case.radiation.top):
        return ""
    try:
        state = find_static_state(model, mass)
    except ComputationError:  # not even without a mesh, so the mesh is not to blame
        return ""
    return static_warning(model, state, mass) if state else _none_found(model, mass)


def _none_found(model: Model, mass: float | None) -> str:
    return f"No equilibrium found. {_mesh(model)} does not resolve the top. {_advice(model, mass)}"


def _advice(model: Model, mass: float | None) -> str:
    ratio = _mass_ratio(model, mass)

    def resolves(case: Case) -> bool:
        try:
            state = find_static_state(Model(case), ratio * case.column_mass)
        except ComputationError:
            return False
        return state is not None and state.is_resolved

    return advice(model.case, ratio, resolves)


def _mass_ratio(model: Model, mass: float | None) -> float:
    return 1.0 if mass is None else mass / model.case.column_mass


def static_warning(model: Model, state: StaticState, mass: float | None = None) -> str:
    """Says what to change if the mesh does not resolve the state, and is empty otherwise."""
    if state.is_resolved:
        return ""
    return (
        f"{_mesh(model)} does not resolve the top of the equilibrium: temperatures "
        f"are off by up to {state.T_error:.2%} and densities by {state.rho_error:.2%}. "
        + _advice(model, mass)
    )


@np.errstate(all="ignore")
def find_static_state(model: Model, mass: float | None = None) -> StaticState | None:
    """The equilibrium, or None if the mesh is too coarse to have one."""
    case, mesh, ratio = model.case, model.mesh, _mass_ratio(model, mass)
    if case.radiation.bins > 1:  # the gray one serves as a start, and to judge the mesh
        gray = case.radiation.model_copy(update={"bins": 1})
        return find_static_state(Model(case.model_copy(update={"radiation": gray})), mass)
    if case.domain.floor == "open":  # at rest, nothing crosses it
        closed = case.domain.model_copy(update={"floor": "closed"})
        return find_static_state(Model(case.model_copy(update={"domain": closed})), mass)
    log_rho, T, _ = exact_profiles(case, np.concatenate([[0], mesh.z, [case.z_top]]), ratio)
    guess = _inside_table(model, np.exp(log_rho[1:-1]), T[1:-1])
    found = _newton(model, guess, ratio * case.column_mass)
    if found is None:
        return None
    gas = found[0]
    if model.parameters.tabulated and model.medium.outside(*gas):
        return None  # the mesh-free solution is inside, so the mesh is to blame
    T_mesh = model.temperature_and_entropy(*gas)[0]
    if case.rays == 8:
        # No closed form has eight rays. The mesh is judged by what it makes of the vertical pair.
        upright = find_static_state(Model(load_case(case, {"radiation.rays": 4})), mass)
        if upright is None:
            return None
        alpha_top = model.absorption_and_source(gas[RHO, -1], T_mesh[-1])[0]
        extra = diagonal_error(case, float(alpha_top))
        errors = (_EIGHT_RAYS * error + extra for error in (upright.T_error, upright.rho_error))
        return StaticState(*found, *errors)
    T_error = np.abs(_with_boundaries(T_mesh) / T - 1).max()
    rho_error = np.abs(_with_boundaries(np.log(gas[RHO])) - log_rho).max()
    return StaticState(*found, float(T_error), math.expm1(min(rho_error, 700)))


def _inside_table(model: Model, rho: Array, T: Array) -> Array:
    """Density and energy of the mesh-free solution. Raises OutsideTable where it has no data."""
    try:
        return np.array([rho, model.energy(rho, T)])
    except OutsideTable as error:
        raise OutsideTable(
            f"{error} The equilibrium reaches that state; change domain.z_top, gas.rho0 or "
            "gas.T_bot."
        ) from None


def _mesh(model: Model) -> str:
    sideways = f" and domain.nx = {model.mesh.nx}" if model.case.rays == 8 else ""
    stretch = f" and domain.stretch = {model.mesh.stretch:g}" if model.mesh.stretch > 1 else ""
    return f"The mesh of domain.nz = {model.mesh.nz}{sideways}{stretch}"


def _with_boundaries(values: Array) -> Array:
    return np.concatenate([[at_boundary(values)], values, [at_boundary(values[::-1])]])


def _newton(model: Model, guess: Array, mass: float) -> tuple[Array, float] | None:
    """The gas at rest and its flux, from a first guess. Each iteration solves J δ = −F(gas).

    F is the right-hand side, J its Jacobian, and δ the change of ln ρ and ln e.
    """
    equations = Equations(model, level=(1, 1))
    state, rates = equations.new_state(), equations.new_state()
    gas = state.gas[..., 0]
    gas[:] = guess
    change = previous = math.inf
    for _ in range(_MOST_ITERATIONS):
        gas *= mass / (model.mesh.weights @ gas[RHO])
        equations.rates(state, rates)
        if change < _ROUND_OFF or previous / 2 < change < _NOISE_LEVEL:
            return gas.copy(), float(equations.maps.flux_top[0])
        if change > _REUSE_FACTORS or change > previous / 10:
            solve = Resolvent(model, gas, 0.0, 1.0, Form.STATIC)
        rates.gas[..., 0] /= gas
        update = solve(rates.array[:, 1:, 0])[GAS]
        previous, change = change, float(np.abs(update).max())
        if not math.isfinite(change):
            break
        gas *= np.exp(update * (_LARGEST_UPDATE / max(change, _LARGEST_UPDATE)))
    return None
