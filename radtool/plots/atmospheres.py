"""Static atmospheres: their stratification, their radiation, and how they depend on the opacity."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from radtool import theory
from radtool.errors import InputError
from radtool.plots import labels
from radtool.plots.lines import curves, profiles
from radtool.plots.style import (
    COLOURS,
    DASHES,
    GREY,
    INK,
    MARKERS,
    axes,
    line,
    panels,
    points,
    styled,
)


def stratification(
    atmospheres: Mapping[str, xr.Dataset],
    names: Sequence[str] = ("rho", "T", "s"),
    *,
    start: xr.Dataset | None = None,
    title: str = "",
) -> hv.Layout:
    """Draw a panel for each of `names`, with a curve for each atmosphere and a dot at τ = 1.

    `atmospheres` maps legend entries to equilibria or 1D snapshots. `start` is drawn in grey.
    """
    depths = {
        entry: data.rad.field("tau") for entry, data in atmospheres.items() if data.rad.case.rays
    }
    drawn = []
    for name in names:
        family = {entry: data.rad.field(name) for entry, data in atmospheres.items()}
        logy = True if name == "rho" else None
        plot = profiles(family, depths or None, levels=(1.0,), logy=logy, title=title)
        if start is not None:
            first = start.rad.field(name)
            curve = hv.Curve((first.z, first), *plot.get(0).dimensions(), label="start")
            plot = plot * line(curve, GREY, "dotted", 1.5)
        drawn.append(plot)
    return panels(with_one_legend(drawn), len(names))


def with_one_legend(plots: Sequence[hv.Overlay]) -> list[hv.Overlay]:
    """Leave the legend to the last of several panels that show the same curves."""
    return [*(styled(plot, {}, {}, show_legend=False) for plot in plots[:-1]), plots[-1]]


def intensities(atmosphere: xr.Dataset, *, depth: float = 10.0, title: str = "") -> hv.Overlay:
    """Draw I⁺, I⁻ and S above the optical depth `depth`, with bars for I⁺ − I⁻."""
    shown = atmosphere.rad.field("tau").values <= depth
    if shown.ndim != 1 or shown.sum() < 2:
        raise InputError(f"Give one 1D atmosphere that has points above τ = depth = {depth:g}.")
    up, source, down = (atmosphere.rad.field(name)[shown] for name in ("I_up", "S", "I_down"))
    family = {"upward, I⁺": up, "source function, S": source, "downward, I⁻": down}
    plot = curves(family, ylabel="intensity", title=title)
    rows = np.unique(np.linspace(0, up.size - 1, 12).round().astype(int))[1:-1]
    gaps = np.full(rows.size, np.nan)
    heights = np.column_stack([up.z[rows], up.z[rows], gaps]).ravel()
    ends = np.column_stack([down[rows], up[rows], gaps]).ravel()
    bars = hv.Curve((heights, ends), *plot.get(0).dimensions(), label="I⁺ − I⁻")
    return plot * line(bars, GREY, width=1.0)


def power_laws(data: Mapping[str, xr.DataArray], *, title: str = "") -> hv.Overlay:
    """Draw each 1D array on logarithmic axes with a fitted line, whose slope the legend gives."""
    layers = []
    for i, (entry, values) in enumerate(data.items()):
        x = values[values.dims[0]]
        slope, offset = power_law(values)
        name = f"{labels.plain(entry)}: slope {slope:.3f}".replace("-", "−")
        dimensions = labels.dimension(x), labels.dimension(values)
        colour = COLOURS[i % len(COLOURS)]
        fit = hv.Curve((x.values, offset * x.values**slope), *dimensions, label=name)
        layers.append(line(fit, colour, DASHES[i % len(DASHES)], 1.4))
        scatter = hv.Scatter((x.values, values.values), *dimensions, label=name)
        layers.append(points(scatter, colour, MARKERS[i % len(MARKERS)], 7))
    return axes(layers, title, logx=True, logy=True, padding=0.06)


def power_law(values: xr.DataArray) -> tuple[float, float]:
    """The exponent and the factor of the least-squares line on logarithmic axes."""
    x = values[values.dims[0]].values
    usable = (x > 0) & (values.values > 0)
    if values.ndim != 1 or usable.sum() < 2:
        raise InputError(f"A power law needs two or more positive values of {values.name} in 1D.")
    slope, intercept = np.polyfit(np.log(x[usable]), np.log(values.values[usable]), 1)
    return float(slope), float(np.exp(intercept))


def opacity_exponents(models: xr.Dataset, indices: Sequence[float] = (3.25, 1.5, 1, -1)) -> Any:
    """Draw the lines b = 3 − n(1 + a) of each polytropic index, and the `a` and `b` of `models`."""
    across = hv.Dimension("a", label="density exponent of the opacity, a")
    up = hv.Dimension("b", label="temperature exponent of the opacity, b")
    a, b = (values.values.ravel() for values in xr.broadcast(models["a"], models["b"]))
    span = np.array([min(a.min(), -1) - 0.5, a.max() + 0.5])
    layers = []
    for i, n in enumerate(indices):
        name = f"n = {n:g}".replace("-", "−")
        curve = hv.Curve((span, 3 - n * (1 + span)), across, up, label=name)
        layers.append(line(curve, COLOURS[i % len(COLOURS)], DASHES[i % len(DASHES)]))
    layers.append(points(hv.Scatter((a, b), across, up, label="models"), INK, size=7))
    return axes(layers, padding=(0, 0.06))


def polytrope_comparison(atmospheres: Mapping[str, xr.Dataset]) -> hv.Layout:
    """Draw ρ and T of ray equilibria, each with its constant-K polytrope, which ends in a cross."""
    tops = {entry: _polytrope_of(data) for entry, data in atmospheres.items()}
    depths = {entry: data["tau"] for entry, data in atmospheres.items()}
    drawn = []
    for name in ("rho", "T"):
        family = {entry: data[name] for entry, data in atmospheres.items()}
        plot = profiles(family, depths, levels=(1.0,), logy=True)
        dimensions = plot.get(0).dimensions()
        z, values = (np.array([top[key] for top in tops.values()]) for key in ("z", name))
        gaps = np.full((len(tops), 1), np.nan)
        path = hv.Curve(
            (np.c_[z, gaps].ravel(), np.c_[values, gaps].ravel()), *dimensions, label="polytropes"
        )
        ends = hv.Scatter((z[:, -1], values[:, -1]), *dimensions, label="polytropes")
        drawn.append(plot * line(path, GREY, "dotted", 1.2) * points(ends, GREY, "x", 7))
    return panels(with_one_legend(drawn))


def _polytrope_of(atmosphere: xr.Dataset) -> dict[str, np.ndarray]:
    case = atmosphere.rad.case
    layer, gas = theory.mid_layer(case), case.gas.model_dump(exclude={"viscosity", "viscosity_law"})
    if np.isnan(layer.d):
        raise InputError(
            f"a = {case.opacity.a:g} and b = {case.opacity.b:g} give no polytrope here."
        )
    forms = theory.polytrope(calK=layer.calK, n=layer.n, sigma_sb=case.radiation.sigma_sb, **gas)
    T_top = float(forms["T_top"])
    T = np.geomspace(case.T_bot, T_top, 80)
    z = layer.d * (case.T_bot - T) / (case.T_bot - T_top)
    return {"z": z, "T": T, "rho": float(forms["rho_top"]) * (T / T_top) ** layer.n}
