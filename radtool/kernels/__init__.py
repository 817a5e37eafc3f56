"""The one place that imports the compiled kernels, and picks the build for this processor."""

import functools
import importlib.util
import os
from typing import Any

from radtool.errors import InputError

_OVERRIDE = "RADTOOL_KERNELS"


@functools.cache
def instruction_sets() -> list[str]:
    """The builds that this processor can run, the fastest first."""
    processor = importlib.import_module("radtool.kernels._processor")
    runs = [*(name for name in ("avx512", "avx2") if getattr(processor, name)), "baseline"]
    return [name for name in runs if importlib.util.find_spec(f"{__name__}._kernels_{name}_2d")]


def instruction_set() -> str:
    """The build in use: the fastest, unless the environment names another."""
    usable = instruction_sets()
    wanted = os.environ.get(_OVERRIDE, "").lower() or usable[0]
    if wanted not in usable:
        raise InputError(
            f"{_OVERRIDE} = {wanted!r}: this processor runs {', '.join(usable)}. "
            "Name one of these, or unset it."
        )
    return wanted


def kernels(ndim: int = 2) -> Any:
    """The routines of fortran/interface.f90. Those that work point by point want the default."""
    return _build("column" if ndim == 1 else f"{instruction_set()}_{ndim}d")


@functools.cache
def _build(name: str) -> Any:
    # By default a waiting thread spins for milliseconds, which stalls runs that share their cores.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "4000")
    return importlib.import_module(f"radtool.kernels._kernels_{name}").api
