"""What is on show, and the plots of it. The page and every export draw from here.

Each `*_plot` has a `*_layers`, which gives its numbers alone, for a quick change of frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import holoviews as hv
import numpy as np
import xarray as xr

from radtool import plots
from radtool.plots import labels
from radtool.plots.cells import pixels
from radtool.plots.fields import arrows, field_on_scale, surface_path
from radtool.plots.lines import FLUXES, TAU_LEVELS, marks
from radtool.plots.scales import Scale, colour_scale, spans_decades
from radtool.plots.style import COLOURS, axes, line, styled
from radtool.views.source import Frame, Source

Layer = np.ndarray | tuple[np.ndarray, np.ndarray]  # an image, or the x and y of a line or marks
SERIES = ("u_rms", "uz_max", "T_top", "flux_top", "flux_bottom", "mass", "dt")


@dataclass
class Scene:
    """One source, or two to compare, and the choices that the user has made."""

    sources: Sequence[Source]
    name: str
    time: float
    minus_mean: bool = False
    fixed_scale: bool = False
    arrows: bool = True
    surface: bool = True
    x: float = 0.0
    series: str = "u_rms"
    _fixed: dict[tuple[str, bool], Scale] = field(default_factory=dict)

    @classmethod
    def of(cls, sources: Sequence[Source]) -> "Scene":
        """The last frame: entropy in 2D, and in 1D the approach to equilibrium."""
        last = max(float(source.times[-1]) for source in sources)
        for source in sources:
            if source.is_2d:
                # The first cut goes through the fastest vertical flow, away from the box's edges.
                uz = np.abs(source.frame(last).field("uz").values).max(axis=0)
                margin = len(uz) // 8
                x = source.grid["x"].values[margin + uz[margin:-margin].argmax()]
                return cls(sources, "s", last, x=float(x))
        return cls(sources, "tau" if "tau" in common_fields(sources) else "p", last, series="T_top")

    @property
    def planes(self) -> list[Source]:
        return [source for source in self.sources if source.is_2d]

    @property
    def all_2d(self) -> bool:
        return len(self.planes) == len(self.sources)

    def tag(self, source: Source) -> str:
        """What tells a source from the other in a legend."""
        return "AB"[self.sources.index(source)] if len(self.sources) > 1 else ""

    def forget_scales(self) -> None:
        self._fixed.clear()

    def scale(self) -> Scale:
        """The colour scale, which two runs share."""
        key = self.name, self.minus_mean
        if not self.fixed_scale:
            return colour_scale([source.frame(self.time).field(*key) for source in self.planes])
        if key not in self._fixed:
            fields = [frame.field(*key) for source in self.planes for frame in source.samples()]
            self._fixed[key] = colour_scale(fields)
        return self._fixed[key]

    def title(self, source: Source) -> str:
        """The time, and what the arrows and the line on a field mean."""
        frame = source.frame(self.time)
        parts = [f"{self.tag(source)}: {source.name}"] if self.tag(source) else []
        parts.append(f"t = {frame.data['time'].item():.6g} ks" if source.evolves else "equilibrium")
        if source.is_2d and self.arrows:
            parts.append(f"flow up to {frame.top_speed:.2g} km/s")
        if source.is_2d and self.surface and frame.has_rays:
            parts.append("dashed: τ = 1")
        return "  ·  ".join(parts)

    def field_plot(self, source: Source) -> hv.Overlay:
        frame = source.frame(self.time)
        return field_on_scale(
            frame.field(self.name, self.minus_mean),
            frame.data if self.arrows else None,
            frame.surface if self.surface else None,
            self.scale(),
            self.title(source),
        )

    def field_layers(self, source: Source) -> list[Layer]:
        frame = source.frame(self.time)
        layers: list[Layer] = [pixels(frame.field(self.name, self.minus_mean))]
        if self.arrows:
            layers.append(arrows(frame.data))
        if self.surface and frame.surface is not None:
            layers += 2 * [surface_path(frame.surface)]  # the line and its halo
        return layers

    def profile_names(self) -> list[str]:
        """The usual three profiles, and the chosen field if it is none of them."""
        usual = ["T", "s", "uz"] if self.all_2d else ["T", "rho", "s"]
        return usual if self.name in usual else [*usual, self.name]

    def profile_plot(self, name: str, logy: bool, title: str = "") -> hv.Overlay:
        """Each source's profile or horizontal mean, and a dashed one to set against it."""
        family, depths = self._profiles(name)
        layers = list(plots.profiles(family, depths or None, logy=logy))
        count = len(self.sources)
        for i in range(len(family)):
            # Of two runs, each keeps its colour.
            line(layers[i], COLOURS[i % 2], "solid" if i < count else "dashed")
        return axes(layers, title, logy=logy, padding=(0, 0.06))

    def profile_layers(self, name: str) -> list[Layer]:
        family, depths = self._profiles(name)
        layers: list[Layer] = [(curve["z"].values, curve.values) for curve in family.values()]
        return layers + [marks(family, depths, level) for level in TAU_LEVELS if depths]

    def entropy_window(self) -> tuple[float, float]:
        """The entropies that a 2D profile shows at first: its rise would flatten all the rest."""
        low, high, _ = colour_scale([plane.frame(self.time).field("s") for plane in self.planes])
        return low, high + 0.6 * (high - low)

    def wants_log(self, name: str) -> bool:
        frames = [source.frame(self.time) for source in self.sources]
        values = np.concatenate([self._column(frame, name, None).values for frame in frames])
        return name != "s" and spans_decades(values)

    def flux_plot(self, source: Source) -> hv.Overlay:
        fluxes = source.frame(self.time).fluxes
        name = f"{self.tag(source)} energy flux [{labels.units(fluxes['flux_total'])}]"
        return styled(plots.flux_balance(fluxes), {}, {}, ylabel=name.strip())

    def flux_layers(self, source: Source) -> list[Layer]:
        fluxes = source.frame(self.time).fluxes
        return [(fluxes["z"].values, fluxes[f"flux_{name}"].values) for name in FLUXES]

    def series_plot(self) -> hv.Overlay:
        return plots.time_series(self._series(), self.time)

    def series_layers(self) -> list[Layer]:
        return [(series["time"].values, series.values) for series in self._series().values()]

    def picture(self) -> hv.Layout:
        """The frame as a figure: the field of 2D runs, or else the profiles."""
        if self.planes:
            return plots.panels([self.field_plot(source) for source in self.planes], 1)
        title = "" if len(self.sources) > 1 else self.title(self.sources[0])
        parts = [self.profile_plot(n, self.wants_log(n), title) for n in self.profile_names()]
        return plots.panels(parts, 2 if len(parts) == 4 else 3)

    def picture_layers(self) -> list[list[Layer]]:
        if self.planes:
            return [self.field_layers(source) for source in self.planes]
        return [self.profile_layers(name) for name in self.profile_names()]

    def _series(self) -> dict[str, xr.DataArray]:
        return {self.tag(run): run.series(self.series) for run in self.sources if run.evolves}

    def _profiles(self, name: str) -> tuple[dict[str, xr.DataArray], dict[str, xr.DataArray]]:
        """The curves of a profile plot by legend entry, and the optical depths of those in 1D."""
        solid, dashed, depths = {}, {}, {}
        for source in self.sources:
            frame, tag = source.frame(self.time), self.tag(source)
            if source.is_2d:
                solid[f"{tag} mean".strip()] = self._column(frame, name, None)
                dashed[f"{tag} at x".strip()] = self._column(frame, name, self.x)
                continue
            entry = tag or ("now" if source.evolves else "")
            solid[entry] = frame.field(name)
            if source.evolves and not tag:
                dashed["start"] = source.first.field(name)
            if frame.has_rays:
                depths[entry] = frame.field("tau")
        return solid | dashed, depths

    def _column(self, frame: Frame, name: str, x: float | None) -> xr.DataArray:
        """The profile at the point nearest to `x`, or the horizontal mean."""
        if "x" not in frame.data.dims:
            return frame.field(name)
        data = frame.field(name, self.minus_mean and self.all_2d)
        index = 0 if x is None else int(np.abs(data["x"].values - x).argmin())
        column = data.isel(x=index, drop=True)
        return column.copy(deep=False, data=data.values.mean(axis=1)) if x is None else column


def common_fields(sources: Sequence[Source]) -> dict[str, str]:
    """The fields that all the sources have, with their labels for a menu."""
    return {
        name: f"{name}: {labels.plain(about)}"
        for name, about in sources[0].fields.items()
        if all(name in source.fields for source in sources)
    }
