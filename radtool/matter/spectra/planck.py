"""The Planck function. Wavelengths are in nm."""

import numpy as np
from numpy.typing import ArrayLike

from radtool.matter.gas import Array

_FIRST = 1.191042972e20  # 2 h c², in W nm⁴/(m² sr)
_SECOND = 1.438776877e7  # h c/k, in nm K
PHOTONS = 5.034116568e15  # in a joule at 1 nm
_GAUSS = np.polynomial.legendre.leggauss(3)


def log_planck(wavelength: ArrayLike, T: ArrayLike) -> Array:
    """ln B, with B in W/(m² sr nm)."""
    x = _SECOND / np.multiply(wavelength, T)
    return np.log(_FIRST) - 5 * np.log(wavelength) - x - np.log(-np.expm1(-x))


def planck_shares(edges: Array, T: Array) -> tuple[Array, Array]:
    """Each interval's share of B, and of dB/dT, over (interval, T)."""
    (nodes, weights), half = _GAUSS, np.diff(edges)[:, None, None] / 2
    wavelength = edges[:-1, None, None] + half * (1 + nodes)
    x = _SECOND / (wavelength * T[:, None])
    B = half * weights * np.exp(log_planck(wavelength, T[:, None]))
    parts = B.sum(axis=2), (B * x / -np.expm1(-x)).sum(axis=2)
    return parts[0] / parts[0].sum(axis=0), parts[1] / parts[1].sum(axis=0)
