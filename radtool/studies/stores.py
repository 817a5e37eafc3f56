"""A study's sweeps: how they are written down, where they lie, and how they are read."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import radtool.diagnostics  # noqa: F401 (registers ds.rad)
from radtool.errors import ComputationError, InputError
from radtool.reports.content import Report
from radtool.store.chunks import read_metadata
from radtool.store.damage import find_damage
from radtool.store.reading import open_group
from radtool.studies import definition
from radtool.sweeps.measures import start_of_means
from radtool.sweeps.members import location, member_damage, member_of_batch, select_member

Sweep = dict[str, Any]


def zipped(task: str, members: Sequence[Mapping[str, Any]], **options: Any) -> Sweep:
    """The section `sweep` for these members, each given by the keys that it sets."""
    keys = dict.fromkeys(key for member in members for key in member)
    values = {key: [member.get(key) for member in members] for key in keys}
    return {"sweep": {"task": task, **options, "zip": values}}


def _place(data: Path, name: str, sweep: Sweep) -> Path:
    """A store that an earlier radtool swept over other keys stays; the new one goes beside it."""
    from radtool.sweeps.plan import read_plan

    path = data / f"{name}.zarr"
    with suppress(InputError, KeyError):
        swept = json.loads(read_metadata(path)["attributes"]["sweep"])["keys"]
        if sorted(swept) != sorted(read_plan(sweep).keys):
            return _place(data, f"{name}-new", sweep)
    return path


class Stores:
    """The sweeps of one study. Quick and full settings keep their results apart."""

    def __init__(self, folder: Path, quick: bool) -> None:
        self.folder, self.quick = folder, quick
        self._loaded: dict[Path, xr.Dataset] = {}

    @cached_property
    def sweeps(self) -> dict[str, Sweep]:
        return dict(definition(self.folder.name).sweeps(self.quick))

    @cached_property
    def paths(self) -> dict[str, Path]:
        data = self.folder / ("data-quick" if self.quick else "data")
        return {name: _place(data, name, sweep) for name, sweep in self.sweeps.items()}

    @cached_property
    def report(self) -> Report:
        return definition(self.folder.name).report(self)

    def is_damaged(self) -> bool:
        return any(find_damage(path) or member_damage(path) for path in self.paths.values())

    def summary(self, sweep: str) -> xr.Dataset:
        return self._load(self.paths[sweep], "summary")

    def scalars(self, sweep: str, **values: Any) -> xr.Dataset:
        """The summary's entry for the member with these values."""
        return select_member(self.summary(sweep), values)

    def member(self, sweep: str, **values: Any) -> xr.Dataset:
        """An equilibrium or a stability analysis, in memory."""
        entry = self.scalars(sweep, **values)
        return member_of_batch(self._load(location(self.paths[sweep], entry), None), entry)

    def run(self, sweep: str, group: str | None = "snapshots", /, **values: Any) -> xr.Dataset:
        """A group of a run, or its root. It is read when used, without Dask."""
        return open_group(location(self.paths[sweep], self.scalars(sweep, **values)), group)

    def relaxed(self, sweep: str, group: str = "snapshots", /, **values: Any) -> xr.Dataset:
        """A group of a star's run, over the time of the sweep's means."""
        attrs = self.run(sweep, None, **values).attrs
        start = start_of_means(attrs["time"], attrs.get("relaxed_from"))
        return self.run(sweep, group, **values).sel(time=slice(start, None))

    def last(self, sweep: str, **values: Any) -> xr.Dataset:
        """The last snapshot of a run, in memory."""
        return self.run(sweep, **values).isel(time=-1).load()

    def _load(self, path: Path, group: str | None) -> xr.Dataset:
        if path not in self._loaded:
            self._loaded[path] = open_group(path, group).load()
        return self._loaded[path]

    def notes(self, sweep: str, label: str) -> Iterator[tuple[str, str]]:
        """The members that have a `warning`, or a `reason` why they failed, with that text."""
        texts = self.summary(sweep)[label]
        for index in np.argwhere(texts.values != ""):
            member = texts[tuple(index)]
            values = ((name, value.item()) for name, value in member.coords.items())
            settings = [
                f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
                for name, value in values
                if value == value and value != ""
            ]
            yield ", ".join(settings), str(member.item())

    def require_done(self, sweep: str) -> None:
        failures = list(self.notes(sweep, "reason"))
        if failures:
            settings, reason = failures[0]
            raise ComputationError(
                f"{len(failures)} of the members of {self.paths[sweep]} failed, the first "
                f"({settings}) with: {reason}"
            )
