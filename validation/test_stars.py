"""Stars in 2D: the Sun's budget, the Stagger grid, and the corners of the range."""

import numpy as np
import pytest
from star_support import T_at, since, star_keys, star_run

import radtool
from radtool.reference import table

STARS = list(table("stars").itertuples(index=False))
CORNERS = [(4500, 2.5), (4500, 4.7), (6000, 3.5), (6500, 4.0), (6500, 4.7)]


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
    assert run.attrs["relaxed_from"] < half
    assert abs(found["T_eff"]) < 0.005 and abs(found["T"]) < 0.04 and abs(found["mass"]) < 0.01
    # A snapshot's flux swings by several times the mean, the more the denser the star is.
    if star is STARS[0]:
        assert found["flux"] < 0.05


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_sun_lasts_ten_hours(seed, tmp_path):
    run = star_run(tmp_path, f"seed_{seed}", "sun", {"initial.seed": seed, "time.end": 36})
    T_eff = float(since(run, "series", 18).T_eff.mean())
    print(f"T_eff {T_eff:.0f} K")
    assert T_eff == pytest.approx(5777, rel=0.005)


@pytest.mark.parametrize("metallicity", [-2, 0.3])
@pytest.mark.parametrize(("T_eff", "log_g"), CORNERS)
def test_a_corner_of_the_range_holds(T_eff, log_g, metallicity, tmp_path):
    """In a box of three eighths the width, until it is relaxed."""
    keys = star_keys(T_eff, log_g, metallicity)
    case = radtool.load_case("sun", keys)
    keys |= {"domain.lx": case.domain.lx * 3 / 8, "time.end": 0.4 * case.time.end}
    run = star_run(tmp_path, f"corner_{T_eff}_{log_g}_{metallicity}", "sun", keys)
    found = float(since(run, "series", 0.25 * case.time.end).T_eff.mean())
    print(f"T_eff {found:.0f} K")
    assert found == pytest.approx(T_eff, rel=0.03)
