"""The opacities in colour of a case, on the even axes that emergent.f90 takes."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from radtool.case import Case
from radtool.errors import InputError
from radtool.kernels.parameters import COLOURS
from radtool.matter.gas import Array
from radtool.matter.saha import SahaGas
from radtool.matter.spectra.data import Spectra, grid, spectra_of, spline_weights
from radtool.matter.spectra.planck import log_planck

# Shorter light comes from the chromosphere, which these models lack.
SHORTEST, LONGEST = 200.0, 20000.0  # nm
_DARK = -40.0  # ln B; less would make subnormal numbers, which are slow
_T_NODES, _RHO_NODES = 97, 25  # a straight line between them is good to 0.5 %


@dataclass(frozen=True, eq=False)
class Table:
    """For `COLOURS` wavelengths. Its arrays are transposed for Fortran."""

    log_alpha: Array
    log_planck: Array
    step_widths: Array


@dataclass(frozen=True)
class Opacities:
    gas: SahaGas
    scale: float

    @classmethod
    def of(cls, case: Case) -> "Opacities":
        gas, law = case.equation_of_state, case.opacity.law
        if not isinstance(gas, SahaGas) or law == "kramers":
            key = f'opacity.law = "{law}"' if isinstance(gas, SahaGas) else 'gas.eos = "ideal"'
            raise InputError(
                f"{key} is no real matter, and has no colours. They need a star, or "
                'gas.eos = "saha" '
                'with opacity.law = "rosseland".'
            )
        spectra_of(gas)  # which refuses a composition without data
        return cls(gas, case.opacity.scale)

    @property
    def spectra(self) -> Spectra:
        return spectra_of(self.gas)

    def places(self, log_T: Array, log_rho: Array) -> list[Array]:
        """Where states lie on the axes of a table."""
        pairs = zip((log_T, log_rho), self._axes, strict=True)
        return [(values - axis[0]) / (axis[1] - axis[0]) for values, axis in pairs]

    def continuum(self, wavelengths: Array) -> list[Table]:
        return [_continuum(self, tuple(part)) for part in _in_blocks(wavelengths)]

    def with_lines(self, intervals: np.ndarray) -> list[Table]:
        return [_with_lines(self, tuple(part)) for part in _in_blocks(intervals)]

    def absorption(self, wavelength: float, rho: Array, T: Array) -> Array:
        """The continuum's κρ, with scattering."""
        from scipy.ndimage import map_coordinates

        (table,), known = self.continuum(np.array([wavelength])), np.isfinite(rho + T)
        log_rho = np.log(np.where(known, rho, 1.0))
        places = self.places(np.log(np.where(known, T, 1.0)), log_rho)
        log_kappa = table.log_alpha[0, 0] - self._axes[1]
        found = map_coordinates(log_kappa, places, order=1, mode="nearest")
        return np.where(known, np.exp(found + log_rho), np.nan)

    def table(self, wavelengths: Array, log_kappa: Array, step_widths: Array) -> Table:
        """From ln κ over (wavelength, step, ρ, T)."""
        spectra, (log_T, log_rho) = self.spectra, self._axes
        by_T, by_rho = (
            spline_weights(spectra.log_T, log_T),
            spline_weights(spectra.log_rho, log_rho),
        )
        log_alpha = by_rho @ log_kappa @ by_T.T + (log_rho + math.log(self.scale))[:, None]
        source = np.maximum(log_planck(wavelengths[:, None], np.exp(log_T)), _DARK)
        return Table(
            log_alpha.swapaxes(2, 3).astype("f4", "F"), source.astype("f4", "F"), step_widths
        )

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        log_T, log_rho = self.spectra.log_T, self.spectra.log_rho
        even_T = np.linspace(log_T[0], log_T[-1], _T_NODES)
        return even_T, np.linspace(log_rho[0], log_rho[-1], _RHO_NODES)


@lru_cache(maxsize=64)
def _continuum(opacities: Opacities, wavelengths: tuple[float, ...]) -> Table:
    log_kappa = opacities.spectra.continuum(wavelengths)[:, None]
    return opacities.table(np.array(wavelengths), log_kappa, np.ones(1))


@lru_cache(maxsize=32)
def _with_lines(opacities: Opacities, intervals: tuple[int, ...]) -> Table:
    log_kappa = opacities.spectra.with_lines(intervals=list(intervals))
    return opacities.table(grid().centres[list(intervals)], log_kappa, grid().step_widths)


def _in_blocks(values: Array) -> list[list[float]]:
    """The last is filled up with its last value."""
    return np.pad(values, (0, -len(values) % COLOURS), "edge").reshape(-1, COLOURS).tolist()
