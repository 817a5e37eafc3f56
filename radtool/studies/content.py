"""What a report is made of. All text is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from radtool.variables import VARIABLES


@dataclass(frozen=True)
class Column:
    """`key` heads it in the CSV file; in the report, `role` stands under the shared `heading`."""

    key: str
    values: np.ndarray
    heading: str
    role: str = ""
    is_percent: bool = False


def column(key: str, values: ArrayLike, symbol: str = "", units: str | None = None) -> Column:
    """A column whose units, unless given, are those of the variable `key`."""
    if units is None:
        units = VARIABLES[key].units if key in VARIABLES else ""
    heading = (symbol or key) + ("" if units in ("", "1") else f" [{units}]")
    return Column(key, np.asarray(values), heading)


def percent(ours: Any, theirs: Any) -> np.ndarray:
    return 100 * (np.asarray(ours, dtype=float) / np.asarray(theirs, dtype=float) - 1)


def largest(differences: ArrayLike) -> float:
    return float(np.nanmax(np.abs(differences)))


def beside(ours: Column, **others: ArrayLike) -> list[Column]:
    """Our values, then each source's with our difference from it in per cent."""
    columns = [Column(ours.key, ours.values, ours.heading, "radtool")]
    for source, values in others.items():
        difference = percent(ours.values, values)
        columns += [
            Column(
                f"{ours.key}_{source}", np.asarray(values), ours.heading, source.replace("_", " ")
            ),
            Column(f"{ours.key}_vs_{source}_percent", difference, ours.heading, "Δ %", True),
        ]
    return columns


@dataclass(frozen=True)
class Table:
    """`causes` say why values differ from those beside them."""

    name: str
    caption: str
    columns: Sequence[Column]
    causes: Sequence[str] = ()

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({column.key: column.values for column in self.columns})


@dataclass(frozen=True)
class Figure:
    """`draw` returns a HoloViews object. It is called only when that is wanted."""

    name: str
    caption: str
    draw: Callable[[], Any]


Item = str | Table | Figure  # a text is a paragraph


@dataclass(frozen=True)
class Section:
    title: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Report:
    """`findings` open the report and stand on the index page, next to the figure `cover`."""

    findings: Sequence[str]
    sections: Sequence[Section]
    cover: str

    @property
    def tables(self) -> list[Table]:
        return [item for part in self.sections for item in part.items if isinstance(item, Table)]

    @property
    def figures(self) -> list[Figure]:
        return [item for part in self.sections for item in part.items if isinstance(item, Figure)]
