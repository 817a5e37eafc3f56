"""Long runs of stars. With RADTOOL_VALIDATION naming a folder, they are kept there and resumed."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import radtool


def run_path(folder, name):
    return Path(os.environ.get("RADTOOL_VALIDATION", folder)) / f"{name}.zarr"


def star_run(folder, name, preset, settings):
    """A run that must end relaxed, on target and with no warning."""
    run = radtool.run(preset, run_path(folder, name), set=settings)
    assert not run.attrs["warning"]
    return run


def advised_run(folder, name, settings, preset="sun"):
    """The same for a narrow box or a short 3D run, whose heat may wander by more than is allowed.

    If it ends in such a spell, it goes on once, as far as its warning says.
    """
    run = radtool.run(preset, run_path(folder, name), set=settings)
    if advice := re.search(r"not relaxed.*time\.end = ([\d.]+) to go on", run.attrs["warning"]):
        print(f"{name} goes on from {run.attrs['time']:g} to {advice[1]} ks")
        settings = settings | {"time.end": float(advice[1])}
    return star_run(folder, name, preset, settings)


def relaxed_miss(run):
    """The relative error of the mean T_eff from `relaxed_from` on."""
    start, target = run.attrs["relaxed_from"], run["snapshots"].to_dataset().rad.case.star.T_eff
    miss = float(since(run, "series", start).T_eff.mean()) / target - 1
    print(f"T_eff {miss:+.2%} from {start / run.attrs['time']:.0%} of the run on")
    return miss


def known_miss(name, miss, margin, reported):
    """A figure that the manual reports at or beyond a reference's margin. Call it last."""
    assert abs(miss) < reported
    if abs(miss) >= margin:
        pytest.xfail(f"{name} is off by {miss:+.1%}, beyond {margin:.0%}: see docs/validation.md")


def star_keys(T_eff, log_g, metallicity):
    return {"star.T_eff": T_eff, "star.log_g": log_g, "gas.metallicity": metallicity}


def narrow(keys):
    """In a box of three eighths the width."""
    return keys | {"domain.lx": radtool.load_case("sun", keys).domain.lx * 3 / 8}


def going_on(run, path):
    """The keys that start from a star's end, and keep its inflow."""
    last = run["series"].to_dataset().isel(time=-1)
    keys = {"gas.T_bot": float(last.T_inflow), "gas.rho0": float(last.rho_inflow)}
    return keys | {"star.steer": False, "initial.perturbation": "none", "initial.store": str(path)}


def since(run, group, start):
    return run[group].to_dataset().sel(time=slice(start, None))


def mean_profiles(snapshots):
    """T, and p in dyn/cm², from the top down."""
    T, p = (snapshots.rad.mean(name).mean("time").values[::-1] for name in ("T", "p"))
    return T, 1e10 * p


def T_at(snapshots, pressure):
    T, p = mean_profiles(snapshots)
    return np.interp(np.log(pressure), np.log(p), T)


def T_against_muram(snapshots, reference):
    """The largest relative difference at equal pressure, from 0.2 Mm below MURaM's τ = 1 down."""
    deep = reference[(reference.z_Mm < 1.24) & (reference.p < mean_profiles(snapshots)[1][-1])]
    return max(T_at(snapshots, deep.p) / deep["T"] - 1, key=abs)
