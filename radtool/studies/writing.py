"""Putting a study on disk: CSV tables, PNG and PDF figures, and the report."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

from radtool.plots import saving
from radtool.store.files import explained_write_errors
from radtool.studies import definition, folders, pages
from radtool.studies.stores import Stores

_DRAWING = threading.Lock()  # Matplotlib's settings are global, and a worker may have threads


def write_study(stores: Stores) -> None:
    folder = stores.folder
    with _DRAWING, _without_garbage_collection(), explained_write_errors(folder):
        report = definition(folder.name).report(stores)
        files, panels = [folders.REPORT], {}
        for table in report.tables:
            files.append(f"{table.name}.csv")
            frame = table.frame().assign(settings="quick" if stores.quick else "full")
            frame.to_csv(folder / files[-1], index=False, float_format="%.7g")
        for figure in report.figures:
            plot = figure.draw()
            files += [f"{figure.name}.png", f"{figure.name}.pdf"]
            dpi, mark = (120, "quick settings") if stores.quick else (200, "")
            saving.write_figure(plot, [folder / name for name in files[-2:]], dpi, mark)
            # One by one, so that the page can wrap them to the width of the window.
            parts = list(plot) if isinstance(plot, hv.Layout) else [plot]
            panels[figure.name] = [hv.render(part, backend="bokeh") for part in parts]
        folders.replace_text(
            folder / folders.REPORT, pages.report_page(report, stores, *_embed(panels))
        )
        folders.write_record(
            folder,
            quick=stores.quick,
            findings=list(report.findings),
            cover=report.cover,
            files=files,
            fingerprint=folders.fingerprint(stores.paths),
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


def _embed(panels: dict[str, list[Any]]) -> tuple[dict[str, list[str]], str]:
    """The HTML that holds each figure's panels, and the scripts that fill it, Bokeh included."""
    script, places = components([panel for parts in panels.values() for panel in parts])
    remaining = iter(places)
    library = "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw)
    holders = {name: [next(remaining) for _ in parts] for name, parts in panels.items()}
    return holders, f"<script>{library}</script>\n{script}"
