"""The one place that imports the compiled kernels, and picks the build for this processor."""

import functools
import importlib.util
import os
import threading
from typing import Any

import numpy as np

from radtool.errors import InputError

_INSTRUCTION_SETS = ("avx512", "avx2", "baseline")  # each needs more than the next
_OVERRIDE = "RADTOOL_KERNELS"
_BINDING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_this_thread = threading.local()
_pool_owner: int | None = None  # the process that first started threads


@functools.cache
def instruction_sets() -> list[str]:
    """Those that were built and that this processor can run, the fastest first."""
    best = importlib.import_module("radtool.kernels._processor").best
    runs = _INSTRUCTION_SETS[_INSTRUCTION_SETS.index(best) :]
    return [name for name in runs if _is_built(f"{name}_2d")]


def instruction_set() -> str:
    """The build in use: the fastest, unless the environment names another."""
    usable = instruction_sets()
    if not usable:
        raise InputError(
            "radtool was compiled for another processor. Build it again on this one, or with "
            "-Dinstruction_sets=baseline,avx2,avx512 to serve all."
        )
    wanted = os.environ.get(_OVERRIDE, "").lower() or usable[0]
    if wanted not in usable:
        raise InputError(
            f"{_OVERRIDE} = {wanted!r}: this build and processor run {', '.join(usable)}. "
            "Name one of these, or unset it."
        )
    return wanted


def kernels(ndim: int = 2, dtype: type[np.floating] = np.float64) -> Any:
    """The routines of fortran/interface.f90. Those that work point by point want the default."""
    name = "column" if ndim == 1 else f"{instruction_set()}_{ndim}d"
    if not hasattr(_this_thread, "has_met_openmp"):
        _meet_openmp(name)
        _this_thread.has_met_openmp = True
    return _build(f"{name}_single" if dtype is np.float32 else name)


def leave_threads_unbound() -> None:
    """For a worker of a sweep, before it loads the kernels: all would bind to the same cores."""
    if any(name in os.environ for name in _BINDING):
        os.environ["OMP_PROC_BIND"] = "false"  # which overrules the others


def claim_threads(wanted: int) -> int:
    """`wanted`, or 1 in the fork of a process that has used threads.

    Such a child inherits libgomp's pool without its threads, and would wait for them for ever.
    """
    global _pool_owner
    if wanted > 1 and _pool_owner is None:
        _pool_owner = os.getpid()
    return wanted if _pool_owner == os.getpid() else 1


def _meet_openmp(name: str) -> None:
    """Keep the calling thread's cores.

    Asked to bind threads, libgomp confines to the first core the thread that loads it, and any
    other at its first parallel region. That core would pass for all there are, and child processes
    would inherit it. The threads that libgomp starts stay bound, to the other cores.
    """
    if hasattr(os, "sched_getaffinity"):
        cores = os.sched_getaffinity(0)
        _build(name).first_touch(1, np.zeros((1, 1, 1), order="F"))
        if os.sched_getaffinity(0) != cores:
            os.sched_setaffinity(0, cores)


def _is_built(name: str) -> bool:
    return importlib.util.find_spec(f"{__name__}._kernels_{name}") is not None


@functools.cache
def _build(name: str) -> Any:
    # By default a waiting thread spins for milliseconds, which stalls runs that share their cores.
    if "OMP_WAIT_POLICY" not in os.environ:
        os.environ.setdefault("GOMP_SPINCOUNT", "4000")
    return importlib.import_module(f"radtool.kernels._kernels_{name}").api
