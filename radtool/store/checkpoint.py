"""The checkpoint file: the solver's state, and how many records belong to it."""

import io
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from radtool.errors import InputError
from radtool.store.layout import PRIVATE

CHECKPOINT = f"{PRIVATE}/checkpoint.npz"
_STATE = "state."


@dataclass(frozen=True)
class Checkpoint:
    """All that a run needs to go on."""

    state: dict[str, np.ndarray]
    snapshots: int
    series: int
    steady: bool  # the run stopped here because time.until_steady was met

    def to_bytes(self) -> bytes:
        """Encode as an uncompressed npz file, whose checksums reveal damage."""
        arrays: dict[str, Any] = {_STATE + name: values for name, values in self.state.items()}
        arrays |= {"records": np.array([self.snapshots, self.series]), "steady": self.steady}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return buffer.getvalue()


def read_checkpoint(store: Path, required: bool) -> Checkpoint | None:
    """Load a store's checkpoint. One that has no records yet need not have any."""
    if not required and not (store / CHECKPOINT).exists():
        return None
    try:
        with open(store / CHECKPOINT, "rb") as file, np.load(file, allow_pickle=False) as arrays:
            snapshots, series = arrays["records"].tolist()
            steady = bool(arrays["steady"])
            state = {n.removeprefix(_STATE): arrays[n] for n in arrays if n.startswith(_STATE)}
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise unusable_checkpoint(store, "is missing or damaged") from error
    return Checkpoint(state, snapshots, series, steady)


def unusable_checkpoint(store: Path, cause: str) -> InputError:
    """The refusal to continue, with the way round it."""
    return InputError(
        f"Cannot continue {store}: {CHECKPOINT} {cause}. To go on from its last snapshot, "
        f"run into another output with --set initial.store={store}."
    )
