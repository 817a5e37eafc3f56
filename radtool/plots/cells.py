"""Cells of any size as the even pixels of an image."""

import numpy as np
import xarray as xr

_AXES = ("time", "z", "y", "x")  # of two, the earlier one points up
_PIXELS_PER_CELL = 2
_MOST_PIXELS = 1024


def plane(data: xr.DataArray | xr.Dataset) -> tuple[str, str]:
    """The dimensions that point up and across."""
    up, across = (axis for axis in _AXES if axis in data.dims)
    return up, across


def edges(points: np.ndarray) -> np.ndarray:
    """The edges of the cells around the points."""
    if points.size == 1:
        return points + np.array([-0.5, 0.5])
    inner = (points[1:] + points[:-1]) / 2
    first = 2 * points[0] - inner[0]
    first *= abs(first) > 0.1 * abs(inner[0] - first)  # a floor at zero, but for the extrapolation
    return np.r_[first, inner, 2 * points[-1] - inner[-1]]


def extent(data: xr.DataArray | xr.Dataset) -> tuple[float, float, float, float]:
    """Left, bottom, right and top edge of the cells."""
    up, across = (edges(data[axis].values) for axis in plane(data))
    return float(across[0]), float(up[0]), float(across[-1]), float(up[-1])


def pixels(data: xr.DataArray) -> np.ndarray:
    """The image of a field, bottom row first. A pixel has the value of the cell that it lies in.

    A mesh of quadrilaterals would need no such step, but takes a browser seconds to draw.
    """
    rows, columns = (_cell_of_pixel(data[axis].values) for axis in plane(data))
    return data.variable.transpose(*plane(data)).values[rows][:, columns]


def _cell_of_pixel(points: np.ndarray) -> np.ndarray | slice:
    bounds = edges(points)
    least, even = np.abs(np.diff(bounds)).min(), np.linspace(bounds[0], bounds[-1], bounds.size)
    if np.abs(bounds - even).max() <= 0.01 * least:
        return slice(None)
    wanted = _PIXELS_PER_CELL * abs(bounds[-1] - bounds[0]) / least
    count = int(min(np.ceil(wanted), max(_MOST_PIXELS, _PIXELS_PER_CELL * points.size)))
    shares = (bounds - bounds[0]) / (bounds[-1] - bounds[0])
    return np.searchsorted(shares, (np.arange(count) + 0.5) / count) - 1
