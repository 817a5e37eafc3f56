"""A large mesh in pieces, so that NumPy's temporaries stay small beside the state."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_POINTS = 2**15
_SHARE_IN_WORK = 0.25


def slabs(count: int, points_each: int, fewest: int = 1) -> Iterator[slice]:
    """Slices of `count` levels, or columns. A small mesh is one slab."""
    step = max(_POINTS // points_each, fewest)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def on_threads(
    function: Callable[[Piece], Result], pieces: Sequence[Piece], threads: int
) -> Iterator[Result]:
    """The results, in order. At most a quarter of the pieces, or two, are in work at once."""
    threads = min(threads, len(pieces), max(int(_SHARE_IN_WORK * len(pieces)), 2))
    if threads == 1:
        yield from map(function, pieces)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(function, pieces)
