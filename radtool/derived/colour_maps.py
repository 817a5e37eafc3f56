"""Labelled maps of the intensity at a wavelength or through a passband, lazy where the data is."""

from functools import partial

import numpy as np
import xarray as xr

from radtool.derived.blocks import PLANE, X, is_lazy, meta
from radtool.derived.colour.opacity import Opacities
from radtool.derived.colour.passbands import Passband
from radtool.derived.colour.transfer import emergent_maps
from radtool.derived.layout import Layout
from radtool.solver.grid.mesh import Array

WAVELENGTH = {"units": "nm", "long_name": "wavelength"}
CONTINUUM = {"units": "W/(m² sr nm)", "long_name": "continuum intensity"}
PHOTONS = {"units": "1/(s m² sr)", "long_name": "photons through the passband"}


def intensity_in_colour(layout: Layout, mu: float, light: Array | Passband) -> xr.DataArray:
    fields = layout.fields()
    Opacities.of(fields.case)  # refuses now, and not when a lazy result is computed
    fields.require_whole("z" if mu == 1 else "zx")
    axes, is_band = fields.axes, isinstance(light, Passband)
    rho, T = (axes.joined(field, axes.z, X) for field in (fields.rho, fields.T))
    if axes == PLANE:
        rho, T = rho[..., None, :], T[..., None, :]
    colours = light if isinstance(light, Passband) else light.ravel()
    count = 1 if isinstance(colours, Passband) else colours.size
    trace = partial(emergent_maps, layout.model, mu, colours)
    if is_lazy(rho):
        chunks = (*rho.chunks[:-3], (count,), *rho.chunks[-2:])
        maps = rho.map_blocks(trace, T.rechunk(rho.chunks), chunks=chunks, meta=meta(rho.ndim))
    else:
        maps = trace(rho, T)
    rows = 0 if axes == PLANE else slice(None)
    each = [layout.labelled_map(maps[..., colour, rows, :]) for colour in range(count)]
    if isinstance(light, Passband):
        result = each[0].assign_coords(band=light.name)
    else:
        result = xr.concat(
            each,
            xr.DataArray(np.ravel(light), dims="wavelength", name="wavelength", attrs=WAVELENGTH),
        )
        result = result if light.ndim else result.isel(wavelength=0)
    return result.rename("intensity").assign_attrs(PHOTONS if is_band else CONTINUUM)
