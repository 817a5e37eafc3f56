"""Initial states."""

from collections.abc import Mapping

import numpy as np

from radtool.case.star import start_envelope
from radtool.errors import InputError
from radtool.matter import isothermal
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.staggering import to_faces
from radtool.solver.grid.state import RHO, State
from radtool.solver.physics.model import Model
from radtool.solver.star.placing import envelope_on_mesh
from radtool.solver.statics.newton import static_state


def fill_start(state: State, model: Model, snapshot: Mapping[str, Array] | None) -> None:
    """Write the case's initial state, perturbation included."""
    case, mesh, shape = model.case, model.mesh, (state.nz, state.points)
    if snapshot is not None or case.initial.state == "snapshot":
        if snapshot is None:
            raise InputError("initial.state = 'snapshot' needs the fields of initial.store.")
        rho, T = (np.reshape(snapshot[name], shape) for name in ("rho", "T"))
        to_faces(mesh, snapshot, model.parameters.open_bottom, state)
    elif case.initial.state == "equilibrium":
        gas = static_state(model).gas[:, :, None]
        rho, T = gas[RHO], model.temperature_and_entropy(*gas)[0]
    elif case.initial.state == "envelope":
        rho, T = (profile[:, None] for profile in envelope_on_mesh(model, start_envelope(case)))
    else:
        bottom = (case.equation_of_state, case.gas.rho0, case.T_bot)
        rho, T = (
            isothermal.density(*bottom, case.gas.gravity, mesh.z)[:, None],
            np.array(case.T_bot),
        )

    def perturbed(levels: slice, rho: Array, T: Array) -> list[Array]:
        warmed = T * (1 + _temperature_perturbation(model, levels))
        if case.initial.perturbation == "wave":
            matter = case.equation_of_state
            rho[:] = matter.density(matter.state(rho, T).p, warmed)
        return [rho, model.energy(rho, warmed)]

    state.gas[RHO] = rho
    mesh.split.transform(perturbed, state.gas[RHO], np.broadcast_to(T, shape), into=list(state.gas))


def _temperature_perturbation(model: Model, levels: slice) -> Array:
    initial, mesh = model.case.initial, model.mesh
    height = (mesh.z / model.case.z_top)[:, None]
    if initial.perturbation == "wave":
        return initial.amplitude * np.cos(2 * np.pi * initial.cells * height)[levels]
    pattern = np.zeros((levels.stop - levels.start, mesh.ny * mesh.nx))
    if initial.perturbation == "mode":
        along_x, along_y = (
            np.cos(2 * np.pi * cells * np.arange(points) / points)
            for cells, points in ((initial.cells, mesh.nx), (initial.cells_y, mesh.ny))
        )
        pattern += initial.amplitude * np.outer(along_y, along_x).ravel()
    noise = initial.amplitude if initial.perturbation == "noise" else initial.noise
    if noise:
        # From the raw bits: NumPy keeps those the same in every version, but not its distributions.
        generator = np.random.PCG64(initial.seed).advance(levels.start * pattern.shape[1])
        pattern += noise * (generator.random_raw(pattern.shape) / 2.0**63 - 1)
    return pattern * np.sin(np.pi * height)[levels]
