"""Putting a sweep's summary and root in place, around whatever users have added to the store."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from radtool.errors import InputError
from radtool.store.batches import BATCHES, RUNS, set_aside
from radtool.store.chunks import is_own, read_metadata
from radtool.store.encoding import (
    METADATA,
    Array,
    Metadata,
    chunk_name,
    encode_group,
    group_metadata,
    json_bytes,
    nodes_below_root,
    nodes_of,
)
from radtool.store.files import replace_files
from radtool.store.layout import PRIVATE, root_attributes
from radtool.sweeps.additions import nodes_on_disk

_SUMMARY = "summary"


def summary_files(
    path: Path, arrays: Mapping[str, Array], definition: Mapping[str, str], state: Mapping[str, Any]
) -> dict[str, bytes]:
    """The files by path from the root. `state` has the status, the message and the counts."""
    files, group = encode_group(arrays, definition)
    added = _added_arrays(path / _SUMMARY, arrays, files)
    group = group_metadata(_attributes(path / _SUMMARY) | dict(definition), nodes_of(group) | added)
    files[METADATA] = json_bytes(group)
    attrs = root_attributes("sweep", **definition, **state)
    nodes = nodes_below_root({_SUMMARY: group})
    nodes |= nodes_on_disk(path, skipped=(_SUMMARY, BATCHES, RUNS, PRIVATE))
    root = group_metadata(_attributes(path) | attrs, nodes)
    return {f"{_SUMMARY}/{n}": data for n, data in files.items()} | {METADATA: json_bytes(root)}


def write_summary(path: Path, files: Mapping[str, bytes]) -> None:
    """Replace the files that have changed, and take out the arrays of an earlier grid."""
    replace_files(path, {n: data for n, data in files.items() if _content(path / n) != data})
    kept = nodes_of(read_metadata(path / _SUMMARY))
    for name, node in nodes_on_disk(path / _SUMMARY, skipped=kept).items():
        if "/" in name:
            continue
        if is_own(node):
            shutil.rmtree(path / _SUMMARY / name)
        else:
            set_aside(path, path / _SUMMARY / name)


def _added_arrays(
    folder: Path, arrays: Mapping[str, Array], files: Mapping[str, bytes]
) -> dict[str, Metadata]:
    """What users have put into the summary, unless it lies along a dimension that has changed."""
    dims, changed = arrays["status"].dims, set()
    for name, array in arrays.items():
        if name in dims or "key" in array.attrs:
            chunk = f"{name}/{chunk_name(0, 1)}"
            if _content(folder / chunk) not in (files[chunk], files[chunk][:-4]):  # or format 1
                changed.add(array.dims[0])
    return {
        name: node
        for name, node in nodes_on_disk(folder, skipped=arrays).items()
        if not is_own(node) and changed.isdisjoint(node.get("dimension_names") or ())
    }


def _attributes(group: Path) -> dict[str, Any]:
    with suppress(InputError):
        return dict(read_metadata(group).get("attributes", {}))
    return {}


def _content(file: Path) -> bytes | None:
    return file.read_bytes() if file.is_file() else None
