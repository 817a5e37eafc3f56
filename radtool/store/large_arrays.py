"""Arrays that no one process holds: those that come in pieces, and those that stay in a file."""

import math
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

_PIECE_BYTES = 2**21
_LENGTHS_AT, _LOCAL_HEADER_BYTES = 26, 30  # of a zip file's member (APPNOTE.TXT, 4.3.7)


@dataclass(frozen=True)
class PiecewiseArray:
    """`fetch` gives the values for a slice along each axis, or along the first alone."""

    shape: tuple[int, ...]
    dtype: np.dtype
    fetch: Callable[[tuple[slice, ...]], np.ndarray]

    def write_npy(self, file: IO[bytes]) -> None:
        kind = npy.dtype_to_descr(self.dtype)
        npy.write_array_header_1_0(
            file, {"descr": kind, "fortran_order": False, "shape": self.shape}
        )
        step = max(_PIECE_BYTES // (self.dtype.itemsize * math.prod(self.shape[1:])), 1)
        for first in range(0, self.shape[0], step):
            file.write(self.fetch((slice(first, first + step),)).tobytes())


@dataclass(frozen=True)
class StoredArray:
    """A member of an uncompressed npz file."""

    file: Path
    member: str

    def read(self) -> np.ndarray:
        with zipfile.ZipFile(self.file) as archive, archive.open(self.member) as content:
            return npy.read_array(content)

    def columns(self, width: int, wanted: slice) -> np.ndarray:
        """Some columns of the array, taken as rows of that width. The rest is not read."""
        with open(self.file, "rb") as content:
            with zipfile.ZipFile(content) as archive:
                start = archive.getinfo(self.member).header_offset
            content.seek(start + _LENGTHS_AT)
            content.seek(start + _LOCAL_HEADER_BYTES + sum(struct.unpack("<HH", content.read(4))))
            npy.read_magic(content)
            shape, _, dtype = npy.read_array_header_1_0(content)
            start = content.tell() + wanted.start * dtype.itemsize
            values = np.empty((math.prod(shape) // width, wanted.stop - wanted.start), dtype)
            for index, row in enumerate(values):
                content.seek(start + index * width * dtype.itemsize)
                content.readinto(row.data)
        return values
