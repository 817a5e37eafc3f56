"""Constants of nature in cgs (CODATA 2018), and the paper's units in cgs."""

import math

BOLTZMANN = 1.380649e-16
PLANCK = 6.62607015e-27
ELECTRON_MASS = 9.1093837015e-28
ATOMIC_MASS = 1.66053906660e-24
KELVIN_PER_EV = 1.602176634e-12 / BOLTZMANN

ENERGY_UNIT = 1e10  # erg/g in a (km/s)²
OPACITY_UNIT = 1e-8  # cm²/g in a cm³/(g Mm)


def log_quantum_density(mass: float) -> float:
    """ln (2π m k/h²)^(3/2): times T^(3/2), the states per cm³ that are open to a particle."""
    return 1.5 * math.log(2 * math.pi * mass * BOLTZMANN / PLANCK**2)
