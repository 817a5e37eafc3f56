"""Where the limit on the Alfvén speed weakens the Lorentz force."""

import numpy as np

from radtool.kernels import kernels
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.slabs import slabs
from radtool.solver.grid.state import State
from radtool.solver.physics.model import Model

_ACTING = 0.99  # the limit counts as acting where it leaves less of the force


def lorentz_share(model: Model, alfven_speed_squared: Array) -> Array:
    """What it leaves of the force, and of the Ohmic heat."""
    squares = np.asarray(alfven_speed_squared, float)
    if not squares.size:
        return squares
    shares = kernels().lorentz_share(squares.ravel(), model.parameters.per_alfven_limit)
    return shares.reshape(squares.shape)


def limited_shares(model: Model, state: State) -> Array:
    """The share of each level's cells in which it acts."""
    counts = np.empty(state.nz)
    for levels in slabs(state.nz, state.points):
        square = sum(B[-state.nz :][levels] ** 2 for B in state.magnetic().values())
        acts = lorentz_share(model, square / state["rho"][levels]) < _ACTING
        counts[levels] = np.count_nonzero(acts, axis=1)
    return np.sum(model.mesh.team.gather(counts), axis=0) / model.mesh.split.all_points
