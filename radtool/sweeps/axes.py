"""The dimensions of a sweep, read from its `grid` and `zip` tables."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from radtool.case import canonical_key, did_you_mean, preset_name, read_value, to_count, to_number
from radtool.case.keys import FIELDS, SECTIONS
from radtool.case.loading import PATH_KEYS
from radtool.case.values import is_unset
from radtool.errors import InputError

MAX_MEMBERS = 1_000_000
MAX_DIMENSIONS = 16
BASE = "base"
UNSET = "none"  # a value that unsets its key, whereas None leaves the key as the base has it
LABELS = ("status", "reason", "warning", "member_path", "member_row")  # in every summary
_RANGE_WORDS = ("log", "linear", "num")

# Gives the errors of a block the place of a key in the sweep file.
Locate = Callable[[str], AbstractContextManager[None]]


@dataclass(frozen=True)
class Axis:
    """One dimension: a swept key, or several that advance together."""

    name: str
    columns: dict[str, list[Any]]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def points(self) -> list[dict[str, Any]]:
        """The settings at each position."""
        rows = zip(*self.columns.values(), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]


def short_name(key: str) -> str:
    """A key's last part, which names its dimension or coordinate."""
    return key.rpartition(".")[2]


def grid_axes(grid: Any, at: Locate, folder: Path) -> list[Axis]:
    """One dimension for each key."""
    axes = []
    for written, entry in _entries(grid, "sweep.grid", at):
        with at(f"sweep.grid.{written}"):
            key, values = _column(written, entry, folder)
            _refuse_repeats(key, values)
        axes.append(Axis(short_name(key), {key: values}))
    return axes


def zip_axes(table: Any, at: Locate, folder: Path) -> list[Axis]:
    """One dimension for each named table, and one called `point` for the lists outside them."""
    unnamed: dict[str, Any] = {}
    named = []
    for name, entry in _table(table, "sweep.zip", at).items():
        if isinstance(entry, Mapping) and not _is_range(entry) and name.lower() not in SECTIONS:
            named.append(_zipped(name, entry, f"sweep.zip.{name}", at, folder))
        else:
            unnamed[name] = entry
    return [_zipped("point", unnamed, "sweep.zip", at, folder), *named] if unnamed else named


def read_list(name: str, entry: Any) -> list[Any]:
    """The values of a list, of a range, or a single one."""
    if isinstance(entry, Mapping):
        return _range(name, entry)
    entry = np.asarray(entry).tolist() if hasattr(entry, "__array__") else entry
    if isinstance(entry, str) or not isinstance(entry, Iterable):
        return [entry]
    values = [value for value, _ in zip(entry, range(MAX_MEMBERS + 1), strict=False)]
    if not 1 <= len(values) <= MAX_MEMBERS:
        raise InputError(f"{name} must list from 1 to {MAX_MEMBERS:,} values")
    return values


def _zipped(name: str, table: Mapping[str, Any], place: str, at: Locate, folder: Path) -> Axis:
    columns: dict[str, list[Any]] = {}
    for written, entry in _entries(table, place, at):
        with at(f"{place}.{written}"):
            key, values = _column(written, entry, folder)
            if key in columns:
                raise InputError(f"{key} is swept twice")
            columns[key] = values
    with at(place):
        taken = (*LABELS, BASE, *map(short_name, FIELDS))
        if not name.isidentifier() or name.startswith("_") or name in taken:
            raise InputError(f'{name!r} cannot name a dimension; use a word such as "model"')
        if len({len(values) for values in columns.values()}) != 1:
            lengths = ", ".join(f"{key} has {len(values)}" for key, values in columns.items())
            raise InputError(f"[{place}] needs lists of one length; {lengths or 'it has none'}")
    return Axis(name, columns)


def _table(table: Any, place: str, at: Locate) -> dict[str, Any]:
    with at(place):
        if not isinstance(table, Mapping):
            raise InputError(f'[{place}] must be a table of lines like "opacity.b" = [0, 1]')
    return {str(name): entry for name, entry in table.items()}


def _entries(table: Any, place: str, at: Locate) -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as a table in a table."""
    for name, entry in _table(table, place, at).items():
        if isinstance(entry, Mapping) and name.lower() in SECTIONS:
            yield from ((f"{name}.{key}", values) for key, values in entry.items())
        else:
            yield name, entry


def _column(written: str, entry: Any, folder: Path) -> tuple[str, list[Any]]:
    key = BASE if written.strip().lower() == BASE else canonical_key(written)
    return key, [_value(key, value, folder) for value in read_list(key, entry)]


def _value(key: str, value: Any, folder: Path) -> Any:
    if value is None:
        return None
    if key == BASE:
        return preset_name(value)
    if key in PATH_KEYS and isinstance(value, str) and value and not is_unset(value):
        value = folder / os.path.expanduser(value)
    try:
        typed = read_value(key, value)
    except ValueError as error:
        raise InputError(f"{key} = {str(value)[:80]} {error}") from None
    return UNSET if typed is None else typed


def _refuse_repeats(key: str, values: list[Any]) -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"{key} lists {value} twice; give each value once")
        seen.add(value)


def _is_range(entry: Mapping[str, Any]) -> bool:
    return any(str(word).lower() in _RANGE_WORDS for word in entry)


def _range(name: str, entry: Mapping[str, Any]) -> list[float]:
    words = {str(word).lower(): value for word, value in entry.items()}
    spacing = "log" if "log" in words else "linear"
    if set(words) != {spacing, "num"} or np.shape(np.array(words[spacing], dtype=object)) != (2,):
        guess = "".join(did_you_mean(w, _RANGE_WORDS) for w in words if w not in _RANGE_WORDS)
        raise InputError(
            f"{name}: write a range as {{log = [1e4, 1e7], num = 4}} or "
            f"{{linear = [0, 1], num = 5}}, with both ends included{guess}"
        )
    try:
        first, last = map(to_number, words[spacing])
    except ValueError as error:
        raise InputError(f"{name}: each end of the range {error}") from None
    try:
        count = to_count(words["num"])
        if not 2 <= count <= MAX_MEMBERS:
            raise ValueError(f"must lie between 2 and the limit of {MAX_MEMBERS:,}")
    except ValueError as error:
        raise InputError(f"{name}: num = {words['num']} {error}") from None
    if spacing == "log" and min(first, last) <= 0:
        raise InputError(f"{name}: a log range needs positive ends (the values, not exponents)")
    # Rounded, so that 0.3 can be selected, and a longer range meets the values of a shorter one.
    with np.errstate(all="ignore"):  # what overflows is refused with the key's other bad values
        values = (np.geomspace if spacing == "log" else np.linspace)(first, last, count)
        if spacing == "linear":
            values[np.abs(values) < 1e-14 * max(abs(first), abs(last))] = 0.0
    return [float(f"{value:.12g}") for value in values]
