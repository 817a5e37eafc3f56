"""What makes a star fast, against double precision with rays in every stage and shorter steps."""

import warnings

import numpy as np
import pytest
from star_support import going_on, run_path, star_run

import radtool
from radtool.reference import MURAM_BOX

TEN_HOURS = 36  # ks
SETTINGS = {"fast": {}, "slow": {"time.precision": "double", "radiation.once_a_step": False}}


def both_ways(folder, source, preset, box, times):
    """The series of two runs that go on from a relaxed star. No steering hides a drift in them."""
    keys = box | going_on(star_run(folder, source, preset, box), run_path(folder, source)) | times
    with warnings.catch_warnings(action="ignore"):  # T_eff is an outcome
        return [
            radtool.run(preset, run_path(folder, f"{source}_{name}"), keys | settings)["series"]
            for name, settings in SETTINGS.items()
        ]


def difference(fast, slow):
    found = float(fast.mean() / slow.mean()) - 1
    print(f"the means of {fast.name} differ by {found:+.3%}")
    return abs(found)


def drift(values):
    """The rise of a straight line through the whole run, over the mean."""
    return np.polyfit(values.time, values, 1)[0] * TEN_HOURS / float(values.mean())


def test_the_sun_does_not_drift_in_ten_hours(tmp_path):
    times = {"time.end": TEN_HOURS, "time.snapshot_every": 6}
    fast, slow = both_ways(tmp_path, "sun", "sun", {}, times)
    for name, bound in {"mass": 0.002, "flux_top": 0.016, "T_eff": 0.004}.items():
        print(f"{name} drifts by {drift(fast[name]):+.3%}; if slow, by {drift(slow[name]):+.3%}")
        assert abs(drift(fast[name])) < bound and difference(fast[name], slow[name]) < bound / 2


@pytest.mark.xdist_group("muram")
def test_in_3d_both_runs_have_the_same_granules_for_two_turnovers(tmp_path):
    times = {"time.end": 2.4, "time.snapshot_every": 0.1}
    fast, slow = both_ways(tmp_path, "muram", "sun-3d", MURAM_BOX, times)
    for name, bound in {"T_eff": 3e-4, "u_rms": 0.005, "contrast": 0.01}.items():
        assert difference(fast[name], slow[name]) < bound
