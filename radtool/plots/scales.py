"""The choice of a colour scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from radtool.plots.style import DIVERGING, SEQUENTIAL

_LINEAR = ("s", "ionization")


class Scale(NamedTuple):
    """The ends of a colour scale, and whether it is logarithmic."""

    low: float
    high: float
    log: bool = False

    @property
    def palette(self) -> list[str]:
        """A map with white at zero for a scale that is centred on it."""
        return DIVERGING if self.low == -self.high else SEQUENTIAL


def spans_decades(values: np.ndarray, decades: float = 2.0) -> bool:
    """Whether values are positive and spread widely enough to want a logarithmic scale."""
    values = values[np.isfinite(values)]
    return bool(values.size and values.min() > 0 and values.max() / 10**decades >= values.min())


def colour_scale(frames: Sequence[xr.DataArray]) -> Scale:
    """One scale that suits all the given frames of a field, each a plane."""
    values = np.concatenate([_telling_values(frame).ravel() for frame in frames])
    values = values[np.isfinite(values)]
    if values.size == 0:
        return Scale(-1.0, 1.0)
    low, high = float(values.min()), float(values.max())
    if frames[0].name != "s" and low < 0 < high:
        # A few extreme points, such as those of the cooling layer, should not bleach the rest.
        high = float(np.quantile(np.abs(values), 0.998)) or max(-low, high)
        return Scale(-high, high)
    if high - low <= 1e-12 * abs(high):
        margin = 1e-3 * abs(high) or 1.0
        return Scale(low - margin, high + margin)
    return Scale(low, high, frames[0].name not in _LINEAR and spans_decades(values))


def _telling_values(frame: xr.DataArray) -> np.ndarray:
    if frame.name != "s" or "z" not in frame.dims:
        return frame.values
    # Entropy soars in the stable layer above its minimum, by far more than convection varies it.
    values = frame.variable.transpose("z", ...).values
    lowest, z = int(np.argmin(values.mean(axis=1))), frame["z"].values
    return values[: max(lowest + 1, np.count_nonzero(z < (z[0] + z[-1]) / 2))]
