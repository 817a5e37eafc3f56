"""The hydrostatic layer at one temperature, from which runs start and take their mass."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from radtool.matter.gas import Array, Gas
from radtool.matter.ideal import IdealGas

_LEAST_LOG_RHO = -690.0


def density(gas: Gas, rho0: float, T: float, gravity: float, z: ArrayLike) -> Array:
    """At one temperature dp/ρ is the change of the Gibbs energy, so that falls by g z."""
    z = np.asarray(z, dtype=float)
    if isinstance(gas, IdealGas):
        return rho0 * np.exp(-gravity / (gas.gas_constant * T) * z)
    log_rho = np.full(z.shape, math.log(rho0))
    wanted = None
    for _ in range(50):
        rho = np.exp(log_rho)
        state = gas.state(rho, T)
        gibbs = state.e + state.p / rho - T * state.s
        wanted = gibbs - gravity * z if wanted is None else wanted
        step = (wanted - gibbs) / (state.chi_rho * state.p / rho)
        step = np.maximum(step, _LEAST_LOG_RHO - log_rho)
        log_rho = log_rho + step
        if np.abs(step).max() < 1e-9:
            break
    return np.exp(log_rho)


@lru_cache(maxsize=256)
def column_mass(gas: Gas, rho0: float, T: float, gravity: float, height: float) -> float:
    bottom = gas.state(rho0, T)
    scale_heights = float(height * gravity * rho0 / (bottom.chi_rho * bottom.p))
    if isinstance(gas, IdealGas) or scale_heights < 1e-4:
        return rho0 * height * (-math.expm1(-scale_heights) / scale_heights if scale_heights else 1)
    return float(bottom.p - gas.state(density(gas, rho0, T, gravity, height), T).p) / gravity


@lru_cache(maxsize=256)
def sound_speed(gas: Gas, rho: float, T: float) -> float:
    state = gas.state(rho, T)
    return math.sqrt(state.Gamma1 * state.p / rho)
