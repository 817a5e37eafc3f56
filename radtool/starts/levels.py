"""A field of a start, whose whole levels are dealt out among the ranks of a run."""

from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from radtool.ranks.team import Team
from radtool.solver.grid.mesh import Array
from radtool.solver.grid.split import Split


class Levels:
    """Over (z, y, x). `own` has None for each level that lies with another rank.

    Every rank must make the same calls. Fields that are used together must be dealt alike.
    """

    def __init__(self, team: Team, own: Sequence[Array | None]) -> None:
        self.team, self.own = team, list(own)
        held = team.gather({j: level.shape for j, level in enumerate(own) if level is not None})
        self._owners = {j: rank for rank, shapes in enumerate(held) for j in shapes}
        self.shape: tuple[int, ...] = (len(own), *held[self._owners[0]][0])

    @classmethod
    def dealt(cls, team: Team, count: int, make: Callable[[slice], Sequence[Array]]) -> Self:
        """Each rank makes one block of levels, so that it reads few chunks of a store."""
        first, end = (rank * count // team.size for rank in (team.rank, team.rank + 1))
        own: list[Array | None] = [None] * count
        with team.agreeing():
            own[first:end] = make(slice(first, end)) if end > first else ()
        return cls(team, own)

    def map(self, function: Callable[..., Any], *others: "Levels | Array") -> "Levels":
        """`function` of each level, and of what other fields or profiles have there."""
        return Levels(self.team, self._each(function, others))

    def profile(self, function: Callable[..., Any] = np.mean, *others: "Levels | Array") -> Array:
        """The same for a function that gives a few numbers, which all ranks get."""
        found = self.team.gather(self._each(function, others))
        return np.array([found[self._owners[j]][j] for j in range(len(self.own))])

    def level(self, index: int) -> Array:
        """One level, on all ranks."""
        level = self.own[index]
        given = np.zeros(0) if level is None else np.ascontiguousarray(level)
        return self.team.broadcast(given, self._owners[index % len(self.own)])

    def broadcast_to(self, shape: Sequence[int]) -> "Levels":
        full = self.map(lambda level: np.broadcast_to(level, shape[1:]))
        if len(self.own) == shape[0]:
            return full
        level = full.level(0)
        return Levels.dealt(self.team, shape[0], lambda at: [level] * (at.stop - at.start))

    def own_rows(self, split: Split) -> Array:
        """All levels of this rank's rows, or of the one row of a field that lacks the axis."""
        team, (count, ny, nx) = self.team, self.shape
        cube = np.empty((count, split.rows if ny > 1 else 1, nx))
        held = [[j for j in range(count) if self._owners[j] == rank] for rank in range(team.size)]
        for turn in range(max(map(len, held))):
            parcels: list[Any] = [None] * team.size
            for j in held[team.rank][turn : turn + 1]:
                level: Any = self.own[j]
                parcels = np.split(level, split.first_rows[1:-1]) if ny > 1 else [level] * team.size
            for levels, rows in zip(held, team.exchange(parcels), strict=True):
                if rows is not None:
                    cube[levels[turn]] = rows
        return cube

    def _each(self, function: Callable[..., Any], others: Sequence["Levels | Array"]) -> list[Any]:
        columns: list[Any] = [each.own if isinstance(each, Levels) else each for each in others]
        with self.team.agreeing():
            results = [
                None if level is None else function(level, *rest)
                for level, *rest in zip(self.own, *columns, strict=True)
            ]
        return results
