"""The Rayleigh number: its table, its critical value, and the flow above that."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from radtool import plots, reference, theory
from radtool.plots.combining import row
from radtool.plots.style import styled
from radtool.studies import onset
from radtool.studies.content import Figure, Item, Report, Section, Table, beside, column, largest
from radtool.studies.onset import BOX_WAVENUMBERS, PRESETS, Layer
from radtool.studies.pages import number
from radtool.studies.stores import Stores, Sweep, zipped

# The set-up of Gough, Moore, Spiegel & Weiss (1976). Its density contrast of 11 fixes calK.
_CLASSICAL = {
    "base": PRESETS["diffusion"],
    "radiation.calK": 11.0**-4,
    "radiation.top": "fixed",
    "gas.viscosity_law": "dynamic",
}
_CLASSICAL_ONSET = {"Ra_critical": 1189, "kd_critical": 2.42}


def _curves(quick: bool) -> list[Layer]:
    values = (0.02, 0.01) if quick else (0.05, 0.02, 0.01)
    return [Layer(method, 100, calK) for method in PRESETS for calK in values]


def _vigorous(quick: bool) -> list[Layer]:
    """The runs well above the onset."""
    if quick:
        return [Layer("diffusion", 100, 0.02), Layer("rays", 100, 0.025), Layer("rays", 100, 0.015)]
    return [
        *(Layer("diffusion", 100, calK) for calK in (0.01, 0.015, 0.02, 0.03, 0.04)),
        *(Layer("rays", 100, calK) for calK in (0.01, 0.015, 0.02, 0.025, 0.03, 0.035)),
        *(Layer("diffusion", 1, calK) for calK in (0.1, 0.13, 0.17)),
    ]


def sweeps(quick: bool) -> dict[str, Sweep]:
    runs = [layer.run((48, 24) if quick else (128, 48)) for layer in _vigorous(quick)]
    runs += [layer.run((32, 24) if quick else (64, 32)) for layer in onset.weak_runs(quick)]
    critical = [Layer("diffusion", 1, calK).keys() for calK in reference.table("onset").calK]
    k = np.geomspace(0.25, 2.5, 9 if quick else 25).round(4).tolist()

    def stability(members: list[dict[str, Any]], nz: int, **options: Any) -> Sweep:
        sweep = {"task": "stability", "zip": zipped(members)} | options
        return {"domain": {"nz": nz // 2 if quick else nz}, "sweep": sweep}

    return {
        "runs": {"initial": {"amplitude": 0.01}, "sweep": {"task": "run", "zip": zipped(runs)}},
        "box_modes": stability([each.keys() for each in onset.BRACKETS], 64, k=BOX_WAVENUMBERS),
        "marginal": stability([each.keys() for each in _curves(quick)], 128, k=k, onset=True),
        "critical": stability(critical, 64, k=[1.0], onset=True),
        "classical": stability([_CLASSICAL], 128, k=[1.0], onset=True),
        "growth": stability([{"base": base} for base in PRESETS.values()], 256, k=BOX_WAVENUMBERS),
    }


def _closed_forms() -> Table:
    paper = reference.table("paper_rayleigh")
    ours = theory.polytrope(calK=paper.calK)
    columns = [column("calK", paper.calK, "𝒦")]
    symbols = {"PrRa": "Pr Ra", "d": "d", "chi_mid": "χ_mid", "K0": "K₀", "kappa0": "κ₀"}
    for key, symbol in symbols.items():
        columns += beside(column(key, ours[key], symbol), paper=paper[key])
    caption = "The n = 1 polytrope against its non-dimensional conductivity 𝒦."
    return Table("rayleigh", caption, columns, ["The paper rounds to two or three digits."])


def _critical(stores: Stores) -> Table:
    truth, ours = reference.table("onset"), stores.summary("critical")
    return Table(
        "critical",
        "The onset in an unbounded layer with diffusion, beside Chebyshev eigenvalues.",
        [
            column("calK", truth.calK, "𝒦"),
            *beside(column("Ra_critical", ours.Ra_critical, "Ra_c"), Chebyshev=truth.Ra_critical),
            *beside(column("kd_critical", ours.kd_critical, "k_c d"), Chebyshev=truth.kd_critical),
        ],
        ["The reference gives k_c d to 0.01."],
    )


def _classical(stores: Stores) -> Table:
    ours, columns = stores.summary("classical"), []
    for key, symbol in (("Ra_critical", "Ra_c"), ("kd_critical", "k_c d")):
        columns += beside(column(key, ours[key], symbol), Gough=[_CLASSICAL_ONSET[key]])
    caption = (
        "The onset between walls of fixed temperature, with n = 1, a density contrast of 11 and "
        "constant dynamic viscosity, beside Gough, Moore, Spiegel & Weiss (1976)."
    )
    return Table("classical", caption, columns, ["The reference is rounded."])


def _growth(stores: Stores) -> Table:
    truth = reference.table("growth_rates")
    columns = [column("cells", truth.cells), column("k", truth.k)]
    for method, base in PRESETS.items():
        rates = stores.member("growth", base=base)["growth_rate"]
        ours = column(method, rates, f"growth rate, {method}", "1/ks")
        columns += beside(ours, Chebyshev=truth[method])
    caption = "Growth rates of the two convection presets, beside Chebyshev eigenvalues."
    return Table("growth_rates", caption, columns, ["The rays are of second order in the mesh."])


def _marginal(stores: Stores) -> tuple[Figure, Table]:
    layers = _curves(stores.quick)
    analyses = [stores.member("marginal", **layer.choice()) for layer in layers]

    def draw() -> Any:
        families: dict[str, dict[str, Any]] = {method: {} for method in PRESETS}
        for layer, analysis in zip(layers, analyses, strict=True):
            families[layer.method][f"calK = {layer.calK:g}"] = analysis
        return plots.panels(
            plots.marginal_curves(family, title=method.capitalize())
            for method, family in families.items()
        )

    figure = Figure(
        "marginal_curves",
        "The Rayleigh number at which each wavenumber starts to grow, found by varying the "
        "viscosity. Dots mark the critical points. With rays, d and the mid-layer values in Ra are "
        "those of the polytrope, as in the paper.",
        draw,
    )
    columns = [
        column("method", [layer.method for layer in layers]),
        column("calK", [layer.calK for layer in layers], "𝒦"),
        column("Ra_critical", [float(each.Ra_critical) for each in analyses], "Ra_c"),
        column("kd_critical", [float(each.kd_critical) for each in analyses], "k_c d"),
    ]
    caption = "The critical points of these curves. The paper gives none."
    return figure, Table("marginal", caption, columns)


def _saturated(stores: Stores) -> pd.DataFrame:
    rows = []
    for layer in [*_vigorous(stores.quick), *onset.weak_runs(stores.quick)]:
        final = stores.scalars("runs", **layer.choice())
        frame = stores.run("runs", **layer.choice()).isel(time=-1).load()
        rows.append(
            layer._asdict()
            | {"Ra": layer.Ra, "cells": int(frame.rad.cells()), "time": float(final.time)}
            | {"u_rms": float(final.u_rms), "u_rms_drift": float(final.u_rms_drift)}
            | {"nusselt": float(frame.rad.nusselt())}
        )
    return pd.DataFrame(rows).sort_values(["method", "Pr", "Ra"])


def _scaling(runs: pd.DataFrame) -> Any:
    groups = {
        f"{method}, Pr = {Pr}": group.set_index("Ra").to_xarray()
        for (method, Pr), group in runs.groupby(["method", "Pr"])
    }
    # Bokeh spaces its own ticks evenly over so few decades, and leaves the low end bare.
    ticks = {"xticks": [500, 1000, 2000, 5000, 10000, 20000]}
    families = (
        {entry: data[name] for entry, data in groups.items()} for name in ("u_rms", "nusselt")
    )
    return row([styled(plots.curves(each, kind="both", logx=True), ticks, {}) for each in families])


def report(stores: Stores) -> Report:
    runs = _saturated(stores)
    threshold, outcome = onset.section(stores)
    (curves, marginal), critical = _marginal(stores), _critical(stores)
    points = marginal.frame().query("calK == 0.01").set_index("method").Ra_critical
    symbols = {"calK": "𝒦", "time": "t", "u_rms_drift": "its late drift", "nusselt": "Nu"}
    flow: list[Item] = [
        Figure(
            "scaling",
            "Saturated rms velocity and Nusselt number, the flux through the top over that at "
            "rest. 𝒦 varies along each curve, at fixed Pr.",
            partial(_scaling, runs),
        ),
        Table(
            "runs",
            "All runs, at their end. The drift is the relative change over the last quarter. A "
            "run with no cells lies below its onset, and has died away.",
            [column(key, runs[key], symbols.get(key, "")) for key in runs],
        ),
    ]
    findings = [
        outcome,
        f"At 𝒦 = 0.01 an unbounded layer convects from Ra = {number(points['diffusion'], 3)} with "
        f"diffusion, and from {number(points['rays'], 3)} with rays.",
        "The critical Rayleigh numbers with diffusion agree with Chebyshev eigenvalues to "
        f"{largest(critical.frame().Ra_critical_vs_Chebyshev_percent):.3f} %.",
    ]
    sections = [
        Section("Pr Ra against 𝒦", [_closed_forms()]),
        threshold,
        Section("Marginal curves", [curves, marginal]),
        Section("Above the onset", flow),
        Section("Checks", [critical, _classical(stores), _growth(stores)]),
    ]
    return Report(findings, sections, cover="scaling")
