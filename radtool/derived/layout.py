"""Between a labelled Dataset and the plain arrays over (..., z, [y], x) of radtool.derived."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from radtool import variables
from radtool.derived.blocks import BOX, PLANE, Field, X
from radtool.derived.fields import Fields
from radtool.derived.stacks import model_of
from radtool.derived.units import in_paper_units, is_cgs
from radtool.errors import InputError
from radtool.theory.units import cgs_symbol, to_cgs

_STATE = ("rho", "T", "ux", "uy", "uz")


class Layout:
    """The dimensions and chunks of a Dataset's state. A missing z or x is an axis of length 1.

    The data must be of one case. Results are labelled in its system of units.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self.model = model_of(dataset)
        state = [dataset[name] for name in _STATE if name in dataset]
        if not state:
            raise InputError(
                "ds.rad needs snapshots or an equilibrium, and this data has none of "
                f'{", ".join(_STATE)}. Of a run, take tree["snapshots"].to_dataset().'
            )
        self._dataset = dataset
        self._coords: dict[tuple[Hashable, ...], xr.Coordinates] = {}
        marks = [dataset[variables.CASE]] if variables.CASE in dataset.coords else []
        sizes = {dim: size for array in state + marks for dim, size in array.sizes.items()}
        has_y = self.model.mesh.ny > 1 and "y" in sizes
        self.space = ("z", "y", "x") if has_y else ("z", "x")
        self._leading = [dim for dim in sizes if dim not in self.space]
        self._sizes = {dim: sizes.get(dim, 1) for dim in (*self._leading, *self.space)}
        self._chunks = next((dict(array.chunksizes) for array in state if array.chunks), None)

    def fields(self) -> Fields:
        """Not kept here: in a reference cycle, its large arrays would outlive their use."""
        names = "zyx" if self.model.mesh.ny > 1 else "zx"
        cut = [axis for axis in names if not self._is_whole(axis)]
        return Fields(self.model, self._read, cut, BOX if "y" in self.space else PLANE)

    def _is_whole(self, axis: str) -> bool:
        points = getattr(self.model.mesh, axis)
        if axis not in self._dataset.dims:  # a horizontal mean is a uniform layer
            return axis != "z" and axis not in self._dataset.coords
        if self._dataset.sizes[axis] != points.size:
            return False
        if axis not in self._dataset.coords:
            return True
        return np.allclose(np.diff(in_paper_units(self._dataset, axis)), np.diff(points), 1e-3, 0)

    def _read(self, name: str) -> Field:
        if name in self._dataset:
            return in_paper_units(self._dataset, name, self.unlabelled(self._dataset[name]))
        if name in ("ux", "uy", "uz") and not {"x", "time"}.intersection(self._dataset.dims):
            return np.zeros_like(self._read("rho"))  # an equilibrium
        raise InputError(f"This needs {name}, which the data does not hold.")

    def unlabelled(self, array: xr.DataArray) -> Field:
        variable = array.variable.set_dims(self._sizes)
        if self._chunks is not None:
            variable = variable.chunk({dim: self._chunks.get(dim, -1) for dim in self._sizes})
        return variable.data.astype(float, copy=False)

    def labelled(self, name: str, values: Field, *trailing: str) -> xr.DataArray:
        """`values` has the leading dimensions, and then the `trailing` ones."""
        values, attrs = self._in_own_units(name, values)
        array = self._array(values, trailing)
        array.name, array.attrs = name, attrs
        return array

    def _in_own_units(self, name: str, values: Field) -> tuple[Field, dict[str, str]]:
        attrs = variables.attrs(name)
        if not is_cgs(self._dataset) or attrs["units"] == cgs_symbol(name):
            return values, attrs
        return to_cgs(values, name), attrs | {"units": cgs_symbol(name)}

    def labelled_spectrum(self, values: Field, step: float) -> xr.DataArray:
        cells = np.arange(values.shape[X])
        k = step * cells
        return self._array(values, ("z", "k")).assign_coords(
            k=("k", *self._in_own_units("k", k)), cells=("k", cells, variables.attrs("cells"))
        )

    def labelled_on_depths(self, like: xr.DataArray, values: Field, levels: Field) -> xr.DataArray:
        result = self._array(values, ("tau",)).rename(like.name).assign_attrs(like.attrs)
        return result.assign_coords(tau=("tau", levels, variables.attrs("tau")))

    def _array(self, values: Field, trailing: tuple[str, ...]) -> xr.DataArray:
        variable = xr.Variable((*self._leading, *trailing), values)
        absent = [d for d in trailing if d in self.space and d not in self._dataset.dims]
        variable = variable.squeeze(absent)
        if variable.dims not in self._coords:
            coords, dims = self._dataset.coords, set(variable.dims)
            others = [name for name, c in coords.variables.items() if not set(c.dims) <= dims]
            self._coords[variable.dims] = coords.to_dataset().drop_vars(others).coords
        return xr.DataArray(variable, self._coords[variable.dims])
