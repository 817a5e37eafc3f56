"""How the keys that were not given get their values.

completion     puts together what was given and what is chosen
edits          finds what was given, and what was edited since, in a case from `to_dict`
stored         keeps what was chosen for the cases of a store
first_release  infers what was given in a case that does not record it
"""

from collections.abc import Mapping
from typing import Any

from radtool.case.model import Case
from radtool.case.star import GRAVITY, LOG_G, PHYSICS, SCALED, log_g_of

Values = Mapping[str, Any]  # by dotted key

# A key's default in sections.py is what stores from before that key were made with, so it never
# changes. A better value is entered here, with the settings under which it holds: a new case then
# chooses it, and a store keeps its own.
_A_STAR = {"is_star": True}
_OPEN_STAR = _A_STAR | {"domain.floor": "open"}
CHANGED_DEFAULTS: dict[str, tuple[Any, Values]] = {
    "opacity.own_iron": (True, {"opacity.law": "rosseland"}),
    "gas.molecules": (True, _A_STAR | {"gas.eos": "saha"}),
    "radiation.once_a_step": (True, _OPEN_STAR | {"gas.eos": "saha"}),
    "radiation.geometric_depths": (True, _OPEN_STAR),
    "time.precision": ("single", _OPEN_STAR),
}
CHOOSABLE = frozenset({*PHYSICS, *SCALED, *CHANGED_DEFAULTS, LOG_G})

_ROUNDING = 0.01  # dex; log g is quoted with two decimals


def values_of(case: Case) -> dict[str, Any]:
    return {f"{section}.{name}": value for section, keys in case for name, value in keys}


def new_defaults(values: Values) -> dict[str, Any]:
    """The changed defaults that bear on this case."""
    facts = {**values, "is_star": values["star.T_eff"] is not None}.items()
    return {
        key: value for key, (value, needs) in CHANGED_DEFAULTS.items() if needs.items() <= facts
    }


def affects_choices(key: str) -> bool:
    """Whether a change of this key makes a complete case choose again."""
    return not key.startswith(("time.", "initial."))


def gravities_disagree(values: Values) -> bool:
    """A star's gravity stands in two keys, star.log_g and gas.gravity."""
    return abs(log_g_of(values[GRAVITY]) - values[LOG_G]) > _ROUNDING
