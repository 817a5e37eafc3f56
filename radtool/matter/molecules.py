"""H₂, from a sum over its levels of vibration and rotation.

The constants, in cm⁻¹, are those of Huber & Herzberg 1979, Constants of Diatomic Molecules.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from radtool.matter.constants import ATOMIC_MASS, log_quantum_density
from radtool.matter.gas import Array
from radtool.matter.mixture import HYDROGEN

_KELVIN_CM = 1.438776877
DISSOCIATION = 36118.07 * _KELVIN_CM  # K
# Polynomials in v + 1/2: the energy, the rotational constant, and its centrifugal correction.
_VIBRATION = np.polynomial.Polynomial([0, 4401.213, -121.336, 0.8129])
_ROTATION = np.polynomial.Polynomial([60.853, -3.0622, 0.0577, -0.0051])
_STRETCHING = np.polynomial.Polynomial([0.0471, -0.00274, 0.0004])
_T_RANGE = (200.0, 1e7)


def H2(T: Array) -> tuple[Array, Array, Array]:
    """ln K, with n(H₂) = K n(H)² in cm⁻³; a molecule's energy over kT; its heat capacity over k.

    The last two are without its motion, and the energy counts from two atoms at rest.
    """
    log_T, spline = np.log(T), _log_partition()
    log_sum, slope, bend = (spline(np.clip(log_T, *np.log(_T_RANGE)), order) for order in range(3))
    mass = HYDROGEN.mass * ATOMIC_MASS
    motion = log_quantum_density(2 * mass) - 2 * log_quantum_density(mass) - 1.5 * log_T
    binding = DISSOCIATION / T
    return (
        log_sum - 2 * math.log(HYDROGEN.weights[0]) + motion + binding,
        slope - binding,
        slope + bend,
    )


@cache
def _log_partition() -> Any:
    """Over ln T. Nuclear spins count as in two atoms: 1/4 for even J, and 3/4 for odd."""
    from scipy.interpolate import make_interp_spline

    v, J = np.meshgrid(np.arange(15) + 0.5, np.arange(40))
    turning, B = J * (J + 1), _ROTATION(v)
    # As a ratio, since the usual series in J (J + 1) turns over before the molecule breaks.
    rotation = B * turning / (1 + _STRETCHING(v) / B * turning)
    levels = _KELVIN_CM * (_VIBRATION(v) - _VIBRATION(0.5) + rotation)
    weights = (2 * J + 1) * np.where(J % 2, 0.75, 0.25) * (levels < DISSOCIATION)
    T = np.geomspace(*_T_RANGE, 120)
    sums = np.exp(-levels.ravel() / T[:, None]) @ weights.ravel()
    return make_interp_spline(np.log(T), np.log(sums), k=5)
