"""How the cells of a stretched mesh grow: from the top down, or both ways from `domain.z_fine`."""

from functools import lru_cache

import numpy as np

from radtool.matter.gas import Array

_EVEN, _BEND = 0.4, 0.06  # the share of the cells that are alike, and over which that ends
_FINE, _FINE_BEND = 0.1, 0.04  # the same on either side of the finest cell
_UPWARD_GROWTH = 0.6  # over that downwards
LOWEST_FINE = 0.4  # of the box's height


def height_profile(
    stretch: float, share: Array, edge: float = 0.0, fine: float | None = None
) -> Array:
    """A cell's height over the shortest one's, with a `share` of the cells below it.

    Its logarithm is a smoothed ramp in `share`. The outermost cells' centres lie at `edge`
    and 1 - `edge`. `fine` is z_fine over the height of the box.
    """
    if fine is not None:
        return _two_ways(stretch, share, edge, _share_below(stretch, fine))
    ramp, tallest, least = (
        np.logaddexp(0, (1 - _EVEN - at) / _BEND) for at in (share, edge, 1 - edge)
    )
    return stretch ** ((ramp - least) / (tallest - least))


def _two_ways(stretch: float, share: Array, edge: float, middle: float) -> Array:
    ramp, tallest, least = (
        np.logaddexp(0, (middle - _FINE - at) / _FINE_BEND)
        + _UPWARD_GROWTH * np.logaddexp(0, (at - middle - _FINE) / _FINE_BEND)
        for at in (share, edge, middle)
    )
    return stretch ** ((ramp - least) / (tallest - least))


@lru_cache(maxsize=64)
def _share_below(stretch: float, fine: float) -> float:
    """That of the cells which lie below the finest, by bisection."""
    low, high, shares = 2 * _FINE, 1.0, (np.arange(1000) + 0.5) / 1000
    for _ in range(30):
        middle = (low + high) / 2
        heights = np.cumsum(_two_ways(stretch, shares, 0.0, middle))
        is_low = np.interp(middle, shares + 0.0005, heights) < fine * heights[-1]
        low, high = (middle, high) if is_low else (low, middle)
    return round(low, 6)
