"""Writing a run's store.

A commit goes records -> checkpoint -> metadata. The checkpoint tells the next writer how many
records count; the root's consolidated metadata, replaced by one rename, tells readers.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from radtool.case import Case
from radtool.store.checkpoint import CHECKPOINT, Checkpoint
from radtool.store.encoding import (
    METADATA,
    group_metadata,
    json_bytes,
    nodes_below_root,
)
from radtool.store.files import overwrite_small_files, replace_files
from radtool.store.layout import read_root, root_attributes
from radtool.store.records import RecordGroup

SNAPSHOT_VARIABLES = ("rho", "T", "s", "ux", "uz")
SERIES_VARIABLES = ("u_rms", "uz_max", "T_top", "flux_top", "flux_bottom", "mass", "dt")


class RunWriter:
    """The `snapshots` and `series` of a run, and their commits."""

    def __init__(
        self, path: Path, case: Case, coords: dict[str, np.ndarray], saved: Checkpoint | None = None
    ) -> None:
        self.path = path
        self._case = json.dumps(case.to_dict())
        counts = (saved.snapshots, saved.series) if saved else (0, 0)
        self.snapshots = RecordGroup(path / "snapshots", SNAPSHOT_VARIABLES, coords, counts[0])
        self.series = RecordGroup(path / "series", SERIES_VARIABLES, {}, counts[1])

    def empty_store(self) -> dict[str, bytes]:
        """The files of a store with no records."""
        arrays, groups = self._metadata("running", time=0.0, steps=0, steady=False, warning="")
        return self.snapshots.coordinate_files() | arrays | groups

    def commit(self, state: dict[str, np.ndarray], steady: bool, status: str, **attrs: Any) -> None:
        """Save the solver's state, and show readers the records that lead up to it."""
        self.snapshots.flush()
        self.series.flush()
        checkpoint = Checkpoint(state, self.snapshots.count, self.series.count, steady)
        arrays, groups = self._metadata(status, steady=steady, **attrs)
        replace_files(self.path, {CHECKPOINT: checkpoint.to_bytes()})
        overwrite_small_files(self.path, arrays)
        replace_files(self.path, groups)

    def _metadata(self, status: str, **attrs: Any) -> tuple[dict[str, bytes], dict[str, bytes]]:
        """The metadata files of the arrays, and those of the groups with the root last."""
        groups = {
            records.folder.name: records.metadata({"case": self._case})
            for records in (self.snapshots, self.series)
        }
        nodes = nodes_below_root(groups)
        root = group_metadata(root_attributes("run", self._case, status, **attrs), nodes)
        return (
            {f"{n}/{METADATA}": json_bytes(node) for n, node in nodes.items() if n not in groups},
            {f"{n}/{METADATA}": json_bytes(group) for n, group in groups.items()}
            | {METADATA: json_bytes(root)},
        )


def mark_failed(path: Path, message: str) -> None:
    """Note a failed write in the store as last committed, if the disk still allows that much."""
    root = read_root(path)
    root["attributes"] |= {"status": "failed", "message": message}
    with suppress(OSError):
        replace_files(path, {METADATA: json_bytes(root)})
