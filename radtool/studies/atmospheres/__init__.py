"""The paper's one-dimensional runs: their static states, and how they get there."""

from functools import partial

from radtool import plots, reference
from radtool.plots.atmospheres import power_law
from radtool.reports.columns import beside, column, largest
from radtool.reports.content import Figure, Item, Report, Section, Table
from radtool.studies.atmospheres import figures, tables
from radtool.studies.atmospheres.plan import BOTTOMS, sweeps
from radtool.studies.stores import Stores

__all__ = ["report", "sweeps"]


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
    c5 = results.loc["diffusion", "C5"]
    adjusting = figures.top_temperature(stores, c5.T_top, c5.t_adjust)
    approach = [figures.approach(stores), figures.early_cooling(stores), adjusting]
    sets = [figures.stratification(stores, letter) for letter in "ABCD"]
    index: list[Item] = [
        figures.exponents(),
        figures.stratification(stores, "E"),
        figures.index_against_depth(stores),
        tables.same_index(results),
        figures.set_H(stores),
        tables.polytropes(results),
    ]
    sections = [
        Section("The runs", [method, *(tables.runs(results, bottom) for bottom in BOTTOMS)]),
        Section("Approach to equilibrium", approach),
        Section("Stratification", [*sets, figures.domain_size(stores)]),
        Section("Radiation", _radiation(stores)),
        Section("The polytropic index", index),
        Section("Checks", [exact, adjustment]),
    ]
    text, blackbody = (tables.against_paper(results, b, "T_eff") for b in BOTTOMS)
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


def _radiation(stores: Stores) -> list[Item]:
    T_eff = figures.effective_temperatures(stores)
    paper = reference.table("paper_runs")
    printed = [
        power_law(paper[paper.run.str[0] == entry[-1]].set_index("kappa0").T_eff.to_xarray())[0]
        for entry in T_eff
    ]
    slopes = column("slope", [power_law(values)[0] for values in T_eff.values()])
    return [
        figures.intensities(stores),
        figures.conductivity(stores),
        figures.mean_free_path(stores),
        figures.peclet(stores),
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
    ]
