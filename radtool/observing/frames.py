"""What one snapshot shows.

The continuum is traced on every ray. Lines need 3000 times that work, so they are traced on a
sample that spans the continuum's range of brightness. The continuum then tells how that sample
differs from the whole surface.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from radtool.derived.colour.opacity import Opacities
from radtool.derived.colour.passbands import Passband
from radtool.derived.colour.transfer import Rays, Slab, lowest_seen
from radtool.derived.stacks import model_of
from radtool.matter.spectra.data import grid
from radtool.solver.grid.mesh import Array
from radtool.solver.physics.model import Model
from radtool.solver.physics.optical_depth import at_depths
from radtool.store.reading import open_group

MU = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])
LOG_TAU = np.linspace(-5, 2, 71).round(1)
USUAL_WAVELENGTHS = (400.0, 450.0, 500.0, 555.0, 668.0, 800.0, 1000.0, 1250.0, 1600.0, 2200.0)
_ANCHORS = np.array([150, 250, 320, *USUAL_WAVELENGTHS, 3600, 8000, 20000])
_AT_500 = _ANCHORS.tolist().index(500)
_MOST_RAYS = 16384  # of one azimuth; each takes every other row, or fewer in a wide box
# A plane stands for a box that is uniform in y, so its rays lean out of it too.
_AZIMUTHS_IN_2D = np.cos(np.radians([22.5, 112.5]))
_GOLDEN = (math.sqrt(5) - 1) / 2


class Request(NamedTuple):
    wavelengths: Array
    bands: list[Passband]


def measure(store: Path, index: int, request: Request, sample: int) -> dict[str, Array]:
    """Horizontal means. Those of the light have μ as their last axis."""
    frame = open_group(store, "snapshots")[["rho", "T", "uz"]].isel(time=index).load()
    model = model_of(frame)
    mesh = model.mesh
    rho, T, uz = (frame[name].values.reshape(mesh.nz, mesh.ny, mesh.nx) for name in frame)
    rows = np.s_[:, :: max(math.ceil(mesh.nx * mesh.ny / _MOST_RAYS), 2)]
    lowest = lowest_seen(model, T)
    along_x = Slab(model, rho[rows], T[rows], mesh.dx, lowest)
    views = [(along_x, azimuth) for azimuth in _AZIMUTHS_IN_2D]
    if mesh.ny > 1:
        along_y = Slab(model, rho.swapaxes(1, 2)[rows], T.swapaxes(1, 2)[rows], mesh.dy, lowest)
        views = [(along_x, 1.0), (along_y, 1.0)]
    by_mu = [
        _light([slab.rays(mu, azimuth) for slab, azimuth in views], request, sample, index)
        for mu in MU
    ]
    light = {name: np.stack([each[name] for each in by_mu], axis=-1) for name in by_mu[0]}
    return light | _atmosphere(model, *(values[rows].astype(float) for values in (rho, T, uz)))


def _light(views: list[Rays], request: Request, sample: int, index: int) -> dict[str, Array]:
    at_T, at_rho = (np.hstack([getattr(view, n) for view in views]) for n in ("at_T", "at_rho"))
    rays = views[0]._replace(at_T=np.asfortranarray(at_T), at_rho=np.asfortranarray(at_rho))
    others = np.setdiff1d(request.wavelengths, _ANCHORS)
    traced = np.append(_ANCHORS, others)
    continuum = rays.continuum(traced)
    asked = continuum[[traced.tolist().index(wavelength) for wavelength in request.wavelengths]]

    by_brightness = np.argsort(continuum[_AT_500])
    ranks = (np.arange(sample) + index * _GOLDEN % 1) * by_brightness.size / sample
    chosen = by_brightness[ranks.astype(int)]
    few, centres = rays.take(chosen), grid().centres
    whole, part = continuum[: _ANCHORS.size], continuum[: _ANCHORS.size, chosen]

    def between_anchors(wavelength: Array | list[float], values: Array) -> Array:
        return np.interp(np.log(wavelength), np.log(_ANCHORS), values)

    correction = between_anchors(centres, whole.mean(axis=1) / part.mean(axis=1))[:, None]
    spectrum = correction * few.spectrum(np.arange(centres.size))
    weights = np.reshape([band.weights(grid().edges) for band in request.bands], (-1, centres.size))
    photons, band_centres = weights @ spectrum, [band.centre for band in request.bands]
    lacking = _contrast(whole) / np.maximum(_contrast(part), 1e-12)
    return {
        "intensity": asked.mean(axis=1),
        "contrast": _contrast(asked),
        "band_intensity": photons.mean(axis=1),
        "band_contrast": _contrast(photons) * between_anchors(band_centres, lacking),
        "spectrum": spectrum.mean(axis=1),
        "continuum": (correction * few.continuum(centres)).mean(axis=1),
    }


def _contrast(maps: Array) -> Array:
    return maps.std(axis=1) / maps.mean(axis=1)


def _atmosphere(model: Model, rho: Array, T: Array, uz: Array) -> dict[str, Array]:
    """Means on surfaces of equal τ at 500 nm. The top stands in for what lies `outside`."""
    cell = Opacities.of(model.case).absorption(500.0, rho, T) * model.mesh.heights[:, None, None]
    p = model.medium.state(rho, model.energy(rho, T)).p
    fields = {"T": T, "log_p": np.log(p), "uz": uz, "uz_squared": uz**2}
    on_levels = {name: at_depths(True, 10**LOG_TAU, cell, v) for name, v in fields.items()}
    outside = np.isnan(on_levels["T"])
    return {"outside": outside.mean(axis=(1, 2))} | {
        name: np.where(outside, fields[name][-1], values).mean(axis=(1, 2))
        for name, values in on_levels.items()
    }
