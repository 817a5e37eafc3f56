"""The dotted names of the keys, such as ``opacity.kappa0``, and help with wrong ones."""

from typing import Any, cast

from pydantic.fields import FieldInfo

from radtool.case.model import Case
from radtool.case.section import Section, read_field
from radtool.case.values import did_you_mean
from radtool.errors import InputError

SECTIONS = {
    name: cast(type[Section], field.annotation) for name, field in Case.model_fields.items()
}
FIELDS: dict[str, FieldInfo] = {
    f"{section}.{name}": field
    for section, model in SECTIONS.items()
    for name, field in model.model_fields.items()
}
DEFAULTS: dict[str, Any] = {key: field.default for key, field in FIELDS.items()}

_BY_LOWER_CASE = {key.lower(): key for key in FIELDS}
# Every key's own name is unique. The paper's symbols point to keys too.
_BY_NAME = {key.partition(".")[2].lower(): key for key in FIELDS} | {
    "nu": "gas.viscosity",
    "g": "gas.gravity",
    "cs": "gas.sound_speed",
    "n": "radiation.polytropic_index",
    "k0": "radiation.conductivity",
    "t_end": "time.end",
}


def canonical_key(key: str) -> str:
    """The dotted key in its own letter case. An unknown one raises InputError, with a guess."""
    spelled = key.strip().lower()
    if spelled in _BY_LOWER_CASE:
        return _BY_LOWER_CASE[spelled]
    raise InputError(f"unknown key {key}{_advice(spelled)}")


def read_value(key: str, value: Any) -> Any:
    """A value in the type of its key. Raises ValueError with the cause."""
    return read_field(FIELDS[canonical_key(key)], value)


def _advice(key: str) -> str:
    section, _, name = key.rpartition(".")
    if key.partition(".")[0] == "sweep":
        return "; a file with a [sweep] table is for `radtool sweep`"
    if name == "base":
        return "; base belongs at the top of a case file, above the first [section]"
    if key in SECTIONS:
        return f"; [{key}] is a section, with the keys {', '.join(SECTIONS[key].model_fields)}"
    if name in _BY_NAME:
        return f"; did you mean {_BY_NAME[name]}?"
    if section in SECTIONS:
        names = SECTIONS[section].model_fields
        guess = did_you_mean(name, names).replace("mean ", f"mean {section}.")
        return guess or f"; [{section}] has the keys {', '.join(names)}"
    guess = did_you_mean(key, ["base", *FIELDS, *SECTIONS])
    return guess or f"; the sections are {', '.join(SECTIONS)}"
