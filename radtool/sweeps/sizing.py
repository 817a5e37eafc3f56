"""How many local workers the cores and the memory of a job can carry."""

import json
import math
import warnings
from collections.abc import Sequence
from contextlib import suppress

import psutil

from radtool.case import Case
from radtool.cores import job_memory, usable_cores
from radtool.errors import RadtoolError
from radtool.solver.physics.linearisation import factor_count
from radtool.solver.physics.model import Model
from radtool.solver.resources.footprint import mesh_bytes
from radtool.sweeps.job import value_in

# A worker's peak resident size without a mesh, and with a margin.
_PLAIN_WORKER = 150e6
_WORKER_WITH_TABLES = 450e6  # of real matter; also a worker that draws a study's report


def local_workers(
    asked: int | None, threads: int = 1, task: str = "", cases: Sequence[str] = ()
) -> int:
    """One a core, as far as there are `cases` and memory for them. A number `asked` for stands."""
    wanted = asked or min(max(usable_cores() // threads, 1), len(cases) or math.inf)
    memory, source = job_memory()
    each = worker_bytes(task, cases) if cases else _WORKER_WITH_TABLES
    fitting = int(max(memory - psutil.Process().memory_info().rss, 0) // each)
    if fitting >= wanted:
        return int(wanted)
    count = asked or max(fitting, 1)
    outcome = f"So {count} will work, and not {wanted}."
    if count > fitting:
        mend = "use fewer workers" if count > 1 else "ask for more memory"
        outcome = f"With {count}, the system may kill them; {mend}."
    warnings.warn(
        f"A worker needs about {each / 1e9:.2f} GB, and the {memory / 1e9:.2f} GB of {source} "
        f"have room for {fitting}. {outcome}",
        RuntimeWarning,
        stacklevel=2,
    )
    return count


def worker_bytes(task: str, cases: Sequence[str]) -> float:
    """The most that a worker needs for any of the cases, which are given as JSON."""
    largest: dict[tuple[object, ...], tuple[int, str]] = {}  # of each kind of member
    for text in cases:
        sections = json.loads(text)
        sizes = [value_in(sections, f"domain.{name}") for name in ("nx", "ny", "nz")]
        keys = ("gas.eos", "opacity.law", "radiation.angles", "time.scheme", "domain.floor")
        kind = (*(value_in(sections, key) for key in keys), sizes[0] > 1, sizes[1] > 1)
        largest[kind] = max(largest.get(kind, (0, "")), (math.prod(sizes), text))
    return max(_member_bytes(task, Case.model_validate_json(t)) for _, t in largest.values())


def _member_bytes(task: str, case: Case) -> float:
    is_plain = case.gas.eos == "ideal" and case.opacity.law == "kramers"
    needed = _PLAIN_WORKER if is_plain else _WORKER_WITH_TABLES
    with suppress(RadtoolError):  # the member will fail, and say why
        if task == "run":
            needed += mesh_bytes(case, case.scheme)
        elif task == "stability" and case.radiation.angles:
            needed += 2 * 8 * factor_count(Model(case))  # a search holds the factors of two shifts
    return needed
