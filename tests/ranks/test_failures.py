"""What ends one rank ends all of them, is said once, and leaves a store that resumes."""

import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import psutil
import pytest
from launching import SMALL_SUN, assert_same_run, command, launch, outcome

import radtool
from radtool.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SUN = SMALL_SUN | {"domain.ny": 16, "domain.ly": 1.5}
# The command line, after something is done to one rank.
SPOILING = """
import resource, sys
from mpi4py import MPI
from radtool.cli import main
from radtool.solver import Simulation
advance = Simulation.advance
def spoilt(self, *args, **options):
    if MPI.COMM_WORLD.rank == {rank} and self.time > 0.05:
        {action}
    return advance(self, *args, **options)
Simulation.advance = spoilt
sys.exit(main())
"""
REFUSED = """
import resource, sys, numpy as np, xarray as xr, radtool
from mpi4py import MPI
comm, small = MPI.COMM_WORLD, {small}
resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9, resource.RLIM_INFINITY))
T = np.linspace(9e3, 5e3, 20)
T[-2] = np.nan
broken = xr.Dataset({{"rho": ("z", np.geomspace(1e-6, 1e-9, 20)), "T": ("z", T)}})
for case, keys in [
    ("sun", {{}}),
    ("convection", {{"domain.ny": 16}}),
    ("sun-3d", {{"domain.ny": 15}}),
    ("sun-3d", small | {{"initial.seed": comm.rank}}),
    ("sun-3d", small | {{"initial.store": broken}}),
    ("sun-3d", {{"domain.nx": 2048, "domain.ny": 2048}}),
    ("sun-3d", small | {{"time.dt": 0.02}}),
]:
    try:
        radtool.run(case, sys.argv[1], keys, comm=comm)
    except radtool.RadtoolError as error:
        said = comm.gather(f"{{type(error).__name__}}: {{error}}")
        if said:
            assert len(set(said)) == 1
            print(said[0].replace("\\n", " "))
"""


def assert_resumes(store, tmp_path):
    keys = SUN | {"time.end": round(0.2 * (radtool.info(store)["time"] // 0.2 + 2), 1)}
    for path in (store, tmp_path / "unbroken.zarr"):
        radtool.run("sun-3d", path, keys)
    assert_same_run(store, path)


def second_rank_at_work(job, store):
    deadline = time.monotonic() + 120
    while not ((store / "zarr.json").exists() and radtool.info(store)["time"] > 0):
        assert job.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)
    names = ("PMI_RANK", "OMPI_COMM_WORLD_RANK")
    children = psutil.Process(job.pid).children(recursive=True)
    return next(child for child in children if "1" in map(child.environ().get, names))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_signal_to_one_rank(number, tmp_path):
    store = tmp_path / "run.zarr"
    job = launch(2, "-m", "radtool", *command(store, SUN | {"time.end": 1000}))
    rank = second_rank_at_work(job, store)
    assert radtool.open(store)["snapshots"]["T"][-1].min() > 1000
    rank.send_signal(number)
    code, _, errors = outcome(job)
    assert code != 0
    if number == signal.SIGTERM:
        assert code == 143 and errors.count("with a checkpoint") == errors.count("radtool:") == 1
        assert radtool.info(store)["status"] == "interrupted"
    assert_resumes(store, tmp_path)


@pytest.mark.parametrize(
    ("rank", "action", "message"),
    [
        (1, "raise MemoryError", "on rank 1 of 2: out of memory"),
        (0, "resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))", "the disk or your quota"),
    ],
)
def test_an_error_on_one_rank(rank, action, message, tmp_path):
    store, script = tmp_path / "run.zarr", SPOILING.format(rank=rank, action=action)
    code, _, errors = outcome(launch(2, "-c", script, *command(store, SUN)))
    assert code == 1 and errors.count(message) == errors.count("radtool:") == 1
    assert_resumes(store, tmp_path)


def test_what_cannot_run_is_raised_on_all_ranks(tmp_path):
    code, said, _ = outcome(launch(2, "-c", REFUSED.format(small=SUN), tmp_path / "run.zarr"))
    *refusals, blow_up = said.splitlines()
    causes = ["a run in 2D", 'set time.scheme = "explicit"', "2 ranks are too many", "another case"]
    causes += ["T is NaN at z = 18", "each of the 2 ranks"]
    assert code == 0
    for refusal, cause in zip(refusals, causes, strict=True):
        assert refusal.startswith("InputError") and cause in refusal
    with pytest.raises(radtool.ComputationError) as alone:
        radtool.run("sun-3d", tmp_path / "alone.zarr", SUN | {"time.dt": 0.02})
    assert str(alone.value).splitlines()[0] in blow_up
    assert radtool.info(tmp_path / "run.zarr")["status"] == "failed"


def test_one_rank_says_that_mpi4py_is_missing(tmp_path):
    script = "import sys; sys.modules['mpi4py'] = None; import radtool.__main__"
    script += " as program; sys.exit(program.main())"
    code, _, errors = outcome(launch(2, "-c", script, *command(tmp_path / "run.zarr", {})))
    assert code == 2 and errors.count("--mpi needs mpi4py") == 1
    assert not any(tmp_path.iterdir())


def test_nothing_else_imports_mpi(tmp_path):
    keys = SUN | {"time.end": 0.002}
    script = f"import sys, radtool; radtool.run('sun-3d', sys.argv[1], {keys}); "
    script += "assert 'mpi4py' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, tmp_path / "run.zarr"], check=True)


def test_a_released_run_goes_on_under_mpi(tmp_path):
    for folder in ("split", "alone"):
        with tarfile.open(Path(__file__).parents[1] / "data/runs_of_5e06854.tar.xz") as archive:
            archive.extractall(tmp_path / folder, filter="data")
    split, alone = (str(tmp_path / folder / "star_3d.zarr") for folder in ("split", "alone"))
    assert outcome(launch(1, "-m", "radtool", "run", split, "--set=time.end=0.04", "--mpi"))[0] == 0
    assert main(["run", alone, "--set=time.end=0.04"]) == 0
    assert_same_run(Path(split), Path(alone))
