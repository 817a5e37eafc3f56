"""What a run with gas.capture_shocks moves through the faces in z.

Such a run has jumps, across which products at the centres say little. So the vectors go back to
the faces, and the solver forms the fluxes there.
"""

from functools import lru_cache, partial

import numpy as np

from radtool.derived.blocks import BOX, Axes, Field, X, Y, is_lazy, meta
from radtool.derived.fields import Fields
from radtool.fields import FIELDS, fields_of
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.grid.state import own_levels
from radtool.solver.physics.fluxes import HALO, Piece, from_the_top
from radtool.solver.physics.model import Model

_ZIGZAG_COST = 1e-3  # a zigzag on the faces leaves no trace on the centres, and is taken as absent
_PROCESSES = 3  # advection, dissipation and the magnetic field


def fluxes_on_faces(fields: Fields) -> tuple[Field, Field, Field]:
    """The mean flux of enthalpy, of all energy by the dissipation, and Poynting's, over (..., z).

    Each leaves out what its mean mass flux carries at the level's mean enthalpy per mass.
    """
    fields.require_whole("zyx")
    axes, state = fields.axes, [fields.rho, fields.e]
    for field in fields_of(fields.case.ndim, magnetic=fields.is_magnetic)[len(state) :]:
        values = getattr(fields, field.name) / field.scale
        if field.place == "x" or (field.place == "y" and axes == BOX):
            axis = X if field.place == "x" else Y
            values = axes.along(axis, partial(_side_faces, fields.mesh), values)
        state.append(values)
    means = axes.mean(_tile_by_tile(fields.model, axes, state))
    enthalpy = axes.mean(fields.e + fields.p) / axes.mean(fields.rho)
    advected, dissipated, poynting = means[:, 1] - enthalpy * means[:, 0]
    return advected, dissipated, poynting


def _tile_by_tile(model: Model, axes: Axes, state: list[Field]) -> Field:
    """Applies `_fluxes` to whole columns, with a rim of their neighbours where they are chunked."""
    if not is_lazy(state[0]):
        return _fluxes(model, axes, *state)
    from dask.array import map_blocks, overlap

    narrow = [axis for axis in axes.level if state[0].shape[axis] < HALO]
    first = axes.joined(state[0], axes.z, *narrow)
    depth = {first.ndim + axis: HALO for axis in axes.level if first.numblocks[axis] > 1}
    tiles = [overlap.overlap(field.rechunk(first.chunks), depth, "periodic") for field in state]
    chunks = ((_PROCESSES,), (2,), *tiles[0].chunks)
    result = map_blocks(
        partial(_fluxes, model, axes),
        *tiles,
        new_axis=(0, 1),
        chunks=chunks,
        meta=meta(len(chunks)),
    )
    return overlap.trim_internal(result, {axis + 2: HALO for axis in depth}, "periodic")


def _fluxes(model: Model, axes: Axes, *state: Array) -> Array:
    """For each process, the fluxes of mass and energy. Only their means hold."""
    mesh, shape = model.mesh, state[0].shape
    result = np.zeros((_PROCESSES, 2, *shape))
    level = (1, *shape[axes.z + 1 :])[-2:]
    cube = np.zeros((len(state), mesh.nz + 1, *level))
    for frame in np.ndindex(shape[: axes.z]):
        for field, centred, out in zip(FIELDS, state, cube, strict=False):
            values = centred[frame]
            if field.place == "z":
                is_free = field.boundary != "zero"
                undo = _to_z_faces(mesh, is_free or model.parameters.open_bottom, is_free)
                values = np.tensordot(undo, values, 1)
            out[own_levels(field)] = values.reshape(-1, *level)
        piece = Piece(model, cube)
        found = piece.advected(knows_inflow=False), piece.dissipated()
        fluxes = [[from_the_top(lost) for lost in process] for process in found]
        result[:2, :, *frame] = np.reshape(fluxes, (2, 2, *shape[axes.z :]))
        if len(state) == len(FIELDS):
            result[2, 1, *frame] = from_the_top(piece.poynting()).reshape(shape[axes.z :])
    return result


@lru_cache(maxsize=4)
def _to_z_faces(mesh: Mesh, free_bottom: bool, free_top: bool) -> Array:
    """The matrix that undoes the interpolation to the centres, by least squares."""
    free, faces = slice(0 if free_bottom else 1, None if free_top else -1), np.eye(mesh.nz + 1)
    to_centres, zigzag = mesh.along_z("to_centres", faces), np.diff(faces, 4, axis=0) / 16
    result = np.zeros((mesh.nz + 1, mesh.nz))
    system = np.concatenate([to_centres, _ZIGZAG_COST * zigzag])[:, free]
    result[free] = np.linalg.pinv(system)[:, : mesh.nz]
    return result


def _side_faces(mesh: Mesh, u: Array) -> Array:
    """The same for a horizontal component, along the first axis."""
    response = np.fft.rfft(mesh.along("x", "mean", np.eye(1, len(u))[0], to=-1))
    inverse = response.conj() / (abs(response) ** 2 + 1e-12)
    lines = np.fft.rfft(np.moveaxis(u, 0, -1))
    return np.moveaxis(np.fft.irfft(lines * inverse, len(u)), -1, 0)
