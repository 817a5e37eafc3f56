"""The paper's one-dimensional figures."""

from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from radtool import plots, reference
from radtool.case import load_case
from radtool.plots import labels
from radtool.plots.combining import row, with_layers
from radtool.plots.style import GREY, line, styled
from radtool.studies.atmospheres.plan import (
    APPROACH_TIMES,
    DOMAIN_SIZES,
    EARLY_TIMES,
    SET_E,
    TALL_DOMAIN,
)
from radtool.studies.stores import Stores

_MARGIN = 0.01  # of the final temperature, within which a run counts as adjusted


def _runs_of(letter: str) -> list[str]:
    return [run for run in reference.table("paper_runs").run if run.startswith(letter)]


def _set(stores: Stores, letter: str) -> dict[str, xr.Dataset]:
    return {
        f"κ₀ = {labels.number(load_case(run).opacity.kappa0)}": equilibrium(stores, run)
        for run in _runs_of(letter)
    }


def equilibrium(stores: Stores, run: str) -> xr.Dataset:
    return stores.member("equilibria", base=run, bottom="diffusion")


def approach(stores: Stores) -> Any:
    runs = [stores.run("histories", base="A6", end=end).load() for end in APPROACH_TIMES]
    frames = xr.concat([runs[0].isel(time=[0]), *(run.isel(time=[-1]) for run in runs)], "time")
    return plots.profiles(frames["T"], frames.rad.field("tau"), title="Run A6")


def early_cooling(stores: Stores) -> Any:
    run = stores.run("histories", base="A6", z_top=TALL_DOMAIN)
    frames = run.sel(time=list(EARLY_TIMES), method="nearest").load()
    title = f"Run A6 in a domain of {TALL_DOMAIN:g} Mm"
    return plots.profiles(frames["T"], frames.rad.field("tau"), levels=(1.0,), title=title)


def top_temperature(stores: Stores, final: float, adjusted: float) -> Any:
    T_top = stores.run("histories", "series", base="C5")["T_top"].load()
    plot = plots.time_series(T_top, adjusted, title=f"Run C5: adjusted after {adjusted:.1f} ks")
    for sign in (-1, 1):
        plot = plot * line(hv.HLine(final * (1 + sign * _MARGIN)), GREY, "dotted", 1.2)
    return styled(plot, {}, {}, ylim=(0.95 * final, 1.25 * final))


def stratification(stores: Stores, letter: str) -> Any:
    run = _runs_of(letter)[0]
    start = stores.run("relaxation", base=run, bottom="diffusion").isel(time=0).load()
    opacity = load_case(run).opacity
    title = f"Set {letter}: a = {opacity.a:g}, b = {opacity.b:g}".replace("-", "−")
    return plots.stratification(_set(stores, letter), start=start, title=title)


def set_c(stores: Stores, name: str) -> Any:
    return plots.stratification(_set(stores, "C"), [name], title="Set C")


def mean_free_path(stores: Stores) -> Any:
    members = _set(stores, "C")
    paths = {entry: data["mean_free_path"] / data.rad.case.z_top for entry, data in members.items()}
    label = {"long_name": "mean free path over domain height", "units": "1"}
    return plots.profiles(
        {entry: path.assign_attrs(label) for entry, path in paths.items()},
        {entry: data["tau"] for entry, data in members.items()},
        levels=(1.0,),
        title="Set C",
    )


def effective_temperatures(stores: Stores) -> dict[str, xr.DataArray]:
    """T_eff over kappa0, for each of the sets A to D."""
    T_eff = stores.summary("equilibria")["T_eff"].sel(bottom="diffusion", drop=True)
    sets = {}
    for letter in "ABCD":
        runs = _runs_of(letter)
        opacities = [load_case(run).opacity.kappa0 for run in runs]
        sets[f"set {letter}"] = (
            T_eff.sel(base=runs).assign_coords(kappa0=("base", opacities)).swap_dims(base="kappa0")
        )
    return sets


def actual_index(stores: Stores) -> xr.DataArray:
    """The polytropic index of set E over the height of the domain, by the paper's formula."""
    case, T_top = load_case(SET_E[0]), stores.summary("depths")["T_top"]
    n = case.gas.gravity / case.gas_constant * T_top["z_top"] / (case.T_bot - T_top) - 1
    height = T_top["z_top"].assign_attrs(long_name="height of the domain", units="Mm")
    return n.rename("n_actual").drop_attrs().assign_coords(z_top=height).transpose("base", "z_top")


def index_against_depth(stores: Stores) -> Any:
    n = actual_index(stores)
    plot = plots.curves(n, "z_top", kind="both", title="Set E")
    marginal = np.full(n.sizes["z_top"], 1 / (load_case(SET_E[0]).gas.gamma - 1))
    limit = hv.Curve((n.z_top, marginal), *plot.get(0).dimensions(), label="unstable below")
    return with_layers(plot, line(limit, GREY, "dotted", 1.5))


def exponents() -> Any:
    runs = reference.table("exact_equilibria").drop_duplicates(["a", "b"])
    return plots.opacity_exponents(runs[["a", "b"]].to_xarray())


def domain_size(stores: Stores) -> Any:
    T = {f"z_top = {z:g} Mm": stores.member("sizes", z_top=z)["T"] for z in DOMAIN_SIZES}
    label = {"long_name": "temperature gradient", "units": "K/Mm"}
    slopes = {
        entry: t.differentiate("z", edge_order=2).assign_attrs(label) for entry, t in T.items()
    }
    gradient, temperature = (plots.profiles(family, title="Run A5") for family in (slopes, T))
    # The boundary layers of the low domains are far steeper than all else.
    steepest = 4 * max(float(-slope[0]) for slope in slopes.values())
    gradient = styled(gradient, {}, {}, ylim=(-steepest, 0.08 * steepest))
    return row([gradient, temperature])


def set_h(stores: Stores) -> Any:
    members = {}
    for run in ("H1", "H2", "H3"):
        opacity = load_case(run).opacity
        members[f"{run}: a = {opacity.a:g}, b = {opacity.b:g}"] = equilibrium(stores, run)
    return plots.stratification(members, ["T", "chi"], title="Set H")
