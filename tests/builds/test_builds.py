"""The other builds of the kernels: for each instruction set, and in single precision."""

import numpy as np
import pytest

from radtool.case import load_case
from radtool.kernels import instruction_sets
from radtool.solver import Simulation

MODELS = {
    "eight rays": ("convection", {"radiation.rays": 8, "opacity.b": 0.7}),
    "diffusion": ("convection-diffusion", {}),
}
SMALL = {"domain.nz": 25, "initial.amplitude": 0.05, "initial.noise": 0.01, "time.dt": 5e-4}


def uz_after(preset, settings, time):
    simulation = Simulation(load_case(preset, settings), threads=1)
    simulation.advance(time)
    return simulation.fields()["uz"]


def distance(first, second):
    return np.abs(first - second).max() / np.abs(second).max()


@pytest.mark.parametrize("build", ["avx512", "avx2"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("scheme", "nx"), [("explicit", 30), ("implicit", 30), ("implicit", 150)])
def test_every_instruction_set_gives_the_same_answer(build, model, scheme, nx, monkeypatch):
    if not {build, "baseline"} <= set(instruction_sets()):
        pytest.skip(f"{build} and the baseline are not both at hand")
    preset, settings = MODELS[model]
    settings = settings | SMALL | {"domain.nx": nx, "time.scheme": scheme}
    results = []
    for name in (build, "baseline"):
        monkeypatch.setenv("RADTOOL_KERNELS", name)
        results.append(uz_after(preset, settings, 0.004))
    assert distance(*results) < 1e-10


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("convection", SMALL | {"domain.nx": 30, "time.scheme": "explicit"}),
        ("convection-diffusion", SMALL | {"domain.nx": 30, "time.scheme": "implicit"}),
        ("sun-3d", {"domain.nx": 8, "domain.ny": 8, "domain.lx": 0.6, "time.dt": 5e-4}),
        ("sun", {"domain.nx": 16, "domain.lx": 0.6, "radiation.bins": 3, "time.dt": 2e-4}),
    ],
)
def test_single_precision_follows_double(preset, settings):
    single, double = (
        uz_after(preset, settings | {"time.precision": each}, 0.02) for each in ("single", "double")
    )
    assert 1e-9 < distance(single, double) < 1e-3
