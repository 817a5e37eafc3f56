"""From the paper's model to the Sun, a piece of physics at a time."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from radtool import plots
from radtool.case import load_case
from radtool.matter.envelope import Envelope, envelope
from radtool.matter.ideal import IdealGas
from radtool.matter.opacities.kramers import Kramers
from radtool.reports.columns import column
from radtool.reports.content import Section, Table, figure
from radtool.studies.stars.sun import model_s, profile

_NO_CONVECTION = 1e-4  # a mixing length
_NEUTRAL_WEIGHT = 1.26  # μ of the Sun's gas at its surface
_SHOWN = slice(-0.6, 0.4)  # Mm
_BELOW = 0.2  # Mm


def _envelopes() -> dict[str, Envelope]:
    """All have the Sun's T_eff and gravity, and the power law has the pressure of H⁻ at τ = 1."""
    case = load_case("sun")
    hminus = load_case("sun", {"opacity.law": "hminus"}).medium
    solve = partial(envelope, T_eff=case.star.T_eff or 0, gravity=case.gas.gravity, log_p_range=4)
    static = partial(solve, mixing_length=_NO_CONVECTION)

    def surface_pressure(found: Envelope) -> float:
        return float(np.interp(0, found.height, found.p))

    def kramers(kappa0: float, **gas: Any) -> Envelope:
        law = Kramers(kappa0, 1, -3.5, hminus.rho0, hminus.T_bot)
        return static(dataclasses.replace(hminus, law=law, **gas))

    with_hminus, ideal = static(hminus), IdealGas(5 / 3, _NEUTRAL_WEIGHT)
    # With κ ∝ ρ, the pressure at τ = 1 goes as κ₀^(−1/2).
    kappa0 = 1e6 * (surface_pressure(kramers(1e6, gas=ideal)) / surface_pressure(with_hminus)) ** 2
    return {
        "ideal gas, Kramers": kramers(kappa0, gas=ideal),
        "+ ionization": kramers(kappa0),
        "+ H⁻": with_hminus,
        "+ convection": solve(hminus, mixing_length=case.star.mixing_length),
        "+ all opacities": solve(case.medium, mixing_length=case.star.mixing_length),
    }


def _from_T_eff(T: xr.DataArray, T_eff: float) -> xr.DataArray:
    """With heights from where T = T_eff, as in Model S."""
    level = np.interp(-T_eff, -T.values, T["z"].values)
    return profile("T", T["z"].values - level, T.values)


@figure(
    "Heights count from where T = T_eff. Ionization acts through the electrons that H⁻ needs: "
    "the opacity then rises so steeply with T that radiation alone would need a near jump."
)
def steps(temperatures: dict[str, xr.DataArray]) -> Any:
    shown = {name: T.sel(z=_SHOWN) for name, T in temperatures.items()}
    names = list(shown)
    parts = {"A step at a time": names[:4], "The Sun": names[4:]}
    return plots.panels(plots.curves({n: shown[n] for n in parts[t]}, title=t) for t in parts)


def section(suns: dict[str, xr.Dataset]) -> tuple[Section, str]:
    T_eff = load_case("sun").star.T_eff or 0
    temperatures = {name: profile("T", e.height, e.T) for name, e in _envelopes().items()}
    temperatures |= {f"run in {name}": means["T"] for name, means in suns.items()}
    temperatures = {name: _from_T_eff(T, T_eff) for name, T in temperatures.items()}
    temperatures["Model S"] = model_s()["T"]
    rise = {n: np.interp(-_BELOW, T["z"], T) - T_eff for n, T in temperatures.items()}
    steepest = [-float((T.diff("z") / T["z"].diff("z")).min()) / 1e3 for T in temperatures.values()]
    table = Table(
        "steps",
        "How suddenly the temperature drops towards the surface.",
        [
            column("model", list(rise)),
            column("T_rise", list(rise.values()), f"T − T_eff at {_BELOW:g} Mm depth", "K"),
            column("steepest", steepest, "steepest drop", "K/km"),
        ],
        ["A run's mean is less steep than any of its columns, since the surface is corrugated."],
    )
    paper, ionized, hminus, convecting = list(rise.values())[:4]
    outcome = (
        f"At {_BELOW:g} Mm below the Sun's surface, the paper's model is {paper:.0f} K hotter than "
        f"T_eff; with ionization {ionized:.0f} K, with H⁻ {hminus:.0f} K, and with convection "
        f"{convecting:.0f} K. The run in 3D has {rise['run in 3D']:.0f} K, and Model S "
        f"{rise['Model S']:.0f} K."
    )
    method = (
        "The paper misses the Sun's sudden drop in temperature, and suspects the lack of "
        "ionization and of the H⁻ opacity. These gray, plane atmospheres all have the Sun's T_eff "
        "and gravity, and each adds one thing to the last. The first is the paper's, with a = 1 "
        "and b = −3.5, a neutral gas, and a κ₀ that puts τ = 1 at the Sun's pressure. Convection "
        f"is by mixing length. {outcome}"
    )
    return Section("From the paper to the Sun", [method, steps(temperatures), table]), outcome
