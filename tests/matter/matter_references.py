"""Reference tables, in cgs.

gas_states.csv: the Saha gas by bisection on the electron density, good to 1e-6.
"""

from pathlib import Path

import numpy as np

from radtool.reference import table

GAS_STATES = np.genfromtxt(Path(__file__).with_name("gas_states.csv"), delimiter=",", names=True)
MODEL_S = table("model_s").to_records(index=False)
COMPOSITIONS = [(0.0851, 0.0), (0.1, -2.0)]
CGS = {"p": 1e10, "e": 1e10, "s": 1e10, "cp": 1e10, "Gamma1": 1, "nabla_ad": 1}


def states_of(helium):
    return GAS_STATES[GAS_STATES["helium"] == helium]


def random_states(count, log_rho, log_T):
    generator = np.random.default_rng(11)
    return 10 ** generator.uniform(*log_rho, count), 10 ** generator.uniform(*log_T, count)
