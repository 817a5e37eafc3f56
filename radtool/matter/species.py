"""The species of the ionizing gas.

The abundances are solar (X = 0.738, Z = 0.013). Some elements are lumped, and each stage's
statistical weight is taken as constant.
"""

from typing import NamedTuple

SOLAR_HELIUM = 0.0851


class Species(NamedTuple):
    name: str
    abundance: float  # nuclei per hydrogen nucleus
    mass: float  # in atomic mass units
    energies: tuple[float, ...]  # of each ionization, in eV
    weights: tuple[float, ...]  # of each stage, from the neutral atom up


HYDROGEN = Species("H", 1.0, 1.008, (13.598,), (2, 1))
HELIUM = Species("He", SOLAR_HELIUM, 4.0026, (24.587, 54.418), (1, 2, 1))
METALS = (
    Species("Mg", 3.98e-5, 24.3, (7.646,), (1, 2)),
    Species("Si", 3.24e-5, 28.1, (8.152,), (9.5, 5.8)),
    Species("Fe", 3.16e-5, 55.8, (7.902,), (30, 45)),
    Species("Na", 1.74e-6, 23.0, (5.139,), (2, 1)),
    Species("Al+Ca", 5e-6, 33.0, (6.05,), (3, 1.5)),
    Species("C", 2.69e-4, 12.0, (11.26,), (9.3, 6)),
    Species("N+O+Ne", 6.6e-4, 16.4, (13.7,), (9, 4)),
)


def mixture(helium: float, metallicity: float) -> tuple[Species, ...]:
    """The species that are present, hydrogen first."""
    metals = (metal._replace(abundance=metal.abundance * 10**metallicity) for metal in METALS)
    every = (HYDROGEN, HELIUM._replace(abundance=helium), *metals)
    return tuple(species for species in every if species.abundance > 0)
