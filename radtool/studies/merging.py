"""The long ray run of the convection study, in which the paper sees two cells merge."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from radtool import plots
from radtool.plots.labels import rounded
from radtool.plots.style import row
from radtool.reports.columns import beside, column
from radtool.reports.content import Figure, Item, Section, Table, figure
from radtool.studies.runs_2d import entropy_picture
from radtool.studies.stores import Stores, Sweep

_PAPER_TIME = 350.0
_PAPER_PICTURE = 500.0
_SATURATED = 50.0  # ks; by then the first burst is over
_LINEAR = 0.1  # the amplitude of one cell over that of two, below which it grows exponentially


class History(NamedTuple):
    cells: xr.DataArray
    one_cell: xr.DataArray  # the rms of u_z in the longest wave, over that in the next


def _noises(quick: bool) -> list[float]:
    return [1e-4] if quick else [1e-4, 1e-6]


def sweep(quick: bool) -> Sweep:
    nx, nz, end, every = (48, 24, 500, 10) if quick else (128, 64, 800, 5)
    return {
        "base": "convection",
        "domain": {"nx": nx, "nz": nz},
        "time": {"end": end, "snapshot_every": every, "series_every": 5},
        "sweep": {"task": "run", "grid": {"initial.noise": _noises(quick)}},
    }


def history(snapshots: xr.Dataset) -> History:
    moving = snapshots.isel(time=slice(1, None)).load()
    power = moving.rad.spectrum("uz").mean("z")
    ratio = np.sqrt(power.isel(k=1, drop=True) / power.isel(k=2, drop=True))
    return History(moving.rad.cells(), ratio.rename("one_cell").drop_attrs(deep=False))


def merging_time(cells: xr.DataArray) -> float:
    """The first time from which on there is one cell; NaN if that is not how the run ends."""
    several = np.flatnonzero(cells.values != 1)
    first = several[-1] + 1 if several.size else 0
    return float(cells["time"][first]) if first < cells.size else math.nan


def growth_rate(one_cell: xr.DataArray) -> float:
    """The rate at which the longest wave grows on the two saturated cells."""
    time, small = one_cell["time"].values, np.maximum.accumulate(one_cell.values) < _LINEAR
    linear = (time >= _SATURATED) & small
    if linear.sum() < 2:
        return math.nan
    return float(np.polyfit(time[linear], np.log(one_cell.values[linear]), 1)[0])


@figure(
    "The number of cells is that of the upflows. The "
    "amplitudes are the rms of u_z in the two longest waves of the box."
)
def cell_count(histories: dict[str, History]) -> Any:
    cells = {entry: run.cells for entry, run in histories.items()}
    ratios = {entry: run.one_cell for entry, run in histories.items()}
    label = "amplitude of one cell over that of two"
    return row([plots.time_series(ratios, logy=True, ylabel=label), plots.cell_count(cells)])


def section(stores: Stores) -> tuple[Section, str]:
    """The section of the report, and its outcome in a sentence."""
    noises, settings = _noises(stores.quick), stores.sweeps["merging"]
    runs = [stores.run("merging", noise=noise) for noise in noises]
    histories = {f"noise {rounded(n)}": history(run) for n, run in zip(noises, runs, strict=True)}
    times = [merging_time(run.cells) for run in histories.values()]
    rates = [growth_rate(run.one_cell) for run in histories.values()]
    end = settings["time"]["end"]
    fates = [
        f"with {entry} they merge at {time:g} ks"
        if math.isfinite(time)
        else f"with {entry} there are {int(run.cells[-1])} cells at {end:g} ks"
        for (entry, run), time in zip(histories.items(), times, strict=True)
    ]
    outcome = f"The paper's two cells merge near {_PAPER_TIME:g} ks. Here, {' and '.join(fates)}."
    cause = "A run without noise keeps its symmetry, so the time depends on what breaks it."
    if rates[0] > 0:
        cause = (
            f"Two cells are unstable: the longest wave grows on them at {rates[0]:.3f}/ks. Ten "
            f"times less noise therefore delays the merger by {math.log(10) / rates[0]:.0f} ks. "
            "The paper does not say what seeded its run, so a match in time is chance."
        )
    final = [stores.scalars("merging", noise=noise) for noise in noises]
    table = Table(
        "merging",
        f"When the cells merge, and the state at {end:g} ks.",
        [
            column("noise", noises),
            *beside(column("t_merge", times), paper=[_PAPER_TIME] * len(times)),
            column("growth_rate", rates),
            column("cells", [int(run.cells[-1]) for run in histories.values()]),
            column("u_rms", [float(last["u_rms"]) for last in final]),
        ],
        [cause],
    )
    late = runs[0].sel(time=_PAPER_PICTURE, method="nearest").load()
    items: list[Item] = [
        "The ray run is repeated with seeded noise in T′/T on top of its mode, on "
        f"{settings['domain']['nx']} × {settings['domain']['nz']} points. {outcome}",
        cell_count(histories),
        Figure(
            "late_entropy",
            "Entropy and flow at the time of the paper's late picture, with noise "
            f"{rounded(noises[0])}.",
            partial(entropy_picture, late, "Rays"),
        ),
        table,
    ]
    return Section("Do the cells merge?", items), f"{outcome} The time depends on the noise."
