"""What a star's run gives to 1D models, with errors from its scatter in time."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from radtool.case import Case
from radtool.case.star import envelope_of
from radtool.diagnostics import RadAccessor
from radtool.errors import ComputationError
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.model import Model
from radtool.store.reading import open_group
from radtool.sweeps import magnetic_measures

NAMES = ("entropy_jump", "scale_height", "granule_size", "mixing_length")
# By default a block lasts a turnover or two, after which the flow is uncorrelated.
_BLOCKS, _FRAMES_A_BLOCK = 6, 12
_MIXING_LENGTHS = (0.4, 5.0)  # the range that is searched


def star_scalars(store: Path, case: Case, start: float) -> dict[str, float]:
    """Each of NAMES as a mean over blocks of time from `start` on, and the error of that mean."""
    series, snapshots, surface = (open_group(store, g) for g in ("series", "snapshots", "surface"))
    times = snapshots["time"].values
    late = np.flatnonzero(times >= start)
    model, rows, is_magnetic = Model(case), [], "Bz" in snapshots
    for block in np.array_split(late, min(_BLOCKS, late.size)):
        span = slice(max(start, times[max(block[0] - 1, 0)]), times[block[-1]])
        frames = block[:: math.ceil(block.size / _FRAMES_A_BLOCK)]
        each = [_of_frame(snapshots.isel(time=i).load(), case) for i in frames]
        (inflow, height, *s), field = (_mean(part) for part in zip(*each, strict=True))
        T_eff = float(_records(series["T_eff"], span).mean())
        size = granule_size(_records(surface["intensity"], span))
        length = mixing_length(model, T_eff, inflow)
        rows.append([inflow, inflow - min(s), height, size, length, *field])
    scalars, names = {}, ("entropy_inflow", *NAMES, *magnetic_measures.NAMES * is_magnetic)
    for name, values in zip(names, np.transpose(rows), strict=True):
        if name == "wilson_depression" and np.isfinite(values).any():  # kG fields come and go
            values = values[np.isfinite(values)]
        scalars[name] = values.mean()
        several = values.size > 1
        scalars[f"{name}_error"] = values.std(ddof=1) / values.size**0.5 if several else math.nan
    return scalars | {"flux_per_entropy": _flux_per_entropy(model, scalars["mixing_length"])}


def _records(values: xr.DataArray, span: slice) -> xr.DataArray:
    """The nearest one if the span has none, as when snapshots are the more frequent."""
    found = values.sel(time=span)
    return found if found.size else values.sel(time=[span.stop], method="nearest")


def _mean(rows: Sequence[Sequence[float]]) -> Array:
    """Of each column, without its NaN."""
    return np.ma.masked_invalid(rows).mean(axis=0).filled(np.nan)


def _of_frame(frame: xr.Dataset, case: Case) -> tuple[list[float], list[float]]:
    """The inflow's entropy, the scale height at τ = 1 and the mean entropy; then of any field."""
    s, uz = (frame[name].values.reshape(frame.sizes["z"], -1) for name in ("s", "uz"))
    # The median leaves out the cool gas that turns round just above the bottom boundary.
    inflow = np.median(s[0, uz[0] >= uz[0].mean(dtype=float)])
    surface = RadAccessor(frame).mean_on_tau(["p", "rho"], 1)
    height = float(surface["p"] / surface["rho"]) / case.gas.gravity
    field = magnetic_measures.at_the_surface(frame) if "Bz" in frame else []
    return [inflow, height, *s.mean(axis=1, dtype=float)], field


def granule_size(intensity: xr.DataArray) -> float:
    """The wavelength that halves the variance of maps over (time, [y], x)."""
    axes = [intensity[name].values for name in intensity.dims[1:]]
    waves = np.meshgrid(*(np.fft.fftfreq(a.size, a[1] - a[0]) for a in axes), indexing="ij")
    rings, ring = np.unique(np.linalg.norm(waves, axis=0).round(12), return_inverse=True)
    squares = sum(abs(np.fft.fftn(record.values.astype(float))) ** 2 for record in intensity)
    power = np.bincount(ring.ravel(), np.ravel(squares))[1:]
    return float(1 / np.interp(power.sum() / 2, power.cumsum() - power / 2, rings[1:]))


def mixing_length(model: Model, T_eff: float, entropy: float) -> float:
    """That with which the 1D envelope of this T_eff has this deep adiabat; NaN if none has."""

    def excess(length: float) -> float:
        return _adiabat(model, T_eff, length) - entropy

    try:
        return float(brentq(excess, *_MIXING_LENGTHS, xtol=1e-3))
    except (ValueError, ComputationError):
        return math.nan


def _flux_per_entropy(model: Model, length: float) -> float:
    """d ln F/ds along the envelopes of one mixing length."""
    T_eff = model.case.star.T_eff or math.nan
    if math.isnan(T_eff * length):
        return math.nan
    try:
        cooler, hotter = (_adiabat(model, T_eff * math.exp(step), length) for step in (-0.01, 0.01))
    except (ValueError, ComputationError):
        return math.nan
    return 4 * 0.02 / (hotter - cooler)


def _adiabat(model: Model, T_eff: float, length: float) -> float:
    star = model.case.star
    envelope = envelope_of(model.case, length / star.mixing_length, T_eff / (star.T_eff or 0))
    rho, T = (values[envelope.height < 0] for values in (envelope.rho, envelope.T))
    return float(model.temperature_and_entropy(rho, model.energy(rho, T))[1].max())
