"""The case that a call means, given the choices and opacity tables that its store holds."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from radtool.case import Case, CaseLike, Overrides, tables
from radtool.case.choices.stored import StoredChoices
from radtool.case.loading import load_keys
from radtool.case.presets import find_preset
from radtool.case.values import GivenData
from radtool.errors import InputError
from radtool.matter.opacities.bins import unpacked
from radtool.ranks.team import ALONE, Team
from radtool.store.encoding import METADATA
from radtool.store.layout import StorePath, local_path
from radtool.store.root import run_root, stored_case


def case_and_output(
    case: CaseLike, output: StorePath | None, overrides: Overrides, names_start: bool = True
) -> tuple[Case, StorePath]:
    """A run's store stands for its case, and is the output too unless another is given."""
    if isinstance(case, str | os.PathLike) and os.path.isfile(
        os.path.join(os.path.expanduser(case), METADATA)
    ):
        is_preset = output is not None and isinstance(case, str) and find_preset(case)
        if not is_preset and (root := run_root(local_path(case))):
            output = case if output is None else output
            case = stored_case(root)
    if output is not None:
        found = _case_for(local_path(output), case, overrides)
        return with_named_start(found) if names_start else found, output
    named = f"{case} is not a run's store. " if isinstance(case, str | os.PathLike) else ""
    raise InputError(f"{named}A new run needs an output: give one, such as -o run.zarr.")


def _case_for(output: Path, asked: CaseLike, overrides: Overrides) -> Case:
    """The case with the choices and the opacity table that the output has."""
    root = run_root(output)
    stored = [stored_case(root)] if root else []
    known = Tables()
    known.use_stored(output, [Table.of(case) for case in stored if case.opacity.table_data])
    return load_keys(asked, overrides, known.fill, StoredChoices(lambda: stored))


def with_named_start(case: Case, team: Team = ALONE) -> Case:
    """A Dataset is named after the numbers that are taken from it, so a store knows it again."""
    store = case.initial.store
    if not isinstance(store, GivenData):
        return case
    from radtool.starts.frame import read_frame  # loads xarray and SciPy

    named = GivenData.of(store.data, read_frame(case, team).digest())
    return case.model_copy(update={"initial": case.initial.model_copy(update={"store": named})})


class Table(NamedTuple):
    """A file, as read for one composition; or a star's bins, by what they were sorted for."""

    file: str
    helium: float
    metallicity: float
    data: str
    alpha: float = 0.0

    @classmethod
    def of(cls, case: Case) -> "Table":
        gas, opacity = case.gas, case.opacity
        name = tables.sorted_for(case) if tables.has_sorted_bins(case) else str(opacity.table)
        return cls(name, gas.helium, gas.metallicity, opacity.table_data or "", gas.alpha)

    @property
    def composition(self) -> tuple[float, ...]:
        return self.helium, self.metallicity, self.alpha


class Tables:
    """Gives cases their tables. One that the store has keeps its name there, and needs no file."""

    def __init__(self) -> None:
        self._store: Path | None = None
        self._kept: list[Table] = []
        self._found: dict[Table, Table] = {}

    def use_stored(self, store: Path, kept: Iterable[Sequence[Any]]) -> None:
        self._store, self._kept = store, [Table(*table) for table in kept]

    @property
    def all(self) -> list[Table]:
        return list(dict.fromkeys([*self._kept, *self._found.values()]))

    def fill(self, case: Case) -> Case:
        asked = Table.of(case)
        if tables.has_sorted_bins(case):
            kept = [table.data for table in self._kept if table.file == asked.file]
            case = tables.with_data(case, kept[0]) if kept else tables.with_table(case)
            self._found[asked] = Table.of(case)
        if case.opacity.law != "table":
            return case
        if asked not in self._found:
            self._found[asked] = self._find(case, asked)
        return _with_table(case, self._found[asked])

    def _find(self, case: Case, asked: Table) -> Table:
        kept = [table for table in self._kept if table.composition == asked.composition]
        here = [table for table in kept if table.file == asked.file]
        if not asked.data:
            namesakes = here or [t for t in kept if Path(t.file).name == Path(asked.file).name]
            if len(namesakes) == 1 and not os.path.exists(asked.file):
                return namesakes[0]
            case = tables.with_table_read(case)
        for table in here or kept:
            if _numbers(table.data) == _numbers(str(case.opacity.table_data)):
                return table
        if here:
            raise InputError(
                f"opacity.table: {asked.file} has changed since {self._store} was begun. Choose "
                "another output, or move the file away to go on with the table in the store."
            )
        return Table.of(case)


def describe_table(case: Case) -> str:
    """Which table and composition a case has taken; nothing for a formula."""
    if case.opacity.law not in ("table", "rosseland"):
        return ""
    medium = case.medium
    if medium.bins and tables.has_sorted_bins(case):
        return f"{medium.bins.describe()}. At depth: {medium.law.describe()}"
    return medium.law.describe()


def _with_table(case: Case, table: Table) -> Case:
    opacity = case.opacity.model_copy(update={"table": table.file})
    return tables.with_data(case.model_copy(update={"opacity": opacity}), table.data)


def _numbers(data: str) -> str:
    """Without the description, which names the file and a line of it."""
    parts = unpacked(data)
    return repr(parts[:-1] if isinstance(parts, list) else parts | {"description": None})
