"""The report on the atmospheres, in the order of the paper."""

from functools import partial

import pandas as pd

from radtool import plots, reference
from radtool.plots.atmospheres import power_law
from radtool.studies.atmospheres import figures, tables
from radtool.studies.content import Figure, Item, Report, Section, Table, beside, column, largest
from radtool.studies.stores import Stores

_SETS = {
    "A": "n = 3.25 is stable: the entropy rises throughout.",
    "B": "n = 1.5 is marginal: the entropy is flat below the surface.",
    "C": "n = 1 is unstable below the surface.",
    "D": "n = −1 has no polytrope, and at large κ₀ the density first rises with height.",
}


def report(stores: Stores) -> Report:
    results = tables.results(stores)
    exact, adjustment = tables.exact(stores, results), tables.adjustment(results)
    static, stepped = (stores.sweeps[name]["domain"]["nz"] for name in ("equilibria", "relaxation"))
    method = (
        f"The static states are solved directly on {static} points, and keep the mass of the "
        f"isothermal start. Adjustment times come from stepping that start on {stepped} points, "
        "until the temperature at the top stays within 1 % of its final value. κ₀ is in "
        "cm³/(g Mm)."
    )
    runs: list[Item] = [
        method,
        tables.runs(results, "diffusion"),
        tables.runs(results, "blackbody"),
    ]
    sections = [
        Section("The runs", runs),
        _approach(stores, results),
        _stratification(stores),
        _radiation(stores),
        _other_models(stores, results),
        Section("Checks", [exact, adjustment]),
    ]
    text, blackbody = (
        tables.against_paper(results, b, "T_eff") for b in ("diffusion", "blackbody")
    )
    times = tables.against_paper(results, "diffusion", "t_adjust")
    findings = [
        f"With a black-body bottom, T_eff of all {len(blackbody)} runs agrees with the paper to "
        f"{largest(blackbody):.1f} %. With the bottom condition of its text, the runs at κ₀ = 10⁴ "
        f"lie up to {text.max():.1f} % higher.",
        f"All {len(results)} static states agree with the exact solution to "
        f"{largest(exact.frame().T_eff_vs_exact_percent):.3f} % in T_eff.",
        "Adjustment times agree with an independent model to "
        f"{largest(adjustment.frame().t_adjust_vs_model_percent):.1f} %. They differ from the "
        f"paper's rough ones by {times.min():+.0f} to {times.max():+.0f} %.".replace("-", "−"),
    ]
    return Report(findings, sections, cover="approach")


def _approach(stores: Stores, results: pd.DataFrame) -> Section:
    c5 = results.loc["diffusion", "C5"]
    return Section(
        "Approach to equilibrium",
        [
            Figure(
                "approach",
                "The isothermal start cools from the top, and ends as a polytrope under an "
                "isothermal layer.",
                partial(figures.approach, stores),
            ),
            Figure(
                "early_cooling",
                "In a tall domain the gas cools first near τ = 1, where cooling is fastest.",
                partial(figures.early_cooling, stores),
            ),
            Figure(
                "top_temperature",
                "The end of the fall in the temperature at the top. Dotted lines lie 1 % from its "
                "final value, and the dashed one marks the adjustment time.",
                partial(figures.top_temperature, stores, c5.T_top, c5.t_adjust),
            ),
        ],
    )


def _stratification(stores: Stores) -> Section:
    sets = [
        Figure(
            f"set_{letter}",
            f"Density, temperature and entropy of set {letter}. {remark}",
            partial(figures.stratification, stores, letter),
        )
        for letter, remark in _SETS.items()
    ]
    size = Figure(
        "domain_size",
        "The isothermal layer needs a domain that reaches well above the surface. A lower top cuts "
        "the polytrope off with a thin boundary layer, whose gradient leaves the frame.",
        partial(figures.domain_size, stores),
    )
    return Section("Stratification", [*sets, size])


def _radiation(stores: Stores) -> Section:
    T_eff = figures.effective_temperatures(stores)
    paper = reference.table("paper_runs")
    printed = [
        power_law(paper[paper.run.str[0] == entry[-1]].set_index("kappa0").T_eff.to_xarray())[0]
        for entry in T_eff
    ]
    slopes = column("slope", [power_law(values)[0] for values in T_eff.values()], "slope")
    return Section(
        "Radiation",
        [
            Figure(
                "intensities",
                "Intensities near the surface. I⁺ − I⁻ carries the flux and is constant, and S is "
                "the mean of the two.",
                lambda: plots.intensities(figures.equilibrium(stores, "A7"), title="Run A7"),
            ),
            Figure(
                "conductivity",
                "The radiative conductivity is nearly constant below the surface and soars above.",
                partial(figures.set_c, stores, "K"),
            ),
            Figure(
                "mean_free_path",
                "The mean free path of photons, ℓ = 1/κρ, over the height of the domain.",
                partial(figures.mean_free_path, stores),
            ),
            Figure(
                "peclet",
                "The normalised Péclet number: sound speed times pressure scale height over χ.",
                partial(figures.set_c, stores, "peclet"),
            ),
            Figure(
                "effective_temperature",
                "T_eff against κ₀. A flux in proportion to 1/κ₀ would give a slope of −1/4.",
                partial(plots.power_laws, T_eff),
            ),
            Table(
                "slopes",
                "The fitted d ln T_eff/d ln κ₀, beside the same fit to the paper's table of runs.",
                [column("set", [entry[-1] for entry in T_eff]), *beside(slopes, paper=printed)],
                ["Ours are steeper because the bottom condition raises T_eff at κ₀ = 10⁴."],
            ),
        ],
    )


def _other_models(stores: Stores, results: pd.DataFrame) -> Section:
    return Section(
        "The polytropic index",
        [
            Figure(
                "exponents",
                "Opacity laws of equal n = (3 − b)/(1 + a). All lines meet at set E, where K is "
                "constant and n is 0/0.",
                figures.exponents,
            ),
            Figure(
                "set_E",
                "Density, temperature and entropy of set E, which has no isothermal layer.",
                partial(figures.stratification, stores, "E"),
            ),
            Figure(
                "index_against_depth",
                "In set E the height of the domain sets the index, through the mean temperature "
                "gradient: n = (gμ/ℛ) z_top/(T_bot − T_top) − 1. Shallow layers are unstable.",
                partial(figures.index_against_depth, stores),
            ),
            tables.same_index(results),
            Figure(
                "set_H",
                "Three opacity laws with n = 1 give much the same layer below the surface. Above "
                "it, χ rises faster for larger a.",
                partial(figures.set_h, stores),
            ),
            tables.polytropes(results),
        ],
    )
