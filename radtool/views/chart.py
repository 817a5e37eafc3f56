"""A HoloViews plot that is rendered once, and from then on only fed new numbers."""

from collections.abc import Callable

import holoviews as hv
import numpy as np
from bokeh.core.properties import without_property_validation
from bokeh.models import DataRange1d

from radtool.plots.style import styled, styled_for
from radtool.views.scene import Layer


class Chart:
    """Rendering a plot takes a hundred times as long as replacing its data, which is all that a
    frame needs. `layers` returns the numbers of the first layers of the plot that `define` returns.
    """

    def __init__(
        self,
        define: Callable[[], hv.Overlay],
        layers: Callable[[], list[Layer]],
        size: tuple[int, int],
        name: str,
    ) -> None:
        self._layers = layers
        self._window: Callable[[], tuple[float, float]] | None = None
        with styled_for("bokeh"):
            plot = styled(define(), {"frame_width": size[0], "frame_height": size[1]}, {})
        rendered = hv.renderer("bokeh").get_plot(plot)
        self.figure = rendered.state
        self.figure.name = name
        handles = [layer.handles for layer in rendered.subplots.values()]
        self._glyphs = [handle["glyph"] for handle in handles]
        self.models = [
            handle["glyph" if isinstance(layer, hv.VLine | hv.HLine) else "source"]
            for layer, handle in zip(plot, handles, strict=True)
        ]
        self.mapper = handles[0].get("color_mapper")
        rendered.cleanup()
        if self.mapper is None:
            self.figure.y_range = DataRange1d(range_padding=0.1)
        self.refresh()

    def keep_within(self, window: Callable[[], tuple[float, float]]) -> None:
        """Fit the y axis to a window. An invisible line carries it, so that a zoom lasts."""
        guide = self.figure.line(x=self.models[0].data["z"][:2], y=list(window()), line_alpha=0)
        self.figure.y_range.renderers = [guide]
        self.models.append(guide.data_source)
        self._window = window

    @without_property_validation
    def refresh(self) -> None:
        if self._window:
            self.models[-1].data = {"x": self.models[0].data["z"][:2], "y": list(self._window())}
        for layer, model, glyph in zip(self._layers(), self.models, self._glyphs, strict=False):
            if isinstance(layer, np.ndarray):
                model.data = {**model.data, "image": [layer.astype(np.float32)]}
            else:
                model.data = {glyph.x: layer[0], glyph.y: layer[1]}

    def move_markers(self, *locations: float) -> None:
        """Move the last layers, which are straight lines."""
        for marker, location in zip(self.models[::-1], locations[::-1], strict=False):
            marker.location = location
