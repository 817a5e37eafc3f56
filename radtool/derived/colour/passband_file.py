"""A passband's file: a column of wavelengths and one of the response, as people save them."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from radtool.errors import InputError
from radtool.matter.gas import Array
from radtool.text_files import text_lines

_MOST_BYTES = 20_000_000
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?"
_UNITS = {
    r"nm|nanomet(?:er|re)s?": 1.0,
    r"å|aa|a|ang|[aå]ngstr(?:o|ö|oe)ms?": 0.1,
    r"[uμ]m|microns?|micromet(?:er|re)s?": 1000.0,
    r"m|met(?:er|re)s?": 1e9,
}
_WAVELENGTH = re.compile(r"wave|lambda|λ|\bwl\b|\blam\b|\bnm\b|ngstr|micron")
_RESPONSE = re.compile(r"resp|trans|through|sens|effic|\bqe\b|weight|filter")
_GROUPED = re.compile(
    r"\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d{1,3}(?:,\d{3})+\.\d+|\d{1,3}(?:\.\d{3})+,\d+"
)
_REMARK = re.compile(r"\s*(?:[#!%](?!n/a|[a-z/0]+[!?])|//|```)")
_NOTHING = re.compile(r"[-=:+|\s]*")
_VISIBLE = (200, 2000)  # nm: a band without a unit must lie here, where Å and µm make no sense


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_response(path: Path) -> tuple[Array, Array]:
    """Rising wavelengths in nm, and the response."""
    raw = text_lines(path, "the passband", _MOST_BYTES)
    lines = [unicodedata.normalize("NFKC", line).lower().replace("−", "-") for line in raw]
    if all(re.fullmatch(r'"(?:[^"]|"")*"', line) for line in lines if line):
        lines = [line[1:-1].replace('""', '"') for line in lines]  # whole lines saved as cells
    delimiter = max("\t;|, ", key=lambda each: sum(_is_data(_cells(line, each)) for line in lines))
    rows = [_Row(n, _cells(line, delimiter)) for n, line in enumerate(lines, start=1)]
    data = [row for row in rows if _is_data(row.cells) and not _REMARK.match(lines[row.line - 1])]
    if len(data) < 2:
        raise InputError(
            f"{path} holds no passband. It needs rows with a wavelength and a response, below a "
            "heading such as wavelength_nm,response."
        )
    title = [line for line in lines[: data[0].line - 1] if not _NOTHING.fullmatch(line)]
    headings = _headings(title, delimiter, len(data[0].cells))
    columns = _columns(path, headings, data)
    _refuse_strays(path, rows, data, lines, headings, columns[0])
    wavelength, response = (_values(path, data, column) for column in columns)
    stated = [cell for row in rows[: data[0].line - 1] for cell in row.cells[columns[0] :][:1]]
    unit = _unit(path, [*headings[columns[0] :][:1], *stated[-1:]], title, wavelength, response)
    return _checked(path, data, unit * wavelength, response)


def _cells(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"\s#(?!n/a|[a-z/0]+[!?]).*", "", line)
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    between = re.escape(delimiter)
    cells = re.split(rf'{between}(?=(?:[^"]*"[^"]*")*[^"]*$)', line) if len(line) < 2000 else []
    return [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]


def _number(cell: str) -> float | None:
    if _GROUPED.fullmatch(cell):
        mark = max(".,", key=cell.rfind)
        cell = re.sub(rf"[^\d{mark}]", "", cell)
    found = re.fullmatch(rf"({_NUMBER})\s*(%?)", cell.replace(",", "."))
    return float(found[1].replace("d", "e")) / (100 if found[2] else 1) if found else None


def _is_data(cells: list[str]) -> bool:
    numbers = sum(_number(cell) is not None for cell in cells)
    return numbers >= 2 and 2 * numbers > sum(map(bool, cells))


def _headings(title: list[str], delimiter: str, count: int) -> list[str]:
    """The last line above the numbers that names the wavelength, and has a cell for each column."""
    for line in reversed(title):
        line = line.lstrip("#!% ").replace("_", " ") if delimiter != " " else line.lstrip("#!% ")
        cells = _cells(re.sub(r"\s+(?=[(\[])", "", line), delimiter)
        if len(cells) == count and any(_WAVELENGTH.search(c.replace("_", " ")) for c in cells):
            return [cell.replace("_", " ") for cell in cells]
    return []


def _columns(path: Path, headings: list[str], data: list[_Row]) -> tuple[int, int]:
    numeric = [n for n, cell in enumerate(data[0].cells) if _number(cell) is not None]
    first, second = (
        [n for n in numeric if headings and pattern.search(headings[n])]
        for pattern in (_WAVELENGTH, _RESPONSE)
    )
    first = [n for n in first if n not in second] or first
    if len(numeric) == 2:
        return (numeric[1], numeric[0]) if first == numeric[1:] else (numeric[0], numeric[1])
    if len(first) == len(second) == 1 and first != second:
        return first[0], second[0]
    raise InputError(
        f"{path}, line {data[0].line}: there are {len(numeric)} columns of numbers. Keep two, or "
        "head one with wavelength_nm and one with response."
    )


def _refuse_strays(
    path: Path, rows: list[_Row], data: list[_Row], lines: list[str], headings: list[str], at: int
) -> None:
    """A row that cannot be read would leave a hole in the band. Text around the table may stand."""
    known, width = {row.line for row in data}, len(data[0].cells)
    for line, cells in rows[max(data[0].line - 2, 0) :]:
        if line in known:
            is_stray = any(cells[width:])
        else:
            has_wavelength = len(cells) > max(at, 1) and _number(cells[at]) is not None
            is_inside = data[0].line < line < data[-1].line and re.search(r"\d", lines[line - 1])
            is_first = headings and line < data[0].line and _lost_its_wavelength(cells, at, width)
            is_stray = bool(has_wavelength or is_inside or is_first)
            is_stray = is_stray and not _REMARK.match(lines[line - 1])
        if is_stray:
            raise InputError(
                f"{path}, line {line}: {lines[line - 1][:60]!r} is no row of {width} cells like "
                "the first. Give a wavelength and a response, or begin a remark with #."
            )


def _lost_its_wavelength(cells: list[str], at: int, width: int) -> bool:
    """A row of units may have a number too, as in `nm,1`."""
    if len(cells) != width or _WAVELENGTH.search(cells[at]):
        return False
    is_unit = any(re.fullmatch(names, cells[at].strip("()[]")) for names in _UNITS)
    return not is_unit and any(_number(cell) is not None for cell in cells)


def _values(path: Path, data: list[_Row], column: int) -> Array:
    numbers = [_number(cells[column]) if column < len(cells) else None for _, cells in data]
    for (line, cells), number in zip(data, numbers, strict=True):
        if number is None or not np.isfinite(number):
            raise InputError(f"{path}, line {line}: {cells} lacks a number in column {column + 1}.")
    return np.array(numbers)


def _unit(
    path: Path, heads: list[str], title: list[str], wavelength: Array, response: Array
) -> float:
    """In nm: from the column's heading, or the title, or else if only one unit makes sense."""
    for texts, shortest in [*(([head], 1) for head in heads), (title, 2)]:
        words = {
            w
            for text in texts
            for w in re.findall(r"[^\W\d_]+", text)
            if len(w) >= shortest or w == "å"
        }
        if shortest == 1 and not (len(words) == 1 or _WAVELENGTH.search(texts[0])):
            continue
        found = {size for names, size in _UNITS.items() for w in words if re.fullmatch(names, w)}
        if len(found) == 1:
            return found.pop()
    passed = wavelength[response >= response.max() / 100]
    for size in (1.0, 1000.0):
        if _VISIBLE[0] <= size * passed.min() and size * passed.max() <= _VISIBLE[1]:
            return size
    if passed.max() < 20:
        return 1000.0
    raise InputError(
        f"{path} has wavelengths from {passed.min():g} to {passed.max():g}, and does not say in "
        "which unit. Put a heading above them: wavelength_nm, wavelength_angstrom or "
        "wavelength_micron, and then response."
    )


def _checked(
    path: Path, data: list[_Row], wavelength: Array, response: Array
) -> tuple[Array, Array]:
    if not response.max() > 0:
        raise InputError(f"{path} lets no light through: its response is nowhere positive.")
    # Measured curves dip a little below zero.
    if (wrong := np.flatnonzero((wavelength <= 0) | (response < -0.01 * response.max()))).size:
        raise InputError(
            f"{path}, line {data[wrong[0]].line}: a wavelength must be positive, and a response "
            "not negative. Mend the row, or remove it."
        )
    order = np.argsort(wavelength, kind="stable")
    if np.diff(wavelength).sum() < 0 and (np.diff(wavelength) <= 0).all():
        order = np.arange(wavelength.size)[::-1]  # so that the two ends of a jump keep their sides
    wavelength, response = wavelength[order], np.maximum(response[order], 0)
    if (repeated := np.diff(wavelength) == 0).sum() > max(2, wavelength.size // 4):
        line = data[order[np.flatnonzero(repeated)[0] + 1]].line
        raise InputError(f"{path}, line {line}: the wavelengths repeat. Keep one passband a file.")
    return wavelength * (1 + 1e-12 * np.append(0, repeated.cumsum())), response
