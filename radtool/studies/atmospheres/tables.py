"""The paper's tables of one-dimensional runs, with ours beside them."""

import numpy as np
import pandas as pd
import xarray as xr

from radtool import reference, theory
from radtool.reports.columns import beside, column, columns_of, compared, largest, percent
from radtool.reports.content import Table
from radtool.studies.atmospheres.plan import BOTTOMS
from radtool.studies.stores import Stores

_POLYTROPE_SETS = {3.25: "A", 1.5: "B", 1.0: "C"}
_ROUNDING = (
    "The paper prints heights to 0.1 Mm and densities to two digits, so its rounding alone can "
    "give several per cent, and more where the surface lies low."
)


def results(stores: Stores) -> pd.DataFrame:
    """Every scalar of every run, indexed by the bottom condition and the run."""
    static = stores.summary("equilibria").to_dataframe(["bottom", "base"])
    relaxed = stores.summary("relaxation").to_dataframe(["bottom", "point"])
    relaxed = relaxed.droplevel("point").set_index("base", append=True)
    return static.assign(t_adjust=relaxed["adjustment_time"], T_top_stepped=relaxed["T_top"])


def against_paper(ours: pd.DataFrame, bottom: str, name: str) -> pd.Series:
    """The differences of one column from the table of runs, in per cent."""
    paper = reference.table("paper_runs").set_index("run")[name]
    return pd.Series(percent(ours.loc[bottom].loc[paper.index, name], paper), paper.index)


def runs(results: pd.DataFrame, bottom: str) -> Table:
    paper = reference.table("paper_runs")
    ours = results.loc[bottom].loc[paper.run]
    columns = columns_of(paper, ["run", "a", "b", "n"])
    columns += [column("kappa0", paper.kappa0, units=""), column("z_top", paper.z_top)]
    columns += compared(ours, ["z_tau1", "rho_tau1", "T_eff", "K_bot", "t_adjust"], paper=paper)
    T_eff = against_paper(results, bottom, "T_eff")
    if bottom == "blackbody":
        caption = "The same runs with a black body below: the incoming intensity is S(T_bot)."
        causes = [
            f"T_eff now agrees in all runs to {largest(T_eff):.1f} %. This condition also gives "
            "the jump in temperature at the bottom that the paper notes for κ₀ = 10⁴.",
            "K_bot is that of the gas just above the jump, which lowers it at κ₀ = 10⁴ in sets A "
            "to C. The other differences have the causes given above.",
        ]
        return Table("runs_blackbody", caption, columns, causes)
    K_bot, rho = (against_paper(results, bottom, name) for name in ("K_bot", "rho_tau1"))
    printed = 100 / (100 + K_bot[K_bot.index.str.startswith("D")])
    causes = [
        f"At κ₀ = 10⁴, T_eff is up to {T_eff.max():.1f} % above the paper's, and the surface "
        "differs with it. These layers are only a few optical depths thick, so the bottom "
        "condition matters. The paper's text describes the diffusion limit, which is used here, "
        "but its numbers are those of a black body (next table).",
        f"{_ROUNDING} The {rho['A7']:.0f} % in the density of A7 amount to a shift of the surface "
        "by 0.03 Mm, which is two of the paper's mesh cells.",
        "K_bot is the value at z = 0. In set D, K rises steeply with height, and the paper "
        f"prints {printed.min():.1f} to {printed.max():.1f} times as much, which K reaches only "
        "higher up. The printed values of A4 and B4 lie between those of the two bottom "
        "conditions.",
        "The paper's adjustment times are rough. Ours agree with an independent quasi-hydrostatic "
        "model (see the checks below), and that with the Pencil Code on C5, B5 and A6.",
    ]
    caption = "Runs A4 to E6, with the diffusion limit as the incoming intensity at the bottom."
    return Table("runs", caption, columns, causes)


def same_index(results: pd.DataFrame) -> Table:
    paper = reference.table("paper_same_index")
    ours = results.loc["diffusion"].loc[paper.run]
    off = percent(ours.T_eff, paper.T_eff)
    odd = np.abs(off) > 1
    columns = columns_of(paper, ["run", "a", "b"])
    columns += compared(ours, ["n", "z_tau1", "T_eff"], paper=paper)
    columns += columns_of(ours, ["rho_tau1", "K_bot", "t_adjust"])
    causes = [
        f"T_eff of {', '.join(paper.run[odd])} differs by {np.abs(off[odd]).min():.0f} to "
        f"{largest(off):.0f} %. The cause is unknown: ours agree with the exact solution, and the "
        "black-body bottom does not close the gap. The paper gives no z_top for these sets, so "
        "those of sets A to D are used.",
        f"F1's b = −1.9 is n = 3.27. {_ROUNDING}",
    ]
    caption = (
        "Runs F1 to I3: the polytropic indices of sets A to D from other a and b, at κ₀ = 10⁵."
    )
    return Table("same_index", caption, columns, causes)


def polytropes(results: pd.DataFrame) -> Table:
    paper = reference.table("paper_polytropes")
    ours = theory.polytrope(kappa0=paper.kappa0, n=paper.n)
    names = [
        f"{_POLYTROPE_SETS[n]}{np.log10(kappa0):.0f}"
        for n, kappa0 in zip(paper.n, paper.kappa0, strict=True)
    ]
    rays = results.loc["diffusion"].loc[names]
    rays = {"d": rays.z_tau1, "rho_top": rays.rho_tau1, "T_top": rays.T_eff}
    columns = [column("run", names), column("n", paper.n), column("kappa0", paper.kappa0, units="")]
    columns += compared(ours, rays, paper=paper, rays=rays)
    columns += compared(ours, ["xi", "density_contrast"], paper=paper)
    causes = [
        "The differences from the paper are its rounding.",
        "The differences from the rays are those between the two models. The polytrope ends where "
        "T = T_eff, while at τ = 1 the gas is 1.5^¼ times as hot. The rays' K follows the density, "
        "which is not ρ₀ at the bottom, and their domain holds the mass above the surface too.",
    ]
    caption = (
        "Polytropes of constant K with a black-body top, beside the paper's table and beside "
        "z(τ=1), ρ(τ=1) and T_eff of the ray runs."
    )
    return Table("polytropes", caption, columns, causes)


def exact(stores: Stores, results: pd.DataFrame) -> Table:
    truth = reference.table("exact_equilibria")
    keys = list(zip(truth.bottom, truth.run, strict=True))
    ours = results.loc[keys]
    depths = [_depth_of_T_eff(stores.member("equilibria", bottom=b, base=run)) for b, run in keys]
    stepped = column("T_top_stepped", ours.T_top_stepped, "T_top, stepped", "K")
    columns = [
        *columns_of(truth, ["run", "bottom"]),
        *compared(ours, ["T_eff", "z_tau1"], exact=truth),
        *beside(stepped, exact=truth.T_top),
        *beside(column("tau_T_eff", depths, "τ(T = T_eff)"), paper=np.full(len(keys), 1 / 3)),
    ]
    causes = [
        "What is left is the error of the mesh and, where the run was stepped, what remains of the "
        "adjustment at its end.",
        "T = T_eff at τ = 1/3 follows exactly from the two vertical rays, which give "
        "T⁴ = ¾ T_eff⁴ (1 + τ). The paper puts it down to the cut-off domain.",
    ]
    caption = (
        f"All runs with both bottom conditions ({' and '.join(BOTTOMS)}) beside the solution "
        "without a mesh. T_top is that at the end of the run from the isothermal start."
    )
    return Table("exact", caption, columns, causes)


def _depth_of_T_eff(atmosphere: xr.Dataset) -> float:
    T, tau = atmosphere["T"].values[::-1], atmosphere["tau"].values[::-1]
    # T⁴ is linear in τ, so the line through the two points around that level holds beyond them too.
    upper = min(max(int(np.searchsorted(T, float(atmosphere.T_eff))) - 1, 0), len(T) - 2)
    around = slice(upper, upper + 2)
    line = np.polyfit((T[around] / float(atmosphere.T_eff)) ** 4, tau[around], 1)
    return float(np.polyval(line, 1))


def adjustment(results: pd.DataFrame) -> Table:
    model = reference.table("relaxation")
    ours = column("t_adjust", results.loc["diffusion"].loc[model.run].t_adjust)
    paper = reference.table("paper_runs").set_index("run").t_adjust[model.run]
    return Table(
        "adjustment",
        "Adjustment times beside a quasi-hydrostatic Lagrangian model, which is good to 3 %.",
        [column("run", model.run), *beside(ours, model=model.t_adjust, paper=paper)],
        [
            "The paper's times are rough, and it gives no viscosity for these runs. For C5, B5 and "
            "A6 the Pencil Code itself gives 21.9, 58.1 and 538 ks."
        ],
    )
