"""One step of either time scheme, and what limits or spoils it."""

import math
from functools import cached_property

import numpy as np

from radtool.solver import tableau
from radtool.solver.equations import Equations, Survey, aligned_zeros
from radtool.solver.linearisation import Form
from radtool.solver.mesh import Array
from radtool.solver.model import RHO, UX, UZ

# The largest eigenvalues of the stencils, times the cell size.
_DERIVATIVE = 2.53
_ADVECTION = 1.63
# How far third-order Runge-Kutta is stable along the two axes, less a margin.
_OSCILLATION, _DECAY = 0.9 * math.sqrt(3), 0.9 * 2.51

# The factors are kept until the step or the mean state has moved by this much.
_STALE_STEP, _STALE_STATE = 0.03, 0.02
# The step is stable where the gas responds up to 1.5 times faster than the operator has it. Rows
# are boosted to the first of these ratios, and again when they pass the second.
_MISJUDGED, _MOST_MISJUDGED = 1.25, 1.4

# Mean flows and sound are measured against this Mach number, since they matter to the gas only
# through the displacement that they cause; horizontal patterns against their own strength.
_MEAN_FLOW_MACH = 0.1
_PATTERN_ALLOWANCE = 10.0
_ROUND_OFF_MACH = 1e-12

_IDENTITY = np.eye(tableau.STAGES)


class Explicit:
    """Third-order Runge-Kutta."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations

    @cached_property
    def _stages(self) -> Array:
        return aligned_zeros(2, *self._equations.shape)

    def limit(self, survey: Survey) -> tuple[float, str]:
        """The longest stable step, and what sets it."""
        model, extremes = self._equations.model, survey.extremes
        mesh = model.mesh
        k2 = _DERIVATIVE**2 * (mesh.dz**-2 + (mesh.dx**-2 if mesh.nx > 1 else 0))
        viscosity = model.parameters.kinematic + model.parameters.dynamic / extremes.least_rho
        rates = {
            "sound": math.sqrt(extremes.sound_speed_squared * k2) / _OSCILLATION,
            "flow": _ADVECTION * extremes.crossing_rate / _OSCILLATION,
            "viscosity": 4 / 3 * viscosity * k2 / _DECAY,
            "radiation": extremes.cooling_rate / _DECAY,
        }
        rate = math.hypot(rates["sound"] + rates["flow"], rates["viscosity"] + rates["radiation"])
        return 1 / rate, max(rates, key=rates.__getitem__)

    def steps(self, state: Array, dt: float, count: int, out: Array) -> None:
        eq = self._equations
        eq.kernels.explicit_steps(
            eq.model.vector, eq.threads, dt, count, state.T, out.T, self._stages.T, eq.light.T
        )


class Implicit:
    """The W-method. Its factors depend on `shift` and `gas` alone, and it remembers no more."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._form = Form.STEP if equations.shape[2] > 1 else Form.COLUMN
        self.shift = 0.0
        self.gas = np.ones((4, equations.shape[1]))  # rho, e, and the boosts of background.f90
        self._factorised = False

    @cached_property
    def _work(self) -> tuple[Array, Array, Array]:
        eq = self._equations
        _, nz, nx = eq.shape
        lanes, entries, blocks, spectrum = eq.kernels.implicit_sizes(
            eq.model.vector, self._form, nx, nz
        )
        stages = aligned_zeros(tableau.STAGES, *eq.shape)
        return aligned_zeros(blocks, entries, lanes), stages, aligned_zeros(spectrum)

    def limit(self, survey: Survey) -> float:
        """The longest step at which advection, which stays explicit, is stable."""
        rate = _ADVECTION * survey.extremes.crossing_rate
        return tableau.ADVECTION_LIMIT / rate if rate else math.inf

    def step(self, state: Array, survey: Survey, dt: float, out: Array) -> Array:
        """Returns the mean and the variance of each row of the error estimate, as (2, 4, nz)."""
        eq = self._equations
        factors, stages, spectrum = self._work
        shift = 1 / (tableau.GAMMA * dt)
        drift = np.abs(survey.gas / self.gas[:2] - 1).max()
        misjudged = survey.spreads / self.gas[2:]
        if (
            abs(self.shift / shift - 1) > _STALE_STEP
            or drift > _STALE_STATE
            or misjudged.max() > _MOST_MISJUDGED
            or (self.gas[2:] / np.maximum(survey.spreads, 1)).max() > _MOST_MISJUDGED
        ):
            boosts = np.maximum(survey.spreads / _MISJUDGED, 1)
            self.shift, self.gas, self._factorised = shift, np.vstack([survey.gas, boosts]), False
        common = (eq.model.vector, eq.threads, self._form)
        if not self._factorised:
            eq.kernels.implicit_factors(*common, eq.shape[2], self.gas.T, self.shift, factors.T)
            self._factorised = True
        error = eq.kernels.implicit_step(
            *common,
            *(self.gas.T, self.shift, factors.T, self.shift / shift),
            *(tableau.A.T, tableau.C.T / dt + _IDENTITY, tableau.ESTIMATE),
            *(state.T, out.T, stages.T, spectrum, eq.light.T),
        )
        # The equations keep the mass, but an operator in relative variables keeps it only to the
        # order of the step. Projecting that error out leaves the order as it is.
        weights = eq.model.mesh.weights
        gained = weights @ (out[RHO] - state[RHO]).mean(axis=1) / (weights @ survey.mean[RHO])
        out[:UX] *= 1 - gained
        return error.transpose(0, 2, 1)

    def error_ratio(self, error: Array, before: Survey, after: Survey) -> float:
        """The error of a step over what `time.tolerance` allows."""
        case = self._equations.model.case
        tolerance, sound_speed = case.time.tolerance, case.gas.sound_speed
        mean, variance = error
        gas = np.mean((mean[:UX] / before.gas) ** 2 + variance[:UX] / before.gas / before.gas)
        mean_flow = np.mean(mean[UZ] ** 2) / (_MEAN_FLOW_MACH * sound_speed) ** 2
        pattern = math.sqrt(max(before.variance[UX:].mean(), after.variance[UX:].mean()))
        allowed = _PATTERN_ALLOWANCE * tolerance * pattern + _ROUND_OFF_MACH * sound_speed
        return math.sqrt((gas + mean_flow) / tolerance**2 + variance[UX:].mean() / allowed**2)
