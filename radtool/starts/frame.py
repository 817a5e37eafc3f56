"""The one moment of `initial.store` that a run starts from, read and checked."""

import hashlib
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from radtool.case import Case, recorded_case
from radtool.case.units import factor, split_unit
from radtool.case.values import names_data
from radtool.errors import InputError
from radtool.fields import STAGGERED
from radtool.ranks.team import ALONE, Team
from radtool.solver.grid.mesh import Array, Mesh
from radtool.starts.levels import Levels
from radtool.starts.plausibility import implausibility
from radtool.starts.resampling import same_points
from radtool.starts.sources import opened_source
from radtool.variables import VARIABLES

AXES = ("z", "y", "x")
POSITIVE = ("rho", "T")
_VERTICALS = {"height": "up", "altitude": "up", "depth": "down"}


@dataclass(frozen=True)
class Frame:
    fields: dict[str, Levels]  # with one point along an axis that a field lacks
    coords: dict[str, Array]  # rising; the data need not have any
    run: Case | None  # of a run's store
    star: Case | None = None  # if the data are on the levels of a star that they name as their case

    def size(self, axis: str) -> int:
        return max(values.shape[AXES.index(axis)] for values in self.fields.values())

    def digest(self) -> str:
        digest = hashlib.sha256()
        for name, values in (self.fields | self.coords).items():
            digest.update(f"{name}{values.shape}".encode())
            levels = range(values.shape[0])
            for part in map(values.level, levels) if isinstance(values, Levels) else [values]:
                digest.update(np.ascontiguousarray(part, "<f8").data)
        return digest.hexdigest()[:16]


def read_frame(case: Case, team: Team = ALONE) -> Frame:
    store = case.initial.store or ""
    label = "the Dataset" if names_data(store) else store
    with ExitStack() as stack:
        with team.agreeing():
            data, run = stack.enter_context(opened_source(store))
        if missing := [name for name in POSITIVE if name not in data.variables]:
            has = ", ".join(map(str, list(data.data_vars)[:12])) or "no variables"
            raise InputError(
                f"initial.store: {label} lacks {' and '.join(missing)}. A start needs rho and T; "
                f"it has {has}."
            )
        names = [*POSITIVE, *(field.name for field in STAGGERED if field.name in data.variables)]
        data = _at_time(data[names], case.initial.time, label)
        try:
            frame = _checked(*_upright(data), names, run, team)
            stated = [str(name) for name, v in data.variables.items() if split_unit(v)[1]]
            z = frame.coords.get("z")
            if not run and (cause := implausibility(frame.fields, z, stated, case)):
                raise _Fault(cause)
            return replace(frame, star=_star_of(data, z))
        except _Fault as fault:
            raise InputError(f"initial.store: in {label}, {fault}") from None
        except _Unreadable as error:
            raise InputError(f"initial.store: {label} is damaged: {error}") from None


def _star_of(data: xr.Dataset, z: Array | None) -> Case | None:
    with suppress(ValueError, KeyError, TypeError):  # another program's attribute of that name
        case = recorded_case(data.attrs["case"])
        if case.is_star and z is not None and same_points(z, Mesh.of(case).z):
            return case
    return None


class _Fault(InputError):
    """What is wrong with one variable."""


class _Unreadable(InputError):
    """What another program's codec says of its data."""


def _at_time(data: xr.Dataset, wanted: float | None, label: str) -> xr.Dataset:
    if data.sizes.get("time") == 0:
        raise InputError(f"initial.store: {label} has no snapshot yet.")
    is_timed = "time" in data.variables and data["time"].dtype.kind in "fiu"
    times = np.atleast_1d(data["time"].values) if is_timed else np.zeros(0)
    index = int(times.argmax()) if is_timed else -1
    if wanted is not None:
        scale = None
        with suppress(_Fault):
            scale = _factor(data, "time") if is_timed else None
        if scale is None:
            raise InputError(
                f"initial.time = {wanted:.12g}: {label} has no coordinate time in ks. Remove the "
                "key to take its last state."
            )
        precision = 1e-6 if times.dtype == np.float32 else 1e-9
        times = scale * times
        index = int(np.abs(times - wanted).argmin())
        if not np.isclose(times[index], wanted, rtol=precision, atol=0):
            raise InputError(
                f"initial.time = {wanted:.12g}: {label} has no snapshot at that time. The nearest "
                f"is at {times[index]:.12g} ks; they span {times.min():g} to {times.max():g} ks."
            )
    return data.isel(time=index) if "time" in data.dims else data


def _upright(data: xr.Dataset) -> tuple[xr.Dataset, str | None]:
    """With z counted upward, by `positive` of the CF conventions, §4.3; and a depth's name."""
    name = next((name for name in ("z", *_VERTICALS) if name in data.dims), None)
    if name is None:
        return data, None
    attrs = data[name].attrs
    implied = _VERTICALS.get(name) or _VERTICALS.get(str(attrs.get("standard_name")), "up")
    is_depth = _direction(data, name, implied) == "down"
    if name != "z":
        data = data.drop_vars("z", errors="ignore").rename({name: "z"})
    if not is_depth:
        return data, None
    if "z" not in data.variables or data["z"].dtype.kind not in "fiu":
        return data.isel(z=slice(None, None, -1)), name
    return data.assign_coords(z=("z", 0.0 - data["z"].values.astype(float), attrs)), name


def _counted_upward(data: xr.Dataset, part: str, values: Levels, depth: str | None) -> Levels:
    """Of a vertical component."""
    if depth and "positive" not in data[part].attrs and values.profile(np.any).any():
        raise _Fault(
            f'{depth} is a depth, so {part} needs the attribute positive = "up" or "down" to '
            "say which way it counts."
        )
    return values.map(np.negative) if _direction(data, part, "up") == "down" else values


def _direction(data: xr.Dataset, name: str, default: str) -> str:
    direction = str(data[name].attrs.get("positive", default)).strip().lower()
    if direction not in ("up", "down"):
        raise _Fault(f'{name} has positive = {direction!r}, which must be "up" or "down".')
    return direction


def _checked(
    data: xr.Dataset, depth: str | None, names: list[str], run: Case | None, team: Team
) -> Frame:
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
        _refuse_bad(axis, [_bad_points(data, axis, points)], points.size)
        if not (np.diff(points) > 0).all():
            data, points = data.isel({axis: np.argsort(points)}), np.sort(points)
        if not np.diff(points).all():
            raise _Fault(f"{axis} = {points[np.diff(points).argmin()]:g} stands twice; drop one.")
        coords[axis] = points
    fields = {name: _dealt(data, name, team) for name in names}
    for part in (field.name for field in STAGGERED if field.place == "z" and field.name in fields):
        fields[part] = _counted_upward(data, part, fields[part], depth)
    return Frame(fields, coords, run)


def _dealt(data: xr.Dataset, name: str, team: Team) -> Levels:
    dims, faults = data[name].dims, []

    def read(levels: slice) -> list[Array]:
        part = data.assign_coords(z=data["z"]).isel(z=levels) if "z" in dims else data
        values = _values(part, name)
        faults.append(_bad_points(part, name, values))
        values = values.transpose([dims.index(axis) for axis in AXES if axis in dims])
        cube = values.reshape([part.sizes[axis] if axis in dims else 1 for axis in AXES])
        return list(np.ascontiguousarray(cube))

    field = Levels.dealt(team, data.sizes["z"] if "z" in dims else 1, read)
    _refuse_bad(name, [fault for own in team.gather(faults) for fault in own], data[name].size)
    return field


def _values(data: xr.Dataset, name: str) -> Array:
    variable, scale = data[name], _factor(data, name)
    if variable.dtype.kind not in "fiu":
        raise _Fault(f"{name} is of type {variable.dtype}, and must hold real numbers.")
    try:
        values = np.asarray(split_unit(variable)[0], float)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise _Unreadable(str(error)) from None
    return values if scale == 1 else scale * values


def _bad_points(data: xr.Dataset, name: str, values: Array) -> tuple[int, str]:
    """How many there are, and the first one's value and place."""
    bad = ~np.isfinite(values) | (values <= 0 if name in POSITIVE else False)
    if not bad.any():
        return 0, ""
    first = np.unravel_index(bad.argmax(), bad.shape)
    places = zip(data[name].dims, first, strict=True)
    at = ", ".join(f"{dim} = {data[dim].values[index]:.6g}" for dim, index in places)
    found = "NaN" if np.isnan(values[first]) else f"{values[first]:g}"
    return int(bad.sum()), f"{found} at {at}" if at else found


def _refuse_bad(name: str, parts: list[tuple[int, str]], size: int) -> None:
    if count := sum(count for count, _ in parts):
        raise _Fault(
            f"{name} is {next(first for _, first in parts if first)}. It must be finite"
            f"{' and positive' * (name in POSITIVE)}, and is not at {count:,} of {size:,} points."
        )


def _factor(data: xr.Dataset, name: str) -> float:
    """A variable that states no units is taken to be in radtool's."""
    try:
        return factor(split_unit(data[name])[1], VARIABLES[name].units)
    except ValueError as error:
        raise _Fault(f"{name} {error}. Convert it, and change its attribute units.") from None
