"""The paper's convection, threaded by a vertical field."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from radtool import plots, reference
from radtool.reports.columns import column, columns_of, compared, largest, percent
from radtool.reports.content import Item, Section, Table, figure
from radtool.studies.runs_2d import PRESETS, mesh_keys
from radtool.studies.stores import Stores, Sweep, zipped

_FIELDS = (0, 2500, 5000, 10000, 15000)
_DEDALUS = 5000  # the field of the reference table
_END = 60
_MEASURES = ["u_rms", "B_rms", "flux_ratio"]


def sweep(quick: bool) -> Sweep:
    mesh = mesh_keys((96, 32) if quick else (192, 64))
    members = [{"base": b, "magnetic.Bz": Bz} | mesh for b in PRESETS.values() for Bz in _FIELDS]
    time = {"end": _END, "snapshot_every": 20, "series_every": 1}
    return {"time": time, "magnetic": {"resistivity": 0.2}} | zipped("run", members)


def _series(stores: Stores, method: str, Bz: float) -> xr.Dataset:
    series = stores.run("convection", "series", base=PRESETS[method], Bz=Bz).load()
    return series.assign(flux_ratio=series.flux_top / series.flux_top[0].item())


def _against_dedalus(stores: Stores) -> tuple[Table, float]:
    theirs = reference.table("magnetoconvection")
    ours = _series(stores, "diffusion", _DEDALUS).sel(time=theirs.t.values, method="nearest")
    columns = [column("time", theirs.t), *compared(ours, _MEASURES, Dedalus=theirs)]
    caption = (
        f"The first burst with diffusion and {_DEDALUS} G, beside Dedalus 3. The flux ratio is the "
        "flux through the top over that at rest."
    )
    worst = max(largest(percent(ours[name], theirs[name])) for name in _MEASURES)
    return Table("burst", caption, columns), worst


def _late_means(stores: Stores) -> pd.DataFrame:
    rows = []
    for method in PRESETS:
        for Bz in _FIELDS:
            late = _series(stores, method, Bz).sel(time=slice(_END / 2, None))
            rows.append((method, Bz, *(np.mean(late.get(n, 0.0)).item() for n in _MEASURES)))
    return pd.DataFrame(rows, columns=["method", "Bz", *_MEASURES])


@figure("The flow gathers the field where it converges. Equal flux lies between the lines.")
def flux_expulsion(stores: Stores) -> Any:
    pictures = []
    for method, base in PRESETS.items():
        frame = stores.last("convection", base=base, Bz=_DEDALUS)
        title = f"{method.capitalize()}, Bz = {_DEDALUS} G, t = {_END} ks"
        pictures.append(plots.field(frame["s"], magnetic=frame, title=title))
    return plots.panels(pictures, 1)


@figure("A stronger field delays the first burst, and slows the flow.")
def braking(stores: Stores) -> Any:
    return plots.panels(
        plots.time_series(
            {f"{Bz} G": _series(stores, method, Bz).u_rms for Bz in _FIELDS},
            title=method.capitalize(),
        )
        for method in PRESETS
    )


def section(stores: Stores) -> tuple[Section, str]:
    (burst, worst), means = _against_dedalus(stores), _late_means(stores)
    caption = f"Means over the last {_END / 2:g} ks. The resistivity is 0.2 Mm km/s."
    table = Table("convection", caption, columns_of(means, means.columns))
    speeds = means[means.method == "rays"].u_rms.values
    outcome = (
        f"With {_DEDALUS} G, the paper's convection follows Dedalus within {worst:.2f} %. With "
        f"rays, {_FIELDS[-1]} G take u_rms from {speeds[0]:.2f} to {speeds[-1]:.2f} km/s."
    )
    items: list[Item] = [flux_expulsion(stores), braking(stores), table, burst]
    return Section("The paper's convection with a field", items), outcome
