"""The charts of a scene: their sizes, their linked axes, and how they follow a change."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import BoxZoomTool, DataRange1d, Range1d, WheelZoomTool
from bokeh.models.annotations.legends import ColorBar

from radtool.plots.cells import extent
from radtool.plots.labels import label, plain
from radtool.plots.scales import Scale
from radtool.plots.style import INK, axes, line
from radtool.views.chart import Chart
from radtool.views.scene import Scene
from radtool.views.source import Source

PAGE_WIDTH = 1330

# The browser steps on once the last frame has come, so a slow link never builds up a queue.
PLAY = """
clearInterval(play._timer);
play.label = play.active ? "Pause" : "Play";
if (play.active)
    play._timer = setInterval(() => {
        if (slider.tags[0] != slider.value || Date.now() < play._due) return;
        play._due = Date.now() + 100;
        slider.value = slider.value < slider.end ? slider.value + 1 : 0;
    }, 10);
"""

# Sizes of the plotting areas in pixels, for a laptop screen 1366 wide.
_ONE_FIELD, _TWO_FIELDS = (770, 330), (480, 300)
_ROOM_FOR_A_NAME = 200  # a shorter colour bar bears the symbol instead
_SMALL = (240, 165)
_PROFILE_1D = (240, 250)


class Board:
    """All the charts of a run page."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.fields: list[Chart] = []
        self.profiles: dict[str, Chart] = {}
        self.series: Chart | None = None
        self._scale = Scale(0, 1)
        self._height = DataRange1d(range_padding=0)
        self._box = _box(scene.planes) if scene.planes else None
        self.draw_fields()
        self.draw_profiles()
        self.draw_series()
        self.fluxes = [
            self._over_height(
                partial(scene.flux_plot, run), partial(scene.flux_layers, run), _SMALL, f"flux{i}"
            )
            for i, run in enumerate(scene.sources)
            if run.evolves
        ]

    def charts(self) -> list[Chart]:
        return [chart for row in self.rows() for chart in row]

    def rows(self) -> list[list[Chart]]:
        """The charts as they stand on the page; a long row wraps."""
        series, profiles = [self.series] if self.series else [], list(self.profiles.values())
        if not self.fields:
            return [profiles, series + self.fluxes]
        if len(self.scene.sources) == 1:
            return [self.fields + series, profiles[:3] + self.fluxes + profiles[3:]]
        return [self.fields, profiles + self.fluxes + series]

    def draw_fields(self) -> None:
        """Make new field charts, with the zoom of the old."""
        if self._box is None:
            return
        self._scale = self.scene.scale()
        across, up = self._box
        aspect = (across.reset_end - across.reset_start) / (up.reset_end - up.reset_start)
        most_width, most_height = _ONE_FIELD if len(self.scene.sources) == 1 else _TWO_FIELDS
        width = min(most_width, most_height * aspect)
        size = round(width), round(width / aspect)
        self.fields = []
        for i, source in enumerate(self.scene.planes):
            chart = Chart(
                partial(self._field_plot, source),
                partial(self.scene.field_layers, source),
                size,
                f"field{i}",
            )
            chart.figure.update(
                x_range=across,
                y_range=up,
                min_border_right=118,
                min_border_top=34,
                toolbar_location="right",
            )
            chart.figure.select(BoxZoomTool).update(match_aspect=True)
            chart.figure.select(WheelZoomTool).update(zoom_on_axis=False)
            if size[1] < _ROOM_FOR_A_NAME:
                shown = source.frame(self.scene.time).field(self.scene.name, self.scene.minus_mean)
                brief = shown if self.scene.minus_mean else shown.assign_attrs(long_name=shown.name)
                chart.figure.select(ColorBar).update(title=label(brief))
            self.fields.append(chart)

    def draw_profiles(self, anew: bool = False) -> None:
        """Make the profile charts that are missing, and drop those no longer wanted."""
        scene, kept = self.scene, {} if anew else self.profiles
        self.profiles = {
            name: kept.get(name)
            or self._over_height(
                partial(scene.profile_plot, name, scene.wants_log(name)),
                partial(scene.profile_layers, name),
                _SMALL if scene.planes else _PROFILE_1D,
                name,
            )
            for name in scene.profile_names()
        }
        if scene.planes and not scene.minus_mean and "s" not in kept:
            self.profiles["s"].keep_within(scene.entropy_window)

    def draw_series(self) -> None:
        if not any(source.evolves for source in self.scene.sources):
            return
        beside_field = self.fields and len(self.scene.sources) == 1
        size = (280, max(self.fields[0].figure.frame_height, 150)) if beside_field else (570, 165)
        self.series = Chart(self.scene.series_plot, self.scene.series_layers, size, "series")
        self.series.figure.x_range = DataRange1d(range_padding=0.02)
        _tidy(self.series.figure)

    def refresh_fields(self) -> None:
        """Follow a change of time in the fields and their colour bars."""
        if not self.fields:
            return
        scale = self.scene.scale()
        if scale.log != self._scale.log:
            self.draw_fields()  # a colour bar cannot change its kind
            return
        for chart, source in zip(self.fields, self.scene.planes, strict=True):
            chart.refresh()
            chart.mapper.update(low=scale.low, high=scale.high)
            if scale.palette is not self._scale.palette:
                chart.mapper.palette = scale.palette
            chart.figure.title.text = plain(self.scene.title(source))
        self._scale = scale

    def refresh_lines(self) -> None:
        """Follow a change of time, or of the place of the cut, in all else."""
        for chart in [*self.profiles.values(), *self.fluxes]:
            chart.refresh()
        for chart in self.fields:
            chart.move_marker(self.scene.x)
        if self.series:
            self.series.move_marker(self.scene.time)

    def _field_plot(self, source: Source) -> hv.Overlay:
        plot = self.scene.field_plot(source)
        cut = line(hv.VLine(self.scene.x), INK, "dotted", 1.5)
        return axes([*plot, cut], self.scene.title(source), bokeh={"show_grid": False})

    def _over_height(self, define: Any, layers: Any, size: tuple[int, int], name: str) -> Chart:
        chart = Chart(define, layers, size, name)
        chart.figure.x_range = self._height
        _tidy(chart.figure)
        return chart


def _box(sources: list[Source]) -> tuple[Any, Any]:
    """Axis ranges that hold the domains of all the runs."""
    edges = np.array([extent(source.grid[["z", "x"]]) for source in sources])
    (left, bottom), (right, top) = edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)
    return (
        Range1d(left, right, reset_start=left, reset_end=right),
        Range1d(bottom, top, reset_start=bottom, reset_end=top),
    )


def _tidy(figure: Any) -> None:
    """A legend in a row above the plot, and margins that keep still as tick labels change."""
    figure.update(min_border_left=74, min_border_top=34, min_border_right=8, toolbar_inner=True)
    for axis in figure.axis:
        axis.update(axis_label_text_font_size="9pt", axis_label_standoff=3)
        axis.ticker.desired_num_ticks = 4
    for legend in list(figure.legend):
        figure.right = [model for model in figure.right if model is not legend]
        legend.update(
            orientation="horizontal",
            ncols=3,
            location="bottom_left",
            margin=0,
            padding=2,
            spacing=0,
            glyph_height=12,
            label_height=14,
            label_width=46,
            glyph_width=16,
            label_standoff=2,
            label_text_font_size="8pt",
            click_policy="hide",
        )
        figure.add_layout(legend, "above")
