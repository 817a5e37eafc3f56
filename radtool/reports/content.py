"""What a report is made of. All text is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from radtool.reports.columns import Column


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

    @property
    def files(self) -> list[str]:
        return [f"{self.name}.png", f"{self.name}.pdf"]


def figure(caption: str) -> Callable[[Callable[..., Any]], Callable[..., Figure]]:
    """Make a function that draws a plot return a Figure, whose files are named like it."""
    return lambda draw: lambda *data: Figure(draw.__name__, caption, partial(draw, *data))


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
