"""Handing batches of members to Dask, and collecting what became of them."""

import json
import math
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator

from distributed import Client, Future, KilledWorker

from radtool.case.keys import DEFAULTS
from radtool.errors import ComputationError, RadtoolError
from radtool.store.files import has_writer
from radtool.sweeps.tasks import Job, Outcome, compute_batch, run_folder

# Points in z per batch: a second or two of equilibria, and a few of stability analyses.
_BATCH_POINTS = {"equilibrium": 128_000, "stability": 16_000, "run": 0}
_BATCHES_PER_THREAD = 4  # at least, so that the workers finish together
_MIN_IN_FLIGHT = 256  # enough for an adaptive cluster to see that it should grow
_STOP_SECONDS = 5.0


def batches(task: str, cases: list[str], threads: int) -> Iterator[list[str]]:
    """Group cheap members, so that scheduling and files cost little beside the work."""
    most = math.ceil(len(cases) / (_BATCHES_PER_THREAD * max(threads, 1)))
    batch: list[str] = []
    largest = 0
    for case in cases:
        nz = json.loads(case)["domain"].get("nz", DEFAULTS["domain.nz"])
        largest = max(largest, nz)
        if batch and (len(batch) >= most or largest * (len(batch) + 1) > _BATCH_POINTS[task]):
            yield batch
            batch, largest = [], nz
        batch.append(case)
    if batch:
        yield batch


def outcomes(
    client: Client, job: Job, cases: list[str], should_stop: Callable[[], bool]
) -> Generator[Outcome, None, None]:
    """Compute the cases. An empty outcome comes several times a second while nothing ends."""
    threads = sum(client.nthreads().values())
    waiting = deque(batches(job.task, cases, threads))
    in_flight: dict[Future, list[str]] = {}
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    try:
        while (waiting or in_flight) and not should_stop():
            while waiting and len(in_flight) < max(_MIN_IN_FLIGHT, _BATCHES_PER_THREAD * threads):
                batch = waiting.popleft()
                # As one text: Dask would search a list for keys, item by item.
                future = client.submit(compute_batch, job, "\n".join(batch), pure=False)
                in_flight[future] = batch
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=0.2)
            except queue.Empty:
                yield Outcome(None, {})
                continue
            yield _outcome(future, in_flight.pop(future), waiting)
            future.release()
    finally:
        if in_flight and client.status == "running":
            client.cancel(list(in_flight))
            _await_checkpoints(job, [batch[0] for batch in in_flight.values()])


def _outcome(future: Future, batch: list[str], waiting: deque[list[str]]) -> Outcome:
    if future.cancelled():
        raise ComputationError("The Dask scheduler has gone, or has cancelled the work.")
    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        if len(batch) > 1:  # one member may be to blame, and must not take the rest along
            waiting.extend([case] for case in batch)
            return Outcome(None, {})
        reason = "every worker that took this member died; it may need more memory than they have"
        return Outcome(None, {batch[0]: reason})
    except RadtoolError:
        raise
    except Exception as error:
        raise ComputationError(
            f"The cluster could not run a task ({type(error).__name__}: {error}). The scheduler "
            "and the workers need the same versions of radtool and Dask as this process."
        ) from error
    return outcome


def _await_checkpoints(job: Job, cases: list[str]) -> None:
    """Cancelled runs save their state and let go of their stores; give them time for it."""
    stores = [job.store / run_folder(case, job.keys) for case in cases] if job.task == "run" else []
    deadline = time.monotonic() + _STOP_SECONDS
    while any(map(has_writer, stores)) and time.monotonic() < deadline:
        time.sleep(0.05)
