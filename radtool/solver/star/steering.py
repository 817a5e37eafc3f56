"""Steers a star's adiabat until the star has the wanted T_eff, and keeps its surface in the box.

T_eff follows from the jump in entropy between the photosphere and the gas that rises from below.
An adiabat is therefore given by the change in ln T_eff that is expected of it, from the start's:

    adiabat = ln(jump / the start's jump) / steepness
"""

import math
from collections.abc import Callable

import numpy as np

from radtool.case.star import layout_of, scales_of, start_envelope
from radtool.matter.hydrostatics import state_at
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.state import RHO, State
from radtool.solver.physics.model import Model
from radtool.solver.star.placing import bottom_depth, surface_height
from radtool.solver.star.relaxation import ONSET, SHORTEST_SPAN, Relaxation, without_flashes

# d ln(jump)/d ln T_eff. Over the tested range, the 1D envelopes have 5 to 9.
_STEEPNESS = 6.5

# Times are in turnovers.
_LAG, _HELD_LAG = 0.3, 1.4  # until T_eff shows a change of the interior; of the inflow alone
_CONVECTING = 5.0  # estimates count for more and more until then, as the flow fills the box
_CORRELATION_TIME = 0.4  # T_eff gives an independent value so often
_APPROACH = 0.3  # in which the adiabat goes to its estimate
_SINKING = 0.8  # in which a stray surface is brought back

# These are in ln T_eff.
_FASTEST = 0.05  # change in a turnover
_FARTHEST = 0.25
_NEAR = 0.015  # an estimate made so far from the answer counts half
_HELD, _RELEASED = 0.001, 0.003  # the distances from the estimate at which holding begins and ends

# Of the flux: what a held inflow may add to the heat in the box. That heat wanders by as much of
# itself, and both together must stay within what counts as relaxed.
_MOST_STORED = 0.01
_FREE_HEIGHT = 0.7  # scale heights by which the surface may stray
_FASTEST_RISE = 2.5  # scale heights in a turnover, which the bottom's pressure can follow


class Steering:
    """T_eff wanders, so a feedback on its error would swing or chase noise.

    Instead each sample gives an estimate of the right adiabat: that which has reached the surface,
    less the error in T_eff. The adiabat follows their weighted mean.

    A box holds the flux of 20 to 1000 turnovers as heat, and a cooler inflow only lies still
    beneath it. So at first the whole interior is heated or cooled along with the inflow. Once the
    estimate is sure, the star is left to itself, and only its inflow is slowly trimmed.
    """

    def __init__(self, model: Model, relaxation: Relaxation) -> None:
        self._model, self._relaxation, case = model, relaxation, model.case
        envelope = start_envelope(case)
        self._entropy_zero, self._jump = _entropy_scale(model)
        self._length = scales_of(case).length
        leeway = _FREE_HEIGHT * self._length
        self._free = bottom_depth(model, envelope) - leeway, surface_height(model) + leeway
        self._surface_mass = envelope.p[abs(envelope.height).argmin()] / case.gas.gravity
        self._evidence = layout_of(case).steering
        self._arrived = np.zeros(0)  # at each sample
        self._wanted = 0.0
        self.held_from = math.inf
        given = model.parameters
        # Each later one is sought from here, so that a resumed run finds the same.
        self._first_inflow = np.log([[given.inflow_rho], [given.inflow_e / given.inflow_rho]])
        self._take_inflow(given.inflow_p, case.T_bot)

    def begin(self, state: State) -> None:
        """Let the inflow go on with the start's lowest upflows, if it does not yet match them."""
        model = self._model
        gas, uz = map(model.mesh.split.whole, (state.gas[:, 0], state["uz"][1]))
        rising = uz >= np.median(uz)
        entropy = float(np.median(model.medium.outputs(*gas[:, rising]).s))
        p = float(model.medium.state(*gas).p.mean())
        p *= math.exp(model.case.gas.gravity * model.mesh.z[0] * gas[RHO].mean() / p)
        least, most = (self._entropy_of(limit) for limit in (-_FARTHEST, _FARTHEST))
        entropy = min(max(entropy, least), most)
        if abs(entropy - self._entropy) > 0.02 * self._jump or abs(p / self.p_inflow - 1) > 0.05:
            for _ in range(20):
                ds = np.clip(entropy - self._entropy, -0.1 * self._cp, 0.1 * self._cp)
                self._change_inflow(float(ds), math.log(p / self.p_inflow))
        self._wanted = self._adiabat

    @property
    def is_at_its_limit(self) -> bool:
        return abs(self._adiabat) > _FARTHEST - _RELEASED

    def steer(self, gas: Array) -> Array | None:
        """After each sample: the relative change of each level's energy, unless the star is held.

        `gas` holds the mean profiles of density and energy.
        """
        times, is_held = self._relaxation.times, self.held_from < math.inf
        interval = times[-1] - times[-2] if times.size > 1 else 0.0
        arrived = self._arrived[-1] if self._arrived.size else self._adiabat
        arrived += (self._adiabat - arrived) * interval / (_HELD_LAG if is_held else _LAG)
        self._arrived = np.append(self._arrived, arrived)
        if times[-1] <= ONSET or not interval:
            return None
        evidence = self._estimate()
        way = self._wanted - self._adiabat
        if is_held and not self._is_off_target(way):
            self._trim(way, interval, gas[RHO])
            return None
        is_sure = evidence > self._evidence and abs(way) < _HELD
        self.held_from = times[-1] + interval / 2 if is_sure else math.inf
        return self._move(way, interval, gas)

    def _estimate(self) -> float:
        """Renew the wanted adiabat. Returns the turnovers that the star has spent near it."""
        times, misses = self._relaxation.times, self._relaxation.misses
        # The steepness is known only roughly, so an estimate from afar is worth little.
        nearness = 1 / (1 + ((self._arrived - self._wanted) / _NEAR) ** 2)
        spent = nearness * np.diff(np.maximum(times, ONSET), prepend=max(times[0], ONSET))
        weights = spent * (np.clip(times, ONSET, _CONVECTING) - ONSET) ** 2
        estimates = without_flashes(self._arrived - misses, self._wanted)
        self._wanted = float(np.clip(np.average(estimates, weights=weights), -_FARTHEST, _FARTHEST))
        return float(spent.sum())

    def _is_off_target(self, way: float) -> bool:
        """Whether a held star is off target by more than chance explains."""
        held_for = self._relaxation.times[-1] - self.held_from
        if held_for < SHORTEST_SPAN or abs(way) < _RELEASED:
            return False
        span = self._relaxation.span(self.held_from)
        error = span.scatter * math.sqrt(_CORRELATION_TIME / held_for)
        return not span.is_on_target and abs(span.miss) > 2 * error

    def _trim(self, way: float, interval: float, rho: Array) -> None:
        flux = self._relaxation.flux * self._relaxation.turnover
        most = _MOST_STORED * flux * interval / (self.T_inflow * (self._model.mesh.weights @ rho))
        ds = self._entropy_of(self._adiabat + way) - self._entropy
        self._change_inflow(float(np.clip(ds, -most, most)), 0.0)

    def _move(self, way: float, interval: float, gas: Array) -> Array:
        """Scale the entropy's excess over the photosphere, in the inflow and on each level."""
        model, (rho, energy) = self._model, gas
        jump, entropy = self._entropy - self._entropy_zero, model.medium.outputs(rho, energy).s
        response = model.medium.response(rho, energy)
        # For a change of one in the adiabat: each level's heat, and the rise of the surface.
        heat = rho * response.T * _STEEPNESS * np.clip(entropy - self._entropy_zero, 0, jump)
        heat[entropy.argmin() :] = 0
        rise = model.mesh.heights @ (response.nabla_ad * heat / response.p)
        fastest = _FASTEST / max(_FASTEST * rise / (_FASTEST_RISE * self._length), 1)
        step = min(max(way / _APPROACH, -fastest), fastest) * interval
        # The bottom's pressure gives way to a stray surface, and at once to its further straying.
        stray = self._stray(rho)
        sinking = stray * interval / _SINKING + (step * rise if step * stray > 0 else 0.0)
        weight = model.case.gas.gravity * model.parameters.inflow_rho * sinking
        self._change_inflow(_STEEPNESS * step * jump, -weight / self.p_inflow)
        return step * heat / energy

    def _stray(self, rho: Array) -> float:
        """How far the surface lies above its free range."""
        mesh = self._model.mesh
        above = np.cumsum((rho * mesh.heights)[::-1])
        height = float(np.interp(self._surface_mass, above, mesh.z_faces[-2::-1]))
        return height - min(max(height, self._free[0]), self._free[1])

    @property
    def _adiabat(self) -> float:
        excess = (self._entropy - self._entropy_zero) / self._jump
        return math.log(max(excess, 1e-3)) / _STEEPNESS

    def _entropy_of(self, adiabat: float) -> float:
        return self._entropy_zero + self._jump * math.exp(_STEEPNESS * adiabat)

    def _change_inflow(self, ds: float, log_p_change: float) -> None:
        warming = math.exp(ds / self._cp + self._nabla_ad * log_p_change)
        self._set_inflow(self.p_inflow * math.exp(log_p_change), self.T_inflow * warming)

    def _set_inflow(self, p: float, T: float) -> None:
        state = state_at(self._model.medium, math.log(p), math.log(T), self._first_inflow)
        self._model.set_inflow(math.exp(state[0, 0]), T)
        self._take_inflow(p, T)

    def _take_inflow(self, p: float, T: float) -> None:
        medium, given = self._model.medium, self._model.parameters
        response = medium.response(given.inflow_rho, given.inflow_e)
        self.p_inflow, self.T_inflow = p, T
        self._entropy = float(medium.outputs(given.inflow_rho, given.inflow_e).s)
        self._cp, self._nabla_ad = float(response.cp), float(response.nabla_ad)

    def get_state(self) -> Array:
        inflow = self.p_inflow, self.T_inflow
        return np.array([*inflow, self._wanted, self.held_from, *self._arrived])

    def set_state(self, saved: Array) -> None:
        p, T, self._wanted, self.held_from = saved[:4].tolist()
        self._arrived = saved[4:].copy()
        if (p, T) != (self.p_inflow, self.T_inflow):
            self._set_inflow(p, T)

    def set_scheduled_state(self, saved: Array, series: Callable[[str], Array]) -> None:
        """Go on from a checkpoint of the steering that held the inflow from a fixed time on."""
        case, relaxation = self._model.case, self._relaxation
        warming, _, log_p_change = saved[:3].tolist()
        self._change_inflow(self._cp * warming, log_p_change)
        relaxation.replay(series)
        hold = 8.0 if case.ndim < 3 else 6.0
        is_held = (relaxation.times > hold).any()
        # Before that the adiabat was on its way, so those samples say nothing of the present one.
        relaxation.samples = relaxation.samples[relaxation.times > hold]
        self.held_from, self._wanted = hold if is_held else math.inf, self._adiabat
        self._arrived = np.full(relaxation.times.size, self._adiabat)


def _entropy_scale(model: Model) -> tuple[float, float]:
    """The entropy from which the jump counts, and the start's jump.

    In cool, metal-poor dwarfs the photosphere's own entropy rises with T_eff by more than the jump
    does. The jump then counts from lower down, so that the same steepness serves.
    """
    warming = 1.01
    start, warmer = (start_envelope(model.case, factor) for factor in (1.0, warming))
    deep, warm = (float(each.s[each.height < 0].max()) for each in (start, warmer))
    jump = max(deep - float(start.s.min()), (warm - deep) / math.log(warming) / _STEEPNESS)
    return deep - jump, jump
