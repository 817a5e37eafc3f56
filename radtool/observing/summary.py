"""From the measures of snapshots to a Dataset, with errors by a jackknife over blocks of time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from radtool.case import Case
from radtool.case.star import scales_of
from radtool.derived.colour.opacity import SHORTEST
from radtool.derived.colour_maps import CONTINUUM, PHOTONS, WAVELENGTH
from radtool.matter.spectra.data import grid
from radtool.observing import laws, noise
from radtool.observing.frames import LOG_TAU, MU, Request
from radtool.solver.grid.mesh import Array
from radtool.variables import attrs

_MOST_BLOCKS, _FEWEST_BLOCKS = 8, 3
_BLOCK = 0.6  # turnovers: longer than a granule lives
_MOST_OUTSIDE = 0.02  # the share of a surface of equal τ that may lie above the box
_SIGMA = 5.670374e-8  # W/(m² K⁴)
_FLUX = "W/(m² nm)"


def _of_light(
    prefix: str, dim: str, intensity: dict[str, str]
) -> dict[str, tuple[tuple[str, ...], str, str]]:
    return {
        f"{prefix}intensity": ((dim, "mu"), intensity["units"], intensity["long_name"]),
        f"{prefix}limb_darkening": ((dim, "mu"), "1", "I(μ)/I(1)"),
        f"{prefix}contrast": ((dim, "mu"), "1", "rms contrast"),
        f"{prefix}h1": ((dim,), "1", "I(2/3)/I(1)"),
        f"{prefix}h2": ((dim,), "1", "h1 − I(1/3)/I(1)"),
        **{f"{prefix}{law}": ((dim, f"{law}_term"), "1", f"{law} law") for law in laws.LAWS},
    }


# The dimensions, the unit and the description. Each has a twin that ends in _error.
_RESULTS = {
    **_of_light("", "wavelength", CONTINUUM),
    **_of_light("band_", "band", PHOTONS),
    "flux": (("interval",), _FLUX, "flux at the surface"),
    "flux_continuum": (("interval",), _FLUX, "flux of the continuum"),
    "T_eff": ((), "K", "effective temperature of the run"),
    "T_eff_spectrum": ((), "K", "effective temperature of the spectrum"),
    "T": (("log_tau",), *attrs("T").values()),
    "p": (("log_tau",), *attrs("p").values()),
    "rho": (("log_tau",), *attrs("rho").values()),
    "uz_rms": (("log_tau",), "km/s", "rms vertical velocity"),
    "noise": ((), "ppm", "rms bolometric granulation noise"),
    "band_noise": (("band",), "ppm", "rms granulation noise"),
    "noise_time": ((), "s", "time scale of the granulation noise"),
}


def summarised(
    case: Case,
    request: Request,
    times: Array,
    frames: Sequence[Mapping[str, Array]],
    series: xr.Dataset,
    radius: float,
) -> xr.Dataset:
    """`series` spans the `times` of the frames. `radius` is in solar radii."""
    measures = {name: np.array([frame[name] for frame in frames]) for name in frames[0]}
    measures["T_eff"] = np.interp(times, series["time"], series["T_eff"])
    flicker = noise.Flicker.of(series) if has_noise(case, times.size, series) else None
    patches = 2 * math.pi * (noise.SOLAR_RADIUS * radius) ** 2 / (case.domain.lx * case.ly)

    def estimate(left_out: np.ndarray) -> dict[str, Array]:
        kept = {name: np.delete(values, left_out, axis=0) for name, values in measures.items()}
        part = flicker
        if flicker and left_out.size:
            part = flicker.without(times[max(left_out[0] - 1, 0)], times[left_out[-1]])
        return _of_means(case, kept) | _of_noise(kept, part, patches)

    values = estimate(np.zeros(0, int))
    count = np.clip(
        np.ptp(times) // (_BLOCK * scales_of(case).turnover), _FEWEST_BLOCKS, _MOST_BLOCKS
    )
    blocks = np.array_split(np.arange(times.size), min(int(count), times.size))
    trials = [estimate(block) for block in blocks] if len(blocks) > 1 else []
    found = xr.Dataset(coords=_coordinates(request))
    for name, (dims, units, about) in _RESULTS.items():
        spread = (
            np.std([trial[name] for trial in trials], axis=0) if trials else np.nan * values[name]
        )
        error = spread * math.sqrt(len(blocks) - 1)
        found[name] = dims, values[name], {"units": units, "long_name": about}
        found[f"{name}_error"] = dims, error, {"units": units, "long_name": f"error of the {about}"}
    frequency, *shares = (
        flicker.spectrum() if flicker else np.full((3, noise.FREQUENCY_BINS), np.nan)
    )
    found["frequency"] = "frequency_bin", frequency, {"units": "µHz", "long_name": "frequency"}
    for name, share in zip(("noise_power", "noise_power_error"), shares, strict=True):
        about = "error of the " * name.endswith("error") + "power of the noise"
        found[name] = (
            "frequency_bin",
            share * values["noise"] ** 2,
            {"units": "ppm²/µHz", "long_name": about},
        )
    return found.assign(
        radius=((), radius, {"units": "R_sun", "long_name": "radius of the star"}),
        start=((), times[0], {"units": "ks", "long_name": "first time that is used"}),
        end=((), times[-1], {"units": "ks", "long_name": "last time that is used"}),
        snapshots=((), times.size, {"units": "1", "long_name": "snapshots that are used"}),
    )


def has_noise(case: Case, snapshots: int, series: xr.Dataset) -> bool:
    """A plane has no area."""
    is_long = snapshots >= noise.FEWEST_SNAPSHOTS and series.sizes["time"] >= noise.FEWEST_RECORDS
    return case.ndim == 3 and is_long


def _of_means(case: Case, measures: Mapping[str, Array]) -> dict[str, Array]:
    mean = {name: values.mean(axis=0) for name, values in measures.items()}
    found: dict[str, Array] = {}
    for prefix in ("", "band_"):
        intensity = mean[f"{prefix}intensity"]
        profiles = intensity / intensity[:, -1:]
        light = {
            "intensity": intensity,
            "limb_darkening": profiles,
            "contrast": mean[f"{prefix}contrast"],
        }
        light |= laws.fitted(MU, profiles) | dict(
            zip(("h1", "h2"), laws.h1_h2(MU, profiles), strict=True)
        )
        found |= {prefix + name: values for name, values in light.items()}
    flux, continuum = (
        2 * math.pi * mean[name] @ laws.disk_weights(MU) for name in ("spectrum", "continuum")
    )
    for name in ("T", "log_p", "uz"):
        mean[name] = np.where(mean["outside"] > _MOST_OUTSIDE * (LOG_TAU < 0), np.nan, mean[name])
    p, shown = np.exp(mean["log_p"]), _is_shown()
    return found | {
        "flux": flux[shown],
        "flux_continuum": continuum[shown],
        "T_eff": np.mean(measures["T_eff"] ** 4) ** 0.25,
        "T_eff_spectrum": (flux @ np.diff(grid().edges) / _SIGMA) ** 0.25,
        "T": mean["T"],
        "p": p,
        "rho": _density(case, p, mean["T"]),
        "uz_rms": np.sqrt(np.maximum(mean["uz_squared"] - mean["uz"] ** 2, 0)),
    }


def _density(case: Case, p: Array, T: Array) -> Array:
    """That of the mean p and T, so that the three fit the gas."""
    rho, known = np.full(p.shape, np.nan), np.isfinite(p + T)
    rho[known] = case.equation_of_state.density(p[known], T[known])
    return rho


def _of_noise(
    measures: Mapping[str, Array], flicker: noise.Flicker | None, patches: float
) -> dict[str, Array]:
    bands = measures["band_intensity"]
    if flicker is None:
        missing = np.array(np.nan)
        return {
            "noise": missing,
            "band_noise": np.full(bands.shape[1], np.nan),
            "noise_time": missing,
        }
    bolometric = np.diff(grid().edges) @ measures["spectrum"]
    rms = (
        noise.disk_rms(each, bolometric, flicker.variance, patches) for each in (bolometric, bands)
    )
    return {
        "noise": next(rms),
        "band_noise": next(rms),
        "noise_time": np.array(1e3 * flicker.time_scale),
    }


def _is_shown() -> np.ndarray:
    return grid().centres > SHORTEST


def _coordinates(request: Request) -> dict[str, tuple[object, ...]]:
    edges, shown = grid().edges, _is_shown()
    return {
        "wavelength": ("wavelength", request.wavelengths, WAVELENGTH),
        "band": ("band", np.array([band.name for band in request.bands], object)),
        "mu": ("mu", MU, attrs("mu")),
        "interval": ("interval", grid().centres[shown], WAVELENGTH),
        "interval_start": ("interval", edges[:-1][shown], WAVELENGTH),
        "interval_end": ("interval", edges[1:][shown], WAVELENGTH),
        "log_tau": ("log_tau", LOG_TAU, {"units": "1", "long_name": "log τ at 500 nm"}),
        **{
            f"{law}_term": (f"{law}_term", np.array(names, object))
            for law, names in laws.LAWS.items()
        },
    }
