"""The cases that a store holds. What was chosen for them stands when a command is repeated."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from typing import Any

from radtool.case import choices
from radtool.case.choices import CHOOSABLE, Values, affects_choices, new_defaults, values_of
from radtool.case.choices.first_release import inferred_keys
from radtool.case.keys import DEFAULTS
from radtool.case.model import Case
from radtool.case.sections import RECORD_KEYS
from radtool.case.star import GRAVITY, LOG_G, SCALED

# The keys by which a stored star is found. A table is left out, since its file may have been
# renamed, and so are the rays, which follow from the mesh if unset. The store compares both.
_LEFT_OUT = {*CHOOSABLE, *RECORD_KEYS, "opacity.table", "opacity.table_data", "radiation.rays"}
_DEFINING = [key for key in DEFAULTS if affects_choices(key) and key not in _LEFT_OUT]


def given_keys(case: Case) -> frozenset[str]:
    """Those of the keys that may be chosen which were given."""
    if case.star.given is not None:
        return frozenset(case.star.given.split())
    return inferred_keys(case) if case.is_star else frozenset()


class StoredChoices:
    """`read` gives the stored cases. It is called only if a case has something to choose."""

    def __init__(self, read: Callable[[], Iterable[Case]] = tuple) -> None:
        self.read = read

    def defaults(self, values: Values) -> dict[str, Any]:
        """Of the changed defaults that bear on a case, those that the store has settled."""
        return {key: self._defaults[key] for key in new_defaults(values) if key in self._defaults}

    def holds(self, values: Values) -> bool:
        """Whether a stored star has just these values, apart from its times and start."""
        keys = [*filter(affects_choices, CHOOSABLE)]
        return any(all(own[k] == values[k] for k in keys) for _, own in self._like(values))

    def of_star(self, values: Values, given: Collection[str]) -> dict[str, Any]:
        """What was chosen for the stored star with these given values; nothing if there is none."""
        unset = CHOOSABLE.difference(given, (GRAVITY, LOG_G))
        fitting = []
        for case, own in self._like(values):
            if any(own[k] != values[k] for k in CHOOSABLE - unset if affects_choices(k)):
                continue
            chosen = unset - given_keys(case)
            unlike = {key for key in values.keys() - chosen if own[key] != values[key]}
            unlike |= (unset - chosen).intersection(SCALED)
            if not any(key in CHOOSABLE and affects_choices(key) for key in unlike):
                fitting.append((len(unlike), {key: own[key] for key in chosen}))
        return min(fitting, key=lambda fit: fit[0])[1] if fitting else {}

    def as_first_met(self, case: Case) -> Case:
        """A sweep knows a member by its text, so equal stars share the first one's star.given."""
        if not case.is_star:
            return case
        return case.model_copy(update={"star": self._met.setdefault(_identity(case), case).star})

    def _like(self, values: Values) -> list[tuple[Case, Values]]:
        return self._stars.get(_defining(values), [])

    @cached_property
    def _cases(self) -> list[Case]:
        return list(self.read())

    @cached_property
    def _stars(self) -> dict[tuple[Any, ...], list[tuple[Case, Values]]]:
        stars = defaultdict(list)
        for case in self._cases:
            if case.is_star:
                values = values_of(case)
                stars[_defining(values)].append((case, values))
        return dict(stars)

    @cached_property
    def _met(self) -> dict[tuple[Any, ...], Case]:
        return {_identity(case): case for case in reversed(self._cases) if case.is_star}

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        """They hold for new members of a sweep too, which must be comparable with the old."""
        settled: dict[str, Any] = {}
        for case in self._cases:
            values = values_of(case)
            for key in new_defaults(values).keys() - (case.star.given or "").split():
                settled.setdefault(key, values[key])
            if len(settled) == len(choices.CHANGED_DEFAULTS):
                break
        return settled


def _defining(values: Values) -> tuple[Any, ...]:
    if values["opacity.law"] == "table":  # which brings its bins only when it is read
        values = {**values, "radiation.bins": None}
    return tuple(values[key] for key in _DEFINING)


def _identity(case: Case) -> tuple[Any, ...]:
    """The same after the run is extended, or the file of its start is moved."""
    ignored = (*RECORD_KEYS, "time.end", "time.until_steady", "initial.store")
    return tuple(value for key, value in values_of(case).items() if key not in ignored)
