"""The paper's convection, in the diffusion approximation and with rays."""

from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from radtool import plots, reference, theory
from radtool.plots.labels import power_of_ten
from radtool.reports.columns import beside, column, columns_of, compared, largest
from radtool.reports.content import Figure, Item, Report, Section, Table
from radtool.studies import merging, merging_3d
from radtool.studies.runs_2d import PRESETS, entropy_pictures, mesh_keys
from radtool.studies.stores import Stores, Sweep, zipped

_END = 100.0
_COLUMNS = (0.0, 1.75, 3.5)  # Mm: from an upflow to the next downflow
# Saturated in two cells, by the Pencil Code on 64 × 64 points a cell; good to 3 %.
_PENCIL_CODE = {"u_rms": 0.299, "uz_max": 0.82, "nusselt": 1.35}


def _meshes(quick: bool) -> list[tuple[int, int]]:
    """From the finest, which is shown, to the coarsest."""
    return [(64, 32)] if quick else [(192, 96), (128, 64), (64, 32)]


def sweeps(quick: bool) -> dict[str, Sweep]:
    members = [{"base": b} | mesh_keys(m) for m in _meshes(quick) for b in PRESETS.values()]
    time = {"end": _END, "snapshot_every": 20, "series_every": 1}
    return {
        "merging_3d": merging_3d.sweep(quick),
        "merging": merging.sweep(quick),
        "two_cells": {"time": time} | zipped("run", members),
    }


def _saturation(stores: Stores) -> Table:
    dedalus = reference.table("convection_diffusion").iloc[-1].rename({"flux_ratio": "nusselt"})
    others = {"diffusion": ("Dedalus", dedalus), "rays": ("Pencil Code", _PENCIL_CODE)}
    rows, theirs = [], []
    for method, base in PRESETS.items():
        code, values = others[method]
        for nx, nz in _meshes(stores.quick):
            final = stores.scalars("two_cells", base=base, nx=nx)
            nusselt = stores.last("two_cells", base=base, nx=nx).rad.nusselt()
            speeds = float(final.u_rms), float(final.uz_max)
            rows.append((method, f"{nx} × {nz}", code, *speeds, float(nusselt)))
            theirs.append(dict(values))
    keys, measures = ["method", "mesh", "other_code"], ["u_rms", "uz_max", "nusselt"]
    ours = pd.DataFrame(rows, columns=keys + measures)
    columns = columns_of(ours, keys, other_code="other code")
    columns += compared(ours, measures, other_code=pd.DataFrame(theirs))
    return Table(
        "saturation",
        f"Two saturated cells at {_END:g} ks on each mesh, beside two other codes. Nu is the flux "
        "through the top over that at rest. The paper prints no values for these.",
        columns,
        [
            "The Pencil Code's values are from one run, made for this project on 64 × 64 points a "
            "cell with a black-body bottom, and are good to 3 %. Dedalus's "
            "are good to 0.1 % (0.5 % in the largest speed), and are for 300 ks."
        ],
    )


def _parameters() -> Table:
    layers = [theory.mid_layer(base) for base in PRESETS.values()]
    columns = [column("method", list(PRESETS))]
    for key, printed in {"Ra": 3.6e4, "Pr": 100, "d": 2.70, "chi_mid": 1.8e-2}.items():
        ours = column(key, [getattr(layer, key) for layer in layers])
        columns += beside(ours, paper=[printed] * len(layers))
    causes = ["The runs take ν = 1.8 and κ₀ = 3.4×10⁵ as printed, and both are rounded."]
    return Table("parameters", "The control parameters of the two runs.", columns, causes)


def _history(stores: Stores, nx: int) -> tuple[Table, Figure]:
    series = {
        method: stores.run("two_cells", "series", base=base, nx=nx).load()
        for method, base in PRESETS.items()
    }
    dedalus = reference.table("convection_diffusion").query(f"t <= {_END}")
    ours = series["diffusion"].sel(time=dedalus.t.values, method="nearest")
    columns = [column("time", dedalus.t), *compared(ours, ["u_rms", "T_top"], Dedalus=dedalus)]
    caption = "The first burst in the diffusion approximation, beside Dedalus on 256 × 48 modes."
    speeds = partial(plots.time_series, {method: data["u_rms"] for method, data in series.items()})
    table = Table("burst", caption, columns, ["The mesh and the time step leave the rest."])
    return table, Figure("growth", "The mode grows, overshoots and settles.", speeds)


def _flux_panels(fluxes: dict[str, xr.Dataset]) -> Any:
    return plots.panels(plots.flux_balance(f, title=m.capitalize()) for m, f in fluxes.items())


def report(stores: Stores) -> Report:
    nx, nz = _meshes(stores.quick)[0]
    frames = {m: stores.last("two_cells", base=base, nx=nx) for m, base in PRESETS.items()}
    fluxes = {method: frame.rad.fluxes() for method, frame in frames.items()}
    imbalance = max(
        100 * largest(flux.flux_total / flux.flux_total.mean() - 1) for flux in fluxes.values()
    )
    saturation, (burst, growth) = _saturation(stores), _history(stores, nx)
    shown = saturation.frame().groupby("method").first()
    surface = frames["rays"].rad.surface()
    merger, outcome = merging.section(stores)
    merger_3d, outcome_3d = merging_3d.section(stores)
    comparison: list[Item] = [
        f"Both runs start from equilibrium with a two-cell mode of amplitude 10⁻³, on {nx} × {nz} "
        "points in a box 14 Mm wide. The ray run has four rays, a = b = 1 and z_top = 4 Mm; the "
        "paper gives neither its height nor its mesh.",
        _parameters(),
        Figure(
            "entropy",
            "Entropy and flow. The dashed line is τ = 1; above it the entropy rises beyond the "
            "colour scale.",
            partial(entropy_pictures, frames),
        ),
        Figure(
            "profiles",
            "Temperature, entropy and vertical velocity from an upflow to a downflow. With rays "
            "the flow overshoots into the stable layer, and the downflows are slower.",
            partial(plots.column_profiles, frames, _COLUMNS),
        ),
        Figure(
            "fluxes",
            f"The mean energy fluxes. Their sum is constant with height to {imbalance:.1f} %.",
            partial(_flux_panels, fluxes),
        ),
        growth,
    ]
    findings = [
        f"At Ra = {power_of_ten(theory.mid_layer('convection').Ra, 2)}, two cells saturate at "
        f"u_rms = {shown.u_rms['diffusion']:.3f} km/s with diffusion and "
        f"{shown.u_rms['rays']:.3f} km/s with rays, within "
        f"{largest(shown.u_rms_vs_other_code_percent):.1f} % of Dedalus and the Pencil Code.",
        f"The τ = 1 surface lies between {surface.values.min():.2f} and "
        f"{surface.values.max():.2f} Mm; the polytrope ends at "
        f"{frames['diffusion'].rad.case.z_top:.2f} Mm.",
        outcome,
        outcome_3d,
    ]
    sections = [
        Section("Diffusion against rays", comparison),
        merger,
        merger_3d,
        Section("Checks", [saturation, burst]),
    ]
    return Report(findings, sections, cover="entropy")
