"""`ds.rad`: the diagnostics of snapshots and equilibria, lazy where the data is."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from radtool.case import Case, did_you_mean, to_number
from radtool.derived import summaries
from radtool.derived.blocks import X
from radtool.derived.fields import RAYS_ONLY, profile_names
from radtool.derived.layout import Layout, model_of
from radtool.errors import InputError
from radtool.solver.model import Model
from radtool.solver.static import static_state


@xr.register_dataset_accessor("rad")
class RadAccessor:
    """Derived fields, means, fluxes and spectra, by the solver's own kernels.

    Results keep the dimensions other than z and x, such as time, and are Dask arrays if the
    data is.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def case(self) -> Case:
        """The case that gave this data."""
        return model_of(self._dataset).case

    @property
    def fields(self) -> list[str]:
        """The names that `field` takes: the stored ones, then the derived."""
        data = self._dataset
        points = {"z", "x"}.intersection({*data.dims, *data.coords})
        stored = [str(n) for n, v in data.data_vars.items() if points <= {*v.dims, *v.coords}]
        stored = [name for name in stored if data[name].ndim or "z" not in data.dims]
        derived = []
        if {"rho", "T"} <= set(stored):
            derived = [*profile_names(model_of(data)), "heating"]
            if {"ux", "uz"} <= set(stored):
                derived += ["vorticity", "mach"] if "x" in data.dims else ["mach"]
        return list(dict.fromkeys(stored + derived))

    def field(self, name: str) -> xr.DataArray:
        """A stored or a derived field."""
        known = self.fields
        if name in RAYS_ONLY:
            self._require_rays(name)
        if name not in known:
            advice = did_you_mean(str(name), known) or f"; it has {', '.join(known) or 'none'}"
            raise InputError(f"This data has no field {name!r}{advice}")
        if name in self._dataset.data_vars:
            return self._dataset[name]
        layout = Layout(self._dataset)
        return layout.labelled(name, getattr(layout.fields(), name), "z", "x")

    def surface(self, tau: float = 1.0) -> xr.DataArray:
        """The height at which the optical depth is `tau`; NaN where a column is thinner."""
        self._require_rays("the surface")
        level, layout = _positive("tau", tau), Layout(self._dataset)
        heights = layout.labelled("z_surface", summaries.surface(layout.fields(), level), "x")
        return heights.assign_attrs(long_name=f"height of τ = {level:g}")

    def mean(self, name: str | None = None) -> Any:
        """The horizontal mean of one field as a DataArray, or of all stored ones as a Dataset."""
        data = self._dataset if name is None else self.field(name)
        return data.mean("x", keep_attrs=True, skipna=False) if "x" in data.dims else data.copy()

    def profiles(self) -> xr.Dataset:
        """The profiles and scalars of `radtool.equilibrium`, as horizontal means."""
        layout = Layout(self._dataset)
        fields = layout.fields()
        means = {name: getattr(fields, name).mean(axis=X) for name in profile_names(fields.model)}
        result = {name: layout.labelled(name, values, "z") for name, values in means.items()}
        for name, values in summaries.scalars(fields).items():
            result[name] = layout.labelled(name, values)
        return self._with_case(result)

    def fluxes(self) -> xr.Dataset:
        """The mean upward fluxes of radiation, enthalpy, kinetic energy, viscous work, and all."""
        layout = Layout(self._dataset)
        parts = summaries.fluxes(layout.fields())
        return self._with_case({n: layout.labelled(n, part, "z") for n, part in parts.items()})

    def nusselt(self) -> xr.DataArray:
        """The mean flux through the top over that of the same case at rest."""
        layout = Layout(self._dataset)
        layout.fields().require_whole("x")
        return layout.labelled("nusselt", layout.fields().flux_top / _static_flux(layout.model))

    def spectrum(self, name: str) -> xr.DataArray:
        """The power of a field over the horizontal wavenumber k. Its sum is the mean square."""
        field, layout = self.field(name), self._planar("A spectrum")
        result = layout.labelled_spectrum(summaries.power(layout.unlabelled(field)))
        units, long_name = field.attrs.get("units", "1"), field.attrs.get("long_name", name)
        return result.rename(f"{name}_power").assign_attrs(
            units=units if units == "1" else f"({units})²", long_name=f"power of {long_name}"
        )

    def cells(self) -> xr.DataArray:
        """How many pairs of an upflow and a downflow the box holds; 0 at rest."""
        layout = self._planar("The cell count")
        return layout.labelled("cells", summaries.cell_count(layout.fields()))

    def _planar(self, subject: str) -> Layout:
        if "x" not in self._dataset.dims:
            raise InputError(f"{subject} needs 2D snapshots, and this data has no dimension x.")
        layout = Layout(self._dataset)
        layout.fields().require_whole("x")
        return layout

    def _require_rays(self, subject: str) -> None:
        if not self.case.rays:
            raise InputError(
                f'radiation.method = "diffusion" has no opacity and no rays, which {subject} needs.'
            )

    def _with_case(self, variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
        return xr.Dataset(variables, attrs={"case": self._dataset.attrs["case"]})


def _positive(name: str, value: Any) -> float:
    try:
        number = to_number(np.asarray(value).item())
    except ValueError:
        number = math.nan
    if not number > 0:
        raise InputError(f"{name} = {value!r}: give one positive number")
    return number


@lru_cache(maxsize=16)
def _static_flux(model: Model) -> float:
    radiation = model.case.radiation
    if "mirror" in (radiation.bottom, radiation.top):
        raise InputError(
            "With a mirror wall no flux passes at rest, so there is no Nusselt number."
        )
    return static_state(model).flux
