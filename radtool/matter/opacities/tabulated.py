"""An opacity tabulated over log T and log R, where R = ρ/T₆³ and T₆ is in MK."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radtool.errors import InputError
from radtool.matter.constants import OPACITY_UNIT
from radtool.matter.gas import Array, broadcast
from radtool.matter.opacities.coverage import (
    depth_inside,
    filled_and_padded,
    full_cells,
    largest_rectangles,
)

_LN_10 = math.log(10)


@dataclass(frozen=True, init=False)
class OpacityTable:
    """A bicubic spline through the table. Tables of equal content are equal.

    `log_kappa` is given over (`log_T`, `log_R`), as log₁₀ of cm²/g with NaN for no value, and the
    axes may rise or fall. It is kept as `values`, on rising axes, since `log_kappa` is the method
    of every law.
    """

    description: str
    _content: tuple[bytes, bytes, bytes]

    def __init__(
        self, log_T: ArrayLike, log_R: ArrayLike, log_kappa: ArrayLike, description: str
    ) -> None:
        log_T, log_R, values = (np.asarray(a, float) for a in (log_T, log_R, log_kappa))
        if log_T.ndim != 1 or log_R.ndim != 1 or values.shape != (log_T.size, log_R.size):
            raise InputError(
                f"{description}: log_kappa has the shape {values.shape}. It must lie over log_T "
                f"{log_T.shape} and log_R {log_R.shape}."
            )
        values = values[np.ix_(np.argsort(log_T), np.argsort(log_R))]
        values = np.where(np.isfinite(values), values, np.nan)
        log_T, log_R = np.sort(log_T), np.sort(log_R)
        for name, axis in (("log T", log_T), ("log R", log_R)):
            if not (np.isfinite(axis).all() and (np.diff(axis) > 0).all()):
                raise InputError(f"{description}: each {name} must be finite and stand only once.")
        if not full_cells(values).any():
            raise InputError(
                f"{description}: there is nothing to interpolate. Give values in at least two "
                "neighbouring rows and columns."
            )
        object.__setattr__(self, "description", description)
        object.__setattr__(self, "_content", (log_T.tobytes(), log_R.tobytes(), values.tobytes()))

    def __repr__(self) -> str:
        return f"OpacityTable({self.description!r})"

    @property
    def log_T(self) -> Array:
        return np.frombuffer(self._content[0])

    @property
    def log_R(self) -> Array:
        return np.frombuffer(self._content[1])

    @property
    def values(self) -> Array:
        return np.frombuffer(self._content[2]).reshape(self.log_T.size, self.log_R.size)

    def log_kappa(self, rho: ArrayLike, T: ArrayLike) -> Array:
        pairs = zip(_coordinates(rho, T), self._spline.get_knots(), strict=True)
        log_T, log_R = (np.clip(place, knots[0], knots[-1]) for place, knots in pairs)
        return _LN_10 * self._spline.ev(log_T, log_R) - math.log(OPACITY_UNIT)

    def margin(self, rho: ArrayLike, T: ArrayLike) -> Array:
        return np.minimum(_LN_10 * depth_inside(self._rectangles, *_coordinates(rho, T)), 1.0)

    def describe(self) -> str:
        coldest, hottest, thinnest, densest = np.transpose(self._rectangles)
        gaps = ", with gaps" if len(self._rectangles) > 1 else ""
        return (
            f"{self.description}, from {10 ** coldest.min():.5g} to {10 ** hottest.max():.5g} K "
            f"and from log R = {thinnest.min():g} to {densest.max():g} (R = ρ/T₆³){gaps}."
        )

    @cached_property
    def _rectangles(self) -> list[tuple[float, ...]]:
        return largest_rectangles(self.log_T, self.log_R, self.values)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import RectBivariateSpline

        return RectBivariateSpline(*filled_and_padded(self.log_T, self.log_R, self.values))


def _coordinates(rho: ArrayLike, T: ArrayLike) -> tuple[Array, Array]:
    rho, T = broadcast(rho, T)
    log_T = np.log10(T)
    return log_T, np.log10(rho) - 3 * (log_T - 6)
