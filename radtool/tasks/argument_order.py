"""`run` takes its output second, and `equilibrium` and `stability` their overrides."""

import os
from collections.abc import Mapping
from typing import Any

from radtool.errors import InputError

_ORDERS = {
    "run": ("case, output, set", "equilibrium(case, set, output)"),
    "equilibrium": ("case, set, output", "run(case, output, set)"),
    "stability": ("case, set, k, onset", "run(case, output, set)"),
}


def refuse_mixed_up(function: str, overrides: Any, output: Any = None) -> None:
    if isinstance(output, Mapping | list | tuple):
        fault = f"output = {output!r} looks like overrides"
    elif isinstance(overrides, os.PathLike) or (
        isinstance(overrides, str) and "=" not in overrides
    ):
        fault = f"set = {overrides!r} looks like the path of a store"
    else:
        return
    own, other = _ORDERS[function]
    mend = "It writes no store." if function == "stability" else "Name them: set=…, output=…"
    raise InputError(f"{fault}. The order is {function}({own}), unlike {other}. {mend}")
