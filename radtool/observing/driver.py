"""`radtool.observe`: checks what is asked, and has the snapshots measured on Dask."""

import json
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import dask
import numpy as np
import xarray as xr
from dask.callbacks import Callback

import radtool
from radtool.case import to_count, to_number
from radtool.cores import usable_cores
from radtool.derived.arguments import checked_positive, checked_wavelengths
from radtool.derived.colour.opacity import Opacities
from radtool.derived.colour.passbands import MISSIONS, passband
from radtool.errors import InputError
from radtool.matter.spectra.data import grid
from radtool.observing import files
from radtool.observing.frames import USUAL_WAVELENGTHS, Request, measure
from radtool.observing.noise import SOLAR_GRAVITY
from radtool.observing.summary import summarised
from radtool.observing.targets import Target, targets_in
from radtool.progress import progress_bar
from radtool.store.layout import StorePath, local_path
from radtool.variables import CASE

if TYPE_CHECKING:
    from distributed import Client


def observe(
    store: StorePath,
    output: StorePath | None = None,
    *,
    wavelength: Any = None,
    band: Any = None,
    radius: float | None = None,
    start: float | None = None,
    overwrite: bool = False,
    scheduler: "str | Client | None" = None,
    workers: int | None = None,
) -> xr.Dataset:
    """The limb darkening, contrast, spectrum, granulation noise and mean atmosphere of a star.

    `store` is a run, or a sweep of runs, whose dimensions the result then has too. Each figure has
    a twin that ends in `_error`. With `output`, that folder gets CSV tables, the atmosphere as
    MULTI and MARCS files, and an HTML report.

    `wavelength` is one or several of the continuum, in nm. `band` is one or several of "kepler",
    "tess" and passband files. `radius`, in solar radii, scales the noise; by default it is that of
    one solar mass. The snapshots count from `start`, in ks, or else from when the star had relaxed.
    The work goes to the Dask `scheduler` if one is given, and else to `workers` threads.

    >>> radtool.observe("star.zarr").band_power2.sel(band="tess")  # doctest: +SKIP
    """
    path, request = local_path(store), _request(wavelength, band)
    radius = None if radius is None else checked_positive("radius", radius)
    start, threads = _optional("start", start, to_number), _optional("workers", workers, to_count)
    if threads is not None and (threads < 1 or scheduler is not None):
        raise InputError(f"workers = {workers!r}: give 1 or more, and no scheduler with it")
    targets, summary = targets_in(path, start)
    folder = None if output is None else local_path(output)
    if folder:
        files.refuse_foreign(folder, path, overwrite)
    notes = _notes(targets, summary)
    for note in notes:
        warnings.warn(note, stacklevel=2)

    results = []
    for target, frames in zip(
        targets, _measured(targets, request, scheduler, threads), strict=True
    ):
        own_radius = radius or math.sqrt(SOLAR_GRAVITY / target.case.gas.gravity)
        results.append(
            summarised(target.case, request, target.times, frames, target.series, own_radius)
        )
    found = results[0] if summary is None else _as_swept(results, targets, summary)
    found.attrs = {"store": str(path), "radtool_version": radtool.__version__}
    found.attrs |= {"warning": "\n".join(notes)}
    if summary is None:
        found.attrs["case"] = json.dumps(targets[0].case.to_dict())
    if folder:
        files.write(folder, found, targets, overwrite)
    return found


def _optional(name: str, value: Any, read: Any) -> Any:
    try:
        return None if value is None else read(value)
    except ValueError as error:
        raise InputError(f"{name} = {value!r} {error}") from None


def _request(wavelength: Any, band: Any) -> Request:
    wavelengths = checked_wavelengths(USUAL_WAVELENGTHS if wavelength is None else wavelength)
    given = MISSIONS if band is None else band if isinstance(band, list | tuple) else [band]
    bands = [passband(each) for each in given]
    names = [each.name for each in bands]
    if len(set(names)) < len(names) or not names:
        raise InputError(f"band = {band!r}: give one or more, and no two of one name")
    return Request(np.unique(wavelengths), bands)


def _notes(targets: Sequence[Target], summary: xr.Dataset | None) -> list[str]:
    """A warning that all members share is given once."""
    if summary is None:
        return targets[0].warnings
    shared = [text for text in targets[0].warnings if all(text in t.warnings for t in targets)]
    own = [
        f"{files.member_name(summary, target.place)}: {text}"
        for target in targets
        for text in target.warnings
        if text not in shared
    ]
    missing = summary["status"].size - len(targets)
    return shared + own + [f"{missing} of the members are not done, and get NaN."] * (missing > 0)


def _measured(
    targets: Sequence[Target], request: Request, scheduler: Any, threads: int | None
) -> Iterator[Sequence[Any]]:
    """The measures of each target's snapshots."""
    task, total, done = dask.delayed(measure), sum(len(t.indices) for t in targets), 0
    tasks = [[task(t.store, index, request, t.sample) for index in t.indices] for t in targets]
    with progress_bar(total) as report:

        def count(*_: Any) -> None:
            nonlocal done
            done += 1
            report(done, f"{done} of {total} snapshots")

        if scheduler is None:
            for target, own in zip(targets, tasks, strict=True):
                # Or each thread would build the same tables.
                Opacities.of(target.case).with_lines(np.arange(grid().centres.size))
                target.case.medium.parameters  # noqa: B018
                with Callback(posttask=count):
                    frames = dask.compute(
                        *own, scheduler="threads", num_workers=threads or usable_cores()
                    )
                yield frames
            return

        from distributed import as_completed

        from radtool.sweeps.cluster import connect

        with connect(scheduler) as client:
            for futures in [client.compute(own, priority=-n) for n, own in enumerate(tasks)]:
                for _ in as_completed(futures, loop=client.loop):
                    count()
                yield client.gather(futures)


def _as_swept(
    results: list[xr.Dataset], targets: Sequence[Target], summary: xr.Dataset
) -> xr.Dataset:
    """A result that has the name of a swept key, as T_eff may, gains `_result`."""
    status = summary["status"]
    swept = {name: coord.variable for name, coord in status.coords.items() if name != CASE}
    found = xr.Dataset(coords={**results[0].coords, **swept})
    for name, first in results[0].items():
        values = np.full(status.shape + first.shape, np.nan)
        for target, result in zip(targets, results, strict=True):
            values[tuple(target.place.values())] = result[name].values
        found[f"{name}_result" if name in swept else name] = (
            status.dims + first.dims,
            values,
            first.attrs,
        )
    return found
