"""One step of either time scheme, and what limits or spoils it."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from radtool.kernels.parameters import Form, Maxima, Minima
from radtool.solver.grid.mesh import Array, Mesh
from radtool.solver.grid.state import FIELD, FLOW, GAS, UZ, State
from radtool.solver.physics.equations import (
    ADVECTION,
    DECAY,
    DERIVATIVE,
    EULER_DECAY,
    OSCILLATION,
    Equations,
    Statistics,
)
from radtool.solver.stepping import tableau

# The factors are kept until the step or the mean state has moved by this much.
_STALE_STEP, _STALE_STATE = 0.08, 0.04
# The step is stable where the gas responds up to 1.5 times faster than the operator has it. Rows
# are boosted to the first of these ratios, and again when they pass the second.
_MISJUDGED, _MOST_MISJUDGED = 1.25, 1.4

# Mean flows and sound are measured against this Mach number, since they matter to the gas only
# through the displacement that they cause; horizontal patterns against their own strength.
_MEAN_FLOW_MACH = 0.1
_PATTERN_ALLOWANCE = 10.0
_ROUND_OFF_MACH = 1e-12

_RAYS_OVER_GAS = 0.5  # the cost of one bin in a stage

_IDENTITY = np.eye(tableau.STAGES)


class Explicit:
    """Third-order Runge-Kutta."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._k2 = equations, _largest_k2(equations.model.mesh)
        # The share of a step's cost that goes if its stages have one heating.
        case = equations.model.case
        rays = _RAYS_OVER_GAS * case.radiation.bins * case.radiation.once_a_step
        self._saving = 2 / 3 * rays / (1 + rays)
        self._judged: Statistics | None = None  # the last, since a step asks several times
        self._limits: dict[bool, tuple[float, str]] = {}

    @cached_property
    def _stages(self) -> Array:
        return self._equations.zeros(2, *self._equations.shape)

    def limit(self, statistics: Statistics) -> tuple[float, str]:
        """The longest stable step of the cheaper kind, and what sets it."""
        thrice = self._known_limit(statistics, heats_once=False)
        if not self._saving:
            return thrice
        once = self._known_limit(statistics, heats_once=True)
        return once if once[0] > (1 - self._saving) * thrice[0] else thrice

    def _known_limit(self, statistics: Statistics, heats_once: bool) -> tuple[float, str]:
        if statistics is not self._judged:
            self._judged, self._limits = statistics, {}
        if heats_once not in self._limits:
            self._limits[heats_once] = self._limit(statistics, heats_once)
        return self._limits[heats_once]

    def _limit(self, statistics: Statistics, heats_once: bool) -> tuple[float, str]:
        """The rates of waves and of decay, each over its limit, add as an ellipse's axes do."""
        model = self._equations.model
        parameters = model.parameters
        # The fastest sound and the fastest flow of a plain box are taken to meet anywhere.
        by_level = model.mesh.stretch > 1 or parameters.tabulated
        lows: Any = Minima(*statistics.level_minima) if by_level else statistics.minima
        found: Any = Maxima(*statistics.level_maxima) if by_level else statistics.maxima
        k2: Any = self._k2 if by_level else self._k2.item(0)
        viscosity = parameters.kinematic + parameters.dynamic / lows.least_rho
        cooling_limit = EULER_DECAY if heats_once else self._equations.cooling_limit
        rates = {
            "sound": (found.sound_speed_squared * k2) ** 0.5 / OSCILLATION,
            "flow": ADVECTION * found.advection_rate / OSCILLATION,
            "viscosity": 4 / 3 * viscosity * k2 / DECAY,
            "radiation": found.cooling_rate / cooling_limit,
        }
        waves, diffusion = rates["sound"] + rates["flow"], rates["viscosity"]
        if statistics.is_magnetic:
            rates["Alfvén waves"] = (found.alfven_speed_squared * k2) ** 0.5 / OSCILLATION
            rates["resistivity"] = parameters.resistivity * k2 / DECAY
            waves = np.hypot(rates["sound"], rates["Alfvén waves"]) + rates["flow"]
            diffusion = np.maximum(diffusion, rates["resistivity"])
        decay = diffusion + rates["radiation"]
        rate = (waves * waves + decay * decay) ** 0.5
        if parameters.tabulated:  # sound is fastest in hot gas, and flows and cooling elsewhere
            together = found.euler_rate_squared if heats_once else found.total_rate_squared
            rate = np.minimum(rate, together**0.5 + diffusion)
        if by_level:
            worst = rate.argmax()
            rate, rates = rate[worst], {name: values[worst] for name, values in rates.items()}
        return 1 / float(rate), max(rates, key=rates.__getitem__)

    def steps(
        self, state: State, statistics: Statistics, dt: float, count: int, out: State
    ) -> Array:
        """Returns what floors.f90 added to each row of each level."""
        eq = self._equations
        arrays = state.array, out.array, self._stages, eq.pool, eq.map_array
        once = bool(self._saving) and dt <= (1 + 1e-6) * self._known_limit(statistics, True)[0]
        arguments = eq.arguments_with(heats_once=True) if once else eq.arguments
        return eq.kernels.explicit_steps(*arguments, dt, count, *(a.T for a in arrays), eq.ny).T


class Implicit:
    """The W-method. Its factors depend on `shift` and `gas` alone, and it remembers no more."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._k2 = equations, _largest_k2(equations.model.mesh)
        self._form = Form.STEP if equations.ndim > 1 else Form.COLUMN
        self.shift = 0.0
        self.gas = np.ones((4, equations.model.mesh.nz))  # rho, e, and the boosts of background.f90
        self._factorised = False

    @cached_property
    def _work(self) -> tuple[Array, Array, Array]:
        eq = self._equations
        lanes, entries, sets, spectrum = eq.kernels.implicit_sizes(
            *eq.packed, self._form, eq.nx, eq.model.mesh.nz
        )
        stages = eq.zeros(tableau.STAGES, *eq.shape)
        factors = eq.zeros(sets * (eq.ny // 2 + 1), entries, lanes)
        return factors, stages, eq.zeros(eq.ny * spectrum)

    def limit(self, statistics: Statistics) -> tuple[float, str]:
        """The longest step at which advection and the Lorentz force, both explicit, are stable."""
        rate, limiter = ADVECTION * statistics.maxima.advection_rate, "flow"
        if statistics.is_magnetic:
            squares = Maxima(*statistics.level_maxima).alfven_speed_squared
            alfven = math.sqrt((squares * self._k2).max())
            rate, limiter = rate + alfven, "Alfvén waves" if alfven > rate else limiter
            if self._equations.model.parameters.capture_shocks:
                rate *= 2  # for the field's shock diffusion, which is explicit too
        return tableau.ADVECTION_LIMIT / rate if rate else math.inf, limiter

    def step(
        self, state: State, statistics: Statistics, dt: float, out: State
    ) -> tuple[Array, Array]:
        """Returns the error estimate's mean and variance by level, and what floors.f90 added."""
        eq = self._equations
        factors, stages, spectrum = self._work
        shift = 1 / (tableau.GAMMA * dt)
        drift = np.abs(statistics.gas / self.gas[:2] - 1).max()
        misjudged = statistics.spreads / self.gas[2:]
        if (
            abs(self.shift / shift - 1) > _STALE_STEP
            or drift > _STALE_STATE
            or misjudged.max() > _MOST_MISJUDGED
            or (self.gas[2:] / np.maximum(statistics.spreads, 1)).max() > _MOST_MISJUDGED
        ):
            boosts = np.maximum(statistics.spreads / _MISJUDGED, 1)
            self.shift, self.gas, self._factorised = (
                shift,
                np.vstack([statistics.gas, boosts]),
                False,
            )
        common = (*eq.arguments, self._form)
        if not self._factorised:
            eq.kernels.implicit_factors(*common, eq.nx, eq.ny, self.gas.T, self.shift, factors.T)
            self._factorised = True
        error, added = eq.kernels.implicit_step(
            *common,
            *(eq.ny, self.gas.T, dt, self.shift, factors.T, self.shift / shift),
            *(tableau.A.T, tableau.C.T / dt + _IDENTITY, tableau.ESTIMATE),
            *(state.array.T, out.array.T, stages.T, spectrum, eq.pool.T),
        )
        if eq.ny == 1:
            return error[:, 0].transpose(0, 2, 1), added.T
        mean, variance = error.transpose(0, 3, 2, 1)  # of each row in x
        of_level = mean.sum(axis=2) / eq.ny
        scatter = (variance + (mean - of_level[..., None]) ** 2).sum(axis=2) / eq.ny
        return np.array([of_level, scatter]), added.T

    def error_ratio(self, error: Array, before: Statistics, after: Statistics) -> float:
        """The error of a step over what `time.tolerance` allows."""
        case = self._equations.model.case
        tolerance, sound_speed = case.time.tolerance, case.sound_speed
        mean, variance = error
        gas = _mean((mean[GAS] / before.gas) ** 2 + variance[GAS] / before.gas / before.gas)
        mean_flow = _mean(mean[UZ] ** 2) / (_MEAN_FLOW_MACH * sound_speed) ** 2
        pattern = math.sqrt(max(before.pattern_variance, after.pattern_variance))
        allowed = _PATTERN_ALLOWANCE * tolerance * pattern + _ROUND_OFF_MACH * sound_speed
        total = (gas + mean_flow) / tolerance**2 + _mean(variance[FLOW]) / allowed**2
        if before.is_magnetic:
            pattern = math.sqrt(max(before.field_variance, after.field_variance))
            round_off = _ROUND_OFF_MACH * sound_speed * math.sqrt(case.gas.rho0)
            allowed = _PATTERN_ALLOWANCE * tolerance * pattern + round_off
            total += _mean(mean[FIELD] ** 2 + variance[FIELD]) / allowed**2
        return math.sqrt(total)


def _mean(values: Array) -> float:
    """On a few levels, NumPy's own takes several times as long."""
    return float(values.sum()) / values.size


def _largest_k2(mesh: Mesh) -> Array:
    """The square of the largest wavenumber on each level."""
    sideways = (mesh.nx > 1) * mesh.dx**-2 + (mesh.ny > 1) * mesh.dy**-2
    return DERIVATIVE**2 * (mesh.heights**-2 + sideways)
