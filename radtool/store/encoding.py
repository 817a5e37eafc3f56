"""The bytes of uncompressed Zarr 3 groups and arrays.

Stores are read with zarr and xarray, but written here: a commit has to order its writes so that a
kill leaves whole records, and has to take about a millisecond. Their writers allow neither.
"""

import json
import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

METADATA = "zarr.json"
Metadata = dict[str, Any]


class Array(NamedTuple):
    """A variable in the form that `xarray.Dataset` accepts."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any]


def array_metadata(
    dims: Sequence[str],
    shape: Sequence[int],
    chunks: Sequence[int],
    attrs: Mapping[str, Any],
    dtype: np.dtype | None = None,
) -> Metadata:
    """Describe an array, of float64 unless told otherwise."""
    dtype = np.dtype(float) if dtype is None else dtype
    text = dtype.kind in "OUT"
    codec = {"name": "bytes", "configuration": {"endian": "little"}}
    fill = {"f": "NaN", "c": ["NaN", "NaN"], "b": False, "i": 0, "u": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "dimension_names": list(dims),
        "data_type": "string" if text else dtype.name,
        "fill_value": "" if text else fill[dtype.kind],
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [{"name": "vlen-utf8", "configuration": {}} if text else codec],
        "attributes": dict(attrs),
    }


def group_metadata(attrs: Mapping[str, Any], nodes: Mapping[str, Metadata]) -> Metadata:
    """Describe a group, with a consolidated copy of the metadata of all that lies below it."""
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": dict(attrs),
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": nodes},
    }


def nodes_below_root(groups: Mapping[str, Metadata]) -> dict[str, Metadata]:
    """List groups and their arrays by path, as the root's consolidated metadata wants them."""
    nodes = {}
    for name, group in groups.items():
        nodes[name] = group_metadata(group["attributes"], {})
        nodes |= {f"{name}/{key}": array for key, array in nodes_of(group).items()}
    return nodes


def nodes_of(group: Metadata) -> dict[str, Metadata]:
    """The consolidated metadata of a group."""
    return dict((group.get("consolidated_metadata") or {}).get("metadata", {}))


def chunk_name(first_index: int, ndim: int) -> str:
    """The file of a chunk, in an array that is split along its first axis only."""
    return ".".join(["c", str(first_index), *"0" * (ndim - 1)]) if ndim else "c"


def chunk_bytes(values: np.ndarray) -> bytes:
    """Encode a chunk, or some whole records of a numeric one."""
    if values.dtype.kind not in "OUT":
        return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    items = [str(item).encode(errors="replace") for item in values.ravel()]
    return struct.pack("<I", len(items)) + b"".join(struct.pack("<I", len(i)) + i for i in items)


def json_bytes(metadata: Metadata) -> bytes:
    """Encode a zarr.json file."""
    return json.dumps(metadata, default=lambda array: array.tolist()).encode()


def encode_group(
    arrays: Mapping[str, Array], attrs: Mapping[str, Any]
) -> tuple[dict[str, bytes], Metadata]:
    """Encode arrays as one chunk each. Returns the files by relative path, and the metadata."""
    files, nodes = {}, {}
    for name, (dims, values, array_attrs) in arrays.items():
        chunks = [max(size, 1) for size in values.shape]
        nodes[name] = array_metadata(dims, values.shape, chunks, array_attrs, values.dtype)
        if values.size:
            files[f"{name}/{chunk_name(0, values.ndim)}"] = chunk_bytes(values)
        files[f"{name}/{METADATA}"] = json_bytes(nodes[name])
    group = group_metadata(attrs, nodes)
    files[METADATA] = json_bytes(group)
    return files, group
