"""A Zarr group whose arrays grow along time, and how those are cut into chunks."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from radtool import variables
from radtool.store.encoding import (
    UNWRITTEN,
    Metadata,
    array_metadata,
    chunk_bytes,
    chunk_indices,
    chunk_key,
    chunk_shape,
    chunk_slices,
    is_checked,
    is_twin,
)
from radtool.store.files import Disk
from radtool.store.large_arrays import PiecewiseArray

_SCALARS_PER_CHUNK = 1024
_PROFILES_PER_CHUNK = 32
_CHUNK_BYTES = 2**21
_OPEN_CHUNK_BYTES = 2**18  # a chunk of several records is written again with every commit


class RecordGroup:
    """Its variables are those that it is given. One that a record lacks is NaN there."""

    def __init__(
        self, disk: Disk, name: str, coords: Mapping[str, np.ndarray], dtype: DTypeLike = float
    ) -> None:
        self.name = name
        self._disk, self._coords, self._dtype = disk, coords, np.dtype(dtype)
        self._fixed = {
            axis: array_metadata([axis], points.shape, points.shape, _attrs(axis))
            for axis, points in coords.items()
        }
        self.arrays: dict[str, GrowingArray] = {}
        self._waiting: list[Mapping[str, ArrayLike]] = []  # records of plain numbers go in bulk

    @property
    def count(self) -> int:
        return self.arrays["time"].count + len(self._waiting) if self.arrays else 0

    def resume(self, nodes: Mapping[str, Metadata], tails: Mapping[str, np.ndarray]) -> None:
        """Go on with stored arrays, each in the encoding that it has. Both go by path."""
        for path, node in nodes.items():
            group, _, name = path.partition("/")
            if group == self.name and name in self._fixed:
                self._fixed[name] = node
            elif group == self.name:
                self.arrays[name] = GrowingArray(self._disk, path, node, tails.get(path))

    def declare(self, names: Collection[str]) -> None:
        """Add the variables that are new, with NaN for the records so far."""
        self._write_waiting()
        count = self.count
        for name in ("time", *names):
            if name not in self.arrays:
                node = self._new_array(name, is_twin(name, names))
                self.arrays[name] = GrowingArray(self._disk, f"{self.name}/{name}", node)
                for _ in range(count):
                    self.arrays[name].append(np.nan)

    def append(self, time: float, values: Mapping[str, ArrayLike]) -> None:
        """Add a record, which readers see after the next commit."""
        if not values.keys() <= self.arrays.keys():
            is_new = not self.arrays
            self.declare(values)
            if is_new:
                self.write_coordinates()
        record = {**values, "time": time}
        if self._coords:
            for name, array in self.arrays.items():
                array.append(record.get(name, np.nan))
        else:
            self._waiting.append(record)
            if len(self._waiting) >= _SCALARS_PER_CHUNK:
                self._write_waiting()

    def flush(self) -> dict[str, np.ndarray]:
        """Write all records, and return those of the chunks that have room for more, by path."""
        self._write_waiting()
        for array in self.arrays.values():
            array.flush()
        return {f"{self.name}/{n}": a.tail for n, a in self.arrays.items() if len(a.tail)}

    def nodes(self) -> dict[str, Metadata]:
        """The metadata of the arrays, with every record up to the last `flush`."""
        return {name: array.metadata() for name, array in self.arrays.items()} | self._fixed

    def coordinate_files(self) -> dict[str, bytes]:
        """The chunks of the fixed coordinates, by path from the store's root."""
        return {
            f"{self.name}/{axis}/{chunk_key(node, [0])}": chunk_bytes(
                np.asarray(self._coords[axis], float), is_checked(node)
            )
            for axis, node in self._fixed.items()
        }

    def write_coordinates(self) -> None:
        for name, content in self.coordinate_files().items():
            self._disk.write(name, content)

    def _write_waiting(self) -> None:
        for name, array in self.arrays.items():
            array.extend([record.get(name, np.nan) for record in self._waiting])
        self._waiting.clear()

    def _new_array(self, name: str, twin: bool) -> Metadata:
        axes = {} if name == "time" else self._coords
        record = [len(points) for points in axes.values()]
        dtype = self._dtype if axes else np.dtype(float)
        most = _PROFILES_PER_CHUNK if axes else _SCALARS_PER_CHUNK
        if self.name == "snapshots" and len(axes) > 1:
            most = 1  # a frame is read alone
        chunks = chunks_for(record, dtype.itemsize, most)
        return array_metadata(("time", *axes), (0, *record), chunks, _attrs(name), dtype, twin)


def _attrs(name: str) -> dict[str, str]:
    return variables.attrs(name) if name in variables.VARIABLES else {}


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

    def append(self, values: ArrayLike | PiecewiseArray) -> None:
        """Add a record. No reference to it is kept, and at most a chunk of it is copied."""
        if isinstance(values, PiecewiseArray):
            self._write_pieces(values.fetch)
        elif self._records_per_chunk == 1:
            self._write_pieces(np.broadcast_to(values, self._stored["shape"][1:]).__getitem__)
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

    def _write_pieces(self, fetch: Callable[[tuple[slice, ...]], np.ndarray]) -> None:
        shape = self._chunks[1:]
        for index in chunk_indices(self._stored["shape"][1:], shape):
            piece = fetch(chunk_slices(index, shape)).astype(self._dtype, copy=False)
            if piece.shape != shape:  # Zarr's chunks have full size at the edges too
                lacking = [(0, size - has) for size, has in zip(shape, piece.shape, strict=True)]
                piece = np.pad(piece, lacking, constant_values=np.nan)
            self._write((self.count, *index), piece)
        self.count += 1

    def _write(self, index: Sequence[int], values: np.ndarray) -> None:
        content = chunk_bytes(values, is_checked(self._stored))
        self._disk.write(f"{self._name}/{chunk_key(self._stored, index)}", content)
