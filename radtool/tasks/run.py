"""A run: the solver, driven from output time to output time into a store."""

import json
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radtool.case import Case, CaseLike, Overrides, load_case
from radtool.errors import ComputationError, InputError, ResolutionWarning
from radtool.progress import Report, progress_bar
from radtool.signals import deferred_signals
from radtool.solver import Mesh, Simulation
from radtool.store.checkpoint import read_checkpoint, unusable_checkpoint
from radtool.store.files import WriteError, create_store, explained_write_errors, writer_lock
from radtool.store.layout import StorePath, existing_root, local_path, refuse_other_case
from radtool.store.schedule import Output, outputs_after
from radtool.store.writer import RunWriter, mark_failed

if TYPE_CHECKING:
    import xarray as xr

COMMIT_SECONDS = 1.0  # the most work that a kill can cost, on a quick disk
COMMIT_SHARE = 0.01  # on a slow disk, commits are spaced out to take no more of the time than this
SLICE_SECONDS = 0.25  # how long the solver works before signals and the bar get their turn
MAX_THREADS = 4096


def run(
    case: CaseLike,
    output: StorePath,
    set: Overrides = None,
    threads: int | None = None,
) -> "xr.DataTree":
    """Evolve a case in time into the Zarr store `output`, and return that store, opened lazily.

    `case` is a preset's name, a TOML file or a mapping, and `set` overrides its dotted keys. On an
    existing store of the same case the run goes on from the last checkpoint, up to `time.end`.
    `threads` does not change the result.
    """
    evolve(load_case(case, set), output, threads)

    from radtool.store.reading import open_store  # the command line does without xarray

    return open_store(output)


def evolve(
    case: Case,
    output: StorePath,
    threads: int | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> bool:
    """Bring a store up to the end of its case. False if it was there already.

    A sweep's worker passes `cancelled`; then there is no bar, and warnings are only stored.
    """
    if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MAX_THREADS):
        raise InputError(f"threads = {threads!r}: give a whole number from 1 to {MAX_THREADS}.")
    path = local_path(output)
    stored = _stored_run(path, case)
    if stored and _is_complete(stored, case):
        return False
    # The start is built first, so that one which cannot be built leaves no store.
    fresh = None if stored else _start(case, threads)
    with deferred_signals() as signalled:
        if fresh:
            create_store(path, RunWriter(path, case, _coords(case)).empty_store())
        with writer_lock(path, patience=10.0 if cancelled else 0.2):
            evolution = _Evolution(path, case, threads, fresh, quiet=cancelled is not None)
            evolution.drive(lambda: bool(signalled) or bool(cancelled and cancelled()))
    signalled.honour(
        f"Stopped at t = {evolution.simulation.time:.6g} ks with a checkpoint. "
        "Repeat the command to go on."
    )
    return True


def _stored_run(path: Path, case: Case) -> dict[str, Any] | None:
    """The attributes of the store to continue, if there is one. Refuses any other folder."""
    root = existing_root(path, "run")
    if root is None:
        return None
    attrs: dict[str, Any] = root["attributes"]
    # Loaded again, so that keys which are younger than the store get their defaults.
    stored = load_case(json.loads(attrs["case"]))
    refuse_other_case(path, stored.to_dict(), case.to_dict())
    if case.time.end < attrs["time"]:
        raise InputError(
            f"time.end = {case.time.end:g}: {path} has already reached t = {attrs['time']:g} ks. "
            "Give a later end to extend it, or choose another output."
        )
    return attrs | {"same_criterion": stored.time.until_steady == case.time.until_steady}


def _is_complete(stored: Mapping[str, Any], case: Case) -> bool:
    at_rest = stored["steady"] and stored["same_criterion"]
    return bool(stored["status"] == "finished" and (stored["time"] == case.time.end or at_rest))


def _start(case: Case, threads: int | None) -> Simulation:
    if case.initial.state != "snapshot":
        return Simulation(case, threads=threads)

    from radtool.store.starting import start_from_snapshot  # loads xarray and SciPy

    return Simulation(case, threads=threads, start=start_from_snapshot(case))


def _coords(case: Case) -> dict[str, Any]:
    mesh = Mesh.of(case)
    return {"z": mesh.z} if case.ndim == 1 else {"z": mesh.z, "x": mesh.x}


class _Evolution:
    """One stretch of a run, from its start or its checkpoint, by the holder of the store's lock."""

    def __init__(
        self, path: Path, case: Case, threads: int | None, fresh: Simulation | None, quiet: bool
    ) -> None:
        stored = _stored_run(path, case) or {}  # again: another writer may have come and gone
        saved = read_checkpoint(path, required=stored["time"] > 0)
        if saved:
            try:
                self.simulation = Simulation.restore(case, saved.state, threads=threads)
            except (KeyError, ValueError) as error:
                cause = f"does not fit this version (radtool {stored['radtool_version']} wrote it)"
                raise unusable_checkpoint(path, cause) from error
        else:
            self.simulation = fresh or _start(case, threads)
        self._path, self._time, self._quiet = path, case.time, quiet
        self._writer = RunWriter(path, case, _coords(case), saved)
        self._steady = bool(saved and saved.steady and stored["same_criterion"])
        self._warning: str = stored["warning"]
        self._next_commit = self._next_look = self._commit_cost = 0.0

    def drive(self, should_stop: Callable[[], bool]) -> None:
        """Run until the end, a steady state, a failure or `should_stop`, and save the outcome."""
        try:
            with (
                explained_write_errors(self._path),
                progress_bar(self._time.end, self.simulation.time, not self._quiet) as report,
            ):
                try:
                    finished = self._advance(report, should_stop)
                except ComputationError as error:
                    self._commit("failed", str(error))
                    kept = f"The output so far is kept in {self._path}."
                    raise ComputationError(f"{error}\n{kept}") from error
                message = f"steady at t = {self.simulation.time:g} ks" if self._steady else ""
                self._commit("finished" if finished else "interrupted", message)
        except WriteError as error:
            mark_failed(self._path, str(error))
            raise

    def _advance(self, report: Report, should_stop: Callable[[], bool]) -> bool:
        simulation, times = self.simulation, self._time
        if not self._writer.series.count:
            self._record(Output(simulation.time, snapshot=True, series=True, last=False))
        outputs = outputs_after(
            simulation.time, times.end, times.snapshot_every, times.series_every
        )
        for output in outputs:
            reached = False
            while not (reached or self._steady):
                if time.monotonic() >= self._next_look:
                    if should_stop():
                        return False
                    self._keep_house(report)
                reached = simulation.advance(output.time, seconds=SLICE_SECONDS)
            if self._steady:
                break
            self._record(output)
        return True

    def _record(self, output: Output) -> None:
        """Both groups get the last state, whether or not their cadence calls for it."""
        simulation = self.simulation
        self._steady = output.series and output.time > 0 and simulation.is_steady()
        last = output.last or self._steady
        series = simulation.series() if output.series or last else None
        if output.snapshot or last:
            self._check_resolution()
            fields = {name: values.copy() for name, values in simulation.fields().items()}
            self._writer.snapshots.append(output.time, fields)
        if series:
            self._writer.series.append(output.time, series)

    def _check_resolution(self) -> None:
        if not self._warning:
            self._warning = self.simulation.resolution_warning() or ""
            if self._warning and not self._quiet:
                warnings.warn(self._warning, ResolutionWarning, stacklevel=1)

    def _keep_house(self, report: Report) -> None:
        simulation = self.simulation
        report(
            simulation.time,
            f"t = {simulation.time:.5g} of {self._time.end:g} ks, step {simulation.steps}, "
            f"dt = {simulation.dt:.2g} ({simulation.limiter})",
        )
        now = time.monotonic()
        self._next_look = now + SLICE_SECONDS / 2
        if now >= self._next_commit:
            self._commit("running")
            # One slow commit is a busy machine; two in a row are a slow disk.
            previous, self._commit_cost = self._commit_cost, time.monotonic() - now
            cost = min(previous, self._commit_cost)
            self._next_commit = now + max(COMMIT_SECONDS, min(cost / COMMIT_SHARE, 60.0))

    def _commit(self, status: str, message: str = "") -> None:
        self._writer.commit(
            self.simulation.checkpoint(),
            self._steady,
            status,
            message=message,
            time=float(self.simulation.time),
            steps=int(self.simulation.steps),
            warning=self._warning,
        )
