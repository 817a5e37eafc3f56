"""Starts from a user's own data, and from runs on other meshes."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from store_support import assert_same_run

import radtool
from radtool.solver import Mesh, Simulation
from radtool.starts.from_data import start_from_snapshot
from radtool.starts.resampling import bounded, is_rough, periodic, roughness

pytestmark = [
    pytest.mark.filterwarnings("ignore::radtool.ResolutionWarning"),
    pytest.mark.filterwarnings("ignore::UserWarning:zarr"),
]
BOX = {
    "base": "C5",
    "domain": {"nz": 32, "nx": 16, "z_top": 2, "lx": 4},
    "time": {"end": 1e-3, "snapshot_every": 1e-3, "series_every": 1e-3},
}


def smooth(z, x, y=None):
    data = xr.Dataset(coords={"z": z, "x": x} | ({} if y is None else {"y": y}))
    wave = np.cos(np.pi / 2 * data.x + 0.3) * (1 if y is None else np.cos(np.pi / 2 * data.y))
    return data.assign(
        rho=4e-4 * np.exp(-data.z / 2 + 0.1 * wave),
        T=3e4 * np.exp(0.1 * np.sin(data.z) * wave),
        uz=np.sin(np.pi / 2 * data.z) * wave,
    )


def on_mesh(**domain):
    return smooth(**mesh_of(**domain).coords)


def mesh_of(**domain):
    return Mesh.of(radtool.load_case(BOX, {"domain": domain}))


def start(data, initial=None, **domain):
    changes = {"domain": domain, "initial": {"store": data, **(initial or {})}}
    return start_from_snapshot(radtool.load_case(BOX, changes))


def assert_fields(fields, data, tolerance=0.0):
    for name in ("rho", "T", "uz"):
        wanted = data[name].transpose("z", "y", "x", missing_dims="ignore").values
        atol = tolerance * (name == "uz")
        np.testing.assert_allclose(fields[name], wanted, rtol=tolerance, atol=atol)


@pytest.mark.parametrize("form", ["zarr2", "zarr3", "h5netcdf", "scipy", "memory"])
def test_data_on_the_mesh_are_taken_as_they_are(tmp_path, form):
    data = on_mesh(stretch=3)
    given = xr.concat([data * 2, data], "time").assign_coords(time=[0.0, 1.5])
    given = given.transpose("x", "time", "z").isel(z=slice(None, None, -1))
    given["rho"].attrs["units"] = "g cm^-3"
    if form.startswith("zarr"):
        given.to_zarr(tmp_path / "mine", zarr_format=int(form[-1]), consolidated=form == "zarr2")
    elif form != "memory":
        given.to_netcdf(tmp_path / "mine", engine=form)
    store = given if form == "memory" else tmp_path / "mine"
    assert_fields(start(store, stretch=3), data)
    assert_fields(start(store, {"time": 0}, stretch=3), data * 2)


@pytest.mark.parametrize(
    ("z", "x", "shift"),
    [
        (np.linspace(0, 2, 41), np.linspace(0, 4, 13), 0),  # with the boundaries and both ends
        (2 * np.linspace(1, 0, 50) ** 1.3, (np.arange(16) + 0.5) / 4, 0),
        (np.linspace(-1, 3, 70), np.arange(-12, 12) / 6, 0),  # a taller box is cut
        (np.linspace(0, 2, 41), np.linspace(0, 4, 70) + 0.1 * np.sin(np.linspace(0, np.pi, 70)), 0),
        (np.linspace(0, 2, 41), np.arange(8) / 2, -1.5),  # heights from the surface
    ],
)
def test_other_meshes_are_read_by_their_coordinates(z, x, shift):
    data = smooth(z, x)
    assert_fields(start(data.assign_coords(z=z + shift), stretch=2), on_mesh(stretch=2), 1e-5)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(12, 90), st.integers(24, 200), st.floats(0.25, 0.6), st.sampled_from([0, 0.5]))
def test_a_jump_does_not_ring(old, new, place, width):
    z, finer = ((np.arange(n) + 0.5) / n for n in (old, new))
    step = np.tanh((z - place) * old / (width + 1e-9))
    upright = bounded(step, z, finer, is_rough([roughness(step, False)]))
    assert np.diff(upright).min() > -1e-12 and abs(upright).max() < 1 + 1e-3
    top_hat = 1.0 * ((z > 0.1) & (z < place + 0.2))
    sideways = periodic(top_hat, z, new, 1, is_rough([roughness(top_hat, True)]))
    assert abs(sideways - np.roll(sideways, 1)).sum() == pytest.approx(2, abs=1e-9)


def test_sods_tube_keeps_its_plateaus():
    z = np.linspace(0, 2, 100)
    tube = xr.Dataset({"rho": ("z", np.where(z < 1, 1, 0.125)), "T": 1e4}, {"z": z})
    rho, z = start(tube, nx=1, nz=512)["rho"], mesh_of(nz=512).z
    away = abs(z - 1) > 0.011
    np.testing.assert_allclose(rho[away], np.where(z < 1, 1, 0.125)[away], rtol=1e-12)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop_vars("T"), "lacks T"),
        (lambda d: d.assign(rho=d.rho.where(d.z < 1, -1)), "rho is -1 at z = 1.03"),
        (lambda d: d.assign(uz=d.uz.where(d.x < 1)), "uz is NaN"),
        (lambda d: d.assign(rho=d.rho.assign_attrs(units="kg/m2")), "rho has the units 'kg/m2'"),
        (lambda d: d.assign_coords(z=d.z.assign_attrs(units="au")), "z has the units 'au'"),
        (lambda d: d.rename(z="level"), "rho lies over level"),
        (lambda d: d.isel(z=slice(20)), "does not cover the box"),
        (lambda d: d.isel(z=[0, *range(32)]), "stands twice"),
        (lambda d: d.rho, "a whole Dataset"),
    ],
)
def test_bad_data_are_refused_by_name(tmp_path, spoil, message):
    with pytest.raises(radtool.InputError, match=rf"initial\.store.*{message}"):
        radtool.run(BOX, tmp_path / "run.zarr", set={"initial.store": spoil(on_mesh())})
    assert not (tmp_path / "run.zarr").exists()


def test_a_run_from_a_dataset_resumes_without_it_and_knows_it_again(tmp_path):
    data, store = on_mesh(), tmp_path / "run.zarr"
    tree = radtool.run(BOX | {"initial": {"store": data}}, store)
    np.testing.assert_allclose(tree["snapshots"]["T"][0], data["T"], rtol=1e-14)
    assert json.loads(tree.attrs["case"])["initial"]["store"].startswith("<Dataset ")
    radtool.run(store, set={"time.end": 2e-3})
    case = radtool.load_case(BOX, {"initial.store": data.copy(deep=True), "time.end": 3e-3})
    for output in (store, tmp_path / "straight.zarr"):
        radtool.run(case, output)
    assert_same_run(store, tmp_path / "straight.zarr")
    with pytest.raises(radtool.InputError, match=r"different case:\n  initial\.store"):
        radtool.run(store, set={"initial.store": data.assign(uz=-data.uz)})
    with pytest.raises(radtool.InputError, match="was a Dataset"):
        radtool.run(store, tmp_path / "another.zarr")


def test_an_equilibrium_is_a_start(tmp_path):
    column = {"domain.nx": 1, "domain.nz": 200}
    radtool.equilibrium(BOX, column, tmp_path / "static.zarr")
    wanted = radtool.equilibrium(BOX, column | {"domain.nz": 300, "domain.stretch": 2})
    fields = start(tmp_path / "static.zarr", nz=300, stretch=2)
    np.testing.assert_allclose(fields["T"][:, 3], wanted["T"], rtol=2e-3)


def test_own_data_are_tiled_and_a_run_is_stretched_unless_told(tmp_path):
    data, wide = on_mesh(), {"lx": 12, "nx": 48}
    radtool.run(BOX, tmp_path / "a.zarr", set={"initial.store": data})
    assert np.array_equal(start(data, **wide)["T"], np.tile(data["T"], 3))
    assert_fields(start(data, lx=12, nx=40), on_mesh(lx=12, nx=40), 1e-12)
    stretched = on_mesh(nx=48)["T"]
    np.testing.assert_allclose(start(data, {"fit": "stretch"}, **wide)["T"], stretched)
    np.testing.assert_allclose(start(tmp_path / "a.zarr", {"time": 0}, **wide)["T"], stretched)
    tiled = start(tmp_path / "a.zarr", {"time": 0, "fit": "tile"}, **wide)
    np.testing.assert_allclose(tiled["T"], np.tile(data["T"], 3))


@pytest.mark.parametrize("old", [{"nx": 1}, {}, {"ny": 8}])
def test_restarts_go_between_all_dimensions_and_stretched_meshes(tmp_path, old):
    source = on_mesh(stretch=3, ny=old.get("ny", 1))
    changes = {"domain": old | {"stretch": 3}, "initial.store": source}
    run = radtool.run(BOX, tmp_path / "a.zarr", set=changes)
    for new in ({"nx": 1}, {"nx": 24}, {"nx": 24, "ny": 12}):
        new = new | {"nz": 48, "stretch": 1.5}
        case = radtool.load_case(BOX, {"domain": new})
        mesh, ndim = Mesh.of(case), min(case.ndim, run["snapshots"]["T"].ndim - 1)
        fields = start(tmp_path / "a.zarr", {"time": 0}, **new)
        assert Simulation(case, start=fields).series()["mass"] == pytest.approx(
            run["series"]["mass"].values[0], rel=1e-12
        )
        sides = np.arange(24) / 6, np.arange(12) / 3 if "ny" in old else None
        T = smooth(mesh.z, *sides)["T"]
        T = T.mean([axis for axis in ("x", "y")[ndim - 1 :] if axis in T.dims])
        T = T.variable.set_dims(dict(zip(mesh.coords, mesh.shape, strict=True)))
        np.testing.assert_allclose(fields["T"], T, rtol=1e-5)
