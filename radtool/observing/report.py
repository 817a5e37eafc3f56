"""The page of an observation: of one star, or of the stars of a sweep side by side."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from radtool.observing import laws, tables
from radtool.observing.targets import Target
from radtool.reports.columns import Column, column
from radtool.reports.content import Figure, Item, Report, Section, Table
from radtool.store.reading import open_group

Stars = Mapping[str, xr.Dataset]
_MOST_CURVES = 12


def findings(found: xr.Dataset) -> list[str]:
    if "case" not in found.attrs:
        return [
            f"{int(found['snapshots'].count())} stars, from "
            f"{int(found['snapshots'].sum())} snapshots."
        ]
    count, span = (
        int(found["snapshots"]),
        f"{float(found['start']):g} to {float(found['end']):g} ks",
    )
    lines = [
        f"T_eff = {_shown(found, 'T_eff', 0)} K, in {count} snapshot{'s' * (count > 1)} "
        f"from {span}."
    ]
    for band in found["band"].values:
        own = tables.coefficients(found, "band_").sel(band=band)
        u1, u2, c, alpha = (
            _shown(own, n) for n in ("quadratic_u1", "quadratic_u2", "power2_c", "power2_alpha")
        )
        lines.append(f"{band}: quadratic u1 = {u1}, u2 = {u2}; power-2 c = {c}, alpha = {alpha}.")
    if found["noise"].notnull():
        lines.append(
            f"Bolometric granulation noise: {_shown(found, 'noise', 1)} ppm rms for a radius of "
            f"{float(found['radius']):.3g} R_sun, on a time scale of "
            f"{_shown(found, 'noise_time', 0)} s."
        )
    return lines


def _shown(data: xr.Dataset, name: str, decimals: int = 3) -> str:
    value, error = float(data[name]), float(data[f"{name}_error"])
    return f"{value:.{decimals}f}" + f" ± {error:.{decimals}f}" * (not math.isnan(error))


def report_of(found: xr.Dataset, targets: Mapping[str, Target]) -> Report:
    stars = {name: tables.member(found, target.place) for name, target in targets.items()}
    drawn = dict(list(stars.items())[:_MOST_CURVES])
    some = f" Of the first {_MOST_CURVES} stars." * (len(stars) > len(drawn))
    limb: list[Item] = [
        Figure(
            "limb_darkening",
            f"From the limb, μ = 0, to the centre of the disk.{some}",
            partial(_limb, drawn),
        ),
        _coefficients(
            stars,
            "band_coefficients",
            "band_",
            "band",
            "Through the passbands, by photons, with lines.",
        ),
        _coefficients(stars, "continuum_coefficients", "", "wavelength", "In the continuum."),
    ]
    spectrum = Figure(
        "spectrum",
        f"The flux at the surface, over intervals of 1 % or more.{some}",
        partial(_spectrum, drawn),
    )
    about = (
        f"Means on surfaces of equal optical depth at 500 nm, as the model files have them.{some}"
    )
    sections = [
        Section("Limb darkening", limb),
        Section("Spectrum", [spectrum]),
        Section("Mean atmosphere", [Figure("atmosphere", about, partial(_atmosphere, drawn))]),
    ]
    granulation: list[Item] = []
    target = next(iter(targets.values()))
    if len(stars) == 1 and target.case.ndim == 3:
        about = (
            "The continuum at 500 nm over its mean, in the last snapshot. The limb's is not "
            "foreshortened."
        )
        granulation.append(Figure("surface", about, partial(_surface, target)))
    if target.case.ndim > 1:
        about = (
            f"The rms contrast at the run's own resolution, and the noise of the whole disk.{some}"
        )
        granulation.append(Figure("granulation", about, partial(_granulation, drawn)))
    sections += [Section("Granulation", granulation)] if granulation else []
    return Report(findings(found), sections, "limb_darkening")


def _coefficients(stars: Stars, name: str, prefix: str, dim: str, caption: str) -> Table:
    frames = [
        tables.coefficients(star, prefix).to_dataframe().reset_index() for star in stars.values()
    ]
    rows = {key: np.concatenate([frame[key] for frame in frames]) for key in frames[0]}
    columns = [column("star", np.repeat(list(stars), len(frames[0])))] * (len(stars) > 1)
    columns.append(column(dim, rows[dim], units="nm" if dim == "wavelength" else ""))
    for key in (key for key in rows if f"{key}_error" in rows):
        law, _, term = key.rpartition("_")
        pairs = zip(rows[key], rows[f"{key}_error"], strict=True)
        cells = [
            f"{value:.3f}" + f" ± {error:.3f}" * (not math.isnan(error)) for value, error in pairs
        ]
        columns.append(Column(key, np.char.replace(cells, "-", "−"), law or "of the profile", term))
    order = (
        "The laws and their order are those of batman. Coefficients of one law are strongly "
        "correlated."
    )
    return Table(name, caption, columns, [order])


def _family(
    stars: Stars, name: str, dim: str | None = None, **where: Any
) -> dict[str, xr.DataArray]:
    """A curve for each star, or for each value along `dim` if there is one star."""
    if len(stars) > 1 or dim is None:
        return {
            label: star[name].sel(where, method="nearest")
            if dim != "band"
            else star[name].sel(where)
            for label, star in stars.items()
        }
    (star,) = stars.values()
    values = star[dim].values[:: math.ceil(star.sizes[dim] / 6)]
    return {f"{v:g} nm" if dim == "wavelength" else v: star[name].sel({dim: v}) for v in values}


def _limb(stars: Stars) -> Any:
    from radtool import plots

    first = next(iter(stars.values()))
    band = first["band"].values[0]
    bands = _family(stars, "band_limb_darkening", "band", band=band)
    continua = _family(stars, "limb_darkening", "wavelength", wavelength=500)
    panels = [plots.curves(bands, kind="both", title="passbands" if len(stars) == 1 else band)]
    nearest = float(first["wavelength"].sel(wavelength=500, method="nearest"))
    panels.append(
        plots.curves(continua, title="continuum" + f" at {nearest:g} nm" * (len(stars) > 1))
    )
    if len(stars) == 1:
        own = first.sel(band=band)
        profile = own["band_limb_darkening"]
        fits = {
            law: laws.law_profile(law, own[f"band_{law}"].values, own["mu"].values)
            for law in laws.LAWS
        }
        misses = {law: profile.copy(data=fit - profile.values) for law, fit in fits.items()}
        panels.append(
            plots.curves(misses, title=f"the laws' errors in {band}", ylabel="law − I(μ)/I(1)")
        )
    return plots.panels(panels, 3)


def _spectrum(stars: Stars) -> Any:
    from radtool import plots

    curves = _family(stars, "flux")
    if len(stars) == 1:
        (star,) = stars.values()
        curves = {"with lines": star["flux"], "continuum": star["flux_continuum"]}
    near = {"interval": slice(None, 2500)}
    left = {label: (s["flux"] / s["flux_continuum"]).sel(near) for label, s in stars.items()}
    left = {label: share.assign_attrs(units="1") for label, share in left.items()}
    return plots.panels(
        [
            plots.curves({label: flux.sel(near) for label, flux in curves.items()}, ylabel="flux"),
            plots.curves(left, ylabel="flux over the continuum's"),
        ]
    )


def _atmosphere(stars: Stars) -> Any:
    from radtool import plots

    return plots.panels(plots.curves(_family(stars, name)) for name in ("T", "uz_rms"))


def _granulation(stars: Stars) -> Any:
    from radtool import plots
    from radtool.plots.style import styled

    panels = [
        plots.curves(_family(stars, "contrast", "wavelength", wavelength=500), title="continuum")
    ]
    noisy = {label: star for label, star in stars.items() if star["noise"].notnull()}
    power = {
        label: star.set_coords("frequency").swap_dims(frequency_bin="frequency")["noise_power"]
        for label, star in noisy.items()
    }
    if power:
        plot = plots.curves(power, kind="both", logx=True, logy=True, title="bolometric")
        # Over less than two decades Bokeh would space its ticks evenly, and they would overlap.
        ticks = [step * 10**decade for decade in range(6) for step in (1, 3)]
        panels.append(styled(plot, {"xticks": ticks}, {}))
    return plots.panels(panels)


def _surface(target: Target) -> Any:
    from radtool import plots
    from radtool.diagnostics import RadAccessor
    from radtool.plots.images import relative_intensity

    frame = open_group(target.store, "snapshots")[["rho", "T"]].isel(time=target.indices[-1]).load()
    maps = {mu: RadAccessor(frame).intensity(mu, wavelength=500) for mu in (1, 0.5)}
    return plots.panels(
        plots.field(relative_intensity(each), title=f"μ = {mu:g}") for mu, each in maps.items()
    )
