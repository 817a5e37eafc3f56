"""Velocities between the faces, where a state holds them, and the centres, where users see them."""

from collections.abc import Mapping

import numpy as np

from radtool.solver.mesh import Array, Mesh
from radtool.solver.model import UX, UY, UZ


def on_all_faces(uz: Array) -> Array:
    """A state's uz on the nz + 1 faces. The lid has none, and its place holds the floor's."""
    faces = np.concatenate([uz[-1:], uz])
    faces[-1] = 0
    return faces


def centred_velocities(mesh: Mesh, state: Array) -> dict[str, Array]:
    """Over (z, y, x)."""
    cube = state.reshape(-1, mesh.nz, mesh.ny, mesh.nx)
    velocities = {"ux": mesh.along_x("mean", cube[UX], to=-1)}
    if mesh.ny > 1:
        velocities["uy"] = mesh.along_y("mean", cube[UY], to=-1)
    return velocities | {"uz": mesh.along_z("to_centres", on_all_faces(cube[UZ]))}


def stagger(mesh: Mesh, velocities: Mapping[str, Array], open_floor: bool, state: Array) -> None:
    """Write the centred velocities that are given into a state."""
    cube = state.reshape(-1, mesh.nz, mesh.ny, mesh.nx)
    given = {name: np.reshape(values, cube.shape[1:]) for name, values in velocities.items()}
    if mesh.nx > 1 and "ux" in given:
        cube[UX] = mesh.along_x("mean", given["ux"], to=1)
    if mesh.ny > 1 and "uy" in given:
        cube[UY] = mesh.along_y("mean", given["uy"], to=1)
    if "uz" in given:
        cube[UZ] = mesh.along_z("to_faces", given["uz"])[1:]
        if open_floor:
            cube[UZ, -1] = (3 * given["uz"][0] - given["uz"][1]) / 2
