"""The equilibrium of atoms, ions and molecules, and the continuous opacity, from PySME's library
(Piskunov & Valenti 2017, A&A 597, A16; Wehrhahn, Piskunov & Ryabchikova 2023, A&A 671, A171)."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from line_lists import Array
from pysme.abund import Abund
from pysme.linelist.linelist import LineList
from pysme.sme_synth import SME_DLL

BOLTZMANN, HYDROGEN_MASS = 1.380649e-16, 1.008 * 1.66053907e-24
ALPHA_ELEMENTS = ("O", "Ne", "Mg", "Si", "S", "Ar", "Ca", "Ti")
_ALL_SOURCES = np.array([1] * 13 + [0, 1] + [0] * 5)  # the switches of the continuum in ATLAS
_FROM_THE_EOS = 7  # the particles, the electrons and the density
_STEPS = 8


class Matter(NamedTuple):
    """At one temperature, along a row of densities. Numbers are per cm³."""

    over_partition: Array  # (species, density): the number over the partition function
    hydrogen: Array  # likewise, of the neutral atom
    perturbers: Array  # as hydrogen atoms, for van der Waals broadening
    electrons: Array
    absorption: Array  # (wavelength, density), per cm
    scattering: Array


def abundances(metallicity: float, alpha: float) -> Abund:
    """Those of Asplund et al. 2009, ARA&A 47, 481, which radtool's gas has too."""
    pattern = Abund(monh=0, pattern="asplund2009").get_pattern("H=12")
    pattern |= {element: pattern[element] + alpha for element in ALPHA_ELEMENTS}
    return Abund(monh=metallicity, pattern=pattern, type="H=12")


class Chemistry:
    """The library has one state a process, so there must be no two of these at once."""

    def __init__(self, species: Sequence[tuple[str, int]], metallicity: float, alpha: float):
        self._library, self._abundances = SME_DLL(), abundances(metallicity, alpha)
        self._per_nucleus = np.ones(1)  # the particles at the last temperature
        self._names = [name + "+" * charge for name, charge in species]
        # It keeps track only of the species of a line list, so each gets a line.
        lines = pd.DataFrame({"species": [f"{name} {charge + 1}" for name, charge in species]})
        zeros = dict.fromkeys(("gflog", "excit", "gamrad", "gamqst", "gamvw"), 0.0)
        lines = lines.assign(wlcent=5000.0, atom_number=1.0, ionization=1.0, **zeros)
        self._library.InputLineList(LineList(lines, lineformat="short", medium="vac"))
        self._library.InputWaveRange(4999, 5001)

    def at(self, T: float, hydrogen_density: Array, wavelengths: Array) -> Matter:
        """`hydrogen_density` is that of all its nuclei, in g/cm³."""
        library, nuclei = self._library, hydrogen_density / HYDROGEN_MASS
        particles = self._per_nucleus * nuclei
        for _ in range(_STEPS):  # the library takes the pressure
            self._equilibrate(T, particles)
            H, ions, H2, He = (library.GetFraction(name, 0) for name in ("H", "H+", "H2", "He"))
            particles *= (miss := nuclei / (H + ions + 2 * H2))
            if np.abs(miss - 1).max() < 1e-3:
                break
        self._per_nucleus = particles / nuclei
        library.Opacity()
        per_gram = [library.GetContinuumOpacityComponents(10 * w)[:2] for w in wavelengths]
        absorption, scattering = np.moveaxis(per_gram, 1, 0) * library.GetDensity()
        return Matter(
            np.array([library.GetFraction(name, 2) for name in self._names]),
            library.GetFraction("H", 2),
            H + 0.42 * He + 0.85 * H2,
            library.GetNelec(),
            absorption,
            scattering,
        )

    def _equilibrate(self, T: float, particles: Array) -> None:
        model = {"depth": "RHOX", "RHOX": 1.0 + np.arange(particles.size), "geom": "PP"}
        model |= {"temp": np.full(particles.size, T), "wlstd": 5000.0, "opflag": _ALL_SOURCES}
        model |= {"xne": 1e-4 * particles, "xna": 0.9999 * particles, "rho": 2e-24 * particles}
        self._library.InputModel(5777, 4.44, 2.0, model)
        self._library.InputAbund(self._abundances)
        with warnings.catch_warnings(action="ignore"):  # that our guess of the electrons was off
            self._library.Ionization(_FROM_THE_EOS)
