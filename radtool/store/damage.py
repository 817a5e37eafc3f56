"""Reading all that a store holds, to list what is damaged."""

from collections.abc import Iterator
from pathlib import Path

from radtool.store.chunks import (
    DamageError,
    chunk_indices,
    chunk_shape,
    is_own,
    read_metadata,
    sound_bytes,
)
from radtool.store.encoding import METADATA, Metadata, chunk_key, nodes_of


def find_damage(path: Path, group: str = "") -> list[str]:
    """One line for each damaged file below a group, which it names from `path`.

    The group's consolidated metadata says what belongs to it.
    """
    folder = Path(path) / group
    try:
        nodes = nodes_of(read_metadata(folder))
        errors = [error for name in nodes for error in damage_of(folder / name, nodes[name])]
    except DamageError as error:
        errors = [error]
    except (KeyError, TypeError, ValueError, AttributeError, ZeroDivisionError):
        errors = [DamageError(folder / METADATA, "does not describe its arrays")]
    return [describe(error, path) for error in errors]


def describe(error: DamageError, path: Path) -> str:
    return f"{error.file.relative_to(path)} {error.fault}"


def damage_of(folder: Path, node: Metadata) -> Iterator[DamageError]:
    """What is wrong with the files of one array, or with a group's own metadata."""
    if node["node_type"] == "array" and not is_own(node):
        return
    try:
        read_metadata(folder)
    except DamageError as error:
        yield error
    if is_own(node):
        yield from damaged_chunks(folder, node).values()


def damaged_chunks(folder: Path, array: Metadata) -> dict[tuple[int, ...], DamageError]:
    """The faults of an array's chunks, by their places."""
    found = {}
    for index in chunk_indices(array["shape"], chunk_shape(array)):
        try:
            sound_bytes(folder / chunk_key(array, index), array)
        except DamageError as error:
            found[index] = error.with_traceback(None)  # whose frames would keep the chunk
    return found
