"""The pieces that all pages share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document

from radtool.errors import RadtoolError
from radtool.views import text

_FLUSH_MILLISECONDS = 400


class PromptSlider(pn.widgets.IntSlider):
    """A slider without Panel's wait of 50 ms. Moves that come during a frame are still merged."""

    _debounce = 1


def words(html: str = "", **options: Any) -> pn.pane.HTML:
    """A pane for what the module `text` returns."""
    options = {"margin": (4, 10), "sizing_mode": "stretch_width"} | options
    return pn.pane.HTML(html, stylesheets=[text.STYLE], disable_math=True, **options)


def menu(label: str, options: dict[str, Any], value: Any, width: int = 200) -> pn.widgets.Select:
    return pn.widgets.Select(label=label, options=options, value=value, width=width, margin=(2, 8))


@contextmanager
def reporting(pane: pn.pane.HTML) -> Iterator[None]:
    """Send all changes to the browser together, and a failure as a notice on the page."""
    with pn.io.hold():
        try:
            yield
        except RadtoolError as error:
            pane.object = text.notice(error)
        else:
            pane.object = ""
    if document := served_document():
        document.add_timeout_callback(partial(_touch, pane), _FLUSH_MILLISECONDS)


def _touch(pane: pn.pane.HTML) -> None:
    """Panel leaves a message in its queue if it comes just as the last one has gone. The next
    message takes it along, so here is one that changes nothing."""
    with pn.io.hold():
        pane.tags = [] if pane.tags else ["touched"]


def served_document() -> Document | None:
    """The document of the browser session at hand; None in a notebook or a script."""
    document = pn.state.curdoc
    return document if document and document.session_context else None


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")
