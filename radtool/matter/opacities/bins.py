"""Opacity bins: groups of wavelengths, each with a mean opacity and a share of the light."""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from radtool.matter.constants import ENERGY_UNIT
from radtool.matter.gas import Array, Gas, broadcast
from radtool.matter.opacities import OpacityLaw

MOST_BINS = 12
_DIGITS = 1000  # logarithms are kept as whole thousandths
_LEAST_SHARE = 1e-12
_MOST_BYTES = 50_000_000


@dataclass(frozen=True)
class Bins:
    """A table over ln T, and ln ρ or ln p. `packed` is all of it, as a case keeps it.

    Beyond the table the bins keep the values on its edge, but follow the gray mean in ρ and in hot
    gas.
    """

    packed: str = field(repr=False)
    gas: Gas  # gives the pressure, if the table goes by that

    @classmethod
    def of(
        cls, gas: Gas, axes: dict[str, Array], log_kappa: Array, shares: Array, **about: Any
    ) -> Self:
        """`log_kappa` lies over (bin, T, ρ or p), and `shares` over (bin, T)."""
        logs = {"log_kappa": log_kappa, "log_shares": np.log(np.maximum(shares, _LEAST_SHARE))}
        parts = {name: np.round(_DIGITS * v).astype(int).tolist() for name, v in logs.items()}
        parts |= {name: axis.round(9).tolist() for name, axis in axes.items()} | about
        return cls(packed(parts), gas)

    @cached_property
    def parts(self) -> dict[str, Any]:
        parts: dict[str, Any] = unpacked(self.packed)
        return parts

    def __len__(self) -> int:
        return len(self.parts["log_kappa"])

    def describe(self) -> str:
        return str(self.parts["description"])

    def shares(self, T: Array) -> Array:
        """Of the Planck function. Their sum is one."""
        shares = np.exp(self._share_spline(self._inside("log_T", np.log(T))))
        return shares / shares.sum(axis=0)

    def log_kappas(self, gray: OpacityLaw, rho: Array, T: Array) -> Iterator[Array]:
        """ln κ, bin by bin."""
        rho, T = broadcast(rho, T)
        warmed, beyond = np.maximum(T, math.exp(self.parts["log_T"][0])), 0.0
        if "log_rho" in self.parts:
            edge = (
                np.exp(self._inside(f"log_{n}", np.log(v))) for n, v in (("rho", rho), ("T", T))
            )
            beyond = gray.log_kappa(rho, warmed) - gray.log_kappa(*edge)  # type: ignore[assignment]
        return (each + beyond for each in self._tabulated(rho, T))

    def _tabulated(self, rho: Array, T: Array) -> Iterator[Array]:
        from scipy.interpolate import RectBivariateSpline

        name = "log_rho" if "log_rho" in self.parts else "log_p"
        other = np.log(rho) if name == "log_rho" else self._log_pressure(rho, T)
        places = self._inside("log_T", np.log(T)), self._inside(name, other)
        for table in np.array(self.parts["log_kappa"]) / _DIGITS:
            yield RectBivariateSpline(self.parts["log_T"], self.parts[name], table).ev(*places)

    def _log_pressure(self, rho: Array, T: Array) -> Array:
        return np.log(self.gas.state(rho, T).p)

    def _inside(self, axis: str, values: Array) -> Array:
        return np.clip(values, self.parts[axis][0], self.parts[axis][-1])

    @cached_property
    def _share_spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        logs = np.array(self.parts["log_shares"]) / _DIGITS
        return CubicSpline(self.parts["log_T"], logs, axis=1)


@dataclass(frozen=True)
class MeanOfBins:
    """The Rosseland mean of a table over T and p, as a gray law."""

    bins: Bins

    def log_kappa(self, rho: ArrayLike, T: ArrayLike) -> Array:
        rho, T = broadcast(rho, T)
        slopes = np.maximum(1.01**4 * self.bins.shares(1.01 * T) - self.bins.shares(T), 0)
        paths = sum(
            w * np.exp(-k) for w, k in zip(slopes, self.bins._tabulated(rho, T), strict=True)
        )
        return np.log(slopes.sum(axis=0) / paths)

    def margin(self, rho: ArrayLike, T: ArrayLike) -> Array:
        """Colder or thinner gas than the table's is transparent, and takes the edge's values."""
        rho, T = broadcast(rho, T)
        hottest, densest = (self.bins.parts[axis][-1] for axis in ("log_T", "log_p"))
        margin = np.minimum(hottest - np.log(T), densest - self.bins._log_pressure(rho, T))
        return np.minimum(margin, 1.0)

    def describe(self) -> str:
        hottest, densest = (math.exp(self.bins.parts[axis][-1]) for axis in ("log_T", "log_p"))
        reach = f"up to {hottest:.4g} K and {ENERGY_UNIT * densest:.3g} dyn/cm²"
        return f"{self.bins.describe()}, {reach}."


def packed(parts: Any) -> str:
    """As opacity.table_data, which holds a list for a gray table, and a mapping for bins."""
    return base64.b64encode(zlib.compress(json.dumps(parts).encode())).decode()


def unpacked(data: str) -> Any:
    return json.loads(zlib.decompressobj().decompress(base64.b64decode(data), _MOST_BYTES))
