"""The figures of docs/mpi.md: the speed and the memory of real ranks, and an estimate for many.

python benchmarks/ranks.py [speed] [memory] [estimate]

RADTOOL_MPIEXEC names the launcher; by default it is the MPICH beside this Python, on loopback.
"""

import json
import math
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import radtool

sys.path.append(str(Path(__file__).parents[1] / "tests/ranks"))
from launching import launch

NX = NY = 512
NZ = 192
LARGE = {"domain.nx": NX, "domain.ny": NY, "domain.nz": NZ}
COLUMNS, BATCH = 128, 4  # of the slabs that are timed; the steps between two looks at the limits
SOLAR_STEP, SOLAR_CELL = 1e-3, 0.032  # ks and Mm: the step of a granulating Sun, for its least cell
FLUX_THREADS = 5  # that can share the mean fluxes of 512 columns
# Assumed of a cluster, and not measured: nodes of 64 cores with a link of 200 Gbit/s.
CORES_A_NODE, RANKS_A_NODE = 64, 2
LINK_BYTES, LATENCY = 20e9, 2e-6  # a second and each way, of which messages get 80 %; seconds
COPY_BYTES = 10e9  # a second, from one rank to another on its node
WAKING = 2e-5  # seconds in which the threads of a rank meet, and go on after a message
DISK_BYTES, CHECKPOINT_SECONDS = 1e9, 55  # a second, from rank 0; the longest time between two


def on_ranks(ranks: int, job: Callable[..., Any], *arguments: Any) -> list[Any]:
    """What each rank returns."""
    process = launch(ranks, __file__, "--as-rank", job.__name__, json.dumps(arguments))
    said, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)
    return json.loads(said)


def whole_run(comm: Any, store: str, keys: dict[str, Any]) -> tuple[float, int]:
    """The seconds that it takes, and the peak memory that it adds to the imports."""
    import radtool.diagnostics
    import radtool.starts.from_data

    radtool.load_case("sun-3d", keys).medium.table_in("f4")
    comm.Barrier()
    before, start = peak_bytes(), time.perf_counter()
    radtool.run("sun-3d", store, keys, threads=1, comm=comm)
    return time.perf_counter() - start, peak_bytes() - before


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def speed() -> None:
    """The best of three turns, with the start and the output."""
    for name, keys in (
        ("gray", {"time.end": 0.2}),
        ("four bins", {"radiation.bins": 4, "time.end": 0.08}),
    ):
        seconds: dict[int, list[float]] = {1: [], 2: []}
        for ranks in [1, 2] * 3:
            with tempfile.TemporaryDirectory() as folder:
                seconds[ranks].append(on_ranks(ranks, whole_run, f"{folder}/a.zarr", keys)[0][0])
        turns = ", ".join(f"{a / b:.2f}" for a, b in zip(*seconds.values(), strict=True))
        print(f"Two ranks against one, {name}: {min(seconds[1]) / min(seconds[2]):.2f} ({turns})")


def memory() -> None:
    keys = {"domain.nx": 128, "domain.ny": 256, "domain.nz": 96, "domain.ly": 9.8}
    keys |= {"radiation.bins": 4, "magnetic.Bz": 200, "time.end": 4e-4, "time.dt": 1e-4}
    for ranks in (1, 2, 4, 8):
        with tempfile.TemporaryDirectory() as folder:
            first, second = f"{folder}/a.zarr", f"{folder}/b.zarr"
            runs = {
                "new": (first, keys),
                "resumed": (first, keys | {"time.end": 8e-4}),
                "from a snapshot": (second, keys | {"initial.store": first, "star.T_eff": 5500}),
            }
            for name, run in runs.items():
                peaks = [peak / 1e6 for _, peak in on_ranks(ranks, whole_run, *run)]
                print(
                    f"{ranks} ranks, {name}: {peaks[0]:.0f} MB on rank 0, "
                    f"{min(peaks):.0f} to {max(peaks):.0f} on all"
                )


def steps(comm: Any, keys: dict[str, Any], is_split: bool) -> dict[str, Any]:
    """What a rank sends in a step, and its seconds. Unsplit, each rank has a box of its own."""
    import numpy as np

    from radtool.ranks.mpi import MpiTeam
    from radtool.ranks.team import ALONE
    from radtool.solver import Simulation

    class TimedTeam(MpiTeam):
        in_messages = 0.0

        def _wait(self, *requests: Any, **options: Any) -> bool:
            start = time.perf_counter()
            has_ended = super()._wait(*requests, **options)
            self.in_messages += time.perf_counter() - start
            return has_ended

    def own_seconds(action: Callable[[], Any], repeats: int = 2) -> float:
        found = []
        for _ in range(repeats):
            comm.Barrier()
            start = time.perf_counter() - team.in_messages
            action()
            found.append(time.perf_counter() - team.in_messages - start)
        return min(found)

    def advance() -> None:
        simulation.advance(simulation.time + BATCH * case.time.dt)

    def fields() -> None:
        with simulation.lent_fields():
            pass

    team, case = TimedTeam(comm), radtool.load_case("sun-3d", keys)
    simulation = Simulation(case, 1, team=team if is_split else ALONE)
    advance()
    team.bytes.clear()
    team.messages.clear()
    found: dict[str, Any] = {"step": own_seconds(advance, 3) / BATCH}
    found["bytes"] = {kind: size / (3 * BATCH) for kind, size in team.bytes.items()}
    found["messages"] = {kind: count / (3 * BATCH) for kind, count in team.messages.items()}
    if is_split:
        found["rays"] = own_seconds(simulation.series, 1)  # a second call finds them solved
        found["series"] = own_seconds(simulation.series)
        found["rays"] -= found["series"]
        found["fields"] = own_seconds(fields)
        found["fluxes"] = own_seconds(simulation.mean_fluxes, 1)
        boxes = np.zeros((4, 1))
        found["call"] = own_seconds(lambda: [team.swap(boxes) for _ in range(1000)]) / 1000
    return found


def estimate() -> None:
    """Two ranks here take two slabs of the large box, with its cells and its rays' drift.

    So each computes and sends what a rank of the large run would, on a share of its columns.
    """
    print("| Light | Cores | MB; messages | ms a step | Efficiency | Faster cores |")
    for name, more in (("gray", {}), ("four bins", {"radiation.bins": 4})):
        large = radtool.load_case("sun-3d", LARGE | more)
        dt = SOLAR_STEP * (large.domain.lx / NX) / SOLAR_CELL

        def slab(rows: int, ranks: int, keys: dict = LARGE | more, large: Any = large) -> dict:
            keys = keys | {"domain.nx": COLUMNS, "domain.lx": COLUMNS * large.domain.lx / NX}
            return keys | {"domain.ny": ranks * rows, "domain.ly": ranks * rows * large.ly / NY}

        # The yardstick of efficiency: a box that is not split, beside another.
        unsplit = on_ranks(2, steps, slab(64, 1) | {"time.dt": dt}, False)[0]["step"]
        serial = unsplit * NX * NY / (COLUMNS * 64)
        for cores in (64, 128, 256, 512, 1024):
            ranks = cores // CORES_A_NODE * RANKS_A_NODE
            counted = on_ranks(2, steps, slab(NY // ranks, 2) | {"time.dt": dt}, True)[0]
            here, faster = (step_seconds(counted, ranks, large, dt, speed) for speed in (1, 2.5))
            sent = NX / COLUMNS * counted["bytes"]["swap"] / 1e6
            print(
                f"| {name} | {cores} | {sent:.0f}; {sum(counted['messages'].values()):.0f} | "
                f"{1e3 * here:.0f} | {serial / cores / here:.0%} | "
                f"{serial / 2.5 / cores / faster:.0%} |",
                flush=True,
            )
            print(counted, serial / cores, file=sys.stderr)


def step_seconds(counted: dict[str, Any], ranks: int, case: Any, dt: float, speed: float) -> float:
    """With its share of the output, on cores of `speed` times this one's. Nothing overlaps."""
    threads, wider = CORES_A_NODE // RANKS_A_NODE, NX / COLUMNS
    sent, messages = counted["bytes"], counted["messages"]
    # Two slabs of each node have a neighbour on another, so its link carries one rank's halos.
    halos = wider * sent["swap"] / (LINK_BYTES if ranks > RANKS_A_NODE else COPY_BYTES)
    if RANKS_A_NODE > 1:
        halos = max(halos, wider * sent["swap"] / COPY_BYTES / 2)
    # Sums over rows go to all ranks, in a tree.
    sums = (sent["complete"] * ranks / 2 + sent["gather"] * ranks) / COPY_BYTES
    calls = messages["swap"] / 2 + (sum(messages.values()) - messages["swap"]) * math.log2(ranks)
    waits = calls * (LATENCY + WAKING + counted["call"] / speed)
    step = wider * counted["step"] / speed / threads + halos + sums + waits

    record = wider * (counted["series"] + counted["rays"] / threads) / speed
    snapshot = wider * (counted["fields"] + counted["fluxes"] / min(threads, FLUX_THREADS)) / speed
    written = 4 * NX * NY * NZ * (1 / LINK_BYTES + 1 / DISK_BYTES)  # of one field
    step += dt * (record / case.time.series_every)
    step += dt * (snapshot + 6 * written) / case.time.snapshot_every
    return step * (1 + 5 * written / CHECKPOINT_SECONDS)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--as-rank"]:
        from mpi4py import MPI

        results = MPI.COMM_WORLD.gather(
            globals()[sys.argv[2]](MPI.COMM_WORLD, *json.loads(sys.argv[3]))
        )
        if results:
            print(json.dumps(results))
    else:
        for part in sys.argv[1:] or ("speed", "memory", "estimate"):
            {"speed": speed, "memory": memory, "estimate": estimate}[part]()
