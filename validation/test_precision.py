"""Ten solar hours in single precision, with no steering that could hide a drift."""

import warnings

import numpy as np
import pytest
from star_support import going_on, run_path, star_run

import radtool
from radtool.reference import MURAM_BOX

TEN_HOURS = 36  # ks


def unsteered(folder, source, preset, box, precision):
    """The series of a run that goes on from a relaxed star, with its inflow."""
    keys = box | going_on(star_run(folder, source, preset, box), run_path(folder, source))
    keys |= {"time.end": TEN_HOURS, "time.snapshot_every": 6, "time.precision": precision}
    with warnings.catch_warnings(action="ignore"):  # T_eff is an outcome
        run = radtool.run(preset, run_path(folder, f"{source}_{precision}"), keys)
    return run["series"].to_dataset()


def drifts(series):
    """Of a straight line through the whole run, over the mean."""
    found = {
        name: np.polyfit(series.time, series[name], 1)[0] * TEN_HOURS / float(series[name].mean())
        for name in ("mass", "flux_top", "T_eff")
    }
    print(", ".join(f"{name} drifts by {value:+.3%}" for name, value in found.items()))
    return found


def assert_no_drift(series):
    found = drifts(series)
    assert abs(found["mass"]) < 0.002
    assert abs(found["flux_top"]) < 0.012 and abs(found["T_eff"]) < 0.003


@pytest.mark.xdist_group("muram")
def test_a_3d_sun_does_not_drift(tmp_path):
    assert_no_drift(unsteered(tmp_path, "muram", "sun-3d", MURAM_BOX, "single"))


def test_a_2d_sun_keeps_to_its_run_in_double_precision(tmp_path):
    single, double = (unsteered(tmp_path, "sun", "sun", {}, p) for p in ("single", "double"))
    drifts(double)
    assert_no_drift(single)
    for name, bound in {"mass": 0.001, "T_eff": 0.002, "u_rms": 0.05}.items():
        difference = float(single[name].mean() / double[name].mean()) - 1
        print(f"mean {name}: {difference:+.3%}")
        assert abs(difference) < bound
