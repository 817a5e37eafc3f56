"""Tells whether the mesh resolves a state, and what to change if not."""

import math
from collections.abc import Callable

import numpy as np

from radtool.solver.grid.mesh import Array
from radtool.solver.grid.slabs import slabs
from radtool.solver.grid.state import RHO, State
from radtool.solver.physics.model import Model

# A sine of four cells a wavelength has 1/8 of this measure, and a zigzag all of it.
ROUGH = 0.02
SMOOTH_MESH_NUMBER = 4.0  # at a lower mesh Reynolds and Péclet number, diffusion smooths all flows
_STEEP = 0.7  # scale heights a cell
WEAK_MACH = 1e-4
_SIXTH_DIFFERENCE = np.array([1, -6, 15, -20, 15, -6, 1]) / 64


@np.errstate(all="ignore")
def resolution_warning(model: Model, time: float, state: State) -> str | None:
    """Warns of structure on the scale of the mesh, which the flow makes or gravity demands."""
    steepness = _steepness(model, state)
    if steepness > _STEEP:
        return (
            f"At t = {time:.4g} ks the mesh does not resolve the stratification: a cell spans "
            f"{steepness:.2g} scale heights. Use {_finer(model, 2 * steepness / _STEEP, x=False)}"
            + (", or a lower domain.z_top." if model.case.rays else ".")
        )
    if model.case.gas.capture_shocks:
        return None
    if _largest(model, state.flow) < WEAK_MACH * model.case.sound_speed:
        return None
    return _rough_flow(model, time, state) or _rough_field(model, time, state)


def _rough_flow(model: Model, time: float, state: State) -> str | None:
    reynolds, peclet = _mesh_numbers(model, state)
    suspects = [_entropy_pattern(model, state)] if peclet > SMOOTH_MESH_NUMBER else []
    suspects += list(state.flow) if reynolds > SMOOTH_MESH_NUMBER else []
    rough = max((_roughness(model, values) for values in suspects), default=0.0)
    if rough < ROUGH:
        return None
    # The tail of a front's spectrum falls off about as the square of the cell size.
    return (
        f"At t = {time:.4g} ks the mesh does not resolve the flow: {rough:.0%} of it is on the "
        f"scale of a cell, at a mesh Reynolds number of {reynolds:.3g} and a mesh Péclet number "
        f"of {peclet:.3g}. Use {_finer(model, max(2.0, math.sqrt(rough / ROUGH)))}."
    )


def _rough_field(model: Model, time: float, state: State) -> str | None:
    strengths = {field.name: _largest(model, values) for field, values in state.magnetic().items()}
    if not any(strengths.values()):
        return None
    parts = [_roughness(model, state[name]) * each for name, each in strengths.items()]
    if (rough := max(parts) / max(strengths.values())) < ROUGH:
        return None
    return (
        f"At t = {time:.4g} ks the mesh does not resolve the magnetic field: {rough:.0%} of it is "
        f"on the scale of a cell. Use {_finer(model, max(2.0, math.sqrt(rough / ROUGH)))}, raise "
        f"magnetic.resistivity = {model.case.magnetic.resistivity:g}, or set "
        "gas.capture_shocks = true."
    )


def blow_up_message(model: Model, time: float, good: State, bad: State, cause: str = "") -> str:
    """When and where a run failed and what to change, from its last good and failed states."""
    case, mesh = model.case, model.mesh
    with np.errstate(all="ignore"):
        worst_point = _worst_point(model, good, bad)
        reynolds, peclet = _mesh_numbers(model, good)
    worst = zip(mesh.coords.items(), np.unravel_index(worst_point, mesh.shape), strict=True)
    place = ", ".join(f"{name} = {values[index]:.4g} Mm" for (name, values), index in worst)
    if case.time.dt:
        advice = f"Lower time.dt = {case.time.dt:g}, or unset it so that the step adapts."
    elif cause:
        advice = cause
    elif good.is_magnetic and not case.gas.capture_shocks:
        advice = (
            f"Use {_finer(model, 2.0)}, raise magnetic.resistivity = {case.magnetic.resistivity:g} "
            f"and gas.viscosity = {case.gas.viscosity:g}, or set gas.capture_shocks = true."
        )
    elif not case.gas.viscosity and case.gas.capture_shocks:
        advice = f"Use {_finer(model, 2.0)}."
    else:
        advice = (
            f"The mesh Reynolds number was {reynolds:.3g} and the mesh Péclet number {peclet:.3g}. "
            f"Use {_finer(model, 2.0)}, or raise gas.viscosity = {case.gas.viscosity:g}"
            + ("." if case.gas.capture_shocks else ", or set gas.capture_shocks = true.")
        )
    return (
        f"The run blew up at t = {time:.6g} ks, near {place}: density or temperature ran away. "
        + advice
    )


def _steepness(model: Model, state: State) -> float:
    """The most scale heights that a cell spans."""
    split = model.mesh.split
    if model.case.gas.capture_shocks:
        # Jumps are expected then, and the flow's finest scales are dissipated on purpose.
        weight = model.case.gas.gravity * split.level_means(state["rho"]) * model.mesh.heights
        p = split.total(_by_level(state, lambda gas: split.row_sums(model.medium.state(*gas).p)))
        return float((weight / p).max()) * split.all_points
    pieces = (state.gas[:, :, columns] for columns in slabs(state.points, model.mesh.nz))
    logs = (np.log([gas[RHO], model.medium.state(*gas).T]) for gas in pieces)
    return float(split.greatest(max(abs(np.diff(values, axis=1)).max() for values in logs)))


def _entropy_pattern(model: Model, state: State) -> Array:
    pattern = np.empty((_opaque_rows(model, state), state.points))
    for levels in slabs(*pattern.shape):
        pattern[levels] = model.temperature_and_entropy(*state.gas[:, levels])[1]
    if pattern.size:
        pattern -= model.mesh.split.level_means(pattern)[:, None]
    return pattern


def _worst_point(model: Model, good: State, bad: State) -> int:
    """Where the gas changed most or, if the failed state is lost, where it was roughest."""
    is_finite = all(math.isfinite(_largest(model, values)) for values in (bad.gas, bad.flow))
    nz, points, split = good.nz, good.points, model.mesh.split
    trouble = np.empty((nz, points))

    def sideways(_: slice, *gas: Array) -> list[Array]:
        logs = _as_cube(model, np.log(gas))
        return [_zigzag(logs, 2).max(axis=0) + _zigzag(logs, 3).max(axis=0)]

    if is_finite:
        for levels in slabs(nz, points):
            change = np.maximum(bad.gas[:, levels] / good.gas[:, levels], 1e-300)
            trouble[levels] = np.abs(np.log(change)).max(axis=0)
    else:
        split.transform(sideways, *good.gas, into=[trouble])
        for columns in slabs(points, nz):
            trouble[:, columns] += _zigzag(np.log(good.gas[:, :, columns]), 1).max(axis=0)
    level, point = divmod(int(trouble.argmax()), points)
    own = -trouble[level, point], level * split.all_points + split.place.start + point
    return min(split.team.gather(own))[1]


def _by_level(state: State, measure: Callable[[Array], Array]) -> Array:
    return np.concatenate(
        [measure(state.gas[:, levels]) for levels in slabs(state.nz, state.points)]
    )


def _largest(model: Model, values: Array) -> float:
    """The largest magnitude on any rank, without a copy."""
    own = np.maximum(values.max(initial=0.0), -values.min(initial=0.0))
    return float(model.mesh.split.greatest(own))


def _opaque_rows(model: Model, state: State) -> int:
    """The rows below τ = 1. Above, heat does not diffuse, and no mesh resolves a front."""
    if not model.case.rays:
        return model.mesh.nz
    alpha = _by_level(state, lambda gas: model.medium.state(*gas).alpha.min(axis=1))
    cells = -model.mesh.split.greatest(-alpha) * model.mesh.heights
    return int(np.count_nonzero(np.cumsum(cells[::-1]) > 1))


def _mesh_numbers(model: Model, state: State) -> tuple[float, float]:
    """The largest speed times cell size over the viscosity, and over the radiative diffusivity."""
    numbers = [_slab_numbers(model, state, levels) for levels in slabs(state.nz, state.points)]
    reynolds, peclet = model.mesh.split.greatest(np.max(numbers, axis=0)).tolist()
    return reynolds, peclet


def _slab_numbers(model: Model, state: State, levels: slice) -> tuple[float, float]:
    case, mesh, gas = model.case, model.mesh, state.gas[:, levels]
    widths = {
        "x": mesh.dx * (mesh.nx > 1),
        "y": mesh.dy * (mesh.ny > 1),
        "z": mesh.heights[levels, None],
    }
    velocities = zip(state.velocities(), state.flow[:, levels], strict=True)
    transport = np.max([abs(u) * widths[field.place] for field, u in velocities], axis=0)
    if case.rays:
        T, _, alpha = model.medium.state(*gas)
        conductivity = 16 / 3 * case.radiation.sigma_sb * T**3 / alpha
    else:
        conductivity = np.array(case.conductivity)
    viscosity = model.viscosity(gas[RHO])
    reynolds = (transport / viscosity).max() if case.gas.viscosity else math.inf
    cp = model.medium.response(*gas).cp
    return float(reynolds), float((transport * cp * gas[RHO] / conductivity).max())


def _as_cube(model: Model, values: Array) -> Array:
    return values.reshape(*values.shape[:-1], model.mesh.ny, model.mesh.nx)


def _zigzag(values: Array, axis: int) -> Array:
    """The sixth difference, scaled to a zigzag's amplitude; zero within three cells of an edge."""
    result = np.zeros_like(values)
    if values.shape[axis] > 6:
        np.moveaxis(result, axis, 0)[3:-3] = np.moveaxis(np.diff(values, 6, axis) / 64, axis, 0)
    return np.abs(result)


def column_roughness(values: Array, strength: float) -> float:
    """`_roughness` of one column whose largest magnitude is known, in a few microseconds."""
    return float(np.abs(np.correlate(values, _SIXTH_DIFFERENCE)).max()) / strength


def _roughness(model: Model, values: Array) -> float:
    if not (strength := _largest(model, values)):
        return 0.0

    def sideways(_: slice, levels: Array) -> float:
        return max(_zigzag(_as_cube(model, levels), axis).max() for axis in (1, 2))

    split = model.mesh.split
    upright = (_zigzag(values[:, columns], 0).max() for columns in slabs(*values.shape[::-1]))
    return float(max(split.greatest(max(upright)), *split.measure(sideways, values))) / strength


def _finer(model: Model, factor: float, x: bool = True) -> str:
    factor, mesh = 2 ** math.ceil(math.log2(factor)), model.mesh
    sizes = {"nx": mesh.nx, "ny": mesh.ny}.items()
    sideways = "".join(f"domain.{key} = {n * factor} and " for key, n in sizes if x and n > 1)
    return f"{sideways}domain.nz = {mesh.nz * factor}"
