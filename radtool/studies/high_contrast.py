"""Convection at density contrasts 32 and 100, on a stretched mesh and with shocks captured."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from radtool import plots
from radtool.diagnostics import RadAccessor
from radtool.reports.columns import column
from radtool.reports.content import Figure, Item, Section, Table
from radtool.studies.runs_2d import FINAL_ENTROPY, entropy_pictures, mesh_keys
from radtool.studies.stores import Stores, Sweep, zipped

_WIDTH, _Z_TOP, _STRETCH = 3.5, 4.5, 6
_LATE = 1 / 3  # the share of a run, at its end, over which the flow is averaged


class Flow(NamedTuple):
    row: int  # of the paper's table
    mesh: tuple[int, int]
    end: float


def _flows(quick: bool) -> list[Flow]:
    """The first of a row is shown."""
    if quick:
        return [Flow(2, (32, 64), 4)]
    return [Flow(3, (64, 96), 9), Flow(2, (96, 144), 24), Flow(2, (64, 96), 24)]


def sweep(quick: bool, keys_of: Callable[[int], dict[str, Any]]) -> Sweep:
    """`keys_of` gives those of a row's gas and opacity."""
    members = [keys_of(f.row) | mesh_keys(f.mesh) | {"time.end": f.end} for f in _flows(quick)]
    return {
        "base": "convection",
        "gas": {"capture_shocks": True},
        "domain": {"lx": _WIDTH, "z_top": _Z_TOP, "stretch": _STRETCH},
        "initial": {"cells": 1},
        "time": {"snapshot_every": 0.5, "series_every": 0.05},
    } | zipped("run", members)


def _measures(series: xr.Dataset, snapshots: xr.Dataset) -> dict[str, float]:
    late = {"time": slice((1 - _LATE) * float(series["time"][-1]), None)}
    rad = RadAccessor(snapshots.sel(late).load())
    surface, profiles = rad.surface(), rad.profiles()
    return {
        "contrast_reached": float((profiles["rho_bot"] / profiles["rho_tau1"]).mean()),
        "u_rms": float(series["u_rms"].sel(late).mean()),
        "mach": float(rad.field("mach").max(("z", "x")).mean()),
        "nusselt": float(series["flux_top"].sel(late).mean() / series["flux_top"][0]),
        "surface_lowest": float(surface.min("x").mean()),
        "surface_highest": float(surface.max("x").mean()),
    }


def section(stores: Stores, layers: xr.Dataset) -> tuple[Section, str]:
    """The section of the report, and its outcome in a sentence."""
    flows, rows = _flows(stores.quick)[::-1], []
    frames, speeds = {}, {}
    for flow in flows:
        layer = layers.isel(row=flow.row)
        member: dict[str, Any] = {"sigma_sb": float(layer.sigma_sb), "nx": flow.mesh[0]}
        series = stores.run("high_contrast", "series", **member)
        snapshots = stores.run("high_contrast", **member)
        name = f"Contrast {float(layer.density_contrast):.0f}"
        frames[name], speeds[name] = snapshots.isel(time=-1).load(), series["u_rms"].load()
        rows.append(_measures(series, snapshots))
    contrasts = [float(layers.density_contrast[flow.row]) for flow in flows]
    headings = {
        "contrast_reached": ("ρ_bot/ρ(τ=1)", ""),
        "u_rms": ("u_rms", None),
        "mach": ("largest Mach number", ""),
        "nusselt": ("Nu", ""),
        "surface_lowest": ("lowest τ = 1", "Mm"),
        "surface_highest": ("highest τ = 1", "Mm"),
    }
    table = Table(
        "high_contrast",
        "Means over the last third of each run.",
        [
            column("density_contrast", contrasts, "polytrope's contrast"),
            column("mesh", ["{} × {}".format(*flow.mesh) for flow in flows]),
            column("time", [flow.end for flow in flows], "end"),
            *(column(key, [row[key] for row in rows], *text) for key, text in headings.items()),
        ],
        [
            "These runs are far shorter than the thermal time, so the depths have not settled.",
            "The warnings below concern the start, whose cold top has a scale height of a cell or "
            "two. Convection lifts the surface and warms that gas.",
        ],
    )
    top = rows[-1]
    outcome = (
        f"At contrast {contrasts[-1]:.0f}, u_rms is {top['u_rms']:.2f} km/s, the flow reaches Mach "
        f"{top['mach']:.1f}, and the surface dips by "
        f"{top['surface_highest'] - top['surface_lowest']:.2f} Mm above a downflow."
    )
    items: list[Item] = [
        f"One cell in a box {_WIDTH:g} Mm wide and {_Z_TOP:g} Mm high, with domain.stretch = "
        f"{_STRETCH} and gas.capture_shocks, since the cold gas above the surface moves about as "
        f"fast as sound. {outcome}",
        Figure("high_entropy", FINAL_ENTROPY, partial(entropy_pictures, frames, 2)),
        Figure("high_speeds", "The rms velocity in time.", partial(plots.time_series, speeds)),
        table,
    ]
    return Section("Higher contrasts", items), outcome
