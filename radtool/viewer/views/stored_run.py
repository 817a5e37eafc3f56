"""A run or an equilibrium, read one snapshot or one intensity map at a time."""

import json
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from radtool.access import info
from radtool.case import did_you_mean, recorded_case
from radtool.diagnostics import RadAccessor
from radtool.errors import InputError
from radtool.plots.images import edges, relative_intensity
from radtool.plots.inputs import nearest
from radtool.store.layout import StorePath, local_path
from radtool.store.reading import open_group
from radtool.variables import VARIABLES
from radtool.viewer.views.snapshot import Snapshot

_SERIES_POINTS = 4000
_SAMPLED_SNAPSHOTS, _SAMPLED_MAPS = 4, 6
_MOST_RECORDS, _MOST_TRACED = 4000, 400  # in a space-time diagram
_RECORDS_IN_VIEW = 150  # some lives of a granule; many more would flatten it to a streak


class SurfaceRecord:
    """A star's magnetogram, or its intensity over the mean of each record."""

    def __init__(self, maps: xr.DataArray) -> None:
        self._maps = maps
        self.times: np.ndarray = maps["time"].values
        self._shown: tuple[int, xr.DataArray] | None = None

    def index(self, time: float) -> int:
        return nearest(self.times, time)

    def image(self, time: float) -> xr.DataArray:
        """The map nearest to a time in 3D; in 2D, all times."""
        if "y" not in self._maps.dims:
            return self._diagram
        index = self.index(time)
        if self._shown is None or self._shown[0] != index:
            self._shown = index, self._read(index)
        return self._shown[1]

    def time_window(self, time: float, span: float | None = None) -> tuple[float, float]:
        """The times of the diagram that are in view around `time`."""
        bounds = edges(self._diagram["time"].values)
        whole = float(bounds[-1] - bounds[0])
        span = min(span or whole * _RECORDS_IN_VIEW / self.times.size, whole)
        start = float(np.clip(time - span / 2, bounds[0], max(bounds[-1] - span, bounds[0])))
        return start, start + span

    def samples(self) -> list[xr.DataArray]:
        """Images that stand for the whole run."""
        if "y" not in self._maps.dims:
            return [self._diagram]
        indices = np.linspace(self.times.size - 1, 0, _SAMPLED_MAPS, endpoint=False)
        return [self._read(index) for index in set(indices.round().astype(int))]

    @cached_property
    def _diagram(self) -> xr.DataArray:
        step = math.ceil(self.times.size / _MOST_RECORDS)
        return self._read(slice((self.times.size - 1) % step, None, step))

    def _read(self, records: int | slice) -> xr.DataArray:
        maps = self._maps.isel(time=records).load()
        return relative_intensity(maps) if maps.name == "intensity" else maps


class StoredRun:
    """A store on show. An equilibrium is a run of one snapshot without a time."""

    def __init__(self, name: str, info: dict[str, Any], snapshots: xr.Dataset) -> None:
        self.name = name
        self._series: dict[str, xr.DataArray] = {}
        self._shown: tuple[int, Snapshot] | None = None
        self._attach(info, snapshots)

    def _attach(self, info: dict[str, Any], snapshots: xr.Dataset) -> None:
        # The case is a coordinate, which each derived field would read again, several times over.
        for name in snapshots.coords:
            snapshots.variables[name].load()
        self.info, self.case, self._snapshots = info, recorded_case(info["case"]), snapshots
        self._series.clear()
        self.intensity: SurfaceRecord | None = None
        self._traced: tuple[tuple[float, float | None], SurfaceRecord] | None = None
        self.magnetogram: SurfaceRecord | None = None
        if not self.is_column and (local_path(info["path"]) / "surface").is_dir():
            surface = open_group(info["path"], "surface")
            self.intensity = SurfaceRecord(surface["intensity"])
            self.magnetogram = SurfaceRecord(surface["Bz"]) if "Bz" in surface else None

    def surface_in(self, mu: float, wavelength: float | None) -> SurfaceRecord | None:
        """All light from above is recorded. Any other is traced through the snapshots."""
        if not self.intensity or (mu, wavelength) == (1, None):
            return self.intensity
        if self._traced is None or self._traced[0] != (mu, wavelength):
            step = 1 if self.is_3d else math.ceil(len(self.times) / _MOST_TRACED)
            frames = self._snapshots[["rho", "T"]].isel(
                time=slice((len(self.times) - 1) % step, None, step)
            )
            whole = frames.chunk(dict.fromkeys(frames.dims, -1) | {"time": 1 if self.is_3d else 20})
            maps = RadAccessor(whole).intensity(mu, wavelength)
            self._traced = (mu, wavelength), SurfaceRecord(maps)
        return self._traced[1]

    @classmethod
    def open(cls, store: StorePath, name: str = "") -> "StoredRun":
        about = info(store)
        name = name or local_path(store).name
        if about["kind"] not in ("run", "equilibrium"):
            raise InputError(
                f"{name} holds a {about['kind']}, and only runs and equilibria can be compared. "
                "View it alone."
            )
        if about["kind"] == "equilibrium":
            return cls(name, about, open_group(store, None).load())
        if about["snapshots"] == 0:
            cause = f": {about['message']}" if about["message"] else "."
            raise InputError(
                f"{name} is empty: it has no snapshot, and is {about['status']}{cause}"
            )
        return cls(name, about, open_group(store, "snapshots"))

    @classmethod
    def of_equilibrium(cls, data: xr.Dataset, name: str) -> "StoredRun":
        about = {**data.attrs, "case": json.loads(data.attrs["case"])}
        return cls(name, about, data.load())

    @property
    def evolves(self) -> bool:
        return "time" in self._snapshots.dims

    @property
    def is_column(self) -> bool:
        return "x" not in self._snapshots.dims

    @property
    def is_3d(self) -> bool:
        return "y" in self._snapshots.dims

    @property
    def is_magnetic(self) -> bool:
        return "Bz" in self._snapshots

    @property
    def times(self) -> np.ndarray:
        return self._snapshots.variables["time"].values if self.evolves else np.zeros(1)

    @property
    def frame_times(self) -> np.ndarray:
        """The times at which there is something new to see: in 3D, each map of the intensity."""
        return self.intensity.times if self.intensity and self.is_3d else self.times

    @property
    def grid(self) -> xr.Dataset:
        """The coordinates, without any field."""
        return self._snapshots.coords.to_dataset()

    @property
    def scalars(self) -> list[xr.DataArray]:
        return [array for array in self._snapshots.data_vars.values() if array.ndim == 0]

    @cached_property
    def fields(self) -> dict[str, str]:
        """The names of the stored and the derived fields, with what they are."""
        names = RadAccessor(self._snapshots).fields
        return {n: VARIABLES[n].long_name if n in VARIABLES else n for n in names}

    def check_field(self, name: str) -> None:
        if name not in self.fields:
            advice = did_you_mean(name, list(self.fields)) or f"; it has {', '.join(self.fields)}"
            raise InputError(f"field = {name!r}: {self.name} has no such field{advice}")

    def index(self, time: float) -> int:
        return nearest(self.times, time)

    def snapshot(self, time: float) -> Snapshot:
        """The snapshot nearest to a time. Only the last one asked for is kept."""
        index = self.index(time)
        if self._shown is None or self._shown[0] != index:
            self._shown = index, self._read(index)
        return self._shown[1]

    @cached_property
    def first(self) -> Snapshot:
        return self._read(0)

    def samples(self) -> Iterator[Snapshot]:
        """Snapshots that stand for the whole run: a few evenly spaced, and the fastest flow."""
        indices = set(np.linspace(0, len(self.times) - 1, _SAMPLED_SNAPSHOTS).round().astype(int))
        if self.evolves and (speed := self.series("u_rms")).size:
            peak = speed.time.values[np.nan_to_num(speed.values).argmax()]
            indices.add(self.index(peak))
        return map(self._read, sorted(indices))

    @cached_property
    def series_names(self) -> list[str]:
        return list(map(str, open_group(self.info["path"], "series"))) if self.evolves else []

    def series(self, name: str) -> xr.DataArray:
        """A time series, thinned to what a screen resolves but with its extremes."""
        if name not in self._series:
            self._series[name] = _thinned(open_group(self.info["path"], "series")[name].load())
        return self._series[name]

    def refresh(self) -> bool:
        """Catch up with a run in progress, and tell whether anything is new."""
        if not self.evolves or (about := info(self.info["path"])) == self.info:
            return False
        if (
            about["kind"] != "run"
            or about["snapshots"] < len(self.times)
            or (about["grid"] != self.info["grid"])
        ):
            raise InputError(f"{self.name} has been replaced by another store. Reload the page.")
        self._attach(about, open_group(about["path"], "snapshots"))
        return True

    def _read(self, index: int) -> Snapshot:
        if not self.evolves:
            return Snapshot(self._snapshots)
        return Snapshot(self._snapshots.isel(time=index), f"Snapshot {index} of {self.name}")


def _thinned(series: xr.DataArray) -> xr.DataArray:
    if series.size <= _SERIES_POINTS:
        return series
    width = math.ceil(2 * series.size / _SERIES_POINTS)
    blocks = np.pad(series.values, (0, -series.size % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(blocks))
    keep = np.r_[0, starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1), series.size]
    return series[np.unique(np.minimum(keep, series.size - 1))]
