"""Stars in 2D across the plane of T_eff and log g."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from radtool import plots
from radtool.plots.images import field_on_scale, relative_intensity
from radtool.plots.scales import colour_scale
from radtool.plots.style import with_guide
from radtool.reports.columns import column
from radtool.reports.content import Section, Table, figure
from radtool.studies.stars.members import GRID, Star
from radtool.studies.stores import Stores
from radtool.variables import attrs

_RECORDS = 120  # about two turnovers
_SYMBOLS = {
    "entropy_jump": "entropy jump",
    "scale_height": "scale height",
    "granule_size": "granule size",
    "mixing_length": "mixing length",
}
_RESULTS = [name + suffix for name in _SYMBOLS for suffix in ("", "_error")]


def _ordered() -> list[Star]:
    return sorted(GRID, key=lambda star: (-round(2 * star.log_g), star.T_eff, -star.metallicity))


def _table(stores: Stores) -> Table:
    stars = _ordered()
    results = [star.results(stores) for star in stars]

    def values(name: str) -> np.ndarray:
        return np.array([float(result[name]) for result in results])

    columns = [
        column("T_eff", [star.T_eff for star in stars]),
        column("log_g", [star.log_g for star in stars], "log g"),
        column("metallicity", [star.metallicity for star in stars], "[M/H]"),
        column("T_eff_mean", values("T_eff_mean"), "T_eff reached"),
        column("contrast", values("contrast_mean")),
        *(column(name, values(name), _SYMBOLS.get(name, "±")) for name in _RESULTS),
        column("size_ratio", values("granule_size") / values("scale_height"), "size over height"),
    ]
    causes = [
        "The errors are those of a mean over six blocks of time, and hold nothing systematic.",
        "The entropy jump is from the least horizontal mean to the inflow. The mixing length gives "
        "radtool's gray envelope, with Böhm-Vitense's convection, the inflow's entropy at depth.",
        "Convection is less efficient in 2D than in 3D, so trust the trends more than the level.",
    ]
    return Table("stars", "Means over the relaxed part of each run.", columns, causes)


@figure(
    "Each surface over its last two turnovers, on one colour scale. Granules are the "
    "bright bands, which split and are squeezed out between the dark lanes."
)
def surfaces(stores: Stores) -> Any:
    recent = {"time": slice(-_RECORDS, None)}
    records = {s: s.relaxed(stores, "surface")["intensity"].isel(recent) for s in _ordered()}
    diagrams = {star: relative_intensity(intensity) for star, intensity in records.items()}
    scale = colour_scale(list(diagrams.values()))
    return plots.panels(field_on_scale(d, scale, str(s)) for s, d in diagrams.items())


def _with_errors(table: pd.DataFrame, x: str, y: str, log: bool = False) -> Any:
    """Points by gravity, with their error bars."""
    gravity = (2 * table.log_g).round() / 2
    kinds = [
        f"log g ≈ {g:g}" if metals == 0 else f"[M/H] = {metals:g}".replace("-", "−")
        for g, metals in zip(gravity, table.metallicity, strict=True)
    ]
    across = attrs(x) | {"long_name": _SYMBOLS.get(x, attrs(x)["long_name"])}
    family = {
        str(kind): xr.DataArray(part[y].values, {x: (x, part[x].values, across)}, x, y, attrs(y))
        for kind, part in table.groupby(pd.Series(kinds), sort=False)
    }
    plot = plots.curves(family, kind="points", logx=log, logy=log, ylabel=_SYMBOLS[y])
    ends = table[y].values + np.outer([-1, 1, np.nan], table[f"{y}_error"])
    return with_guide(plot, (np.repeat(table[x].values, 3), ends.T.ravel()), "", "solid", 1.5)


@figure("The table's results, with their errors.")
def trends(table: pd.DataFrame) -> Any:
    by_T_eff = [_with_errors(table, "T_eff", name) for name in ("mixing_length", "entropy_jump")]
    return plots.panels([*by_T_eff, _with_errors(table, "scale_height", "granule_size", log=True)])


def section(stores: Stores) -> tuple[Section, str]:
    table = _table(stores)
    frame = table.frame()
    outcome = (
        f"Over {len(frame)} stars the granules grow from {frame.granule_size.min():.2g} to "
        f"{frame.granule_size.max():.3g} Mm, which is {frame.size_ratio.min():.1f} to "
        f"{frame.size_ratio.max():.1f} scale heights. The mixing length lies between "
        f"{frame.mixing_length.min():.2f} and {frame.mixing_length.max():.2f} in 2D."
    )
    return Section("A grid of stars", [surfaces(stores), trends(frame), table]), outcome
