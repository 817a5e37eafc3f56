"""A checkpoint: the solver's state, and the store as it stood at that moment."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from radtool.errors import InputError
from radtool.store.chunks import DamageError
from radtool.store.encoding import Metadata, json_bytes
from radtool.store.large_arrays import PiecewiseArray, StoredArray
from radtool.store.layout import PRIVATE

LATEST = f"{PRIVATE}/checkpoint.npz"
SYNCED = f"{PRIVATE}/synced.npz"  # the last one before the latest that was synced to disk
START = f"{PRIVATE}/start.npz"
CHECKPOINTS = (LATEST, SYNCED, START)
_STATE, _TAIL = "state.", "tail."
_UNREADABLE = (OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError, zlib.error)


@dataclass(frozen=True)
class Checkpoint:
    """All that a run needs to go on. With no `state`, it starts as its case says."""

    state: dict[str, Any]  # arrays, also those of large_arrays.py
    snapshots: int
    series: int
    steady: bool  # the run stopped here because time.until_steady was met
    root: Metadata | None = None  # format 1 has none of the following
    # The records of chunks that later commits replace, and a crash may therefore take.
    tails: dict[str, np.ndarray] = field(default_factory=dict)
    synced: bool = True

    @property
    def is_start(self) -> bool:
        return not self.series

    def write(self, file: BinaryIO) -> None:
        """As an uncompressed npz file, whose checksums reveal damage."""
        arrays: dict[str, Any] = {_STATE + name: values for name, values in self.state.items()}
        arrays |= {_TAIL + name: values for name, values in self.tails.items()}
        arrays |= {"records": np.array([self.snapshots, self.series]), "steady": self.steady}
        if self.root:
            arrays |= {"root": np.frombuffer(json_bytes(self.root), np.uint8)}
        with zipfile.ZipFile(file, "w") as archive:
            for name, values in (arrays | {"synced": self.synced}).items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    if isinstance(values, PiecewiseArray):
                        values.write_npy(member)
                    else:
                        np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def read_checkpoint(file: Path, load: bool = True) -> Checkpoint:
    """Check all of it, or raise DamageError. Without `load`, the state stays in the file."""
    with _damage_named(file), open(file, "rb") as content:
        with zipfile.ZipFile(content) as archive:
            if archive.testzip():
                raise DamageError(file, "fails its checksum")
        content.seek(0)
        with np.load(content, allow_pickle=False) as arrays:

            def named(prefix: str, load: bool = True) -> dict[str, Any]:
                return {
                    n.removeprefix(prefix): arrays[n] if load else StoredArray(file, f"{n}.npy")
                    for n in arrays
                    if n.startswith(prefix)
                }

            snapshots, series = arrays["records"].tolist()
            return Checkpoint(
                named(_STATE, load),
                snapshots,
                series,
                bool(arrays["steady"]),
                json.loads(arrays["root"].tobytes()) if "root" in arrays else None,
                named(_TAIL),
                bool(arrays.get("synced", True)),
            )


def cannot_continue(store: Path, cause: str) -> InputError:
    """The refusal, with the way round it."""
    return InputError(
        f"Cannot continue {store}: {cause}. To go on from its last snapshot, "
        f"run into another output with --set initial.store={store}."
    )


@contextmanager
def _damage_named(file: Path) -> Iterator[None]:
    try:
        yield
    except DamageError:
        raise
    except FileNotFoundError:
        raise DamageError(file, "is missing") from None
    except PermissionError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except (*_UNREADABLE, zipfile.BadZipFile):
        raise DamageError(file, "is damaged") from None
