"""The granulation noise of the whole disk (Ludwig 2006, A&A 445, 661).

The hemisphere holds N = 2πR²/A independent patches like the box, whose variances add:

    (rms/flux)² = ∫ var I(μ) μ² dμ / (N (∫ I(μ) μ dμ)²)

The snapshots are few, so they give only the ratio of this to the variance of the box's own flux.
The time series, which is ten times as dense, gives that variance and its spectrum.
"""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from radtool.observing.frames import MU
from radtool.observing.laws import disk_weights
from radtool.solver.grid.mesh import Array

SOLAR_RADIUS, SOLAR_GRAVITY = 695.7, 274.2
FREQUENCY_BINS = 12
FEWEST_SNAPSHOTS, FEWEST_RECORDS = 6, 32


class Flicker(NamedTuple):
    """The box's flux over its mean, less one, at even times."""

    time: Array
    change: Array

    @classmethod
    def of(cls, series: xr.Dataset) -> "Flicker":
        """Without the box's own modes, which pump gas through the bottom as granules do not.

        What goes in step with the rate of that pumping, or with its change, is taken out.
        """
        time = np.linspace(float(series["time"][0]), float(series["time"][-1]), series["time"].size)
        flux, mass = (
            np.interp(time, series["time"], series[name]) for name in ("flux_top", "mass")
        )
        pumping = np.gradient(mass)
        modes = np.array([pumping, np.gradient(pumping)]).T
        modes = (modes - modes.mean(axis=0)) / np.maximum(modes.std(axis=0), 1e-300)
        change = flux / flux.mean() - 1
        return cls(time, change - modes @ np.linalg.lstsq(modes, change)[0])

    def without(self, first: float, last: float) -> "Flicker":
        gap = (self.time > first) & (self.time <= last)
        return self._replace(change=np.where(gap, np.nan, self.change))

    @property
    def variance(self) -> float:
        return float(np.nanvar(self.change))

    @property
    def time_scale(self) -> float:
        """In which the autocorrelation falls to 1/e."""
        change = self.change - np.nanmean(self.change)
        before = 1.0
        for lag in range(1, change.size // 3):
            correlation = np.nanmean(change[lag:] * change[:-lag]) / self.variance
            if correlation < 1 / math.e:
                lags = lag - (1 / math.e - correlation) / (before - correlation)
                return float(lags * (self.time[1] - self.time[0]))
            before = correlation
        return math.nan

    def spectrum(self) -> Array:
        """By bin: the frequency in µHz, the share of the variance in a µHz, and its error."""
        from scipy.signal import periodogram

        rate = 1e3 / (self.time[1] - self.time[0])
        frequency, power = (v[1:] for v in periodogram(self.change, rate, ("tukey", 0.2)))
        ends = np.geomspace(2, frequency.size - FREQUENCY_BINS, FREQUENCY_BINS).astype(int)
        bins = np.split(np.arange(frequency.size), ends + np.arange(FREQUENCY_BINS))[:-1]
        means = np.array(
            [(frequency[each].mean(), power[each].mean(), each.size) for each in bins]
        ).T
        share = means[1] / self.variance
        return np.array([means[0], share, share / np.sqrt(means[2])])


def disk_rms(intensity: Array, bolometric: Array, variance: float, patches: float) -> Array:
    """In ppm, for mean intensities over (time, ..., μ). `variance` is that of a `Flicker`."""
    box_flux, flux = bolometric @ disk_weights(MU), intensity.mean(axis=0) @ disk_weights(MU)
    of_disk = intensity.var(axis=0) @ disk_weights(MU, 2) / flux**2
    return 1e6 * np.sqrt(of_disk / np.var(box_flux / box_flux.mean()) * variance / patches)
