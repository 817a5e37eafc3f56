"""The mean atmosphere as the model files of MULTI and MARCS: in cgs, and from the top down."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from radtool.case import Case
from radtool.case.star import log_g_of
from radtool.derived.colour.opacity import Opacities
from radtool.matter.constants import (
    ATOMIC_MASS,
    BOLTZMANN,
    ELECTRON_MASS,
    ENERGY_UNIT,
    KELVIN_PER_EV,
    OPACITY_UNIT,
    log_quantum_density,
)
from radtool.matter.mixture import HYDROGEN
from radtool.matter.opacities.hminus import BINDING_ENERGY
from radtool.matter.spectra.data import grid
from radtool.solver.grid.mesh import Array

MICROTURBULENCE = 1.0  # km/s: the usual value for a dwarf, and no result of the run
_SIGMA, _LIGHT, _SOLAR_LUMINOSITY = 5.670374e-5, 2.99792458e10, 3.828e33
_ALPHA_ELEMENTS = [8, 10, 12, 14, 16, 18, 20, 22]
_PARTIAL_PRESSURES = (
    "lgPgas,H I,H-,H2,H2+,H2O,OH,CH,CO,CN,C2",
    "N2,O2,NO,NH,TiO,C2H2,HCN,C2H,HS,SiH,C3H",
    "C3,CS,SiC,SiC2,NS,SiN,SiO,SO,S2,SiS,Other",
)
_UNKNOWN = -99.0


class Atmosphere(NamedTuple):
    """Numbers of particles are per cm³."""

    case: Case
    T_eff: float
    log_tau: Array
    T: Array
    p: Array
    rho: Array
    uz_rms: Array
    kappa_500: Array
    kappa_mean: Array
    electrons: Array
    atoms: Array  # of hydrogen
    protons: Array
    molecules: Array

    @classmethod
    def of(cls, case: Case, observed: xr.Dataset) -> "Atmosphere":
        """On the levels that lie inside the box."""
        mean = observed[["T", "p", "rho", "uz_rms"]].dropna("log_tau")
        T, p, rho, uz_rms = (mean[name].values for name in mean)
        opacities = Opacities.of(case)
        state = opacities.gas.state(rho, T)
        nuclei = opacities.gas.X * rho / (HYDROGEN.mass * ATOMIC_MASS)
        atoms, protons = np.exp(state.log_neutral_hydrogen), nuclei * state.ionization
        return cls(
            *(case, float(observed["T_eff"]), mean["log_tau"].values),
            *(T, ENERGY_UNIT * p, rho, 1e5 * uz_rms),
            OPACITY_UNIT * opacities.absorption(500.0, rho, T) / rho,
            OPACITY_UNIT * case.opacity.scale * np.exp(case.medium.law.log_kappa(rho, T)),
            *(np.exp(state.log_electrons), atoms, protons),
            case.gas.molecules * (nuclei - atoms - protons) / 2,
        )

    def down_to(self, rate: Array) -> Array:
        """The integral over τ at 500 nm, with a power law between the levels and above them."""
        values = rate * 10**self.log_tau
        rise = np.diff(np.log(values))
        means = values[:-1] * np.where(abs(rise) > 1e-9, np.expm1(rise) / (rise + 1e-300), 1)
        steps = math.log(10) * np.diff(self.log_tau)
        return np.cumsum(np.append(values[0] / max(rise[0] / steps[0], 0.3), means * steps))


def multi_file(name: str, model: Atmosphere) -> str:
    """On the scale of τ at 500 nm, with hydrogen's first five levels and its ion in LTE."""
    n = np.arange(1, 6)[:, None]
    excited = n**2 * np.exp(-HYDROGEN.energies[0] * (1 - 1 / n**2) * KELVIN_PER_EV / model.T)
    levels = model.atoms * excited / excited.sum(axis=0)
    structure = (
        model.log_tau,
        model.T,
        model.electrons,
        0 * model.T,
        MICROTURBULENCE + 0 * model.T,
    )
    lines = [
        *(f" {name}", " TAU5000 SCALE", "* LG G", f" {log_g_of(model.case.gas.gravity):.4f}"),
        *("* NDEP", f" {model.T.size}", "* LG TAU5000    TEMPERATURE    NE    V    VTURB"),
        *_rows(structure, ["15.6E"] * 5),
        "* HYDROGEN POPULATIONS: NH(1) TO NH(5), AND NP",
        *_rows([*levels, model.protons], ["13.5E"] * 6),
    ]
    return "\n".join(lines) + "\n"


def marcs_file(name: str, model: Atmosphere) -> str:
    """Plane-parallel. It leaves Fconv/F at zero, and knows no molecule but H₂."""
    kT, k = BOLTZMANN * model.T, np.arange(1, model.T.size + 1)
    depth = model.down_to(1 / (model.kappa_500 * model.rho))
    log_tau_mean = np.log10(model.down_to(model.kappa_mean / model.kappa_500))
    radiation = 4 * _SIGMA * model.T**4 / (3 * _LIGHT)
    first = [k, log_tau_mean, model.log_tau, depth - np.interp(0, log_tau_mean, depth), model.T]
    first += [model.electrons * kT, model.p, radiation, model.rho * model.uz_rms**2]
    second = [
        k,
        log_tau_mean,
        model.kappa_mean,
        model.rho,
        model.rho * kT / (model.p * ATOMIC_MASS),
    ]
    second += [model.uz_rms, 0 * model.T, model.down_to(1 / model.kappa_500)]
    lines = [
        *_marcs_header(name, model),
        f"{k.size:4d} Number of depth points",
        "Model structure",
        " k lgTauR  lgTau5    Depth     T        Pe          Pg         Prad       Pturb",
        *_rows(first, ["3d", "6.2f", "8.4f", "11.3E", "8.1f", *["12.4E"] * 4]),
        " k lgTauR    KappaRoss   Density   Mu      Vconv   Fconv/F      RHOX",
        *_rows(second, ["3d", "6.2f", "12.4E", "12.4E", "6.3f", "11.3E", "8.5f", "14.6E"]),
        "Assorted logarithmic partial pressures",
    ]
    states = log_quantum_density(ELECTRON_MASS) + 1.5 * np.log(model.T)
    ions = (
        model.atoms
        * model.electrons
        / 4
        * np.exp(BINDING_ENERGY * KELVIN_PER_EV / model.T - states)
    )
    known = {"lgPgas": model.p / kT, "H I": model.atoms, "H-": ions, "H2": model.molecules}
    for names in (block.split(",") for block in _PARTIAL_PRESSURES):
        pressures = (np.maximum(known.get(n, 0) * kT, 10**_UNKNOWN) for n in names)
        lines.append(" k " + "".join(f"{n:>7}" for n in names))
        formats = ["7.3f" if n == "lgPgas" else "7.2f" for n in names]
        lines += _rows([k, *map(np.log10, pressures)], ["3d", *formats])
    return "\n".join(lines) + "\n"


def _marcs_header(name: str, model: Atmosphere) -> list[str]:
    gas, mixture = model.case.gas, Opacities.of(model.case).gas
    flux, X, Z = _SIGMA * model.T_eff**4, mixture.X, mixture.Z
    abundances = np.nan_to_num(grid().solar_abundances, nan=-1e3) + gas.metallicity
    abundances[np.subtract(_ALPHA_ELEMENTS, 1)] += gas.alpha
    abundances[:2] = 12, 12 + math.log10(max(gas.helium, 1e-12))
    cells = [f"{max(value, _UNKNOWN):7.2f}" for value in abundances]
    return [
        name,
        f"{model.T_eff:6.0f}.      Teff [K].         Mean of a radtool run on surfaces of "
        "tau(500 nm)",
        f"{flux:12.4E} Flux [erg/cm2/s]",
        f"{100 * gas.gravity:12.4E} Surface gravity [cm/s2]",
        f"{MICROTURBULENCE:5.1f}        Microturbulence parameter [km/s]",
        "  0.0        No mass for plane-parallel models",
        f" {gas.metallicity:+5.2f} {gas.alpha:+5.2f} Metallicity [Fe/H] and [alpha/Fe]",
        "  1.0000E+00 1 cm radius for plane-parallel models",
        f"{4 * math.pi * flux / _SOLAR_LUMINOSITY:12.4E} Luminosity [Lsun] FOR A RADIUS OF 1 cm!",
        "  0.00 0.00 0.000 0.00 are the convection parameters: alpha, nu, y and beta",
        f"  {X:.5f} {1 - X - Z:.5f} {Z:.2E} are X, Y and Z, 12C/13C=89 (=solar)",
        "Logarithmic chemical number abundances, H always 12.00",
        *("".join(cells[first : first + 10]) for first in range(0, len(cells), 10)),
    ]


def _rows(columns: Sequence[Array], formats: Iterable[str]) -> list[str]:
    template = "".join(f"{{:{each}}}" for each in formats)
    return [template.format(*row) for row in zip(*columns, strict=True)]
