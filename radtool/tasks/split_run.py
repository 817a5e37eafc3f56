"""One run on many MPI ranks.

Rank 0 leads. It drives the run as a lone process would, and alone writes the store, prints, and
looks at the clock. Whatever it asks of the simulation, it first tells the others to do with it.
"""

import signal
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, cast

import numpy as np

from radtool.case import Case
from radtool.errors import ComputationError, RadtoolError, describe
from radtool.fields import FIELDS
from radtool.ranks.mpi import MpiTeam
from radtool.signals import Stopped, StopRequest, deferred_signals
from radtool.solver import Mesh, Simulation
from radtool.store.large_arrays import PiecewiseArray, StoredArray
from radtool.tasks.engine import Engine

# What the ranks compute together. All else about a simulation is the same on each.
_COLLECTIVE = (
    "advance",
    "series",
    "surface",
    "mean_fluxes",
    "field_warnings",
    "resolution_warning",
)
_ON_THE_MESH = (*(field.name for field in FIELDS), "state")  # of a checkpoint


def share_run(
    team: MpiTeam, case: Case, threads: int | None, lead: Callable[[Engine], bool]
) -> bool:
    """Call `lead` on rank 0, with the others at its service. All return or raise what it does."""
    part = _Part(case, threads, team)
    if team.rank:
        with deferred_signals() as signalled, warnings.catch_warnings(action="ignore"):
            while order := team.broadcast(None):
                part.obey(order, signalled)
            outcome: Any = team.broadcast(None)
        if isinstance(outcome, BaseException):
            raise outcome
        return bool(outcome)
    try:
        outcome = lead(_Leader(part))
    except BaseException as error:
        is_known = isinstance(error, RadtoolError | Stopped)
        outcome = error if is_known else ComputationError(describe(error))
        raise
    finally:
        team.broadcast(None)
        team.broadcast(outcome)
    return outcome


class _Part:
    """A rank's part of the run. Its methods are the orders that rank 0 can give."""

    def __init__(self, case: Case, threads: int | None, team: MpiTeam) -> None:
        self.team, self.engine = team, Engine(case, threads, team)
        self.mesh = Mesh.of(case, team)
        self.shown: dict[str, np.ndarray] = {}  # the arrays that rank 0 is writing
        self._lent = ExitStack()

    def obey(self, order: tuple[Any, ...], signalled: StopRequest) -> Any:
        """Only rank 0 raises an error that all have; the others wait for its next order."""
        result = failure = None
        try:
            result = getattr(self, order[0])(*order[1:])
        except BaseException as error:
            failure = error
        number = self.team.settle(failure, signalled.number)
        if number:  # or else one that has come meanwhile goes with the next order
            signalled.number = 0
        if number and not self.team.rank:
            signal.raise_signal(number)
        if failure and not self.team.rank:
            raise failure
        return result

    def refuse_oversize(self) -> None:
        self.engine.refuse_oversize()

    def start(self) -> None:
        self.simulation = self.engine.start()

    def restore(self, state: Mapping[str, StoredArray], series: Callable[[str], Any]) -> None:
        split = self.mesh.split
        own = {
            name: stored.columns(split.all_points, split.place)
            if name in _ON_THE_MESH
            else stored.read()
            for name, stored in state.items()
        }
        self.simulation = self.engine.restore(own, series)

    def compute(self, name: str, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        return getattr(self.simulation, name)(*args, **options)

    def show_checkpoint(self) -> None:
        self.shown = self.simulation.checkpoint(copy=False)

    def show_fields(self) -> None:
        self.shown = self._lent.enter_context(self.simulation.lent_fields())

    def take_back_fields(self) -> None:
        self._lent.close()

    def send(self, name: str, piece: tuple[slice, ...]) -> Any:
        """Rank 0 gets a piece of a shown array: whole levels, or a block over (z, y, x)."""
        values, split = self.shown[name], self.mesh.split
        if len(piece) == 3:
            rows = (max(row - split.first_row, 0) for row in (piece[1].start, piece[1].stop))
            piece = (piece[0], slice(*rows), piece[2])
        parts = self.team.exchange([values[piece]] + [None] * (self.team.size - 1))
        return None if self.team.rank else np.concatenate(parts, axis=1)


class _Leader(Engine):
    """Stands for the engines of all ranks."""

    loads_checkpoints = False

    def __init__(self, part: _Part) -> None:
        self.case, self._part = part.engine.case, part

    def order(self, *order: Any) -> Any:
        return self._part.obey(self._part.team.broadcast(order), StopRequest())

    def refuse_oversize(self, magnetic: bool = False) -> None:
        self.order("refuse_oversize")

    def start(self) -> Simulation:
        self.order("start")
        return cast(Simulation, _WholeSimulation(self.order, self._part))

    def restore(self, state: Mapping[str, Any], series: Callable[[str], np.ndarray]) -> Simulation:
        self.order("restore", state, series)
        return cast(Simulation, _WholeSimulation(self.order, self._part))


class _WholeSimulation:
    """Stands for the simulations of all ranks. Its fields are fetched piece by piece."""

    def __init__(self, order: Callable[..., Any], part: _Part) -> None:
        self._order, self._part = order, part

    def __getattr__(self, name: str) -> Any:
        if name in _COLLECTIVE:
            return lambda *args, **options: self._order("compute", name, args, options)
        return getattr(self._part.simulation, name)

    def checkpoint(self, copy: bool) -> dict[str, Any]:
        self._order("show_checkpoint")
        points = self._part.mesh.split.all_points
        return {
            name: self._whole(name, (len(values), points)) if name in _ON_THE_MESH else values
            for name, values in self._part.shown.items()
        }

    @contextmanager
    def lent_fields(self) -> Iterator[dict[str, PiecewiseArray]]:
        self._order("show_fields")
        try:
            yield {name: self._whole(name, self._part.mesh.shape) for name in self._part.shown}
        finally:
            self._order("take_back_fields")

    def _whole(self, name: str, shape: tuple[int, ...]) -> PiecewiseArray:
        fetch = partial(self._order, "send", name)
        return PiecewiseArray(shape, self._part.shown[name].dtype, fetch)
