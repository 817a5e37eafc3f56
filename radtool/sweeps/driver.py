"""A sweep from start to end, as the client sees it."""

import json
import shutil
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radtool.case import load_case
from radtool.errors import ComputationError, InputError, RadtoolError
from radtool.progress import progress_bar, someone_is_watching
from radtool.signals import deferred_signals
from radtool.store.batches import read_batch, stored_batches
from radtool.store.files import create_store, explained_write_errors, writer_lock
from radtool.store.layout import (
    PRIVATE,
    StorePath,
    existing_root,
    local_path,
    read_root,
    refuse_other_case,
)
from radtool.sweeps.plan import Plan, SweepLike, read_plan
from radtool.sweeps.summary import Summary
from radtool.sweeps.tasks import Job

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

MAX_WORKERS = 1024
_SUMMARY_SECONDS = 2.0
_SUMMARY_SHARE = 0.01  # a large summary is written seldom enough to take no more of the time


def sweep(
    sweep: SweepLike,
    output: StorePath,
    scheduler: "str | Client | None" = None,
    workers: int | None = None,
) -> "xr.DataTree":
    """Compute a grid of cases on Dask into the Zarr store `output`, and return that store.

    `sweep` is a TOML file, or a mapping laid out like one. `scheduler` is the address of a Dask
    scheduler or a `Client`; without it, a local cluster of `workers` processes is started, by
    default one a core. Only members that the store lacks are computed. Members that fail give a
    warning, and have their `status` and `reason` in the group `summary`.
    """
    counts = complete(sweep, output, scheduler, workers, announce=someone_is_watching()).counts()
    if counts["failed"]:
        message = f"{counts['failed']} of {counts['members']} members failed; see summary.reason"
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    from radtool.store.reading import open_store

    return open_store(output)


def complete(
    sweep: SweepLike,
    output: StorePath,
    scheduler: "str | Client | None",
    workers: int | None,
    announce: bool,
) -> Summary:
    """Compute what the store lacks, and return the account of all members."""
    check_workers(scheduler, workers)
    path, plan = local_path(output), read_plan(sweep)
    summary = Summary(plan)
    exists = _continues(path, plan)
    with ExitStack() as stack:
        if exists:
            stack.enter_context(writer_lock(path))
            for batch in stored_batches(path):
                summary.add_batch(batch)
        summary.reused = summary.counts()["done"]
        missing = summary.missing()
        if not missing:
            with explained_write_errors(path):
                summary.write(path, "finished")
            return summary

        if plan.task == "run" and not exists:
            for source in {json.loads(case)["initial"].get("store") for case in missing} - {None}:
                read_root(Path(source))  # a mistyped initial.store would fail every member

        from radtool.sweeps.cluster import connect, default_workers  # loads Dask

        signalled = stack.enter_context(deferred_signals())
        size = workers or min(default_workers(plan.threads), len(missing))
        # The store comes second, so that a wrong address leaves none.
        client = stack.enter_context(connect(scheduler, size))
        if not exists:
            create_store(path, summary.files("running"))
            stack.enter_context(writer_lock(path))
            _continues(path, plan)  # another sweep may have been first
        if announce:
            _announce(client, len(missing))
        _compute(client, path, summary, lambda: bool(signalled))
    counts = summary.counts()
    signalled.honour(
        f"Stopped with {counts['done']} of {counts['members']} members done. "
        "Repeat the command to go on."
    )
    return summary


def check_workers(scheduler: Any, workers: int | None) -> None:
    """Refuse a number of workers that is out of range, or that a scheduler makes pointless."""
    if workers is None:
        return
    if not (isinstance(workers, int) and 1 <= workers <= MAX_WORKERS):
        raise InputError(f"workers = {workers!r}: give a whole number from 1 to {MAX_WORKERS}.")
    if scheduler is not None:
        raise InputError(
            "workers contradicts scheduler: it sizes a local cluster, while a scheduler has its "
            "own workers. Give only one."
        )


def _continues(path: Path, plan: Plan) -> bool:
    """Whether there is a store to add to. Refuses one that was made for another sweep."""
    root = existing_root(path, "sweep")
    if root is None:
        return False
    attrs = root["attributes"]
    stored = json.loads(attrs["sweep"])
    old = {"task": attrs["task"], "grid": sorted(stored["keys"])} | stored["options"]
    new = {"task": plan.task, "grid": sorted(plan.keys)} | plan.options
    refuse_other_case(path, {"sweep": old}, {"sweep": new})
    # The grid's values may change, so the bases are compared through a member of the old grid.
    stored_case, case = load_case(json.loads(attrs["case"])), plan.case(stored["first"])
    refuse_other_case(path, stored_case.to_dict(), case.to_dict())
    if plan.task == "run" and case.time.end < stored_case.time.end:
        raise InputError(
            f"time.end = {case.time.end:g}: the runs in {path} go to {stored_case.time.end:g} ks. "
            "Give a later end to extend them, or choose another output."
        )
    return True


def _announce(client: "Client", missing: int) -> None:
    workers = len(client.nthreads())
    where = f"on {workers} worker{'s' * (workers > 1)}" if workers else "once workers arrive"
    link = f" Dask dashboard: {client.dashboard_link}" if client.dashboard_link else ""
    print(f"Computing {missing:,} member{'s' * (missing > 1)} {where}.{link}", file=sys.stderr)


def _compute(client: "Client", path: Path, summary: Summary, stop: Callable[[], bool]) -> None:
    try:
        with explained_write_errors(path):
            for remnant in (path / PRIVATE).glob(".*.partial"):  # of workers killed as they wrote
                shutil.rmtree(remnant, ignore_errors=True)
            summary.write(path, "running")
            _collect(client, path, summary, stop)
            counts = summary.counts()
            status = "interrupted" if counts["pending"] else "failed" if counts["failed"] else None
            failures = f"{counts['failed']} of {counts['members']} members failed"
            summary.write(path, status or "finished", failures if counts["failed"] else "")
    except RadtoolError as error:
        with suppress(OSError):
            summary.write(path, "failed", str(error))
        raise ComputationError(str(error)) from error


def _collect(client: "Client", path: Path, summary: Summary, stop: Callable[[], bool]) -> None:
    from radtool.sweeps.dispatch import outcomes

    plan, missing = summary.plan, summary.missing()
    job = Job(path, plan.task, plan.options, plan.threads, plan.keys)
    done = failed = written = 0
    next_write = 0.0
    with (
        progress_bar(len(missing)) as report,
        closing(outcomes(client, job, missing, stop)) as all_,
    ):
        for name, failures in all_:
            if name:
                batch = read_batch(path, name)
                summary.add_batch(batch)
                done += len(batch.cases)
            for case, reason in failures.items():
                summary.add_failure(case, reason)
            failed += len(failures)
            report(done + failed, f"{done:,} of {len(missing):,} done, {failed:,} failed")
            if done + failed > written and (now := time.monotonic()) >= next_write:
                summary.write(path, "running")
                cost = time.monotonic() - now
                written, next_write = (
                    done + failed,
                    now + max(_SUMMARY_SECONDS, cost / _SUMMARY_SHARE),
                )
