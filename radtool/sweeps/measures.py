"""The scalar results of a run, from its time series."""

from collections.abc import Mapping

import numpy as np

MEASURED = ("u_rms", "uz_max", "T_top", "flux_top", "flux_bottom")
OF_STARS = ("T_eff", "contrast", "T_inflow")
_LATE = 0.25  # the share of the run, at its end, over which means are taken
_ADJUSTED = 0.01


def run_scalars(
    series: Mapping[str, np.ndarray], relaxed_from: float | None = None
) -> dict[str, float]:
    """Final values, late means, and how far the run has settled.

    The means of a star start where it is relaxed.
    """
    time = series["time"]
    start = start_of_means(time[-1], relaxed_from)
    late = np.concatenate([[start], time[time > start]])
    scalars = {"time": time[-1]}
    for name in (name for name in (*MEASURED, *OF_STARS) if name in series):
        scalars[name] = series[name][-1]
        area = np.trapezoid(np.interp(late, time, series[name]), late)
        scalars[f"{name}_mean"] = area / (late[-1] - start)
    change = series["u_rms"][-1] - np.interp(start, time, series["u_rms"])
    scalars["u_rms_drift"] = change / scalars["u_rms_mean"] if scalars["u_rms_mean"] else 0.0
    scalars["adjustment_time"] = adjustment_time(time, series["T_top"])
    return scalars


def start_of_means(end: float, relaxed_from: float | None) -> float:
    return relaxed_from if relaxed_from and relaxed_from < end else (1 - _LATE) * end


def adjustment_time(time: np.ndarray, T_top: np.ndarray) -> float:
    """When T_top comes within 1 % of its final value for good, between two records."""
    offset = T_top / T_top[-1] - 1
    outside = np.flatnonzero(np.abs(offset) > _ADJUSTED)
    if not outside.size:
        return 0.0
    n = outside[-1]
    share = (offset[n] - np.copysign(_ADJUSTED, offset[n])) / (offset[n] - offset[n + 1])
    return float(time[n] + share * (time[n + 1] - time[n]))
