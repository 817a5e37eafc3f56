"""The results of some members of a sweep, as one Zarr group that one worker writes at once.

Arrays are stacked along `member` and padded with NaN to the largest, so grids may differ.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from radtool.store.encoding import METADATA, Array, chunk_name, encode_group
from radtool.store.files import create_folder
from radtool.store.layout import PRIVATE

BATCHES = "batches"
RUNS = "runs"
SCALARS = "scalars"


class Result(NamedTuple):
    """What one member gave."""

    arrays: Mapping[str, Array]
    warning: str = ""


class Batch(NamedTuple):
    """What the summary needs of a stored batch; the lists have one item a member."""

    name: str
    cases: list[str]
    warnings: list[str]
    scalar_attrs: dict[str, dict[str, str]]
    scalars: np.ndarray  # over (member, scalar)


def digest(text: str) -> str:
    """A folder name that stands for a text."""
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def write_batch(store: Path, results: Mapping[str, Result]) -> str:
    """Store results, given by their cases as JSON, and return the batch's name.

    The name follows from the cases, so a task that is run twice leaves one copy.
    """
    members = [result.arrays for result in results.values()]
    examples = {name: array for member in members for name, array in member.items()}
    scalars = {name: dict(a.attrs) for name, a in examples.items() if not a.dims}
    table = [[m[name].values if name in m else np.nan for name in scalars] for m in members]
    arrays = {SCALARS: Array(("member", "scalar"), np.array(table, dtype=float), {})}

    sizes = [_sizes(member) for member in members]
    for name, (dims, values, attrs) in examples.items():
        if dims:
            shape = [max(size.get(dim, 0) for size in sizes) for dim in dims]
            stack = np.full((len(members), *shape), np.nan, np.result_type(values, float))
            for row, member in zip(stack, members, strict=True):
                if name in member:
                    row[tuple(map(slice, member[name].values.shape))] = member[name].values
            arrays[name] = Array(("member", *dims), stack, attrs)

    index = {
        "cases": list(results),
        "warnings": [result.warning for result in results.values()],
        "sizes": sizes,
        "absent": [[name for name in examples if name not in member] for member in members],
        "scalars": scalars,
    }
    name = digest("".join(results))
    create_folder(store / BATCHES / name, encode_group(arrays, index)[0], staging=store / PRIVATE)
    return name


def read_batch(store: Path, name: str) -> Batch:
    """Read a batch's index and scalars, but none of its profiles."""
    folder = store / BATCHES / name
    index: dict[str, Any] = json.loads((folder / METADATA).read_bytes())["attributes"]
    table = np.fromfile(folder / SCALARS / chunk_name(0, 2), "<f8")
    table = table.reshape(len(index["cases"]), len(index["scalars"]))
    return Batch(name, index["cases"], index["warnings"], index["scalars"], table)


def stored_batches(store: Path) -> Iterator[Batch]:
    """Every batch that can be read. Members of any other count as missing."""
    for folder in sorted((store / BATCHES).glob("*")):
        try:
            yield read_batch(store, folder.name)
        except (OSError, ValueError, KeyError):
            continue


def _sizes(arrays: Mapping[str, Array]) -> dict[str, int]:
    return {d: n for a in arrays.values() for d, n in zip(a.dims, a.values.shape, strict=True)}
