"""What [star] chooses, and one short run of the Sun."""

import tomllib

import numpy as np
import pytest
from distributed import Client

import radtool
from radtool.case import load_case
from radtool.reference import table
from radtool.solver import Mesh, Simulation
from radtool.sweeps.measures import MEASURED, run_scalars

pytestmark = pytest.mark.filterwarnings("ignore:The star is not relaxed")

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
        ("sun", {"time.scheme": "implicit"}, "open bottom"),
        ("sun", {"gas.eos": "ideal", "opacity.law": "hminus"}, "free electrons"),
    ],
)
def test_refusals(preset, keys, named):
    with pytest.raises(radtool.InputError, match=named):
        load_case(preset, keys)


def test_the_end_and_the_box_do_not_depend_on_the_cadence_or_the_mixing_length():
    sun = load_case("sun")
    for key in ("time.series_every", "time.snapshot_every"):
        for every in (0.02, 1, 50):
            assert load_case("sun", {key: every}).time.end == pytest.approx(21.7, rel=0.05)
    assert load_case("sun", {"star.mixing_length": 1.2}).domain == sun.domain


@pytest.mark.parametrize(
    "keys",
    [{"gas.rho0": 3e-5}, {"gas.T_bot": 25000}, {"gas.rho0": 1e-5, "gas.T_bot": 21000}]
    + [{"domain.z_top": z_top} for z_top in (3.5, 10, 30)],
)
def test_a_deeper_floor_keeps_the_surface_below_the_lid(keys):
    envelope = radtool.equilibrium("sun", keys)
    assert 0.7 < envelope.rad.case.z_top - envelope.z_tau1 < 1.2
    model_s = table("model_s")  # which this envelope follows to 2 %
    deep = model_s[(model_s.depth_Mm > 0.5) & (model_s.depth_Mm < float(envelope.z_tau1) - 0.3)]
    T = np.interp(np.log(deep.p), np.log(1e10 * envelope.p[::-1]), envelope["T"][::-1])
    np.testing.assert_allclose(T, deep["T"], rtol=0.025)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"domain.z_top": 500}, "domain.z_top = 500 puts the bottom below"),
        ({"gas.T_bot": 3000}, "gas.T_bot = 3000 puts the bottom above"),
        ({"gas.rho0": 3e-5, "domain.z_top": 2.5}, "no room for its atmosphere"),
        ({"gas.rho0": 3e-6, "domain.z_top": 6}, "vacuum"),
    ],
)
def test_a_floor_that_does_not_fit_is_refused(keys, named, tmp_path):
    with pytest.raises(radtool.InputError, match=named):
        radtool.run("sun", tmp_path / "run", keys | {"domain.nx": 16})
    assert not (tmp_path / "run").exists()


@pytest.fixture(scope="module")
def sun(tmp_path_factory):
    return radtool.run("sun", tmp_path_factory.mktemp("sun"), set=SMALL | {"time.end": 2.4})


def test_the_sun_granulates(sun):
    assert sun.attrs["warning"].startswith("The star is not relaxed")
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


@pytest.mark.parametrize(("start", "is_steering"), [(0.4, False), (1.0, True)])
def test_an_open_box_closes_its_energy_budget(start, is_steering):
    simulation = Simulation(
        load_case("sun", SMALL | {"star.mixing_length": 1.3} if is_steering else SMALL)
    )
    simulation.advance(start)
    times, records = np.linspace(start, start + 0.2, 101), []
    for time in times:
        simulation.advance(time)
        records.append(simulation.series())
    series = {name: np.array([record[name] for record in records]) for name in records[0]}
    change = {name: values[-1] - values[0] for name, values in series.items()}
    energy = sum(change[f"energy_{kind}"] for kind in ("kinetic", "internal", "potential"))
    gained, lost = (np.trapezoid(series[f"flux_{wall}"], times) for wall in ("bottom", "top"))
    assert (change["energy_steered"] < -lost) == is_steering
    sources = gained + change["energy_steered"] + change["energy_added"]
    assert energy == pytest.approx(
        sources - lost, abs=0.02 * lost - 0.005 * change["energy_steered"]
    )


@pytest.mark.parametrize("side", [(0, 1), (0, -1), (1, 0), (-1, 0)])
def test_the_gas_beside_a_dense_cell_is_not_drained(side):
    keys = {"domain.floor": "closed", "domain.nx": 16, "initial.perturbation": "none"}
    case = load_case("sun", keys | {"time.dt": 1e-15, "time.end": 1e-15})
    start = Simulation(case).fields()
    start["rho"][-8, 0] *= 1000
    simulation = Simulation(case, start=start)
    simulation.advance(1e-15)
    beside = simulation.fields()["rho"][side[0] - 8, side[1]]
    assert beside == pytest.approx(start["rho"][-8, 0] / 100, rel=1e-6)
    assert simulation.series()["mass_added"] > 0


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
@pytest.mark.parametrize("molecules", [False, True])
def test_the_series_counts_what_the_lower_limits_add(scheme, molecules):
    """A cold and drained spot below the top of a closed box, and one very short step."""
    keys = {"domain.floor": "closed", "domain.nx": 16, "initial.perturbation": "none"}
    keys["gas.molecules"] = molecules
    case = load_case("sun", keys | {"time.scheme": scheme, "time.dt": 1e-12, "time.end": 1e-12})
    start = Simulation(case).fields()
    start["rho"][-1, 3] /= 50
    start["T"][-5, 8] = 1500
    simulation = Simulation(case, start=start)
    simulation.advance(1e-12)
    mesh, energy = Mesh.of(case), lambda rho, T: rho * case.equation_of_state.state(rho, T).e
    rho, cold = start["rho"][:, 3], start["rho"][-5, 8]
    mass = mesh.weights[-1] * (rho[-2] / 10 - rho[-1]) / 16
    # The added mass shares the cell's heat, and is then too cold as well, unless atoms pair up.
    least, top = 0.35 * 5777, rho[-2] / 10
    heat = mesh.weights[-5] * (energy(cold, least) - energy(cold, 1500))
    as_atoms = case.equation_of_state.binding_energy * (top - rho[-1])
    warming = energy(top, least) - energy(rho[-1], start["T"][-1, 3])
    heat += mesh.weights[-1] * max(warming, as_atoms)
    record = simulation.series()
    assert record["mass_added"] == pytest.approx(mass, rel=1e-6, abs=0)
    expected = heat / 16 + case.gas.gravity * mesh.z[-1] * mass
    assert record["energy_added"] == pytest.approx(expected, rel=0.01 if molecules else 1e-4)


def test_the_light_from_below_is_that_of_the_inflow():
    """So a start that is hotter than gas.T_bot loses no radiation through the bottom."""
    case = load_case("sun", SMALL | {"initial.perturbation": "none"})
    hot = Simulation(case).fields()
    hot["T"][:30] *= 1.1
    fluxes = [Simulation(case, start=start).series()["flux_bottom"] for start in (None, hot)]
    assert np.abs(fluxes).max() < 1e-4 * 5.67e-20 * 5777**4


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
    assert summary.relaxed_from.isnull().all()
    assert summary.entropy_jump[1] > summary.entropy_jump[0] > 0
    assert summary.scale_height[1] == pytest.approx(8.314e-3 / 1.26 * 6100 / 275, rel=0.05)
    assert summary.granule_size_error.isnull().all()  # of one snapshot
    cool, warm = summary.T_eff_mean.values
    assert warm / cool == pytest.approx(5777 / 5000, rel=0.1)
