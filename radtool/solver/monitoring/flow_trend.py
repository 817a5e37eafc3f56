"""Tells a flow that has settled or died out from one that grows, however faint or slow."""

import math

import numpy as np

from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.grid.state import State

_QUIET = 1e-3  # the growth rate times the run's age, below which a flow may have settled
_TRIAL = 1.25  # it must stay that quiet until the run is this many times as old
_SLOWING = 0.7  # a growth rate that falls less in a trial belongs to an instability
_MODE_GROWTH = 1.05  # a wavenumber that gains more in a trial is growing beneath the others
_FADED = 1e-3  # of the flow's peak: below, its decay counts for ever less
_NOISE_MACH = 1e-13  # round-off stirs the gas less than this


class FlowTrend:
    """Follows the rms of the horizontally varying velocity, and puts a quiet one on trial.

    One quiet moment proves nothing: a flow that turns from decay to growth has one too.
    """

    def __init__(self, flow: float, sound_speed: float, mesh: Mesh) -> None:
        self._noise = _NOISE_MACH * sound_speed
        self._flow = self._peak = flow
        self._trial_start, self._trial_growth = math.inf, 0.0
        self._trial_spectrum = np.zeros(mesh.ny * (mesh.nx // 2 + 1) - 1)
        self._mesh = mesh
        self.is_settled = False

    def observe(self, time: float, interval: float, flow: float, state: State) -> None:
        before, self._flow, self._peak = self._flow, flow, max(self._peak, flow)
        if not flow:  # a horizontally uniform state stays so
            self.is_settled = True
            return
        growth = math.log(flow / before) / interval if before else math.inf
        if flow < self._noise:
            growth = 0.0
        weight = flow / (flow + _FADED * self._peak) if growth < 0 else 1.0
        if abs(growth) * weight * time > _QUIET:
            self._trial_start, self.is_settled = math.inf, False
        elif self._trial_start == math.inf or time >= _TRIAL * self._trial_start:
            power = sum(self._mesh.split.measure(self._power, state["uz"][1:]))
            spectrum = np.sqrt(power / state.nz).ravel()
            unstable = flow - before > self._noise and growth > _SLOWING * self._trial_growth
            emerging = spectrum[1:] > np.maximum(_MODE_GROWTH * self._trial_spectrum, self._noise)
            self.is_settled = self._trial_start < time and not (unstable or emerging.any())
            self._trial_start, self._trial_growth = time, growth
            self._trial_spectrum = spectrum[1:]

    def _power(self, _: slice, uz: Array) -> Array:
        waves = np.fft.rfft2(uz.reshape(-1, self._mesh.ny, self._mesh.nx), norm="forward")
        return np.sum(abs(waves) ** 2, axis=0)

    def get_state(self) -> Array:
        numbers = self._flow, self._peak, self._trial_start, self._trial_growth, self.is_settled
        return np.concatenate([numbers, self._trial_spectrum])

    def set_state(self, saved: Array) -> None:
        self._flow, self._peak, self._trial_start, self._trial_growth = saved[:4].tolist()
        self.is_settled, self._trial_spectrum[:] = bool(saved[4]), saved[5:]
