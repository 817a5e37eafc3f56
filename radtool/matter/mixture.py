"""The species of the ionizing gas, and their ionization equilibrium.

For the stage of charge z, with the statistical weight g_z and the energy E_z above the neutral
atom's, Saha's equation (Saha 1920, Phil. Mag. 40, 472) is

    n_z/n_0 = (g_z/g_0) [2 (2π m_e kT/h²)^(3/2)/n_e]^z exp(−E_z/kT).

Charge neutrality, n_e = Σ z n_z, then gives the electrons. With molecules, hydrogen's neutral
atoms also pair up: n(H₂) = K(T) n(H)².
"""

import math
from typing import NamedTuple

import numpy as np

from radtool.matter.constants import ATOMIC_MASS, ELECTRON_MASS, KELVIN_PER_EV, log_quantum_density
from radtool.matter.gas import Array

SOLAR_HELIUM = 0.0851
_MOST_STEPS = 50
_TOLERANCE = 1e-13


class Species(NamedTuple):
    name: str
    abundance: float  # nuclei per hydrogen nucleus
    mass: float  # in atomic mass units
    energies: tuple[float, ...]  # of each ionization, in eV
    weights: tuple[float, ...]  # of each stage, from the neutral atom up
    alpha_share: float = 0.0  # of its nuclei, those that follow [α/Fe]


# Solar abundances (X = 0.738, Z = 0.013). Some elements are lumped, and the weights are constant.
HYDROGEN = Species("H", 1.0, 1.008, (13.598,), (2, 1))
HELIUM = Species("He", SOLAR_HELIUM, 4.0026, (24.587, 54.418), (1, 2, 1))
METALS = (
    Species("Mg", 3.98e-5, 24.3, (7.646,), (1, 2), 1.0),
    Species("Si", 3.24e-5, 28.1, (8.152,), (9.5, 5.8), 1.0),
    Species("Fe", 3.16e-5, 55.8, (7.902,), (30, 45)),
    Species("Na", 1.74e-6, 23.0, (5.139,), (2, 1)),
    Species("Al+Ca", 5e-6, 33.0, (6.05,), (3, 1.5), 0.44),
    Species("C", 2.69e-4, 12.0, (11.26,), (9.3, 6)),
    Species("N+O+Ne", 6.6e-4, 16.4, (13.7,), (9, 4), 0.89),
)
_DONORS = METALS[:5]  # of the electrons in a cool photosphere


def donor_metallicity(metallicity: float, alpha: float) -> float:
    """[M/H] of the solar mixture that gives a photosphere as many electrons."""
    richer = sum(_enhanced(metal, alpha) for metal in _DONORS)
    return metallicity + math.log10(richer / sum(metal.abundance for metal in _DONORS))


def _enhanced(metal: Species, alpha: float) -> float:
    return metal.abundance * (1 + metal.alpha_share * (10**alpha - 1))


class Balance(NamedTuple):
    """Ionization equilibrium at a row of points."""

    log_electrons: Array  # ln of their number per hydrogen nucleus
    partition: Array  # (species, point): all nuclei over the neutral ones
    fraction: Array  # (ion, point): of the nuclei of its species that are in no molecule
    share: Array  # (ion, point): its number per free electron
    molecules: Array  # of H₂ per hydrogen nucleus


class Mixture:
    """Numbers are per hydrogen nucleus. The ions' properties are columns, with a row an ion."""

    def __init__(self, helium: float, metallicity: float, alpha: float) -> None:
        metals = [m._replace(abundance=_enhanced(m, alpha) * 10**metallicity) for m in METALS]
        every = (HYDROGEN, HELIUM._replace(abundance=helium), *metals)
        mixture = [s for s in every if s.abundance > 0]
        self.abundances = np.array([s.abundance for s in mixture])
        self.nuclei = float(self.abundances.sum())
        self.mass = sum(s.abundance * s.mass for s in mixture)  # in atomic mass units
        self.metal_mass = sum(s.abundance * s.mass for s in metals)
        # The part of the neutral atoms' entropy, in k, that depends on neither ρ nor T.
        self.entropy_constant = sum(
            s.abundance
            * (log_quantum_density(s.mass * ATOMIC_MASS) + math.log(s.weights[0] / s.abundance))
            for s in mixture
        )
        stages = [(s, charge) for s in mixture for charge in range(1, len(s.weights))]
        self.charge = np.array([[float(charge)] for _, charge in stages])
        self.energy = KELVIN_PER_EV * np.array([[sum(s.energies[:z])] for s, z in stages])
        self._log_abundance = np.log([[s.abundance] for s, _ in stages])
        self._log_weight = np.log([[2**z * s.weights[z] / s.weights[0]] for s, z in stages])
        self._members = np.array([[float(s is own) for own, _ in stages] for s in mixture])
        self._siblings = self._members.T @ self._members
        self._log_most_electrons = np.log(sum(s.abundance * len(s.energies) for s in mixture))

    def species_mean(self, quantity: Array, fraction: Array) -> Array:
        """For each ion, the mean over its species of what is zero for the neutral atom."""
        return (self._siblings * quantity.T) @ fraction

    def balance(self, log_hydrogen: Array, T: Array, pairing: Array | None = None) -> Balance:
        """Newton's method on y = ln(electrons per H), given ln of the hydrogen nuclei per cm³.

        The residual, ln(charge of the ions/electrons), has a slope between −1 and −2, so the
        method converges from any start. Ions are counted per electron, because in a cold gas both
        numbers underflow and their ratio does not. `pairing` is K times the hydrogen nuclei.
        """
        z = self.charge
        log_states = log_quantum_density(ELECTRON_MASS) + 1.5 * np.log(T) - log_hydrogen
        log_saha = self._log_weight + z * log_states - self.energy / T
        # The start: what the best donor would give if it stayed mostly neutral.
        y = ((log_saha + self._log_abundance) / (z + 1)).max(axis=0)
        y = np.minimum(y, self._log_most_electrons)
        over_neutral = np.exp(log_saha - z * y)
        undepleted = np.exp(log_saha + self._log_abundance - (z + 1) * y)
        molecules = np.zeros(T.shape)
        for _ in range(_MOST_STEPS):
            neutral = 1 / (1 + self._siblings @ over_neutral)
            fraction, share = over_neutral * neutral, undepleted * neutral
            excess = z - self.species_mean(z, fraction)
            if pairing is not None:
                root = np.sqrt(1 + 8 * pairing * neutral[0] ** 2)
                unpaired = 2 / (1 + root)
                molecules = pairing * (unpaired * neutral[0]) ** 2
                share[0] *= unpaired
                excess[0] = 1 - fraction[0] / root
            charge = z[:, 0] @ share
            spread = z[:, 0] @ (share * excess)
            step = np.log(charge) / (1 + spread / charge)
            if not (np.abs(step) > _TOLERANCE).any():
                break
            y += step
            factor = np.exp(-z * step)
            over_neutral *= factor
            undepleted *= factor * np.exp(-step)
        partition = 1 + self._members @ over_neutral
        if pairing is not None:
            partition[0] /= unpaired
        return Balance(y, partition, fraction, share, molecules)
