"""The group `opacity`: the table that a result was computed with."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from radtool.store.chunks import read_array
from radtool.store.encoding import Array, Metadata, encode_group, nodes_below_root, nodes_of
from radtool.store.layout import read_root

OPACITY = "opacity"
_ARRAYS = {
    "log_T": (("log_T",), "log₁₀ of the temperature in K"),
    "log_R": (("log_R",), "log₁₀ of ρ/T₆³, with ρ in g/cm³ and T₆ in MK"),
    "log_kappa": (("log_T", "log_R"), "log₁₀ of the opacity in cm²/g"),
}


class StoredTable(NamedTuple):
    """`log_kappa` lies over (`log_T`, `log_R`), and is NaN where the table has no value."""

    log_T: np.ndarray
    log_R: np.ndarray
    log_kappa: np.ndarray
    description: str


def encode_table(table: StoredTable | None) -> tuple[dict[str, bytes], dict[str, Metadata]]:
    """The group's files and its nodes, both by path from the store's root."""
    if table is None:
        return {}, {}
    arrays = {
        name: Array(
            dims, np.asarray(getattr(table, name), float), {"units": "1", "long_name": about}
        )
        for name, (dims, about) in _ARRAYS.items()
    }
    files, group = encode_group(arrays, {"description": table.description})
    return {f"{OPACITY}/{n}": data for n, data in files.items()}, nodes_below_root({OPACITY: group})


def read_table(store: Path) -> StoredTable | None:
    """The table of a store that has one, without xarray."""
    nodes = nodes_of(read_root(store))
    if f"{OPACITY}/log_kappa" not in nodes:
        return None
    log_T, log_R, log_kappa = (
        read_array(store / OPACITY / name, nodes[f"{OPACITY}/{name}"]) for name in _ARRAYS
    )
    return StoredTable(log_T, log_R, log_kappa, nodes[OPACITY]["attributes"]["description"])
