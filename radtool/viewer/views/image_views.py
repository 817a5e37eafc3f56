"""The images of a scene: cuts through its field, and a star's intensity and magnetogram."""

from collections.abc import Sequence
from dataclasses import dataclass

import holoviews as hv
import numpy as np
import xarray as xr

from radtool import plots
from radtool.plots.images import (
    FIELD_ALONG,
    VELOCITY_ALONG,
    arrows,
    field_lines,
    field_on_scale,
    pixels,
    plane,
    surface_path,
)
from radtool.plots.scales import Scale, colour_scale
from radtool.plots.style import COLOURS, INK, line, styled
from radtool.viewer.views.line_views import profile_views
from radtool.viewer.views.scene import Layer, Scene, View
from radtool.viewer.views.snapshot import Snapshot
from radtool.viewer.views.stored_run import StoredRun, SurfaceRecord

# The kinds of image. A plane cut is named by the axis along which it is moved.
SURFACE, MAGNETOGRAM, TAU, VERTICAL = "surface", "magnetogram", "tau", ("y", "x")
MAPS = {SURFACE: "the surface from above", MAGNETOGRAM: "magnetogram at τ = 1"}


@dataclass(frozen=True, eq=False)
class ImageView(View):
    """One image of one run. The field of a 2D run is its cut at y."""

    run: StoredRun
    kind: str

    def data(self, snapshot: Snapshot | None = None) -> xr.DataArray:
        scene = self.scene
        if self._record:
            return self._record.image(scene.time)
        snapshot = snapshot or self._snapshot
        if self.kind == TAU:
            return snapshot.on_surface(scene.name, scene.minus_mean)
        return snapshot.cut(scene.name, scene.minus_mean, **self._place)

    def state(self) -> tuple[object, ...]:
        """While this stays the same, so does the image."""
        scene = self.scene
        if self._record:
            record = self._record.index(scene.time) if self.run.is_3d else None
            return record, self._record.times.size, scene.fixed_scale
        return self.run.index(scene.time), *self._place.values(), scene.fixed_scale

    def scale(self) -> Scale:
        """Two runs share their scales, and so do the vertical cuts."""
        scene, kinds = self.scene, VERTICAL if self.kind in VERTICAL else (self.kind,)
        alike = [view for view in image_views(scene) if view.kind in kinds]
        if not scene.fixed_scale:
            return colour_scale([view.data() for view in alike])
        key = kinds, scene.name, scene.minus_mean, self._place.get("z"), scene.light
        if key not in scene.fixed_scales:
            scene.fixed_scales[key] = colour_scale([d for view in alike for d in view._samples()])
        return scene.fixed_scales[key]

    def title(self) -> str:
        """The place and the time, and what the arrows and the line mean."""
        scene, run = self.scene, self.run
        parts = [scene.caption(run)]
        if self.kind in MAPS:
            moment = f"t = {self.data()['time'].item():.6g} ks" if run.is_3d else ""
            parts = [scene.tag(run), self._subject, moment]
        elif self.kind == TAU:
            parts.insert(0, "τ = 1")
        elif run.is_3d:
            parts.insert(0, f"{self.kind} = {self.data()[self.kind].item():.3g} Mm")
        if (flow := self._flow()) is not None:
            speed = np.hypot(*(part.values for part in flow.values())).max()
            parts.append(f"flow up to {speed:.2g} km/s")
        if self._magnetic():
            parts.append("field lines")
        if self._has_line and not (run.is_3d and scene.arrows):
            parts.append("dashed: τ = 1")
        return "  ·  ".join(filter(None, parts))

    def plot(self, on_paper: bool = False) -> hv.Overlay:
        data, title = self.data(), self.title()
        markers = []
        for axis, at in self.markers(on_paper).items():
            marker = (hv.HLine if axis == plane(data)[0] else hv.VLine)(at)
            style = (COLOURS[5], "solid", 2) if axis == "time" else (INK, "dotted", 1.5)
            markers.append(line(marker, *style))
        lines = self._flow(), self._line(), markers, self._magnetic()
        plot = field_on_scale(data, self.scale(), title, *lines)
        if window := self.time_window():
            plot = styled(plot, {}, {}, ylim=window)
        return styled(plot, {}, {"fig_size": 140}) if self.run.is_3d else plot

    def layers(self) -> list[Layer]:
        layers: list[Layer] = [pixels(self.data())]
        if (flow := self._flow()) is not None:
            layers.append(arrows(flow))
        if (magnetic := self._magnetic()) is not None:
            layers.append(field_lines(magnetic))
        if (surface := self._line()) is not None:
            layers += 2 * [surface_path(surface)]  # the line and its halo
        return layers

    def markers(self, on_paper: bool = False) -> dict[str, float]:
        """The time in a space-time diagram, and on a page the place of the other cuts."""
        if self.kind in MAPS:  # nothing should lie across the granules
            return {} if self.run.is_3d else {"time": self.scene.time}
        marked = () if on_paper else plane(self.data()) if self.run.is_3d else ("x",)
        return {axis: getattr(self.scene, axis) for axis in marked}

    def time_window(self, span: float | None = None) -> tuple[float, float] | None:
        if self._record and not self.run.is_3d:
            return self._record.time_window(self.scene.time, span)
        return None

    @property
    def _record(self) -> SurfaceRecord | None:
        if self.kind == SURFACE:
            return self.run.surface_in(*self.scene.light)
        return self.run.magnetogram if self.kind == MAGNETOGRAM else None

    @property
    def _subject(self) -> str:
        mu, wavelength = self.scene.light
        if self.kind != SURFACE or (mu, wavelength) == (1, None):
            return MAPS[self.kind]
        return f"the surface at {f'{wavelength:g} nm and ' if wavelength else ''}μ = {mu:g}"

    @property
    def _snapshot(self) -> Snapshot:
        return self.run.snapshot(self.scene.time)

    @property
    def _place(self) -> dict[str, float]:
        return {self.kind: getattr(self.scene, self.kind)} if self.kind in ("z", "y", "x") else {}

    @property
    def _has_line(self) -> bool:
        return self.kind in VERTICAL and self.scene.surface and bool(self.run.case.rays)

    def _line(self) -> xr.DataArray | None:
        return self._snapshot.surface(**self._place) if self._has_line else None

    def _flow(self) -> dict[str, xr.DataArray] | None:
        return self._in_plane(VELOCITY_ALONG) if self.scene.arrows and self._place else None

    def _magnetic(self) -> dict[str, xr.DataArray] | None:
        has_lines = self.scene.field_lines and self.run.is_magnetic and self.kind in VERTICAL
        return self._in_plane(FIELD_ALONG) if has_lines else None

    def _in_plane(self, along: dict[str, str]) -> dict[str, xr.DataArray]:
        names = [along[axis] for axis in "zyx" if axis != self.kind]
        return {name: self._snapshot.cut(name, False, **self._place) for name in names}

    def _samples(self) -> list[xr.DataArray]:
        if self._record:
            return self._record.samples()
        return [self.data(snapshot) for snapshot in self.run.samples()]


def image_views(scene: Scene) -> list[ImageView]:
    """All that a scene has. Of two runs, each has one vertical cut."""
    kinds = ["y"]
    if scene.has_3d and not scene.compares:
        has_tau = scene.surface and scene.runs[0].case.rays
        kinds = ["z", TAU, *VERTICAL] if has_tau else ["z", *VERTICAL]
    surfaces = [ImageView(scene, run, SURFACE) for run in scene.boxes if run.intensity]
    surfaces += [ImageView(scene, run, MAGNETOGRAM) for run in scene.boxes if run.magnetogram]
    return surfaces + [ImageView(scene, run, kind) for kind in kinds for run in scene.boxes]


def paper_views(scene: Scene) -> Sequence[View]:
    """What a picture of a scene shows: the images, and in 1D the profiles."""
    return image_views(scene) or profile_views(scene)


def paper_layout(views: Sequence[View]) -> hv.Layout:
    columns = 2 if len(views) == 4 else 3
    if isinstance(views[0], ImageView):
        columns = 2 if len(views) > (1 if views[0].run.is_3d else 3) else 1
    return plots.panels([view.plot(on_paper=True) for view in views], columns)
