"""What each command does. Each returns its exit code, or None for 0.

A command imports what it needs when it is called, so that the others start quickly.
"""

import gc
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radtool.cli import output
from radtool.errors import InputError

if TYPE_CHECKING:
    from radtool.case import Case
    from radtool.tasks.results import Solution

_PROFILES = ("z", "rho", "T", "p", "tau", "flux", "flux_convective", "chi", "superadiabaticity")
_PROFILE_ROWS = 12
_MEMBERS_LISTED = 5


def run(args: Namespace) -> None:
    from radtool.access import info
    from radtool.ranks.mpi import world
    from radtool.tasks.run import bring_to_end
    from radtool.tasks.stored_case import describe_table

    def announce(case: "Case") -> None:
        if table := describe_table(case):
            print(f"Opacity: {output.printable(table)}", flush=True)

    start, comm = time.monotonic(), world() if args.mpi else None
    store, worked = bring_to_end(args.case, args.output, args.set, args.threads, comm, announce)
    if comm and comm.rank:
        return
    facts = info(store)
    state = f"{'steady at' if facts['steady'] else 'reached'} t = {facts['time']:g} ks"
    if "relaxed_from" in facts:
        state += f", relaxed from {facts['relaxed_from']:g} ks"
    cost = f"{facts['steps']:,} steps, {time.monotonic() - start:.1f} s"
    print(f"{store}: {state} ({cost if worked else 'nothing left to do'})")


def equilibrium(args: Namespace) -> None:
    from radtool.tasks.equilibrium import solve_equilibrium

    solution = _solved(args, solve_equilibrium)
    if args.json:
        notes = {"warning": solution.warning or None} | solution.sources
        output.print_json(solution.scalars | notes)
    else:
        output.print_scalars(solution.scalars)
        last, arrays = solution.case.domain.nz - 1, solution.arrays
        rows = [round(i * last / (_PROFILE_ROWS - 1)) for i in reversed(range(_PROFILE_ROWS))]
        print()
        output.print_columns({n: arrays[n].values[rows] for n in _PROFILES if n in arrays})
        output.print_sources(solution.sources)
    solution.warn()


def stability(args: Namespace) -> None:
    from radtool.tasks.stability import solve_stability

    solution = _solved(args, solve_stability, args.k, args.onset)
    over_k = {name: array.values for name, array in solution.arrays.items() if array.dims == ("k",)}
    if args.json:
        notes = {"warning": solution.warning or None} | solution.sources
        output.print_json(over_k | solution.scalars | notes)
    else:
        output.print_columns(over_k)
        print()
        output.print_scalars(solution.scalars)
        if args.onset and not solution.scalars["viscosity_critical"] > 0:
            print("\nThis layer does not convect at any viscosity.")
        output.print_sources(solution.sources)
    solution.warn()


def _solved(args: Namespace, solve: Callable[..., "Solution"], *options: Any) -> "Solution":
    """The solution, written to the output if there is one. A bad output is refused first."""
    from radtool.case import load_case
    from radtool.store.single import check_new

    case = load_case(args.case, args.set)
    if args.output is not None:
        check_new(args.output)
    solution = solve(case, *options)
    if args.output is not None:
        solution.write(args.output)
    return solution


def sweep(args: Namespace) -> int:
    from radtool.sweeps.driver import complete
    from radtool.sweeps.plan import describe

    start = time.monotonic()
    summary = complete(args.sweep, args.output, args.scheduler, args.workers, announce=True)
    counts = summary.counts()
    failed = f", {counts['failed']:,} failed" if counts["failed"] else ""
    print(
        f"{args.output}: {counts['done']:,} of {counts['members']:,} members done{failed} "
        f"({summary.reused:,} were there already; {time.monotonic() - start:.1f} s)"
    )
    for label, verb in (("warning", "gave a warning"), ("reason", "failed")):
        count, examples = summary.noted(label, _MEMBERS_LISTED)
        if count:
            print(f"radtool: {count:,} {verb} (see summary.{label}):", file=sys.stderr)
        for settings, text in examples:
            print(f"  {describe(settings)}: {output.printable(text)}", file=sys.stderr)
    return 1 if failed else 0


def study(args: Namespace) -> None:
    from radtool.studies.driver import complete, print_progress

    start = time.monotonic()
    cluster = args.scheduler, args.workers
    results = complete(args.name, args.output, args.quick, *cluster, print_progress)
    print(f"Open {results.report} ({time.monotonic() - start:.0f} s)")


def observe(args: Namespace) -> None:
    from radtool.observing.driver import observe
    from radtool.observing.files import REPORT, default_folder
    from radtool.observing.report import findings

    start, folder = time.monotonic(), Path(args.output or default_folder(args.store)).expanduser()
    names = ("wavelength", "band", "radius", "start", "overwrite", "scheduler", "workers")
    found = observe(args.store, folder, **{name: getattr(args, name) for name in names})
    print(*map(output.printable, findings(found)), sep="\n")
    print(f"Open {folder / REPORT} ({time.monotonic() - start:.0f} s)")


def view(args: Namespace) -> None:
    from radtool.access import info

    stores = [args.store] if args.other is None else [args.store, args.other]
    for store in stores:
        info(store)  # a wrong path is refused before the seconds that the imports take

    # Imports make many objects and no garbage, so the collector would only slow them down.
    gc.disable()
    try:
        from radtool.viewer.dashboard.server import serve
    finally:
        gc.freeze()
        gc.enable()

    serve(stores, args.port, args.address, args.allow_origin)


def export(args: Namespace) -> None:
    from radtool.viewer.exporting.files import export

    names = ("field", "time", "minus_mean", "frames", "fps", "dpi", "overwrite")
    file = export(args.store, args.output, **{name: getattr(args, name) for name in names})
    print(f"Wrote {file}")


def info(args: Namespace) -> int:
    from radtool.access import info

    facts = info(args.store, args.check)
    if args.json:
        output.print_json(facts)
    else:
        output.print_facts(facts)
        if args.check:
            output.print_damage(facts)
    return 1 if facts.get("damage") else 0


def cases(args: Namespace) -> None:
    from radtool.case import cases

    if args.name is not None:
        print(cases(args.name, args.set), end="")
        return
    if args.set:
        raise InputError("--set needs a preset to change, as in `radtool cases sun --set ...`")
    presets = cases()
    width = max(map(len, presets))
    for name, about in presets.items():
        print(f"{name:{width}}  {about}")
