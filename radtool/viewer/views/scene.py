"""What is on show: the runs, the user's choices, and what all views of them have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import holoviews as hv
import numpy as np

from radtool.plots import labels
from radtool.plots.scales import Scale
from radtool.viewer.views.stored_run import StoredRun

Layer = np.ndarray | tuple[np.ndarray, np.ndarray]  # an image, or the x and y of a line or marks
_SERIES = (
    *("u_rms", "uz_max", "T_eff", "contrast", "T_top", "T_inflow", "flux_top", "flux_bottom"),
    *("energy_kinetic", "B_rms", "energy_magnetic", "alfven_limited", "mass", "dt"),
)


@dataclass
class Scene:
    """One run, or two to compare, and the choices that the user has made."""

    runs: Sequence[StoredRun]
    name: str
    time: float
    minus_mean: bool = False
    fixed_scale: bool = False
    arrows: bool = True
    field_lines: bool = True
    surface: bool = True
    means: bool = True
    fluxes: bool = True
    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    series: str = "u_rms"
    # Of a star's surface: the continuum in nm, or else all light; and the angle.
    wavelength: float | None = None
    mu: float = 1.0
    fixed_scales: dict[tuple[object, ...], Scale] = field(default_factory=dict)

    @classmethod
    def of(cls, runs: Sequence[StoredRun]) -> "Scene":
        """The last frame: the entropy of a flow, and in 1D the approach to equilibrium."""
        scene = cls(runs, "s", max(float(run.frame_times[-1]) for run in runs))
        has_star = any(run.case.is_star for run in runs)
        if scene.boxes:
            scene._place_cuts(scene.boxes[0])
            # They would hide the granules, or the field lines.
            scene.arrows = not (has_star or scene.has_3d or scene.has_field)
            # In 3D, these need all of a snapshot.
            scene.means, scene.fluxes = has_star or not scene.has_3d, not scene.has_3d
        else:
            scene.name = "tau" if "tau" in scene.field_menu().values() else "p"
            scene.series = "T_top"
        if has_star and "T_eff" in scene.series_names():
            scene.series = "T_eff"
        return scene

    def _place_cuts(self, run: StoredRun) -> None:
        """Cut through the fastest vertical flow, away from the box's edges."""
        snapshot, grid = run.snapshot(self.time), run.grid
        if run.is_3d:
            self.y, self.z = (float(grid[axis][grid.sizes[axis] // 2]) for axis in "yz")
            if run.case.is_star and run.case.rays:  # the granules end just below τ = 1
                z = grid["z"].values
                lowest = np.nanmin(snapshot.surface(y=self.y).values, initial=z[-1])
                self.z = float(z[max(np.searchsorted(z, lowest) - 2, 0)])
        uz = np.abs(snapshot.cut("uz", y=self.y).values).max(axis=0)
        margin = len(uz) // 8
        self.x = float(grid["x"][margin + uz[margin:-margin].argmax()])

    @property
    def boxes(self) -> list[StoredRun]:
        """The runs in 2D or 3D."""
        return [run for run in self.runs if not run.is_column]

    @property
    def has_column(self) -> bool:
        return any(run.is_column for run in self.runs)

    @property
    def has_3d(self) -> bool:
        return any(run.is_3d for run in self.runs)

    @property
    def has_field(self) -> bool:
        return any(run.is_magnetic for run in self.runs)

    @property
    def light(self) -> tuple[float, float | None]:
        return self.mu or 1.0, self.wavelength

    @property
    def compares(self) -> bool:
        return len(self.runs) > 1

    def tag(self, run: StoredRun, words: str = "") -> str:
        """The letter that tells a run from the other, if there is one, before some words."""
        return f"{'AB'[self.runs.index(run)]} {words}".strip() if self.compares else words

    def caption(self, run: StoredRun) -> str:
        """The time of a run's shown snapshot, and of two runs its name."""
        moment = f"t = {run.times[run.index(self.time)]:.6g} ks" if run.evolves else "equilibrium"
        return f"{self.tag(run)}: {run.name}  ·  {moment}" if self.compares else moment

    def frame_times(self) -> np.ndarray:
        """The times at which any of the runs has something new to show."""
        times = [run.frame_times for run in self.runs if run.evolves] or [np.zeros(1)]
        merged = np.sort(np.concatenate(times))
        return merged[np.r_[True, np.diff(merged) > 1e-12 * merged[1:]]]

    def field_menu(self) -> dict[str, str]:
        """The fields that all the runs have, by their labels."""
        return {
            f"{name}: {labels.plain(about)}": name
            for name, about in self.runs[0].fields.items()
            if all(name in run.fields for run in self.runs)
        }

    def series_names(self) -> list[str]:
        runs = [run for run in self.runs if run.evolves]
        return [name for name in _SERIES if all(name in run.series_names for run in runs)]


@dataclass(frozen=True, eq=False)
class View(ABC):
    """One plot of a scene. It follows the scene as that changes."""

    scene: Scene

    @abstractmethod
    def plot(self, on_paper: bool = False) -> hv.Overlay:
        """All of the plot, for a page, or for a picture or a movie."""

    @abstractmethod
    def layers(self) -> list[Layer]:
        """The numbers alone of the plot's first layers, for a quick change of frame."""

    def markers(self, on_paper: bool = False) -> dict[str, float]:
        """The places, by axis, of the straight lines that are the plot's last layers."""
        return {}

    def title(self) -> str:
        return "" if self.scene.compares else self.scene.caption(self.scene.runs[0])

    def time_window(self, span: float | None = None) -> tuple[float, float] | None:
        """The times in view, if this is a space-time diagram."""
        return None
