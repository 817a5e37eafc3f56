"""A user's own start is converted to radtool's units, or refused if it cannot be as it says."""

import numpy as np
import pytest
import xarray as xr

import radtool
from radtool.case.star import envelope_of
from radtool.starts.frame import read_frame

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def frame(data, case="sun", **keys):
    return read_frame(radtool.load_case(case, {"initial.store": data, **keys}))


def atmosphere(keys=None):
    case = radtool.load_case("sun", keys)
    z = np.linspace(0, case.z_top, 60)
    rho, T = envelope_of(case).at(z - 0.67 * case.z_top)
    return xr.Dataset({"rho": ("z", rho), "T": ("z", T), "uz": ("z", np.cos(z) + 2)}, {"z": z})


@pytest.fixture(scope="module")
def sun():
    return atmosphere()


def scaled(data, name, factor=1, **attrs):
    return data.assign({name: (data[name].dims, factor * data[name].values, attrs)})


def as_depth(data, **attrs):
    return scaled(scaled(data, "z", -1, **attrs), "uz", -1, positive="down")


@pytest.mark.parametrize(
    "change",
    [
        lambda d: scaled(d, "z", 1e3, units="km"),
        lambda d: scaled(d, "z", 1e6, Units="metres"),
        lambda d: scaled(scaled(d, "z", 1e8, units="cm"), "uz", 1e5, units="cm s-1"),
        lambda d: scaled(scaled(d, "rho", 1e3, units="kg/m³"), "uz", 1e3, units="m/s"),
        lambda d: scaled(d, "T", 1e-3, unit="kK"),
        lambda d: as_depth(d, positive="Down"),
        lambda d: as_depth(d).rename(z="depth"),
        lambda d: d.rename(z="height"),
    ],
)
def test_units_and_directions_are_converted(sun, change):
    found = frame(change(sun))
    np.testing.assert_allclose(found.coords["z"], sun["z"], rtol=1e-14)
    for name in ("rho", "T", "uz"):
        np.testing.assert_allclose(np.ravel(found.fields[name].own), sun[name], rtol=1e-14)


def test_a_time_in_seconds_is_asked_for_in_ks(sun):
    both = xr.concat([sun, 1.1 * sun], xr.DataArray([500, 900], dims="time", attrs={"units": "s"}))
    assert frame(both, **{"initial.time": 0.5}).fields["T"].profile(np.max).max() == sun["T"].max()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: scaled(d, "z", 1e3), "z spans .* Give z an attribute units"),
        (lambda d: scaled(d, "z", 1e8, units="Mm"), "z spans .* Correct its attribute units"),
        (lambda d: scaled(d, "z", 1 / 696), "z spans"),
        (lambda d: scaled(d, "z", units="R_sun"), "z has the units 'R_sun'"),
        (lambda d: scaled(d, "z", -1), "pressure rises upward"),
        (lambda d: d.isel(z=slice(None, None, -1)).drop_vars("z"), "pressure rises upward"),
        (lambda d: scaled(d, "z", -1, positive="down"), "uz needs the attribute positive"),
        (lambda d: scaled(d, "rho", 1e3), "rho is .* would lie at τ"),
        (lambda d: scaled(d, "rho", units="kg/m3"), "rho is .* Correct its attribute units"),
        (lambda d: scaled(d, "rho", units="m-3"), "rho has the units"),
        (lambda d: d.assign(T=np.log10(d["T"])), "not its logarithm"),
        (lambda d: scaled(d, "T", units="kK"), "T runs from"),
        (lambda d: scaled(d, "uz", 1e3), "uz reaches 3e\\+03 km/s"),
    ],
)
def test_a_star_that_cannot_be_is_refused(sun, change, message):
    with pytest.raises(radtool.InputError, match=rf"initial\.store.*{message}"):
        frame(change(sun))


def test_a_giant_and_a_dwarf_may_start_each_other(sun):
    giant = {"star.T_eff": 5000, "star.log_g": 2.5}
    assert frame(atmosphere(giant)).coords["z"][-1] > 100
    assert frame(sun, **giant).coords["z"][-1] < 3


def layer(rho, T, top=4):
    z = np.linspace(0, top, 2001)
    return xr.Dataset({"rho": ("z", 4e-4 * rho(z / top)), "T": ("z", 4e4 * T(z / top))}, {"z": z})


def test_layers_that_are_odd_but_may_be_meant_are_taken():
    inverted = layer(lambda z: 1 / (1 - 0.9 * z) ** 0.5, lambda z: 1 - 0.9 * z)
    tube = layer(lambda z: np.where(z < 0.5, 0.125, 1), np.ones_like)
    tall = layer(lambda z: np.exp(-20 * z), np.ones_like, 40)
    for data, keys in (
        (inverted, {}),
        (tube, {"gas.gravity": 0}),
        (tall, {}),
        (scaled(inverted, "z", 1e3), {"initial.fit": "stretch"}),
    ):
        assert np.array_equal(frame(data, "C5", **keys).fields["rho"].profile(), data["rho"])
    with pytest.raises(radtool.InputError, match="z spans 4000 Mm"):
        frame(scaled(tube, "z", 1e3), "C5", **{"gas.gravity": 0})
    with pytest.raises(radtool.InputError, match="T runs from 4 to 40 K"):
        frame(scaled(inverted, "T", 1e-3), "C5")
    with pytest.warns(UserWarning, match="rho is 0.4 g/cm³ at the bottom"):
        frame(scaled(inverted, "rho", 1e3), "C5")
