"""What [star] chooses, and one short run of the Sun."""

import tomllib

import numpy as np
import pytest
from distributed import Client

import radtool
from radtool.case import load_case, star
from radtool.solver import Mesh, Simulation
from radtool.solver.model import Model
from radtool.solver.steering import Steering
from radtool.sweeps.measures import MEASURED, run_scalars

SMALL = {"domain.lx": 2.7, "domain.nx": 48, "domain.nz": 48}


def test_the_sun_is_wide_and_fine_enough():
    case = load_case("sun")
    mesh = Mesh.of(case)
    assert case.domain.lx >= 6 and mesh.dx <= 0.03
    assert mesh.heights[mesh.z > case.z_top - 0.8].max() <= 0.03


def test_what_is_given_stands_and_the_rest_follows():
    sun = load_case("sun")
    wider = load_case("sun", {"domain.lx": 2 * sun.domain.lx, "time.end": 1})
    assert (wider.domain.nx, wider.time.end) == (2 * sun.domain.nx, 1)
    assert load_case("sun", {"domain.z_top": 2}).gas.rho0 < sun.gas.rho0
    giant = {"star.T_eff": 5000, "star.log_g": 3.5}
    expected = load_case("sun", giant | {"time.end": 1})
    assert expected.domain.lx / sun.domain.lx == pytest.approx(10**0.94 * 5000 / 5777, rel=0.15)
    # A finished case, a stored one and a printed one all follow a change of their star.
    short = load_case("sun", {"time.end": 1})
    printed = tomllib.loads(radtool.cases("sun"))
    assert load_case(short, giant) == load_case(short.to_dict(), giant) == expected
    assert load_case(printed, giant | {"time.end": 1}) == expected
    assert load_case(expected.to_dict()) == expected


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"star.T_eff": 4000}, "molecular"),
        ({"star.T_eff": 6000, "star.log_g": 3.2}, "curvature"),
        ({"star.log_g": 5}, "dense"),
    ],
)
def test_beyond_the_range_a_warning_names_the_missing_physics(keys, named):
    assert named in Simulation(load_case("sun", keys | {"domain.nx": 16})).resolution_warning()


@pytest.mark.parametrize(
    ("preset", "keys", "named"),
    [
        ("C5", {"star.log_g": 3}, "needs star.T_eff"),
        ("sun", {"time.scheme": "implicit"}, "open floor"),
        ("sun", {"gas.eos": "ideal", "opacity.law": "hminus"}, "free electrons"),
    ],
)
def test_refusals(preset, keys, named):
    with pytest.raises(radtool.InputError, match=named):
        load_case(preset, keys)


@pytest.mark.parametrize("response", [0.6, 1, 1.6])
def test_steering_finds_the_inflow_of_a_late_and_noisy_star(response):
    case = load_case("sun", SMALL)
    steering, random = Steering(Model(case)), np.random.default_rng(1)
    turnover = star.scales_of(star.start_envelope(case)).turnover
    rho = Simulation(case).fields()["rho"].mean(axis=1)
    arrived, errors = 0.0, []
    for time in np.arange(0.1, 20, 0.1):
        arrived += (np.log(steering.T_inflow / case.T_bot) - arrived) * 0.1
        errors.append(response * (arrived - 0.015))
        T_eff = 5777 * (1 + errors[-1] + 0.005 * random.normal())
        steering.observe(time * turnover, 0.1 * turnover, 5.67e-20 * T_eff**4, rho)
    assert abs(np.mean(errors[100:])) < 0.002


@pytest.fixture(scope="module")
def sun(tmp_path_factory):
    return radtool.run("sun", tmp_path_factory.mktemp("sun"), set=SMALL | {"time.end": 2.4})


def test_the_sun_granulates(sun):
    assert not sun.attrs["warning"] and "relaxed_from" not in sun.attrs
    series, late = (sun[g].to_dataset().sel(time=slice(1, None)) for g in ("series", "snapshots"))
    assert float(series.T_eff.mean()) == pytest.approx(5777, rel=0.04)
    assert 0.1 < series.contrast.mean() < 0.3
    assert float(series.mass.mean() / sun["series"].mass[0]) == pytest.approx(1, abs=0.03)
    deep = late.sel(z=slice(0.5, 1.5))
    rising = deep.uz > 0
    warmth = deep["T"] - deep["T"].mean("x")
    assert rising.mean() > 0.52 and warmth.where(rising).mean() > 0 > warmth.where(~rising).mean()
    assert -deep.uz.min() > deep.uz.max()
    assert late["T"].diff("z").min("z").mean() < -1500  # the sudden drop, within one cell

    light = sun["surface"].intensity
    np.testing.assert_allclose(light.std("x") / light.mean("x"), sun["series"].contrast, atol=1e-6)
    frame = late.isel(time=-1)
    stored = light.sel(time=frame.time, method="nearest")
    np.testing.assert_allclose(frame.rad.intensity(), stored, rtol=1e-4)


def test_a_steered_run_resumes_bit_for_bit(sun, tmp_path):
    radtool.run("sun", tmp_path, set=SMALL | {"time.end": 1.2})
    resumed = radtool.run(tmp_path, set={"time.end": 1.3})["series"].to_dataset()
    assert resumed.T_inflow[-1] != resumed.T_inflow[0]
    assert resumed.equals(sun["series"].to_dataset().sel(time=slice(1.3)))


def test_an_open_box_closes_its_energy_budget():
    simulation = Simulation(load_case("sun", SMALL))
    simulation.advance(0.4)
    times, records = np.linspace(0.4, 0.6, 101), []
    for time in times:
        simulation.advance(time)
        records.append(simulation.series())
    series = {name: np.array([record[name] for record in records]) for name in records[0]}
    energy = sum(values for name, values in series.items() if name.startswith("energy"))
    gained, lost = (np.trapezoid(series[f"flux_{wall}"], times) for wall in ("bottom", "top"))
    assert energy[-1] - energy[0] == pytest.approx(gained - lost, abs=0.02 * lost)


def test_waves_leave_through_the_floor_and_the_sponge():
    def left(**box):
        ringing = {
            "gas.viscosity": 0.01,
            "domain.nz": 48,
            "domain.z_top": 2,
            "opacity.scale": 1e-20,
        }
        ringing |= {"initial.perturbation": "mode", "time.scheme": "explicit"}
        simulation = Simulation(
            load_case("C5", ringing | {f"domain.{k}": v for k, v in box.items()})
        )
        simulation.advance(2)
        speeds = []
        for time in np.linspace(2, 2.5, 20):
            simulation.advance(time)
            speeds.append(simulation.series()["u_rms"])
        return max(speeds)

    assert max(left(sponge=0.6), left(floor="open")) < left() / 10


def test_the_means_of_a_sweep_start_where_a_star_is_relaxed(tmp_path):
    series = {name: np.arange(11.0) for name in ("time", *MEASURED, "T_eff")}
    assert run_scalars(series, relaxed_from=4)["T_eff_mean"] == pytest.approx(7)

    short = {"domain": {"nx": 16, "nz": 48}, "time": {"end": 0.02}}
    plan = {"base": "sun", "sweep": {"task": "run", "grid": {"star.T_eff": [5000, 5777]}}}
    with Client(processes=False, n_workers=1, dashboard_address=None) as dask:
        summary = radtool.sweep(plan | short, tmp_path, scheduler=dask)["summary"].to_dataset()
    assert all("not relaxed" in warning for warning in summary.warning.values)
    assert summary.entropy_jump[1] > summary.entropy_jump[0] > 0
    assert summary.scale_height[1] == pytest.approx(8.314e-3 / 1.26 * 6100 / 275, rel=0.05)
    assert summary.granule_size_error.isnull().all()  # of one snapshot
    cool, warm = summary.T_eff_mean.values
    assert warm / cool == pytest.approx(5777 / 5000, rel=0.1)
