"""The lines of an opacity file, and the numbers in a line, however the file was saved."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from radtool.errors import InputError

MOST_BYTES = 20_000_000
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
# Fixed-width numbers touch where a minus sign takes the place of the blank.
_WORD = re.compile(rf"{NUMBER}(?=[-\s]|$)|\S+")
_MARKED_ENCODINGS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_OTHER_FORMATS = (
    (
        (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
        "a workbook or an archive. Save it as CSV, or unpack it",
    ),
    ((b"\x1f\x8b", b"\x1f\x9d", b"BZh", b"\xfd7zXZ"), "compressed. Unpack it"),
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\ufeff": None, "\u200b": None, "\x1a": None})


class Word(NamedTuple):
    text: str  # empty for an empty cell
    end: int  # the column at which it ends, in a line without delimiters


def read_lines(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check opacity.table."
        ) from error
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than {MOST_BYTES // 10**6} MB, the limit for an opacity file. "
            "Keep only the tables that you need."
        )
    for marks, advice in _OTHER_FORMATS:
        if data.startswith(marks):
            raise InputError(f"{path} is {advice}.")
    # Only digits and a few letters matter, so the code page of a title does not.
    text = data.decode(_encoding(data), errors="replace")
    return re.split(r"\r*\n|\r", unicodedata.normalize("NFKC", text).translate(_PLAIN))


def _encoding(data: bytes) -> str:
    for marks, encoding in _MARKED_ENCODINGS:
        if data.startswith(marks):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def delimiter_of(line: str) -> str | None:
    """None for blanks. Commas that all stand between digits are decimal commas."""
    for delimiter in ";|":
        if delimiter in line:
            return delimiter
    if re.search(r"(?<!\d),|,(?!\d)|\.\d*,", line):
        return ","
    return "\t" if re.search(r'[\d"] *\t[-+"\d.]', line) else None


def words_of(line: str, delimiter: str | None) -> list[Word]:
    """Empty cells count, but not those before the first word."""
    if delimiter is None:
        line = line.replace('"', " ").expandtabs()
        return [Word(match[0], match.end()) for match in _WORD.finditer(line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    texts = [text for cell in cells for text in _WORD.findall(cell) or [""]]
    first = next((index for index, text in enumerate(texts) if text), len(texts))
    return [Word(text, 0) for text in texts[first:]]


def number_in(text: str) -> float | None:
    if not re.fullmatch(NUMBER, text):
        return None
    return float(text.replace(",", ".").lower().replace("d", "e"))
