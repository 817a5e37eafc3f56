"""What `radtool.study` returns."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from radtool.studies import definition
from radtool.studies.content import Figure, Report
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
        self.report = report
        self._studies = {f"{each.folder.name}/" * (len(studies) > 1): each for each in studies}

    def __repr__(self) -> str:
        return f"<radtool study: {self.report}>"

    @property
    def stores(self) -> dict[str, Path]:
        """The sweeps behind it, for `radtool.open`."""
        return {
            prefix + name: path
            for prefix, stores in self._studies.items()
            for name, path in stores.paths.items()
        }

    @property
    def findings(self) -> list[str]:
        """The main results, a sentence or two each."""
        return [text for report in self._reports.values() for text in report.findings]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, named like their files."""
        return {
            prefix + table.name: table.frame()
            for prefix, report in self._reports.items()
            for table in report.tables
        }

    @cached_property
    def figures(self) -> Mapping[str, Any]:
        """The figures as HoloViews objects, named like their files."""
        return _Drawings(
            {
                prefix + figure.name: figure
                for prefix, report in self._reports.items()
                for figure in report.figures
            }
        )

    @cached_property
    def _reports(self) -> dict[str, Report]:
        return {
            prefix: definition(stores.folder.name).report(stores)
            for prefix, stores in self._studies.items()
        }
