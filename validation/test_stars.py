"""Stars in 2D: the Sun's budget, the Stagger grid, and the corners of the range."""

import numpy as np
import pytest
from star_support import (
    T_at,
    advised_run,
    narrow,
    relaxed_miss,
    run_path,
    since,
    star_keys,
    star_run,
)

from radtool.reference import table

STARS = list(table("stars").itertuples(index=False))
CORNERS = [(4500, 2.5), (4500, 4.7), (5000, 2.5), (6000, 3.5), (6500, 4.0), (6500, 4.7)]


@pytest.mark.parametrize("star", STARS, ids=lambda star: "{:g}_{:g}_{:g}".format(*star))
def test_a_star_of_the_stagger_grid(star, tmp_path):
    run = star_run(tmp_path, "{:g}_{:g}_{:g}".format(*star), "sun", star_keys(*star[:3]))
    half = run.attrs["time"] / 2
    series, snapshots = since(run, "series", half), since(run, "snapshots", half)
    flux = snapshots.rad.fluxes().flux_total.mean("time") / series.flux_top.mean()
    found = {
        "T_eff": float(series.T_eff.mean()) / star.T_eff - 1,
        "T": T_at(snapshots, 10**star.log10_p_cgs) / star.T - 1,
        "mass": np.polyfit(series.time, series.mass, 1)[0] * half / float(series.mass.mean()),
        "flux": float(abs(flux - 1).max()),
        "contrast": float(series.contrast.mean()),
    }
    print(", ".join(f"{name} {value:+.2%}" for name, value in found.items()))
    print(f"{run.attrs['steps']} steps, relaxed from {run.attrs['relaxed_from'] / half / 2:.0%}")
    assert run.attrs["relaxed_from"] < half
    assert abs(found["T_eff"]) < 0.005 and abs(found["mass"]) < 0.005
    assert found["flux"] < 0.07
    assert abs(found["T"]) < 0.04


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_sun_lasts_ten_hours(seed, tmp_path):
    run = star_run(tmp_path, f"seed_{seed}", "sun", {"initial.seed": seed, "time.end": 36})
    T_eff = float(since(run, "series", 18).T_eff.mean())
    print(f"T_eff {T_eff:.0f} K")
    assert T_eff == pytest.approx(5777, rel=0.005)


@pytest.mark.parametrize("metallicity", [-2, 0.3])
@pytest.mark.parametrize(("T_eff", "log_g"), CORNERS)
def test_a_corner_of_the_range_relaxes(T_eff, log_g, metallicity, tmp_path):
    keys = narrow(star_keys(T_eff, log_g, metallicity))
    run = advised_run(tmp_path, f"corner_{T_eff}_{log_g}_{metallicity}", keys)
    assert abs(relaxed_miss(run)) < 0.01


def name_of(keys):
    return "_".join(f"{key.partition('.')[2]}_{value:g}" for key, value in keys.items())


@pytest.mark.parametrize(
    "keys",
    [
        {"star.mixing_length": 1.2},
        {"star.mixing_length": 2.5},
        {"star.mixing_length": 1.2, "star.T_eff": 6500},
        {"star.mixing_length": 2.5, "star.T_eff": 6500},
        {"domain.z_top": 8, "domain.nx": 48, "domain.nz": 128},
    ],
    ids=name_of,
)
def test_T_eff_is_reached_from_any_envelope(keys, tmp_path):
    assert abs(relaxed_miss(advised_run(tmp_path, name_of(keys), narrow(keys)))) < 0.01


def test_T_eff_is_reached_from_another_star_or_box(tmp_path):
    advised_run(tmp_path, "source", narrow({"time.end": 15}))
    start = {"initial.store": str(run_path(tmp_path, "source"))}
    others = [{"star.T_eff": 5000}, {"star.T_eff": 6300}, {"star.T_eff": 5000, "star.log_g": 3.5}]
    for keys in (*others, {"domain.z_top": 1.8}, {"domain.z_top": 3.5}):
        run = advised_run(tmp_path, f"from_sun_{name_of(keys)}", narrow(keys) | start)
        assert abs(relaxed_miss(run)) < 0.01
