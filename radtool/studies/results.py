"""What `radtool.study` returns."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from radtool.reports.content import Figure
from radtool.studies.stores import Stores


class _Drawings(Mapping[str, Any]):
    """Draws a figure when it is asked for."""

    def __init__(self, figures: dict[str, Figure]) -> None:
        self._figures = figures

    def __getitem__(self, name: str) -> Any:
        return self._figures[name].draw()

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __repr__(self) -> str:
        return f"<figures: {', '.join(self)}>"


class Results:
    """A finished study. After "all", names begin with their study's, as in "rayleigh/onset"."""

    def __init__(self, report: Path, studies: list[Stores]) -> None:
        self.report, self._studies = report, studies

    def __repr__(self) -> str:
        return f"<radtool study: {self.report}>"

    @property
    def stores(self) -> dict[str, Path]:
        """The sweeps behind it, for `radtool.open`."""
        return self._by_name(lambda stores: stores.paths)

    @property
    def findings(self) -> list[str]:
        """The main results, a sentence or two each."""
        return [text for stores in self._studies for text in stores.report.findings]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, named like their files."""
        return self._by_name(lambda stores: {t.name: t.frame() for t in stores.report.tables})

    @cached_property
    def figures(self) -> Mapping[str, Any]:
        """The figures as HoloViews objects, named like their files."""
        return _Drawings(self._by_name(lambda stores: {f.name: f for f in stores.report.figures}))

    def _by_name(self, items_of: Callable[[Stores], Mapping[str, Any]]) -> dict[str, Any]:
        return {
            f"{stores.folder.name}/{name}" if len(self._studies) > 1 else name: item
            for stores in self._studies
            for name, item in items_of(stores).items()
        }
