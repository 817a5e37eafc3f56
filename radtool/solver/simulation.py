"""A run in memory: advance it, look at it, save it and restore it."""

import math
import time as clock
from collections.abc import Mapping
from typing import Self

import numpy as np

from radtool.case import Case
from radtool.solver.equations import Equations
from radtool.solver.mesh import Array, at_wall
from radtool.solver.model import ENERGY, RHO, UX, UZ, Model
from radtool.solver.start import fill_start
from radtool.solver.steadiness import Steadiness
from radtool.solver.stepper import Stepper
from radtool.solver.threads import default_threads
from radtool.solver.watch import ResolutionWatch


class Simulation:
    """`start` holds the fields of a case that starts from a snapshot, on its own mesh.

    NumPy's warnings are off where numbers may overflow: the stepper judges each state itself.
    """

    @np.errstate(all="ignore")
    def __init__(
        self, case: Case, threads: int | None = None, start: Mapping[str, Array] | None = None
    ) -> None:
        state = self._allocate(case, threads)
        fill_start(state, self._model, start)
        self._take(state)

    def _allocate(self, case: Case, threads: int | None) -> Array:
        self._model = Model(case)
        self._equations = Equations(self._model, threads or default_threads(case))
        return self._equations.new_state()

    def _take(self, state: Array) -> None:
        self._stepper = Stepper(self._equations, state)
        case = self._model.case
        self._steadiness = Steadiness(self._stepper.survey, case.gas.sound_speed, case.domain.nx)
        self._watch = ResolutionWatch(self._model, self._stepper)

    @property
    def time(self) -> float:
        return self._stepper.time

    @property
    def steps(self) -> int:
        return self._stepper.steps

    @property
    def dt(self) -> float:
        return self._stepper.dt

    @property
    def limiter(self) -> str:
        return self._stepper.limiter

    @property
    def scheme(self) -> str:
        return self._stepper.scheme

    @np.errstate(all="ignore")
    def advance(self, until: float, seconds: float = math.inf) -> bool:
        """Step to exactly `until` and return True, or return False after about `seconds`.

        Where it pauses does not change the result. After a ComputationError the state is the last
        good one.
        """
        deadline = clock.monotonic() + seconds
        while self.time < until:
            self._stepper.step_towards(until)
            if self.time < until and clock.monotonic() >= deadline:
                return False
        self._steadiness.observe(self.time, self._stepper.survey, self._stepper.state)
        return True

    def fields(self) -> dict[str, Array]:
        """rho, T, s, ux and uz on the cell centres."""
        state, mesh = self._stepper.state, self._model.mesh
        T, s = self._model.temperature_and_entropy(state[RHO], state[ENERGY])
        uz = mesh.along_z("to_centres", np.pad(state[UZ], ((1, 0), (0, 0))))
        ux = mesh.along_x("mean", state[UX], to=-1)
        fields = {"rho": state[RHO].copy(), "T": T, "s": s, "ux": ux, "uz": uz}
        return {name: values[:, 0] for name, values in fields.items()} if mesh.nx == 1 else fields

    def series(self) -> dict[str, float]:
        """The numbers of one record of the time series."""
        stepper, case, mesh = self._stepper, self._model.case, self._model.mesh
        survey = stepper.survey
        walls = self._equations.wall_fluxes(stepper.state, stepper.spare)
        flux_bottom, flux_top = (walls.sum(axis=1) / mesh.nx).tolist()
        squares = survey.mean[UX:] ** 2 + survey.variance[UX:]
        kinetic = mesh.weights @ squares[0] + mesh.face_weights[1:] @ squares[1]
        if case.radiation.top == "fixed":
            T_top = np.array(case.T_top_polytrope)
        elif case.radiation.top == "open" and not case.rays:
            T_top = (np.maximum(walls[1], 0) / case.radiation.sigma_sb) ** 0.25
        else:
            T_top = at_wall(self._model.temperature_and_entropy(*stepper.state[:UX, :-5:-1])[0])
        return {
            "u_rms": math.sqrt(kinetic / case.z_top),
            "uz_max": survey.extremes.uz,
            "T_top": float(T_top.sum()) / T_top.size,
            "flux_top": flux_top,
            "flux_bottom": flux_bottom,
            "mass": float(mesh.weights @ survey.mean[RHO]),
            "dt": self.dt,
            "T_eff": (max(flux_top, 0.0) / case.radiation.sigma_sb) ** 0.25,
            "energy_kinetic": self._kinetic_energy(),
            "energy_internal": float(mesh.weights @ survey.mean[ENERGY]),
            "energy_potential": case.gas.gravity * float(mesh.moments @ survey.mean[RHO]),
        }

    def _kinetic_energy(self) -> float:
        """Per area. Each component is summed on its own faces."""
        state, mesh = self._stepper.state, self._model.mesh
        # The geometric mean is exact for an exponential, and far cheaper than the stencil in 1D.
        rho, uz = np.sqrt(state[RHO, :-1] * state[RHO, 1:]), state[UZ, :-1]
        twice = mesh.face_weights[1:-1] @ np.vecdot(rho * uz, uz)
        if mesh.nx > 1:
            rho = mesh.along_x("mean", state[RHO], to=1)
            twice += mesh.weights @ np.vecdot(rho * state[UX], state[UX])
        return float(twice) / (2 * mesh.nx)

    def is_steady(self) -> bool:
        threshold = self._model.case.time.until_steady
        return threshold is not None and self._steadiness.is_within(threshold)

    def resolution_warning(self) -> str | None:
        """What to change if the mesh is too coarse. Cheap enough to ask at every record."""
        return self._watch.warning(self.time >= self._model.case.time.end or self.is_steady())

    def checkpoint(self) -> dict[str, Array]:
        """All that the future depends on. Names and order are part of the store's format."""
        stepper, steadiness = self._stepper, self._steadiness
        control = [stepper.time, stepper.steps, stepper.dt, stepper.wanted, stepper.implicit.shift]
        return {
            "state": stepper.state.copy(),
            "control": np.array(control, dtype=float),
            "operator_gas": stepper.implicit.gas.copy(),
            "steadiness": np.array([steadiness.time, steadiness.rate, steadiness.remaining]),
            "steadiness_profile": steadiness.profile.copy(),
            "flow_trend": steadiness.trend.memory(),
        }

    @classmethod
    def restore(
        cls, case: Case, checkpoint: Mapping[str, Array], threads: int | None = None
    ) -> Self:
        """The simulation that gave `checkpoint`. With the same kernels it goes on bit for bit."""
        self = cls.__new__(cls)
        state = self._allocate(case, threads)
        state[:] = np.reshape(checkpoint["state"], state.shape)
        self._take(state)
        stepper, steadiness = self._stepper, self._steadiness
        stepper.time, steps, stepper.dt, stepper.wanted, shift = checkpoint["control"].tolist()
        stepper.steps, stepper.implicit.shift = int(steps), shift
        stepper.implicit.gas[:] = checkpoint["operator_gas"]
        steadiness.time, steadiness.rate, steadiness.remaining = checkpoint["steadiness"].tolist()
        steadiness.profile[:] = checkpoint["steadiness_profile"]
        if "flow_trend" in checkpoint:  # format 1 has none, and the flow is then judged afresh
            steadiness.trend.recall(checkpoint["flow_trend"])
        return self
