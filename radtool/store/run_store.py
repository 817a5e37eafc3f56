"""A run's store, as the run sees it.

A commit goes records -> checkpoint -> metadata. The checkpoint tells the next writer how many
records count; the root's consolidated metadata, replaced by one rename, tells readers.
"""

import json
import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radtool.case import Case
from radtool.case.choices import gravities_disagree, values_of
from radtool.case.star import LOG_G
from radtool.errors import InputError
from radtool.store.additions import current_root, metadata_files, own_arrays, updated_root
from radtool.store.case_comparison import STOPPING_KEYS, refuse_other_case
from radtool.store.checkpoint import LATEST, START, SYNCED, Checkpoint, cannot_continue
from radtool.store.chunks import read_array
from radtool.store.damage import find_damage
from radtool.store.encoding import METADATA, Metadata, group_metadata, json_bytes, nodes_of
from radtool.store.files import (
    Disk,
    WriteError,
    explained_write_errors,
    overwrite_small_files,
    replace_files,
)
from radtool.store.layout import (
    RECORD_GROUPS,
    StorePath,
    local_path,
    record_groups,
    root_attributes,
)
from radtool.store.lock import create_store, writer_lock
from radtool.store.records import RecordGroup
from radtool.store.recovery import SoundState, keep_copy, last_sound_state
from radtool.store.root import read_root, run_root, stored_case

SYNC_SECONDS = 25.0  # a commit is synced to disk once the last synced one is this old
# These leave the records so far as they are.
_FREE_KEYS = (*STOPPING_KEYS, "time.snapshot_every", "time.series_every")
_LISTED = 3

Arrays = dict[str, np.ndarray]


class RunStore:
    """The store of `case` at `output`. A folder that the case cannot continue is refused.

    A run calls `create` if there is none yet. Then, while `locked`, it calls `recover` and
    `resume`, and after those `append` and `commit` in any order.
    """

    def __init__(self, output: StorePath, case: Case) -> None:
        self.path, self._case = local_path(output), case
        self._case_json = json.dumps(case.to_dict())
        self._found = self._root_to_continue()
        self._disk = Disk(self.path)
        self._groups: dict[str, RecordGroup] = {}
        self._root = group_metadata({}, {})  # as last published
        self._array_files: dict[str, bytes] = {}
        self._latest_is_synced = False
        self._last_sync = 0.0

    @property
    def attributes(self) -> dict[str, Any]:
        """The root's, as they were found at first. There are none if there was no store."""
        return self._found["attributes"] if self._found else {}

    def is_complete(self) -> bool:
        """Whether the store has all that the case asks for, and all of it sound."""
        if not self._found:
            return False
        attrs = self.attributes
        is_steady = attrs["steady"] and self._has_same_criterion(self._found)
        at_end = attrs["time"] == self._case.time.end or is_steady
        return attrs["status"] == "finished" and at_end and not find_damage(self.path)

    def series(self, name: str) -> np.ndarray:
        """A variable of the time series, as far as it is published."""
        return read_array(self.path / "series" / name)

    def series_reader(self, records: int) -> Callable[[str], np.ndarray]:
        """Reads so many records of a variable of the time series, in any process."""
        return partial(_read_series, self.path, records)

    def create(self, coords: Arrays, variables: Mapping[str, Collection[str]]) -> None:
        """Make a store with no records, and with these variables by group.

        `coords` are the mesh's axes in their order, z first.
        """
        self._groups = {name: self._new_group(name, coords) for name in variables}
        files: dict[str, bytes] = {}
        for name, group in self._groups.items():
            group.declare(variables[name])
            files |= group.coordinate_files()
        attrs = {"time": 0.0, "steps": 0, "steady": False, "warning": ""}
        arrays, groups = metadata_files(self._updated_root("running", attrs))
        create_store(self.path, files | arrays | groups)

    def locked(self, patience: float) -> AbstractContextManager[None]:
        """Be the only writer, after waiting at most `patience` seconds for another."""
        return writer_lock(self.path, patience)

    def recover(self, load: bool = True) -> SoundState:
        """Find the last sound state. Nothing is changed yet. See `read_checkpoint` for `load`."""
        published = self._root_to_continue()  # again: another writer may have come and gone
        if published is None:
            raise InputError(f"{self.path} was deleted as the run began.")
        sound = last_sound_state(self.path, published, load)
        steady = sound.checkpoint.steady and self._has_same_criterion(sound.root)
        return replace(sound, checkpoint=replace(sound.checkpoint, steady=steady))

    @contextmanager
    def restoring(self, sound: SoundState) -> Iterator[None]:
        """Explain a solver's failure to take the state, or to make the start again."""
        try:
            yield
        except (KeyError, ValueError) as error:
            if sound.checkpoint.state:
                version = sound.root["attributes"]["radtool_version"]
                cause = f"{sound.name} does not fit this version (radtool {version} wrote it)"
            elif sound.damage and isinstance(error, InputError):
                cause = f"{_listed(sound.damage)}, and its start cannot be made again ({error})"
            else:
                raise
            raise cannot_continue(self.path, cause) from error

    def resume(
        self,
        sound: SoundState,
        coords: Arrays,
        state: Arrays,
        warn: Callable[[str], None],
        **attrs: Any,
    ) -> None:
        """Go on from a state, which the solver now has as `state`, and mend any damage.

        `attrs` describe that state, for readers who have seen a later one.
        """
        self._root, self._last_sync = sound.published, time.monotonic()
        names = record_groups(nodes_of(sound.root))
        self._groups = {name: self._new_group(name, coords) for name in names}
        for group in self._groups.values():
            group.resume(own_arrays(sound.root), sound.checkpoint.tails)
        with explained_write_errors(self.path):
            if sound.needs_mending:
                self._mend(sound, warn, attrs | {"steady": sound.checkpoint.steady})
            for name in sound.abandoned:
                (self.path / name).unlink(missing_ok=True)
            self._latest_is_synced = sound.name == LATEST and sound.checkpoint.synced
            if not self._latest_is_synced:
                synced = self.path / SYNCED
                self._disk.adopt(names, synced.stat().st_mtime if synced.exists() else 0.0)
            if sound.checkpoint.is_start:
                # The case alone gives any other start again, but initial.store may not last.
                kept = state if self._case.initial.state == "snapshot" else {}
                with self._disk.aside(sync=True) as file:
                    Checkpoint(kept, 0, 0, False, self._root).write(file)
                self._disk.put(START)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Explain a failed write, and note it in the root if the disk still allows that much."""
        try:
            with explained_write_errors(self.path):
                yield
        except WriteError as error:
            with suppress(OSError, InputError):
                root = read_root(self.path)
                root["attributes"] |= {"status": "failed", "message": str(error)}
                replace_files(self.path, {METADATA: json_bytes(root)})
            raise

    def append(self, group: str, time: float, values: Mapping[str, ArrayLike]) -> None:
        """Add a record, unless the store was created without that group and goes on so."""
        if RECORD_GROUPS[group].begins != "in new stores" or group in self._groups:
            self._groups[group].append(time, values)

    def commit(self, state: Arrays, steady: bool, status: str, **attrs: Any) -> None:
        """Save the solver's state, and show readers the records that lead up to it.

        `attrs` go to the root, where they stay until they are given again; None removes one.
        """
        tails: Arrays = {}
        for group in self._groups.values():
            tails |= group.flush()
        with suppress(InputError):  # a user may have added to it
            self._root = current_root(self.path)
        root = self._updated_root(status, attrs | {"steady": steady})
        sync = status != "running" or time.monotonic() - self._last_sync >= SYNC_SECONDS
        counts = self._groups["snapshots"].count, self._groups["series"].count
        self._save(Checkpoint(state, *counts, steady, root, tails, sync))
        self._publish(root)

    def _root_to_continue(self) -> Metadata | None:
        root = run_root(self.path)
        if root is None:
            return None
        stored, case = stored_case(root), self._case
        # Early stores may have a log g that their gas.gravity overruled.
        is_overruled = stored.is_star and gravities_disagree(values_of(stored))
        free = (*_FREE_KEYS, LOG_G) if is_overruled else _FREE_KEYS
        refuse_other_case(self.path, stored.to_dict(), case.to_dict(), free)
        if case.time.end < (reached := root["attributes"]["time"]):
            raise InputError(
                f"time.end = {case.time.end:g}: {self.path} has already reached t = {reached:g} "
                "ks. Give a later end to extend it, or choose another output."
            )
        return root

    def _has_same_criterion(self, root: Metadata) -> bool:
        """A run that was steady by another time.until_steady goes on."""
        return stored_case(root).time.until_steady == self._case.time.until_steady

    def _new_group(self, name: str, coords: Arrays) -> RecordGroup:
        axes = {axis: points for axis, points in coords.items() if axis in RECORD_GROUPS[name].axes}
        is_single = name == "snapshots" and self._case.time.snapshot_precision == "single"
        return RecordGroup(self._disk, name, axes, np.float32 if is_single else float)

    def _mend(self, sound: SoundState, warn: Callable[[str], None], attrs: dict[str, Any]) -> None:
        found = _listed(sound.damage) or "its last checkpoint is missing or out of date"
        outcome = f"The checkpoint at t = {attrs['time']:g} ks mends that, and nothing is lost."
        if sound.drops_records:
            outcome = (
                f"The run goes back from t = {sound.published['attributes']['time']:g} ks to its "
                f"last sound state, at t = {attrs['time']:g} ks. The store as it was is kept in "
                f"{keep_copy(self.path).relative_to(self.path)} below it, until you delete that."
            )
        warn(f"{self.path} is damaged: {found}. {outcome}")
        self._publish(self._updated_root("running", attrs | {"mended": f"{found}. {outcome}"}))
        for group in self._groups.values():
            if group.arrays:
                group.write_coordinates()

    def _save(self, checkpoint: Checkpoint) -> None:
        if checkpoint.synced:
            self._last_sync = time.monotonic()
            self._disk.sync()
        with self._disk.aside(checkpoint.synced) as file:
            checkpoint.write(file)
        if self._latest_is_synced:
            with suppress(FileNotFoundError):
                os.replace(self.path / LATEST, self.path / SYNCED)
        self._disk.put(LATEST)
        self._latest_is_synced = checkpoint.synced
        if checkpoint.synced:
            self._disk.sync_private()

    def _publish(self, root: Metadata) -> None:
        arrays, groups = metadata_files(root)
        changed = {
            name: data for name, data in arrays.items() if self._array_files.get(name) != data
        }
        present = {name: data for name, data in changed.items() if (self.path / name).exists()}
        overwrite_small_files(self.path, present)
        replace_files(self.path, {n: d for n, d in changed.items() if n not in present} | groups)
        self._root, self._array_files = root, arrays

    def _updated_root(self, status: str, more: Mapping[str, Any]) -> Metadata:
        attrs = root_attributes("run", self._case_json, status, **more)
        if nodes_of(self._root).get("series"):  # the arrays of an older store keep their encoding
            attrs["format_version"] = self._root["attributes"]["format_version"]
        groups = {name: group.nodes() for name, group in self._groups.items() if group.arrays}
        return updated_root(self._root, attrs, groups)


def _read_series(store: Path, records: int, name: str) -> np.ndarray:
    return read_array(store / "series" / name)[:records]


def _listed(damage: list[str]) -> str:
    more = len(damage) - _LISTED
    return ", ".join(damage[:_LISTED]) + (f", and {more} more" if more > 0 else "")
