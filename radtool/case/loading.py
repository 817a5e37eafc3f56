"""From a preset, a file or a mapping, with overrides, to a checked `Case`."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from radtool.case import rules, tables
from radtool.case.choices.completion import Contradiction, completed
from radtool.case.choices.edits import is_complete
from radtool.case.choices.stored import StoredChoices
from radtool.case.keys import DEFAULTS, SECTIONS, canonical_key, read_value
from radtool.case.model import DEFAULT_Z_TOP, Case
from radtool.case.presets import PRESET_SUMMARY, PRESETS, find_preset, preset_name
from radtool.case.sections import AS_LOADED
from radtool.case.toml_reader import Document, read_toml
from radtool.case.values import did_you_mean, is_dataset, is_unset, names_data, toml_value
from radtool.errors import InputError

CaseLike = str | os.PathLike[str] | Mapping[str, Any] | Case
Overrides = Mapping[str, Any] | Sequence[str] | None

PATH_KEYS = ("initial.store", "opacity.table")
_KEYS_OF_MATTER = ("gas.", "opacity.", "radiation.method")
_FAULTS_SHOWN = 10


def load_case(case: CaseLike, set: Overrides = None) -> Case:
    """Resolve and check a case.

    `case` is a preset's name, the path of a TOML file, or a mapping laid out like such a file.
    `set` overrides keys: ``{"opacity.kappa0": 1e6}`` or ``["opacity.kappa0=1e6"]``.
    Bad input raises `InputError`, which lists every key at fault.
    """
    return load_keys(case, set)


def load_keys(
    case: CaseLike,
    set: Overrides = None,
    with_table: Callable[[Case], Case] = tables.with_table,
    stored: StoredChoices | None = None,
) -> Case:
    """`load_case` for a store, which may have the opacity table, and whose choices stand."""
    if isinstance(case, Case) and not set and stored is None:
        return with_table(case)
    origins: dict[str, str] = {}
    layers = [_read_layer(layer, origins) for layer in (*_layers(case), _overrides(set))]

    def resolve(draft: Mapping[str, Any]) -> Case:
        case = _checked(draft, origins, draft=True)
        return with_table(case) if case.opacity.law == "table" else case  # its envelope is gray

    try:
        values = completed(layers, resolve, stored or StoredChoices())
    except Contradiction as fault:
        raise InputError(_fault(origins, *fault.args)) from None
    return with_table(_checked(values, origins))


def recorded_case(record: str | Mapping[str, Any]) -> Case:
    """The case that made stored data, from its JSON. Nothing in it is chosen again or inferred."""
    sections = dict(json.loads(record) if isinstance(record, str) else record)
    layer = _read_layer(sections, {})
    if not is_complete(layer):  # older than the stars, or written by hand
        return load_case(sections)
    return tables.with_table(_checked(rules.merged([layer]) | {AS_LOADED: None}, {}))


def _checked(values: Mapping[str, Any], origins: Mapping[str, str], draft: bool = False) -> Case:
    """A `draft` of a star has no mesh yet, and only what its envelope needs is checked."""
    resolved = _resolve(values)
    problems = rules.problems(resolved, values)
    if draft:
        problems = (each for each in problems if each[0].startswith(_KEYS_OF_MATTER))
    _refuse([_fault(origins, key, values[key], cause) for key, cause in problems])
    return resolved


def _layers(case: CaseLike) -> list[Mapping[str, Any]]:
    if isinstance(case, Case):
        return [case.to_dict()]
    if isinstance(case, str | os.PathLike):
        # A preset wins over a file of the same name, which "./C5" still reaches.
        if isinstance(case, str) and (name := find_preset(case)):
            return [PRESETS[name].settings]
        case = _read_case_file(case)
    if not isinstance(case, Mapping):
        raise InputError(f"a case is a preset's name, a path or a mapping, not {_shown(case)}")
    bases = [key for key in case if _is_base(key)]
    if not bases:
        return [case]
    try:
        if len(bases) > 1:
            raise InputError("base is given twice")
        return [PRESETS[preset_name(case[bases[0]])].settings, case]
    except InputError as error:
        raise InputError(f"{_origin(case, bases[-1])}{error}") from None


def _read_case_file(path: str | os.PathLike[str]) -> Document:
    name = os.fspath(path)
    if not os.path.exists(os.path.expanduser(name)):
        guess = did_you_mean(name, [*PRESETS, *(file.name for file in Path().glob("*.toml"))])
        advice = guess or f"; the presets are {PRESET_SUMMARY}"
        raise InputError(f"no preset or case file {name!r}{advice}")
    document = read_toml(path)
    if not document:
        raise InputError(
            f"{name} holds no settings; `radtool cases C5` prints a case to start from"
        )
    return document


def _is_base(key: object) -> bool:
    return str(key).strip().lower() == "base"


def _overrides(overrides: Overrides) -> Mapping[str, Any]:
    settings: dict[str, Any] = {}
    if isinstance(overrides, Mapping):
        settings.update(overrides)
    else:
        for item in [overrides] if isinstance(overrides, str) else overrides or ():
            key, equals, text = (part.strip() for part in str(item).partition("="))
            if not (key and equals):
                raise InputError(f"--set {item}: write KEY=VALUE, such as opacity.kappa0=1e6")
            quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
            settings[canonical_key(key)] = text[1:-1] if quoted else text  # the last one counts
    if any(_is_base(key) for key in settings):
        raise InputError("base cannot be overridden; give the preset as the case")
    return settings


def _read_layer(layer: Mapping[str, Any], origins: dict[str, str]) -> dict[str, Any]:
    """A layer's typed values by dotted key. `origins` learns where each was written."""
    values: dict[str, Any] = {}
    faults = []
    for written, value in _flatten(layer):
        origin = _origin(layer, written)
        try:
            key = canonical_key(written)
            if key in values:
                raise InputError(f"{key} is given twice")
            origins[key] = origin
            values[key] = read_value(key, _beside_file(layer, key, value))
        except InputError as error:
            faults.append(f"{origin}{error}")
        except ValueError as error:
            faults.append(_fault(origins, key, value, str(error)))
    _refuse(faults)
    return values


def _flatten(layer: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, entry in layer.items():
        if _is_base(name):
            continue
        is_table = isinstance(entry, Mapping) and not is_dataset(entry)
        if is_table and (entry or str(name).lower() in SECTIONS):
            yield from ((f"{name}.{key}", value) for key, value in entry.items())
        else:
            yield str(name), entry


def _beside_file(layer: Mapping[str, Any], key: str, value: Any) -> Any:
    """A relative path in a file starts from that file's folder."""
    is_path = key in PATH_KEYS and isinstance(value, str) and value and not is_unset(value)
    if is_path and isinstance(layer, Document) and not names_data(value):
        return layer.path.parent / os.path.expanduser(value)
    return value


def _resolve(values: Mapping[str, Any]) -> Case:
    sections: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for key, value in values.items():
        section, _, name = key.partition(".")
        if value != DEFAULTS[key]:
            sections[section][name] = value
    if values["radiation.method"] == "rays":
        sections["domain"].setdefault("z_top", DEFAULT_Z_TOP)
        if values["radiation.angles"] is None:
            sections["radiation"].setdefault("rays", 2 * rules.ndim_of(values))
    return Case.model_validate(sections)


def _origin(layer: Mapping[str, Any], key: str) -> str:
    return f"{layer.where(key)}: " if isinstance(layer, Document) else ""


def _shown(value: Any) -> str:
    text = f"<{type(value).__name__}>" if hasattr(value, "dims") else toml_value(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def _fault(origins: Mapping[str, str], key: str, value: Any, cause: str) -> str:
    return f"{origins.get(key, '')}{key} = {_shown(value)} {cause}"


def _refuse(faults: list[str]) -> None:
    if faults:
        more = [f"and {len(faults) - _FAULTS_SHOWN} more"] if faults[_FAULTS_SHOWN:] else []
        raise InputError("\n".join(faults[:_FAULTS_SHOWN] + more))
