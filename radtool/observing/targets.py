"""Which runs and which of their snapshots are observed, and what limits the result."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from radtool.case import Case, recorded_case
from radtool.derived.colour.opacity import Opacities
from radtool.errors import InputError
from radtool.observing import noise
from radtool.observing.summary import has_noise
from radtool.solver.grid.mesh import Array
from radtool.store.reading import open_group
from radtool.store.root import read_root
from radtool.sweeps.members import location

_MOST_SNAPSHOTS = 100
_SAMPLED_RAYS = 800  # with lines, for each μ, in all snapshots together
_FEWEST_RAYS, _MOST_RAYS = 8, 64  # of one snapshot

# What each costs, as measured on the Sun.
_GRAY = (
    "The run is gray. That makes the Sun's limb too dark by up to 0.05, its continuum up to 10 % "
    "too bright and its mean T up to 200 K wrong. Run the star with radiation.bins = 4."
)
_FLAT = (
    "The run is 2D, where granules differ from real ones: the Sun's contrast is a fifth too high, "
    "and its limb darkening off by up to 0.03. There is no granulation noise. Use sun-3d."
)
_COLUMN = "The run is 1D. It has no granulation, and its T is not that of a star, which convects."
_UNRELAXED = (
    "The star is not relaxed {when}, and its T_eff of {T_eff:.0f} K is {miss:+.1%} from the "
    "target. Each 1 % changes the visible continuum by 5 % and the limb darkening by about 0.005, "
    "and the errors hold no drift. {mend}"
)


@dataclass(frozen=True)
class Target:
    """A run. `place` is where it stands in its sweep, by dimension."""

    store: Path
    case: Case
    indices: list[int]
    times: Array
    series: xr.Dataset
    warnings: list[str]
    place: dict[Hashable, int] = field(default_factory=dict)

    @property
    def sample(self) -> int:
        """The rays of a snapshot that get the lines."""
        wanted = np.clip(_SAMPLED_RAYS // len(self.indices), _FEWEST_RAYS, _MOST_RAYS)
        return min(int(wanted), self.case.domain.nx * self.case.domain.ny)


def targets_in(store: Path, start: float | None) -> tuple[list[Target], xr.Dataset | None]:
    """With the summary, if the store is a sweep."""
    attrs = read_root(store)["attributes"]
    if attrs["kind"] == "run":
        return [_target(store, start, {})], None
    if attrs["kind"] != "sweep" or attrs["task"] != "run":
        holds = attrs["task"] if attrs["kind"] == "sweep" else attrs["kind"]
        raise InputError(
            f"{store} holds the task {holds}, and observe needs a star's run: `radtool "
            "run sun-3d`. "
            "Of an equilibrium, ds.rad.intensity(mu, wavelength=500) gives the light."
        )
    summary, found = open_group(store, "summary").load(), []
    for index in np.argwhere(summary["status"].values == "done").tolist():
        place = dict(zip(summary["status"].dims, index, strict=True))
        found.append(_target(location(store, summary.isel(place)), start, place))
    if not found:
        raise InputError(f"{store} has no finished member. Complete it with `radtool sweep`.")
    return found, summary


def _target(store: Path, start: float | None, place: dict[Hashable, int]) -> Target:
    attrs = read_root(store)["attributes"]
    case = recorded_case(attrs["case"])
    if not case.is_star:
        raise InputError(f"{store} is no star, and observe needs one: a case with star.T_eff.")
    Opacities.of(case)
    times, relaxed = open_group(store, "snapshots")["time"].values, attrs.get("relaxed_from")
    if not times.size:
        raise InputError(f"{store} has no snapshot yet.")
    if start is not None and start > times[-1]:
        raise InputError(
            f"start = {start:g} is after the last snapshot of {store}, at {times[-1]:g} ks."
        )
    first = min(next(t for t in (start, relaxed, times[-1] / 2) if t is not None), times[-1])
    late = np.flatnonzero(times >= first)
    late = late[:: -math.ceil(late.size / _MOST_SNAPSHOTS)][::-1]
    series = open_group(store, "series")[["T_eff", "flux_top", "mass"]].load()
    before = max(int(np.searchsorted(series["time"], times[late[0]], "right")) - 1, 0)
    series = series.isel(time=slice(before, None))

    warnings = [_GRAY] * (case.radiation.bins == 1) + {1: [_COLUMN], 2: [_FLAT], 3: []}[case.ndim]
    if case.ndim > 1 and (relaxed is None or first < relaxed):
        T_eff = float(series["T_eff"].mean())
        when, mend = "yet", "Extend the run with a later time.end."
        if relaxed is not None:
            when, mend = f"before {relaxed:g} ks", "Give a later start."
        miss = T_eff / (case.star.T_eff or 0) - 1
        warnings.append(_UNRELAXED.format(when=when, T_eff=T_eff, miss=miss, mend=mend))
    if late.size == 1:
        warnings.append("One snapshot gives no errors.")
    elif case.ndim == 3 and not has_noise(case, late.size, series):
        needs = f"{noise.FEWEST_SNAPSHOTS} snapshots and {noise.FEWEST_RECORDS} records"
        warnings.append(
            f"The granulation noise needs {needs}, and the run has fewer from {first:g} ks on."
        )
    if case.opacity.law != "rosseland":
        warnings.append(
            f'The run has opacity.law = "{case.opacity.law}", and its light is computed with the '
            "built-in opacities. T_eff_spectrum shows how far the two disagree."
        )
    return Target(store, case, late.tolist(), times[late], series, warnings, place)
