"""Runs with opacity bins: against gray runs, against their own analysis, and in their stores."""

import json

import numpy as np
import pytest
from colour_support import write_muram_table
from solver_support import after, started

import radtool
from radtool.case import tables
from radtool.solver import Mesh, Simulation

pytestmark = pytest.mark.filterwarnings("ignore:.*not relaxed", "ignore::radtool.ResolutionWarning")
BOXES = {
    1: {"domain.nx": 1},
    2: {"domain.nx": 16, "domain.lx": 1},
    3: {"domain.ny": 8, "domain.lx": 0.8},
}
SHORT = {"domain.nz": 40, "time.end": 0.02, "time.precision": "double"}
SHORT |= {"time.snapshot_precision": "double"}


def kappa(T, p):
    return np.minimum(0.4 * (T / 6000) ** 9 * (p / 1e5) ** 0.5 + 0.01, 300)


def rising_shares(T):
    hot = 0.8 / (1 + (7000 / T) ** 3)
    return [0.1, hot, 0.9 - hot]


@pytest.mark.parametrize("rays", [{"radiation.angles": 2}, {"radiation.angles": None}])
@pytest.mark.parametrize("ndim", BOXES)
def test_bins_of_one_opacity_are_gray(ndim, rays, tmp_path):
    one = write_muram_table(tmp_path / "1.dat", lambda T, p: [kappa(T, p)], lambda T: [1], False)
    three = write_muram_table(tmp_path / "3.dat", lambda T, p: [kappa(T, p)] * 3, rising_shares)
    keys = BOXES[ndim] | SHORT | rays | {"time.dt": 1e-4, "radiation.once_a_step": False}
    binned = radtool.load_case("sun", keys | {"opacity.table": three})
    assert binned.radiation.bins == 3
    for key in ("z_top", "z_fine", "stretch", "sponge"):
        keys[f"domain.{key}"] = getattr(binned.domain, key)
    keys |= {"gas.rho0": binned.gas.rho0, "gas.T_bot": binned.T_bot, "opacity.table": one}
    runs = [Simulation(case, 1) for case in (binned, radtool.load_case("sun", keys))]
    start = runs[0].fields()["T"]
    binned, gray = (after(run, 0.005)["T"] for run in runs)
    assert abs(binned - gray).max() < 2e-3 * abs(gray - start).max()
    assert runs[0].series()["flux_top"] == pytest.approx(runs[1].series()["flux_top"], rel=1e-4)


def test_a_picket_fence_cools_the_surface_as_theory_has_it(tmp_path):
    """With two rays and constant opacities, T⁴ at the top is ½ T_eff⁴ √(κ_R/κ_P) (Münch 1946)."""
    kappas, shares = np.array([0.02, 0.2]), np.array([0.8, 0.2])
    file = write_muram_table(tmp_path / "fence.dat", lambda T, p: kappas, lambda T: shares)
    keys = {"opacity.table": file, "gas.T_bot": 30000, "gas.rho0": 2e-6, "domain.z_top": 8}
    keys |= {"domain.nz": 96, "gas.viscosity": 5, "time.end": 4, "time.snapshot_every": 4}
    last = radtool.run("A4", tmp_path / "run", keys)["series"].to_dataset().isel(time=-1)
    assert float(last.flux_top) == pytest.approx(float(last.flux_bottom), rel=0.005)
    of_means = 1 / (shares @ kappas * (shares @ (1 / kappas)))
    gray_top = radtool.equilibrium("A4")
    gray = float(gray_top.T_top / gray_top.T_eff) ** 4
    assert float(last.T_top / last.T_eff) ** 4 / gray == pytest.approx(of_means**0.5, rel=0.01)
    with pytest.raises(radtool.InputError, match="2 bins, and equilibria"):
        radtool.equilibrium("A4", keys)


@pytest.mark.parametrize(
    ("ndim", "more"), [(1, {}), (2, {"radiation.bins": 5}), (3, {"magnetic.Bz": 300})]
)
def test_the_analysis_gives_what_the_run_recorded(ndim, more, tmp_path):
    run = radtool.run("sun", tmp_path / "run", BOXES[ndim] | SHORT | {"radiation.bins": 4} | more)
    last, series = (run[g].to_dataset().isel(time=-1) for g in ("snapshots", "series"))
    assert float(last.rad.profiles().T_eff) == pytest.approx(float(series.T_eff), rel=1e-7)
    assert last.rad.intensity().values == pytest.approx(run["surface"].intensity[-1].values, 1e-6)
    recorded = run["mean_fluxes"].flux_radiative[-1].values
    found = last.chunk(z=15).rad.fluxes().flux_radiative.values
    assert found == pytest.approx(recorded, abs=1e-6 * recorded.max())


def test_threads_do_not_change_a_run_with_bins():
    case = radtool.load_case("sun-3d", {"domain.ny": 16, "domain.nz": 32, "radiation.bins": 3})
    one, two = (after(Simulation(case, threads), 0.01) for threads in (1, 2))
    assert all((one[name] == two[name]).all() for name in one)


def test_one_heating_a_step_converges_to_three():
    keys = BOXES[2] | SHORT | {"radiation.bins": 4}

    def T(once, dt):
        case = radtool.load_case("sun", keys | {"radiation.once_a_step": once, "time.dt": dt})
        return after(Simulation(case, 1), 0.02)["T"]

    coarse, fine = (abs(T(True, dt) / T(False, dt) - 1).max() for dt in (4e-4, 2e-4))
    assert coarse < 1.5e-3 and coarse / fine == pytest.approx(2, rel=0.1)


def test_the_binding_energy_moves_with_the_mass():
    """Where it is too hot for H₂, a jump in density is carried as in a gas without any."""

    def jump(z, y, x):
        rho = np.where(abs(x - 0.5) < 0.25, 1e-10, 1.4e-10)
        return {"rho": rho, "T": 6e-7 / rho, "ux": 3.0}

    keys = {"gas.eos": "saha", "gas.T_bot": 5000, "gas.rho0": 1e-10, "gas.gravity": 0}
    keys |= {"gas.viscosity": 0, "gas.capture_shocks": True, "opacity.scale": 1e-25}
    keys |= {"domain.nx": 32, "domain.nz": 24, "domain.lx": 1, "initial.perturbation": "none"}
    keys |= {"time.scheme": "explicit", "time.dt": 1e-3}
    atoms, molecules = (
        after(started("convection", keys | {"gas.molecules": each}, jump), 0.1)["T"]
        for each in (False, True)
    )
    assert molecules == pytest.approx(atoms, rel=1e-3)


def test_a_star_with_bins_is_taller_and_finest_at_its_surface():
    gray, binned = (radtool.load_case("sun-3d", {"radiation.bins": n}) for n in (1, 4))
    mesh, plain = Mesh.of(binned), Mesh.of(gray)
    assert binned.z_top > gray.z_top + 0.2 and binned.T_bot == pytest.approx(gray.T_bot, 0.01)
    assert mesh.z[mesh.heights.argmin()] == pytest.approx(binned.domain.z_fine, abs=0.02)
    assert mesh.heights.min() == pytest.approx(plain.heights.min() / 2, rel=0.06)
    assert mesh.heights.max() / mesh.heights.min() == pytest.approx(binned.domain.stretch, 0.01)
    assert mesh.weights.sum() == pytest.approx(binned.z_top, rel=1e-5)
    assert radtool.load_case(gray, {"radiation.bins": 4}) == binned
    assert radtool.load_case(binned, {"radiation.bins": 1}) == gray
    cooler = {"star.T_eff": 5200, "radiation.bins": 4}
    assert radtool.load_case(binned, cooler) == radtool.load_case("sun-3d", cooler)


@pytest.mark.parametrize("source", ["sorted", "file"])
def test_a_store_keeps_its_bins(source, tmp_path, monkeypatch):
    file = write_muram_table(tmp_path / "3.dat", lambda T, p: [kappa(T, p)] * 3, rising_shares)
    keys = (
        BOXES[2]
        | SHORT
        | ({"radiation.bins": 3} if source == "sorted" else {"opacity.table": file})
    )
    longer = keys | {"time.end": 0.04}
    whole = radtool.run("sun", tmp_path / "whole", longer)
    radtool.run("sun", tmp_path / "parts", keys)
    file.unlink()
    monkeypatch.setattr(tables, "with_table_read", None)
    parts = radtool.run("sun", tmp_path / "parts", longer)
    assert (parts["snapshots"]["T"][-1] == whole["snapshots"]["T"][-1]).all()
    assert "3 bins" in radtool.info(tmp_path / "parts")["opacity"]
    assert json.loads(parts.attrs["case"])["radiation"]["bins"] == 3


def test_a_gray_run_starts_one_with_bins(star, tmp_path):
    keys = {"domain.ny": 8, "domain.lx": 1.2, "time.end": 0.02, "initial.perturbation": "none"}
    gray = radtool.run("sun-3d", tmp_path / "gray", keys | {"initial.store": star})
    keys |= {"initial.store": tmp_path / "gray", "radiation.bins": 4, "gas.molecules": False}
    binned = radtool.run("sun-3d", tmp_path / "binned", keys)
    before = float(radtool.open(star)["series"].T_eff[-1])
    assert [float(run["series"].T_eff[-1]) for run in (gray, binned)] == pytest.approx(
        [before] * 2, 0.04
    )


@pytest.mark.parametrize(
    ("preset", "keys", "message"),
    [
        ("sun", {"radiation.bins": 13}, "between 1 and 12"),
        ("convection", {}, "needs a star"),
        ("convection-diffusion", {}, "contradicts radiation.method"),
        ("sun", {"opacity.law": "hminus"}, 'use "rosseland"'),
        ("sun", {"gas.eos": "ideal"}, 'needs gas.eos = "saha"'),
        ("sun", {"gas.metallicity": -3.5}, "from -3 to 0.5"),
        ("sun", {"gas.alpha": 0.9}, "gas.alpha = 0.9 is outside"),
        ("sun", {"domain.floor": "closed", "time.scheme": "implicit"}, "cannot step opacity bins"),
        ("sun", {"domain.z_fine": 0.3}, "upper part of the box"),
        ("C5", {"radiation.bins": 1, "gas.molecules": True}, 'contradicts gas.eos = "ideal"'),
    ],
)
def test_what_cannot_have_bins_is_refused(preset, keys, message):
    with pytest.raises(radtool.InputError, match=message):
        radtool.load_case(preset, {"radiation.bins": 4} | keys)


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (lambda data: data[:-10], {}, "Copy it again"),
        (lambda data: np.frombuffer(data, "u4").byteswap().tobytes(), {}, "little-endian"),
        (lambda data: data[:-400] + bytes(400), {"radiation.bins": 2}, "add up to|has 3 bins"),
        (lambda data: data[:40] + bytes(8) + data[48:], {}, "must rise"),
        (lambda data: data, {"radiation.bins": 4}, "has 3 bins"),
    ],
)
def test_a_bad_binned_table_is_refused(spoil, keys, message, tmp_path):
    file = write_muram_table(tmp_path / "3.dat", lambda T, p: [kappa(T, p)] * 3, rising_shares)
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(radtool.InputError, match=message):
        radtool.load_case("sun", keys | {"opacity.table": file})
