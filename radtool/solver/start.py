"""Initial states."""

from collections.abc import Mapping

import numpy as np

from radtool.errors import InputError
from radtool.solver.mesh import Array
from radtool.solver.model import ENERGY, RHO, UX, UZ, Model
from radtool.solver.static import static_state


def fill_start(state: Array, model: Model, snapshot: Mapping[str, Array] | None) -> None:
    """Write the case's initial state, perturbation included."""
    case, mesh = model.case, model.mesh
    if case.initial.state == "snapshot":
        if snapshot is None:
            raise InputError("initial.state = 'snapshot' needs the fields of initial.store.")
        rho, T, ux, uz = (
            np.reshape(snapshot[name], state.shape[1:]) for name in ("rho", "T", "ux", "uz")
        )
        state[UZ] = mesh.along_z("to_faces", uz)[1:]
        if case.ndim == 2:
            state[UX] = mesh.along_x("mean", ux, to=1)
    elif case.initial.state == "equilibrium":
        gas = static_state(model).gas[:, :, None]
        rho, T = gas[RHO], model.temperature_and_entropy(*gas)[0]
    else:
        fall = case.gas.gravity / (case.gas_constant * case.T_bot)
        rho, T = case.gas.rho0 * np.exp(-fall * mesh.z)[:, None], np.array(case.T_bot)

    warming = 1 + _temperature_perturbation(model)
    state[RHO] = rho / warming if case.initial.perturbation == "wave" else rho
    state[ENERGY] = model.energy(state[RHO], T * warming)


def _temperature_perturbation(model: Model) -> Array:
    initial, mesh = model.case.initial, model.mesh
    height = (mesh.z / model.case.z_top)[:, None]
    if initial.perturbation == "wave":
        return initial.amplitude * np.cos(2 * np.pi * initial.cells * height)
    pattern = np.zeros((mesh.nz, mesh.nx))
    if initial.perturbation == "mode":
        pattern += initial.amplitude * np.cos(
            2 * np.pi * initial.cells * np.arange(mesh.nx) / mesh.nx
        )
    noise = initial.amplitude if initial.perturbation == "noise" else initial.noise
    if noise:
        # From the raw bits: NumPy keeps those the same in every version, but not its distributions.
        bits = np.random.PCG64(initial.seed).random_raw(pattern.size).reshape(pattern.shape)
        pattern += noise * (bits / 2.0**63 - 1)
    return np.sin(np.pi * height) * pattern
