"""Chooses the scheme and the length of each step, and redoes a bad one."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from radtool.case.star import is_steered
from radtool.errors import ComputationError
from radtool.matter.medium import OutsideTable
from radtool.solver.failures.causes import underlying_cause
from radtool.solver.failures.resolution import blow_up_message
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.state import ENERGY, State
from radtool.solver.physics.equations import Equations, Statistics
from radtool.solver.star.relaxation import Relaxation
from radtool.solver.star.steering import Steering
from radtool.solver.stepping.schemes import Explicit, Implicit

# An implicit step costs as much as this many explicit ones, by dimension. Constants rather than
# timings, so that a run is repeatable.
IMPLICIT_COST = {1: 4.0, 2: 7.0, 3: 7.0}
# Explicit steps between two checks of the CFL limits. A flow with shocks changes faster.
_BATCH, _SHOCK_BATCH = 12, 4
# Steps that end so far beyond the CFL limit were blowing up, though all may still be finite.
_MOST_OVERSHOOT = 3.0
_SAFETY, _MOST_GROWTH, _MOST_SHRINKAGE = 0.85, 3.0, 0.2
# Per explicit batch, the wanted implicit step grows by this factor, until it is worth a new try.
_RETRY_GROWTH = 1.03
_SHORTEST = 1e-3  # of the explicit limit: no healthy flow needs a shorter step
_RUNAWAY_MACH = 100.0  # against the sound speed at the bottom


class Stepper:
    """Holds the state and all that decides its next step."""

    def __init__(self, equations: Equations, state: State) -> None:
        self._equations = equations
        self._case = equations.model.case
        self.explicit, self.implicit = Explicit(equations), Implicit(equations)
        self.state, self.spare = state, equations.new_state()
        self.statistics = equations.statistics(state)
        self.start_gas: Array | None = None  # the mean profiles, unless the run was resumed
        self.work = 0.0  # in explicit steps
        self.time, self.steps = 0.0, 0
        self.asked = self._case.scheme
        self.scheme: str = "explicit" if self.asked == "explicit" else "implicit"
        self._batch = _SHOCK_BATCH if self._case.gas.capture_shocks else _BATCH
        if not self.statistics.is_physical:
            raise ComputationError(
                "The initial state is not positive and finite everywhere. If the density "
                "underflows at the top, lower domain.z_top."
            )
        self.relaxation = Relaxation(equations.model) if self._case.is_star else None
        self.steering = None
        if self.relaxation and is_steered(self._case):
            self.steering = Steering(equations.model, self.relaxation)
        # Per area so far: the mass and the energy from the lower limits, and the steering's heat.
        self.added = np.zeros(3)
        self._added = np.zeros(0)  # the first two of those on each row, in the last attempt
        self.dt, self.limiter = self.explicit.limit(self.statistics)
        self.wanted = 2 * IMPLICIT_COST[self._case.ndim] * self.dt

    def step_towards(self, until: float) -> None:
        """One implicit step or a batch of explicit ones, whose length divides the way evenly.

        An implicit step of third order with the error ε, over what is allowed, is followed or
        replaced by one that is 0.85 ε^(-1/3) times as long.
        """
        stable, explicit_limiter = self.explicit.limit(self.statistics)
        fixed, way = self._case.time.dt, until - self.time
        caution, growth = 1.0, _MOST_GROWTH
        while True:
            longest, limiter = min((self.wanted, "accuracy"), self.implicit.limit(self.statistics))
            scheme = self._choose(way, longest, stable)
            if scheme == "explicit":
                longest, limiter = caution * stable, explicit_limiter
            if fixed:
                longest, limiter = fixed, "time.dt"
            count = max(math.ceil(way / longest - 1e-9), 1)
            dt = way / count
            taken = min(count, self._batch) if scheme == "explicit" else 1
            statistics, error = self._attempt(scheme, dt, taken)
            if error <= 1:
                break
            if fixed or longest < _SHORTEST * stable:
                raise self._failure(statistics)
            if scheme == "explicit":
                caution /= 4
            else:
                self.wanted, growth = dt * max(_SAFETY * error ** (-1 / 3), _MOST_SHRINKAGE), 1.0

        if scheme == "explicit":
            self.wanted = min(_RETRY_GROWTH * self.wanted, 1e3 * stable)
        else:
            accurate = dt * _SAFETY * max(error, 1e-12) ** (-1 / 3)
            self.wanted = min(accurate, max(growth * dt, self.wanted))
        self.state, self.spare, self.statistics = self.spare, self.state, statistics
        self.time = until if taken == count else self.time + taken * dt
        self.steps += taken
        self.work += taken if scheme == "explicit" else IMPLICIT_COST[self._case.ndim]
        self.dt, self.scheme = dt, scheme
        if self.relaxation:
            self._update_star(self.relaxation)
        self.limiter = "output" if longest > 2 * dt else limiter

    def get_state(self) -> dict[str, Array]:
        """All that the next steps depend on. The fields are views, good until the next step."""
        control = [self.time, self.steps, self.dt, self.wanted, self.implicit.shift]
        saved = {
            "control": np.array(control, dtype=float),
            "operator_gas": self.implicit.gas.copy(),
        }
        if self.relaxation:
            saved |= {"relaxation": self.relaxation.samples, "added": self.added.copy()}
        if self.steering:
            saved["adiabat"] = self.steering.get_state()
        return self.state.get_state() | saved

    def set_state(self, checkpoint: Mapping[str, Array], series: Callable[[str], Array]) -> None:
        """But for the fields. `series` reads the run's past, which a star of 5e06854 lacks."""
        self.time, steps, self.dt, self.wanted, self.implicit.shift = checkpoint["control"].tolist()
        self.steps, self.implicit.gas[:] = int(steps), checkpoint["operator_gas"]
        if self.relaxation and "relaxation" in checkpoint:
            self.relaxation.samples, self.added[:] = checkpoint["relaxation"], checkpoint["added"]
            if self.steering:
                self.steering.set_state(checkpoint["adiabat"])
        elif self.steering:
            self.steering.set_scheduled_state(checkpoint["steering"], series)
        elif self.relaxation:
            self.relaxation.replay(series)

    def _update_star(self, relaxation: Relaxation) -> None:
        equations, mesh, split = self._equations, self._equations.model.mesh, self._equations.split
        mass, energy = split.total(self._added[..., split.inside]) / split.all_points
        energy = mesh.weights @ energy + self._case.gas.gravity * (mesh.moments @ mass)
        self.added[:2] += mesh.weights @ mass, energy
        if not relaxation.is_due(self.time):
            return
        if self.scheme == "implicit":
            equations.boundary_fluxes(self.state, self.spare)
        flux = split.level_means(equations.maps.flux_top[None]).item()
        relaxation.observe(self.time, flux, self.statistics.gas)
        if self.steering and (heating := self.steering.steer(self.statistics.gas)) is not None:
            self.added[2] += mesh.weights @ (heating * self.statistics.gas[ENERGY])
            self.state.gas[ENERGY] *= 1 + heating[:, None]
            equations.complete_halos(self.state)
            self.statistics = equations.statistics(self.state)

    def _failure(self, statistics: Statistics) -> ComputationError:
        model = self._equations.model
        cause = underlying_cause(model, self.time, self.start_gas)
        # A gas that drifts out of its table was at the edge before; one that blows up leaps there.
        was_near_the_edge = self.statistics.minima.table_margin < 0.1
        if statistics.is_physical and statistics.minima.table_margin < 0 and was_near_the_edge:
            outside = max(model.mesh.team.gather(model.medium.outside(*self.spare.gas)), key=bool)
            if cause:  # the built-in tables cover all sound cases, but the user's own may not
                outside = f"{cause} {outside}" if self._case.opacity.table else cause
            return OutsideTable(f"The run stopped at t = {self.time:.6g} ks. {outside}")
        return ComputationError(blow_up_message(model, self.time, self.state, self.spare, cause))

    def _choose(self, way: float, implicit_step: float, explicit_step: float) -> str:
        time = self._case.time
        if self.asked != "auto":
            return self.asked
        if time.dt:
            return "explicit" if time.dt <= explicit_step else "implicit"
        implicit_cost = IMPLICIT_COST[self._case.ndim] * math.ceil(way / implicit_step)
        return "explicit" if way / explicit_step < implicit_cost else "implicit"

    def _attempt(self, scheme: str, dt: float, count: int) -> tuple[Statistics, float]:
        """Step into the spare state. An error above 1 means that the step is to be redone."""
        moments = None
        if scheme == "explicit":
            self._added = self.explicit.steps(self.state, self.statistics, dt, count, self.spare)
        else:
            moments, self._added = self.implicit.step(self.state, self.statistics, dt, self.spare)
        with np.errstate(all="ignore"):
            statistics = self._equations.statistics(self.spare)
            highs = statistics.maxima
            fastest = max(highs.sound_speed_squared, highs.greatest_uz * highs.greatest_uz)
            if (
                not statistics.is_physical
                or statistics.minima.table_margin < 0
                or fastest > (_RUNAWAY_MACH * self._case.sound_speed) ** 2
            ):
                return statistics, math.inf
            if self._case.time.dt:
                return statistics, 0.0
            if moments is None:
                has_shocks = self._case.gas.capture_shocks
                overshoot = dt / self.explicit.limit(statistics)[0] if has_shocks else 0.0
                return statistics, overshoot / _MOST_OVERSHOOT
            error = self.implicit.error_ratio(moments, self.statistics, statistics)
        return statistics, error if math.isfinite(error) else math.inf
