"""A larger density contrast through a larger σ at fixed K₀ (the paper's Sect. 4), and its flow."""

from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from radtool import plots, reference, theory
from radtool.case import load_case
from radtool.plots.labels import rounded
from radtool.reports.columns import beside, column, columns_of, compared, largest, percent
from radtool.reports.content import Figure, Report, Section, Table, figure
from radtool.studies import high_contrast
from radtool.studies.runs_2d import FINAL_ENTROPY, entropy_pictures, mesh_keys
from radtool.studies.stores import Stores, Sweep, zipped

_CALK = 0.01  # with the true σ: the paper's convection run
_PRANDTL = 100
_Z_TOP = 4.0
_FLOW_TOPS = (4.0, 4.4)  # convection lifts the surface, which must stay clear of the top
_POINTS, _STRETCHES = 512, (1, 1, 10, 30, 80)  # the thinner the top, the finer its cells
_LATE = 0.25  # the share of a run, at its end, over which the flow is averaged


def _polytropes() -> xr.Dataset:
    sigma = xr.DataArray(reference.table("paper_contrast").sigma_sb.values, dims="row")
    K0 = float(theory.polytrope(calK=_CALK).K0)
    return theory.polytrope(K0=K0, sigma_sb=sigma, Pr=_PRANDTL).assign(sigma_sb=sigma)


def _keys(layer: xr.Dataset) -> dict[str, Any]:
    return {
        "radiation.sigma_sb": float(layer.sigma_sb),
        "opacity.kappa0": float(f"{float(layer.kappa0):.7g}"),
    }


def _flows(quick: bool) -> list[tuple[int, tuple[int, int]]]:
    """The row of the table and the mesh of each 2D run. The first of a row is shown."""
    if quick:
        return [(1, (48, 48)), (0, (48, 24))]
    return [(1, (192, 96)), (1, (128, 64)), (0, (128, 64))]


def sweeps(quick: bool) -> dict[str, Sweep]:
    layers = _polytropes()
    static = [_keys(layers.isel(row=i)) | {"domain.stretch": s} for i, s in enumerate(_STRETCHES)]

    def flow_keys(row: int) -> dict[str, Any]:
        layer = layers.isel(row=row)
        return _keys(layer) | {"gas.viscosity": round(float(layer.viscosity), 5)}

    flows = [
        flow_keys(row) | mesh_keys(mesh) | {"domain.z_top": _FLOW_TOPS[row]}
        for row, mesh in _flows(quick)
    ]
    time = {"end": 60 if quick else 80, "snapshot_every": 4, "series_every": 0.25}
    return {
        "equilibria": {"domain": {"z_top": _Z_TOP, "nz": _POINTS}} | zipped("equilibrium", static),
        "flows": {"base": "convection", "time": time} | zipped("run", flows),
        "high_contrast": high_contrast.sweep(quick, flow_keys),
    }


def _closed_forms(layers: xr.Dataset) -> Table:
    paper = reference.table("paper_contrast")
    keys = ["PrRa", "d", "chi_mid", "density_contrast", "kappa0"]
    columns = [column("sigma_sb", paper.sigma_sb), *compared(layers, keys, paper=paper)]
    cause = (
        f"The differences are the paper's rounding. Its K₀ = 1.3×10⁻⁷ stands for "
        f"{rounded(layers.K0[0])}, the value at 𝒦 = {_CALK}."
    )
    return Table("contrast", "The n = 1 polytrope against σ, at fixed K₀.", columns, [cause])


def _equilibria(stores: Stores, layers: xr.Dataset) -> Table:
    ours = stores.summary("equilibria")
    contrast = column("density_contrast", ours.rho_bot / ours.rho_tau1, "ρ_bot/ρ(τ=1)")
    columns = [
        column("sigma_sb", ours.sigma_sb),
        column("nz", [_POINTS] * len(_STRETCHES), "points"),
        column("stretch", ours.stretch),
        column("T_error", ours.T_error, "mesh error in T"),
        column("rho_error", ours.rho_error, "mesh error in ρ"),
        *beside(column("z_tau1", ours.z_tau1), polytrope=layers.d),
        *beside(column("T_eff", ours.T_eff), polytrope=layers.T_top),
        *beside(contrast, polytrope=layers.density_contrast),
    ]
    ratio = float(ours.rho_bot[-1]) / load_case({}).gas.rho0
    causes = [
        "The mesh errors are relative, against the two-ray solution without a mesh.",
        "The rest is the difference between the models. The polytrope takes K₀ at ρ₀, but the "
        f"bottom density settles at {ratio:.2f} ρ₀. K goes as 1/ρ², so the flux is higher and "
        f"T_eff with it, by about {100 * (ratio**-0.5 - 1):.0f} %. And the density falls faster "
        "than the polytrope's towards τ = 1, where the temperature levels off.",
    ]
    caption = f"Two rays, a = b = 1 and z_top = {_Z_TOP:g} Mm, beside the closed forms."
    return Table("equilibria", caption, columns, causes)


@figure(
    "Ray equilibria follow ρ ∝ T up to their surface. The polytropes are dotted, and end "
    "in crosses. σ is in g/cm³ (km/s)³/K⁴."
)
def profiles(stores: Stores, layers: xr.Dataset) -> Any:
    members = {
        f"σ = {rounded(sigma)}": stores.member("equilibria", sigma_sb=sigma)
        for sigma in layers.sigma_sb.values
    }
    return plots.polytrope_comparison(members)


def _flow_results(stores: Stores, layers: xr.Dataset) -> tuple[Figure, Figure, Table]:
    rows, frames, speeds = [], {}, {}
    for row, (nx, nz) in _flows(stores.quick)[::-1]:
        layer = layers.isel(row=row)
        member: dict[str, Any] = {"sigma_sb": float(layer.sigma_sb), "nx": nx}
        series = stores.run("flows", "series", **member).load()
        frame = stores.last("flows", **member)
        late = series.sel(time=slice((1 - _LATE) * float(frame.time), None))
        name = f"contrast {float(layer.density_contrast):.2g}"
        frames[name], speeds[name] = frame, series["u_rms"]
        rows.append(
            {
                "density_contrast": float(layer.density_contrast),
                "Ra": float(layer.Ra),
                "mesh": f"{nx} × {nz}",
                "u_rms": float(late.u_rms.mean()),
                "u_rms_variation": float(late.u_rms.std() / late.u_rms.mean()),
                "uz_max": float(late.uz_max.mean()),
                "nusselt": float(late.flux_top.mean() / series.flux_top[0]),
                "cells": int(frame.rad.cells()),
            }
        )
    table = pd.DataFrame(rows)
    columns = columns_of(table, table, u_rms_variation="its relative scatter")
    caption = "Means over the last quarter of each run. The paper has no such runs."
    return (
        Figure("entropy", FINAL_ENTROPY, partial(entropy_pictures, frames)),
        Figure("speeds", "The rms velocity in time.", partial(plots.time_series, speeds)),
        Table("flows", caption, columns),
    )


def report(stores: Stores) -> Report:
    layers, static = _polytropes(), stores.summary("equilibria")
    pictures, speeds, flows = _flow_results(stores, layers)
    method = (
        f"Four rays, Pr = {_PRANDTL}, and the box and the two-cell start of the paper's "
        "convection run. The contrast is that of the polytrope, and the domains are "
        f"{_FLOW_TOPS[0]:g} and {_FLOW_TOPS[1]:g} Mm high."
    )
    low, high = (row for _, row in flows.frame().groupby("density_contrast").last().iterrows())
    higher, outcome = high_contrast.section(stores, layers)
    findings = [
        "Raising σ by 10⁸ at fixed K₀ raises the contrast from "
        f"{float(layers.density_contrast[0]):.1f} to {float(layers.density_contrast[-1]):.0f}, "
        f"but Pr Ra only {float(layers.PrRa[-1] / layers.PrRa[0]):.1f} times, as in the paper.",
        f"The ray equilibria put τ = 1 within {largest(percent(static.z_tau1, layers.d)):.1f} % "
        "of the polytrope's top, and T_eff within "
        f"{largest(percent(static.T_eff, layers.T_top)):.0f} %.",
        f"From contrast 3.2 to 10, u_rms goes from {low.u_rms:.2f} to {high.u_rms:.2f} km/s, and "
        f"the Nusselt number from {low.nusselt:.2f} to {high.nusselt:.2f}. The late scatter of "
        f"u_rms in time goes from {100 * low.u_rms_variation:.1f} to "
        f"{100 * high.u_rms_variation:.0f} %.",
        outcome,
    ]
    sections = [
        Section("Closed forms", [_closed_forms(layers)]),
        Section("Ray equilibria", [_equilibria(stores, layers), profiles(stores, layers)]),
        Section("Convection", [method, pictures, speeds, flows]),
        higher,
    ]
    return Report(findings, sections, cover="entropy")
