"""Presets as commented TOML."""

import textwrap
from typing import Any, overload

from radtool.case.choices import CHANGED_DEFAULTS, LOG_G, new_defaults, values_of
from radtool.case.keys import DEFAULTS, FIELDS, SECTIONS
from radtool.case.loading import Overrides, load_case
from radtool.case.model import DEFAULT_Z_TOP
from radtool.case.presets import PRESETS, preset_name
from radtool.case.rules import CHOICE_OF_KEY, METHOD_OF_KEY, ndim_of
from radtool.case.sections import GIVEN, choices, declaration
from radtool.case.star import PHYSICS, SCALED
from radtool.case.values import toml_value

_COMMENT_COLUMN = 30
_WIDTH = 100
# What the commented-out line of an unset key shows.
_EXAMPLES = {
    "star.T_eff": 5777.0,
    "gas.T_bot": 20000.0,
    "opacity.table": "mine.tron",
    "domain.ly": 14.0,
    "domain.z_fine": 1.7,
    "radiation.angles": 2,
    "domain.z_top": DEFAULT_Z_TOP,
    "radiation.calK": 0.01,
    "radiation.conductivity": 1.3e-7,
    **{f"magnetic.B{axis}": 200.0 for axis in "xyz"},
    "magnetic.alfven_limit": 30.0,
    "initial.store": "earlier.zarr",
    "initial.time": 50.0,
    "time.dt": 0.01,
    "time.until_steady": 1e-4,
}
# The comments are ASCII, so that they survive any terminal and editor.
_ASCII = str.maketrans({"²": "^2", "³": "^3", "⁴": "^4"})


@overload
def cases(name: None = None) -> dict[str, str]: ...
@overload
def cases(name: str, set: Overrides = None) -> str: ...
def cases(name: str | None = None, set: Overrides = None) -> dict[str, str] | str:
    """The presets' names and descriptions or, given a name, that preset as commented TOML.

    `set` overrides its keys; what [star] then chooses is shown in comments, so that it follows an
    edit of the file.
    """
    if name is None:
        return {key: preset.about for key, preset in PRESETS.items()}
    name = preset_name(name)
    values = DEFAULTS | PRESETS[name].settings  # as written, so that the rays stay unset
    if values["star.T_eff"] or set:
        values = values_of(load_case(name, set))
    elif values["radiation.method"] == "rays":
        values["domain.z_top"] = values["domain.z_top"] or DEFAULT_Z_TOP
    lines = [f"# {name}: {PRESETS[name].about}" + ", with changes" * bool(set)]
    if values["star.T_eff"]:
        lines.append("# What [star] has chosen follows your edits. Remove its # to fix a value.")
    for section, model in SECTIONS.items():
        keys = [f"{section}.{key}" for key in model.model_fields]
        lines += ["", f"[{section}]", *(_entry(k, values) for k in keys if _is_shown(k, values))]
    return "\n".join(lines) + "\n"


def _is_shown(key: str, values: dict[str, Any]) -> bool:
    """An internal key is shown only if loading the file would choose it otherwise."""
    if key in CHANGED_DEFAULTS and values[key] != new_defaults(values).get(key, DEFAULTS[key]):
        return True
    return not declaration(FIELDS[key]).internal


def _entry(key: str, values: dict[str, Any]) -> str:
    field, value = FIELDS[key], values[key]
    declared = declaration(field)
    comment = declared.about + (f" [{declared.unit}]" if declared.unit else "")
    if words := choices(field):
        comment = " | ".join(words) + f": {comment}"
    method = METHOD_OF_KEY.get(key, values["radiation.method"])
    unused = method != values["radiation.method"]
    if unused:
        comment = f"{method} only: {comment}"
    if key in CHOICE_OF_KEY:
        switch, choice = CHOICE_OF_KEY[key]
        unused |= values[switch] != choice
    is_chosen = values["star.T_eff"] and key not in values[GIVEN].split()
    if is_chosen and key in (*SCALED, *CHANGED_DEFAULTS, LOG_G):
        unused, comment = True, f"chosen by [star]: {comment}"
    if values["star.T_eff"] and key in PHYSICS and value is None:
        value = "none"  # or the star would choose it
    prefix = "# " if unused or value is None else ""
    if value is None:
        value = _EXAMPLES.get(key, 2 * ndim_of(values))  # radiation.rays
    setting = f"{prefix}{key.partition('.')[2]} = {toml_value(value)} "
    return textwrap.fill(
        comment.translate(_ASCII),
        _WIDTH,
        initial_indent=setting.ljust(_COMMENT_COLUMN) + "# ",
        subsequent_indent=" " * _COMMENT_COLUMN + "#   ",
    )
