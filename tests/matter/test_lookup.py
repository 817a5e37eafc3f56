"""The lookup table, read as the solver reads it, against the exact gas."""

import numpy as np
import pytest
from matter_references import CGS, COMPOSITIONS, random_states, states_of
from numpy.testing import assert_allclose
from spline_reading import interpolate, thermodynamics

from radtool.matter.ideal import IdealGas
from radtool.matter.lookup import lookup_table
from radtool.matter.opacities.hminus import HMinus
from radtool.matter.opacities.kramers import Kramers
from radtool.matter.saha import SahaGas

GASES = [*(SahaGas(*composition) for composition in COMPOSITIONS), IdealGas(5 / 3, 0.6)]
WHOLE_RANGE = (-18, -1), (np.log10(500), 6)


def test_layout_and_cache():
    table = lookup_table(SahaGas(), None)
    assert table is lookup_table(SahaGas(0.0851, 0), None)
    groups = table.groups
    assert (groups.shape[0], groups.shape[3], groups.dtype) == (3, 4, np.float64)
    assert groups.flags.c_contiguous and groups.ctypes.data % 64 == 0
    assert not groups[0, ..., 2].any()
    for i, j in ((3, 40), (-4, 40), (40, 5), (40, -5)):
        assert groups[1, i, j, 3] == groups[1, i - 1 : i + 3, j - 1 : j + 3, 2].min()
    assert np.array_equal(groups[2, 20].T, groups[0, 19:23, :, 0])


@pytest.mark.parametrize(("helium", "metallicity"), COMPOSITIONS)
def test_reference_states(helium, metallicity):
    rows, gas = states_of(helium), SahaGas(helium, metallicity)
    table, rho, e = lookup_table(gas, HMinus(gas)), rows["rho"], rows["e"] / CGS["e"]
    seen = thermodynamics(table, rho, e)
    for name in ("p", "cp", "Gamma1", "nabla_ad"):
        assert_allclose(seen[name] * CGS[name], rows[name], rtol=4e-6, err_msg=name)
    kappa = np.exp(interpolate(table, rho, e, 0)[2])
    assert_allclose(kappa * 1e-8, rows["kappa_hminus"], rtol=1e-5)


@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_random_states(gas):
    rho, T = random_states(20000, (-12, -1), WHOLE_RANGE[1])
    state, table = gas.state(rho, T), lookup_table(gas, None)
    seen = thermodynamics(table, rho, state.e)
    assert_allclose(seen["T"], T, rtol=1e-5)
    for name in ("p", "cp", "Gamma1", "nabla_ad"):
        assert_allclose(seen[name], getattr(state, name), rtol=1e-3, err_msg=name)
    assert_allclose(interpolate(table, rho, state.e, 0)[3], state.Gamma1, rtol=1e-3)
    s, ionization, _, _ = interpolate(table, rho, state.e, 1)
    assert_allclose((s - state.s) / state.cv, 0, atol=1e-5)
    assert_allclose(ionization, np.nan_to_num(state.ionization), atol=1e-5)


@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_T_rises_with_e_in_every_cell(gas):
    table = lookup_table(gas, None)
    _, n_rho, n_e, _ = table.groups.shape
    i, j = (a.ravel() for a in np.meshgrid(np.arange(1, n_rho - 2), np.arange(1.3, n_e - 3)))
    rho = np.exp(table.log_rho0 + i * table.log_rho_step)
    e = np.exp(table.log_e0 + j * table.log_e_step)
    assert (interpolate(table, rho, e, 0)[1] + interpolate(table, rho, e, 0, "e")[1] > 0).all()


@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_margin_marks_the_range(gas):
    def margin(rho, T):
        return interpolate(lookup_table(gas, None), rho, gas.state(rho, T).e, 1)[2]

    assert (margin(*random_states(5000, *WHOLE_RANGE)) > 0).all()
    assert (margin([1e-18, 1e-18, 0.1, 0.1], [500, 1e6, 500, 1e6]) > 0).all()
    assert (margin([5e-19, 1e-30, 0.3, 1e-7, 1e-7], [5e3, 5e3, 5e3, 490, 1.1e6]) < 0).all()


def test_power_law_in_an_ideal_gas():
    gas, (rho, T) = IdealGas(5 / 3, 0.6), random_states(500, *WHOLE_RANGE)
    table = lookup_table(gas, Kramers(1e5, 1, -3.5, 4e-4, 39000))
    kappa = np.exp(interpolate(table, rho, gas.state(rho, T).e, 0)[2])
    assert_allclose(kappa, 1e5 * (rho / 4e-4) * (T / 39000) ** -3.5, rtol=1e-5)
