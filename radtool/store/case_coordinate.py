"""The case as a scalar coordinate, which tells the runs of a stack apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from radtool.store.encoding import Metadata, array_metadata
from radtool.variables import CASE, attrs


def case_node(case: str) -> Metadata:
    """An array without a chunk, whose fill value is the case.

    So it changes with the attribute `case`, in the same rename. With Zarr's default separator it
    does not count among the arrays whose chunks must exist.
    """
    return array_metadata((), (), (), attrs(CASE), np.dtype(object)) | {
        "fill_value": case,
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
    }


def naming_case(group: Mapping[str, Any]) -> dict[str, Any]:
    """A group's attributes, with the one by which xarray takes that array for a coordinate."""
    names = dict.fromkeys([*group.get("coordinates", "").split(), CASE])
    return {**group, "coordinates": " ".join(names)}
