"""What a magnetic run keeps: div B, the flux, the energy, and its symmetries."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from solver_support import ADIABATIC, after, started

from radtool.case import load_case
from radtool.fields import GAUSS_PER_UNIT
from radtool.solver import Mesh, Simulation
from radtool.solver.magnetic.start import divergence

WALLS = ["vertical", "conducting"]
T_BOT = load_case("C5").T_bot


def stirred(z, y, x, strength=1.0, swap=False):
    """A flow and a field of all components in a box of 4 Mm, with speeds of some 5 km/s."""
    x, y, z = (np.pi / 2 * each for each in ((y, x, z) if swap else (x, y, z)))
    u = [
        np.cos(z / 2) * np.sin(x + 1) + np.cos(z),
        np.cos(z) * np.cos(x - y),
        np.sin(z) * np.cos(x + y),
    ]
    B = [np.sin(z) * np.cos(y), np.sin(z / 2) * np.cos(x), 1 + np.sin(x + 2) * np.cos(y) / 2]
    names = "yxz" if swap else "xyz"
    fields = {f"u{axis}": 5 * strength * values for axis, values in zip(names, u, strict=True)}
    fields |= {f"B{axis}": 6e4 * values for axis, values in zip(names, B, strict=True)}
    return fields | {"rho": 4e-4, "T": T_BOT}


def box(nx=1, ny=1, nz=24, **magnetic):
    mesh = {"domain.nx": nx, "domain.ny": ny, "domain.nz": nz, "domain.lx": 4, "domain.z_top": 4}
    return ADIABATIC | mesh | {f"magnetic.{key}": value for key, value in magnetic.items()}


@settings(max_examples=25)
@given(
    shape=st.sampled_from([(1, 1), (12, 1), (37, 1), (9, 8), (16, 11)]),
    walls=st.sampled_from(WALLS),
    scheme=st.sampled_from(["explicit", "implicit"]),
    resistivity=st.sampled_from([0, 3]),
    shocks=st.booleans(),
    stretch=st.sampled_from([1, 3]),
)
def test_div_B_and_the_flux_are_kept_with_any_threads(
    shape, walls, scheme, resistivity, shocks, stretch
):
    keys = box(*shape, walls=walls, resistivity=resistivity, Bz=5e4) | {"time.scheme": scheme}
    keys |= {"gas.capture_shocks": shocks, "domain.stretch": stretch, "gas.viscosity": resistivity}
    one, three = (started("C5", keys, stirred, threads) for threads in (1, 3))
    one.advance(0.03), three.advance(0.03)
    state, mesh = one.checkpoint(), Mesh.of(load_case("C5", keys))
    np.testing.assert_equal(state, three.checkpoint())
    B = [GAUSS_PER_UNIT * state[f"B{axis}"] for axis in "xyz"]
    assert abs(divergence(mesh, *B)).max() * mesh.heights.min() < 1e-13 * 5e4
    np.testing.assert_allclose(B[2].mean(axis=1), 5e4, rtol=1e-13)


def energy_error(keys, time, strength=1.0):
    """The change of the total energy, over the largest of a part."""
    simulation = started("C5", keys, lambda *points: stirred(*points, strength))
    parts = [f"energy_{kind}" for kind in ("kinetic", "internal", "magnetic")]
    before = simulation.series()
    simulation.advance(time)
    changes = np.array([simulation.series()[part] - before[part] for part in parts])
    return abs(changes.sum()) / abs(changes).max()


@pytest.mark.parametrize("walls", WALLS)
@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_the_energy_converges_with_ohmic_heat(walls, scheme):
    def keys(n):
        step = {"time.dt": 0.024 / n} if scheme == "implicit" else {}
        return box(n, 1, n, walls=walls, resistivity=2) | {"time.scheme": scheme} | step

    errors = [energy_error(keys(n) | {"gas.viscosity": 1}, 0.1) for n in (48, 96)]
    assert errors[0] < 1e-4 and np.log2(errors[0] / errors[1]) > 1.9


@pytest.mark.parametrize(("walls", "resistivity"), [("vertical", 0), ("conducting", 2)])
def test_the_energy_converges_with_the_shock_diffusion(walls, resistivity):
    """With no resistivity, the slip along a conducting wall would be a jump."""
    boxes = [box(n, 1, n, walls=walls, resistivity=resistivity) for n in (24, 96)]
    coarse, fine = (energy_error(keys | {"gas.capture_shocks": True}, 0.1) for keys in boxes)
    assert fine < min(3e-5, coarse / 6)


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
@pytest.mark.parametrize("shocks", [False, True])
@pytest.mark.parametrize(("fewer", "more"), [((1, 1), (8, 1)), ((12, 1), (12, 8))])
def test_an_axis_along_which_nothing_varies_changes_nothing(fewer, more, shocks, scheme):
    """So the flow along an axis of one point obeys the equations of 3D."""
    keys = {"gas.viscosity": 2, "gas.capture_shocks": shocks, "domain.sponge": 1}
    keys |= {"time.scheme": scheme, "time.dt": 2e-4}

    def start(z, y, x):
        return stirred(z, 0 * y, x * (fewer[0] > 1))

    first, second = (
        after(started("C5", box(*shape, resistivity=1) | keys, start), 0.01)
        for shape in (fewer, more)
    )
    for name in ("T", "ux", "uy", "uz", "Bx", "By", "Bz"):
        difference = abs(second[name] - first[name][:, None]).max() / abs(first[name]).max()
        assert difference < (1e-12 if scheme == "explicit" else 1e-6), name


@pytest.mark.parametrize("walls", WALLS)
def test_x_and_y_are_alike(walls):
    keys = box(12, 12, walls=walls, resistivity=1, alfven_limit=8)
    keys |= {"gas.viscosity": 1, "gas.capture_shocks": True}
    plain, swapped = (
        after(started("C5", keys, lambda *at, swap=swap: stirred(*at, 3, swap)), 0.02)
        for swap in (False, True)
    )
    for name in ("T", "ux", "uy", "uz", "Bx", "By", "Bz"):
        mirrored = swapped[name.translate(str.maketrans("xy", "yx"))].transpose(0, 2, 1)
        assert abs(mirrored - plain[name]).max() < 1e-11 * abs(plain[name]).max(), name


@pytest.mark.parametrize("scheme", ["explicit", "implicit"])
def test_a_restored_run_goes_on_bit_for_bit(scheme):
    keys = box(12, resistivity=1) | {"time.scheme": scheme, "gas.viscosity": 1}
    whole = started("C5", keys, stirred)
    whole.advance(0.02)
    restored = Simulation.restore(
        load_case("C5", keys | {"initial.store": "a"}), whole.checkpoint()
    )
    np.testing.assert_equal(after(restored, 0.05), after(whole, 0.05))
