"""`ds.rad`: the diagnostics of snapshots and equilibria, lazy where the data is."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from radtool.case import Case, did_you_mean
from radtool.derived import patterns, summaries
from radtool.derived.arguments import checked_numbers, checked_positive, checked_wavelengths
from radtool.derived.case_hiding import without_case
from radtool.derived.colour.passbands import passband
from radtool.derived.colour_maps import intensity_in_colour
from radtool.derived.fields import RAYS_ONLY, profile_names
from radtool.derived.fluxes import fluxes
from radtool.derived.layout import Layout
from radtool.derived.magnetism import MAGNETIC_FIELDS
from radtool.derived.nusselt import nusselt
from radtool.derived.placement import folded_into, require_axes
from radtool.derived.stacks import (
    case_coordinate,
    case_texts,
    is_magnetic,
    model_of,
    models_of,
    per_case,
)
from radtool.errors import InputError
from radtool.fields import VELOCITY, fields_of
from radtool.theory.symbols import symbol_of
from radtool.variables import CASE, attrs


@xr.register_dataset_accessor("rad")
class RadAccessor:
    """Derived fields, means, fluxes and spectra, by the solver's own kernels.

    Results keep the dimensions other than z, y and x, such as time, and are Dask arrays if the
    data is. Each run of a stack is analysed with its own case, and cgs data gives cgs results.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    @property
    def case(self) -> Case:
        """The case that gave this data. Of a stack of several cases, select one first."""
        return model_of(self._dataset).case

    @property
    def fields(self) -> list[str]:
        """The names that `field` takes: the stored ones, then the derived."""
        data = self._dataset
        points = {"z", *_horizontal_axes(data)}.intersection({*data.dims, *data.coords})
        stored = [str(n) for n, v in data.data_vars.items() if points <= {*v.dims, *v.coords}]
        stored = [name for name in stored if data[name].ndim or "z" not in data.dims]
        return list(dict.fromkeys(stored + self._derived(stored, set(data.dims))))

    def _derived(self, stored: Collection[Hashable], axes: set[Hashable]) -> list[str]:
        if not {"rho", "T"} <= set(stored):
            return []
        first, *others = map(profile_names, models_of(self._dataset))
        derived = [*(n for n in first if all(n in names for names in others)), "heating"]
        if _has_velocity(stored, 2):
            derived += ["vorticity", "mach"] if "x" in axes else ["mach"]
        whole = {"x", *_horizontal_axes(self._dataset)} <= axes
        if _has_velocity(stored, 3) and whole:
            derived += ["vorticity_x", "vorticity_z"]
        if is_magnetic(self._dataset):
            derived += [n for n in MAGNETIC_FIELDS if whole or not n.startswith("current")]
        return derived

    def field(self, name: str) -> xr.DataArray:
        """A stored or a derived field, or any other variable of the data."""
        data = self._dataset
        if isinstance(name, str) and name in data.data_vars:
            return data[name]
        # Also those that a cut rules out, so that their refusal names it.
        possible = self._derived(list(data.data_vars), {*data.dims, *data.coords})
        if name not in possible:
            if name in RAYS_ONLY:
                self._require_rays(name)
            if name == "ionization" and any(m.case.gas.eos == "ideal" for m in models_of(data)):
                raise InputError('gas.eos = "ideal" has no ionization; "saha" has.')
            if name in MAGNETIC_FIELDS and not is_magnetic(data):
                raise InputError(f"{name} needs Bx, By and Bz, as a run with magnetic.Bz has.")
            known = self.fields
            advice = did_you_mean(str(name), known) or f"; it has {', '.join(known) or 'none'}"
            raise InputError(f"This data has no field {name!r}{advice}")
        return self._each(lambda at: at.labelled(name, getattr(at.fields(), name), *at.space))

    def surface(self, tau: float = 1.0) -> xr.DataArray:
        """The height at which the optical depth is `tau`; NaN where a column is thinner."""
        self._require_rays("the surface")
        level = checked_positive("tau", tau)
        heights = self._each(lambda layout: _surface(layout, level))
        return heights.assign_attrs(long_name=f"height of τ = {level:g}")

    def intensity(
        self, mu: ArrayLike = 1.0, wavelength: ArrayLike | None = None, band: Any = None
    ) -> xr.DataArray:
        """The intensity that leaves the top at the angle arccos(mu), leaning towards +x.

        It is that of all light, unless one of these is given. With `wavelength`, in nm, it is the
        continuum, in W/(m² sr nm). With `band`, which is "kepler", "tess" or a passband's file, it
        counts the photons through that, lines included. A list of angles or of wavelengths adds
        that dimension.
        """
        self._require_rays("the intensity")
        cosines = checked_numbers("mu", mu, "from 0 to 1", lambda value: 0 <= value <= 1)
        if wavelength is not None and band is not None:
            raise InputError(f"wavelength = {wavelength!r} contradicts band = {band!r}; give one")
        light: Any = None if band is None else passband(band)
        if wavelength is not None:
            light = checked_wavelengths(wavelength)
        return self._each(lambda at: _intensity(at, cosines, light))

    def mean(self, name: str | None = None) -> Any:
        """The horizontal mean of one field as a DataArray, or of all stored ones as a Dataset."""

        def of(part: xr.Dataset) -> Any:
            require_axes(part, _horizontal_axes(part))
            data = part if name is None else RadAccessor(part).field(name)
            if not (axes := [axis for axis in _horizontal_axes(part) if axis in data.dims]):
                return data.copy()
            return data.mean(axes, keep_attrs=True, skipna=False, dtype=float)

        # The case only serves to tell a run's own columns from those of others in a stack.
        return per_case(self._dataset, of) if CASE in self._dataset.coords else of(self._dataset)

    def mean_on_tau(
        self,
        names: str | Iterable[str],
        tau: ArrayLike | None = None,
        wavelength: float | None = None,
    ) -> Any:
        """Means on surfaces of equal optical depth, by default from 1e-4 to 1e4.

        One name gives a DataArray, and several a Dataset. NaN where a column lacks that depth.
        The depth is that of the gray opacity, or of the continuum at a `wavelength` in nm.
        """
        self._require_rays("a mean at equal optical depth")
        given = np.logspace(-4, 4, 41) if tau is None else tau
        levels = checked_numbers("tau", given, "above 0", lambda value: value > 0)
        wanted = list(names) if np.iterable(names) and not isinstance(names, str) else [names]
        if not wanted or "tau" in wanted:
            raise InputError(f"names = {names!r}: give fields other than tau, such as 'T'")
        nm = (
            None
            if wavelength is None
            else checked_positive("wavelength", checked_wavelengths(wavelength))
        )
        means = per_case(self._dataset, lambda part: _on_depths(part, wanted, levels.ravel(), nm))
        if nm is not None:
            means["tau"].attrs["long_name"] = f"optical depth at {nm:g} nm"
        means = means if levels.ndim else means.isel(tau=0)
        return means[names] if isinstance(names, str) else means

    def profiles(self) -> xr.Dataset:
        """The profiles and scalars of `radtool.equilibrium`, as horizontal means."""
        return per_case(self._dataset, _profiles)

    def fluxes(self) -> xr.Dataset:
        """The mean upward energy fluxes: radiative, enthalpy, kinetic, viscous, Poynting, total."""
        return per_case(self._dataset, _fluxes)

    def nusselt(self) -> xr.DataArray:
        """The mean flux through the top over that of the same case and mass at rest."""
        return self._each(lambda at: at.labelled("nusselt", nusselt(at.fields())))

    def spectrum(self, name: str) -> xr.DataArray:
        """The power of a field or a map over the wavenumber k. Its sum is the mean square."""
        return without_case(per_case(self._dataset, lambda part: _spectrum(part, name)))

    def cells(self) -> xr.DataArray:
        """How many separate upflows the box holds; 0 at rest."""
        return without_case(per_case(self._dataset, _cells))

    def _each(self, analyse: Callable[[Layout], xr.DataArray]) -> xr.DataArray:
        return without_case(per_case(self._dataset, lambda part: analyse(Layout(part))))

    def _require_rays(self, subject: str) -> None:
        if not all(model.case.rays for model in models_of(self._dataset)):
            raise InputError(
                f'radiation.method = "diffusion" has no opacity and no rays, which {subject} needs.'
            )


def _has_velocity(stored: Collection[Hashable], ndim: int) -> bool:
    return all(field.name in stored for field in fields_of(ndim, VELOCITY))


def _horizontal_axes(data: xr.Dataset) -> tuple[str, ...]:
    """Beside a 2D run, a dimension y can only be the user's own."""
    if "y" not in {*data.dims, *data.coords} and folded_into(data, "y") is None:
        return ("x",)
    known = CASE in data.coords or "case" in data.attrs
    return ("x",) if known and all(m.mesh.ny == 1 for m in models_of(data)) else ("y", "x")


def _surface(layout: Layout, tau: float) -> xr.DataArray:
    return layout.labelled("z_surface", summaries.surface(layout.fields(), tau), *layout.space[1:])


def _intensity(layout: Layout, cosines: np.ndarray, light: Any) -> xr.DataArray:
    if layout.model.case.radiation.top == "mirror":
        raise InputError('radiation.top = "mirror" lets no intensity out.')
    fields = layout.fields()
    maps = [
        layout.labelled("intensity", fields.intensity(float(mu)), *layout.space[1:])
        if light is None
        else intensity_in_colour(layout, float(mu), light)
        for mu in cosines.flat
    ]
    if not cosines.ndim:
        return maps[0].assign_coords(mu=((), cosines, attrs("mu")))
    return xr.concat(maps, xr.DataArray(cosines, dims="mu", name="mu", attrs=attrs("mu")))


def _averaging(data: xr.Dataset) -> Layout:
    require_axes(data, _horizontal_axes(data))
    return Layout(data)


def _on_depths(
    data: xr.Dataset, names: list[Any], levels: np.ndarray, wavelength: float | None
) -> xr.Dataset:
    layout = _averaging(data)
    fields, means = layout.fields(), {}
    for name in names:
        field = RadAccessor(data).field(name)
        values = summaries.mean_on_depths(fields, layout.unlabelled(field), levels, wavelength)
        means[name] = layout.labelled_on_depths(field, values, levels)
    return _with_case(data, means)


def _profiles(data: xr.Dataset) -> xr.Dataset:
    layout = _averaging(data)
    fields = layout.fields()
    means = {name: fields.axes.mean(getattr(fields, name)) for name in profile_names(fields.model)}
    result = {name: layout.labelled(name, values, "z") for name, values in means.items()}
    for name, values in summaries.scalars(fields).items():
        result[name] = layout.labelled(name, values)
    return _with_case(data, result)


def _fluxes(data: xr.Dataset) -> xr.Dataset:
    layout = _averaging(data)
    parts = fluxes(layout.fields())
    return _with_case(data, {n: layout.labelled(n, part, "z") for n, part in parts.items()})


def _spectrum(data: xr.Dataset, name: str) -> xr.DataArray:
    field = RadAccessor(data).field(name)
    layout = _planar(data, "A spectrum", field)
    result = layout.labelled_spectrum(*patterns.power(layout.fields(), layout.unlabelled(field)))
    about = {"long_name": f"power of {field.attrs.get('long_name', name)}"}
    if (units := symbol_of(field.attrs)) is not None:
        about["units"] = units if units == "1" else f"({units})²"
    return result.rename(f"{name}_power").assign_attrs(about)


def _cells(data: xr.Dataset) -> xr.DataArray:
    layout = _planar(data, "The cell count")
    if (dim := folded_into(data, "z")) is not None or data.sizes.get("z") == 0:
        raise InputError(f"The cell count needs points along z, not {dim or 'an empty selection'}.")
    count = layout.labelled("cells", patterns.cell_count(layout.fields()))
    # Runs with different output times leave gaps in their stack, which are not gas at rest.
    if count.chunks is not None and set(count.dims) <= {"time"}:
        return count.copy(data=count.data.map_blocks(_whole_numbers, dtype=int))
    return count if count.chunks is not None or count.isnull().any() else count.astype(int)


def _whole_numbers(counts: np.ndarray) -> np.ndarray:
    if np.isnan(counts).any():
        raise InputError("The cell count needs rho and uz everywhere, and they have gaps (NaN).")
    return counts.astype(int)


def _planar(data: xr.Dataset, subject: str, like: xr.DataArray | None = None) -> Layout:
    if "x" not in data.coords and "x" not in data.dims:
        raise InputError(f"{subject} needs 2D or 3D snapshots, and this data has no dimension x.")
    layout = Layout(data, like)
    # A vertical cut through a box has a pattern of its own.
    is_cut = "y" not in layout.space and folded_into(data, "y") is None
    layout.fields().require_whole("x" if is_cut else "yx")
    return layout


def _with_case(data: xr.Dataset, variables: Mapping[str, xr.DataArray]) -> xr.Dataset:
    case = case_texts(data)[0]
    coords = {} if CASE in data.coords else case_coordinate(case)
    return xr.Dataset(variables, coords, {"case": case})
