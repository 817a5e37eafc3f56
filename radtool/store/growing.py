"""An array that grows along time, and how it is cut into chunks."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radtool.store.chunks import UNWRITTEN, chunk_indices, chunk_shape, chunk_slices, is_checked
from radtool.store.encoding import Metadata, chunk_bytes, chunk_key
from radtool.store.syncing import Disk

_CHUNK_BYTES = 2**21
_OPEN_CHUNK_BYTES = 2**18  # a chunk of several records is written again with every commit


def chunks_for(record: Sequence[int], itemsize: int, most_records: int) -> tuple[int, ...]:
    """Small records share a chunk. A large one is cut into as many pieces along each axis."""
    records = min(most_records, _OPEN_CHUNK_BYTES // (itemsize * math.prod(record)))
    if records > 1:
        return (records, *record)
    pieces, axes = [1] * len(record), itertools.cycle(np.argsort(record)[::-1])
    while True:
        chunks = [math.ceil(size / count) for size, count in zip(record, pieces, strict=True)]
        if itemsize * math.prod(chunks) <= _CHUNK_BYTES:
            return (1, *chunks)
        pieces[next(axes)] += 1


class GrowingArray:
    """Records go to disk beyond the shape that readers know of.

    `tail` holds the records of the last chunk, if that has room for more.
    """

    def __init__(
        self, disk: Disk, name: str, stored: Metadata, tail: np.ndarray | None = None
    ) -> None:
        self._disk, self._name, self._stored = disk, name, stored
        self._chunks, self._dtype = chunk_shape(stored), np.dtype(stored["data_type"])
        self.count: int = stored["shape"][0]
        self._records_per_chunk = self._chunks[0]
        self._open = np.empty(self._chunks if self._records_per_chunk > 1 else 0, self._dtype)
        self._is_written = tail is None
        if tail is not None:
            self.tail[:] = tail

    @property
    def tail(self) -> np.ndarray:
        return self._open[: self.count % self._records_per_chunk]

    def metadata(self) -> Metadata:
        return self._stored | {"shape": [self.count, *self._stored["shape"][1:]]}

    def append(self, values: ArrayLike) -> None:
        """Add a record. No reference to it is kept, and at most a chunk of it is copied."""
        if self._records_per_chunk == 1:
            self._write_pieces(np.broadcast_to(values, self._stored["shape"][1:]))
            self.count += 1
        else:
            self.extend([values])

    def extend(self, records: list[Any]) -> None:
        """Add many records at once, to an array whose chunks hold several."""
        while records:
            first = self.count % self._records_per_chunk
            room = self._records_per_chunk - first
            part, records = records[:room], records[room:]
            self._open[first : first + len(part)] = part
            self.count += len(part)
            self._is_written = False
            if len(part) == room:
                self.flush()

    def flush(self) -> None:
        """Write the chunk that is filling up."""
        if not self._is_written:
            index, last = divmod(self.count - 1, self._records_per_chunk)
            self._open[last + 1 :].view(np.uint8)[:] = UNWRITTEN
            self._write((index, *[0] * (self._open.ndim - 1)), self._open)
            self._is_written = True

    def _write_pieces(self, record: np.ndarray) -> None:
        shape = self._chunks[1:]
        for index in chunk_indices(record.shape, shape):
            piece = record[chunk_slices(index, shape)].astype(self._dtype, copy=False)
            if piece.shape != shape:  # Zarr's chunks have full size at the edges too
                lacking = [(0, size - has) for size, has in zip(shape, piece.shape, strict=True)]
                piece = np.pad(piece, lacking, constant_values=np.nan)
            self._write((self.count, *index), piece)

    def _write(self, index: Sequence[int], values: np.ndarray) -> None:
        content = chunk_bytes(values, is_checked(self._stored))
        self._disk.write(f"{self._name}/{chunk_key(self._stored, index)}", content)
