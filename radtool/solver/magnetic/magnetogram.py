"""The vertical field at τ = 1."""

import numpy as np

from radtool.fields import GAUSS_PER_UNIT
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.slabs import slabs
from radtool.solver.grid.state import State
from radtool.solver.physics.model import Model
from radtool.solver.physics.optical_depth import at_depths


def magnetogram(model: Model, state: State, absorption: Array) -> Array:
    """In gauss, for each column of the box; NaN where τ = 1 lies beyond its centres."""
    mesh, Bz = model.mesh, np.empty(state.points)
    for columns in slabs(state.points, mesh.nz):
        cell = absorption[:, columns] * mesh.heights[:, None]
        centred = mesh.along_z("to_centres", state["Bz"][:, columns])
        Bz[columns] = at_depths(model.parameters.geometric_share, np.ones(1), cell, centred)[0]
    return GAUSS_PER_UNIT * mesh.split.whole(Bz)
