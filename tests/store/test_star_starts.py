"""A star that starts from another star, or from a box of another height."""

import numpy as np
import pytest
import xarray as xr

import radtool
from radtool.case import load_case

pytestmark = pytest.mark.filterwarnings("ignore:The star is not relaxed")

COARSE = {"domain.nx": 32, "domain.nz": 48, "initial.perturbation": "none"}
GIANT = {"star.T_eff": 5000, "star.log_g": 3.5}


@pytest.fixture(scope="module")
def sun(tmp_path_factory):
    path = tmp_path_factory.mktemp("sun")
    radtool.run("sun", path, {"domain.lx": 1.8, "domain.nx": 32, "domain.nz": 48, "time.end": 2.4})
    return path


def started(source, keys, folder, turnovers=0.3):
    preset = "sun-3d" if "domain.ny" in keys else "sun"
    usual = load_case(preset, keys | {"initial.store": source})
    keys = COARSE | {"domain.lx": usual.domain.lx / 4, "initial.store": source} | keys
    return radtool.run(preset, folder, keys | {"time.end": turnovers * usual.time.end / 20})


def first(run):
    return run["snapshots"].to_dataset().isel(time=0).load()


def imbalance(frame):
    """The fall in pressure over the weight, less one, in the worse half of the interior."""
    below = {"z": slice(None, float(frame.rad.surface().mean()))}
    p, rho = (frame.rad.mean(name).sel(below) for name in ("p", "rho"))
    halves, gravity = np.array_split(np.arange(p.size - 4), 2), frame.rad.case.gas.gravity
    ratios = [(p[h[0]] - p[h[-1]]) / (gravity * rho[h].integrate("z")) for h in halves]
    return np.abs(np.subtract(ratios, 1)).max()


@pytest.fixture(scope="module")
def calm_time(sun):
    """So narrow a box heaves by a fifth of its weight at times."""
    late = radtool.open(sun)["snapshots"].to_dataset().isel(time=slice(-8, None)).load()
    return min(late.time.values.tolist(), key=lambda time: imbalance(late.sel(time=time)))


@pytest.mark.parametrize(
    "keys",
    [
        {"domain.z_top": 3.5, "domain.nz": 64},
        {"domain.z_top": 1.8},
        {"domain.z_top": 3.5, "domain.nz": 64, "star.steer": False},
        {"star.T_eff": 6300, "domain.nz": 64},
        {"star.T_eff": 5000, "gas.metallicity": -1},
        GIANT,
        {"domain.ny": 8, "domain.nx": 16, "domain.lx": 1.8},
    ],
    ids=str,
)
def test_the_start_is_in_balance_with_its_surface_in_place(sun, calm_time, keys, tmp_path):
    run = started(sun, keys | {"initial.time": calm_time}, tmp_path)
    start = first(run)
    case, envelope = start.rad.case, radtool.equilibrium(start.rad.case)
    surface = float(start.rad.surface().mean())
    scale_height = 8.314e-3 / 1.26 * 1.06 * case.star.T_eff / case.gas.gravity
    assert 3.2 < (case.z_top - surface) / scale_height < 5.8

    assert imbalance(start) < 0.1
    p = start.rad.mean("p")
    T = np.interp(np.log(p[:8]), np.log(envelope.p[::-1]), envelope["T"][::-1])
    np.testing.assert_allclose(start.rad.mean("T")[:8], T, rtol=0.08)

    series = run["series"]
    assert series.contrast[0] > 0.08, "the granules came along"
    assert float(series.T_eff.mean()) == pytest.approx(case.star.T_eff, rel=0.06)
    assert np.ptp(series.mass.values) < 0.1 * series.mass[0], "no surge through the bottom"


def test_the_same_box_is_copied_and_its_inflow_goes_on(sun, tmp_path):
    source = radtool.open(sun)
    run = started(sun, {"domain.lx": 1.8, "star.mixing_length": 1.2}, tmp_path, 0.01)
    np.testing.assert_allclose(first(run)["T"], source["snapshots"]["T"][-1], rtol=1e-6)
    last = float(source["series"].T_inflow[-1])
    assert float(run["series"].T_inflow[0]) == pytest.approx(last, rel=0.01)


def test_a_dataset_and_an_envelope_are_fitted_as_a_store_is(sun, tmp_path):
    snapshots = radtool.open(sun)["snapshots"].to_dataset()
    starts = [
        first(started(s, GIANT, tmp_path / str(n), 0.01)) for n, s in enumerate([sun, snapshots])
    ]
    xr.testing.assert_allclose(
        *(start[["rho", "T", "uz"]].reset_coords(drop=True) for start in starts)
    )
    start = first(started(radtool.equilibrium("sun"), GIANT, tmp_path / "envelope", 0.01))
    assert float(start.rad.surface().mean()) == pytest.approx(
        float(starts[0].rad.surface().mean()), rel=0.02
    )


def test_a_start_out_of_balance_is_blamed_for_its_failure(sun, tmp_path):
    squeezed = radtool.open(sun)["snapshots"].to_dataset().drop_attrs()
    keys = {"initial.fit": "stretch", "domain.z_top": 5, "domain.lx": 1.8}
    with pytest.raises(
        radtool.ComputationError, match=r"initial\.store is far from hydrostatic"
    ) as e:
        started(squeezed, keys, tmp_path, 2)
    assert "opacity" not in str(e.value)


def test_a_start_that_cannot_be_built_is_named(tmp_path):
    with pytest.raises(radtool.ComputationError, match=r"^initial\.state = .* Use \"envelope\"\.$"):
        radtool.run("sun", tmp_path, COARSE | {"initial.state": "equilibrium"})
