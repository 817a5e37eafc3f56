"""A Zarr group whose arrays grow along time."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from radtool import variables
from radtool.store.encoding import (
    Metadata,
    array_metadata,
    chunk_bytes,
    chunk_name,
    group_metadata,
)

_SCALARS_PER_CHUNK = 1024
_PROFILES_PER_CHUNK = 32
_BUFFER_BYTES = 2**19


class RecordGroup:
    """Appends records in place, beyond the shape that readers know of.

    Nothing that a reader can see is rewritten, and records appear only with the next `metadata`.
    """

    def __init__(
        self, folder: Path, names: tuple[str, ...], coords: Mapping[str, np.ndarray], count: int = 0
    ) -> None:
        self.folder = folder
        self.count = count
        self._coords = coords
        record = tuple(len(points) for points in coords.values())
        self._shapes: dict[str, tuple[int, ...]] = {"time": ()} | dict.fromkeys(names, record)
        self._buffer: list[Mapping[str, Any]] = []
        self._capacity = _BUFFER_BYTES // (8 * len(names) * math.prod(record))

    def append(self, time: float, values: Mapping[str, Any]) -> None:
        """Add a record, whose arrays the caller must not change afterwards."""
        self._buffer.append({**values, "time": time})
        self.count += 1
        if len(self._buffer) > self._capacity:
            self.flush()

    def flush(self) -> None:
        """Write the buffered records into their chunks."""
        if not self._buffer:
            return
        for name in self._shapes:
            block = np.array([record[name] for record in self._buffer], dtype=float)
            self._write(name, self.count - len(block), block)
        self._buffer.clear()

    def metadata(self, attrs: Mapping[str, Any]) -> Metadata:
        """The group's metadata with every record so far."""
        nodes = {}
        for name, shape in self._shapes.items():
            dims = ("time", *self._coords)[: 1 + len(shape)]
            chunks = (_records_per_chunk(shape), *shape)
            nodes[name] = array_metadata(dims, (self.count, *shape), chunks, variables.attrs(name))
            nodes[name]["codecs"].pop()
        for name, points in self._coords.items():
            nodes[name] = array_metadata([name], points.shape, points.shape, variables.attrs(name))
        return group_metadata(attrs, nodes)

    def coordinate_files(self) -> dict[str, bytes]:
        """The chunks of the fixed coordinates, by path from the store's root."""
        return {
            f"{self.folder.name}/{name}/{chunk_name(0, 1)}": chunk_bytes(points)
            for name, points in self._coords.items()
        }

    def _write(self, name: str, first: int, block: np.ndarray) -> None:
        per_chunk = _records_per_chunk(block.shape[1:])
        record_bytes = block[0].nbytes
        while len(block):
            index, offset = divmod(first, per_chunk)
            part, block = block[: per_chunk - offset], block[per_chunk - offset :]
            target = f"{self.folder}/{name}/{chunk_name(index, part.ndim)}"
            with open(os.open(target, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
                file.truncate(per_chunk * record_bytes)  # Zarr's last chunk has full size too
                file.seek(offset * record_bytes)
                file.write(chunk_bytes(part, checked=False))
            first += len(part)


def read_scalar_records(array: Path, count: int) -> np.ndarray:
    """The first values of an array over time alone, for a worker that has no use for xarray."""
    chunks = range(math.ceil(count / _SCALARS_PER_CHUNK))
    return np.concatenate([np.fromfile(array / chunk_name(n, 1), "<f8") for n in chunks])[:count]


def _records_per_chunk(record_shape: tuple[int, ...]) -> int:
    return (_SCALARS_PER_CHUNK, _PROFILES_PER_CHUNK, 1)[len(record_shape)]
