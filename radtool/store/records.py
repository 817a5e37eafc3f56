"""A Zarr group whose arrays grow along time."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from radtool import variables
from radtool.store.chunks import is_checked
from radtool.store.encoding import Metadata, array_metadata, chunk_bytes, chunk_key, is_twin
from radtool.store.growing import GrowingArray, chunks_for
from radtool.store.syncing import Disk

RECORD_GROUPS = ("snapshots", "series", "surface")
_SCALARS_PER_CHUNK = 1024
_PROFILES_PER_CHUNK = 32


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

    def take_up(self, nodes: Mapping[str, Metadata], tails: Mapping[str, np.ndarray]) -> None:
        """Go on with stored arrays, each in the encoding that it has. Both go by path."""
        for path, node in nodes.items():
            group, _, name = path.partition("/")
            if group == self.name and name in self._fixed:
                self._fixed[name] = node
            elif group == self.name:
                self.arrays[name] = GrowingArray(self._disk, path, node, tails.get(path))

    def declare(self, names: Mapping[str, object]) -> None:
        """Add the variables that are new, with NaN for the records so far."""
        self._hand_over()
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
                self._hand_over()

    def flush(self) -> dict[str, np.ndarray]:
        """Write all records, and return those of the chunks that have room for more, by path."""
        self._hand_over()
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

    def _hand_over(self) -> None:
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
