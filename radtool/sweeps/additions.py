"""The groups and arrays that users have added to a sweep's store."""

from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from radtool.errors import InputError
from radtool.store.chunks import read_metadata
from radtool.store.encoding import Metadata, group_metadata


def nodes_on_disk(folder: Path, skipped: Container[str] = ()) -> dict[str, Metadata]:
    """All that lies below a group, by path, in the form of consolidated metadata."""
    nodes = {}
    for child in sorted(folder.iterdir()) if folder.is_dir() else ():
        if child.name not in skipped:
            with suppress(InputError):  # a folder that is no part of the hierarchy
                node = nodes[child.name] = read_metadata(child)
                if node["node_type"] == "group":
                    nodes[child.name] = group_metadata(node.get("attributes", {}), {})
                    nodes |= {f"{child.name}/{n}": v for n, v in nodes_on_disk(child).items()}
    return nodes
