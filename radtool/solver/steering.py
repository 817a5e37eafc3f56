"""Steers a star's inflow until the star has the wanted T_eff, and keeps its surface in the box."""

import math

import numpy as np

from radtool.case.star import layout_of, scales_of, start_envelope
from radtool.solver.mesh import Array
from radtool.solver.model import Model
from radtool.solver.star_start import floor_depth

# All times are in turnovers. Estimates count from the first of these on, and fully from the second.
_BEGIN, _STARTED = 0.8, 3.0
_LAG = 1.4  # until a change of the inflow shows in T_eff, as fitted to a dozen runs
_SINKING = 0.8  # in which a stray surface is brought back
_SETTLING = 1.0  # from the end of the steering until the star is relaxed
_BETWEEN_CHANGES = 0.02
_MOST_LEVERAGE = 3.0  # in the hottest stars the envelope promises more than holds for a large step
_MOST_CHANGE = 0.4
_MOST_STORED = 0.015  # of the flux: what a held inflow may add to the heat in the box
_FREE_HEIGHT = 0.7  # scale heights by which the surface may stray


class Steering:
    """T_eff answers late and wanders, so a feedback on its error would swing or chase noise.

    Instead each step gives an estimate of the right inflow: that which has reached the surface by
    now, corrected for the error in T_eff. The inflow follows the running mean of those. A hotter
    inflow lifts the surface, so until the holding begins the floor's pressure gives way to that.
    """

    def __init__(self, model: Model) -> None:
        self._model, case = model, model.case
        envelope = start_envelope(case)
        self._scales = scales_of(envelope)
        self._flux = case.radiation.sigma_sb * envelope.T_eff**4
        self._leverage = min(_leverage(model), _MOST_LEVERAGE)
        self._floor = case.equation_of_state.state(case.gas.rho0, case.T_bot)
        surface, length = floor_depth(model, envelope), self._scales.length
        lift, self._hold = layout_of(case).lift, layout_of(case).steering
        self._free = surface - _FREE_HEIGHT * length, surface + (lift + _FREE_HEIGHT) * length
        self._surface_mass = envelope.p[abs(envelope.height).argmin()] / case.gas.gravity
        # ln T over that of the first adiabat, in the inflow and as arrived; ln p over the first.
        self._inflow = self._arrived = self._pressure = 0.0
        self._weight = self._weighted_sum = self._last_change = 0.0

    @property
    def T_inflow(self) -> float:
        adiabat = float(self._floor.nabla_ad) * self._pressure
        return self._model.case.T_bot * math.exp(self._inflow + adiabat)

    @property
    def relaxed_from(self) -> float:
        return float(f"{(self._hold + _SETTLING) * self._scales.turnover:.2g}")

    def observe(self, time: float, interval: float, flux: float, rho: Array) -> None:
        """Take in the flux through the top and the mean density after an interval."""
        if not self._model.case.star.steer:
            return
        time, interval = time / self._scales.turnover, interval / self._scales.turnover
        self._arrived += (self._inflow - self._arrived) * interval / _LAG
        weight = (min(max(time, _BEGIN), _STARTED) - _BEGIN) ** 2 * interval
        self._weight += weight
        self._weighted_sum += weight * (
            self._arrived - self._leverage * (flux / self._flux - 1) / 4
        )
        if (since := time - self._last_change) < _BETWEEN_CHANGES:
            return
        # The envelope's own value counts as much as the estimates of the first lag.
        wanted = self._weighted_sum / (self._weight + _LAG**3 / 3)
        change = min(max(wanted, -_MOST_CHANGE), _MOST_CHANGE) - self._inflow
        if time < self._hold:
            self._pressure -= self._stray(rho) * min(since / _SINKING, 1) * (time > _BEGIN)
        else:
            heat = float(self._floor.cp * self.T_inflow * (self._model.mesh.weights @ rho))
            most = _MOST_STORED * self._flux * since * self._scales.turnover / heat
            change = min(max(change, -most), most)
        self._inflow, self._last_change = self._inflow + change, time
        self._apply()

    def memory(self) -> Array:
        sums = self._weight, self._weighted_sum, self._last_change
        return np.array([self._inflow, self._arrived, self._pressure, *sums])

    def recall(self, memory: Array) -> None:
        self._inflow, self._arrived, self._pressure, *sums = memory.tolist()
        self._weight, self._weighted_sum, self._last_change = sums
        if self._last_change:
            self._apply()

    def _stray(self, rho: Array) -> float:
        """How far the surface lies above its free range, in scale heights of the floor."""
        mesh, case = self._model.mesh, self._model.case
        above = np.cumsum((rho * mesh.heights)[::-1])
        height = float(np.interp(self._surface_mass, above, mesh.z_faces[-2::-1]))
        beyond = height - min(max(height, self._free[0]), self._free[1])
        return beyond * case.gas.gravity * case.gas.rho0 / float(self._floor.p)

    def _apply(self) -> None:
        T, p = self.T_inflow, self._floor.p * math.exp(self._pressure)
        self._model.set_inflow(float(self._model.medium.gas.density(p, T)), T)


def _leverage(model: Model) -> float:
    """d ln T/d ln T_eff at the floor's pressure, by the 1D envelope."""
    warming = 1.01
    envelopes = (start_envelope(model.case, factor) for factor in (1.0, warming))
    cool, warm = (float(each.at(-floor_depth(model, each))[1]) for each in envelopes)
    return math.log(warm / cool) / math.log(warming)
