"""The page of a run or an equilibrium, or of two side by side."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import panel as pn

from radtool.derived.colour.opacity import LONGEST, SHORTEST
from radtool.errors import RadtoolError
from radtool.plots.images import plane
from radtool.plots.inputs import nearest
from radtool.plots.style import PAPER, styled_for
from radtool.variables import VARIABLES
from radtool.viewer.dashboard.widgets import Notice, PromptSlider, menu, served_document, words
from radtool.viewer.views import markup
from radtool.viewer.views.chart_grid import PAGE_WIDTH, PLAY, ChartGrid
from radtool.viewer.views.charts import Chart, ImageChart
from radtool.viewer.views.image_views import paper_layout, paper_views
from radtool.viewer.views.scene import Scene
from radtool.viewer.views.stored_run import StoredRun

_REST_MILLISECONDS = 3  # enough for the picture to leave, and for a further move to come in


class RunPage:
    """Widgets set the scene, and the charts follow it."""

    def __init__(self, runs: Sequence[StoredRun]) -> None:
        self.scene = Scene.of(runs)
        self.times = self.scene.frame_times()
        self.grid = ChartGrid(self.scene)
        self._headings, self._cut, self._details = words(), words(), words()
        self._notice = Notice()
        self._moves = 0
        self._play = pn.widgets.Toggle(label="Play", width=68, margin=(2, 4, 2, 12))
        self._rows = [pn.FlexBox(margin=0) for _ in range(3)]
        self._panes: dict[Chart, pn.pane.Bokeh] = {}
        self.layout = pn.Column(
            self._headings,
            self._controls(),
            self._notice.pane,
            *self._rows[:2],
            self._cut,
            self._rows[2],
            self._details,
            max_width=PAGE_WIDTH,
            sizing_mode="stretch_width",
        )
        self._describe()
        self._arrange()

    @property
    def is_live(self) -> bool:
        return any(run.info["status"] == "running" for run in self.scene.runs)

    def play_a_star(self) -> None:
        """From the middle of its run, where it granulates. One in progress is followed instead."""
        has_surface = all(run.intensity for run in self.scene.runs)
        if has_surface and not self.is_live and len(self.times) > 1:
            self.slider.value = len(self.times) // 2
            self._play.value = True

    def follow(self) -> None:
        """Take in what a run in progress has added. A slider at its end stays at the end."""
        try:
            news = [run.refresh() for run in self.scene.runs]
        except RadtoolError as error:
            self._notice.tell(error)
            return
        if not any(news):
            return
        with self._notice.reporting():
            at_end = self.scene.time == self.times[-1]
            self.times = self.scene.frame_times()
            self.grid.refresh_grown()
            last = len(self.times) - 1
            index = last if at_end else nearest(self.times, self.scene.time)
            if index == self.slider.value:  # the other of two runs may have a nearer snapshot now
                self._move(index)
            self.slider.param.update(end=max(last, 1), disabled=last == 0, value=index)
            self._describe()

    def _controls(self) -> pn.FlexBox:
        scene, last = self.scene, len(self.times) - 1
        controls = [self._bind("name", menu("Field", scene.field_menu(), scene.name, 190))]
        if scene.boxes:
            scale = menu("Colour scale", {"per frame": False, "fixed over time": True}, False, 130)
            controls.append(self._bind("fixed_scale", scale))
            switches = {"minus_mean": "Minus mean", "arrows": "Arrows", "surface": "τ = 1"}
            if not any(run.case.rays for run in scene.boxes):
                del switches["surface"]
            if scene.has_field:
                switches["field_lines"] = "Field lines"
            if scene.has_3d:
                switches |= {"means": "Means", "fluxes": "Fluxes"}
            for key, label in switches.items():
                box = pn.widgets.Checkbox(label=label, value=getattr(scene, key), margin=(8, 6))
                controls.append(self._bind(key, box))
        self.slider = PromptSlider(
            start=0,
            end=max(last, 1),
            value=last,
            tooltips=False,
            disabled=last == 0,
            width=640 if not scene.boxes else 190 if scene.has_3d or scene.has_field else 290,
            margin=(4, 12),
        )
        self.slider.param.watch(lambda event: self._move(event.new), "value")
        if self.grid.series:
            self._play.jscallback({"play": self._play, "slider": self.slider}, value=PLAY)
            options = {VARIABLES[name].long_name: name for name in scene.series_names()}
            series = self._bind("series", menu("Time series", options, scene.series, 190))
            controls += [self._play, self.slider, series]
        if any(run.intensity for run in scene.boxes):
            controls += self._light_controls()
        download = pn.widgets.FileDownload(
            callback=self._png, filename="frame.png", label="PNG", width=64, margin=(2, 4)
        )
        return pn.FlexBox(*controls, download, align_items="flex-end")

    def _light_controls(self) -> list[Any]:
        box = partial(pn.widgets.FloatInput, margin=(2, 4))
        colours: dict[str, Any] = {
            "start": SHORTEST,
            "end": LONGEST,
            "step": 50,
            "placeholder": "all",
        }
        return [
            self._bind("wavelength", box(label="λ [nm]", value=None, width=76, **colours)),
            self._bind("mu", box(label="μ", value=1.0, start=0.05, end=1, step=0.1, width=62)),
        ]

    def _bind(self, key: str, widget: Any) -> Any:
        """Have a widget set one of the scene's choices."""
        widget.param.watch(partial(self._choose, key), "value")
        return widget

    def _choose(self, key: str, event: Any) -> None:
        setattr(self.scene, key, event.new)
        with self._updating():
            if key == "series":
                self.grid.draw_series()
            elif key == "fluxes":
                self.grid.draw_fluxes()
            elif key == "means":
                self.grid.draw_profiles(anew=True)
            elif key == "fixed_scale":
                self.grid.refresh_rest()
            else:
                self.grid.draw_images()
                self.grid.draw_profiles(anew=key == "minus_mean")

    def _move(self, index: int) -> None:
        self.scene.time = float(self.times[min(index, len(self.times) - 1)])
        self._show()

    def _show(self) -> None:
        """The picture is painted first. The rest follows, unless there has been a further move."""
        with self._notice.reporting():
            self.grid.refresh_first()
        self._moves += 1
        if self.grid.images and (document := served_document()):
            # The pause must begin once the picture is packed for sending, after this callback.
            rest = partial(self._catch_up, self._moves)
            pause: Any = partial(document.add_timeout_callback, rest, _REST_MILLISECONDS)
            document.add_next_tick_callback(pause)
        else:
            self._catch_up(self._moves)

    def _catch_up(self, move: int) -> None:
        if move == self._moves:
            with self._updating():
                self.grid.refresh_rest()

    def _cut_at(self, axes: tuple[str, str], tap: Any) -> None:
        """Move the cuts to a click on a picture whose `axes` point up and across."""
        for axis, at in zip(axes, (tap.y, tap.x), strict=True):
            if axis != "time":
                grids = [r.grid[axis].values for r in self.scene.boxes if axis in r.grid.dims]
                points = max(grids, key=lambda points: points[-1])
                setattr(self.scene, axis, float(points[nearest(points, at)]))
        before = self.slider.value
        if axes[0] == "time":
            self.slider.value = nearest(self.times, tap.y)
        if self.slider.value == before:
            self._show()

    def _jump_to(self, tap: Any) -> None:
        self.slider.value = nearest(self.times, tap.x)

    @contextmanager
    def _updating(self) -> Iterator[None]:
        with self._notice.reporting():
            try:
                yield
            finally:
                self._arrange()

    def _arrange(self) -> None:
        """Put the charts on the page. Those that are there already stay untouched."""
        scene = self.scene
        old, self._panes = self._panes, {}
        for row, charts in zip(self._rows, self.grid.rows(), strict=True):
            for chart in charts:
                self._panes[chart] = old.get(chart) or self._pane(chart)
            if (panes := [self._panes[chart] for chart in charts]) != row.objects:
                row.objects = panes
        self.slider.param.update(label=f"t = {scene.time:.6g} ks, frame", tags=[self.slider.value])
        if scene.boxes:
            y = f", y = {scene.y:.4g} Mm" if scene.has_3d else ""
            self._cut.object = markup.fact(
                f"Profiles at x = {scene.x:.4g} Mm{y}. Click a "
                "picture to choose another place, or the time series to choose a time."
            )

    def _pane(self, chart: Chart) -> pn.pane.Bokeh:
        if isinstance(chart, ImageChart):
            chart.figure.on_event("tap", partial(self._cut_at, plane(chart.view.data())))
        elif chart is self.grid.series:
            chart.figure.on_event("tap", self._jump_to)
        return pn.pane.Bokeh(chart.figure, margin=(0, 4))

    def _describe(self) -> None:
        self._headings.object = markup.headings(self.scene)
        self._details.object = markup.details(self.scene)

    def _png(self) -> io.BytesIO:
        from radtool.plots.paper import write_figure  # the page itself needs no Matplotlib

        file = io.BytesIO()
        with styled_for(PAPER):
            write_figure(paper_layout(paper_views(self.scene)), [file], dpi=200)
        file.seek(0)
        return file
