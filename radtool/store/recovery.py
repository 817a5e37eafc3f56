"""Finding the last state of a run whose checkpoint and records are all sound."""

import itertools
import os
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from radtool.errors import InputError
from radtool.store.additions import added_arrays, own_arrays, with_additions
from radtool.store.checkpoint import (
    CHECKPOINTS,
    LATEST,
    START,
    Checkpoint,
    cannot_continue,
    read_checkpoint,
)
from radtool.store.chunks import DamageError, read_chunk, read_metadata
from radtool.store.damage import damaged_chunks, needs_checkpoint
from radtool.store.encoding import (
    METADATA,
    Metadata,
    chunk_shape,
    group_metadata,
    has_time,
    nodes_of,
    parent_of,
    with_records,
)
from radtool.store.layout import PRIVATE, RECORD_GROUPS


@dataclass(frozen=True)
class SoundState:
    """Where a run goes on from."""

    name: str  # of the checkpoint
    checkpoint: Checkpoint
    root: Metadata  # as it was at the checkpoint
    published: Metadata  # the root that readers see
    damage: list[str]
    abandoned: list[str]  # the checkpoints that are damaged, or count on damaged records

    @property
    def needs_mending(self) -> bool:
        return bool(self.damage) or self.drops_records

    @property
    def drops_records(self) -> bool:
        """Whether readers have seen records that come after this state."""
        kept = own_arrays(self.root)
        return any(
            node["shape"][0] > (kept[name]["shape"][0] if name in kept else 0)
            for name, node in own_arrays(self.published).items()
            if name.endswith("/time")
        )


def last_sound_state(path: Path, published: Metadata, load: bool = True) -> SoundState:
    """Read the whole store, and change nothing. At worst, the state is the start."""
    errors = _damage_beside_records(path, published)
    published = with_additions(path, published)
    _refuse_foreign_layout(path, published)
    lost: dict[str, set[int]] = {}
    for name, node in own_arrays(published).items():
        found = damaged_chunks(path / name, node)
        lost[name] = {index[0] for index in found}
        errors += found.values()

    chosen, abandoned = None, []
    for name in CHECKPOINTS:
        try:
            saved = read_checkpoint(path / name, load and chosen is None)
        except DamageError as error:
            if (path / name).exists() or (name == LATEST and needs_checkpoint(published)):
                errors.append(error)
                abandoned.append(name)
            continue
        if chosen is None:
            root = saved.root or _root_at(published, saved)
            try:
                tails = _tails(path, saved, root, published, lost)
                chosen = name, replace(saved, tails=tails), root
            except DamageError:
                abandoned.append(name)
    start = Checkpoint({}, 0, 0, False)
    name, saved, root = chosen or (START, start, _root_at(published, start))
    damage = [error.line(path) for error in errors]
    return SoundState(name, saved, root, published, damage, abandoned)


def keep_copy(path: Path) -> Path:
    """Keep the store as it is now in a folder of its own, which shares the chunks' disk space."""
    names = (path / PRIVATE / f"before-{number}.zarr" for number in itertools.count(1))
    target = next(name for name in names if not name.exists())
    partial = target.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)

    def link(source: str, copy: str) -> None:
        # Only metadata is ever changed in place, by radtool; chunks and checkpoints are replaced.
        try:
            if not source.endswith(METADATA):
                return os.link(source, copy)
        except OSError:
            pass
        shutil.copyfile(source, copy)

    def left_out(folder: str, names: list[str]) -> list[str]:
        is_private = Path(folder) == path / PRIVATE
        return [n for n in names if is_private and f"{PRIVATE}/{n}" not in CHECKPOINTS]

    shutil.copytree(path, partial, symlinks=True, ignore=left_out, copy_function=link)
    return partial.rename(target)


def _tails(
    path: Path, saved: Checkpoint, root: Metadata, published: Metadata, lost: dict[str, set[int]]
) -> dict[str, np.ndarray]:
    """The records of each last chunk. Raises DamageError unless all before them are sound."""
    tails, seen = dict(saved.tails), own_arrays(published)
    for name, node in own_arrays(root).items():
        if not has_time(node):
            continue
        records = chunk_shape(node)[0]
        full, rest = divmod(node["shape"][0], records)
        known = seen[name]["shape"][0] // records if name in seen else 0
        if any(index < min(full, known) for index in lost.get(name, ())) or damaged_chunks(
            path / name, with_records(node, full * records), first=known
        ):
            raise DamageError(path / name, "lacks records")
        if rest and name not in tails:
            index = (full, *[0] * (len(node["shape"]) - 1))
            tails[name] = read_chunk(path / name, node, index)[:rest]
    return tails


def _root_at(published: Metadata, saved: Checkpoint) -> Metadata:
    """The root for a checkpoint that holds none."""
    counts = {"snapshots": saved.snapshots, "series": saved.series}
    nodes = nodes_of(published) | {
        name: with_records(node, counts.get(name.partition("/")[0], 0))
        for name, node in own_arrays(published).items()
    }
    return group_metadata(published["attributes"] | ({} if saved.state else {"warning": ""}), nodes)


def _damage_beside_records(path: Path, published: Metadata) -> list[DamageError]:
    """The damaged metadata, which the next commit mends."""
    errors, own = [], own_arrays(published)
    groups = [group for group in RECORD_GROUPS if f"{group}/time" in own]
    for name in ("", *groups, *own, *added_arrays(published)):
        try:
            read_metadata(path / name)
        except DamageError as error:
            errors.append(error)
    return errors


def _refuse_foreign_layout(path: Path, published: Metadata) -> None:
    own = own_arrays(published)
    required = (name for name, group in RECORD_GROUPS.items() if group.begins == "always")
    if not all(f"{group}/time" in own for group in required):
        raise cannot_continue(path, "another program has written or copied its records")
    for name, node in added_arrays(published).items():
        if f"{parent_of(name)}/time" in own and has_time(node) and node["fill_value"] != "NaN":
            raise InputError(
                f"Cannot continue {path}: {name} was added to it, and cannot hold NaN for the "
                "records to come. Store it as floats, or in a group of its own."
            )
