"""A run in memory: advance it, look at it, save it and restore it."""

import math
import os
import time as clock
from collections.abc import Mapping
from typing import Self

import numpy as np

from radtool.case import Case
from radtool.solver.equations import Equations
from radtool.solver.mesh import Array, at_wall
from radtool.solver.model import ENERGY, RHO, UX, UZ, Model
from radtool.solver.resolution import resolution_warning
from radtool.solver.start import fill_start
from radtool.solver.steadiness import Steadiness
from radtool.solver.stepper import Stepper

_POINTS_PER_THREAD = 8192  # with fewer, the threads mostly wait for each other


def default_threads(case: Case) -> int:
    """OMP_NUM_THREADS, or else the cores at hand, as far as the mesh has work for them."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, case.domain.nx * case.domain.nz // _POINTS_PER_THREAD))


class Simulation:
    """`start` holds the fields of a case that starts from a snapshot, on its own mesh."""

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
        self._steadiness = Steadiness(self._stepper.survey, self._model.case.gas.sound_speed)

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
        self._steadiness.observe(self.time, self._stepper.survey)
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
            T_top = (walls[1] / case.radiation.sigma_sb) ** 0.25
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
        }

    def is_steady(self) -> bool:
        threshold = self._model.case.time.until_steady
        return threshold is not None and self._steadiness.remaining < threshold

    def resolution_warning(self) -> str | None:
        return resolution_warning(self._model, self.time, self._stepper.state)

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
        return self
