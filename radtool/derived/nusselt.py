"""The flux through the top, over that of the same gas at rest."""

import math
from functools import lru_cache, partial

import numpy as np

from radtool.derived.blocks import Field
from radtool.derived.fields import Fields
from radtool.errors import InputError
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.model import Model
from radtool.solver.statics.newton import static_state


def nusselt(fields: Fields) -> Field:
    """The mass is each frame's own: a run that starts from another keeps that one's."""
    radiation = fields.case.radiation
    if "mirror" in (radiation.bottom, radiation.top):
        raise InputError(
            "With a mirror wall no flux passes at rest, so there is no Nusselt number."
        )
    if fields.case.domain.floor == "open":
        raise InputError(
            'With domain.floor = "open" the box has no state of rest to compare with, so there '
            "is no Nusselt number. See T_eff in the series, or ds.rad.fluxes()."
        )
    if fields.case.radiation.bins > 1:
        raise InputError(
            "With opacity bins no state of rest is solved for, so there is no Nusselt number. "
            "See flux_top in the series."
        )
    fields.require_whole("zyx")
    if not fields.case.rays:  # a constant conductivity passes the same flux through any mass
        return fields.flux_top / _static_flux(fields.model, 1.0)
    rho = fields.axes.mean(fields.rho, keepdims=True)
    at_rest = fields.axes.on_columns(partial(_static_fluxes, fields.model), rho, size=1)
    return fields.flux_top / fields.axes.mean(at_rest)[..., 0]


def _static_fluxes(model: Model, rho: Array) -> Array:
    ratios = np.tensordot(model.mesh.weights, rho, 1) / model.case.column_mass
    # Rounded, so that the frames of one run share one solution.
    fluxes = [
        _static_flux(model, float(f"{ratio:.11g}")) if ratio > 0 else math.nan
        for ratio in ratios.flat
    ]
    return np.reshape(fluxes, (1, *ratios.shape))


@lru_cache(maxsize=256)
def _static_flux(model: Model, mass_ratio: float) -> float:
    return static_state(model, mass_ratio * model.case.column_mass).flux
