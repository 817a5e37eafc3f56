"""``radtool study NAME -o DIR``"""

import argparse
import sys
import time

from radtool.studies import STUDIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help=f"{', '.join(STUDIES)}, or all")
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="DIR",
        help="the study goes to DIR/NAME; what is there already is not computed again",
    )
    parser.add_argument("--quick", action="store_true", help="coarser settings, marked as such")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="use this Dask scheduler, such as tcp://HOST:8786"
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="size of the local cluster (default: one a core)"
    )


def main(args: argparse.Namespace) -> int:
    from radtool.signals import Stopped
    from radtool.studies.driver import complete, print_progress

    start = time.monotonic()
    try:
        results = complete(
            args.name, args.output, args.quick, args.scheduler, args.workers, print_progress
        )
    except Stopped as stop:
        print(f"radtool: {stop}", file=sys.stderr)
        return stop.exit_code
    print(f"Open {results.report} ({time.monotonic() - start:.0f} s)")
    return 0
