"""An observation as flat tables. Those of a sweep begin with the swept values."""

from collections.abc import Hashable, Mapping

import pandas as pd
import xarray as xr

from radtool.matter.constants import ENERGY_UNIT
from radtool.observing.laws import LAWS

_HEADINGS = {"wavelength": "wavelength_nm", "interval": "wavelength_nm", "log_tau": "log_tau500"}
_HEADINGS |= {"interval_start": "from_nm", "interval_end": "to_nm", "frequency": "frequency_uHz"}


def member(found: xr.Dataset, place: Mapping[Hashable, int]) -> xr.Dataset:
    """One run of a sweep, with its results under their usual names."""
    own = found.isel(place, drop=True)
    return own.rename(
        {n: str(n).removesuffix("_result") for n in own if str(n).endswith("_result")}
    )


def coefficients(found: xr.Dataset, prefix: str) -> xr.Dataset:
    """A variable for each coefficient: of the continuum, or with the prefix `band_`."""
    columns = {}
    for law, terms in LAWS.items():
        for term in terms:
            for end in ("", "_error"):
                values = found[f"{prefix}{law}{end}"].sel({f"{law}_term": term}, drop=True)
                columns[f"{law}_{term}{end}"] = values
    return xr.Dataset(columns).assign(
        _with_errors(found, {f"{prefix}{h}": h for h in ("h1", "h2")})
    )


def all_tables(found: xr.Dataset) -> dict[str, tuple[str, pd.DataFrame]]:
    """By the name of the file: what it holds, and its rows."""
    light = ("limb_darkening", "contrast")
    of_bands = {f"band_{name}": name for name in light} | {"band_intensity": "photons_s_m2_sr"}
    of_continuum = {name: name for name in light} | {"intensity": "intensity_W_m2_sr_nm"}
    fluxes = {"flux": "flux_W_m2_nm", "flux_continuum": "continuum_W_m2_nm"}
    mean = {"T": "T_K", "p": "p_dyn_cm2", "rho": "rho_g_cm3", "uz_rms": "uz_rms_km_s"}
    in_cgs = found.assign(p=ENERGY_UNIT * found["p"], p_error=ENERGY_UNIT * found["p_error"])
    noise = {"band_noise": "rms_ppm", "noise": "bolometric_rms_ppm", "noise_time": "time_scale_s"}
    power = _with_errors(found, {"noise_power": "power_ppm2_uHz"}).assign_coords(
        frequency=found["frequency"]
    )
    parts = {
        "band_coefficients": (
            "the laws of limb darkening in the passbands",
            coefficients(found, "band_"),
        ),
        "continuum_coefficients": ("the same in the continuum", coefficients(found, "")),
        "band_limb_darkening": (
            "I(μ) and the contrast in the passbands",
            _with_errors(found, of_bands),
        ),
        "continuum_limb_darkening": (
            "the same in the continuum",
            _with_errors(found, of_continuum),
        ),
        "spectrum": (
            "the flux at the surface, with and without lines",
            _with_errors(found, fluxes),
        ),
        "atmosphere": ("means on surfaces of equal optical depth", _with_errors(in_cgs, mean)),
        "noise": (
            "the granulation noise",
            _with_errors(found, noise).assign(radius_R_sun=found["radius"]),
        ),
        "noise_power": ("its bolometric power spectrum", power),
    }
    tables = {name: (about, _rows(data)) for name, (about, data) in parts.items()}
    return {name: table for name, table in tables.items() if len(table[1])}


def _with_errors(found: xr.Dataset, headings: Mapping[str, str]) -> xr.Dataset:
    return xr.Dataset(
        {h + end: found[n + end] for n, h in headings.items() for end in ("", "_error")}
    )


def _rows(data: xr.Dataset) -> pd.DataFrame:
    """Without those for which there is no result."""
    first = next(iter(data))
    frame = data.to_dataframe(dim_order=data[first].dims).reset_index().dropna(subset=[first])
    labels = [name for name in frame if name in data.coords]
    return frame[labels + list(data)].rename(columns=_HEADINGS)
