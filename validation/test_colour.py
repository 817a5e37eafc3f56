"""Stars with opacity bins, against the observed Sun, the Stagger grid, MURaM and their clients."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from colour_support import heating_of_all_wavelengths
from star_support import (
    T_at,
    advised_run,
    known_miss,
    narrow,
    relaxed_miss,
    run_path,
    since,
    star_keys,
)

import radtool
from radtool.observing.laws import LAWS, between, law_profile
from radtool.reference import MURAM_BOX, table

OF_THE_SUN = pytest.mark.xdist_group("sun_bins")  # one worker makes the run that they share
BINS = {"radiation.bins": 4}
HINODE = {450: 0.267, 555: 0.194, 668: 0.166}
SUN_OVER_AU = 695_700 / 149_597_870.7


def reported(name, errors, form="+.3f"):
    errors = np.ravel(errors)
    print(f"{name}: from {errors.min():{form}} to {errors.max():{form}}")
    return abs(errors).max()


@pytest.fixture(scope="module")
def sun(tmp_path_factory):
    """The store, and the folder and the Dataset of its observation."""
    folder = tmp_path_factory.mktemp("sun")
    advised_run(folder, "sun_bins", BINS, "sun-3d")
    tables = (table(name).wavelength_nm for name in ("sun_limb_darkening", "sun_continuum"))
    store, wavelengths = run_path(folder, "sun_bins"), np.concatenate([*tables, list(HINODE)])
    return store, folder / "out", radtool.observe(store, folder / "out", wavelength=wavelengths)


@OF_THE_SUN
def test_the_sun_looks_as_observed(sun):
    found = sun[2]
    limb, centre, flux = map(table, ("sun_limb_darkening", "sun_continuum", "sun_irradiance"))
    ours = found.limb_darkening.sel(wavelength=limb.wavelength_nm.values, mu=slice(0.2, 1))
    observed = np.polynomial.polynomial.polyval(ours.mu.values, limb.to_numpy()[:, 1:].T)
    assert reported("limb darkening", ours.values - observed) < 0.012

    ours = found.intensity.sel(wavelength=centre.wavelength_nm.values, mu=1).values
    assert reported("continuum", ours / centre.I_W_m2_sr_nm - 1) < 0.06

    edges = np.append(found.interval_start[0], found.interval_end)
    below = np.append(0, np.cumsum(found.flux.values * np.diff(edges))) * SUN_OVER_AU**2
    ours = np.interp(flux.to_nm, edges, below) - np.interp(flux.from_nm, edges, below)
    errors = ours / flux.W_m2_at_1_AU - 1
    reported("flux below 450 nm", errors[flux.from_nm < 450])
    assert reported("flux", errors[flux.from_nm >= 450]) < 0.06

    ours = found.contrast.sel(wavelength=list(HINODE), mu=1).values
    assert reported("contrast", ours / list(HINODE.values()) - 1) < 0.17
    print(
        *(f"{n} {float(found[n]):.5g}" for n in ("T_eff", "T_eff_spectrum", "noise", "noise_time"))
    )


@OF_THE_SUN
def test_the_suns_mean_T_is_that_of_the_stagger_grid(sun):
    known = table("sun_temperature").query("-3 <= log_tau500 <= 0.5")
    ours = sun[2]["T"].sel(log_tau=known.log_tau500.values).values
    assert reported("T", ours - known.T_stagger, "+.0f") < 100


@pytest.mark.parametrize("row", [pytest.param(0, marks=OF_THE_SUN), 1, 2, 3])
def test_keplers_limb_darkening_is_that_of_the_stagger_grid(row, request, tmp_path):
    T_eff, log_g, metallicity, h1, h2 = table("kepler_limb_darkening").iloc[row]
    if row == 0:
        found = request.getfixturevalue("sun")[2]
    else:
        keys = star_keys(T_eff, log_g, metallicity) | BINS
        keys |= {"domain.ny": 32, "domain.lx": radtool.load_case("sun-3d", keys).domain.lx * 5 / 8}
        name = f"bins_{T_eff:g}_{log_g:g}_{metallicity:g}"
        advised_run(tmp_path, name, keys, "sun-3d")
        found = radtool.observe(run_path(tmp_path, name), wavelength=500)
    own = found.sel(band="kepler")
    print(
        f"± {float(own.band_h1_error):.4f}; T_eff of the spectrum {float(own.T_eff_spectrum):.0f} K"
    )
    assert reported("h1 and h2", [own.band_h1 - h1, own.band_h2 - h2], "+.4f") < 0.01


@OF_THE_SUN
def test_four_bins_heat_as_all_wavelengths_do(sun):
    """On a vertical cut through a snapshot, as a plane with the run's own rays."""
    frame = radtool.open(sun[0])["snapshots"].to_dataset().isel(time=-1, y=0, drop=True).load()
    box = frame.rad.case
    plane = box.model_copy(update={"domain": box.domain.model_copy(update={"ny": 1})})
    frame = frame[["rho", "T"]].drop_vars("radtool_case", errors="ignore")
    frame.attrs = {"case": plane.model_dump_json()}
    exact = heating_of_all_wavelengths(frame)
    error = frame.rad.field("heating").values - exact
    assert reported("mean heating", error.mean(axis=1) / abs(exact.mean(axis=1)).max()) < 0.04
    assert reported("heating", error / abs(exact).max()) < 0.07


def test_murams_four_bins_give_its_run(tmp_path):
    if not (folder := os.environ.get("RADTOOL_MURAM_TABLES")):
        pytest.skip("RADTOOL_MURAM_TABLES names no folder with kappa_grey.dat and kappa_4_band.dat")
    gas = radtool.load_case("sun", {"gas.molecules": False}).equation_of_state
    keys = MURAM_BOX | {"gas.molecules": False, "star.steer": False, "time.end": 9}
    keys |= {"gas.T_bot": 16235, "gas.rho0": round(float(gas.density(6.24e-4, 16235.0)), 10)}
    T_eff, snapshots = {}, {}
    for name in ("grey", "4_band"):
        keys["opacity.table"] = Path(folder, f"kappa_{name}.dat")
        with warnings.catch_warnings(action="ignore"):  # T_eff is an outcome
            run = radtool.run("sun-3d", run_path(tmp_path, f"muram_{name}"), keys)
        T_eff[name] = float(since(run, "series", 4).T_eff.mean())
        snapshots[name] = since(run, "snapshots", 4)
    shift, known = T_eff["4_band"] / T_eff["grey"] - 1, table("sun_muram_4_bins")
    print(f"T_eff {T_eff}, shift {shift:+.2%}")
    assert shift == pytest.approx(-0.008, abs=0.006)
    known = known[known.z_Mm.between(0.05, 1.85)]
    high = known.query("z_Mm > 1.73").p
    reported("warmer by", T_at(snapshots["4_band"], high) - T_at(snapshots["grey"], high), ".0f")
    errors = T_at(snapshots["4_band"], known.p) / known["T"] - 1
    in_front = known.z_Mm.between(1.35, 1.5)  # the ionization front, two cells thick
    assert reported("T", errors[~in_front]) < 0.03
    known_miss("T in the front", -reported("there", errors[in_front]), margin=0.03, reported=0.08)


@OF_THE_SUN
@pytest.mark.parametrize("band", ["kepler", "tess"])
def test_batman_draws_the_transit_of_our_intensities(sun, band):
    import batman

    own, planet, impact = sun[2].sel(band=band), 0.1, 0.3
    orbit = batman.TransitParams()
    orbit.t0, orbit.per, orbit.rp, orbit.a, orbit.ecc, orbit.w = 0, 1, planet, 100, 0, 90
    orbit.inc, times = np.degrees(np.arccos(impact / 100)), np.linspace(0, 1.1, 45) / (200 * np.pi)
    distance = np.hypot(100 * np.sin(2 * np.pi * times), impact * np.cos(2 * np.pi * times))[
        :, None
    ]
    r = (np.arange(20000) + 0.5) / 20000
    mu, cosine = np.sqrt(1 - r**2), (r**2 + distance**2 - planet**2) / (2 * r * distance)
    covered = np.arccos(np.clip(cosine, -1, 1)) / np.pi

    def transit(profile):
        return 1 - covered @ (r * profile) / (r * profile).sum()

    exact = transit(own.band_limb_darkening.values @ between(own.mu.values, mu))
    # What is left is the form of each law, since batman draws the law itself as we do.
    for law, bound in zip(LAWS, (55, 11, 4), strict=True):
        orbit.limb_dark, orbit.u = law, own[f"band_{law}"].values.tolist()
        drawn = batman.TransitModel(orbit, times, max_err=0.1).light_curve(orbit)
        assert abs(drawn - transit(law_profile(law, np.array(orbit.u), mu))).max() < 1e-6
        assert reported(f"{law}, ppm", 1e6 * (drawn - exact), "+.1f") < bound


@OF_THE_SUN
def test_lightweaver_finds_our_continuum_in_the_multi_file(sun):
    import lightweaver as lw
    from lightweaver import rh_atoms

    _, atmosphere = lw.read_multi_atmos(str(sun[1] / "sun_bins.atmos"))
    atmosphere.quadrature(3)
    atoms = lw.RadiativeSet([rh_atoms.H_6_atom()])
    atoms.set_detailed_static("H")
    context = lw.Context(
        atmosphere, atoms.compute_wavelength_grid(), atoms.compute_eq_pops(atmosphere)
    )
    nm, mu = np.array([450.0, 500, 600, 800, 1000, 1600, 2000]), np.array([0.5, 1])
    theirs = context.compute_rays(nm, mu) * 2.99792458e17 / nm[:, None] ** 2
    assert (
        reported("Lightweaver", theirs / sun[2].intensity.sel(wavelength=nm, mu=mu).values - 1)
        < 0.03
    )


@OF_THE_SUN
def test_pysme_reads_the_marcs_file(sun, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # it writes its settings there
    from pysme.atmosphere.marcsfile import MarcsAtmosphere

    model, ours = (
        MarcsAtmosphere(str(sun[1] / "sun_bins.mod")),
        sun[2][["T", "rho"]].dropna("log_tau"),
    )
    assert (model.teff, model.logg) == pytest.approx((float(sun[2].T_eff), 4.44), rel=1e-4)
    assert model.geom == "PP" and model.abund["Fe"] == pytest.approx(7.5)
    assert np.log10(model.tau) == pytest.approx(ours.log_tau.values, abs=1e-4)
    assert [*model.temp, *model.rho] == pytest.approx([*ours["T"].values, *ours.rho.values], 1e-4)
    assert model.rho / model.xna == pytest.approx(1.26 * 1.6605e-24, rel=0.01)
    column = (10**4.44 * model.rhox / ((model.xna + model.xne) * 1.380649e-16 * model.temp))[10:]
    assert reported("weight over p", column - 1) < 0.3


@pytest.mark.parametrize(
    ("star", "more"),
    [
        ((4500, 2.5, -2), {"gas.alpha": 0.4}),
        ((4500, 4.7, -2), {"gas.alpha": 0.4, "radiation.bins": 2}),
        ((4500, 4.7, 0.3), {}),
        ((5000, 3.5, 0.3), {}),
        ((6500, 4.0, -2), {}),
        ((6500, 4.0, 0.3), {}),
        ((5777, 4.44, 0), {"magnetic.Bz": 500, "radiation.bins": 12}),
    ],
    ids=lambda value: "_".join(
        f"{v:g}" for v in (value if isinstance(value, tuple) else value.values())
    ),
)
def test_a_corner_of_the_range_relaxes_with_bins(star, more, tmp_path):
    name = "bins_corner_{:g}_{:g}_{:g}".format(*star)
    run = advised_run(tmp_path, name, narrow(star_keys(*star)) | BINS | more)
    print(f"{run.attrs['steps']} steps")
    assert abs(relaxed_miss(run)) < 0.01


@OF_THE_SUN
def test_the_manuals_spectral_line(sun, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[1] / "docs/observing.md").read_text()
    (code,) = (block for block in manual.split("```python")[1:] if "lightweaver as" in block)
    code = code.partition("```")[0].replace("star-observed/star", str(sun[1] / "sun_bins"))
    monkeypatch.chdir(tmp_path)
    exec(code, names := {})
    centre = names["intensity"][:, 0] / names["intensity"][0, 0]
    assert names["nm"][centre.argmin()] == pytest.approx(589.158, abs=0.005)
    assert centre.min() < 0.15 and (tmp_path / "sodium.png").exists()
