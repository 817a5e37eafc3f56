"""The figures of a report as files, and its HTML page.

Jinja escapes all text, so nothing from a store can become markup.
"""

import gc
import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

import holoviews as hv
import jinja2
from bokeh.embed import components
from bokeh.resources import Resources

import radtool
from radtool.plots.labels import rounded
from radtool.reports.columns import Column
from radtool.reports.content import Figure, Report, Table

_DRAWING = threading.Lock()  # Matplotlib's settings are global, and a worker may have threads
_NOTABLE_PERCENT = 5.0


def report_page(report: Report, folder: Path, template: str, quick: bool, **values: Any) -> str:
    """Writes each figure into the folder as PNG and PDF, and returns the page that shows them.

    Bokeh's scripts and its holders of the panels are the only HTML that is taken as it is.
    """
    from radtool.plots import paper  # an index page needs no Matplotlib

    panels = {}
    with _DRAWING, _without_garbage_collection():
        for figure in report.figures:
            plot = figure.draw()
            dpi, mark = (120, "quick settings") if quick else (200, "")
            paper.write_figure(plot, [folder / name for name in figure.files], dpi, mark)
            # One by one, so that the page can wrap them to the width of the window.
            parts = list(plot) if isinstance(plot, hv.Layout) else [plot]
            panels[figure.name] = [hv.render(part, backend="bokeh") for part in parts]
        script, places = components([panel for parts in panels.values() for panel in parts])
    remaining = iter(places)
    library = "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw)
    return render(
        template,
        report=report,
        quick=quick,
        panels={name: [next(remaining) for _ in parts] for name, parts in panels.items()},
        scripts=f"<script>{library}</script>\n{script}",
        **values,
    )


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Plots are many small objects, and searching them for cycles would add a tenth to the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _cell(column: Column, row: int) -> tuple[str, str]:
    """The text of a cell and its CSS classes."""
    value = column.values[row]
    style = "first" if column.role in ("", "radtool") else "other"
    if not column.is_percent or math.isnan(value):
        return rounded(value), style
    decimals = 0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2 if abs(value) >= 0.1 else 3
    text = f"{value:+.{decimals}f}".replace("-", "−") if abs(value) >= 5e-4 else "0.000"
    return text, f"{style} notable" if abs(value) >= _NOTABLE_PERCENT else style


def _layout(table: Table) -> dict[str, Any]:
    groups = [(name, list(part)) for name, part in groupby(table.columns, lambda c: c.heading)]
    rows = range(len(table.columns[0].values))
    return {
        "groups": [(*name.partition(" [")[::2], len(part)) for name, part in groups],
        "roles": [c.role for c in table.columns],
        "rows": [[_cell(column, row) for column in table.columns] for row in rows],
    }


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda item: isinstance(item, Table)
    environment.tests["figure"] = lambda item: isinstance(item, Figure)
    environment.filters["layout"] = _layout
    return environment.get_template(template).render(version=radtool.__version__, **values)
