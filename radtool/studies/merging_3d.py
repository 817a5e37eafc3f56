"""The paper's open question: do the cells merge in 3D too?"""

from typing import Any

import numpy as np
import xarray as xr

from radtool import plots
from radtool.diagnostics import RadAccessor
from radtool.plots.images import field_on_scale
from radtool.plots.scales import colour_scale
from radtool.plots.style import row, styled
from radtool.reports.columns import column
from radtool.reports.content import Item, Section, Table, figure
from radtool.studies.stores import Stores, Sweep, zipped

_HEIGHT = 1.4  # Mm, the middle of the unstable layer
_SATURATED = 50.0  # ks
_VIEWS = (0.1, 0.4, 0.6, 1.0)  # shares of the run


def _meshes(quick: bool) -> list[tuple[int, int]]:
    """The columns along each side, and the levels."""
    return [(24, 24)] if quick else [(48, 32), (36, 24)]


def sweep(quick: bool) -> Sweep:
    members = [{"domain.nx": n, "domain.ny": n, "domain.nz": nz} for n, nz in _meshes(quick)]
    return {
        "base": "convection",
        "initial": {"cells_y": 2, "noise": 1e-4},
        "time": {"end": 300 if quick else 500, "snapshot_every": 10, "series_every": 5},
    } | zipped("run", members)


def cell_width(snapshots: xr.Dataset) -> xr.DataArray:
    """2π over the mean wavenumber of the power of u_z, in the middle of the layer."""
    power = RadAccessor(snapshots).spectrum("uz").sel(z=_HEIGHT, method="nearest", drop=True)
    width = 2 * np.pi * power.sum("k") / (power["k"] * power).sum("k")
    return width.rename("width").drop_attrs(deep=False).assign_attrs(units="Mm")


@figure(f"The vertical velocity at a height of {_HEIGHT:g} Mm, from above.")
def plan_view(runs: dict[str, xr.Dataset]) -> Any:
    maps = {
        f"{mesh}, {float(frame['time']):g} ks": frame.sel(z=_HEIGHT, method="nearest")
        for share in _VIEWS
        for mesh, run in runs.items()
        for frame in [run["uz"].sel(time=share * float(run["time"][-1]), method="nearest")]
    }
    scale, small = colour_scale(list(maps.values())), {"frame_width": 300, "frame_height": 300}
    return plots.panels(
        styled(field_on_scale(uz, scale, title), small, {"fig_size": 115})
        for title, uz in maps.items()
    )


@figure("The wavelength is that of the mean wavenumber of u_z. Touching upflows count as one.")
def cell_size(widths: dict[str, xr.DataArray], cells: dict[str, xr.DataArray]) -> Any:
    return row([plots.time_series(widths, ylabel="mean wavelength"), plots.cell_count(cells)])


def section(stores: Stores) -> tuple[Section, str]:
    """The section of the report, and its outcome in a sentence."""
    moving = {"time": slice(_SATURATED, None)}
    runs = {
        f"{n} × {n} × {nz}": stores.run("merging_3d", nx=n).sel(moving).load()
        for n, nz in _meshes(stores.quick)
    }
    widths = {mesh: cell_width(run) for mesh, run in runs.items()}
    cells = {mesh: RadAccessor(run).cells() for mesh, run in runs.items()}
    end = stores.sweeps["merging_3d"]["time"]["end"]
    late = {"time": slice(0.8 * end, None)}
    table = Table(
        "merging_3d",
        f"The pattern at {_SATURATED:g} ks, and its median over the last fifth of the run.",
        [
            column("mesh", list(runs)),
            column("upflows_first", [int(n[0]) for n in cells.values()], "upflows at first"),
            column("upflows_late", [float(n.sel(late).median()) for n in cells.values()], "late"),
            column("width_first", [w[0] for w in widths.values()], "wavelength at first", "Mm"),
            column("width_late", [w.sel(late).median() for w in widths.values()], "late", "Mm"),
        ],
        ["The flow is chaotic once its symmetry is broken, so the meshes agree only in kind."],
    )
    rows = table.frame()
    merge = (rows.upflows_late <= rows.upflows_first / 2).all()
    fates = (
        f"on {r.mesh} points {r.upflows_first} upflows become {r.upflows_late:g}"
        for r in rows.itertuples()
    )
    verdict = "The cells merge in 3D too" if merge else f"By {end:g} ks, few cells merge in 3D"
    outcome = f"{verdict}: {', and '.join(fates)}."
    items: list[Item] = [
        "The paper leaves open whether the merging is an artefact of 2D. These runs have six rays "
        "and a square box 14 Mm wide, and start from two cells along each side, with noise. "
        f"{outcome}",
        plan_view(runs),
        cell_size(widths, cells),
        table,
    ]
    return Section("Do they merge in 3D?", items), outcome
