"""The table of docs/performance.md. Run it on a quiet Linux machine; it takes five minutes.

python benchmarks/speed.py [--dedalus PYTHON] [PART ...]
"""

import argparse
import platform
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import race
from threadpoolctl import threadpool_limits

from radtool.case import load_case
from radtool.solver import Simulation, instruction_set

# The Pencil Code on one core of an AMD EPYC (Zen 5): a stated baseline, not measured here.
PENCIL_SECONDS_PER_KS = 127
PENCIL_NS = {4: 510, 8: 760}

# Counted from the source, per point of the 256 x 128 mesh with four rays. A multiply-add is two
# flops. Bytes are those of whole arrays; the rows of a strip stay in cache.
HYDRO_FLOPS, RAY_FLOPS = 320, 70
RATE_BYTES = 8 * (5 + 4 + 9)  # emission and horizontal rays, vertical rays, gas
SOLVE_FLOPS = 155 + 185 + 110 + 55  # transforms, substitution, elimination, sums of stages
SOLVE_BYTES = 8 * (50 + 16 + 32)  # factors, spectrum, stages
WORK = {
    "explicit": (3 * (HYDRO_FLOPS + RAY_FLOPS), 3 * RATE_BYTES + 2 * 8 * 4),
    "implicit": (5 * (HYDRO_FLOPS + RAY_FLOPS + SOLVE_FLOPS), 5 * (RATE_BYTES + SOLVE_BYTES)),
}

# Prints the CPU seconds of the stepping, the wall seconds of all and of the stepping, and peak MB.
TIMED_RUN = """
import re, sys, time
from radtool.tasks import run as running
from radtool.case import load_case
cpu = wall = 0.0
advance = running.Simulation.advance
def timed(*arguments, **options):
    global cpu, wall
    cpu, wall = cpu - time.process_time(), wall - time.perf_counter()
    reached = advance(*arguments, **options)
    cpu, wall = cpu + time.process_time(), wall + time.perf_counter()
    return reached
running.Simulation.advance = timed
case, start = load_case(sys.argv[2], sys.argv[3:]), time.perf_counter()
running.evolve(case, sys.argv[1], threads=1)
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024
print(cpu, time.perf_counter() - start, wall, peak)
"""


def report(what, measured, must="", aim=""):
    print(f"| {what} | {measured} | {must} | {aim} |", flush=True)


def best(*actions, seconds=4.0):
    """The shortest wall time of each. They take turns, so that a slow spell hits them all."""
    times, end = [], time.perf_counter() + seconds * len(actions)
    while len(times) < 4 or time.perf_counter() < end:
        times.append([min(timeit.repeat(action, number=1, repeat=2)) for action in actions])
    return np.min(times, axis=0)


def step_ns(*variants):
    """Nanoseconds per point and step, with the survey and the step control, for each variant."""
    actions, work = zip(*(stepping(**variant) for variant in variants), strict=True)
    return 1e9 * best(*actions) / work


def stepping(scheme, nx=256, rays=4, threads=1):
    dt, steps = (1e-7, 12) if scheme == "explicit" else (1e-3, 1)
    settings = {"domain.nx": nx, "domain.nz": nx // 2, "radiation.rays": rays}
    case = load_case("convection", settings | {"time.scheme": scheme, "time.dt": dt})
    simulation = Simulation(case, threads=threads)
    return lambda: simulation.advance(simulation.time + steps * dt), steps * nx * nx // 2


def timed_run(preset, *settings):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", TIMED_RUN, f"{folder}/run.zarr", preset, *settings]
        return [float(word) for word in subprocess.check_output(command).split()]


def dedalus(args):
    (seconds, error), peer = race.race(args.dedalus)
    measured = f"{seconds:.2f} s (off by {error:.1%}); "
    if peer:
        measured += f"Dedalus {peer[0]:.2f} s ({peer[1]:.1%}): {peer[0] / seconds:.1f} times"
    else:
        measured += "Dedalus is not installed"
    report("`convection-diffusion` to 1 %, against Dedalus", measured, "10 times", "50 times")


def runs(args):
    cpu, _, _, peak = timed_run("convection", "time.end=100")
    report("`convection`, first 100 ks", f"{cpu / 100:.2f} s per ks, {peak:.0f} MB", "1 s; 400 MB")
    cpu, whole, stepping, _ = timed_run("convection", "time.end=500")
    what = f"`convection`, 500 ks (Pencil Code, stated: {PENCIL_SECONDS_PER_KS} s per ks)"
    report(what, f"{cpu / 500:.2f} s per ks", "0.5 s", "0.127 s")
    report("Writing its default output", f"{1 - stepping / whole:.1%} of the run", "5 %")
    report("A7 to 15000 ks", f"{timed_run('A7')[1]:.1f} s", "10 s")


def steps(args):
    times = step_ns(*({"scheme": "explicit", "rays": rays} for rays in PENCIL_NS))
    for (rays, pencil), ns, must, aim in zip(
        PENCIL_NS.items(), times, (50, 80), (25, 40), strict=True
    ):
        what = f"Explicit step, {rays} rays (Pencil Code, stated: {pencil} ns)"
        report(what, f"{ns:.0f} ns a point", f"{must} ns", f"{aim} ns")


def scaling(args):
    for scheme in WORK:
        one, two = step_ns(*({"scheme": scheme, "nx": 512, "threads": n} for n in (1, 2)))
        report(f"Two threads against one, 512 × 256, {scheme}", f"{one / two:.2f} times", 1.7, 1.9)
    for scheme in WORK:
        small, large = step_ns(*({"scheme": scheme, "nx": nx} for nx in (256, 1024)))
        what = f"Time per point and step, 1024 × 512 over 256 × 128, {scheme}"
        report(what, f"{large / small:.2f} times", 1.5, 1.2)
    empty, small, large = (
        timed_run("convection", f"domain.nx={2 * nz}", f"domain.nz={nz}", "time.end=0.005")[3]
        for nz in (24, 128, 512)
    )
    per_point = [
        (peak - empty) * 2**20 / (2 * nz**2 - 2 * 24**2)
        for peak, nz in ((small, 128), (large, 512))
    ]
    measured = f"{per_point[1] / per_point[0]:.2f} times ({per_point[1]:.0f} bytes)"
    report("Memory per point, the same", measured, 1.5, 1.2)


def start_up(args):
    program = Path(sys.executable).with_name("radtool")
    for words, must in ((["--help"], "0.4 s"), (["equilibrium", "C5"], "1 s")):
        command = [program, *words]
        (seconds,) = best(lambda c=command: subprocess.run(c, capture_output=True, check=True))
        report(f"`radtool {' '.join(words)}`, whole process", f"{seconds:.2f} s", must)


def limits(args):
    """A step against what the core can do: a matrix product, and a sum over an array in memory."""
    matrix, array = np.ones((1000, 1000)), np.ones(2**24)
    seconds = best(lambda: matrix @ matrix, lambda: array @ array)
    flop_ns, byte_ns = 1e9 * seconds / (2 * len(matrix) ** 3, array.nbytes)
    report("This core", f"{1 / flop_ns:.0f} Gflop/s, {1 / byte_ns:.1f} GB/s from memory")
    for scheme, (flops, moved) in WORK.items():
        (ns,) = step_ns({"scheme": scheme})
        shares = (
            f"{flops * flop_ns / ns:.0%} of the flops, {moved * byte_ns / ns:.0%} of the bandwidth"
        )
        report(f"An {scheme} step: {flops} flops, {moved} bytes a point", f"{ns:.0f} ns: {shares}")


def main():
    parts = {part.__name__: part for part in (dedalus, runs, steps, scaling, start_up, limits)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument(
        "--dedalus", default=sys.executable, metavar="PYTHON", help="one that has it"
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"{platform.machine()}, kernels: {instruction_set()}\n")
    report("On one core, start-up excluded", "Measured", "Must reach", "Aim")
    print("|---|---|---|---|")
    with threadpool_limits(1, user_api="blas"):
        for name in args.parts or parts:
            parts[name](args)


if __name__ == "__main__":
    main()
