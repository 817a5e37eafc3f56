"""What a worker does: compute a batch of members, and write it to the store."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from radtool import variables
from radtool.case import Case
from radtool.errors import ComputationError, RadtoolError
from radtool.store.batches import RUNS, Result, digest, write_batch
from radtool.store.describing import info
from radtool.store.encoding import METADATA, Array
from radtool.store.files import WriteError, explained_write_errors
from radtool.store.layout import STOPPING_KEYS
from radtool.store.records import read_scalar_records
from radtool.store.writer import SERIES_VARIABLES
from radtool.sweeps.measures import run_scalars
from radtool.tasks.equilibrium import solve_equilibrium
from radtool.tasks.run import evolve
from radtool.tasks.stability import solve_stability

Cancelled = Callable[[], bool]


@dataclass(frozen=True)
class Job:
    """What all batches of a sweep share."""

    store: Path
    task: str
    options: dict[str, Any]
    threads: int
    keys: list[str]


class Outcome(NamedTuple):
    """All that goes back to the client: the batch's name, and the reasons of failed cases."""

    batch: str | None
    failures: dict[str, str]


def run_folder(case: str, swept: list[str]) -> str:
    """A run's own store. It keeps its name when the end is moved, so that the run is extended."""
    sections = json.loads(case)
    for key in set(STOPPING_KEYS).difference(swept):
        sections["time"].pop(key.removeprefix("time."), None)
    return f"{RUNS}/{digest(json.dumps(sections, sort_keys=True))}"


def compute_batch(job: Job, cases: str) -> Outcome:
    """Compute cases, given as lines of JSON. Only trouble with the store stops the others."""
    if not (job.store / METADATA).exists():
        raise ComputationError(
            f"A worker cannot see {job.store}. The store must be on storage that all workers "
            "reach under the same path."
        )
    compute = {"equilibrium": _equilibrium, "stability": _stability, "run": _run}[job.task]
    cancelled = _cancellation()
    results, failures = {}, {}
    with threadpool_limits(1):  # the workers fill the cores already
        for text in cases.splitlines():
            try:
                result = compute(job, Case.model_validate_json(text), cancelled)
            except WriteError:
                raise
            except RadtoolError as error:
                failures[text] = str(error)
            except Exception as error:
                failures[text] = f"{type(error).__name__}: {error}"
            else:
                results[text] = result
            if cancelled():
                break
    with explained_write_errors(job.store):
        return Outcome(write_batch(job.store, results) if results else None, failures)


def _cancellation() -> Cancelled:
    """Dask cannot stop a thread, so the task looks whether anyone still wants it."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    return lambda: state.state == "cancelled" or worker.status.name in ("closing", "closed")


def _equilibrium(job: Job, case: Case, cancelled: Cancelled) -> Result:
    solution = solve_equilibrium(case)
    return Result(solution.arrays, solution.warning)


def _stability(job: Job, case: Case, cancelled: Cancelled) -> Result:
    solution = solve_stability(case, **job.options)
    return Result(solution.arrays, solution.warning)


def _run(job: Job, case: Case, cancelled: Cancelled) -> Result:
    store = job.store / run_folder(case.model_dump_json(exclude_defaults=True), job.keys)
    evolve(case, store, job.threads, cancelled)
    facts = info(store)
    if facts["status"] != "finished":
        raise ComputationError(f"interrupted at t = {facts['time']:g} ks")
    names = ("time", *SERIES_VARIABLES)
    series = {n: read_scalar_records(store / "series" / n, facts["series"]) for n in names}
    scalars = run_scalars(series) | {"steps": facts["steps"], "steady": facts["steady"]}
    arrays = {n: Array((), np.asarray(v, float), variables.attrs(n)) for n, v in scalars.items()}
    return Result(arrays, facts["warning"])
