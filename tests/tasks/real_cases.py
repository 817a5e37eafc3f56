"""Equilibria of real matter. The tables were integrated with no mesh, and are good to 1e-5."""

import re
from pathlib import Path

import numpy as np

from radtool import load_case
from radtool.errors import ComputationError
from radtool.tasks.equilibrium import solve_equilibrium

ROWS, HOPF = (
    np.genfromtxt(Path(__file__).with_name(name), delimiter=",", names=True, dtype=None)
    for name in ("real_equilibria.csv", "hopf.csv")
)


def settings_of(row):
    settings = {"gas.eos": str(row["eos"]), "opacity.law": str(row["law"])}
    keys = ["opacity.scale", "gas.T_bot", "gas.rho0", "domain.z_top"]
    keys += ["opacity.kappa0", "opacity.a", "opacity.b"] * int(row["law"] == "kramers")
    settings |= {key: float(row[key.partition(".")[2]]) for key in keys}
    return settings | ({"radiation.angles": 4} if row["transfer"] == "all angles" else {})


def random_settings(seed):
    """Any composition, law, T_bot, ray set, floor and stretch, from thin to thick."""
    draw = np.random.default_rng(seed)
    T_bot, law = 10 ** draw.uniform(3.7, 5), ["kramers", "hminus", "rosseland"][seed % 3]
    settings = {
        "gas.eos": "saha" if law == "hminus" or draw.random() < 0.7 else "ideal",
        "gas.helium": float(draw.choice([0.0851, 0.2])),
        "gas.metallicity": float(draw.choice([0, -2])),
        "gas.T_bot": T_bot,
        "gas.rho0": 10 ** draw.uniform(-8, -4),
        "opacity.law": law,
        "domain.z_top": T_bot * 10 ** draw.uniform(-4.5, -3.7),
        "domain.nz": 256,
        "domain.stretch": float(draw.choice([1, 1, 4])),
        "radiation.bottom": str(draw.choice(["diffusion", "blackbody"])),
        "radiation.angles": [None, 2, 4][draw.integers(3)],
    }
    if law == "kramers":
        settings |= {"opacity.a": draw.uniform(0, 1), "opacity.b": draw.uniform(-4, 2)}
    case = load_case("C5", settings)
    depth = case.column_mass * np.exp(case.medium.law.log_kappa(case.gas.rho0, T_bot))
    return settings | {"opacity.scale": float(10 ** draw.uniform(-1, 3.5) / depth)}


def answer_or_cause(settings):
    """The equilibrium or None, and the warning or the error."""
    try:
        solution = solve_equilibrium(load_case("C5", settings))
    except ComputationError as error:
        return None, str(error)
    return solution, solution.warning


def advised(text):
    """The settings of each remedy that a message names."""
    mends = text.partition(" Use ")[2].removesuffix(".").split(", or ")
    pairs = (re.findall(r"(\w+\.\w+) = (\S+)", mend) for mend in mends if mend)
    return [{key: float(value) for key, value in each} for each in pairs]
