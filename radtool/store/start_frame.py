"""The one moment of `initial.store` that a run starts from, read and checked."""

import hashlib
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import xarray as xr

from radtool.case import Case
from radtool.case.values import names_data
from radtool.errors import InputError
from radtool.solver.mesh import Array
from radtool.store.start_sources import opened_source
from radtool.variables import VARIABLES

AXES = ("z", "y", "x")
POSITIVE = ("rho", "T")
_VELOCITIES = ("ux", "uy", "uz")
# As `_bare` leaves them.
_SPELLINGS = {
    "g/cm³": ("g/cm3", "gcm-3", "g/cc", "gram/centimeter3"),
    "K": ("K", "kelvin", "Kelvin"),
    "km/s": ("km/s", "kms-1", "Mm/ks", "kilometer/second"),
    "Mm": ("Mm", "megameter", "megametre"),
    "ks": ("ks", "kilosecond"),
}


@dataclass(frozen=True)
class Frame:
    fields: dict[str, Array]  # over (z, y, x), with one point along an axis that a field lacks
    coords: dict[str, Array]  # rising; the data need not have any
    run: Case | None  # of a run's store

    def size(self, axis: str) -> int:
        return max(values.shape[AXES.index(axis)] for values in self.fields.values())

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name, values in (self.fields | self.coords).items():
            digest.update(f"{name}{values.shape}".encode())
            digest.update(np.ascontiguousarray(values, "<f8").data)
        return digest.hexdigest()[:16]


def read_frame(case: Case) -> Frame:
    store = case.initial.store or ""
    label = "the Dataset" if names_data(store) else store
    with opened_source(store) as (data, run):
        if missing := [name for name in POSITIVE if name not in data.variables]:
            has = ", ".join(map(str, list(data.data_vars)[:12])) or "no variables"
            raise InputError(
                f"initial.store: {label} lacks {' and '.join(missing)}. A start needs rho and T; "
                f"it has {has}."
            )
        names = [name for name in (*POSITIVE, *_VELOCITIES) if name in data.variables]
        data = _at_time(data[names], case.initial.time, label)
        try:
            return _checked(data, names, run)
        except _Fault as fault:
            raise InputError(f"initial.store: in {label}, {fault}") from None
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError) as error:  # of another program's codec
            raise InputError(f"initial.store: {label} is damaged: {error}") from None


class _Fault(Exception):
    """What is wrong with one variable."""


def _at_time(data: xr.Dataset, wanted: float | None, label: str) -> xr.Dataset:
    if data.sizes.get("time") == 0:
        raise InputError(f"initial.store: {label} has no snapshot yet.")
    is_timed = "time" in data.variables and data["time"].dtype.kind in "fiu"
    times = np.atleast_1d(data["time"].values) if is_timed else np.zeros(0)
    index = int(times.argmax()) if is_timed else -1
    if wanted is not None:
        if not (is_timed and _has_own_units(data, "time")):
            raise InputError(
                f"initial.time = {wanted:.12g}: {label} has no coordinate time in ks. Remove the "
                "key to take its last state."
            )
        index = int(np.abs(times - wanted).argmin())
        precision = 1e-6 if times.dtype == np.float32 else 1e-9
        if not np.isclose(times[index], wanted, rtol=precision, atol=0):
            raise InputError(
                f"initial.time = {wanted:.12g}: {label} has no snapshot at that time. The nearest "
                f"is at {times[index]:.12g} ks; they span {times.min():g} to {times.max():g} ks."
            )
    return data.isel(time=index) if "time" in data.dims else data


def _checked(data: xr.Dataset, names: list[str], run: Case | None) -> Frame:
    data = data.squeeze()
    for name in names:
        if others := [str(dim) for dim in data[name].dims if dim not in AXES]:
            raise _Fault(
                f"{name} lies over {', '.join(others)}, but a start lies over z, y and x. Rename "
                "that dimension, or select one point of it."
            )
    if "z" not in data.dims or 0 in data.sizes.values():
        raise _Fault("rho and T need a dimension z of two points or more, and none that is empty.")
    coords = {}
    for axis in (axis for axis in AXES if axis in data.dims and axis in data.variables):
        points = _values(data, axis)
        if not (np.diff(points) > 0).all():
            data, points = data.isel({axis: np.argsort(points)}), np.sort(points)
        if not np.diff(points).all():
            raise _Fault(f"{axis} = {points[np.diff(points).argmin()]:g} stands twice; drop one.")
        coords[axis] = points
    fields = {}
    for name in names:
        dims = data[name].dims
        values = _values(data, name).transpose([dims.index(a) for a in AXES if a in dims])
        fields[name] = values.reshape([data.sizes[a] if a in dims else 1 for a in AXES])
    return Frame(fields, coords, run)


def _values(data: xr.Dataset, name: str) -> Array:
    variable = data[name]
    if not _has_own_units(data, name):
        raise _Fault(
            f"{name} has the units {variable.attrs['units']!r}. Convert it to "
            f"{VARIABLES[name].units}, and change or remove its attribute units."
        )
    if variable.dtype.kind not in "fiu":
        raise _Fault(f"{name} is of type {variable.dtype}, and must hold real numbers.")
    values = np.asarray(variable.values, float)
    bad = ~np.isfinite(values) | (values <= 0 if name in POSITIVE else False)
    if bad.any():
        first = np.unravel_index(bad.argmax(), bad.shape)
        places = zip(variable.dims, first, strict=True)
        at = ", ".join(f"{dim} = {data[dim].values[index]:.6g}" for dim, index in places)
        found = "NaN" if np.isnan(values[first]) else f"{values[first]:g}"
        raise _Fault(
            f"{name} is {found}{f' at {at}' if at else ''}. It must be finite"
            f"{' and positive' * (name in POSITIVE)}, and is not at {bad.sum():,} of "
            f"{bad.size:,} points."
        )
    return values


def _has_own_units(data: xr.Dataset, name: str) -> bool:
    """A variable that states no units is taken to be in radtool's."""
    return _bare(data[name].attrs.get("units", "")) in ("", *_SPELLINGS[VARIABLES[name].units])


def _bare(units: object) -> str:
    text = unicodedata.normalize("NFKC", str(units)).replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[\s*^.·{}$]", "", text)
