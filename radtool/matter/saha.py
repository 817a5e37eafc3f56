"""The thermodynamics of atoms, ions and electrons in Saha equilibrium.

With n particles in a cm³, of which n_z are ions of the ionization energy E_z, p = n kT and
ρe = (3/2) n kT + Σ n_z E_z. The entropy follows from T s = e + p/ρ − the Gibbs energy.
Molecules add their binding, rotation and vibration.
"""

import math
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from radtool.matter import molecules
from radtool.matter.constants import ATOMIC_MASS, BOLTZMANN, ENERGY_UNIT
from radtool.matter.gas import Array, GasState, broadcast
from radtool.matter.mixture import HYDROGEN, SOLAR_HELIUM, Mixture

_BLOCK = 2048  # points solved together, so that the work stays in the cache
_MOST_STEPS = 20
_cached_mixture = lru_cache(maxsize=64)(Mixture)


@dataclass(frozen=True)
class SahaGas:
    """`helium` counts nuclei per hydrogen nucleus, `metallicity` is [M/H], and `alpha` [α/Fe]."""

    helium: float = SOLAR_HELIUM
    metallicity: float = 0.0
    alpha: float = 0.0
    has_molecules: bool = False

    @property
    def binding_energy(self) -> float:
        """Per mass, of neutral atoms at rest. With molecules e counts from H₂, to stay positive."""
        return self.has_molecules * self._k_per_mass * molecules.DISSOCIATION / 2

    @property
    def X(self) -> float:
        """The mass fraction of hydrogen."""
        return HYDROGEN.mass / self._mixture.mass

    @property
    def Z(self) -> float:
        """The mass fraction of metals."""
        return self._mixture.metal_mass / self._mixture.mass

    def state(self, rho: ArrayLike, T: ArrayLike) -> GasState:
        rho, T = broadcast(rho, T)
        densities, temperatures = rho.ravel(), T.ravel()
        names = [field.name for field in fields(GasState)]
        values = np.empty((len(names), rho.size))
        with np.errstate(under="ignore"):
            for start in range(0, rho.size, _BLOCK):
                part = slice(start, start + _BLOCK)
                block = self._state_of_row(densities[part], temperatures[part])
                values[:, part] = [getattr(block, name) for name in names]
        return GasState(*values.reshape(len(names), *rho.shape))

    def density(self, p: ArrayLike, T: ArrayLike) -> Array:
        p, T = broadcast(p, T)
        rho = p / (self._k_per_mass * self._mixture.nuclei * T)
        for _ in range(_MOST_STEPS):
            state = self.state(rho, T)
            step = np.log(p / state.p) / state.chi_rho
            rho = rho * np.exp(step)
            if not (np.abs(step) > 1e-7).any():  # the next would be its square
                break
        return rho

    @property
    def _mixture(self) -> Mixture:
        return _cached_mixture(self.helium, self.metallicity, self.alpha)

    @property
    def _k_per_mass(self) -> float:
        return BOLTZMANN / (self._mixture.mass * ATOMIC_MASS * ENERGY_UNIT)

    def _state_of_row(self, rho: Array, T: Array) -> GasState:
        """Numbers are per hydrogen nucleus, and energies in kT."""
        mix, k = self._mixture, self._k_per_mass
        log_hydrogen = np.log(rho) - math.log(mix.mass * ATOMIC_MASS)
        log_pairing, bond, heat_capacity = molecules.H2(T) if self.has_molecules else (None, 0, 0)
        pairing = None if log_pairing is None else np.exp(log_pairing + log_hydrogen)
        log_electrons, partition, fraction, share, pairs = mix.balance(log_hydrogen, T, pairing)
        electrons = np.exp(log_electrons)
        particles = mix.nuclei + electrons - pairs
        energy = 1.5 * particles + electrons * (mix.energy[:, 0] @ share) / T + pairs * bond

        # The derivatives follow from the covariances of charge and energy within each species.
        charge_excess = share * (mix.charge - mix.species_mean(mix.charge, fraction))
        energy_excess = share * (mix.energy - mix.species_mean(mix.energy, fraction))
        charge_charge = mix.charge[:, 0] @ charge_excess
        charge_energy = mix.energy[:, 0] @ charge_excess / T
        energy_energy = mix.energy[:, 0] @ energy_excess / T**2
        rise = (1.5 * charge_charge + charge_energy) / (1 + charge_charge)  # ∂ln n_e/∂ln T
        chi_T = 1 + electrons / particles * rise
        chi_rho = 1 - electrons / particles * charge_charge / (1 + charge_charge)
        cv = 1.5 * particles * chi_T + electrons * ((1.5 - rise) * charge_energy + energy_energy)
        if self.has_molecules:
            # So far their number was frozen. One more molecule takes two atoms, with their share
            # of ions and electrons, and changes the particles by `more` and the energy by `heat`.
            ionized, unpaired = fraction[0], 1 / partition[0] + electrons * share[0]
            freed = ionized / (1 + charge_charge)
            more = -1 - 2 * freed
            heat = 1.5 * more + bond - 2 * (ionized * mix.energy[0] / T - freed * charge_energy)
            ease = pairs / (1 + 4 * pairs / unpaired * (1 + freed * share[0]))
            chi_T += ease * more * heat / particles
            chi_rho -= ease * more**2 / particles
            cv += ease * heat**2 + pairs * heat_capacity
        Gamma1 = chi_rho + particles * chi_T**2 / cv

        # An ion and its electrons have the chemical potential of the neutral atom.
        log_partition = np.log(partition)
        minus_potential = (
            mix.entropy_constant
            + mix.nuclei * (1.5 * np.log(T) - log_hydrogen)
            + mix.abundances @ log_partition
        )
        return GasState(
            p=k * particles * rho * T,
            e=k * energy * T + self.binding_energy,
            s=k * (energy + particles + minus_potential),
            cv=k * cv,
            cp=k * cv * Gamma1 / chi_rho,
            Gamma1=Gamma1,
            nabla_ad=particles * chi_T / (cv * Gamma1),
            chi_rho=chi_rho,
            chi_T=chi_T,
            ionization=fraction[0] * (1 - 2 * pairs),
            log_electrons=log_hydrogen + log_electrons,
            log_neutral_hydrogen=log_hydrogen - log_partition[0],
        )
