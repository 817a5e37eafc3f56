"""3D against 2D, against its own mirror image, and against the linear theory."""

import numpy as np
import pytest
from solver_support import after, started

import radtool
from radtool.case import load_case
from radtool.solver import Simulation

BOX = {"domain.nz": 24, "domain.lx": 6, "initial.perturbation": "none", "time.dt": 2e-4}
REAL = {"gas.eos": "saha", "gas.T_bot": 20000, "gas.rho0": 1e-5, "domain.z_top": 1.5}
PHYSICS = {
    "rays": {},
    "diffusion": {"radiation.method": "diffusion", "radiation.calK": 0.05},
    "angles": {"radiation.angles": 3, "gas.viscosity_law": "dynamic", "domain.stretch": 2},
    "open box": REAL
    | {"opacity.law": "hminus", "opacity.scale": 1e-5, "radiation.angles": 2, "gas.viscosity": 0}
    | {"gas.capture_shocks": True, "domain.floor": "open", "domain.sponge": 0.4},
}


def stirred(settings, turn=lambda y, x: (y, x), threads=1):
    """A rough flow. `turn` gives the coordinates that the pattern takes as its y and x."""
    case = load_case("convection", settings)

    def fields(z, y, x):
        b, a = (2 * np.pi / 6 * value for value in turn(y, x))
        height = np.pi * z / case.z_top
        along, across = 3 * np.sin(a + height) + np.cos(3 * a - b), 2 * np.sin(b) * np.cos(2 * a)
        return {
            "rho": case.gas.rho0 * np.exp(-height / 2 + 0.2 * np.sin(a + 2 * b)),
            "T": case.T_bot * (1 - height / 8 + 0.1 * np.cos(2 * a - b + height)),
            "uz": 2 * np.sin(height + 0.3) * np.cos(a) * np.cos(b + 1),
        } | dict(
            zip(("uy", "ux"), turn(across, along) if turn(1, 2)[0] else (0, along), strict=True)
        )

    return started("convection", settings, fields, threads)


def assert_same(first, second, scheme):
    """The implicit step's solves magnify round-off."""
    tolerance = 1e-12 if scheme == "explicit" else 1e-9
    for name, values in second.items():
        assert abs(first[name] - values).max() <= tolerance * abs(values).max(), name


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
@pytest.mark.parametrize("physics", PHYSICS)
def test_a_run_that_is_uniform_in_y_equals_the_2d_one(physics, scheme):
    settings = BOX | PHYSICS[physics] | {"domain.nx": 18, "time.scheme": scheme}
    if scheme == "implicit":
        settings["domain.floor"] = "closed"
    flat, deep = (
        after(stirred(settings | {"domain.ny": ny}, lambda y, x: (0 * y, x)), 2e-3) for ny in (1, 9)
    )
    assert abs(deep.pop("uy")).max() < 1e-11
    assert_same(deep, {name: np.repeat(a[:, None], 9, axis=1) for name, a in flat.items()}, scheme)


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
@pytest.mark.parametrize("physics", PHYSICS)
def test_swapping_x_and_y_transposes_a_run(physics, scheme):
    settings = BOX | PHYSICS[physics] | {"time.scheme": scheme}
    if scheme == "implicit":
        settings["domain.floor"] = "closed"
    plain = after(stirred(settings | {"domain.nx": 70, "domain.ny": 10}), 2e-3)
    swapped = stirred(settings | {"domain.nx": 10, "domain.ny": 70}, lambda y, x: (x, y))
    turned = {name: values.swapaxes(1, 2) for name, values in after(swapped, 2e-3).items()}
    assert_same(turned | {"ux": turned["uy"], "uy": turned["ux"]}, plain, scheme)


@pytest.mark.parametrize(
    ("physics", "scheme"), [("angles", "implicit"), ("rays", "explicit"), ("open box", "explicit")]
)
def test_threads_and_a_resume_change_no_bit(physics, scheme):
    settings = BOX | PHYSICS[physics] | {"domain.nx": 20, "domain.ny": 17, "time.scheme": scheme}
    straight, first = stirred(settings), stirred(settings, threads=2)
    straight.advance(1e-3)
    first.advance(1e-3)
    case = load_case("convection", settings | {"initial.store": "given"})
    resumed = Simulation.restore(case, first.checkpoint(), threads=5)
    np.testing.assert_equal(after(resumed, 2e-3), after(straight, 2e-3))


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_closed_box_keeps_its_mass(scheme):
    settings = BOX | PHYSICS["angles"] | {"domain.nx": 12, "domain.ny": 10, "time.dt": None}
    simulation = stirred(settings | {"gas.capture_shocks": True, "time.scheme": scheme})
    mass = simulation.series()["mass"]
    simulation.advance(0.05)
    assert simulation.series()["mass"] == pytest.approx(mass, rel=1e-13, abs=0)


def test_an_oblique_mode_grows_at_the_rate_of_its_wavenumber():
    settings = {"domain.nx": 12, "domain.ny": 10, "domain.nz": 32, "domain.lx": 9, "domain.ly": 12}
    settings |= {"initial.cells": 1, "initial.cells_y": 1, "initial.amplitude": 1e-8}
    case = load_case("convection-diffusion", settings)
    simulation = Simulation(case)
    rate = np.log(after(simulation, 4)["uz"].std() / after(simulation, 5)["uz"].std())
    expected = radtool.stability(case, k=2 * np.pi * np.hypot(1 / 9, 1 / 12)).growth_rate_max
    assert -rate == pytest.approx(float(expected), rel=1e-3)
    assert simulation.scheme == "implicit"
