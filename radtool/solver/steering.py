"""Steers the temperature of a star's inflow until the star has the wanted T_eff."""

import math

import numpy as np

from radtool.case.star import scales_of, start_envelope
from radtool.solver.mesh import Array
from radtool.solver.model import Model
from radtool.solver.star_start import floor_depth

# In crossing times of the surface's scale height.
_BEGIN, _RELAXED = 40.0, 300.0
_LAG = 50.0
_MOST_CHANGE = 0.25


class Steering:
    """T_eff answers late and wanders, so a feedback on its error would swing or chase noise.

    Instead each step gives an estimate of the right inflow: that which has reached the surface by
    now, corrected for the error in T_eff. The inflow is set to the running mean of those,
    which moves ever less, and so comes to rest of itself.
    """

    def __init__(self, model: Model) -> None:
        self._model, case = model, model.case
        self._unit = scales_of(start_envelope(case)).time
        self._leverage = _leverage(model)
        self._wanted = case.radiation.sigma_sb * float(case.star.T_eff or 0) ** 4
        self._pressure = model.parameters.floor_p
        # As ln T/T_bot: the inflow, and what has arrived of it.
        self._inflow = self._arrived = 0.0
        self._weight = self._weighted_sum = self._next_change = 0.0

    @property
    def T_inflow(self) -> float:
        return self._model.case.T_bot * math.exp(self._inflow)

    @property
    def relaxed_from(self) -> float:
        return float(f"{_RELAXED * self._unit:.2g}")

    def observe(self, time: float, interval: float, flux: float) -> None:
        time, interval = time / self._unit, interval / self._unit
        if not (self._model.case.star.steer and time > _BEGIN):
            return
        self._arrived += (self._inflow - self._arrived) * interval / _LAG
        estimate = self._arrived - self._leverage * (flux / self._wanted - 1) / 4
        weight = (time - _BEGIN) ** 2 * interval  # the start's transient is forgotten
        self._weight += weight
        self._weighted_sum += weight * estimate
        if time >= self._next_change:
            self._next_change = time + 1
            # The envelope's own value counts as much as a lag's worth of estimates.
            mean = self._weighted_sum / (self._weight + _LAG**3 / 3)
            self._inflow = min(max(mean, -_MOST_CHANGE), _MOST_CHANGE)
            self._apply()

    def memory(self) -> Array:
        sums = self._weight, self._weighted_sum
        return np.array([self._inflow, self._arrived, *sums, self._next_change])

    def recall(self, memory: Array) -> None:
        self._inflow, self._arrived, *sums, self._next_change = memory.tolist()
        self._weight, self._weighted_sum = sums
        if self._inflow:
            self._apply()

    def _apply(self) -> None:
        """At the same pressure, which holds the mass of the box."""
        T = self.T_inflow
        self._model.set_inflow(float(self._model.medium.gas.density(self._pressure, T)), T)


def _leverage(model: Model) -> float:
    """d ln T/d ln T_eff at the floor's pressure, by the 1D envelope."""
    warming = 1.01
    envelopes = (start_envelope(model.case, factor) for factor in (1.0, warming))
    cool, warm = (float(each.at(-floor_depth(model, each))[1]) for each in envelopes)
    return math.log(warm / cool) / math.log(warming)
