"""Adding layers to a plot, and setting plots of the same curves side by side."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv

from radtool.plots.style import panels, styled


def with_layers(plot: hv.Overlay, *layers: Any) -> hv.Overlay:
    """`plot * layers`, but Bokeh's legend stays beside the axes, where it hides nothing."""
    return styled(plot * hv.Overlay(layers), {"legend_position": "right"}, {})


def row(plots: Sequence[hv.Overlay]) -> hv.Layout:
    """One row that fits on a screen, with a legend for the last panel alone."""
    size = {"frame_width": 310} if len(plots) > 2 else {}
    return panels(
        [styled(plot, size, {}, show_legend=plot is plots[-1]) for plot in plots], len(plots)
    )
