"""What the manual says of many random cases."""

import numpy as np
import pytest
from matter_references import random_states
from real_cases import advised, answer_or_cause, random_settings
from spline_reading import thermodynamics
from test_stability import layer_of, leading_modes, rightmost_of_all

import radtool
from radtool.matter.lookup import lookup_table
from radtool.matter.saha import SahaGas

PRESETS = ["A4", "A5", "B5", "B6", "C4", "C5", "D4", "D6", "E5", "I3"]


@pytest.mark.parametrize("seed", range(150))
def test_any_matter_gives_an_answer_or_a_remedy_that_works(seed):
    settings = random_settings(seed)
    _, text = answer_or_cause(settings)
    if text and "is outside the" not in text:
        assert advised(text), text
        for mend in advised(text):
            assert answer_or_cause(settings | mend)[1] == "", mend


@pytest.mark.parametrize(
    ("log_rho", "bounds"),
    [
        ((-10, -1), (1.3e-6, 1.6e-4)),
        ((-12, -10), (7e-6, 7e-4)),
        ((-14, -12), (2.3e-5, 1.7e-3)),
        ((-18, -14), (1.3e-4, 8e-3)),
    ],
)
def test_the_lookup_table_follows_the_exact_gas(log_rho, bounds):
    rho, T = random_states(60_000, log_rho, (np.log10(500), 6))
    errors = []
    for composition in ((0.0851, 0), (0, -4), (0.2, 0.5)):
        gas = SahaGas(*composition)
        exact = gas.state(rho, T)
        seen = thermodynamics(lookup_table(gas, None), rho, exact.e)
        names = ("p", "cp", "Gamma1", "nabla_ad")
        errors.append([abs(seen[name] / getattr(exact, name) - 1).max() for name in names])
    p, *slopes = np.max(errors, axis=0)
    print(f"p {p:.1e}, the rest {max(slopes):.3%}")
    assert p < bounds[0] and max(slopes) < bounds[1]


@pytest.mark.filterwarnings("ignore::radtool.ResolutionWarning")
def test_T_error_estimates_the_error_with_eight_rays():
    """Against a mesh that is 27 times as fine, and so has the same angles."""
    draw, shares = np.random.default_rng(0), []
    while len(shares) < 110:
        nz, preset = int(draw.choice([64, 128, 256])), str(draw.choice(PRESETS))
        case = radtool.load_case(preset, {"domain.nz": nz})
        lx = 8 * case.z_top / nz * 10 ** draw.uniform(-0.5, 1.5)
        keys = {"domain.nx": 8, "domain.lx": lx, "radiation.rays": 8}
        keys["opacity.kappa0"] = case.opacity.kappa0 * 10 ** draw.uniform(-1, 1)
        try:
            found = radtool.equilibrium(case, keys)
            fine = radtool.equilibrium(case, keys | {"domain.nz": 27 * nz, "domain.lx": lx / 27})
        except radtool.ComputationError:  # no solution on this mesh, so no estimate either
            continue
        error = abs(found["T"].values / fine["T"].values[13::27] - 1).max()
        shares.append(error / float(found.T_error))
    print(f"the error is {np.median(shares):.2f} of T_error, and at most {max(shares):.2f}")
    assert np.median(shares) > 0.7 and max(shares) < 1.3


def test_the_search_seldom_misses_the_leading_mode():
    """Against the whole spectrum of a dense matrix."""
    draw, missed = np.random.default_rng(0), []
    for _ in range(280):
        preset, (viscosity, k) = str(draw.choice(PRESETS)), 10 ** draw.uniform([-3, -1], [2, 1])
        layer = layer_of(radtool.load_case(preset, {"gas.viscosity": viscosity, "domain.nz": 64}))
        expected, found = rightmost_of_all(layer, k), leading_modes(layer, k)[0].rate
        if found.real != pytest.approx(expected.real, rel=1e-3):
            missed.append((preset, viscosity, k, expected, found))
    print(f"{len(missed)} of 280 missed", *missed, sep="\n")
    assert len(missed) <= 1
