"""The gas with H₂ and [α/Fe], the opacities in colour, and the bins that are sorted from them."""

import numpy as np
import pytest
from colour_support import heating_of_all_wavelengths
from hypothesis import given, settings
from hypothesis import strategies as st

import radtool
from radtool.matter.saha import SahaGas
from radtool.matter.spectra.data import at_states, grid, spectra_of
from radtool.matter.spectra.planck import planck_shares
from radtool.reference import table

GAS = SahaGas(has_molecules=True)


def in_cgs(gas, values, T, log_p):
    T = np.asarray(T, float)
    rho = gas.density(10.0 ** (np.asarray(log_p) - 10), T)
    return 1e-8 * np.exp(at_states(spectra_of(gas), values(spectra_of(gas)), rho, T))


def test_H2_dissociates_as_NASAs_polynomials_have_it():
    T, pure = np.array([2500, 3000, 4000, 5000, 6000]), SahaGas(0, -6, has_molecules=True)
    state = pure.state(1e-5, T)
    atoms = 1.380649e-16 * T * np.exp(state.log_neutral_hydrogen)
    in_bar = 1e-6 * atoms**2 / (1e10 * state.p - atoms * (1 + 2 * state.ionization))
    assert in_bar == pytest.approx([6.32e-4, 0.0249, 2.54, 41.4, 267], rel=0.01)


@given(st.floats(-16, -2), st.floats(2.8, 5.5), st.floats(-1, 1))
def test_the_gas_with_molecules_obeys_thermodynamics(log_rho, log_T, alpha):
    gas, rho, T, h = SahaGas(alpha=alpha, has_molecules=True), 10**log_rho, 10**log_T, 1e-5
    state = gas.state(rho, T)
    around = gas.state(rho * np.exp([0, 0, -h, h]), T * np.exp([-h, h, 0, 0]))
    (e_T, e_rho), (s_T, _), (p_T, p_rho) = (
        np.diff(values)[::2] / (2 * h) for values in (around.e, around.s, around.p)
    )
    assert [e_T / T, s_T] == pytest.approx([state.cv] * 2, rel=1e-6)
    assert [p_T, p_rho] == pytest.approx([state.p * state.chi_T, state.p * state.chi_rho], 1e-6)
    assert e_rho == pytest.approx((state.p - p_T) / rho, abs=1e-6 * state.e)


def test_the_solvers_table_holds_the_gas_with_molecules():
    medium, random = radtool.load_case("sun").medium, np.random.default_rng(1)
    rho, T = 10 ** random.uniform(-12, -5, 5000), 10 ** random.uniform(3.2, 4.3, 5000)
    rho, T = (values[rho < 3e-15 * T**3] for values in (rho, T))
    exact, found = medium.gas.state(rho, T), medium.response(rho, medium.energy(rho, T))
    assert found.p == pytest.approx(exact.p, rel=1e-4)
    assert found.Gamma1 == pytest.approx(exact.Gamma1, rel=0.005)


def test_the_opacities_agree_with_those_of_others():
    known = table("opacities")
    state = known["T"], known.log_p
    for nm in (450, 500, 669, 812, 1600):
        ours = in_cgs(GAS, lambda spectra, nm=nm: spectra.continuum(nm), *state)
        # The reference extrapolates Mg I and Si I to 1600 nm: docs/validation.md.
        sound = (known["T"] > 5000) | (nm < 1600)
        assert ours[sound] == pytest.approx(known[f"continuum_{nm}"][sound], rel=0.07)
    kappa = in_cgs(GAS, lambda spectra: spectra.with_lines(), *state)
    slopes = planck_shares(grid().edges, known["T"].to_numpy(float))[1]
    mean = 1 / np.einsum("it,s,ist->t", slopes, grid().step_widths, 1 / kappa)
    assert mean == pytest.approx(known.rosseland_muram, rel=0.06)
    assert mean == pytest.approx(known.rosseland_castelli, rel=0.08)


@settings(max_examples=4)
@given(st.floats(-1.5, 0.5), st.floats(-0.2, 0.6))
def test_the_continuum_follows_the_electrons_of_the_gas(metallicity, alpha):
    """H⁻ is in proportion to them, and the two come from different chemistries."""

    def per_electron(gas):
        kappa = in_cgs(gas, lambda spectra: spectra.continuum(800), [4800], [4.7])
        return kappa / np.exp(gas.state(gas.density(10**-5.3, 4800), 4800).log_electrons)

    other = SahaGas(metallicity=metallicity, alpha=alpha, has_molecules=True)
    assert per_electron(other) == pytest.approx(per_electron(GAS), rel=0.08)


def test_the_gray_opacity_follows_alpha_as_the_colours_do():
    def opacities(alpha):
        medium = radtool.load_case("sun", {"gas.metallicity": -1, "gas.alpha": alpha}).medium
        colour = in_cgs(medium.gas, lambda spectra: spectra.continuum(800), [4800], [4.7])[0]
        return np.array([np.exp(medium.law.log_kappa(1.6e-7, 4800)), colour])

    gray, colour = opacities(0.4) / opacities(0)
    assert colour > 1.4 and gray == pytest.approx(colour, rel=0.1)


@pytest.mark.parametrize("count", range(2, 13))
def test_bins_share_all_light_and_diffuse_as_the_gray_law(count):
    medium = radtool.load_case("sun", {"radiation.bins": count}).medium
    rho, T = np.array([1e-6, 1e-5, 1e-4]), np.array([1.3e4, 2e4, 5e4])

    def bins(T):
        return [medium.in_bin(n, rho, medium.energy(rho, T)) for n in range(count)]

    rises = [b.T**4 - a.T**4 for a, b in zip(bins(0.999 * T), bins(1.001 * T), strict=True)]
    assert sum(each.T**4 for each in bins(T)) == pytest.approx(T**4, rel=1e-4)
    path = sum(rise / each.alpha for rise, each in zip(rises, bins(T), strict=True)) / sum(rises)
    gray = medium.state(rho, medium.energy(rho, T)).alpha
    assert (1 / path)[:2] == pytest.approx(gray[:2], rel=0.03)
    assert 1 / path[2] == pytest.approx(gray[2], rel=0.3)  # beyond the table, where none flows


def test_more_bins_come_nearer_to_the_heating_of_all_wavelengths():
    keys = {"domain.nx": 1, "domain.z_fine": 1.6, "domain.stretch": 4, "domain.nz": 64}
    keys |= {"domain.z_top": 2.5, "gas.rho0": 5e-6, "gas.T_bot": 17000}
    with pytest.warns(radtool.ResolutionWarning, match="envelope is gray"):
        models = [radtool.equilibrium("sun", keys | {"radiation.bins": n}) for n in (1, 4, 12)]
    exact = heating_of_all_wavelengths(models[0])[:, 0]
    upper = (models[0].tau < 0.1).values & (models[0].tau > 1e-4).values
    errors = [(model.rad.field("heating").values - exact) for model in models]
    assert abs(errors[1]).max() < 0.06 * abs(exact).max()
    gray, four, twelve = (abs(each / models[0].rho.values)[upper].mean() for each in errors)
    assert twelve < four < gray / 3
