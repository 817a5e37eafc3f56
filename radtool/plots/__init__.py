"""Plots of radtool's results: xarray in, HoloViews out, for Bokeh and Matplotlib alike."""

from radtool.plots.fields import field
from radtool.plots.lines import curves, flux_balance, profiles, time_series
from radtool.plots.saving import save
from radtool.plots.style import panels
from radtool.plots.summaries import sweep_result

__all__ = [
    "curves",
    "field",
    "flux_balance",
    "panels",
    "profiles",
    "save",
    "sweep_result",
    "time_series",
]
