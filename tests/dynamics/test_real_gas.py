"""The Saha gas and a stretched mesh in motion."""

from pathlib import Path

import numpy as np
import pytest
from solver_support import ADIABATIC, HMINUS, after, started, total_energy

from radtool.case import load_case
from radtool.matter.saha import SahaGas
from radtool.solver import Mesh, Simulation

STATES = np.genfromtxt(
    Path(__file__).parents[1] / "matter/gas_states.csv", delimiter=",", names=True
)
HALF_IONIZED = ADIABATIC | {"gas.eos": "saha", "gas.T_bot": 14400, "gas.rho0": 2e-6}
HALF_IONIZED |= {"domain.z_top": 1, "domain.nz": 64}


@pytest.mark.parametrize(("helium", "metallicity"), [(0.0851, 0), (0.1, -2)])
def test_the_solver_sees_the_reference_gas(helium, metallicity):
    composition = {"gas.helium": helium, "gas.metallicity": metallicity}
    medium = load_case("C5", HALF_IONIZED | composition).medium
    rows = STATES[STATES["helium"] == helium]
    seen = medium.response(rows["rho"], medium.energy(rows["rho"], rows["T"]))
    for name, unit in {"p": 1e10, "cp": 1e10, "Gamma1": 1, "nabla_ad": 1}.items():
        assert getattr(seen, name) * unit == pytest.approx(rows[name], rel=4e-6)


def standing_wave(speed, stretch):
    def fields(z, y, x):
        return {"rho": 2e-6, "T": 14400.0, "uz": speed * np.sin(np.pi * z)}

    return started("C5", HALF_IONIZED | {"domain.stretch": stretch}, fields)


@pytest.mark.parametrize("stretch", [1, 3])
def test_sound_travels_at_the_speed_that_gamma1_gives(stretch):
    sound_speed = np.sqrt(1.206441 * 2339780e-10 / 2e-6)  # the sixth reference state
    wave = standing_wave(1e-5, stretch)
    start = wave.fields()["uz"].max()
    # After 2¼ periods the flow passes through zero, and what is left measures the phase.
    left = np.abs(after(wave, 4.5 / sound_speed)["uz"]).max() / start
    assert left / (4.5 * np.pi) < 1e-6


def test_an_adiabatic_motion_through_the_ionization_zone_keeps_its_entropy():
    gas, moved = SahaGas(), after(standing_wave(4.0, 1), 0.04)
    state, rest = gas.state(moved["rho"], moved["T"]), gas.state(2e-6, 14400)
    assert np.ptp(state.ionization) > 0.03
    isothermal = np.ptp(gas.state(moved["rho"], 14400).s)
    assert np.abs(state.s - rest.s).max() < 2e-6 * isothermal


def energy_drift(nz):
    """Over the kinetic energy, in a closed box."""
    box = {"domain.nx": nz // 2, "domain.nz": nz, "domain.lx": 2, "domain.z_top": 1}
    closed = {"radiation.bottom": "mirror", "radiation.top": "mirror", "radiation.angles": 2}
    start = {"initial.perturbation": "mode", "initial.cells": 1, "initial.amplitude": 0.05}
    settings = {"domain.stretch": 3, "time.scheme": "explicit", "gas.viscosity": 0.05}
    simulation = Simulation(load_case("C5", HMINUS | box | closed | start | settings), 1)
    mass, energy = simulation.series()["mass"], total_energy(simulation)
    simulation.advance(0.05)
    record = simulation.series()
    assert record["mass"] == pytest.approx(mass, rel=1e-13)
    return abs(total_energy(simulation) - energy) / record["energy_kinetic"]


def test_a_stretched_mesh_keeps_mass_and_to_second_order_energy():
    coarse, fine = energy_drift(48), energy_drift(96)
    assert fine < min(coarse / 3.5, 0.01)


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_an_equilibrium_on_a_stretched_mesh_stays_at_rest(scheme):
    box = {"domain.nx": 8, "domain.nz": 48, "domain.stretch": 3, "radiation.angles": 2}
    start = {"initial.state": "equilibrium", "time.scheme": scheme, "gas.viscosity": 0.05}
    case = load_case("C5", HMINUS | box | start)
    moved = after(Simulation(case, 1), 0.02)
    assert np.ptp(Mesh.of(case).heights) > 0
    assert max(np.abs(moved[name]).max() for name in ("ux", "uz")) < 1e-12


@pytest.mark.parametrize("flow", [3, 12, 40])  # km/s; sound has 11
def test_the_step_with_one_heating_lies_just_inside_the_stable_range(flow):
    keys = ADIABATIC | {"gas.eos": "saha", "gas.T_bot": 12000, "gas.rho0": 1e-7}
    keys |= {"domain.nx": 32, "domain.nz": 24, "domain.lx": 1, "domain.z_top": 1}
    noise = 1e-9 * np.random.default_rng(0).normal(size=(24, 1, 32))

    def stream(settings):
        fields = {"rho": 1e-7 * (1 + noise), "T": 12000, "ux": flow}
        return started("A5", keys | settings, lambda *_: fields)

    def growth(simulation, dt):
        return after(simulation, 60 * dt)["rho"].std() / (1e-7 * noise.std())

    chosen = stream({"radiation.once_a_step": True})
    dt = chosen.dt
    assert dt > 1.1 * stream({}).dt
    assert growth(chosen, dt) < 1
    assert growth(stream({"time.dt": 1.1 * dt}), 1.1 * dt) < 1
    assert growth(stream({"time.dt": 1.33 * dt}), 1.33 * dt) > 1e4
