"""How the ranks of a run share its mesh: in slabs of whole rows in y.

No result may depend on the number of ranks. So a sum is taken along each row and then over the
rows, and any other work across rows is done on whole levels, in the same slabs of levels.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radtool.ranks.team import ALONE, Team, Value
from radtool.solver.grid.slabs import slabs

Array = NDArray[np.float64]

HALO = 6  # the cells that the rates reach sideways
FEWEST_ROWS = 8  # of a rank, so that a halo comes from one neighbour, and costs less than it saves


class Split:
    """Arrays here end in an axis of a rank's own points, unless they are said to be whole."""

    def __init__(self, ny: int, nx: int, team: Team = ALONE) -> None:
        self.ny, self.nx, self.team = ny, nx, team
        self.first_rows = np.arange(team.size + 1) * ny // team.size
        self.first_row, end = self.first_rows[team.rank : team.rank + 2].tolist()
        self.rows = end - self.first_row
        self.halo = HALO if team.size > 1 else 0
        self.points, self.all_points = self.rows * nx, ny * nx
        self.place = slice(self.first_row * nx, end * nx)  # of the own points in a whole level
        self.inside = slice(self.halo, self.halo + self.rows)  # of the own rows between the halos

    def whole(self, values: Array) -> Array:
        """For a few levels at most. It also joins arrays that end in an axis of rows."""
        if not self.halo:
            return np.ascontiguousarray(values)
        return np.ascontiguousarray(np.concatenate(self.team.gather(values), axis=-1))

    def total(self, by_row: Array) -> Array:
        """The sums over all rows, of an array that ends in an axis of the own rows."""
        return self.whole(np.asarray(by_row, float)).sum(axis=-1)

    def row_sums(self, values: Array) -> Array:
        rows = np.ascontiguousarray(values, float).reshape(*values.shape[:-1], -1, self.nx)
        return rows.sum(axis=-1)

    def level_means(self, values: Array) -> Array:
        """Of an array over (levels, own points)."""
        sums = [self.row_sums(values[levels]) for levels in slabs(*values.shape)]
        return self.total(np.concatenate(sums)) / self.all_points

    def greatest(self, values: Any) -> Any:
        """Over the ranks, element by element."""
        return np.max(self.team.gather(values), axis=0) if self.halo else values

    def measure(self, function: Callable[..., Value], *sources: Array) -> Iterator[Value]:
        """`function(levels, *sources on those whole levels)`, for each slab of levels in turn."""
        for dealt, result in self._deal(function, sources):
            yield from (self.team.broadcast(result, rank) for rank in range(len(dealt)))

    def transform(
        self, function: Callable[..., Sequence[Array]], *sources: Array, into: Sequence[Array]
    ) -> None:
        """The same for a function that returns whole levels, which go `into` arrays."""
        cuts = self.first_rows[1:-1] * self.nx
        for dealt, results in self._deal(function, sources):
            parts = [np.split(each.reshape(len(each), -1), cuts, axis=1) for each in results or ()]
            parcels = [[part[rank] for part in parts] for rank in range(self.team.size)]
            for levels, received in zip(dealt, self.team.exchange(parcels), strict=False):
                for target, values in zip(into, received, strict=True):
                    target[levels] = values

    def _deal(
        self, function: Callable[..., Value], sources: Sequence[Array]
    ) -> Iterator[tuple[list[slice], Any]]:
        """In each round, every rank gets one slab, as far as there are any."""
        team, waiting = self.team, list(slabs(len(sources[0]), self.all_points))
        while waiting:
            dealt, waiting, result = waiting[: team.size], waiting[team.size :], None
            parcels = [[values[levels] for values in sources] for levels in dealt]
            parts = team.exchange(parcels + [[]] * (team.size - len(dealt)))
            with team.agreeing():
                if team.rank < len(dealt):
                    whole = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
                    result = function(dealt[team.rank], *map(np.ascontiguousarray, whole))
            yield dealt, result
