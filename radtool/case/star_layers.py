"""Lays what [star] chooses beneath what was given."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from radtool.case import rules, star
from radtool.case.keys import DEFAULTS
from radtool.case.model import Case

Values = Mapping[str, Any]

# Changing these on a finished case leaves what its star chose as it is.
_OF_NO_CONSEQUENCE = ("time.", "initial.")


def with_star(layers: Sequence[Values], resolve: Callable[[Values], Case]) -> dict[str, Any]:
    """The values of a star's case, from its layers. `resolve` makes a case without checking it."""
    first, *later = layers
    if all(key in first for key in (*star.PHYSICS, *star.SCALED)) and first.get("star.T_eff"):
        if all(key.startswith(_OF_NO_CONSEQUENCE) for layer in later for key in layer):
            return rules.laid(layers)
        first = _as_given(first, resolve)
    layers = [star.PHYSICS, first, *later]
    values = rules.laid(layers)
    given = {key for layer in layers for key, value in layer.items() if value is not None}
    if "gas.gravity" not in given:
        values["gas.gravity"] = star.gravity_of(values)
    if values["gas.sound_speed"] != DEFAULTS["gas.sound_speed"]:
        given.add("gas.T_bot")
    return values | star.scaled_values(resolve(values), given)


def _as_given(finished: Values, resolve: Callable[[Values], Case]) -> dict[str, Any]:
    """A finished case without the values that its star chose, so that they follow a change."""
    case, given = resolve(rules.laid([finished])), set[str]()
    if finished["gas.gravity"] != star.gravity_of(finished):
        given.add("gas.gravity")
    for key in star.SCALED[1:]:
        if star.scaled_values(case, given)[key] != finished[key]:
            given.add(key)
    return {key: value for key, value in finished.items() if key in given or key not in star.SCALED}
