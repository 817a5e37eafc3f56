"""The horizontal means of the upward energy fluxes."""

from radtool.derived.blocks import Field
from radtool.derived.fields import Fields


def fluxes(fields: Fields) -> dict[str, Field]:
    """Over (..., z)."""
    axes, mass_flux = fields.axes, fields.rho * fields.uz
    speed_squared, enthalpy = fields.speed_squared, (fields.e + fields.p) / fields.rho
    # The mean enthalpy is left out: it moves no energy unless the whole layer heaves.
    carried = axes.mean(mass_flux * (enthalpy - axes.mean(enthalpy, keepdims=True)))
    parts = {
        "flux_radiative": fields.mean_flux,
        "flux_enthalpy": carried,
        "flux_kinetic": axes.mean(mass_flux * speed_squared / 2),
        "flux_viscous": axes.mean(_viscous(fields)),
    }
    return parts | {"flux_total": sum(parts.values())}


def _viscous(fields: Fields) -> Field:
    uz = fields.uz
    work = 4 / 3 * uz * fields.d_dz(uz)
    for name, u in fields.sideways.items():
        shear = fields.d_dz(u) + fields.d_side(name, uz)
        work = work + u * shear - 2 / 3 * uz * fields.d_side(name, u)
    return -fields.rho * fields.model.viscosity(fields.rho) * work
