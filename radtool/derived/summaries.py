"""Single numbers of a state, and its surfaces of equal optical depth."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from radtool.derived import columns
from radtool.derived.blocks import Field, pointwise
from radtool.derived.colour.opacity import Opacities
from radtool.derived.fields import Fields
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.optical_depth import at_depths


def scalars(fields: Fields) -> dict[str, Field]:
    """Those of the paper's table of runs, as horizontal means. NaN for what does not exist."""
    case, mesh, axes = fields.case, fields.mesh, fields.axes
    flux_top = fields.flux_top
    missing = np.full_like(flux_top, math.nan)

    def at_boundary(function: Callable[[Array], Array], field: Field, rows: slice) -> Field:
        return axes.mean(axes.on_columns(function, axes.rows(field, rows), size=1))[..., 0]

    T_eff = (np.where(flux_top >= 0, flux_top, np.nan) / case.radiation.sigma_sb) ** 0.25
    if case.radiation.top == "fixed":
        T_top = np.full_like(flux_top, case.T_top_polytrope)
    else:
        T_top = at_boundary(columns.at_top, fields.T, slice(-4, None))
    z_tau1 = rho_tau1 = tau_bot = missing
    if case.rays:
        optical = partial(columns.optical_scalars, mesh, fields.geometric)
        cell = fields.cell_depth(fields.alpha)
        means = axes.mean(axes.on_columns(optical, cell, fields.rho, size=3))
        z_tau1, rho_tau1, tau_bot = (means[..., row] for row in range(3))
    return {
        "T_eff": T_eff,
        "T_top": T_top,
        "z_tau1": z_tau1,
        "rho_tau1": rho_tau1,
        "rho_bot": at_boundary(columns.at_bottom, fields.rho, slice(4)),
        "tau_bot": tau_bot,
        "K_bot": at_boundary(columns.at_bottom, fields.K, slice(4)),
    }


def surface(fields: Fields, tau: float) -> Field:
    """The height of an optical depth, over (..., [y], x)."""
    fields.require_whole("z")
    axes, height = fields.axes, partial(columns.height_of_depth, fields.model, tau)
    return axes.rows(axes.on_columns(height, fields.rho, fields.T, size=1), 0)


def mean_on_depths(
    fields: Fields, values: Field, levels: Array, wavelength: float | None = None
) -> Field:
    """The means on surfaces of equal optical depth, gray or in a continuum, over (..., level)."""
    if wavelength is None:
        alpha = fields.alpha
    else:
        absorption = partial(Opacities.of(fields.case).absorption, wavelength)
        alpha = pointwise(absorption, fields.rho, fields.T)
    axes, cell = fields.axes, fields.cell_depth(alpha)
    cell, values = (axes.joined(field, axes.z) for field in (cell, values))
    on_levels = partial(at_depths, fields.geometric, levels)
    return axes.mean(axes.on_columns(on_levels, cell, values, size=len(levels)))
