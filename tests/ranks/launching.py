"""Real MPI ranks on loopback. RADTOOL_MPIEXEC names another launcher than pip's MPICH."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np

import radtool
from radtool.store.checkpoint import LATEST, read_checkpoint

_MPICH = f"{shlex.quote(str(Path(sys.executable).with_name('mpiexec')))} -launcher fork -iface lo"
LAUNCHER = shlex.split(os.environ.get("RADTOOL_MPIEXEC", f"{_MPICH} -hosts 127.0.0.1"))
SMALL_SUN = {"domain.nx": 16, "domain.ny": 32, "domain.nz": 32, "domain.lx": 1.5, "domain.ly": 3}


def launch(ranks, *arguments, **environment):
    """Python with these arguments on each rank."""
    # With PYTHONSAFEPATH, as in `make oldest`, a script would not find its neighbours.
    path = filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")])
    environment = {"PYTHONPATH": os.pathsep.join(path)} | environment
    return subprocess.Popen(
        [*LAUNCHER, "-n", str(ranks), sys.executable, *map(str, arguments)],
        env=os.environ | {"UCX_TLS": "self,sm", "OMP_NUM_THREADS": "1"} | environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def outcome(job):
    """The exit code and what was printed. A job that hangs fails the test."""
    try:
        printed = job.communicate(timeout=240)
    finally:
        job.kill()
    return job.returncode, *printed


def command(store, keys, case="sun-3d"):
    return ["run", case, "-o", str(store), "--mpi", *(f"--set={k}={v}" for k, v in keys.items())]


def assert_same_run(store, expected):
    """Bit for bit, in every record, in the checkpoint and in what was said of it."""
    found, wanted = radtool.open(store), radtool.open(expected)
    assert set(found.children) == set(wanted.children)
    for group in wanted.children:
        for name, values in wanted[group].variables.items():
            np.testing.assert_array_equal(found[group][name], values, f"{group}/{name}")
    assert found.attrs["warning"] == wanted.attrs["warning"]
    np.testing.assert_equal(*(read_checkpoint(path / LATEST).state for path in (store, expected)))
