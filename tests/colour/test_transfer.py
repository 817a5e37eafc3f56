"""Intensities at a wavelength and through a passband, and means on a continuum's optical depth."""

import json

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import cumulative_trapezoid, quad

import radtool
from radtool.derived.colour.opacity import Opacities

H, C, K = 6.62607015e-34, 2.99792458e8, 1.380649e-23


def planck(nm, T):
    return 2e36 * H * C**2 / nm**5 / np.expm1(1e9 * H * C / (nm * K * T))


def layer(T, nx=16, nz=96):
    """A plane of gas with the temperature T(z, x), and a density that falls by e in 0.15 Mm."""
    keys = {
        "domain.nx": nx,
        "domain.lx": 2,
        "domain.nz": nz,
        "domain.z_top": 2,
        "domain.stretch": 1,
    }
    case = radtool.load_case("sun", keys)
    z, x = (np.arange(nz) + 0.5) * 2 / nz, np.arange(nx) * 2 / nx
    fields = {"rho": density(z)[:, None] + 0 * x, "T": T(z[:, None], x) + 0 * x * z[:, None]}
    data = xr.Dataset({n: (("z", "x"), v) for n, v in fields.items()}, {"z": z, "x": x})
    return data.assign_attrs(case=json.dumps(case.to_dict()))


def density(z):
    return 3e-7 * np.exp(np.minimum((1 - z) / 0.15, 3))


def granular(z, x):
    return 4500 + 3500 * (1 - np.tanh((z - 0.9 - 0.08 * np.sin(np.pi * x)) / 0.15))


def test_an_isothermal_gas_is_a_black_body(tmp_path):
    data, nm = layer(lambda z, x: 6000), np.array([250.0, 500, 1600, 12000])
    found = data.rad.intensity([0, 0.3, 1], wavelength=nm)
    assert found.dims == ("mu", "wavelength", "x") and found.units == "W/(m² sr nm)"
    assert found.values == pytest.approx(planck(nm, 6000)[:, None] + 0 * found.values, rel=2e-3)
    (tmp_path / "box.csv").write_text("wavelength_nm,response\n500,0.5\n700,0.5\n")
    photons = quad(lambda nm: 0.5 * planck(nm, 6000) * 1e-9 * nm / (H * C), 500, 700)[0]
    assert data.rad.intensity(band=tmp_path / "box.csv").values == pytest.approx(photons, rel=2e-3)


@pytest.mark.parametrize(("mu", "nm"), [(1, 500), (0.5, 400), (0.2, 1600)])
def test_a_slanted_ray_gives_the_integral_along_it(mu, nm):
    data, z = layer(granular, nx=32), np.linspace(2 - 1 / 96, 0.1, 20001)
    found, opacities = data.rad.intensity(mu, wavelength=nm), Opacities.of(data.rad.case)
    for column in (0, 11, 23):
        T = granular(z, data.x.values[column] + (z - z[0]) * np.sqrt(1 - mu**2) / mu)
        tau = cumulative_trapezoid(opacities.absorption(nm, density(z), T), -z / mu, initial=0)
        exact = np.trapezoid(planck(nm, T), -np.exp(-tau))
        assert found[column] == pytest.approx(exact, rel=3e-3)


def test_means_go_by_the_continuums_depth():
    data, z = layer(lambda z, x: granular(z, 0)), np.linspace(2, 0.1, 20001)
    for nm in (500, 1600):
        alpha = Opacities.of(data.rad.case).absorption(nm, density(z), granular(z, 0))
        exact = np.interp([0.01, 1], cumulative_trapezoid(alpha, -z, initial=0), granular(z, 0))
        found = data.rad.mean_on_tau("T", [0.01, 1], wavelength=nm)
        assert found.values == pytest.approx(exact, rel=3e-3)


def test_chunks_units_and_gaps_change_nothing_else():
    data = xr.concat([layer(granular), layer(lambda z, x: granular(z, -x))], "time")
    for light in ({"wavelength": [500, 900]}, {"band": "TESS"}):
        whole = data.rad.intensity(0.6, **light)
        lazy = data.chunk(time=1, z=40, x=5).rad.intensity(0.6, **light)
        assert lazy.chunks is not None
        xr.testing.assert_allclose(lazy.compute(), whole, rtol=1e-6)
    holed = data.where((data.time > 0) | (data.z > 0.5)).rad.intensity(0.6, band="tess")
    assert holed[0].isnull().all() and holed[1].values == pytest.approx(whole[1].values)
    data.z.attrs["units"] = data.x.attrs["units"] = "Mm"
    data.rho.attrs["units"], data["T"].attrs["units"] = "g/cm³", "K"
    in_cgs = radtool.theory.to_cgs(data).rad.intensity(0.6, band="tess")
    assert in_cgs.values == pytest.approx(whole.values, rel=1e-6)


@pytest.mark.parametrize(
    ("light", "message"),
    [
        ({"wavelength": 0.5}, "wavelength = 0.5.* from 200 to 20000"),
        ({"wavelength": [500, 5e4]}, "from 200 to 20000"),
        ({"wavelength": "red"}, "wavelength = 'red'"),
        ({"band": "keplr"}, "did you mean kepler"),
        ({"band": "tess", "wavelength": 500}, "give one"),
    ],
)
def test_light_without_data_is_refused(light, message):
    with pytest.raises(radtool.InputError, match=message):
        layer(granular).rad.intensity(**light)


def test_the_papers_matter_has_no_colours():
    with pytest.raises(radtool.InputError, match=r'gas.eos = "ideal" is no real matter'):
        radtool.equilibrium("C5").rad.intensity(wavelength=500)
