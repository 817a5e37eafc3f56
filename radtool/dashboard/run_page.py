"""The page of a run or an equilibrium, or of two side by side."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import panel as pn

from radtool.dashboard.widgets import PromptSlider, menu, reporting, served_document, words
from radtool.errors import RadtoolError
from radtool.plots.saving import write_figure
from radtool.plots.style import PAPER, styled_for
from radtool.variables import VARIABLES
from radtool.views import text
from radtool.views.board import PAGE_WIDTH, PLAY, Board
from radtool.views.chart import Chart
from radtool.views.scene import SERIES, Scene, common_fields
from radtool.views.source import Source, shared_times

_REST_MILLISECONDS = 100


class RunPage:
    """Widgets set the scene, and the board follows it."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self.scene = Scene.of(sources)
        self.times = shared_times(sources)
        self.board = Board(self.scene)
        self._headings, self._notice, self._cut = words(), words(margin=(0, 10)), words()
        self._details = words()
        self._rows = [pn.FlexBox(margin=(4, 0)), pn.FlexBox(margin=(4, 0))]
        self._panes: dict[Chart, pn.pane.Bokeh] = {}
        self.layout = pn.Column(
            self._headings,
            self._controls(),
            self._notice,
            self._rows[0],
            self._cut,
            self._rows[1],
            self._details,
            max_width=PAGE_WIDTH,
            sizing_mode="stretch_width",
        )
        self._describe()
        self._arrange()

    @property
    def is_live(self) -> bool:
        return any(source.info["status"] == "running" for source in self.scene.sources)

    def follow(self) -> None:
        """Take in what a run in progress has added. A slider at its end stays at the end."""
        try:
            news = [source.refresh() for source in self.scene.sources]
        except RadtoolError as error:
            self._notice.object = text.notice(error)
            return
        if not any(news):
            return
        with reporting(self._notice):
            at_end = self.scene.time == self.times[-1]
            self.times = shared_times(self.scene.sources)
            self.scene.forget_scales()
            if self.board.series:
                self.board.series.refresh()
            last = len(self.times) - 1
            index = last if at_end else int(np.abs(self.times - self.scene.time).argmin())
            if index == self.slider.value:  # the other of two runs may have a nearer snapshot now
                self._move(index)
            self.slider.param.update(end=max(last, 1), disabled=last == 0, value=index)
            self._describe()

    def _controls(self) -> pn.FlexBox:
        scene, last = self.scene, len(self.times) - 1
        names = {label: name for name, label in common_fields(scene.sources).items()}
        self.field = menu("Field", names, scene.name, 190)
        self.field.param.watch(partial(self._choose, "name"), "value")
        controls: list[Any] = [self.field]
        if scene.planes:
            scale = menu("Colour scale", {"per frame": False, "fixed over time": True}, False, 130)
            scale.param.watch(partial(self._choose, "fixed_scale"), "value")
            boxes = {"minus_mean": "Minus mean", "arrows": "Arrows", "surface": "τ = 1"}
            if not any(source.case.rays for source in scene.planes):
                del boxes["surface"]
            controls.append(scale)
            for key, label in boxes.items():
                box = pn.widgets.Checkbox(label=label, value=getattr(scene, key), margin=(8, 6))
                box.param.watch(partial(self._choose, key), "value")
                controls.append(box)
        self.slider = PromptSlider(
            start=0,
            end=max(last, 1),
            value=last,
            tooltips=False,
            disabled=last == 0,
            width=290 if scene.planes else 640,
            margin=(4, 12),
        )
        self.slider.param.watch(lambda event: self._move(event.new), "value")
        if self.board.series:
            play = pn.widgets.Toggle(label="Play", width=68, margin=(2, 4, 2, 12))
            play.jscallback({"play": play, "slider": self.slider}, value=PLAY)
            options = {VARIABLES[name].long_name: name for name in SERIES}
            series = menu("Time series", options, scene.series, 175)
            series.param.watch(partial(self._choose, "series"), "value")
            controls += [play, self.slider, series]
        download = pn.widgets.FileDownload(
            callback=self._png, filename="frame.png", label="PNG", width=64, margin=(2, 4)
        )
        return pn.FlexBox(*controls, download, align_items="flex-end")

    def _choose(self, key: str, event: Any) -> None:
        setattr(self.scene, key, event.new)
        with self._updating():
            if key == "series":
                self.board.draw_series()
            elif key == "fixed_scale":
                self.board.refresh_fields()
            else:
                self.board.draw_fields()
                self.board.draw_profiles(anew=key == "minus_mean")

    def _move(self, index: int) -> None:
        self.scene.time = float(self.times[min(index, len(self.times) - 1)])
        with reporting(self._notice):
            self.board.refresh_fields()
        if self.board.fields and (document := served_document()):
            # The field is painted first. The line plots follow, unless the slider has moved on.
            catch_up = partial(self._catch_up, self.scene.time)
            document.add_timeout_callback(catch_up, _REST_MILLISECONDS)
        else:
            self._catch_up(self.scene.time)

    def _catch_up(self, time: float) -> None:
        if time == self.scene.time:
            with self._updating():
                self.board.refresh_lines()

    def _cut_at(self, tap: Any) -> None:
        x = max((source.grid["x"].values for source in self.scene.planes), key=lambda x: x[-1])
        self.scene.x = float(x[np.abs(x - tap.x).argmin()])
        with self._updating():
            self.board.refresh_lines()

    def _jump_to(self, tap: Any) -> None:
        self.slider.value = int(np.abs(self.times - tap.x).argmin())

    @contextmanager
    def _updating(self) -> Iterator[None]:
        with reporting(self._notice):
            try:
                yield
            finally:
                self._arrange()

    def _arrange(self) -> None:
        """Put the board's charts on the page. Those that are there already stay untouched."""
        scene = self.scene
        old, self._panes = self._panes, {}
        for row, charts in zip(self._rows, self.board.rows(), strict=True):
            for chart in charts:
                self._panes[chart] = old.get(chart) or self._pane(chart)
            if (panes := [self._panes[chart] for chart in charts]) != row.objects:
                row.objects = panes
        self.slider.param.update(
            label=f"t = {scene.time:.6g} ks, snapshot", tags=[self.slider.value]
        )
        if scene.planes:
            self._cut.object = text.fact(
                f"Profiles at x = {scene.x:.4g} Mm. Click the field to choose another x, "
                "or the time series to choose a time."
            )

    def _pane(self, chart: Chart) -> pn.pane.Bokeh:
        if chart in self.board.fields:
            chart.figure.on_event("tap", self._cut_at)
        elif chart is self.board.series:
            chart.figure.on_event("tap", self._jump_to)
        return pn.pane.Bokeh(chart.figure, margin=(0, 4))

    def _describe(self) -> None:
        self._headings.object = text.headings(self.scene)
        self._details.object = text.details(self.scene)

    def _png(self) -> io.BytesIO:
        file = io.BytesIO()
        with styled_for(PAPER):
            write_figure(self.scene.picture(), [file], dpi=200)
        file.seek(0)
        return file
