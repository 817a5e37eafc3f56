"""`radtool observe`: its figures against the maps and against known signals, and its files."""

import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import radtool
from radtool.cli import main
from radtool.observing import laws, noise
from radtool.observing.frames import MU

pytestmark = pytest.mark.filterwarnings("ignore:.*not relaxed")
LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def observed(star):
    with pytest.warns(UserWarning, match="not relaxed yet, and its T_eff.*Each 1 %"):
        return radtool.observe(star, star.with_name("out"), wavelength=[500, 811.76])


def test_the_figures_are_those_of_whole_maps(star, observed):
    late = radtool.open(star)["snapshots"].to_dataset().sel(time=slice(0.349, None)).load()
    assert observed.snapshots == late.sizes["time"]
    turned = late.rename(x="y", y="x").transpose(*late["T"].dims)
    for prefix, light in (("", {"wavelength": 811.76}), ("band_", {"band": "kepler"})):
        each = [
            part.rad.intensity([0.3, 1], **light).isel(y=slice(0, 8, 2)) for part in (late, turned)
        ]
        maps = np.concatenate(each, axis=-1)
        own = observed.sel(light).sel(mu=[0.3, 1])
        assert own[f"{prefix}intensity"].values == pytest.approx(maps.mean(axis=(1, 2, 3)), 1e-3)
        contrast = (maps.std(axis=(2, 3)) / maps.mean(axis=(2, 3))).mean(axis=1)
        assert own[f"{prefix}contrast"].values == pytest.approx(contrast, rel=0.02)
    T = late.rad.mean_on_tau("T", [0.01, 1], wavelength=500)
    assert observed["T"].sel(log_tau=[-2, 0]).values == pytest.approx(T.mean("time"), rel=3e-3)
    assert float(observed.T_eff_spectrum) == pytest.approx(float(observed.T_eff), rel=0.02)
    for name in observed:
        if f"{name}_error" in observed and "log_tau" not in observed[name].dims:
            assert (observed[f"{name}_error"] >= 0).all(), name


def test_the_files_hold_the_dataset(star, observed):
    folder = star.with_name("out")
    xr.testing.assert_equal(xr.load_dataset(folder / "observation.nc"), observed)
    row = pd.read_csv(folder / "band_coefficients.csv", index_col="band").loc["tess"]
    own = observed.sel(band="tess")
    assert [row.power2_c, row.power2_alpha] == pytest.approx(own.band_power2.values)
    assert row.quadratic_u2_error == pytest.approx(float(own.band_quadratic_error[1]))
    page = (folder / "report.html").read_text()
    assert "not relaxed" in page and f"{row.quadratic_u1:.3f}" in page

    mean = observed[["T", "p", "rho"]].dropna("log_tau")
    count, lines = mean.sizes["log_tau"], (folder / "star.mod").read_text().splitlines()
    first, second = (np.loadtxt(lines[at : at + count]) for at in (25, 26 + count))
    assert first[:, 4] == pytest.approx(mean["T"].values, abs=0.06)
    column_mass, pressure = second[:, 7], first[:, 6] + first[:, 8]
    assert (10**4.44 * column_mass)[35:50] == pytest.approx(pressure[35:50], rel=0.1)
    multi = np.loadtxt((folder / "star.atmos").read_text().splitlines()[-count:])
    assert 1.674e-24 * multi.sum(axis=1) == pytest.approx(0.738 * mean.rho.values, rel=0.003)


def test_the_command_replaces_only_its_own_files(star, observed, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(star, "s.zarr")
    shutil.copytree(star.with_name("out"), "s-observed")
    (tmp_path / "s-observed/notes.txt").write_text("mine")
    (tmp_path / "mine.csv").write_text("wavelength [Å];response\n5000;0\n5500;0,9\n6000;0\n")
    command = ["observe", "s.zarr", "--start", "0.69", "--band", "mine.csv"]
    assert main(command) == 0
    said = capsys.readouterr()
    assert "mine: quadratic u1 = 0." in said.out and "One snapshot gives no errors" in said.err
    kept = {file.name for file in (tmp_path / "s-observed").iterdir()}
    assert {"notes.txt", "s.mod"} <= kept and not {"star.mod", "noise.csv"} & kept
    (tmp_path / "s-observed/spectrum.csv").write_text("edited")
    assert main(command) == 2 and "spectrum.csv, which is not as" in capsys.readouterr().err
    assert (tmp_path / "s-observed/spectrum.csv").read_text() == "edited"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelength": 100}, "from 200 to 20000"),
        ({"band": ["tess", "TESS"]}, "no two of one name"),
        ({"radius": -1}, "radius = -1"),
        ({"start": 5}, "after the last snapshot"),
        ({"workers": 0}, "workers = 0"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(star, options, message, tmp_path):
    with pytest.raises(radtool.InputError, match=message):
        radtool.observe(star, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_only_runs_of_stars_are_observed(tmp_path):
    radtool.equilibrium("C5", output=tmp_path / "static")
    radtool.run("C5", tmp_path / "run", {"time.end": 0.01})
    for store, message in (("static", "needs a star's run"), ("run", "is no star")):
        with pytest.raises(radtool.InputError, match=message):
            radtool.observe(tmp_path / store)


def test_a_sweep_is_observed_on_a_cluster(tmp_path):
    sweep = {"base": "sun", "domain": {"nx": 8, "nz": 40}, "time": {"end": 0.02}}
    sweep["sweep"] = {"task": "run", "grid": {"star.T_eff": [5200, 6000], "radiation.bins": [1, 2]}}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **LOOPBACK) as client:
        with warnings.catch_warnings(action="ignore"):
            radtool.sweep(sweep, tmp_path / "sweep", scheduler=client)
        with pytest.warns(UserWarning) as said:
            found = radtool.observe(tmp_path / "sweep", tmp_path / "out", scheduler=client)
    notes = [str(each.message) for each in said]
    assert sum("The run is 2D" in note for note in notes) == 1
    assert [n.partition(":")[0] for n in notes if "gray" in n] == [
        f"T_eff = {T}, bins = 1" for T in (5200, 6000)
    ]
    assert (
        found.band_h1.dims == ("T_eff", "bins", "band") and (found.band_h1.diff("T_eff") > 0).all()
    )
    with warnings.catch_warnings(action="ignore"):
        alone = radtool.observe(
            tmp_path
            / "sweep"
            / radtool.open(tmp_path / "sweep")["summary"].member_path[1, 1].item()
        )
    assert found.T_eff_result[1, 1] == alone.T_eff and (found.flux[1, 1] == alone.flux).all()
    rows = pd.read_csv(tmp_path / "out/band_coefficients.csv")
    assert list(rows)[:3] == ["T_eff", "bins", "band"] and len(rows) == 8
    assert (tmp_path / "out/T_eff_6000_bins_2.mod").exists()


@settings(max_examples=20)
@given(st.floats(0.2, 0.9), st.floats(0.3, 1.2), st.floats(0, 0.3))
def test_a_law_gives_back_its_own_coefficients(c, alpha, u2):
    known = {
        "power2": ([c, alpha], 1 - c * (1 - MU**alpha)),
        "quadratic": ([c, u2], 1 - c * (1 - MU) - u2 * (1 - MU) ** 2),
        "nonlinear": ([c, 0, u2, 0], 1 - c * (1 - MU**0.5) - u2 * (1 - MU**1.5)),
    }
    for law, (coefficients, profile) in known.items():
        assert laws.fitted(MU, profile[None])[law][0] == pytest.approx(coefficients, abs=2e-4)
        assert laws.law_profile(law, np.array(coefficients), MU) == pytest.approx(profile)


def test_the_noise_is_that_of_a_disk_of_independent_patches():
    """Against a star that is tiled with them, and with a mode of the box on top."""
    random, patches, time = np.random.default_rng(0), 400, 0.02 * np.arange(20000)
    kept = np.exp(-0.02 / 0.2)
    granules = 0.01 * lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=time.size))
    series = {"flux_top": 1 + granules + 0.02 * np.cos(19 * time + 1), "mass": np.sin(19 * time)}
    flicker = noise.Flicker.of(
        xr.Dataset({n: ("time", v) for n, v in series.items()}, {"time": time})
    )
    assert flicker.variance == pytest.approx(granules.var(), rel=0.01)
    assert flicker.time_scale == pytest.approx(0.2, rel=0.1)
    frequency, share, error = flicker.spectrum()
    lorentzian = 4 * 2e-4 / (1 + (2 * np.pi * 2e-4 * frequency) ** 2)
    assert (abs(share - lorentzian) < 3 * error + 0.25 * lorentzian)[3:-1].all()

    def intensity(mu, change):
        return (0.4 + 0.6 * mu) * (1 + change * (2 - mu))

    mu = (np.arange(patches) + 0.5) / patches  # equal areas
    disk = intensity(mu, 0.01 * random.normal(size=(5000, patches))) @ mu
    box = intensity(MU, granules[::50, None] * 0.01 / granules[::50].std())
    flux = box @ laws.disk_weights(MU)
    found = noise.disk_rms(box, box, np.var(flux / flux.mean()), patches)
    assert found == pytest.approx(1e6 * disk.std() / disk.mean(), rel=0.03)
