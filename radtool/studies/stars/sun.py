"""The Sun in 2D and 3D, beside Model S and a run of MURaM."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from radtool import plots, reference
from radtool.diagnostics import RadAccessor
from radtool.plots.images import relative_intensity
from radtool.reports.columns import column
from radtool.reports.content import Figure, Item, Section, Table, figure
from radtool.studies.stars.members import SUNS
from radtool.studies.stores import Stores
from radtool.tasks.equilibrium import equilibrium
from radtool.variables import attrs

_TO_CGS = 1e10  # a pressure
_MURAM = {"z_tau1": 1.44, "T_eff": 5762.0, "contrast": 0.163}
_MU = np.array([1, 0.8, 0.6, 0.4, 0.3, 0.2])
_LIMB_SNAPSHOTS = 12  # the snapshots that the limb darkening is taken from
_PRESSURE = 2.4867e-4  # of Model S at a depth of 1 Mm
_ATTRS = {
    "uz_rms": {"units": "km/s", "long_name": "rms vertical velocity"},
    "upflows": {"units": "1", "long_name": "area of the upflows"},
}


def profile(name: str, z: ArrayLike, values: ArrayLike) -> xr.DataArray:
    height = ("z", np.asarray(z), {"units": "Mm", "long_name": "height above the surface"})
    about = _ATTRS.get(name) or attrs(name)
    return xr.DataArray(np.asarray(values), {"z": height}, "z", name, about).sortby("z")


def model_s() -> xr.Dataset:
    table = reference.table("model_s")
    columns = {"T": table["T"], "rho": table.rho, "p": table.p / _TO_CGS}
    return xr.Dataset({n: profile(n, -table.depth_Mm, values) for n, values in columns.items()})


def _muram() -> xr.Dataset:
    table = reference.table("sun_muram")
    columns = {"T": table["T"], "rho": table.rho, "p": table.p / _TO_CGS}
    columns |= {"uz_rms": table.uz_rms_km_s, "upflows": table.upflow_area}
    z = table.z_Mm - _MURAM["z_tau1"]
    return xr.Dataset({name: profile(name, z, values) for name, values in columns.items()})


def relaxed_means(stores: Stores) -> dict[str, xr.Dataset]:
    """Mean profiles and fluxes, over the height above the mean level of τ = 1."""
    suns = {}
    for name, star in SUNS.items():
        snapshots = star.relaxed(stores, "snapshots")
        frames = [_means(snapshots.isel(time=i).load()) for i in range(snapshots.sizes["time"])]
        means = {key: np.mean([frame[key] for frame in frames], axis=0) for key in frames[0]}
        z, means["uz_rms"] = snapshots["z"].values - means.pop("surface"), means["uz_rms"] ** 0.5
        suns[name] = xr.Dataset({key: profile(key, z, values) for key, values in means.items()})
    return suns


def _means(frame: xr.Dataset) -> dict[str, Any]:
    rad, uz = RadAccessor(frame), frame["uz"].values.reshape(frame.sizes["z"], -1)
    means = {name: rad.mean(name).values for name in ("T", "rho", "p")}
    means |= {str(name): flux.values for name, flux in rad.fluxes().items()}
    flow = {"uz_rms": uz.var(axis=1, dtype=float), "upflows": (uz > 0).mean(axis=1)}
    return means | flow | {"surface": float(rad.surface().mean())}


def _limb_darkening(stores: Stores) -> dict[str, xr.DataArray]:
    means = {}
    for name, star in SUNS.items():
        snapshots = star.relaxed(stores, "snapshots")
        step = math.ceil(snapshots.sizes["time"] / _LIMB_SNAPSHOTS)
        intensity = RadAccessor(snapshots.isel(time=slice(None, None, step)).load()).intensity(_MU)
        means[name] = intensity.mean([dim for dim in intensity.dims if dim != "mu"])
    means["1D envelope"] = RadAccessor(equilibrium("sun", {"domain.nz": 512})).intensity(_MU)
    about = {"units": "1", "long_name": "I(μ)/I(1)"}
    return {name: (mean / mean[0].item()).assign_attrs(about) for name, mean in means.items()}


@figure("The presets sun-3d and sun at their ends. The dashed line is τ = 1.")
def granulation(stores: Stores) -> Any:
    intensity = SUNS["3D"].relaxed(stores, "surface")["intensity"].isel(time=-1)
    frame = SUNS["2D"].relaxed(stores, "snapshots").isel(time=-1).load()
    cut = plots.field(frame["T"], surface=RadAccessor(frame).surface(), title="2D, from the side")
    above = plots.field(relative_intensity(intensity), title="3D, from above")
    return plots.panels([above, cut], 1)


def _side_by_side(models: dict[str, xr.Dataset], *names: str) -> Any:
    shown = {entry: data.sel(z=slice(-2, None)) for entry, data in models.items()}
    return plots.panels(
        plots.profiles({entry: data[name] for entry, data in shown.items() if name in data})
        for name in names
    )


@figure(
    "Convection hands the flux to radiation within 0.3 Mm. The downflows take kinetic "
    "energy down, so the enthalpy flux exceeds the total."
)
def fluxes(suns: dict[str, xr.Dataset]) -> Any:
    parts = {name: means.drop_vars("flux_viscous") for name, means in suns.items()}
    return plots.panels(plots.flux_balance(means, title=name) for name, means in parts.items())


def _table(stores: Stores, models: dict[str, xr.Dataset], limbs: dict[str, xr.DataArray]) -> Table:
    results = [star.results(stores) for star in SUNS.values()]
    runs, missing = [models[name] for name in (*SUNS, "MURaM")], [np.nan]

    def ours(name: str) -> list[float]:
        return [float(result[name]) for result in results]

    temperatures = [np.interp(-np.log(_PRESSURE), -np.log(m["p"]), m["T"]) for m in models.values()]
    areas = [float(run["upflows"].sel(z=slice(None, -0.2)).mean()) for run in runs]
    peaks = [float(run["uz_rms"].sel(z=slice(None, 0)).max()) for run in runs]
    dimmed = [float(limbs[name][-1]) for name in SUNS]
    columns = [
        column("model", list(models)),
        column("T_eff", [*ours("T_eff_mean"), _MURAM["T_eff"], *missing]),
        column("T", temperatures, "T at Model S's p(1 Mm)"),
        column("contrast", [*ours("contrast_mean"), _MURAM["contrast"], *missing]),
        column("uz_rms", peaks + missing, "peak rms u_z", "km/s"),
        column("upflows", areas + missing, "upflow area below 0.2 Mm"),
        column("limb", dimmed + 2 * missing, f"I({_MU[-1]:g})/I(1)"),
        column("granule_size", ours("granule_size") + 2 * missing, "granule size"),
    ]
    causes = [
        "The MURaM run is gray too, on 48 × 48 × 64 points in a box 4.6 Mm wide.",
        "The granule size is the wavelength that halves the variance of the intensity.",
    ]
    return Table("sun", "Means over the relaxed part of each run.", columns, causes)


def section(stores: Stores, suns: dict[str, xr.Dataset]) -> tuple[Section, str]:
    models, limbs = suns | {"MURaM": _muram(), "Model S": model_s()}, _limb_darkening(stores)
    table = _table(stores, models, limbs)
    flat, box, muram, standard = (row for _, row in table.frame().iterrows())
    outcome = (
        f"The Sun's contrast is {100 * box.contrast:.1f} % in 3D, {100 * muram.contrast:.1f} % in "
        f"MURaM and {100 * flat.contrast:.1f} % in 2D. Its granules measure {box.granule_size:.2f} "
        f"Mm in 3D. At 1 Mm depth, T differs from Model S's by "
        f"{100 * (box['T'] / standard['T'] - 1):+.1f} %."
    )
    items: list[Item] = [
        granulation(stores),
        Figure(
            "stratification",
            "Horizontal means. Heights count from τ = 1, and for Model S from T = T_eff.",
            partial(_side_by_side, models, "T", "rho"),
        ),
        Figure(
            "velocities",
            "Below the surface, broad upflows balance narrow, fast downflows.",
            partial(_side_by_side, models, "uz_rms", "upflows"),
        ),
        fluxes(suns),
        Figure(
            "limb_darkening",
            "The bolometric intensity from the centre of the disc, μ = 1, towards the limb.",
            partial(plots.curves, limbs, kind="both"),
        ),
        table,
    ]
    return Section("The Sun in 2D and 3D", items), outcome
