"""Grouping cheap members, so that scheduling and files cost little beside the work."""

import json
import math
from collections.abc import Iterator, Sequence

from radtool.case.keys import DEFAULTS

# Points in z per batch: a second or two of equilibria, and a few of stability analyses.
_BATCH_POINTS = {"equilibrium": 128_000, "stability": 16_000, "run": 0}
_BATCHES_PER_THREAD = 4  # at least, so that the workers finish together
_EXPECTED_THREADS = 64  # of a cluster whose jobs are all still in the queue


def batches_wanted(threads: int) -> int:
    """How many batches keep a cluster busy to the end."""
    return _BATCHES_PER_THREAD * (threads or _EXPECTED_THREADS)


def batches(task: str, cases: Sequence[str], threads: int, others: int = 0) -> Iterator[list[str]]:
    """Group `cases`, which share the cluster with `others` members that are in batches already."""
    most = math.ceil((len(cases) + others) / batches_wanted(threads))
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
