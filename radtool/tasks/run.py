"""A run: the solver, driven from output time to output time into a store."""

import time
import warnings
from collections.abc import Callable, Collection
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from radtool.case import Case, CaseLike, Overrides
from radtool.errors import ComputationError, InputError, ResolutionWarning
from radtool.progress import Report, progress_bar
from radtool.ranks.mpi import MpiTeam
from radtool.signals import deferred_signals
from radtool.solver import Mesh, Simulation
from radtool.store.layout import StorePath
from radtool.store.run_store import RunStore
from radtool.tasks.argument_order import refuse_mixed_up
from radtool.tasks.engine import Engine
from radtool.tasks.output_times import Output, outputs_after
from radtool.tasks.results import open_output
from radtool.tasks.split_case import shared_case
from radtool.tasks.split_run import share_run
from radtool.tasks.stored_case import case_and_output

if TYPE_CHECKING:
    import xarray as xr

COMMIT_SECONDS = 1.0  # the most work that a kill can cost, on a quick disk
COMMIT_SHARE = 0.01  # on a slow disk, commits are spaced out to take no more of the time than this
LONGEST_COMMIT_SECONDS = 55.0  # however slow the disk, a crash costs less than a minute
SLICE_SECONDS = 0.25  # how long the solver works before signals and the bar get their turn
MAX_THREADS = 4096


def run(
    case: CaseLike,
    output: StorePath | None = None,
    set: Overrides = None,
    threads: int | None = None,
    comm: Any = None,
) -> "xr.DataTree":
    """Evolve a case in time into the Zarr store `output`, and return that store, opened lazily.

    `case` is a preset's name, a TOML file or a mapping, and `set` overrides its dotted keys. On an
    existing store of the same case the run goes on from the last checkpoint, up to `time.end`.
    A run's store may stand for its case: `run("a.zarr", set={"time.end": 500})` extends it.
    `initial.store` may be a Dataset to start from. `threads` does not change the result.

    With `comm`, a communicator of mpi4py, its ranks share one 3D run. Each must make the same call.
    """
    refuse_mixed_up("run", set, output)
    return open_output(bring_to_end(case, output, set, threads, comm)[0])


def bring_to_end(
    asked: CaseLike,
    output: StorePath | None,
    overrides: Overrides,
    threads: int | None,
    comm: Any,
    announce: Callable[[Case], None] = lambda case: None,
) -> tuple[StorePath, bool]:
    """Returns the store, and whether there was anything left to do."""
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MAX_THREADS):
        raise InputError(f"threads = {threads!r}: give a whole number from 1 to {MAX_THREADS}.")
    if comm is None:
        case, store = case_and_output(asked, output, overrides)
        announce(case)
        return store, evolve(case, store, threads)

    def lead(engine: Engine) -> bool:
        announce(case)
        return _evolve(engine, store, None)

    with closing(MpiTeam(comm)) as team:
        case, store = shared_case(team, asked, output, overrides)
        return store, share_run(team, case, threads, lead)


def evolve(
    case: Case,
    output: StorePath,
    threads: int | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> bool:
    """Bring a store up to the end of its case. False if it was there already.

    A sweep's worker passes `cancelled`; then there is no bar, and warnings are only stored.
    """
    return _evolve(Engine(case, threads), output, cancelled)


def _evolve(engine: Engine, output: StorePath, cancelled: Callable[[], bool] | None) -> bool:
    case = engine.case
    store, quiet = RunStore(output, case), cancelled is not None
    if store.is_complete():
        if (unrelaxed := store.attributes.get("relaxation_warning")) and not quiet:
            warnings.warn(unrelaxed, UserWarning, stacklevel=1)
        return False
    engine.refuse_oversize()
    # The start is built first, so that one which cannot be built leaves no store.
    fresh = None if store.attributes else engine.start()
    for message in fresh.field_warnings() if fresh else ():
        if not quiet:
            warnings.warn(message, UserWarning, stacklevel=1)
    with deferred_signals() as signalled:
        if fresh:
            records: dict[str, Collection[str]] = {"series": fresh.series()}
            records["mean_fluxes"] = fresh.flux_names
            with fresh.lent_fields() as fields:
                store.create(Mesh.of(case).coords, {"snapshots": fields, **records})
        with store.locked(patience=10.0 if quiet else 0.2):
            evolution = _Evolution(store, engine, fresh, quiet)
            evolution.drive(lambda: bool(signalled) or bool(cancelled and cancelled()))
    signalled.honour(
        f"Stopped at t = {evolution.simulation.time:.6g} ks with a checkpoint. "
        "Repeat the command to go on."
    )
    return True


class _Evolution:
    """One stretch of a run, from its start or its checkpoint, by the holder of the store's lock."""

    def __init__(
        self,
        store: RunStore,
        engine: Engine,
        fresh: Simulation | None,
        quiet: bool,
    ) -> None:
        case, sound = engine.case, store.recover(engine.loads_checkpoints)
        saved, attrs = sound.checkpoint, sound.root["attributes"]
        with store.restoring(sound):
            if fresh and saved.is_start:
                self.simulation = fresh
            elif saved.state:
                self.simulation = engine.restore(saved.state, store.series_reader(saved.series))
            else:
                self.simulation = engine.start()
        self._store, self._time, self._quiet = store, case.time, quiet
        self._at_start, self._steady, self._unrelaxed = saved.is_start, saved.steady, ""
        # What was said of a star at an earlier end no longer holds.
        self._warning = attrs["warning"].removesuffix(attrs.get("relaxation_warning", "")).strip()
        self._next_commit = self._next_report = self._commit_cost = 0.0
        self._told_of_step = False
        state, warn = self.simulation.checkpoint(copy=False), partial(self._warn, RuntimeWarning)
        store.resume(sound, Mesh.of(case).coords, state, warn, **self._progress())

    def drive(self, should_stop: Callable[[], bool]) -> None:
        """Run until the end, a steady state, a failure or `should_stop`, and save the outcome."""
        bar = progress_bar(self._time.end, self.simulation.time, not self._quiet)
        with self._store.writing(), bar as report:
            try:
                finished = self._advance(report, should_stop)
            except ComputationError as error:
                self._commit("failed", str(error))
                kept = f"The output so far is kept in {self._store.path}."
                raise ComputationError(f"{error}\n{kept}") from error
            message = f"steady at t = {self.simulation.time:g} ks" if self._steady else ""
            self._unrelaxed = self.simulation.relaxation_warning() if finished else ""
            self._commit("finished" if finished else "interrupted", message)
        if self._unrelaxed:
            self._warn(UserWarning, self._unrelaxed)

    def _advance(self, report: Report, should_stop: Callable[[], bool]) -> bool:
        simulation, times = self.simulation, self._time
        if self._at_start:
            self._record(Output(simulation.time, snapshot=True, series=True, last=False))
        outputs = outputs_after(
            simulation.time, times.end, times.snapshot_every, times.series_every
        )
        for output in outputs:
            reached = False
            while not (reached or self._steady):
                if time.monotonic() >= self._next_report:
                    if should_stop():
                        return False
                    self._report_and_commit(report)
                reached = simulation.advance(output.time, seconds=SLICE_SECONDS)
                self._check_step()
            if self._steady:
                break
            self._record(output)
        return True

    def _record(self, output: Output) -> None:
        """All groups get the last state, whether or not their cadence calls for it."""
        simulation = self.simulation
        self._steady = output.series and output.time > 0 and simulation.is_steady()
        last = output.last or self._steady
        series = simulation.series() if output.series or last else None
        self._check_resolution()
        if output.snapshot or last:
            with simulation.lent_fields() as fields:
                self._store.append("snapshots", output.time, fields)
            self._store.append("mean_fluxes", output.time, simulation.mean_fluxes())
        if series:
            self._store.append("series", output.time, series)
            if surface := simulation.surface():
                self._store.append("surface", output.time, surface)

    def _check_resolution(self) -> None:
        """The first warning stands, but a fault of the flow may join one of the equilibrium."""
        found = self.simulation.resolution_warning() or ""
        if found != self._warning and found.startswith(self._warning):
            self._warn(ResolutionWarning, found.removeprefix(self._warning).strip())
            self._warning = found

    def _check_step(self) -> None:
        asked, taken = self._time.dt, self.simulation.dt
        if asked and taken < asked * (1 - 1e-6) and not self._told_of_step:
            self._told_of_step = True
            self._warn(
                UserWarning,
                f"time.dt = {asked:g} is shortened to {taken:.6g} ks to meet the output times. To "
                "keep it, make time.series_every, time.snapshot_every and time.end its multiples.",
            )

    def _warn(self, category: type[Warning], message: str) -> None:
        if not self._quiet:
            warnings.warn(message, category, stacklevel=1)

    def _report_and_commit(self, report: Report) -> None:
        simulation = self.simulation
        report(
            simulation.time,
            f"t = {simulation.time:.5g} of {self._time.end:g} ks, step {simulation.steps}, "
            f"dt = {simulation.dt:.2g} ({simulation.limiter})",
        )
        now = time.monotonic()
        self._next_report = now + SLICE_SECONDS / 2
        if now >= self._next_commit:
            self._commit("running")
            # One slow commit is a busy machine; two in a row are a slow disk.
            previous, self._commit_cost = self._commit_cost, time.monotonic() - now
            cost = min(previous, self._commit_cost)
            self._next_commit = now + max(
                COMMIT_SECONDS, min(cost / COMMIT_SHARE, LONGEST_COMMIT_SECONDS)
            )

    def _commit(self, status: str, message: str = "") -> None:
        state = self.simulation.checkpoint(copy=False)
        self._store.commit(state, self._steady, status, message=message, **self._progress())

    def _progress(self) -> dict[str, Any]:
        """The root attributes that follow the run."""
        return {
            "time": float(self.simulation.time),
            "steps": int(self.simulation.steps),
            "warning": f"{self._warning} {self._unrelaxed}".strip(),
            "relaxed_from": self.simulation.relaxed_from,
            "relaxation_warning": self._unrelaxed or None,
        }
