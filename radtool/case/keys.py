"""The dotted names of the keys, such as ``opacity.kappa0``, and help with wrong ones."""

import re
import unicodedata
from typing import Any, cast, get_args

from pydantic.fields import FieldInfo

from radtool.case.model import Case
from radtool.case.sections import Section, declaration, read_field
from radtool.case.units import factor, log_g_offset, split_unit
from radtool.case.values import did_you_mean, to_number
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
# What astronomers call these keys, as `plain_name` leaves it.
_USUAL_NAMES = {
    "star.T_eff": "teff efftemp effectivetemperature stteff teffgspphot",
    "star.log_g": "logg log10g lgg loggravity logsurfacegravity stlogg logggspphot",
    "gas.metallicity": "feh mh meh met metal metallicity metalicity stmet mhgspphot",
    "gas.alpha": "alphafe αfe afe alpham αm",
    "star.mixing_length": "mixinglength mixinglengthalpha alphamlt αmlt mlt",
}
USUAL_KEYS = {name: key for key, names in _USUAL_NAMES.items() for name in names.split()}


def canonical_key(key: str) -> str:
    """The dotted key in its own letter case. An unknown one raises InputError, with a guess."""
    spelled = key.strip().lower()
    if spelled in _BY_LOWER_CASE:
        return _BY_LOWER_CASE[spelled]
    raise InputError(f"unknown key {key}{_advice(spelled)}")


def read_value(key: str, value: Any) -> Any:
    """A value in the type and the unit of its key. Raises ValueError with the cause."""
    key = canonical_key(key)
    if is_numeric(key):
        value = in_own_unit(key, *split_unit(value))
    return read_field(FIELDS[key], value)


def is_numeric(key: str) -> bool:
    kind = FIELDS[key].annotation if key in FIELDS else None
    return not {float, int}.isdisjoint(get_args(kind) or (kind,))


def in_own_unit(key: str, value: Any, unit: str) -> Any:
    """A key's value that was given in `unit`, if in any. Raises ValueError with the cause."""
    own = declaration(FIELDS[key]).unit
    if unit in ("", own):
        return value
    if key == "star.log_g":
        return log_g_offset(unit) + to_number(value)
    scale = factor(unit, "" if own == "scale heights" else own)
    return value if scale == 1 else float(f"{scale * to_number(value):.15g}")


def plain_name(name: str) -> str:
    """A name without its typography: teff for T_eff and $T_{\\rm eff}$, and feh for [Fe/H]."""
    text = unicodedata.normalize("NFKC", name).lower()
    return re.sub(r"\\(?:math|text)?rm|\\text|[\s_\-\[\](){}$\\/.,*'\"]", "", text)


def key_called(name: str) -> str | None:
    """The key of which this is the last part, a usual spelling or the paper's symbol."""
    return _BY_NAME.get(name.strip().lower()) or USUAL_KEYS.get(plain_name(name))


def _names_in(section: str) -> list[str]:
    fields = SECTIONS[section].model_fields
    return [name for name, field in fields.items() if not declaration(field).internal]


def _advice(key: str) -> str:
    section, _, name = key.rpartition(".")
    if key.partition(".")[0] == "sweep":
        return "; a file with a [sweep] table is for `radtool sweep`"
    if name == "base":
        return "; base belongs at the top of a case file, above the first [section]"
    if key in SECTIONS:
        return f"; [{key}] is a section, with the keys {', '.join(_names_in(key))}"
    if meant := key_called(name):
        return f"; did you mean {meant}?"
    if section in SECTIONS:
        names = _names_in(section)
        guess = did_you_mean(name, names).replace("mean ", f"mean {section}.")
        return guess or f"; [{section}] has the keys {', '.join(names)}"
    guess = did_you_mean(key, ["base", *FIELDS, *SECTIONS])
    return guess or f"; the sections are {', '.join(SECTIONS)}"
