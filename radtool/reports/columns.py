"""The columns of a report's tables, and our values beside those of others."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radtool.variables import VARIABLES

# How a column is headed, where that is not its key.
_SYMBOLS = {
    **{"time": "t", "kappa0": "κ₀", "sigma_sb": "σ", "calK": "𝒦", "K0": "K₀", "chi_mid": "χ_mid"},
    **{"PrRa": "Pr Ra", "Ra_critical": "Ra_c", "kd_critical": "k_c d", "nusselt": "Nu", "xi": "ξ"},
    **{"z_tau1": "z(τ=1)", "rho_tau1": "ρ(τ=1)", "rho_top": "ρ_top", "uz_max": "max |u_z|"},
    **{"density_contrast": "ρ_bot/ρ_top", "cooling_rate": "λ", "growth_rate": "growth rate"},
}
_UNITS = {"sigma_sb": "g/cm³ (km/s)³/K⁴", "z_top": "Mm", "t_adjust": "ks", "t_merge": "ks"}
_UNITS |= {name: variable.units for name, variable in VARIABLES.items()}


@dataclass(frozen=True)
class Column:
    """`key` heads it in the CSV file; in the report, `role` stands under the shared `heading`."""

    key: str
    values: np.ndarray
    heading: str
    role: str = ""
    is_percent: bool = False


def column(key: str, values: ArrayLike, symbol: str = "", units: str | None = None) -> Column:
    """A column whose symbol and units, unless given, are those of the variable `key`."""
    units = _UNITS.get(key, "") if units is None else units
    heading = (symbol or _SYMBOLS.get(key, key)) + ("" if units in ("", "1") else f" [{units}]")
    return Column(key, np.asarray(values), heading)


def percent(ours: Any, theirs: Any) -> np.ndarray:
    return 100 * (np.asarray(ours, dtype=float) / np.asarray(theirs, dtype=float) - 1)


def largest(differences: ArrayLike) -> float:
    return float(np.nanmax(np.abs(differences)))


def beside(ours: Column, **others: ArrayLike) -> list[Column]:
    """Our values, then each source's with our difference from it in per cent."""
    columns = [Column(ours.key, ours.values, ours.heading, "radtool")]
    for source, values in others.items():
        role, difference = source.replace("_", " "), percent(ours.values, values)
        columns += [
            Column(f"{ours.key}_{source}", np.asarray(values), ours.heading, role),
            Column(f"{ours.key}_vs_{source}_percent", difference, ours.heading, "Δ %", True),
        ]
    return columns


def columns_of(data: Any, keys: Iterable[str], **symbols: str) -> list[Column]:
    """A column for each of `keys` in a DataFrame or a Dataset."""
    return [column(key, data[key], symbols.get(key, "")) for key in keys]


def compared(ours: Any, keys: Iterable[str], **others: Any) -> list[Column]:
    """`beside`, for each of `keys`, which our data and all the others hold."""
    result = []
    for each in columns_of(ours, keys):
        result += beside(each, **{name: data[each.key] for name, data in others.items()})
    return result
