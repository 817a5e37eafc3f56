"""Makes the simulation of a run, from its start or from a checkpoint."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from radtool.case import Case
from radtool.case.star_range import blaming_the_range
from radtool.ranks.team import ALONE, Team
from radtool.solver import Simulation
from radtool.solver.magnetic.start import is_magnetic
from radtool.solver.resources.footprint import refuse_oversize


class Engine:
    """With a team, each rank has one, which makes that rank's part."""

    loads_checkpoints = True  # or else it takes their arrays as `StoredArray`

    def __init__(self, case: Case, threads: int | None, team: Team = ALONE) -> None:
        self.case, self._threads, self._team = case, threads, team

    def refuse_oversize(self, magnetic: bool = False) -> None:
        with self._team.agreeing():
            refuse_oversize(self.case, magnetic, self._team)

    def start(self) -> Simulation:
        case, team = self.case, self._team
        if case.initial.state != "snapshot":
            with blaming_the_range(case):
                return Simulation(case, self._threads, team=team)

        from radtool.starts.from_data import start_from_snapshot  # loads xarray and SciPy

        start = start_from_snapshot(case, team)
        if is_magnetic(case, start, team) and not case.has_mean_field:
            self.refuse_oversize(magnetic=True)
        return Simulation(case, self._threads, start, team)

    def restore(self, state: Mapping[str, Any], series: Callable[[str], np.ndarray]) -> Simulation:
        return Simulation.restore(self.case, state, self._threads, series, self._team)
