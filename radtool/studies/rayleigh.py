"""The Rayleigh number: its table, its critical value, and the flow above that."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from radtool import plots, reference, theory
from radtool.plots.labels import rounded
from radtool.plots.style import row, styled
from radtool.reports.columns import beside, column, columns_of, compared, largest
from radtool.reports.content import Report, Section, Table, figure
from radtool.studies import onset
from radtool.studies.onset import BOX_WAVENUMBERS, Layer
from radtool.studies.runs_2d import PRESETS
from radtool.studies.stores import Stores, Sweep, zipped

# The set-up of Gough, Moore, Spiegel & Weiss (1976). Its density contrast of 11 fixes calK.
_CLASSICAL = {
    "base": PRESETS["diffusion"],
    "radiation.calK": 11.0**-4,
    "radiation.top": "fixed",
    "gas.viscosity_law": "dynamic",
}
_CLASSICAL_ONSET = {"Ra_critical": [1189], "kd_critical": [2.42]}
_CRITICAL = ("Ra_critical", "kd_critical")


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
        domain = {"nz": nz // 2 if quick else nz}
        return {"domain": domain} | zipped("stability", members, **options)

    return {
        "runs": {"initial": {"amplitude": 0.01}} | zipped("run", runs),
        "box_modes": stability([each.keys() for each in onset.BRACKETS], 64, k=BOX_WAVENUMBERS),
        "marginal": stability([each.keys() for each in _curves(quick)], 128, k=k, onset=True),
        "critical": stability(critical, 64, k=[1.0], onset=True),
        "classical": stability([_CLASSICAL], 128, k=[1.0], onset=True),
        "growth": stability([{"base": base} for base in PRESETS.values()], 256, k=BOX_WAVENUMBERS),
    }


def _closed_forms() -> Table:
    paper = reference.table("paper_rayleigh")
    ours, keys = theory.polytrope(calK=paper.calK), ["PrRa", "d", "chi_mid", "K0", "kappa0"]
    columns = [column("calK", paper.calK), *compared(ours, keys, paper=paper)]
    caption = "The n = 1 polytrope against its non-dimensional conductivity 𝒦."
    return Table("rayleigh", caption, columns, ["The paper rounds to two or three digits."])


def _critical(stores: Stores) -> Table:
    truth, ours = reference.table("onset"), stores.summary("critical")
    columns = [column("calK", truth.calK), *compared(ours, _CRITICAL, Chebyshev=truth)]
    caption = "The onset in an unbounded layer with diffusion, beside Chebyshev eigenvalues."
    return Table("critical", caption, columns, ["The reference gives k_c d to 0.01."])


def _classical(stores: Stores) -> Table:
    columns = compared(stores.summary("classical"), _CRITICAL, Gough=_CLASSICAL_ONSET)
    caption = (
        "The onset between walls of fixed temperature, with n = 1, a density contrast of 11 and "
        "constant dynamic viscosity, beside Gough, Moore, Spiegel & Weiss (1976)."
    )
    return Table("classical", caption, columns, ["The reference is rounded."])


def _growth(stores: Stores) -> Table:
    truth = reference.table("growth_rates")
    columns = columns_of(truth, ["cells", "k"])
    for method, base in PRESETS.items():
        rates = stores.member("growth", base=base)["growth_rate"]
        ours = column(method, rates, f"growth rate, {method}", "1/ks")
        columns += beside(ours, Chebyshev=truth[method])
    caption = "Growth rates of the two convection presets, beside Chebyshev eigenvalues."
    return Table("growth_rates", caption, columns, ["The rays are of second order in the mesh."])


@figure(
    "The Rayleigh number at which each wavenumber starts to grow, found by varying the "
    "viscosity. Dots mark the critical points. With rays, d and the mid-layer values in Ra are "
    "those of the polytrope, as in the paper."
)
def marginal_curves(analyses: dict[Layer, xr.Dataset]) -> Any:
    families: dict[str, dict[str, Any]] = {method.capitalize(): {} for method in PRESETS}
    for layer, analysis in analyses.items():
        families[layer.method.capitalize()][f"calK = {layer.calK:g}"] = analysis
    return plots.panels(plots.marginal_curves(f, title=name) for name, f in families.items())


def _marginal(analyses: dict[Layer, xr.Dataset]) -> Table:
    columns = columns_of(pd.DataFrame(list(analyses)), ["method", "calK"])
    columns += [column(key, [float(each[key]) for each in analyses.values()]) for key in _CRITICAL]
    caption = "The critical points of these curves. The paper gives none."
    return Table("marginal", caption, columns)


def _saturated(stores: Stores) -> pd.DataFrame:
    rows = []
    for layer in [*_vigorous(stores.quick), *onset.weak_runs(stores.quick)]:
        final = stores.scalars("runs", **layer.choice())
        frame = stores.last("runs", **layer.choice())
        rows.append(
            layer._asdict()
            | {"Ra": layer.Ra, "cells": int(frame.rad.cells()), "time": float(final.time)}
            | {"u_rms": float(final.u_rms), "u_rms_drift": float(final.u_rms_drift)}
            | {"nusselt": float(frame.rad.nusselt())}
        )
    return pd.DataFrame(rows).sort_values(["method", "Pr", "Ra"])


@figure(
    "Saturated rms velocity and Nusselt number, the flux through the top over that at "
    "rest. 𝒦 varies along each curve, at fixed Pr."
)
def scaling(runs: pd.DataFrame) -> Any:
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
    analyses = {each: stores.member("marginal", **each.choice()) for each in _curves(stores.quick)}
    marginal, critical = _marginal(analyses), _critical(stores)
    points = marginal.frame().query("calK == 0.01").set_index("method").Ra_critical
    caption = (
        "All runs, at their end. The drift is the relative change over the last quarter. A "
        "run with no cells lies below its onset, and has died away."
    )
    flows = Table("runs", caption, columns_of(runs, runs, u_rms_drift="its late drift"))
    findings = [
        outcome,
        f"At 𝒦 = 0.01 an unbounded layer convects from Ra = {rounded(points['diffusion'], 3)} with "
        f"diffusion, and from {rounded(points['rays'], 3)} with rays.",
        "The critical Rayleigh numbers with diffusion agree with Chebyshev eigenvalues to "
        f"{largest(critical.frame().Ra_critical_vs_Chebyshev_percent):.3f} %.",
    ]
    sections = [
        Section("Pr Ra against 𝒦", [_closed_forms()]),
        threshold,
        Section("Marginal curves", [marginal_curves(analyses), marginal]),
        Section("Above the onset", [scaling(runs), flows]),
        Section("Checks", [critical, _classical(stores), _growth(stores)]),
    ]
    return Report(findings, sections, cover="scaling")
