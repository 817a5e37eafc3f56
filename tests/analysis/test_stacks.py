"""Analysis uses the model, the mass and the units that made the data."""

import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback
from distributed import LocalCluster

import radtool
from radtool import plots, theory

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning",
    "ignore::radtool.ResolutionWarning",
    "ignore::FutureWarning",
    "ignore:Consolidated metadata",
)

SMALL = {"domain.nx": 16, "domain.nz": 24, "time.end": 0.5, "time.snapshot_every": 0.5}
CHANGES = {
    "first": {},
    "opacity": {"opacity.kappa0": 1.7e5, "gas.mu": 0.7, "gas.viscosity": 3},
    "mesh": {"domain.nx": 12, "domain.nz": 30, "domain.lx": 9, "time.snapshot_every": 0.25},
}
METHODS = {
    "heating": lambda data: data.rad.field("heating"),
    "mach": lambda data: data.rad.field("mach"),
    "vorticity": lambda data: data.rad.field("vorticity"),
    "surface": lambda data: data.rad.surface(),
    "mean": lambda data: data.rad.mean("p"),
    "means": lambda data: data.rad.mean()["T"],
    "z_tau1": lambda data: data.rad.profiles().z_tau1,
    "flux": lambda data: data.rad.fluxes().flux_total,
    "nusselt": lambda data: data.rad.nusselt(),
    "spectrum": lambda data: data.rad.spectrum("p"),
    "cells": lambda data: data.rad.cells(),
}


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stacks")
    for name, change in CHANGES.items():
        radtool.run("convection", folder / name, SMALL | change)
    return {name: folder / name for name in CHANGES}


@pytest.fixture(scope="module")
def runs(stores):
    return {n: radtool.open(path)["snapshots"].to_dataset().load() for n, path in stores.items()}


def assert_as_alone(part, alone):
    """`part` has the values of `alone` at its points, and NaN at all others."""
    assert part.count() == alone.count() > 0
    own = part.sel({dim: alone[dim].values for dim in alone.dims}).transpose(*alone.dims)
    np.testing.assert_allclose(own, alone, rtol=0, atol=1e-10 * float(abs(alone).max()))
    assert part.attrs == alone.attrs


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_each_run_of_a_stack_gives_what_it_gives_alone(runs, method):
    stack = xr.concat(list(runs.values()), "run", join="outer")
    result = method(stack)
    for i, run in enumerate(runs.values()):
        assert_as_alone(result.isel(run=i), method(run))
    assert_as_alone(method(stack.isel(run=2)), method(runs["mesh"]))


def test_every_way_to_stack_keeps_the_models(stores, runs):
    a, b = runs["first"], runs["opacity"]
    paths = [stores["first"], stores["opacity"]]
    opened = xr.open_mfdataset(
        paths, engine="zarr", group="snapshots", combine="nested", concat_dim="run"
    )
    merged = xr.merge([run.expand_dims("radtool_case") for run in (a, b)], join="outer")
    nested = xr.combine_nested([[a, a], [a, b]], ["row", "column"])
    in_time = xr.concat([a.assign_coords(time=a.time - 1), b], "time")
    for part in (
        opened.rad.nusselt().isel(run=1),
        merged.rad.nusselt().sel(radtool_case=b.attrs["case"]),
        nested.rad.nusselt().isel(row=1, column=1),
        in_time.rad.nusselt().sel(time=b.time),
    ):
        assert_as_alone(part.compute(), b.rad.nusselt())
    assert float(b.rad.nusselt()[0]) == pytest.approx(1, abs=1e-3)
    with Callback(start=lambda graph: pytest.fail("computed too early")):
        assert opened.rad.fluxes().flux_total.chunks and opened.rad.nusselt().chunks


def test_copies_keep_their_case(stores, tmp_path):
    a, b = (radtool.open(stores[n])["snapshots"].to_dataset() for n in ("first", "opacity"))
    for i, data in enumerate((b, xr.concat([a, b], "run"))):
        data.to_zarr(tmp_path / f"{i}.zarr", consolidated=False)
        data.to_netcdf(tmp_path / f"{i}.nc")
        copies = xr.open_zarr(tmp_path / f"{i}.zarr", consolidated=False)
        for copy in (copies, xr.load_dataset(tmp_path / f"{i}.nc")):
            assert copy.isel(run=1, missing_dims="ignore").rad.case == b.rad.case


def test_a_store_without_the_coordinate_gets_it_on_opening(stores, tmp_path):
    old = xr.open_datatree(stores["opacity"], engine="zarr")
    old["snapshots"] = old["snapshots"].to_dataset().drop_vars("radtool_case")
    old.to_zarr(tmp_path / "old")
    parts = [radtool.open(p)["snapshots"].to_dataset() for p in (stores["first"], tmp_path / "old")]
    assert xr.concat(parts, "run").isel(run=1).rad.case.opacity.kappa0 == 1.7e5


def test_an_extended_run_has_its_new_case(tmp_path):
    for end in (0.5, 1):
        radtool.run("C5", tmp_path / "run", {"domain.nz": 32, "time.end": end})
        assert xr.open_zarr(tmp_path / "run", group="snapshots").rad.case.time.end == end


def test_stacked_equilibria_from_memory_stores_and_sweeps(tmp_path):
    changes = [{"domain.nz": 64, "opacity.kappa0": kappa0} for kappa0 in (1e4, 1e5)]
    paths = [tmp_path / "a", tmp_path / "b"]
    computed = [radtool.equilibrium("C5", *pair) for pair in zip(changes, paths, strict=True)]
    plan = {"task": "equilibrium", "grid": {"opacity.kappa0": [1e4, 1e5]}}
    sweep = tmp_path / "sweep"
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        case = {"base": "C5", "domain": {"nz": 64}, "sweep": plan}
        radtool.sweep(case, sweep, scheduler=cluster.scheduler_address)
    members = [radtool.open(sweep, kappa0=kappa0).to_dataset() for kappa0 in (1e4, 1e5)]
    stored = [xr.open_zarr(path) for path in paths]
    for parts in (computed, stored, members, [computed[0], stored[1]], [stored[0], members[1]]):
        stack = xr.concat(parts, "run")
        np.testing.assert_allclose(stack.rad.nusselt(), 1, rtol=1e-9)
        np.testing.assert_allclose(stack.rad.profiles().z_tau1, stack.z_tau1, rtol=1e-9)


def test_a_model_that_cannot_be_told_is_refused(runs):
    a, b = runs["first"], runs["opacity"]
    with pytest.raises(radtool.InputError, match="holds 2 cases"):
        _ = xr.concat([a, b], "run").rad.case
    for dim in ("run", "time"):
        with pytest.raises(radtool.InputError, match=f"several runs along {dim}"):
            xr.concat([a, b], dim).drop_vars("radtool_case").rad.nusselt()
    with pytest.raises(radtool.InputError, match="model is unknown"):
        xr.concat([a, b], "run").assign_coords(run=[0, 1]).reindex(run=[0, 2]).rad.nusselt()


def curves_of(plot):
    return [e.array() for e in plot.traverse(specs=[lambda e: type(e).__name__ == "Curve"])]


@pytest.mark.parametrize("draw", [plots.stratification, plots.polytrope_comparison])
def test_a_stack_is_drawn_as_its_runs_are(draw):
    a, b = (radtool.equilibrium(name, {"domain.nz": 64}) for name in ("C5", "B4"))
    stacked = curves_of(draw({"": xr.concat([a, b], "run", join="outer")}))
    assert len(stacked) >= 6
    np.testing.assert_equal(stacked, curves_of(draw({"a": a, "b": b})))


@pytest.mark.parametrize("name", METHODS)
def test_cgs_data_gives_the_same_in_cgs(runs, name):
    run = runs["first"]
    result, paper = METHODS[name](theory.to_cgs(run)), METHODS[name](run)
    if name == "spectrum":  # of a pressure, whose unit is 1e10 dyn/cm²
        paper = 1e20 * paper.drop_attrs(deep=False).assign_attrs(units="1")
    expected = theory.to_cgs(paper)
    xr.testing.assert_allclose(result, expected, rtol=0, atol=1e-9 * float(abs(expected).max()))
    assert result.units == ("(dyn/cm²)²" if name == "spectrum" else expected.units)


def test_units_are_heeded_or_refused(runs):
    run = runs["first"]
    mixed = run.assign(uz=theory.to_cgs(run.uz).variable)
    np.testing.assert_allclose(mixed.rad.field("mach"), run.rad.field("mach"))
    with pytest.raises(radtool.InputError, match="uz has the units 'm/s'"):
        run.assign(uz=run.uz.assign_attrs(units="m/s")).rad.field("mach")
    k = run.rad.spectrum("T").k
    np.testing.assert_allclose(*(theory.cooling_rate(v, 1e5) for v in (k, theory.to_cgs(k))))
    rest = radtool.equilibrium("C5", {"domain.nz": 64})
    with pytest.raises(radtool.InputError, match="both in Mm and in cm"):
        plots.stratification({"a": rest, "b": theory.to_cgs(rest)})
    paper, cgs = (
        curves_of(plots.polytrope_comparison({"": a})) for a in (rest, theory.to_cgs(rest))
    )
    np.testing.assert_allclose(cgs[1], paper[1] * [1e8, 1])


@pytest.mark.parametrize(
    "change", [{"gas.rho0": 8e-4}, {"gas.gravity": 200}, {"gas.rho0": 2e-4, "opacity.a": 0.5}]
)
def test_gas_at_rest_has_a_nusselt_number_of_one_whatever_its_mass(tmp_path, change):
    base = {"domain.nz": 48, "time.series_every": 50, "time.snapshot_every": 500}
    radtool.run("C5", tmp_path / "a", base | {"initial.state": "equilibrium"})
    start = {"initial.store": str(tmp_path / "a"), "time.end": 1000}
    tree = radtool.run("C5", tmp_path / "b", base | change | start)
    snapshots = tree["snapshots"].to_dataset()
    assert abs(float(tree["series"].mass[-1]) / snapshots.rad.case.column_mass - 1) > 0.1
    assert float(snapshots.rad.nusselt()[-1]) == pytest.approx(1, abs=1e-8)
