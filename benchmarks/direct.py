"""The cost of an equilibrium, of a growth rate and of a derived field, on one core.

Usage: python benchmarks/direct.py
"""

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import xarray as xr
from threadpoolctl import threadpool_limits

import radtool
from radtool.reference import table
from radtool.solver import Mesh, Simulation


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least of some calls, so that imports and a busy neighbour do not count."""
    costs = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        costs.append(time.process_time() - start)
    return min(costs)


def equilibria() -> None:
    costs = [
        1e3 * cpu_seconds(partial(radtool.equilibrium, row.run, {"radiation.bottom": row.bottom}))
        for row in table("exact_equilibria").itertuples()
    ]
    print(
        f"{len(costs)} equilibria at 512 points, Dataset included: "
        f"median {statistics.median(costs):.1f} ms, slowest {max(costs):.1f} ms (target 10 ms)"
    )
    command = [sys.executable, "-m", "radtool", "equilibrium", "C5"]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    wall, cpu = time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    print(f"radtool equilibrium C5, whole process: {wall:.2f} s, CPU {cpu:.2f} s (target 1 s)")


def growth_rates() -> None:
    print("Stability, CPU seconds a wavenumber (target 0.2), and more for --onset")
    for preset in ("convection", "convection-diffusion", "C5", "D7", "A5", "B7"):
        six = cpu_seconds(partial(radtool.stability, preset), 2)
        onset = cpu_seconds(partial(radtool.stability, preset, onset=True), 2) - six
        nz = radtool.load_case(preset).domain.nz
        print(f"  {preset:21} nz = {nz:3}  {six / 6:.3f}  {max(onset, 0):.2f}")


def derived_fields() -> None:
    print("One frame of 512 x 256, CPU ms")
    for rays in (4, 8):
        overrides = {"domain.nx": 512, "domain.nz": 256, "radiation.rays": rays}
        case = radtool.load_case("convection", overrides)
        mesh, fields = Mesh.of(case), Simulation(case, threads=1).fields()
        frame = xr.Dataset(
            {name: (("z", "x"), values) for name, values in fields.items()},
            {"z": mesh.z, "x": mesh.x},
            {"case": json.dumps(case.to_dict())},
        )
        work = {name: partial(frame.rad.field, name) for name in ("tau", "heating", "vorticity")}
        work |= {"surface": frame.rad.surface, "fluxes": frame.rad.fluxes}
        costs = (f"{name} {1e3 * cpu_seconds(call):.0f}" for name, call in work.items())
        print(f"  {rays} rays:", ", ".join(costs))


if __name__ == "__main__":
    with threadpool_limits(1):
        equilibria()
        growth_rates()
        derived_fields()
