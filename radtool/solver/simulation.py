"""A run in memory: advance it, look at it, save it and restore it."""

import math
import time as clock
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Self

import numpy as np

from radtool.case import Case
from radtool.fields import STAGGERED, fields_of
from radtool.kernels.parameters import BoundaryMaps
from radtool.ranks.team import ALONE, Team
from radtool.solver.failures.causes import blaming_the_start
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.slabs import slabs
from radtool.solver.grid.staggering import to_centres
from radtool.solver.grid.state import State
from radtool.solver.initial_state import fill_start
from radtool.solver.magnetic.magnetogram import magnetogram
from radtool.solver.magnetic.start import complete_field, is_magnetic
from radtool.solver.monitoring.magnetic_start import judge_start
from radtool.solver.monitoring.series import series_record
from radtool.solver.monitoring.steadiness import Steadiness
from radtool.solver.monitoring.watch import ResolutionWatch
from radtool.solver.physics.equations import Equations
from radtool.solver.physics.fluxes import flux_names, mean_fluxes
from radtool.solver.physics.model import Model
from radtool.solver.resources.threads import default_threads
from radtool.solver.star import verdict
from radtool.solver.stepping.stepper import Stepper


class Simulation:
    """`start` holds rho, T and any u and B, of `Mesh.own_shape`, in place of the case's start.

    In a team, each rank has a simulation of its own rows, and all must make the same calls. Fields
    are then those of the own rows, and all else is of the whole box.

    NumPy's warnings are off where numbers may overflow: the stepper judges each state itself.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        case: Case,
        threads: int | None = None,
        start: Mapping[str, Array] | None = None,
        team: Team = ALONE,
    ) -> None:
        state = self._allocate(case, threads, team, is_magnetic(case, start or {}, team))
        with blaming_the_start(case):
            fill_start(state, self._model, start)
        self._field_misfit = complete_field(state, self._model) if state.is_magnetic else 0.0
        self._take(state)
        self._stepper.start_gas = self._stepper.statistics.gas
        if self._stepper.steering:
            self._stepper.steering.begin(state)

    def _allocate(self, case: Case, threads: int | None, team: Team, magnetic: bool) -> State:
        self._model = Model(case, team)
        threads, dtype = threads or default_threads(case, team), case.dtype
        self._equations = Equations(self._model, threads, dtype=dtype, has_field=magnetic)
        return self._equations.new_state()

    def _take(self, state: State) -> None:
        self._equations.complete_halos(state)
        if state.is_magnetic:  # rounded, so that a resumed run finds the same
            mean_Bz = float(np.float32(self._equations.split.level_means(state["Bz"][-1:])[0]))
            self._model.change(mean_field_pressure=mean_Bz**2 / 2)
        self._stepper = Stepper(self._equations, state)
        case = self._model.case
        self._steadiness = Steadiness(self._stepper.statistics, case.sound_speed, self._model.mesh)
        self._maps_step = -1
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
        deadline, team = clock.monotonic() + seconds, self._model.mesh.team
        while self.time < until:
            self._stepper.step_towards(until)
            if self.time < until and team.broadcast(clock.monotonic() >= deadline):
                return False
        self._steadiness.observe(self.time, self._stepper.statistics, self._stepper.state)
        return True

    def fields(self) -> dict[str, Array]:
        """rho, T, s, the velocity and any magnetic field on the cell centres."""
        fields = self._fields_in(
            State(np.empty((*self._equations.shape[:2], self._stepper.state.points)))
        )
        return fields | {"rho": fields["rho"].copy()}

    @contextmanager
    def lent_fields(self) -> Iterator[dict[str, Array]]:
        """`fields` in the stepper's own memory, to be read before anything else is asked."""
        try:
            yield self._fields_in(self._stepper.spare)
        finally:
            self._stepper.spare.array.fill(0)  # a step does not write what is always zero

    def _fields_in(self, room: State) -> dict[str, Array]:
        state, mesh = self._stepper.state, self._model.mesh
        T, s = room.gas
        for levels in slabs(*T.shape):
            T[levels], s[levels] = self._model.temperature_and_entropy(*state.gas[:, levels])
        fields = {"rho": state["rho"], "T": T, "s": s}
        for field in fields_of(self._equations.ndim, STAGGERED, state.is_magnetic):
            name = field.name
            fields[name] = to_centres(mesh, field, state[name], out=room[name][-mesh.nz :])
            if field.scale != 1:
                fields[name] *= field.scale
        return {name: values.reshape(mesh.own_shape) for name, values in fields.items()}

    @property
    def flux_names(self) -> tuple[str, ...]:
        return flux_names(self._stepper.state.is_magnetic)

    def mean_fluxes(self) -> dict[str, Array]:
        """The horizontal means of the energy fluxes, on the levels."""
        return mean_fluxes(self._equations, self._stepper.state, self._stepper.spare)

    def series(self) -> dict[str, float]:
        """The numbers of one record of the time series."""
        return series_record(
            self._model, self._stepper, self._boundary_maps(), self._equations.threads
        )

    def surface(self) -> dict[str, Array] | None:
        """The maps that go with a record of the series. Only a star has any."""
        if not self._model.case.is_star:
            return None
        maps, state = {"intensity": self._boundary_maps().intensity}, self._stepper.state
        if state.is_magnetic:
            maps["Bz"] = magnetogram(self._model, state, self._equations.work.absorption)
        return {name: values.reshape(self._model.mesh.shape[1:]) for name, values in maps.items()}

    def _boundary_maps(self) -> BoundaryMaps:
        stepper = self._stepper
        if self._maps_step != stepper.steps:
            self._maps = self._equations.boundary_fluxes(stepper.state, stepper.spare)
            self._maps_step = stepper.steps
        return self._maps

    @property
    def relaxed_from(self) -> float | None:
        """The time from which a star has been relaxed until now, if there is one."""
        stepper = self._stepper
        if not stepper.relaxation:
            return None
        span = verdict.relaxed_span(self._model.case, stepper.relaxation, stepper.steering)
        return verdict.rounded_up(span.start, 3) if span else None

    def relaxation_warning(self) -> str:
        """For a star's run that ends now unrelaxed or off target: the cause and the mend."""
        stepper = self._stepper
        if not stepper.relaxation:
            return ""
        return verdict.complaint(self._model.case, stepper.relaxation, stepper.steering)

    def field_warnings(self) -> list[str]:
        """Of a magnetic start. Raises InputError for one that cannot or should not be run."""
        if not self._stepper.state.is_magnetic:
            return []
        return judge_start(self._equations, self._stepper, self._field_misfit)

    def is_steady(self) -> bool:
        threshold = self._model.case.time.until_steady
        return threshold is not None and self._steadiness.is_within(threshold)

    def resolution_warning(self) -> str | None:
        """What to change if the mesh is too coarse. Cheap enough to ask at every record."""
        return self._watch.warning(self.time >= self._model.case.time.end or self.is_steady())

    def checkpoint(self, copy: bool = True) -> dict[str, Array]:
        """All that the future depends on. Its names are part of the store's format.

        Without `copy`, it holds only until the next step.
        """
        saved = self._stepper.get_state() | self._steadiness.get_state()
        saved["watch"] = np.array([self._stepper.work, self._watch.next_look])
        return {name: values.copy() for name, values in saved.items()} if copy else saved

    @classmethod
    def restore(
        cls,
        case: Case,
        checkpoint: Mapping[str, Array],
        threads: int | None = None,
        series: Callable[[str], Array] = lambda name: np.zeros(0),
        team: Team = ALONE,
    ) -> Self:
        """The simulation that gave `checkpoint`. With the same kernels it goes on bit for bit.

        `series` reads a variable of the run's time series, if the checkpoint lacks a star's past.
        """
        self = cls.__new__(cls)
        state = self._allocate(case, threads, team, magnetic="Bz" in checkpoint)
        state.set_state(checkpoint)
        self._take(state)
        self._stepper.set_state(checkpoint, series)
        self._steadiness.set_state(checkpoint)
        if "watch" in checkpoint:
            self._stepper.work, self._watch.next_look = checkpoint["watch"].tolist()
        return self
