"""A store that holds one Dataset: an equilibrium, or a stability analysis."""

from typing import TYPE_CHECKING

import numpy as np

from radtool.errors import InputError
from radtool.store.encoding import Array, encode_group
from radtool.store.files import create_store
from radtool.store.layout import StorePath, is_vacant, local_path, root_attributes

if TYPE_CHECKING:
    import xarray as xr


def check_new(store: StorePath) -> None:
    """Refuse an output that would overwrite something."""
    path = local_path(store)
    if not is_vacant(path):
        raise InputError(f"{path} exists already. Choose another output, or delete it first.")


def write_dataset(dataset: "xr.Dataset", store: StorePath, kind: str = "equilibrium") -> None:
    """Write a Dataset as the root of a new store, all at once."""
    check_new(store)
    attrs = dataset.attrs | root_attributes(kind, dataset.attrs["case"], "finished")
    create_store(local_path(store), encode_group(arrays_of(dataset), attrs)[0])


def arrays_of(dataset: "xr.Dataset") -> dict[str, Array]:
    """A Dataset's variables, with CF attributes that name the coordinates which are no index."""
    auxiliary = " ".join(str(name) for name in dataset.coords if name not in dataset.dims)
    arrays = {}
    for name, variable in dataset.variables.items():
        attrs = dict(variable.attrs)
        if auxiliary and name in dataset.data_vars:
            attrs["coordinates"] = auxiliary
        arrays[str(name)] = Array(tuple(map(str, variable.dims)), np.asarray(variable), attrs)
    return arrays
