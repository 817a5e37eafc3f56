"""The root finder and the interpolation that the mesh-free atmospheres share."""

import math
from collections.abc import Callable

import numpy as np

from radtool.matter.gas import Array


def root(increasing: Callable[[float], float], x: float, slope: float, tolerance: float) -> float:
    """Secant steps that keep to the bracket found so far. (SciPy takes too long to import.)

    `tolerance` bounds the last step, which leaves an error that is far smaller.
    """
    low, high = -math.inf, math.inf
    y, reach = increasing(x), 2.0
    for _ in range(200):
        low, high = (x, high) if y < 0 else (low, x)
        step = max(-reach, min(reach, -y / slope))
        if min(abs(step), high - low) < tolerance:
            return x + step if low <= x + step <= high else x
        following = x + step if low < x + step < high else (low + high) / 2
        y_following = increasing(following)
        slope = max((y_following - y) / (following - x), 1e-3)
        x, y, reach = following, y_following, min(1.5 * reach, (high - low) / 2)
    raise ArithmeticError("no convergence")


def hermite(x: Array, nodes: Array, values: Array, slopes: Array) -> Array:
    """Cubic interpolation between nodes that ascend, and may repeat."""
    right = np.clip(np.searchsorted(nodes, x), 1, len(nodes) - 1)
    left = right - 1
    width, change = nodes[right] - nodes[left], values[right] - values[left]
    s = (x - nodes[left]) / np.maximum(width, 1e-300)
    bulge = s * (1 - s) * width * ((1 - s) * slopes[left] - s * slopes[right])
    return values[left] + change * s**2 * (3 - 2 * s) + bulge
