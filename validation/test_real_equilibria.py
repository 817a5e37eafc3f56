"""Equilibria and modes of real matter against time stepping."""

import numpy as np
import pytest
from real_cases import ROWS, settings_of
from solver_support import HMINUS, IONIZING

import radtool
from radtool.solver import Simulation


@pytest.mark.parametrize("row", ROWS, ids=range(len(ROWS)))
def test_stepping_from_the_isothermal_start_ends_in_the_equilibrium(row):
    case = radtool.load_case("C5", settings_of(row) | {"time.end": 1e4, "time.snapshot_every": 1e4})
    simulation, static = Simulation(case, 1), radtool.equilibrium(case)
    simulation.advance(case.time.end)
    T_eff = (simulation.series()["flux_top"] / case.radiation.sigma_sb) ** 0.25
    assert T_eff == pytest.approx(row["T_eff"], rel=1e-3)
    for name in ("rho", "T"):
        assert simulation.fields()[name].ravel() == pytest.approx(
            static[name].values, 1.5e-5, abs=0
        )


@pytest.mark.parametrize(
    "settings",
    [
        IONIZING | {"domain.lx": 3, "gas.viscosity": 0.02},
        HMINUS
        | {"domain.lx": 1.5, "gas.viscosity": 0.02, "radiation.angles": 2, "domain.stretch": 2},
    ],
)
def test_a_small_mode_in_an_ionizing_layer_grows_at_the_predicted_rate(settings):
    start = {"initial.state": "equilibrium", "initial.perturbation": "mode", "initial.cells": 1}
    box = {"domain.nx": 32, "domain.nz": 96, "initial.amplitude": 1e-10, "time.scheme": "implicit"}
    case = radtool.load_case("A5", settings | start | box)
    rate = float(radtool.stability(case, k=2 * np.pi / case.domain.lx).growth_rate[0])
    assert rate > 0
    simulation, sizes = Simulation(radtool.load_case(case, {"time.dt": 0.02 / rate}), 1), []
    for e_folds in (12, 14):
        simulation.advance(e_folds / rate)
        sizes.append(simulation.series()["u_rms"])
    assert np.log(sizes[1] / sizes[0]) / 2 == pytest.approx(1, rel=0.005)
