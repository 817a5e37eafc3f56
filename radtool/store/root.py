"""Reading a store's root, also where it is damaged or xarray has written to it.

`to_zarr(store, mode="a")` replaces the root's attributes with those of its Dataset, and with
`consolidated=False` it also drops the list of arrays.
"""

import json
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from radtool.case import Case, recorded_case
from radtool.errors import InputError
from radtool.store.checkpoint import CHECKPOINTS, LATEST, read_checkpoint
from radtool.store.chunks import DamageError, nodes_on_disk, read_array, read_metadata
from radtool.store.encoding import (
    METADATA,
    Metadata,
    by_group,
    group_metadata,
    is_checked,
    is_own,
    naming_case,
    nodes_of,
)
from radtool.store.layout import (
    FORMAT_VERSION,
    KINDS,
    OUTSIDE,
    PRIVATE,
    SUMMARY,
    SWEEP_ATTRIBUTES,
    is_vacant,
    root_attributes,
)
from radtool.variables import CASE

# Under these names radtool's values count, and not those of a user's Dataset.
_RESERVED = {
    *("format_version", "kind", "radtool_version", "case", "status", "message", "warning"),
    *("time", "steps", "steady", "task", "sweep", "members", "done", "failed", "pending"),
}
_WARNING_LOST = "Another program has replaced the attributes, and with them any warning."


def read_root(path: Path) -> Metadata:
    """The root's metadata. Refuses whatever is not a store that this version can read."""
    if not os.path.exists(path):
        raise InputError(f"There is no store at {path}.")
    foreign = f"{path} is not a radtool store"
    try:
        root = restored_root(path, json.loads((path / METADATA).read_bytes()))
        attrs = root["attributes"]
        version = attrs["format_version"]
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has store format {version}, which is newer than this radtool reads "
                f"(format {FORMAT_VERSION}). Upgrade radtool."
            )
        known = attrs["kind"] in KINDS and "status" in attrs
        if not (known and isinstance(json.loads(attrs["case"]), dict)):
            raise InputError(f"{foreign}: its root attributes are not those that radtool writes.")
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{foreign}: it has no {METADATA}.{_advice(path)}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        cause = f"its {METADATA} is another program's, or damaged"
        raise InputError(f"{foreign}: {cause}.{_advice(path)}") from None
    return root


def _advice(path: Path) -> str:
    if not any((path / PRIVATE).glob("*.npz")):
        return ""
    return f" If it was a run, leave an empty {METADATA} there, and `radtool run` restores it."


def existing_root(path: Path, kind: str) -> Metadata | None:
    """The root of the store that a writer of this kind would continue, or None for a new one."""
    if is_vacant(path):
        return None
    try:
        root = read_root(path)
    except InputError as error:
        raise InputError(f"{error} It is left as it is; choose another output.") from None
    found = root["attributes"]["kind"]
    if found != kind:
        raise InputError(f"{path} is a store of kind {found}, not {kind}. Choose another output.")
    return root


def run_root(path: Path) -> Metadata | None:
    """The root of the run to continue, if any. A checkpoint stands in for a damaged one."""
    try:
        return existing_root(path, "run")
    except InputError:
        if _is_garbled(path / METADATA) and (root := _checkpoint_root(path, DamageError)):
            return root
        raise


def stored_case(root: Metadata) -> Case:
    """Keys that are younger than the store get their defaults."""
    return recorded_case(root["attributes"]["case"])


def restored_root(path: Path, root: Metadata) -> Metadata:
    """`root` with radtool's attributes and list of arrays. A foreign one is unchanged."""
    attrs, is_listed = root.get("attributes", {}), bool(root.get("consolidated_metadata"))
    # An equilibrium that is written into a run or a sweep brings a kind of its own.
    is_intact = "format_version" in attrs and not (
        attrs.get("kind") in ("equilibrium", "stability")
        and any((path / name).exists() for name in (LATEST, SWEEP_ATTRIBUTES))
    )
    if is_intact and is_listed:
        return root
    nodes = nodes_of(root) if is_listed else by_group(nodes_on_disk(path, skipped=OUTSIDE))
    if not is_intact:
        saved = _saved_attributes(path, nodes, attrs.get("warning", _WARNING_LOST))
        if not saved:
            return root
        attrs = saved | attrs | {name: saved[name] for name in _RESERVED if name in saved}
        attrs = naming_case(attrs) if CASE in nodes else attrs
    return group_metadata(attrs, nodes)


def _saved_attributes(path: Path, nodes: dict[str, Metadata], warning: str) -> Metadata | None:
    with suppress(InputError, KeyError):
        if is_own(nodes.get("snapshots/time", {})):
            return _of_run(path, nodes)
        if is_own(nodes.get(f"{SUMMARY}/status", {})):
            return _of_sweep(path, nodes)
        if is_own(nodes.get("z", {})) and is_checked(nodes["z"]):
            kind = "stability" if "growth_rate" in nodes else "equilibrium"
            return root_attributes(kind, nodes[CASE]["fill_value"], "finished", warning=warning)
    return None


def _of_run(path: Path, nodes: dict[str, Metadata]) -> dict[str, Any]:
    if root := _checkpoint_root(path, InputError):
        return dict(root["attributes"])
    # Format 1 keeps no root in its checkpoint. The next commit puts the progress right.
    case = (nodes["series"]["attributes"] | nodes["snapshots"]["attributes"])["case"]
    time = float(read_array(path / "series/time", nodes["series/time"]).max(initial=0))
    progress = {"time": time, "steps": 0, "steady": 0, "warning": "", "format_version": 1}
    return root_attributes("run", case, "interrupted", **progress)


def _of_sweep(path: Path, nodes: dict[str, Metadata]) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return dict(json.loads((path / SWEEP_ATTRIBUTES).read_bytes()))

    import zarr  # for a store without the spare copy, whose summary tells the same

    summary = read_metadata(path / SUMMARY)["attributes"]
    stored: Any = zarr.open_array(zarr.storage.LocalStore(path / SUMMARY / "status"), mode="r")
    found = Counter(stored[...].ravel().tolist())
    counts: dict[str, Any] = {name: found[name] for name in ("done", "failed", "pending")}
    status = "interrupted" if found["pending"] else "failed" if found["failed"] else "finished"
    definition = {name: summary[name] for name in ("case", "task", "sweep")}
    return root_attributes("sweep", status=status, **definition, members=found.total(), **counts)


def _checkpoint_root(path: Path, ignored: type[InputError]) -> Metadata | None:
    for name in CHECKPOINTS:
        with suppress(ignored):
            if root := read_checkpoint(path / name, load=False).root:
                return root
    return None


def _is_garbled(file: Path) -> bool:
    try:
        json.loads(file.read_bytes())
    except OSError:
        return False
    except ValueError:
        return True
    return False
