"""Fills in opacity.table_data: from the user's file, or with the bins sorted for a star."""

from functools import lru_cache
from pathlib import Path

from radtool.case import materials
from radtool.case.model import Case
from radtool.case.star import usual_envelope
from radtool.errors import InputError
from radtool.matter.opacities.binned_file import is_binned, read_bins
from radtool.matter.spectra.sorting import sorted_bins

_cached_bins = lru_cache(maxsize=64)(sorted_bins)


def has_sorted_bins(case: Case) -> bool:
    return case.radiation.bins > 1 and case.opacity.law == "rosseland"


def sorted_for(case: Case) -> str:
    """All that a star's bins depend on."""
    gas = case.gas
    star = (case.star.T_eff, gas.gravity, gas.helium, gas.metallicity, gas.alpha, gas.molecules)
    return repr((case.radiation.bins, case.opacity.scale, *star))


def with_table(case: Case) -> Case:
    """The case with the numbers of its opacities in it. They then go wherever it goes."""
    if has_sorted_bins(case):
        bins = materials.bins_of(case)
        is_fresh = bins is not None and bins.parts.get("sorted_for") == sorted_for(case)
        return case if is_fresh else with_table_read(case)
    if case.opacity.law != "table":
        return case
    return (
        with_data(case, case.opacity.table_data)
        if case.opacity.table_data
        else with_table_read(case)
    )


def with_table_read(case: Case) -> Case:
    if has_sorted_bins(case):
        medium, count = case.medium, case.radiation.bins
        matter = medium.gas, medium.law, medium.scale, usual_envelope(case)
        return with_data(case, _cached_bins(*matter, count, sorted_for=sorted_for(case)).packed)
    path = Path(str(case.opacity.table))
    try:
        if is_binned(path):
            return with_data(case, read_bins(path, case.equation_of_state).packed)
        data = materials.packed_table(path, case.gas)
    except InputError as error:
        raise InputError(f"opacity.table: {error}") from None
    return with_data(case, data)


def with_data(case: Case, data: str) -> Case:
    """A table brings its own bins."""
    case = case.model_copy(update={"opacity": case.opacity.model_copy(update={"table_data": data})})
    bins, asked = materials.bins_of(case), case.radiation.bins
    count = len(bins) if bins else 1
    if asked not in (1, count):
        has = f"has {count} bins" if bins else "is gray"
        raise InputError(
            f"radiation.bins = {asked} contradicts opacity.table, which {has}; remove one of them"
        )
    if count > 1 and case.time.scheme == "implicit":
        raise InputError(
            f'time.scheme = "implicit" cannot step the {count} bins of opacity.table; use "auto"'
        )
    return case.model_copy(update={"radiation": case.radiation.model_copy(update={"bins": count})})
