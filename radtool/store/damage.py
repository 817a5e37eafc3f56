"""Reading all that a store holds, to list what is damaged."""

from collections.abc import Iterator
from pathlib import Path

from radtool.store.checkpoint import CHECKPOINTS, LATEST, read_checkpoint
from radtool.store.chunks import DamageError, read_metadata, sound_bytes
from radtool.store.encoding import (
    METADATA,
    Metadata,
    chunk_indices,
    chunk_key,
    chunk_shape,
    is_own,
    nodes_of,
)
from radtool.store.layout import PRIVATE
from radtool.store.root import restored_root


def find_damage(path: Path, group: str = "") -> list[str]:
    """One line for each damaged file below a group, which it names from `path`.

    The group's consolidated metadata says what belongs to it.
    """
    folder = Path(path) / group
    try:
        root = restored_root(folder, read_metadata(folder))
        nodes = nodes_of(root)
        errors = [error for name in nodes for error in damage_of(folder / name, nodes[name])]
        if root["attributes"].get("kind") == "run" and (folder / PRIVATE).is_dir():
            errors += _damaged_checkpoints(folder, root)
    except DamageError as error:
        errors = [error]
    except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError):
        errors = [DamageError(folder / METADATA, "does not describe its arrays")]
    return [error.line(path) for error in errors]


def damage_of(folder: Path, node: Metadata) -> Iterator[DamageError]:
    """What is wrong with a node's own metadata, and with its chunks if radtool wrote them."""
    try:
        read_metadata(folder)
    except DamageError as error:
        yield error
    if is_own(node):
        yield from damaged_chunks(folder, node).values()


def damaged_chunks(
    folder: Path, array: Metadata, first: int = 0
) -> dict[tuple[int, ...], DamageError]:
    """The faults of an array's chunks by their places, from the `first` along its first axis."""
    found = {}
    for index in chunk_indices(array["shape"], chunk_shape(array)):
        if index and index[0] < first:
            continue
        try:
            sound_bytes(folder / chunk_key(array, index), array)
        except DamageError as error:
            found[index] = error.with_traceback(None)  # whose frames would keep the chunk
    return found


def needs_checkpoint(root: Metadata) -> bool:
    """A run that is at work, or was killed at it, may be between two renames of its checkpoint."""
    return bool(root["attributes"]["status"] != "running" and root["attributes"]["time"] > 0)


def _damaged_checkpoints(store: Path, root: Metadata) -> Iterator[DamageError]:
    for name in CHECKPOINTS:
        try:
            read_checkpoint(store / name, load=False)
        except DamageError as error:
            if error.fault != "is missing" or (name == LATEST and needs_checkpoint(root)):
                yield error
