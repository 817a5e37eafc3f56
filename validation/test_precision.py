"""Ten solar hours in single precision, with no steering that could hide a drift."""

import warnings

import numpy as np
from star_support import going_on, run_path, star_run

import radtool

TEN_HOURS = 36  # ks


def unsteered(folder, precision):
    """The series of a run that goes on from the relaxed Sun, with its inflow."""
    keys = going_on(star_run(folder, "sun", "sun", {}), run_path(folder, "sun"))
    keys |= {"time.end": TEN_HOURS, "time.snapshot_every": 6, "time.precision": precision}
    with warnings.catch_warnings(action="ignore"):  # T_eff is an outcome
        return radtool.run("sun", run_path(folder, f"sun_{precision}"), keys)["series"]


def drift(values):
    """The rise of a straight line through the whole run, over the mean."""
    return np.polyfit(values.time, values, 1)[0] * TEN_HOURS / float(values.mean())


def test_the_sun_does_not_drift_and_keeps_to_its_run_in_double_precision(tmp_path):
    single, double = (unsteered(tmp_path, precision) for precision in ("single", "double"))
    for name, bound in {"mass": 0.002, "flux_top": 0.016, "T_eff": 0.004}.items():
        difference = float(single[name].mean() / double[name].mean()) - 1
        print(
            f"{name} drifts by {drift(single[name]):+.3%}, and by {drift(double[name]):+.3%} in "
            f"double precision; the means differ by {difference:+.3%}"
        )
        assert abs(drift(single[name])) < bound and abs(difference) < bound / 2
