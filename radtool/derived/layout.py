"""Between a labelled Dataset and the plain arrays over (..., z, [y], x) of radtool.derived."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import xarray as xr

from radtool import variables
from radtool.case import Case
from radtool.derived.blocks import BOX, PLANE, Field, X
from radtool.derived.fields import Fields
from radtool.derived.placement import placement
from radtool.derived.stacks import STATE, is_magnetic, model_of
from radtool.derived.units import in_paper_units, is_cgs
from radtool.errors import InputError
from radtool.fields import STAGGERED, fields_of
from radtool.theory.units import cgs_symbol, to_cgs

_HEIGHTS = ("z_surface", "z_tau1")  # these are given on the data's own z


class Layout:
    """The dimensions and chunks of a Dataset's state. A missing z or x is an axis of length 1.

    The data must be of one case. Plain arrays are in the order of the mesh, and results in that of
    the data and in its system of units. `like` stands in for the state, which a map need not have.
    """

    def __init__(self, dataset: xr.Dataset, like: xr.DataArray | None = None) -> None:
        self.model = model_of(dataset)
        held = dataset.variables
        state = [held[name] for name in STATE if name in held] if like is None else [like.variable]
        if not state:
            raise InputError(
                "ds.rad needs snapshots or an equilibrium, and this data has none of "
                f'{", ".join(STATE)}. Of a run, take tree["snapshots"].to_dataset().'
            )
        self._dataset = dataset
        self._coords: dict[tuple[Hashable, ...], xr.Coordinates] = {}
        cases = [held[variables.CASE]] if variables.CASE in held else []
        sizes = {dim: size for array in state + cases for dim, size in array.sizes.items()}
        mesh = self.model.mesh
        if like is not None:  # it is uniform along an axis that it lacks
            axes = ("y", "x") if mesh.ny > 1 else ("x",)
            sizes |= {axis: dataset.sizes[axis] for axis in axes if axis in dataset.dims}
        self.space = ("z", "y", "x") if mesh.ny > 1 and "y" in sizes else ("z", "x")
        self._leading = [dim for dim in sizes if dim not in self.space]
        self._sizes = {dim: sizes.get(dim, 1) for dim in (*self._leading, *self.space)}
        self._absent = set(self.space) - set(sizes)
        self._chunks = next((dict(array.chunksizes) for array in state if array.chunks), None)
        self._places = {
            axis: placement(dataset, axis, getattr(mesh, axis))
            for axis in ("zyx" if mesh.ny > 1 else "zx")
        }

    def fields(self) -> Fields:
        """Not kept here: in a reference cycle, its large arrays would outlive their use."""
        cut = {axis: place.fault for axis, place in self._places.items() if place.fault}
        axes = BOX if "y" in self.space else PLANE
        return Fields(self.model, self._read, cut, axes, is_magnetic(self._dataset))

    def _read(self, name: str) -> Field:
        data, case = self._dataset, self.model.case
        is_lacking = name in _never_stored(case)
        if name in data:
            values = in_paper_units(data, name, self._plain(data.variables[name]))
            if not is_lacking:
                return values
            # A stack with magnetic runs has filled it with NaN.
            return np.where(np.isnan(values), 0 * self._read("rho"), values)
        # An equilibrium is at rest, in a uniform field.
        is_static = not {"x", "time"} & {*data.dims, *data.coords}
        if is_lacking or (is_static and any(name == field.name for field in STAGGERED)):
            return 0 * self._read("rho") + case.magnetic.mean_field.get(name, 0)
        raise InputError(f"This needs {name}, which the data does not hold.")

    def unlabelled(self, array: xr.DataArray) -> Field:
        if extra := [str(dim) for dim in array.dims if dim not in self._sizes]:
            raise InputError(
                f"{array.name} lies over {', '.join(extra)}, and the gas does not. Select one."
            )
        return self._plain(array.variable)

    def _plain(self, variable: xr.Variable) -> Field:
        variable = variable.set_dims(self._sizes)
        if orders := self._orders(self.space):
            variable = variable.isel(orders)
        if 0 in variable.shape:  # one missing point stands in, and leaves the result again
            shape = [max(size, 1) for size in variable.shape]
            variable = xr.Variable(variable.dims, np.full(shape, np.nan))
        if self._chunks is not None:
            chunks = {dim: self._chunks.get(dim, -1) for dim in self._sizes}
            variable = variable.chunk({d: c if self._sizes[d] else -1 for d, c in chunks.items()})
        return variable.data.astype(float, copy=False)

    def _orders(self, axes: Iterable[Hashable]) -> dict[Hashable, np.ndarray]:
        return {
            axis: place.order
            for axis, place in self._places.items()
            if place.order is not None and axis in axes and axis not in self._absent
        }

    def labelled(self, name: str, values: Field, *trailing: str) -> xr.DataArray:
        """`values` has the leading dimensions, and then the `trailing` ones."""
        if name in _HEIGHTS:
            values = values + self._places["z"].offset
        values, attrs = self._in_own_units(name, values)
        array = self._array(values, trailing)
        array.name, array.attrs = name, attrs
        return array

    def labelled_map(self, values: Field) -> xr.DataArray:
        """Without a name or a unit."""
        return self._array(values, self.space[1:])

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
        back: dict[Hashable, Any] = {d: np.argsort(o) for d, o in self._orders(trailing).items()}
        back |= {dim: slice(0) for dim in variable.dims if self._sizes.get(dim) == 0}
        back |= dict.fromkeys(self._absent.intersection(trailing), 0)
        variable = variable.isel(back) if back else variable
        if variable.dims not in self._coords:
            coords, dims = self._dataset.coords, set(variable.dims)
            others = [name for name, c in coords.variables.items() if not set(c.dims) <= dims]
            self._coords[variable.dims] = self._dataset.drop_vars([*self._dataset, *others]).coords
        return xr.DataArray(variable, self._coords[variable.dims])


def _never_stored(case: Case) -> list[str]:
    """The fields that are zero in any run of a case."""
    if case.has_mean_field or case.initial.state == "snapshot":
        return []
    return [field.name for field in STAGGERED if field not in fields_of(case.ndim)]
