"""The state in which the discrete equations are at rest, by Newton's method."""

import math
from dataclasses import dataclass

import numpy as np

from radtool.errors import ComputationError
from radtool.solver.equations import Equations
from radtool.solver.linearisation import Form, Resolvent
from radtool.solver.mesh import Array
from radtool.solver.model import ENERGY, RHO, Model
from radtool.theory.gray import GrayAtmosphere, gray_atmosphere

_MOST_ITERATIONS = 40
_LARGEST_UPDATE = 0.5  # of ln rho and ln e in one iteration
_REUSE_FACTORS = 1e-4  # below this update the Jacobian no longer changes enough to matter
_ROUND_OFF = 1e-14
_NOISE_FLOOR = 1e-9  # an update below this that no longer shrinks is round-off too


@dataclass(frozen=True)
class StaticState:
    gas: Array  # (2, nz): density and internal energy
    flux: float
    gray: GrayAtmosphere | None  # the mesh-free two-ray solution, with rays


def static_state(model: Model) -> StaticState:
    """The equilibrium with the mass of the isothermal start."""
    case, mesh = model.case, model.mesh
    gray = gray_atmosphere(case, mesh.z) if case.rays else None
    if gray:
        log_rho, T = gray.log_rho, gray.T
    else:
        T = case.T_bot + (case.T_top_polytrope - case.T_bot) * mesh.z / case.z_top
        log_rho = case.radiation.polytropic_index * np.log(T / case.T_bot)

    equations = Equations(model, column=True)
    state, rates = equations.new_state(), equations.new_state()
    gas = state[: ENERGY + 1, :, 0]
    gas[RHO] = np.exp(log_rho)
    gas[ENERGY] = model.energy(gas[RHO], T)
    change = previous = math.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            gas *= case.column_mass / (mesh.weights @ gas[RHO])
            flux = equations.rates(state, rates)[1, 0]
            if change < _ROUND_OFF or previous / 2 < change < _NOISE_FLOOR:
                return StaticState(gas.copy(), float(flux), gray)
            if change > _REUSE_FACTORS or change > previous / 10:
                solve = Resolvent(model, gas, 0.0, 1.0, Form.STATIC)
            rates[: ENERGY + 1, :, 0] /= gas
            update = solve(rates[:, :, 0])[: ENERGY + 1]
            previous, change = change, float(np.abs(update).max())
            if not math.isfinite(change):
                break
            gas *= np.exp(update * (_LARGEST_UPDATE / max(change, _LARGEST_UPDATE)))
    raise ComputationError(_unresolved(model, log_rho, T, gray))


def _unresolved(model: Model, log_rho: Array, T: Array, gray: GrayAtmosphere | None) -> str:
    case = model.case
    steepest = max(np.abs(np.diff(log_rho)).max(), np.abs(np.diff(np.log(T))).max())
    nz = 2 ** math.ceil(math.log2(case.domain.nz * max(2.0, 10 * steepest)))
    advice = f"Try domain.nz = {nz}"
    if gray and gray.z_tau1:
        lower = gray.z_tau1 + 5 * case.gas_constant * gray.T_top / case.gas.gravity
        if lower < case.z_top:
            advice += f", or domain.z_top = {lower:.3g}"
    return (
        f"No equilibrium found: with domain.nz = {case.domain.nz} the mesh does not resolve the "
        f"top (up to {steepest:.2g} scale heights a cell). {advice}."
    )
