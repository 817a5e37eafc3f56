"""Horizontal means and single numbers of a state."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from radtool.derived import columns
from radtool.derived.blocks import Field, X, Z, along
from radtool.derived.fields import Fields
from radtool.solver.mesh import Array

_AT_REST = 1e-10  # a Mach number that round-off stays below
_CLEAR = 0.2  # of the rms speed: a weaker flow is neither up nor down


def scalars(fields: Fields) -> dict[str, Field]:
    """Those of the paper's table of runs, as horizontal means. NaN for what does not exist."""
    case, mesh = fields.case, fields.mesh
    flux_top = fields.flux_top
    missing = np.full_like(flux_top, math.nan)

    def per_column(function: Callable[..., Array], *arguments: Field) -> Field:
        return along(Z, function, *arguments, size=1)[..., 0, :].mean(axis=X)

    T_eff = (np.where(flux_top >= 0, flux_top, np.nan) / case.radiation.sigma_sb) ** 0.25
    if case.radiation.top == "fixed":
        T_top = np.full_like(flux_top, case.T_top_polytrope)
    else:
        T_top = per_column(columns.at_top, fields.T[..., -4:, :])
    z_tau1 = rho_tau1 = tau_bot = missing
    if case.rays:
        optical = along(Z, partial(columns.optical_scalars, mesh), fields.alpha, fields.rho, size=3)
        means = optical.mean(axis=X)
        z_tau1, rho_tau1, tau_bot = (means[..., row] for row in range(3))
    return {
        "T_eff": T_eff,
        "T_top": T_top,
        "z_tau1": z_tau1,
        "rho_tau1": rho_tau1,
        "rho_bot": per_column(columns.at_bottom, fields.rho[..., :4, :]),
        "tau_bot": tau_bot,
        "K_bot": per_column(columns.at_bottom, fields.K[..., :4, :]),
    }


def surface(fields: Fields, tau: float) -> Field:
    """The height of an optical depth, over (..., x)."""
    fields.require_whole("z")
    height = partial(columns.height_of_depth, fields.mesh, tau)
    return along(Z, height, fields.alpha, size=1)[..., 0, :]


def fluxes(fields: Fields) -> dict[str, Field]:
    """The upward energy fluxes over (..., z)."""
    rho, T, ux, uz = fields.rho, fields.T, fields.ux, fields.uz
    mass_flux = rho * uz
    # The mean temperature is left out: it moves no energy unless the whole layer heaves.
    enthalpy = fields.case.cp * mass_flux * (T - T.mean(axis=X, keepdims=True))
    shear = fields.d_dz(ux) + fields.d_dx(uz)
    stretch = 4 / 3 * fields.d_dz(uz) - 2 / 3 * fields.d_dx(ux)
    parts = {
        "flux_radiative": fields.flux,
        "flux_enthalpy": enthalpy,
        "flux_kinetic": mass_flux * (ux**2 + uz**2) / 2,
        "flux_viscous": -rho * fields.model.viscosity(rho) * (ux * shear + uz * stretch),
    }
    means = {name: part.mean(axis=X) for name, part in parts.items()}
    return means | {"flux_total": sum(means.values())}


def power(values: Field) -> Field:
    """The share of each horizontal wavenumber in the mean square."""
    return along(X, _power, values, size=values.shape[X] // 2 + 1)


def cell_count(fields: Fields) -> Field:
    """The number of upflows across the box; 0 at rest."""
    speed = (fields.rho * fields.uz).sum(axis=Z, keepdims=True) / fields.rho.sum(
        axis=Z, keepdims=True
    )
    count = partial(_upflows, _AT_REST * fields.case.sound_speed)
    return along(X, count, speed, size=1)[..., 0, 0].astype(int)


def _upflows(least: float, speed: Array) -> Array:
    """Counts the rises from a clear downflow to a clear upflow, once around the box.

    The strongest Fourier mode would not do: that of narrow plumes is often a harmonic.
    """
    speed = speed - speed.mean(axis=0)
    sign = np.sign(speed) * (abs(speed) > np.maximum(_CLEAR * speed.std(axis=0), least))
    # Unclear points take the sign of the last clear one. The first lap settles that for the second.
    laps = np.concatenate([sign, sign])
    last_clear = np.maximum.accumulate(np.indices(laps.shape)[0] * (laps != 0), axis=0)
    held = np.take_along_axis(laps, last_clear, axis=0)[len(sign) - 1 :]
    return (np.diff(held, axis=0) == 2).sum(axis=0, keepdims=True, dtype=float)


def _power(values: Array) -> Array:
    squares = abs(np.fft.rfft(values, axis=0, norm="forward")).astype(np.float64) ** 2
    squares[1 : (len(values) + 1) // 2] *= 2  # these stand for -k too
    return squares
