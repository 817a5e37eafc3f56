"""The speed of sweeps, and the cost of a run's output.

Usage: python benchmarks/sweeps.py [--quick] [equilibria] [workers] [output]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import radtool
from radtool.sweeps.cluster import connect
from radtool.tasks import run as running


def measure_client(members: int, store: str) -> None:
    """Run in a fresh process, whose peak memory is the client's and the scheduler's."""
    grid = {
        "opacity.kappa0": {"log": [1e4, 1e7], "num": members // 20},
        "opacity.b": {"linear": [0, 1], "num": 20},
    }
    sweep = {"base": "C5", "sweep": {"task": "equilibrium", "grid": grid}}
    with connect(workers=2) as client:
        warm_up = {"sweep": {"task": "equilibrium", "grid": {"opacity.b": [0, 0.3, 0.6, 1]}}}
        radtool.sweep(warm_up, f"{store}.warm-up", client)
        start = time.perf_counter()
        summary = radtool.sweep(sweep, store, client)["summary"]
        seconds = time.perf_counter() - start
    assert (summary["status"] == "done").all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)]))


def equilibria(folder: Path, quick: bool) -> None:
    print("Equilibria at 512 points on two workers")
    print("  members  whole process  ms a member  client's peak  files")
    for members in (100, 1000) if quick else (1000, 10_000):
        store = folder / f"equilibria-{members}.zarr"
        start = time.perf_counter()
        command = [sys.executable, __file__, "--client", str(members), store]
        seconds, megabytes = json.loads(subprocess.check_output(command))
        whole = time.perf_counter() - start
        files = sum(len(names) for _, _, names in os.walk(store))
        print(
            f"  {members:7}  {whole:11.1f} s  {1e3 * seconds / members:11.2f}"
            f"  {megabytes:10.0f} MB  {files:5}"
        )


def workers(folder: Path, quick: bool) -> None:
    sweep = {
        "base": "convection",
        "domain": {"nx": 64, "nz": 64} if quick else {},
        "time": {"end": 10 if quick else 60},
        "sweep": {"task": "run", "grid": {"gas.viscosity": [1.8, 1.81, 1.82, 1.83]}},
    }
    sweeping, whole = {}, {}
    for count in (1, 2):
        launch = time.perf_counter()
        with connect(workers=count) as client:
            start = time.perf_counter()
            summary = radtool.sweep(sweep, folder / f"runs-{count}.zarr", client)["summary"]
            sweeping[count] = time.perf_counter() - start
        whole[count] = time.perf_counter() - launch
        assert (summary["status"] == "done").all()
    print(
        f"Four 2D runs: {sweeping[1]:.1f} s on one worker, {sweeping[2]:.1f} s on two: "
        f"{sweeping[1] / sweeping[2]:.2f} times as fast "
        f"({whole[1] / whole[2]:.2f} with the cluster's start)"
    )


def output(folder: Path, quick: bool) -> None:
    """The shares of one run that go to computing its records, and to all but the solver."""
    spent = Counter()

    def timed(function, account):
        def wrapper(*arguments, **options):
            start = time.perf_counter()
            result = function(*arguments, **options)
            spent[account] += time.perf_counter() - start
            return result

        return wrapper

    for account, methods in (("steps", ["__init__", "advance"]), ("records", ["fields", "series"])):
        for name in methods:
            setattr(running.Simulation, name, timed(getattr(running.Simulation, name), account))
    for preset in ("C5", "A7", "convection"):
        case = radtool.load_case(preset, {"time.end": 10} if quick else None)
        spent.clear()
        start = time.perf_counter()
        running.evolve(case, folder / f"{preset}.zarr", threads=1)
        seconds = time.perf_counter() - start
        print(
            f"Output of {preset}, {seconds:.1f} s: writing {1 - spent.total() / seconds:.1%}, "
            f"computing the records {spent['records'] / seconds:.1%}"
        )


if __name__ == "__main__":
    parts = {"equilibria": equilibria, "workers": workers, "output": output}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    parser.add_argument("--client", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.client:
        measure_client(int(args.client[0]), args.client[1])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for name in args.parts or parts:
                parts[name](Path(scratch), args.quick)
