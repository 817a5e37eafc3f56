"""What the ranks of a run do together. A run without MPI is a team of one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np

from radtool.errors import RadtoolError

Value = TypeVar("Value")


class Team:
    """Every rank must make the same calls, in the same order."""

    rank, size = 0, 1
    on_node = 1  # the ranks that share this one's memory
    on_cores = 1  # and those that may run on its cores

    def gather(self, value: Value) -> list[Value]:
        """Each rank's, on all of them."""
        return [value]

    def broadcast(self, value: Value, root: int = 0) -> Value:
        return value

    def exchange(self, parcels: list[Any]) -> list[Any]:
        """Send each rank its parcel, and return those from each."""
        return parcels

    def swap(self, boxes: np.ndarray) -> None:
        """Send two boxes to the previous and the next rank, and fill two more from them."""
        boxes[2:] = boxes[1::-1]

    def complete(self, values: np.ndarray, starts: np.ndarray) -> None:
        """Fill in a flat array, of which each rank has the part from its start to the next."""

    def abort(self, error: BaseException) -> NoReturn:
        """End all ranks, with this one's message."""
        raise error

    @contextmanager
    def agreeing(self) -> Iterator[None]:
        """For work that each rank does alone: if it fails on one, all raise that error."""
        failure = None
        try:
            yield
        except RadtoolError as error:
            failure = error
        if first := next(filter(None, self.gather(failure)), None):
            raise first


ALONE = Team()
