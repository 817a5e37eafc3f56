"""Stars with a mean field: MURaM's plage, the corners of the range, and the quick study."""

import warnings

import numpy as np
import pytest
from notebook_support import run_notebooks
from star_support import (
    T_against_muram,
    advised_run,
    going_on,
    known_miss,
    narrow,
    relaxed_miss,
    run_path,
    since,
    star_keys,
    star_run,
)

import radtool
from radtool.derived.columns import at_heights
from radtool.reference import MURAM_BOX, MURAM_PLAGE, table
from radtool.sweeps.magnetic_measures import NAMES, at_the_surface


def against_muram(run, start):
    snapshots = since(run, "snapshots", start).load()
    frames = [snapshots.isel(time=i) for i in range(snapshots.sizes["time"])]
    found = dict(zip(NAMES, np.mean([at_the_surface(f) for f in frames], axis=0), strict=True))
    uz = [at_heights(f.uz.values, f.z.values, f.rad.surface().values) for f in frames]
    T = T_against_muram(snapshots, table("sun_muram_plage"))
    on_levels = snapshots.uz.std(("time", "y", "x"))
    level = float(on_levels.interp(z=snapshots.rad.surface().mean()))
    return found | {"uz_rms": np.std(uz), "uz_rms_level": level, "T": T}


@pytest.mark.xdist_group("muram")  # with the other test that makes this Sun
def test_a_plage_agrees_with_muram(tmp_path):
    """As there, the field joins a relaxed Sun, whose inflow stays."""
    quiet = star_run(tmp_path, "muram", "sun-3d", MURAM_BOX)
    keys = MURAM_BOX | going_on(quiet, run_path(tmp_path, "muram"))
    keys |= {"magnetic.Bz": 200, "magnetic.alfven_limit": 30, "time.end": 5}
    with warnings.catch_warnings(action="ignore"):  # it is too short to count as relaxed
        run = radtool.run("sun-3d", run_path(tmp_path, "plage"), keys)
    found, before = against_muram(run, 1.5), since(quiet, "series", quiet.attrs["relaxed_from"])
    found["T_eff"] = float(since(run, "series", 1.5).T_eff.mean() / before.T_eff.mean()) - 1
    print(", ".join(f"{name} {value:.4g}" for name, value in found.items()))
    assert 215 < found["Bz_unsigned"] < 300 and 0.07 < found["kG_area"] < 0.12
    assert 0.08 < found["wilson_depression"] < 0.17
    for name, margin in {"B_rms_surface": 0.2, "B_percentile_99": 0.15}.items():
        assert found[name] == pytest.approx(MURAM_PLAGE[name], rel=margin)
    assert abs(found["T"]) < 0.03
    known_miss("uz_rms", found["uz_rms"] / MURAM_PLAGE["uz_rms"] - 1, margin=0.2, reported=0.3)


@pytest.mark.parametrize(
    "star",
    [(5777, 4.44, 0), (4500, 4.7, 0.3), (6500, 4.7, -2), (6500, 4.0, 0), (4500, 2.5, 0)],
    ids=lambda star: "{:g}_{:g}_{:g}".format(*star),
)
def test_a_star_with_500_G_relaxes(star, tmp_path):
    keys = narrow(star_keys(*star)) | {"magnetic.Bz": 500}
    if star == (6500, 4.0, 0):  # its narrow box turns from swaying to rest, and is steered anew
        keys["time.end"] = 80
    run = advised_run(tmp_path, "magnetic_{:g}_{:g}_{:g}".format(*star), keys)
    limited = float(since(run, "series", run.attrs["relaxed_from"]).alfven_limited.mean())
    print(f"{run.attrs['steps']} steps, the Alfvén limit acts in {limited:.0%}")
    assert abs(relaxed_miss(run)) < 0.01


def test_the_magnetic_study(tmp_path):
    output = run_path(tmp_path, "study").with_suffix("")
    tables = radtool.study("magnetic", output, quick=True).tables
    thin = tables["onset"].query("layer == 'nearly Boussinesq'")
    assert abs(thin.Ra_critical_vs_Chandrasekhar_percent).max() < 0.1
    assert abs(tables["burst"].u_rms_vs_Dedalus_percent).max() < 1
    assert tables["plage"].query("code == 'radtool'").kG_area.is_monotonic_increasing
    run_notebooks({"magnetic": output}, tmp_path)
