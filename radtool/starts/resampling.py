"""Values along one axis on other points: of high order where smooth, and not ringing at jumps."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from radtool.solver.grid.mesh import Array
from radtool.solver.grid.slabs import slabs

SAME_POINT = 1e-3  # of a cell, which allows for coordinates in single precision
# The sixth difference over 64, against the largest step. A jump has 0.16, and a sine of eight
# points a wavelength 0.004.
_ROUGH = 0.01
_BEND = 4.0  # how much more than its neighbours a curve may bend between two points
_HALO = 3


def same_points(old: Array, new: Array) -> bool:
    return old.size == new.size and bool((abs(old - new) <= SAME_POINT * np.gradient(new)).all())


def bounded(values: Array, old: Array, new: Array, jumps: bool) -> Array:
    """Along a first axis that is not periodic, by a quintic spline. See `is_rough` for `jumps`."""
    degree = 5 if len(old) > 5 else 1
    columns = values.reshape(len(old), -1)
    result = np.empty((len(new), columns.shape[1]))
    for part in slabs(columns.shape[1], len(old)):
        smooth = np.asarray(make_interp_spline(old, columns[:, part], k=degree)(new))
        result[:, part] = _limited(smooth, columns[:, part], old, new) if jumps else smooth
    return result.reshape(len(new), *values.shape[1:])


def periodic(values: Array, old: Array, points: int, copies: int, jumps: bool) -> Array:
    """Along the first axis, onto even points from 0 that span `copies` periods.

    `old` is in periods.
    """
    count = len(old)
    if (first := first_point(old, points, copies)) is not None:
        return values[(np.arange(points) - first) % count]
    new = old[0] + (np.arange(points) * copies / points - old[0]) % 1
    periods, index = np.divmod(np.arange(-_HALO, count + _HALO + 1), count)
    if same_points(old, old[0] + np.arange(count) / count):
        result = _fourier(values, old[0], points, copies)
    else:
        closed = np.concatenate([values, values[:1]])
        spline = make_interp_spline(np.append(old, old[0] + 1), closed, k=3, bc_type="periodic")
        result = np.asarray(spline(new))
    return _limited(result, values[index], old[index] + periods, new) if jumps else result


def first_point(old: Array, points: int, copies: int) -> int | None:
    """The index of the first old point among the new ones, if all of those are old ones."""
    first, count = round(old[0] * len(old)), len(old)
    coincide = points == copies * count and same_points(old, (first + np.arange(count)) / count)
    return first if coincide else None


def _fourier(values: Array, origin: float, points: int, copies: int) -> Array:
    """The Nyquist mode of the coarser mesh has no phase, and is dropped."""
    modes = np.arange(min((len(values) - 1) // 2, (points - 1) // 2 // copies) + 1)
    waves = np.fft.rfft(values, axis=0, norm="forward")[: modes.size]
    spectrum = np.zeros((points // 2 + 1, *values.shape[1:]), complex)
    spectrum[modes * copies] = waves * _column(np.exp(-2j * np.pi * modes * origin), values)
    return np.fft.irfft(spectrum, points, axis=0, norm="forward")


def roughness(values: Array, is_periodic: bool) -> tuple[float, float]:
    """The largest step along the first axis, and the largest sixth difference."""
    if is_periodic:
        values = values.take(range(-_HALO, len(values) + _HALO + 1), axis=0, mode="wrap")
    if len(values) <= 6:
        return 0.0, float(len(values) > 2)
    step, sixth = (float(abs(np.diff(values, n, axis=0)).max()) for n in (1, 6))
    return step, sixth


def is_rough(parts: ArrayLike) -> bool:
    """Whether a field has jumps, from the `roughness` of each of its parts."""
    step, sixth = np.max(parts, axis=0)
    return bool(sixth / 64 > _ROUGH * step)


def _limited(result: Array, values: Array, old: Array, new: Array) -> Array:
    """Keep an interpolant as straight as the data are on the smoother side of each point.

    Between x₀ and x₁ a curve leaves its chord by f″(x − x₀)(x − x₁)/2, the remainder of linear
    interpolation. That is allowed for `_BEND` times the f″ of the smoother side.
    """
    widths = _column(np.diff(old), values)
    slopes = np.diff(values, axis=0) / widths
    bends = np.diff(slopes, axis=0) / (widths[1:] + widths[:-1])  # half the second derivative
    left = np.clip(np.searchsorted(old, new) - 1, 0, len(old) - 2)

    def bend(offset: int) -> Array:
        return bends[np.clip(left + offset - 1, 0, len(bends) - 1)]

    past, short = (_column(new - old[index], values) for index in (left, left + 1))
    line, reach = values[left] + slopes[left] * past, _BEND * abs(past * short)
    room = reach * np.minimum(
        np.maximum(abs(bend(-1)), abs(bend(0))), np.maximum(abs(bend(1)), abs(bend(2)))
    )
    np.clip(result, line - room, line + room, out=result)
    # Only a rounded crest or trough, where the slope changes sign, passes both its neighbours.
    turns = slopes[np.maximum(left - 1, 0)] * slopes[np.minimum(left + 1, len(slopes) - 1)] < 0
    room = reach * np.minimum(abs(bend(0)), abs(bend(1))) * turns
    below, above = (values[np.clip(np.searchsorted(old, new) - n, 0, len(old) - 1)] for n in (1, 0))
    low = np.minimum(np.minimum(below, above), line)
    high = np.maximum(np.maximum(below, above), line)
    return np.clip(result, low - room, high + room, out=result)


def _column(along: Array, values: Array) -> Array:
    return along.reshape(-1, *[1] * (values.ndim - 1))
