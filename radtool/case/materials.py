"""From the keys of a case to its matter."""

import zlib
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, assert_never

import numpy as np

from radtool.case import sections
from radtool.errors import InputError
from radtool.matter.gas import Gas
from radtool.matter.ideal import IdealGas
from radtool.matter.medium import Medium
from radtool.matter.mixture import donor_metallicity
from radtool.matter.opacities import OpacityLaw
from radtool.matter.opacities.bins import Bins, MeanOfBins, packed, unpacked
from radtool.matter.opacities.hminus import HMinus
from radtool.matter.opacities.kramers import Kramers
from radtool.matter.opacities.rosseland import for_stars, rosseland, with_own_iron
from radtool.matter.opacities.table_file import read_table
from radtool.matter.opacities.tabulated import OpacityTable
from radtool.matter.saha import SahaGas

if TYPE_CHECKING:
    from radtool.case.model import Case


def gas_of(gas: sections.Gas) -> Gas:
    return _mixture(gas) if gas.eos == "saha" else IdealGas(gas.gamma, gas.mu)


def medium_of(case: "Case") -> Medium:
    law = law_of(case.gas, case.opacity, case.T_bot, case.is_star)
    bins = bins_of(case) if case.radiation.bins > 1 else None
    return Medium(gas_of(case.gas), law, case.opacity.scale, case.gas.rho0, case.T_bot, bins)


def law_of(gas: sections.Gas, opacity: sections.Opacity, T_bot: float, is_star: bool) -> OpacityLaw:
    if opacity.law == "kramers":
        return Kramers(opacity.kappa0, opacity.a, opacity.b, gas.rho0, T_bot)
    if opacity.law == "table":
        table = _unpacked_table(str(opacity.table_data), gas_of(gas))
        return MeanOfBins(table) if isinstance(table, Bins) else table
    mixture = _mixture(gas)
    if opacity.law == "hminus":
        return HMinus(mixture)
    if opacity.law == "rosseland":
        X, Z = mixture.X, mixture.Z
        donors = donor_metallicity(gas.metallicity, gas.alpha)
        mean = with_own_iron(X, Z, donors) if opacity.own_iron else rosseland(X, Z)
        return for_stars(mean) if is_star else mean
    assert_never(opacity.law)


def _mixture(gas: sections.Gas) -> SahaGas:
    """An ideal gas has a composition too, for its opacity."""
    return SahaGas(gas.helium, gas.metallicity, gas.alpha, gas.molecules)


def packed_table(path: Path, gas: sections.Gas) -> str:
    """The file's gray table for this composition, as the value of opacity.table_data."""
    mixture = _mixture(gas)
    table = read_table(path, mixture.X, mixture.Z)
    return packed(
        [table.log_T.tolist(), table.log_R.tolist(), table.values.tolist(), table.description]
    )


def bins_of(case: "Case") -> Bins | None:
    """Those in opacity.table_data. A gray table of MURaM's has one."""
    data = case.opacity.table_data
    table = _unpacked_table(data, gas_of(case.gas)) if data else None
    return table if isinstance(table, Bins) else None


@lru_cache(maxsize=16)
def _unpacked_table(data: str, gas: Gas) -> OpacityTable | Bins:
    try:
        parts = unpacked(data)
        if isinstance(parts, list):
            return OpacityTable(*parts)
        bins = Bins(data, gas)
        np.broadcast_to(bins.shares(np.ones(1)), (len(bins), 1))
        return bins
    except (ValueError, TypeError, KeyError, zlib.error):
        raise InputError("opacity.table_data is damaged. Remove it, and give the file.") from None
