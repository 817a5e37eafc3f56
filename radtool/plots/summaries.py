"""A sweep's results against one or two of its parameters."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from radtool.errors import InputError
from radtool.plots import labels
from radtool.plots.lines import curves
from radtool.plots.scales import spans_decades
from radtool.plots.style import COLOURS, ORDERED, axes, points, styled

_MOST_TICKS = 9


def sweep_result(
    summary: xr.Dataset, name: str, x: str | None = None, y: str | None = None, *, title: str = ""
) -> hv.Overlay:
    """Draw the result `name` of a sweep's summary, with a cross for each failed member.

    Against `x` alone (default: the first parameter) there is one curve for each value of the other
    parameters. Against `x` and `y` it is a map; fix any further parameters with `summary.sel`.
    """
    if name not in summary.data_vars:
        raise InputError(
            f"The sweep has no result {name!r}. It has: {', '.join(results(summary))}."
        )
    known = [str(key) for key in summary.coords if summary[key].ndim == 1]
    x = x or next(map(str, summary[name].dims), None)
    if x is None or x not in known or (y is not None and y not in known):
        raise InputError(f"x = {x!r}, y = {y!r}: the sweep's parameters are {', '.join(known)}.")
    if y is None:
        return _against_one(summary, name, x, title)
    dims = (*summary[y].dims, *summary[x].dims)
    if sorted(map(str, dims)) != sorted(map(str, summary[name].dims)):
        raise InputError(
            f"A map against {x} and {y} needs a result over just these two, but {name} lies over "
            f"{summary[name].dims}. Fix the others with summary.sel(...)."
        )
    return _against_two(summary.transpose(*dims), name, x, y, title)


def results(summary: xr.Dataset) -> list[str]:
    """The names of a summary's results."""
    return [str(name) for name, array in summary.data_vars.items() if array.dtype.kind == "f"]


def _failures(summary: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Which members failed, and the reasons of those."""
    if "status" not in summary:
        return np.zeros(0, bool), np.zeros(0, str)
    failed = summary.status.values == "failed"
    return failed, summary.get("reason", summary.status).values[failed].astype(object)


def _crosses(xs: Any, ys: Any, reasons: np.ndarray, across: Any, up: Any) -> hv.Scatter:
    crosses = hv.Scatter((xs, ys, reasons), across, [up, "reason"], label="failed")
    # Bokeh escapes the value of a column, so a reason is never read as HTML.
    return styled(
        points(crosses, COLOURS[1], "x", 11),
        {"hover_tooltips": [("failed", "@reason")], "line_width": 2.5},
        {},
    )


def _against_one(summary: xr.Dataset, name: str, x: str, title: str) -> hv.Overlay:
    numeric = summary[x].dtype.kind in "fiu"
    if numeric:
        summary = summary.sortby(x)
    values = summary[name].values
    logx, logy = numeric and spans_decades(summary[x].values, 1.5), spans_decades(values)
    kind: Any = "both" if numeric else "points"
    layers = list(curves(summary[name], x, kind=kind, logx=logx, logy=logy))
    failed, reasons = _failures(summary)
    if failed.any():
        # A failed member has no value: its cross stands just below the lowest that exists.
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
        floor = low / (high / low) ** 0.08 if logy else low - 0.08 * (high - low)
        xs = summary[x].broadcast_like(summary.status).values[failed]
        xs = xs if numeric else [labels.number(value) for value in xs]
        layers.append(_crosses(xs, np.full(len(xs), floor), reasons, *layers[0].dimensions()))
    return axes(layers, title, logx=logx, logy=logy, padding=0.06)


def _against_two(summary: xr.Dataset, name: str, x: str, y: str, title: str) -> hv.Overlay:
    """One cell a member, at whole-number positions, so that any spacing and names work alike."""
    data = summary[name]
    rows, columns = np.indices(data.shape)
    across, up = labels.dimension(summary[x], "column"), labels.dimension(summary[y], "row")
    value = labels.dimension(data, "value")
    xs, ys = (np.array([labels.number(v) for v in summary[key].values]) for key in (x, y))
    height, width = data.shape
    image = hv.Image(
        data.values[::-1],
        [across, up],
        value,
        bounds=(-0.5, -0.5, width - 0.5, height - 0.5),
    )
    layers = [
        styled(
            image,
            {
                "hover_tooltips": [(labels.label(data), "@image{%.5g}")],
                "hover_formatters": {"@image": "printf"},
            },
            {"interpolation": "nearest"},
            cmap=ORDERED,
            logz=spans_decades(data.values),
            colorbar=True,
            clabel=labels.label(data),
        )
    ]
    failed, reasons = _failures(summary)
    if failed.any():
        layers.append(_crosses(columns[failed], rows[failed], reasons, across, up))
    return axes(
        layers,
        title,
        xticks=_ticks(xs),
        yticks=_ticks(ys),
        xlim=(-0.5, width - 0.5),
        ylim=(-0.5, height - 0.5),
        bokeh={"show_grid": False},
    )


def _ticks(names: np.ndarray) -> list[tuple[int, str]]:
    step = -(-len(names) // _MOST_TICKS)
    return [(i, str(names[i])) for i in range(0, len(names), step)]
