"""The optical depth down columns, whose first axis is z. `geometric` is that of `links`."""

import numpy as np

from radtool.solver.grid.mesh import Array
from radtool.solver.physics.model import LOGARITHMIC
from radtool.solver.physics.transfer import links, padded, wall_link


def depths(cell: Array, geometric: float) -> Array:
    """The optical depth of the bottom, the centres and the top."""
    link = links(cell, wall_link(cell), wall_link(cell[::-1]), min(geometric, LOGARITHMIC))
    return np.concatenate([np.cumsum(link[::-1], axis=0)[::-1], np.zeros_like(link[:1])])


def at_depths(geometric: float, levels: Array, cell: Array, values: Array) -> Array:
    """Where τ = each level, linearly in ln τ. NaN beyond the outermost centres."""
    tau, known = depths(cell, geometric), padded(np.nan, values, np.nan)
    result = []
    for level in levels:
        row, share = crossing(tau, level)
        below, above = (np.take_along_axis(known, index, axis=0) for index in (row, row + 1))
        result.append(below + share * (above - below))
    return np.concatenate(result)


def crossing(tau: Array, level: float) -> tuple[np.ndarray, Array]:
    """The last point at least as deep as `level`, and the share of the way on to the next."""
    # Below a gap in the data τ is NaN. Those points count as deep, so the crossing is found or NaN.
    count = (~(tau < level)).sum(axis=0, keepdims=True)
    row = np.clip(count - 1, 0, len(tau) - 2)
    below, above = (np.take_along_axis(tau, index, axis=0) for index in (row, row + 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        # τ falls exponentially from cell to cell, and linearly to zero at the top.
        share = np.where(
            above > 0, np.log(below / level) / np.log(below / above), 1 - level / below
        )
    return row, np.where(count > 0, share, np.nan)
