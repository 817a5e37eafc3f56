"""How many OpenMP threads a run gets."""

import os

from radtool.case import Case
from radtool.cores import usable_cores
from radtool.ranks.team import ALONE, Team

_POINTS_PER_THREAD = 8192  # with fewer, the threads mostly wait for each other


def default_threads(case: Case, team: Team = ALONE) -> int:
    """OMP_NUM_THREADS, or else this rank's share of the cores, as far as it has work for them."""
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0]
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    useful = case.domain.nx * case.domain.ny * case.domain.nz // (_POINTS_PER_THREAD * team.size)
    return max(min(usable_cores() // team.on_cores, useful), 1) if useful > 1 else 1
