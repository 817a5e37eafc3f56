"""The paper's one-dimensional figures."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from radtool import plots, reference
from radtool.case import load_case
from radtool.plots import labels
from radtool.plots.style import GREY, line, row, styled, with_guide
from radtool.reports.content import Figure, figure
from radtool.studies.atmospheres import plan
from radtool.studies.stores import Stores

_MARGIN = 0.01  # of the final temperature, within which a run counts as adjusted
_REMARKS = {
    "A": ". n = 3.25 is stable: the entropy rises throughout.",
    "B": ". n = 1.5 is marginal: the entropy is flat below the surface.",
    "C": ". n = 1 is unstable below the surface.",
    "D": ". n = −1 has no polytrope, and at large κ₀ the density first rises with height.",
    "E": ", which has no isothermal layer.",
}


def _runs_of(letter: str) -> list[str]:
    return [run for run in reference.table("paper_runs").run if run.startswith(letter)]


def _set(stores: Stores, letter: str) -> dict[str, xr.Dataset]:
    return {
        f"κ₀ = {labels.number(load_case(run).opacity.kappa0)}": _equilibrium(stores, run)
        for run in _runs_of(letter)
    }


def _equilibrium(stores: Stores, run: str) -> xr.Dataset:
    return stores.member("equilibria", base=run, bottom="diffusion")


@figure(
    "The isothermal start cools from the top, and ends as a polytrope under an isothermal layer."
)
def approach(stores: Stores) -> Any:
    runs = [stores.run("histories", base="A6", end=end).load() for end in plan.APPROACH_TIMES]
    frames = xr.concat([runs[0].isel(time=[0]), *(run.isel(time=[-1]) for run in runs)], "time")
    return plots.profiles(frames["T"], frames.rad.field("tau"), title="Run A6")


@figure("In a tall domain the gas cools first near τ = 1, where cooling is fastest.")
def early_cooling(stores: Stores) -> Any:
    run = stores.run("histories", base="A6", z_top=plan.TALL_DOMAIN)
    frames = run.sel(time=list(plan.EARLY_TIMES), method="nearest").load()
    title = f"Run A6 in a domain of {plan.TALL_DOMAIN:g} Mm"
    return plots.profiles(frames["T"], frames.rad.field("tau"), levels=(1.0,), title=title)


@figure(
    "The end of the fall in the temperature at the top. Dotted lines lie 1 % from its "
    "final value, and the dashed one marks the adjustment time."
)
def top_temperature(stores: Stores, final: float, adjusted: float) -> Any:
    T_top = stores.run("histories", "series", base="C5")["T_top"].load()
    plot = plots.time_series(T_top, adjusted, title=f"Run C5: adjusted after {adjusted:.1f} ks")
    for sign in (-1, 1):
        plot = plot * line(hv.HLine(final * (1 + sign * _MARGIN)), GREY, "dotted", 1.2)
    return styled(plot, {}, {}, ylim=(0.95 * final, 1.25 * final))


def stratification(stores: Stores, letter: str) -> Figure:
    caption = f"Density, temperature and entropy of set {letter}{_REMARKS[letter]}"
    return Figure(f"set_{letter}", caption, partial(_stratification, stores, letter))


def _stratification(stores: Stores, letter: str) -> Any:
    run = _runs_of(letter)[0]
    start = stores.run("relaxation", base=run, bottom="diffusion").isel(time=0).load()
    opacity = load_case(run).opacity
    title = f"Set {letter}: a = {opacity.a:g}, b = {opacity.b:g}".replace("-", "−")
    return plots.stratification(_set(stores, letter), start=start, title=title)


@figure(
    "Intensities near the surface. I⁺ − I⁻ carries the flux and is constant, and S is "
    "the mean of the two."
)
def intensities(stores: Stores) -> Any:
    return plots.intensities(_equilibrium(stores, "A7"), title="Run A7")


@figure("The radiative conductivity is nearly constant below the surface and soars above.")
def conductivity(stores: Stores) -> Any:
    return plots.stratification(_set(stores, "C"), ["K"], title="Set C")


@figure("The normalised Péclet number: sound speed times pressure scale height over χ.")
def peclet(stores: Stores) -> Any:
    return plots.stratification(_set(stores, "C"), ["peclet"], title="Set C")


@figure("The mean free path of photons, ℓ = 1/κρ, over the height of the domain.")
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


def _actual_index(stores: Stores) -> xr.DataArray:
    """The polytropic index of set E over the height of the domain, by the paper's formula."""
    case, T_top = load_case(plan.SET_E[0]), stores.summary("depths")["T_top"]
    n = case.gas.gravity / case.gas_constant * T_top["z_top"] / (case.T_bot - T_top) - 1
    height = T_top["z_top"].assign_attrs(long_name="height of the domain", units="Mm")
    return n.rename("n_actual").drop_attrs().assign_coords(z_top=height).transpose("base", "z_top")


@figure(
    "In set E the height of the domain sets the index, through the mean temperature "
    "gradient: n = (gμ/ℛ) z_top/(T_bot − T_top) − 1. Shallow layers are unstable."
)
def index_against_depth(stores: Stores) -> Any:
    n = _actual_index(stores)
    plot = plots.curves(n, "z_top", kind="both", title="Set E")
    marginal = np.full(n.sizes["z_top"], 1 / (load_case(plan.SET_E[0]).gas.gamma - 1))
    return with_guide(plot, (n.z_top, marginal), "unstable below", "dotted", 1.5)


@figure(
    "Opacity laws of equal n = (3 − b)/(1 + a). All lines meet at set E, where K is "
    "constant and n is 0/0."
)
def exponents() -> Any:
    runs = reference.table("exact_equilibria").drop_duplicates(["a", "b"])
    return plots.opacity_exponents(runs[["a", "b"]].to_xarray())


@figure(
    "The isothermal layer needs a domain that reaches well above the surface. A lower top cuts "
    "the polytrope off with a thin boundary layer, whose gradient leaves the frame."
)
def domain_size(stores: Stores) -> Any:
    T = {f"z_top = {z:g} Mm": stores.member("sizes", z_top=z)["T"] for z in plan.DOMAIN_SIZES}
    label = {"long_name": "temperature gradient", "units": "K/Mm"}
    slopes = {
        entry: t.differentiate("z", edge_order=2).assign_attrs(label) for entry, t in T.items()
    }
    gradient, temperature = (plots.profiles(family, title="Run A5") for family in (slopes, T))
    # The boundary layers of the low domains are far steeper than all else.
    steepest = 4 * max(float(-slope[0]) for slope in slopes.values())
    gradient = styled(gradient, {}, {}, ylim=(-steepest, 0.08 * steepest))
    return row([gradient, temperature])


@figure(
    "Three opacity laws with n = 1 give much the same layer below the surface. Above "
    "it, χ rises faster for larger a."
)
def set_H(stores: Stores) -> Any:
    members = {}
    for run in ("H1", "H2", "H3"):
        opacity = load_case(run).opacity
        members[f"{run}: a = {opacity.a:g}, b = {opacity.b:g}"] = _equilibrium(stores, run)
    return plots.stratification(members, ["T", "chi"], title="Set H")
