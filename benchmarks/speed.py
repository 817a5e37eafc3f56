"""The table of docs/performance.md. Run it on a quiet Linux machine, in a git checkout.

python benchmarks/speed.py [--dedalus PYTHON] [PART ...]
"""

import argparse
import platform
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import race
import yardstick
from threadpoolctl import threadpool_limits

from radtool.case import load_case
from radtool.kernels import kernels
from radtool.solver import Simulation, instruction_set

# Stated baselines, from one core of an AMD EPYC (Zen 5). They are not measured here.
PENCIL_SECONDS_PER_KS, PENCIL_NS = 127, {4: 510, 8: 760}

# Counted from the source, per point and without the halos. A multiply-add is two flops, and exp or
# log twenty. Bytes are those of whole arrays; the levels of a tile stay in cache.
# `convection`, with four rays:
HYDRO_FLOPS, RAY_FLOPS = 320, 70
RATE_BYTES = 8 * (5 + 4 + 9)  # emission and horizontal rays, vertical rays, gas
SOLVE_FLOPS = 155 + 185 + 110 + 55  # transforms, substitution, elimination, sums of stages
SOLVE_BYTES = 8 * (9 + 16 + 32)  # factors, spectrum, stages
# `sun-3d`, in single precision. A step has the table, the vertical pair and four tilted pairs once;
# the pressure's look-up twice more; the gas three times; the dissipation, the damping, and a
# quarter of a statistics.
STAR_FLOPS = 250 + 27 + 4 * 57 + 2 * 125 + 3 * 490 + 580 + 45 + 140
STAR_BYTES = 4 * (6 + 7 + 4 * 7 + 2 * 3 + 3 * 17 + 11 + 9 + 1)

# Prints the CPU seconds of the stepping, the wall seconds of all and of the stepping, and peak MB.
TIMED_RUN = """
import re, sys, time
from radtool.tasks import run as running
from radtool.case import load_case
from radtool.solver import Simulation
cpu = wall = 0.0
advance = Simulation.advance
def timed(*arguments, **options):
    global cpu, wall
    cpu, wall = cpu - time.process_time(), wall - time.perf_counter()
    reached = advance(*arguments, **options)
    cpu, wall = cpu + time.process_time(), wall + time.perf_counter()
    return reached
Simulation.advance = timed
case, start = load_case(sys.argv[2], sys.argv[3:]), time.perf_counter()
running.evolve(case, sys.argv[1], threads=1)
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024
print(cpu, time.perf_counter() - start, wall, peak)
"""


def report(what, ours, peer=""):
    print(f"| {what} | {ours} | {peer} |", flush=True)


def best(*actions, seconds=4.0):
    """The shortest wall time of each. They take turns, so that a slow spell hits them all."""
    times, end = [], time.perf_counter() + seconds * len(actions)
    while len(times) < 4 or time.perf_counter() < end:
        times.append([min(timeit.repeat(action, number=1, repeat=2)) for action in actions])
    return np.min(times, axis=0)


def step_ns(*steppings):
    """Nanoseconds per point and step, with the statistics and the step control, of each."""
    actions, work = zip(*steppings, strict=True)
    return 1e9 * best(*actions) / work


def stepping(preset, settings, steps, threads=1):
    """One batch of steps, and the points that it advances."""
    case = load_case(preset, settings)
    simulation, points = Simulation(case, threads), case.domain.nx * case.domain.ny * case.domain.nz
    return lambda: simulation.advance(simulation.time + steps * case.time.dt), steps * points


def plane(scheme, nx=256, rays=4, batches=1):
    dt, steps = (1e-7, 12) if scheme == "explicit" else (1e-3, 1)
    settings = {"domain.nx": nx, "domain.nz": nx // 2, "radiation.rays": rays}
    return stepping(
        "convection", settings | {"time.scheme": scheme, "time.dt": dt}, batches * steps
    )


def star(threads=1, **mesh):
    settings = {f"domain.{key}": value for key, value in mesh.items()}
    return stepping("sun-3d", settings | {"time.dt": 1e-4}, 4, threads)


def timed_run(preset, *settings):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", TIMED_RUN, f"{folder}/run.zarr", preset, *settings]
        return [float(word) for word in subprocess.check_output(command).split()]


def hours(args):
    for row in yardstick.hours():
        report(*row)


def presets(args):
    for row in yardstick.presets():
        report(*row)


def dedalus(args):
    for name, settings in race.RACES.items():
        (seconds, error), peer = race.fastest(settings, args.dedalus)
        theirs = "Dedalus is not installed"
        if peer:
            theirs = (
                f"Dedalus: {peer[0]:.1f} s ({peer[1]:.1%}), {peer[0] / seconds:.1f} times as long"
            )
        what = f"`convection-diffusion` in {name} to 1 %"
        report(what, f"{seconds:.3f} s (off by {error:.1%})", theirs)


def runs(args):
    cpu, whole, advancing, peak = timed_run("convection", "time.end=500")
    ours = f"{cpu / 500:.3f} s per ks, {peak:.0f} MB; output adds {whole / advancing - 1:.1%}"
    report("`convection` over 500 ks", ours, f"Pencil Code, stated: {PENCIL_SECONDS_PER_KS} s")
    report("A7 to 15000 ks", f"{timed_run('A7')[1]:.1f} s")


def steps(args):
    times = step_ns(*(plane("explicit", rays=rays) for rays in PENCIL_NS))
    for (rays, pencil), ns in zip(PENCIL_NS.items(), times, strict=True):
        what = f"An explicit step in 2D with {rays} rays"
        report(what, f"{ns:.0f} ns a point", f"Pencil Code, stated: {pencil} ns")


def sizes(args):
    for scheme in ("explicit", "implicit"):
        # Equal work, since the best of short timings would dodge more of the machine's noise.
        small, large = step_ns(plane(scheme, batches=16), plane(scheme, 1024))
        report(f"An {scheme} step a point, 1024 × 512 over 256 × 128", f"{large / small:.2f} times")
    small, large = step_ns(star(nx=48, ny=48, nz=64), star(nx=192, ny=192, nz=96))
    report("A star's step a point, 192 × 192 × 96 over 48 × 48 × 64", f"{large / small:.2f} times")


def threads(args):
    (first, points), (second, _) = star(), star()
    with ThreadPoolExecutor(2) as pool:

        def side_by_side():
            return [job.result() for job in (pool.submit(first), pool.submit(second))]

        one, two, apart = step_ns((first, points), star(2), (side_by_side, 2 * points))
    report("Two threads against one, `sun-3d`", f"{one / two:.2f} times")
    report("Two separate runs against one: what the machine allows", f"{one / apart:.2f} times")
    report("The serial share of its step", f"{serial_share():.2%}")


def serial_share():
    """The time outside the two kernels of a step, each of which is one parallel region."""
    module, inside = kernels(3, np.float32), []

    def clocked(kernel):
        def call(*arguments):
            start = time.perf_counter()
            result = kernel(*arguments)
            inside.append(time.perf_counter() - start)
            return result

        return call

    names = ("explicit_steps", "statistics")
    stand_in = SimpleNamespace(**vars(module) | {n: clocked(getattr(module, n)) for n in names})
    with mock.patch("radtool.solver.physics.equations.kernels", lambda *_: stand_in):
        advance, _ = star()
    advance()
    inside.clear()
    whole = timeit.timeit(advance, number=10)
    return 1 - sum(inside) / whole


def start_up(args):
    program = Path(sys.executable).with_name("radtool")
    for words in (["--help"], ["equilibrium", "C5"]):
        command = [program, *words]
        (seconds,) = best(lambda c=command: subprocess.run(c, capture_output=True, check=True))
        report(f"`radtool {' '.join(words)}`, whole process", f"{seconds:.2f} s")


def limits(args):
    """A step against what the core can do: a matrix product, and a sum over an array in memory."""
    matrix, array = np.ones((1000, 1000)), np.ones(2**24)
    single, product = matrix.astype(np.float32), 2 * len(matrix) ** 3
    seconds = best(lambda: matrix @ matrix, lambda: single @ single, lambda: array @ array)
    double_ns, single_ns, byte_ns = 1e9 * seconds / (product, product, array.nbytes)
    rates = f"{1 / double_ns:.0f} Gflop/s, or {1 / single_ns:.0f} in single precision"
    report("This core", f"{rates}; {1 / byte_ns:.1f} GB/s from memory")
    rate = HYDRO_FLOPS + RAY_FLOPS
    work = {
        "`sun-3d`": (STAR_FLOPS, STAR_BYTES, star()),
        "`convection`, explicit": (3 * rate, 3 * RATE_BYTES + 2 * 8 * 4, plane("explicit")),
        "`convection`, implicit": (
            5 * (rate + SOLVE_FLOPS),
            5 * (RATE_BYTES + SOLVE_BYTES),
            plane("implicit"),
        ),
    }
    for name, (flops, moved, step) in work.items():
        (ns,), flop_ns = step_ns(step), single_ns if "sun" in name else double_ns
        shares = (
            f"{flops * flop_ns / ns:.0%} of the flops, {moved * byte_ns / ns:.0%} of the bandwidth"
        )
        report(f"A step of {name}: {flops} flops, {moved} bytes a point", f"{ns:.0f} ns: {shares}")


def main():
    parts = {
        part.__name__: part
        for part in (hours, presets, dedalus, runs, steps, sizes, threads, start_up, limits)
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument(
        "--dedalus", default=sys.executable, metavar="PYTHON", help="one that has it"
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    print(f"{platform.machine()}, kernels: {instruction_set()}\n")
    report("On one core", "radtool", "Peer")
    print("|---|---|---|")
    with threadpool_limits(1, user_api="blas"):
        for name in args.parts or parts:
            parts[name](args)


if __name__ == "__main__":
    main()
