"""3D runs against Dedalus and MURaM."""

import numpy as np
import pytest
from star_support import (
    T_against_muram,
    going_on,
    mean_profiles,
    run_path,
    since,
    star_run,
)

import radtool
from radtool.reference import MURAM_BOX, table


def test_a_burst_of_convection_follows_dedalus(tmp_path):
    box = {"domain.nx": 32, "domain.ny": 32, "domain.nz": 40, "domain.lx": 7, "gas.viscosity": 5}
    mode = {"initial.cells": 1, "initial.cells_y": 1, "time.end": 16, "time.snapshot_every": 16}
    series = radtool.run("convection-diffusion", tmp_path / "run", set=box | mode)["series"]
    reference = table("convection_3d")
    errors = series.u_rms.sel(time=reference.t.values).values / reference.u_rms - 1
    print(f"u_rms is off by up to {abs(errors).max():.3%}")
    assert abs(errors).max() < 0.002


def against_muram(run, start):
    """The figures of the comparison, with the heights of both runs counted from τ = 1."""
    reference = table("sun_muram")
    series, snapshots = since(run, "series", start), since(run, "snapshots", start)
    p = mean_profiles(snapshots)[1]
    uz = snapshots.uz - snapshots.uz.mean(("y", "x"))
    rms = np.sqrt((uz**2).mean(("time", "y", "x")))
    depth = float(snapshots.rad.surface().mean()) - snapshots.z
    below = reference[reference.z_Mm < 1.44]
    rms_errors = np.interp(1.44 - below.z_Mm, depth[::-1], rms[::-1]) / below.uz_rms_km_s - 1
    # The inflow, taken along its adiabat to the pressure of MURaM's bottom.
    gas, T_inflow = snapshots.rad.case.equation_of_state, float(series.T_inflow.mean())
    p_bottom = 1e-10 * p[-1] * (p[-1] / p[-2]) ** 0.5
    nabla_ad = float(gas.state(gas.density(p_bottom, T_inflow), T_inflow).nabla_ad)
    return {
        "T_eff": float(series.T_eff.mean()),
        "inflow": T_inflow * (6.24e-4 / p_bottom) ** nabla_ad / 16235 - 1,
        "T": T_against_muram(snapshots, reference),
        "contrast": float(series.contrast.mean()),
        "uz_rms": max(rms_errors, key=abs),
        "upflows": float((snapshots.uz > 0).where(depth > 0.2).mean()),
    }


def assert_within_the_margins(found):
    print(", ".join(f"{name} {value:.4g}" for name, value in found.items()))
    assert abs(found["T"]) < 0.03
    assert abs(found["inflow"]) < 0.02 and abs(found["uz_rms"]) < 0.2
    assert 0.135 < found["contrast"] < 0.19
    assert found["upflows"] == pytest.approx(0.64, abs=0.04)


@pytest.mark.xdist_group("muram")
def test_the_sun_agrees_with_muram_also_at_twice_the_resolution(tmp_path):
    coarse = star_run(tmp_path, "muram", "sun-3d", MURAM_BOX)
    found = against_muram(coarse, coarse.attrs["relaxed_from"])
    assert_within_the_margins(found)
    assert found["T_eff"] == pytest.approx(5762, rel=0.005)

    # The fine run goes on from the coarse one with its inflow, so T_eff is now an outcome.
    fine = MURAM_BOX | {f"domain.{n}": 2 * MURAM_BOX[f"domain.{n}"] for n in ("nx", "ny", "nz")}
    fine |= going_on(coarse, run_path(tmp_path, "muram"))
    fine |= {"time.end": 1.2, "time.snapshot_every": 0.1}
    with pytest.warns(UserWarning, match="not relaxed.*too short"):
        found = against_muram(radtool.run("sun-3d", run_path(tmp_path, "muram_fine"), fine), 0.4)
    assert_within_the_margins(found)
    assert found["T_eff"] == pytest.approx(5762, rel=0.01)
