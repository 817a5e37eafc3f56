"""Fields between the faces, where a state holds them, and the centres, where users see them."""

from collections.abc import Mapping

import numpy as np

from radtool.fields import STAGGERED, Field
from radtool.solver.grid.mesh import Array, Mesh, at_boundary
from radtool.solver.grid.slabs import slabs
from radtool.solver.grid.state import State


def to_centres(mesh: Mesh, field: Field, values: Array, out: Array) -> Array:
    """Fill `out`, of shape (nz, own points), in the solver's units."""
    if field.place == "z":
        for columns in slabs(values.shape[1], mesh.nz):
            out[:, columns] = mesh.along_z("to_centres", values[:, columns])
    else:
        mesh.along_own(field.place, "mean", values, -1, out)
    return out


def to_faces(mesh: Mesh, centred: Mapping[str, Array], open_bottom: bool, state: State) -> None:
    """Write the staggered fields that are given into a state. They come in their stored units."""
    for field in STAGGERED:
        if field.name not in centred or not (state.is_magnetic or field.place in mesh.coords):
            continue
        if field not in state.fields:
            continue
        values, out = np.reshape(centred[field.name], (mesh.nz, -1)), state[field.name]
        values = values if field.scale == 1 else values / field.scale
        if field.place != "z":
            mesh.along_own(field.place, "mean", values, 1, out)
            continue
        for columns in slabs(state.points, mesh.nz):
            out[:, columns] = mesh.along_z("to_faces", values[:, columns])
        if field.boundary != "zero":
            out[0], out[-1] = at_boundary(values), at_boundary(values[::-1])
        elif open_bottom:
            out[0] = (3 * values[0] - values[1]) / 2
