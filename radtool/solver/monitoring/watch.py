"""Keeps an eye on a run's resolution, at a small share of its cost."""

import math

from radtool.case.star_range import missing_physics
from radtool.solver.failures import resolution
from radtool.solver.grid.state import RHO
from radtool.solver.physics.model import Model
from radtool.solver.statics.newton import equilibrium_warning
from radtool.solver.stepping.stepper import Stepper

_WORK_BETWEEN_LOOKS = 1000  # explicit steps, of which a look at the whole state costs about ten
# A slower wave needs many crossings of the box to steepen and to fade, so a routine look finds it.
_SHOCK_MACH = 0.05


class ResolutionWatch:
    """Judges the equilibrium once, and the state now and then, or whenever it may hold a shock."""

    def __init__(self, model: Model, stepper: Stepper) -> None:
        self._model, self._stepper = model, stepper
        self._static: str | None = None
        self._verdict: str | None = None
        self.next_look = 0.0

    def warning(self, last: bool) -> str | None:
        """The equilibrium's fault, then the first of the flow. A `last` state is never skipped."""
        stepper = self._stepper
        if self._static is None:
            self._static = self._judge_equilibrium()
        due = last or stepper.work >= self.next_look
        if not self._verdict and (due or self._may_hold_a_shock()):
            self._verdict = resolution.resolution_warning(self._model, stepper.time, stepper.state)
            self.next_look = stepper.work + _WORK_BETWEEN_LOOKS
        if self._static and self._verdict:
            return f"{self._static} {self._verdict}"
        return self._static or self._verdict

    def _judge_equilibrium(self) -> str:
        """That of the case, and that of the run's own mass if it took over another run's."""
        model = self._model
        if model.case.is_star:  # convection carries its flux, and the radiative state is far away
            return missing_physics(model.case)
        warning = equilibrium_warning(model)
        if warning or model.case.initial.state != "snapshot":
            return warning
        mass = float(model.mesh.weights @ self._stepper.statistics.gas[RHO])
        if math.isclose(mass, model.case.column_mass, rel_tol=1e-3):
            return ""
        return equilibrium_warning(model, mass)

    def _may_hold_a_shock(self) -> bool:
        model, state, maxima = self._model, self._stepper.state, self._stepper.statistics.maxima
        mesh, parameters = model.mesh, model.parameters
        if parameters.capture_shocks:
            return False
        sound_speed, speed = model.case.sound_speed, maxima.greatest_uz
        transport = speed * mesh.heights[0]
        if mesh.nx > 1:
            widest = max(mesh.dx, mesh.dy * (mesh.ny > 1))
            sideways = max(float(abs(state[f"u{axis}"]).max()) for axis in list(mesh.coords)[1:])
            sideways = mesh.split.greatest(sideways)
            speed, transport = max(speed, sideways), max(transport, sideways * widest)
        # The least that it can be: a dynamic viscosity is weakest in the densest gas.
        viscosity = parameters.kinematic or parameters.dynamic / mesh.split.greatest(
            state["rho"].max()
        )
        if transport <= resolution.SMOOTH_MESH_NUMBER * viscosity:
            return False
        if mesh.nx > 1:
            return speed > _SHOCK_MACH * sound_speed
        return (
            speed >= resolution.WEAK_MACH * sound_speed
            and resolution.column_roughness(state["uz"][1:, 0], speed) >= resolution.ROUGH
        )
