"""The horizontal means of the upward energy fluxes, from the solver's own kernels.

A process that changes the energy of the cells by dE/dt has the flux F(z) = F(top) + ∫ dE/dt dz from
z to the top, since what it moves sideways cancels in the mean. So each flux follows from the rates
of its process, and none is written a second time. The result is the mean of a cell's two faces.
"""

from itertools import product
from typing import Any

import numpy as np

from radtool.fields import Field
from radtool.solver.grid.mesh import Array, Mesh, at_boundary
from radtool.solver.grid.slabs import on_threads, slabs
from radtool.solver.grid.split import HALO
from radtool.solver.grid.staggering import to_centres
from radtool.solver.grid.state import State
from radtool.solver.physics.equations import Equations
from radtool.solver.physics.model import Model
from radtool.solver.physics.transfer import conducted_flux

_NARROWEST, _MOST_ROWS = 4 * HALO, 64  # of a tile, whose halo should cost less than itself
_INSTANT = 1e-6  # of the time in which sound crosses a cell
_GAS_ALONE: dict[str, Any] = {"has_rays": False, "conducts": False}
_INVISCID: dict[str, Any] = {"viscous": False, "kinematic": 0.0, "dynamic": 0.0}


def flux_names(magnetic: bool) -> tuple[str, ...]:
    parts = ["radiative", "enthalpy", "kinetic", "viscous", *["poynting"] * magnetic, "total"]
    return tuple(f"flux_{name}" for name in parts)


def mean_fluxes(equations: Equations, state: State, scratch: State) -> dict[str, Array]:
    """Those of a run's state, with the names and the meanings of `ds.rad.fluxes()`."""
    model, mesh, split = equations.model, equations.model.mesh, equations.split
    cube = state.array.reshape(*state.array.shape[:2], -1, mesh.nx)

    def row_sums(tile: tuple[slice, slice]) -> Array:
        rows, columns = tile
        y_halo = HALO * (rows.stop - rows.start < mesh.ny)
        x_halo = HALO * (columns.stop - columns.start < mesh.nx)
        y = (split.halo + np.arange(rows.start - y_halo, rows.stop + y_halo)) % cube.shape[2]
        x = np.arange(columns.start - x_halo, columns.stop + x_halo) % mesh.nx
        piece = Piece(model, np.ascontiguousarray(cube[:, :, y[:, None], x], float))
        found = [*piece.other_terms(), *piece.advected(), *piece.dissipated(), piece.viscous()]
        if state.is_magnetic:
            found.append(piece.poynting())
        inside = np.s_[:, y_halo : y.size - y_halo, x_halo : x.size - x_halo]
        return np.array([values[inside].sum(axis=2) for values in found])

    # In tiles, so that the temporary arrays stay small beside the state.
    rows = [slice(y, min(y + _MOST_ROWS, split.rows)) for y in range(0, split.rows, _MOST_ROWS)]
    tiles = list(product(rows, slabs(mesh.nx, mesh.ny * mesh.nz, _NARROWEST)))
    sums = np.zeros((8 + state.is_magnetic, mesh.nz, split.rows))
    for tile, found in zip(tiles, on_threads(row_sums, tiles, equations.threads), strict=True):
        sums[..., tile[0]] += found
    kinetic, enthalpy, radiative, *losses = split.total(sums) / split.all_points
    mass, energy, diffused_mass, diffused, viscous, *poynting = map(from_the_top, losses)
    if model.parameters.has_rays:
        top = equations.boundary_fluxes(state, scratch).flux_top.mean()
        heating = split.level_means(equations.work.heating)
        radiative = top + from_the_top(-mesh.heights * heating)
    # A mean mass flux moves no energy for good, but is large while a box heaves.
    per_mass = enthalpy / split.level_means(state["rho"])
    viscous += diffused - per_mass * diffused_mass
    parts = [radiative, energy - per_mass * mass, kinetic, viscous, *poynting]
    return dict(zip(flux_names(state.is_magnetic), [*parts, np.sum(parts, axis=0)], strict=True))


class Piece:
    """Whole columns of a state, as (fields, nz + 1, ny, nx), taken to be periodic.

    A process gives what each cell loses, per area, and `from_the_top` makes a flux of that. All has
    the shape (nz, ny, nx), but only its mean holds, and only `HALO` cells from a cut.
    """

    def __init__(self, model: Model, cube: Array) -> None:
        self._model, self._level = model, cube.shape[2:]
        self._state = State(cube.reshape(*cube.shape[:2], -1))
        self._ideal = self._equations(**_INVISCID)
        self._ideal_rates = self._ideal.new_state()
        self._faces = self._ideal.face_fluxes(self._state, self._ideal_rates)
        self._matter = model.medium.state(*self._state.gas)

    def advected(self, knows_inflow: bool = True) -> list[Array]:
        """The loss of mass, and of internal energy with the work of the pressure."""
        mesh, w, p = self._model.mesh, self._state["uz"], self._matter.p
        if not knows_inflow:  # the gas above the bottom stands in for it
            for flux, values in zip(self._faces, self._state.gas, strict=True):
                flux[0] = w[0] * at_boundary(values)
        mass, energy = (mesh.along_z("divergence", flux) for flux in self._faces)
        # The pressure works on the gas in a cell, and on the flow through its two faces.
        pushed = mesh.face_weights[:, None] * w * mesh.along_z("gradient", p)
        weights = mesh.weights[:, None]
        energy = weights * (energy + p * mesh.along_z("divergence", w)) + _midway(pushed)
        return [self._shaped(lost) for lost in (weights * mass, energy)]

    def dissipated(self) -> list[Array]:
        """That of mass and energy, from what the shock diffusion changes in an instant."""
        model, after = self._model, self._ideal.new_state()
        if not model.parameters.capture_shocks:
            return [self._shaped(after["e"])] * 2
        dt = _INSTANT * model.mesh.dz / model.case.sound_speed
        arrays = self._state.array, self._matter.p, self._ideal.work.alfven_pressure, after.array
        self._ideal.kernels.dissipated(*self._ideal.packed, dt, *(a.T for a in arrays))
        return self._losses_of(State((after.array - self._state.array) / dt))

    def viscous(self) -> Array:
        """The loss of energy by the viscous stress."""
        if not self._model.parameters.viscous:
            return self._shaped(np.zeros(self._state["e"].shape))
        rates = self._ideal.new_state()
        self._equations().rates(self._state, rates)
        rates.array -= self._ideal_rates.array
        return self._losses_of(rates)[1]

    def poynting(self) -> Array:
        """The loss of energy by the field and its diffusion, with no Alfvén limit."""
        mesh, state = self._model.mesh, self._state
        rates, without = self._ideal.new_state(), self._ideal.new_state()
        self._equations(open_bottom=False, per_alfven_limit=0.0).rates(state, rates)
        self._equations(open_bottom=False, magnetic=False).rates(state, without)
        rates.array -= without.array
        gained = mesh.weights[:, None] * (state["Bx"] * rates["Bx"] + state["By"] * rates["By"])
        on_faces = mesh.face_weights[:, None] * state["Bz"] * rates["Bz"]
        on_faces[[0, -1]] *= 2  # a boundary's face has one cell
        return self._losses_of(rates)[1] + self._shaped(-gained - _midway(on_faces))

    def _equations(self, **changes: Any) -> Equations:
        magnetic = self._state.is_magnetic
        return Equations(self._model, 1, self._level, has_field=magnetic, **_GAS_ALONE, **changes)

    def other_terms(self) -> list[Array]:
        """The flux of kinetic energy, the enthalpy per volume, and any conducted flux."""
        model, state = self._model, self._state
        mesh, (rho, e) = model.mesh.part(*self._level), state.gas
        u = {
            f.name: to_centres(mesh, f, v, np.empty(e.shape)) for f, v in state.velocities().items()
        }
        kinetic = rho * u["uz"] * sum(each**2 for each in u.values()) / 2
        conducted = np.zeros(e.shape)
        if model.parameters.conducts:
            conducted = mesh.along_z("to_centres", conducted_flux(model, self._matter.T))
        return [self._shaped(values) for values in (kinetic, e + self._matter.p, conducted)]

    def _losses_of(self, rates: State) -> list[Array]:
        """Of mass and of energy, for a process that moves nothing through the top."""
        mesh, state = self._model.mesh, self._state
        mass, energy = mesh.weights[:, None] * rates.gas
        for field in state.velocities():
            energy += _kinetic_gain(mesh, self._level, field, state, rates)
        return [self._shaped(-gained) for gained in (mass, energy)]

    def _shaped(self, values: Array) -> Array:
        return values.reshape(-1, *self._level)


def _kinetic_gain(
    mesh: Mesh, level: tuple[int, ...], field: Field, state: State, rates: State
) -> Array:
    """d(ρu²/2)/dt of one component, per area. A face in z gives half to each of its cells."""
    u, change, axis = state[field.name], rates[field.name], field.place
    if axis == "z":
        rho, gain = (np.pad(_midway(of["rho"]), [(1, 1), (0, 0)]) for of in (state, rates))
        return _midway(mesh.face_weights[:, None] * u * (rho * change + gain * u / 2))
    cubes = (of["rho"].reshape(-1, *level) for of in (state, rates))
    rho, gain = ((c + np.roll(c, -1, "zyx".index(axis))).reshape(u.shape) / 2 for c in cubes)
    return mesh.weights[:, None] * u * (rho * change + gain * u / 2)


def from_the_top(lost: Array) -> Array:
    """The upward flux at the centres, given what each cell loses, if none crosses the top."""
    return lost / 2 - np.cumsum(lost[::-1], axis=0)[::-1]


def _midway(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
