"""Where a table with ragged edges has values, and smooth filler where it has none."""

import numpy as np
from numpy.typing import NDArray

from radtool.matter.gas import Array

# The part of the last slope that the filler keeps at each node beyond the axes. It goes straight
# on, so that a spline through it is undisturbed inside the data, and only then levels off.
_SLOPE_KEPT = np.array([1, 1, 1, 1, 0.5, 0])
_PADDING = len(_SLOPE_KEPT)


def full_cells(values: Array) -> NDArray[np.bool_]:
    """The cells that have a value at all four corners."""
    known = ~np.isnan(values)
    return known[1:, 1:] & known[1:, :-1] & known[:-1, 1:] & known[:-1, :-1]


def largest_rectangles(x: Array, y: Array, values: Array) -> list[tuple[float, ...]]:
    """(x_low, x_high, y_low, y_high) of each block of full cells that cannot grow."""
    cells = np.pad(full_cells(values), 1)
    starts = np.flatnonzero((cells[:, 1:] & ~cells[:, :-1]).any(axis=0)) + 1
    stops = np.flatnonzero((cells[:, :-1] & ~cells[:, 1:]).any(axis=0)) + 1
    found: list[tuple[float, ...]] = []
    for left in starts:
        for right in stops[stops > left]:
            spanning = cells[:, left:right].all(axis=1)
            for low, high in (np.flatnonzero(np.diff(spanning)) + 1).reshape(-1, 2):
                if not cells[low:high, [left - 1, right]].all(axis=0).any():
                    found.append((x[low - 1], x[high - 1], y[left - 1], y[right - 1]))
    return found


def depth_inside(rectangles: list[tuple[float, ...]], x: Array, y: Array) -> Array:
    """The signed distance to the edge of the rectangles' union, in the maximum norm."""
    depth = np.full(x.shape, -np.inf)
    for x_low, x_high, y_low, y_high in rectangles:
        along_x, along_y = np.minimum(x - x_low, x_high - x), np.minimum(y - y_low, y_high - y)
        depth = np.maximum(depth, np.minimum(along_x, along_y))
    return depth


def filled_and_padded(x: Array, y: Array, values: Array) -> tuple[Array, Array, Array]:
    """The table with no NaN left, and with more nodes on every side."""
    x, y = _padded(x), _padded(y)
    values = np.pad(values, _PADDING, constant_values=np.nan)
    for row in values:
        _fill(y, row)
    for column in values.T:
        _fill(x, column)
    return x, y, values


def _padded(axis: Array) -> Array:
    out = np.arange(1, _PADDING + 1)
    below, above = axis[0] - (axis[1] - axis[0]) * out, axis[-1] + (axis[-1] - axis[-2]) * out
    return np.concatenate([below[::-1], axis, above])


def _fill(axis: Array, line: Array) -> None:
    known = np.flatnonzero(~np.isnan(line))
    if known.size < 2:
        return
    line[:] = np.interp(axis, axis[known], line[known])
    for edge, inner, outward in ((known[0], known[1], -1), (known[-1], known[-2], 1)):
        slope = (line[edge] - line[inner]) / (axis[edge] - axis[inner])
        steps = np.diff(axis[edge::outward])
        kept = np.pad(_SLOPE_KEPT, (steps.size - _PADDING, 0), constant_values=1)
        line[edge + outward :: outward] += slope * np.cumsum(kept * steps)
