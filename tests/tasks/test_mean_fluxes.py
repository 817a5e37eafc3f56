"""The mean fluxes that a run records with each snapshot."""

import numpy as np
import pytest

import radtool
from radtool.solver import Simulation
from radtool.solver.physics import fluxes

pytestmark = pytest.mark.filterwarnings("ignore:The star is not relaxed")

PLANE = {"domain.nx": 64, "domain.nz": 48, "initial.amplitude": 0.01, "time.end": 3}
RUNS = {
    "1D": ("C5", {"domain.nz": 128, "time.end": 2, "time.snapshot_every": 1}, 1e-4),
    "rays": ("convection", PLANE, 0.01),
    "diffusion": ("convection-diffusion", PLANE, 0.02),
    # The centres lose any zigzag of the faces. Over five seeds, that costs 2e-5 to 1.1e-4.
    "star": ("sun", {"domain.lx": 0.9, "time.end": 0.6, "time.snapshot_every": 0.3}, 2e-4),
}


@pytest.mark.parametrize("name", RUNS)
def test_they_are_those_that_analysis_finds_in_the_snapshots(name, tmp_path):
    preset, settings, bound = RUNS[name]
    run = radtool.run(preset, tmp_path / "run.zarr", set=settings)
    recorded, snapshots = (run[group].to_dataset().load() for group in ("mean_fluxes", "snapshots"))
    np.testing.assert_array_equal(recorded.time, snapshots.time)
    derived = snapshots.isel(time=-1).rad.fluxes()
    assert set(recorded) == set(derived)
    levels = slice(3 if name == "star" else 0, None)  # a snapshot does not hold the inflow
    for flux in recorded:
        difference = abs(recorded[flux][-1] - derived[flux])[levels].max()
        assert difference < bound * abs(derived.flux_total).max(), flux


def test_steady_convection_carries_the_flux_of_its_top_through_every_level(tmp_path):
    settings = {"domain.nx": 32, "domain.nz": 48, "domain.lx": 7, "initial.cells": 1}
    settings |= {"gas.viscosity": 5, "time.end": 300, "time.snapshot_every": 300}
    settings |= {"time.series_every": 10}
    run = radtool.run("convection-diffusion", tmp_path / "run.zarr", set=settings)
    fluxes, top = run["mean_fluxes"].isel(time=-1), float(run["series"].flux_top[-1])
    assert fluxes["flux_enthalpy"].max() > 0.2 * top
    np.testing.assert_allclose(fluxes["flux_total"], top, rtol=0.01)
    np.testing.assert_allclose(fluxes["flux_total"][8:-8], top, rtol=2e-3)


def test_they_depend_neither_on_the_tiles_nor_on_the_threads(monkeypatch):
    keys = {"domain.nx": 56, "domain.ny": 40, "domain.nz": 24, "magnetic.Bz": 300}
    case, found = radtool.load_case("sun-3d", keys), []
    for threads, rows in ((1, 64), (2, 16)):
        monkeypatch.setattr(fluxes, "_MOST_ROWS", rows)
        simulation = Simulation(case, threads)
        simulation.advance(0.02)
        found.append(simulation.mean_fluxes() | simulation.series())
    np.testing.assert_equal(*found)
