"""What the page and the exports say of a sweep or a stability analysis."""

import json
from typing import Any

import numpy as np
import xarray as xr

from radtool import plots
from radtool.case import load_case
from radtool.errors import InputError
from radtool.plots import labels
from radtool.plots.summaries import results
from radtool.store.describing import info
from radtool.store.layout import StorePath, local_path
from radtool.store.reading import open_group
from radtool.views import text

MOST_CURVES = 12
_MOST_FAILURES = 200
_FAVOURITES = ("T_eff", "Ra_critical", "growth_rate_max", "u_rms")


def overview(store: StorePath, result: str | None) -> tuple[Any, str, str]:
    """The one plot that sums up a store, with its heading and its tables."""
    name, about = local_path(store).name, info(store)
    if about["kind"] == "stability":
        if result not in (None, "growth_rate"):
            raise InputError(f"field = {result!r}: a stability analysis shows its growth_rate.")
        return stability_overview(open_group(store, None).load(), name)
    summary = read_summary(store)
    x, *others = map(str, summary.status.dims)
    y, fixed = None, {}
    if summary.status.size > MOST_CURVES * summary.sizes[x]:
        y, fixed = others[0], dict.fromkeys(others[1:], 0)
    title = describe_member(summary, fixed)
    plot = plots.sweep_result(
        summary.isel(fixed), result or default_result(summary), x, y, title=title
    )
    return plot, sweep_heading(name, about), failures(summary)


def stability_overview(data: xr.Dataset, name: str) -> tuple[Any, str, str]:
    case = load_case(json.loads(data.attrs["case"]))
    names = [name for name in ("growth_rate", "Ra_marginal") if name in data]
    plot = plots.panels(plots.curves(data[name].sortby("k"), "k", kind="both") for name in names)
    numbers = text.results("results", [array for array in data.values() if array.ndim == 0])
    tables = text.side_by_side(numbers, text.parameters([case]))
    return plot, text.heading(name, data.attrs, text.case_facts(case)), tables


def read_summary(store: StorePath) -> xr.Dataset:
    """A sweep's summary. One in which no member is done gets a blank result to plot."""
    summary = open_group(store, "summary").load()
    if not results(summary):
        summary["result"] = (summary.status.dims, np.full(summary.status.shape, np.nan))
    return summary


def default_result(summary: xr.Dataset) -> str:
    names = results(summary)
    present = [name for name in names if np.isfinite(summary[name].values).any()]
    return next(name for name in (*_FAVOURITES, *present, *names) if name in (present or names))


def describe_member(summary: xr.Dataset, member: dict[str, int]) -> str:
    """A member's parameter values, along the dimensions that `member` holds."""
    return ", ".join(labels.place(summary, dim, index) for dim, index in member.items())


def failures(summary: xr.Dataset) -> str:
    """The members that failed, with their reasons."""
    failed = np.argwhere(summary.status.values == "failed")
    names = [str(dim) for dim in summary.status.dims]
    rows = [
        (
            describe_member(summary, dict(zip(names, at, strict=True))),
            str(summary.reason.values[*at]),
        )
        for at in failed[:_MOST_FAILURES]
    ]
    shown = f", the first {len(rows)}" if len(rows) < len(failed) else ""
    return text.reasons(f"Failed members ({len(failed)}{shown})", rows)


def sweep_heading(name: str, about: dict[str, Any]) -> str:
    counts = [f"{about[state]} {state}" for state in ("done", "failed", "pending") if about[state]]
    return text.heading(name, about, [f"sweep of {about['task']}", *counts])
