"""The numbers of one record of the time series."""

import math

import numpy as np

from radtool.fields import GAUSS_PER_UNIT, MAGNETIC, VELOCITY, Field
from radtool.kernels.parameters import BoundaryMaps
from radtool.solver.grid.mesh import Array, at_boundary
from radtool.solver.grid.slabs import on_threads, slabs
from radtool.solver.grid.state import ENERGY, INDEX, RHO, State, own_levels
from radtool.solver.magnetic.alfven_limit import limited_shares
from radtool.solver.physics.equations import Statistics
from radtool.solver.physics.model import Model
from radtool.solver.stepping.stepper import Stepper


def series_record(
    model: Model, stepper: Stepper, maps: BoundaryMaps, threads: int
) -> dict[str, float]:
    case, mesh, statistics = model.case, model.mesh, stepper.statistics
    flux_bottom, flux_top = (float(f.sum()) / f.size for f in (maps.flux_bottom, maps.flux_top))
    record = {
        "u_rms": math.sqrt(_square_per_area(model, statistics, VELOCITY) / case.z_top),
        "uz_max": statistics.maxima.greatest_uz,
        "T_top": _top_temperature(model, stepper.state, maps),
        "flux_top": flux_top,
        "flux_bottom": flux_bottom,
        "mass": float(mesh.weights @ statistics.gas[RHO]),
        "dt": stepper.dt,
        "T_eff": (max(flux_top, 0.0) / case.radiation.sigma_sb) ** 0.25,
        "contrast": _contrast(model, maps),
        "energy_kinetic": _kinetic_energy(model, stepper.state, threads),
        "energy_internal": float(mesh.weights @ statistics.gas[ENERGY]),
        "energy_potential": case.gas.gravity * float(mesh.moments @ statistics.gas[RHO]),
    }
    if stepper.state.is_magnetic:
        record |= _of_the_field(model, stepper)
    return record | (_of_a_star(model, stepper) if case.is_star else {})


def _square_per_area(model: Model, statistics: Statistics, vector: tuple[Field, ...]) -> float:
    squares = statistics.mean**2 + statistics.variance
    return sum(
        float(model.mesh.weights_on(field.place) @ squares[INDEX[field.name], own_levels(field)])
        for field in vector
        if INDEX[field.name] < len(squares)
    )


def _of_the_field(model: Model, stepper: Stepper) -> dict[str, float]:
    square, z_top = _square_per_area(model, stepper.statistics, MAGNETIC), model.case.z_top
    record = {"B_rms": GAUSS_PER_UNIT * math.sqrt(square / z_top), "energy_magnetic": square / 2}
    if model.case.magnetic.alfven_limit:
        shares = limited_shares(model, stepper.state)
        record["alfven_limited"] = float(np.average(shares, weights=model.mesh.heights))
        record["z_alfven_limited"] = float(model.mesh.z_faces[np.append(shares, 1).nonzero()[0][0]])
    return record


def _of_a_star(model: Model, stepper: Stepper) -> dict[str, float]:
    given, (mass, energy, heat) = model.parameters, stepper.added.tolist()
    record = {"mass_added": mass, "energy_added": energy}
    if given.open_bottom:
        record |= {"T_inflow": given.t_bottom, "rho_inflow": given.inflow_rho}
        record["energy_steered"] = heat
    return record


def _top_temperature(model: Model, state: State, maps: BoundaryMaps) -> float:
    case = model.case
    if case.radiation.top == "fixed":
        return case.T_top_polytrope
    if case.radiation.top == "open" and not case.rays:
        T = (np.maximum(maps.flux_top, 0) / case.radiation.sigma_sb) ** 0.25
    else:
        T = model.mesh.split.whole(at_boundary(model.medium.state(*state.gas[:, :-5:-1]).T))
    return float(T.sum()) / T.size


def _contrast(model: Model, maps: BoundaryMaps) -> float:
    """With diffusion, the top shines alike in all directions. A mirror lets nothing out."""
    if model.case.ndim == 1 or model.case.radiation.top == "mirror":
        return 0.0
    intensity = maps.intensity if model.case.rays else maps.flux_top
    return float(intensity.std() / abs(intensity.mean())) if intensity.any() else 0.0


def _kinetic_energy(model: Model, state: State, threads: int) -> float:
    """Per area. Each component is summed on its own faces, but for those of the boundaries."""
    mesh, split, rho = model.mesh, model.mesh.split, state["rho"]
    with_halos = state.array[RHO, 1:].reshape(mesh.nz, -1, mesh.nx)

    def row_sums(at: slice) -> Array:
        twice = np.zeros((at.stop - at.start, split.rows))
        for field, u in state.velocities().items():
            if field.place == "z":
                below = slice(at.start, min(at.stop, mesh.nz - 1))
                # The geometric mean is exact for an exponential, and cheaper than the stencil.
                on_faces, uz = np.sqrt(rho[below] * rho[1:][below]), u[1:][below]
                if len(uz):
                    weights = mesh.face_weights[1:][below, None]
                    twice[: len(uz)] += weights * split.row_sums(on_faces * uz * uz)
            elif state.points > 1 or state.is_magnetic:
                on_faces = mesh.along(field.place, "mean", with_halos[at], 1)[:, split.inside]
                squares = on_faces.reshape(u[at].shape) * u[at] * u[at]
                twice += mesh.weights[at, None] * split.row_sums(squares)
        return twice

    by_row = np.concatenate([*on_threads(row_sums, list(slabs(*rho.shape)), threads)])
    return float(split.total(by_row).sum()) / (2 * split.all_points)
