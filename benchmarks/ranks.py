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

import numpy as np

import radtool
from radtool.ranks.mpi import MpiTeam
from radtool.solver import Simulation
from radtool.tasks.run import LONGEST_COMMIT_SECONDS

sys.path.append(str(Path(__file__).parents[1] / "tests/ranks"))
from launching import launch

NX = NY = 512
NZ = 192
LARGE = {"domain.nx": NX, "domain.ny": NY, "domain.nz": NZ}
COLUMNS, BATCH = 64, 4  # of the slabs that are timed; the steps between two looks at the limits
GRANULATING = 0.63  # the step of a Sun that granulates, over that of its start
OUTPUT_THREADS = 5  # that share the work on a record, which is in NumPy
FASTER = 2.5  # than this machine's cores, for the last column
# Assumed of a cluster, and not measured: nodes of 64 cores with a link of 200 Gbit/s.
CORES_A_NODE, RANKS_A_NODE = 64, 2
LINK_BYTES, LATENCY = 20e9, 2e-6  # a second and each way, of which messages get 80 %; seconds
COPY_BYTES = 10e9  # a second, from one rank to another on its node
WAKING = 2e-5  # seconds in which the threads of a rank meet, and go on after a message
DISK_BYTES = 1e9  # a second, from rank 0


def on_ranks(ranks: int, job: Callable[..., Any], *arguments: Any) -> list[Any]:
    """What each rank returns."""
    process = launch(ranks, __file__, "--as-rank", job.__name__, json.dumps(arguments))
    said, errors = process.communicate()
    if process.returncode:
        sys.exit(errors)
    return json.loads(said)


def whole_run(comm: Any, store: str, keys: dict[str, Any]) -> int:
    """The peak memory that it adds to the imports and the tables."""
    import radtool.diagnostics
    import radtool.starts.from_data

    radtool.load_case("sun-3d", keys).medium.table_in("f4")
    comm.Barrier()
    before = peak_bytes()
    radtool.run("sun-3d", store, keys, threads=1, comm=comm)
    return peak_bytes() - before


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_turns(comm: Any, keys: dict[str, Any]) -> list[float]:
    """Over one rank's speed: that of the split box, and that of a whole box on each rank."""
    team, case = MpiTeam(comm), radtool.load_case("sun-3d", keys | {"time.dt": 2e-4})
    split, whole = Simulation(case, 1, team=team), Simulation(case, 1)

    def seconds(box: Simulation, takes_part: bool = True) -> float:
        team.gather(None)
        start = time.perf_counter()
        if takes_part:
            box.advance(box.time + BATCH * case.time.dt)
        return max(team.gather(time.perf_counter() - start))

    ratios, end = [], time.monotonic() + 25
    while team.broadcast(time.monotonic() < end or len(ratios) < 6):
        one = seconds(whole, comm.rank == len(ratios) % 2)
        ratios.append((one / seconds(split), 2 * one / seconds(whole)))
    return np.median(ratios, axis=0).tolist()


def speed() -> None:
    wide = {"domain.nx": 128, "domain.ny": 128}
    for name, keys in {"gray": {}, "four bins": {"radiation.bins": 4}, "gray, 128²": wide}.items():
        split, apart = on_ranks(2, in_turns, keys)[0]
        print(f"Two ranks against one, {name}: {split:.2f}; two separate runs: {apart:.2f}")


def memory() -> None:
    keys = {"domain.nx": 128, "domain.ny": 256, "domain.nz": 96, "domain.ly": 9.8}
    keys |= {"radiation.bins": 4, "magnetic.Bz": 200, "time.end": 2e-4, "time.dt": 1e-4}
    for ranks in (1, 2, 8):
        with tempfile.TemporaryDirectory() as folder:
            first, second = f"{folder}/a.zarr", f"{folder}/b.zarr"
            runs = {
                "new": (first, keys),
                "resumed": (first, keys | {"time.end": 4e-4}),
                "from a snapshot": (second, keys | {"initial.store": first, "star.T_eff": 5500}),
            }
            for name, run in runs.items():
                peaks = [peak / 1e6 for peak in on_ranks(ranks, whole_run, *run)]
                print(
                    f"{ranks} ranks, {name}: {peaks[0]:.0f} MB on rank 0, "
                    f"{min(peaks):.0f} to {max(peaks):.0f} on all"
                )


def steps(comm: Any, keys: dict[str, Any], unsplit: dict[str, Any]) -> dict[str, Any]:
    """What a rank sends in a step, and its seconds, in turns with a box that is not split."""

    class TimedTeam(MpiTeam):
        in_messages = 0.0

        def _wait(self, *requests: Any, **options: Any) -> bool:
            start = time.perf_counter()
            has_ended = super()._wait(*requests, **options)
            self.in_messages += time.perf_counter() - start
            return has_ended

    def own_seconds(action: Callable[[], Any]) -> float:
        comm.Barrier()
        start = time.perf_counter() - team.in_messages
        action()
        return time.perf_counter() - team.in_messages - start

    def step(box: Simulation) -> float:
        return own_seconds(lambda: box.advance(box.time + BATCH * keys["time.dt"])) / BATCH

    def fields() -> None:
        with split.lent_fields():
            pass

    team, boxes = TimedTeam(comm), np.zeros((4, 1))
    split = Simulation(radtool.load_case("sun-3d", keys), 1, team=team)
    alone = Simulation(radtool.load_case("sun-3d", unsplit), 1)
    step(split), step(alone)
    team.bytes.clear()
    team.messages.clear()
    # The longer a step takes, the less a turn feels the machine's noise.
    turns = np.array([(step(split), step(alone)) for _ in range(512 // keys["domain.ny"] + 1)])
    count = len(turns) * BATCH
    found: dict[str, Any] = dict(zip(("step", "unsplit"), turns.mean(axis=0), strict=True))
    found["bytes"] = {kind: size / count for kind, size in team.bytes.items()}
    found["messages"] = {kind: sent / count for kind, sent in team.messages.items()}
    first, found["series"] = own_seconds(split.series), own_seconds(split.series)
    found["rays"] = first - found["series"]  # the second call finds them solved
    found |= {"fields": own_seconds(fields), "fluxes": own_seconds(split.mean_fluxes)}
    return found | {"call": own_seconds(lambda: [team.swap(boxes) for _ in range(1000)]) / 1000}


def estimate() -> None:
    """Two ranks here take two slabs of the large box, with its cells and its rays' drift.

    So each computes and sends what a rank of the large run would, on a share of its columns.
    """
    print("| Light | Cores | MB | Messages | ms a step | Efficiency | On faster cores |")
    for name, more in (("gray", {}), ("four bins", {"radiation.bins": 4})):
        large = radtool.load_case("sun-3d", LARGE | more)
        start = Simulation(radtool.load_case("sun-3d", more | part_of(large, 8)), 1)
        start.advance(0.003)
        dt = GRANULATING * start.dt
        for cores in (64, 128, 256, 512, 1024):
            ranks = cores // CORES_A_NODE * RANKS_A_NODE
            boxes = (more | part_of(large, n) | {"time.dt": dt} for n in (2 * NY // ranks, 32))
            counted = on_ranks(2, steps, *boxes)[0]
            ideal = counted["unsplit"] * NX * NY / (COLUMNS * 32) / cores
            here, faster = (step_seconds(counted, ranks, large, dt, n) for n in (1, FASTER))
            sent = NX / COLUMNS * counted["bytes"]["swap"] / 1e6
            print(
                f"| {name} | {cores} | {sent:.0f} | {sum(counted['messages'].values()):.0f} | "
                f"{1e3 * here:.0f} | {ideal / here:.0%} | {ideal / FASTER / faster:.0%} |",
                flush=True,
            )


def part_of(large: Any, rows: int) -> dict[str, Any]:
    columns = {"domain.nx": COLUMNS, "domain.lx": COLUMNS * large.domain.lx / NX}
    return LARGE | columns | {"domain.ny": rows, "domain.ly": rows * large.ly / NY}


def step_seconds(counted: dict[str, Any], ranks: int, case: Any, dt: float, speed: float) -> float:
    """With its share of the output, on cores of `speed` times this one's. Nothing overlaps."""
    threads, wider = CORES_A_NODE // RANKS_A_NODE, NX / COLUMNS
    sent, messages = counted["bytes"], counted["messages"]
    # Two slabs of each node have a neighbour on another, so its link carries one rank's halos.
    halos = wider * sent["swap"] / (LINK_BYTES if ranks > RANKS_A_NODE else COPY_BYTES)
    # Sums over rows go to all ranks, in a tree.
    sums = (sent["complete"] * ranks / 2 + sent["gather"] * ranks) / COPY_BYTES
    calls = messages["swap"] / 2 + (sum(messages.values()) - messages["swap"]) * math.log2(ranks)
    waits = calls * (LATENCY + WAKING + counted["call"] / speed)
    step = wider * counted["step"] / speed / threads + halos + sums + waits

    record = wider * (counted["series"] / OUTPUT_THREADS + counted["rays"] / threads) / speed
    snapshot = wider * (counted["fields"] + counted["fluxes"] / OUTPUT_THREADS) / speed
    written = 4 * NX * NY * NZ * (1 / LINK_BYTES + 1 / DISK_BYTES)  # of one field
    step += dt * (record / case.time.series_every)
    step += dt * (snapshot + 6 * written) / case.time.snapshot_every
    return step * (1 + 5 * written / LONGEST_COMMIT_SECONDS)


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
