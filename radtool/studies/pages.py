"""The HTML pages. Jinja escapes all text, so nothing from a store can become markup."""

import math
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

import radtool
from radtool.plots.labels import power_of_ten
from radtool.studies import OF_THE_PAPER, STUDIES, folders
from radtool.studies.content import Column, Figure, Report, Table
from radtool.studies.stores import Stores

_NOTABLE_PERCENT = 5.0


def report_page(report: Report, stores: Stores, panels: dict[str, list[str]], scripts: str) -> str:
    """`panels` and `scripts` come from Bokeh, and are the only HTML that is taken as it is."""
    sweeps = [
        {
            "path": path.relative_to(stores.folder),
            "task": stores.summary(name).attrs["task"],
            "members": stores.summary(name)["status"].size,
            "warnings": list(stores.notes(name, "warning")),
        }
        for name, path in stores.paths.items()
    ]
    return _render(
        "report.html",
        title=STUDIES[stores.folder.name],
        quick=stores.quick,
        report=report,
        sweeps=sweeps,
        panels=panels,
        scripts=scripts,
    )


def index_page(root: Path) -> str:
    records = {name: folders.read_record(root / name) for name in STUDIES}
    records = {name: record for name, record in records.items() if record or name in OF_THE_PAPER}
    return _render(
        "index.html",
        title="Barekat & Brandenburg (2014), computed anew",
        quick=any(record.get("quick") for record in records.values()),
        records=records,
        titles=STUDIES,
    )


def number(value: Any, digits: int = 4) -> str:
    """A value for a table or a sentence: 17552, 2.357, 1.293×10⁻⁴; a dash if there is none."""
    value = np.asarray(value).item()
    if isinstance(value, str):
        return value
    if not math.isfinite(value):
        return "–"
    if value == 0 or (1e-2 <= abs(value) < 1e5 and value != 1e4):
        text = f"{value:.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:.{digits}g}"
        return text.replace("-", "−")
    return power_of_ten(value, digits)


def _cell(column: Column, row: int) -> tuple[str, str]:
    """The text of a cell and its CSS classes."""
    value = column.values[row]
    style = "first" if column.role in ("", "radtool") else "other"
    if not column.is_percent or math.isnan(value):
        return number(value), style
    decimals = 0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2 if abs(value) >= 0.1 else 3
    text = f"{value:+.{decimals}f}".replace("-", "−") if abs(value) >= 5e-4 else "0.000"
    return text, f"{style} notable" if abs(value) >= _NOTABLE_PERCENT else style


def _layout(table: Table) -> dict[str, Any]:
    groups = [(name, list(part)) for name, part in groupby(table.columns, lambda c: c.heading)]
    rows = range(len(table.columns[0].values))
    return {
        "groups": [(*name.partition(" [")[::2], len(part)) for name, part in groups],
        "roles": [c.role for c in table.columns],
        "rows": [[_cell(column, row) for column in table.columns] for row in rows],
    }


def _render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["table"] = lambda item: isinstance(item, Table)
    environment.tests["figure"] = lambda item: isinstance(item, Figure)
    environment.filters["layout"] = _layout
    return environment.get_template(template).render(version=radtool.__version__, **values)
