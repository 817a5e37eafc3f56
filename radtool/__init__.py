"""Radiation hydrodynamics of stellar surface layers, after Barekat & Brandenburg (2014).

Public names are imported on first use, which keeps ``import radtool`` and ``radtool --help`` quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from radtool.errors import ComputationError, InputError, RadtoolError, ResolutionWarning

if TYPE_CHECKING:
    from radtool import plots, theory
    from radtool.access import info, open
    from radtool.case import cases, load_case
    from radtool.observing.driver import observe
    from radtool.studies.driver import study
    from radtool.sweeps.driver import sweep
    from radtool.tasks.equilibrium import equilibrium
    from radtool.tasks.run import run
    from radtool.tasks.stability import stability
    from radtool.viewer.dashboard.app import view
    from radtool.viewer.exporting.files import export

__version__ = "0.1.0"

__all__ = [
    "ComputationError",
    "InputError",
    "RadtoolError",
    "ResolutionWarning",
    "cases",
    "equilibrium",
    "export",
    "info",
    "load_case",
    "observe",
    "open",
    "plots",
    "run",
    "stability",
    "study",
    "sweep",
    "theory",
    "view",
]

_SUBPACKAGES = ("plots", "theory")

# Public function -> the module that defines it.
_FUNCTIONS = {
    "cases": "radtool.case",
    "equilibrium": "radtool.tasks.equilibrium",
    "info": "radtool.access",
    "load_case": "radtool.case",
    "export": "radtool.viewer.exporting.files",
    "view": "radtool.viewer.dashboard.app",
    "observe": "radtool.observing.driver",
    "open": "radtool.access",
    "run": "radtool.tasks.run",
    "stability": "radtool.tasks.stability",
    "study": "radtool.studies.driver",
    "sweep": "radtool.sweeps.driver",
}


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"radtool.{name}")
    if name in _FUNCTIONS:
        return getattr(import_module(_FUNCTIONS[name]), name)
    raise AttributeError(f"module 'radtool' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
