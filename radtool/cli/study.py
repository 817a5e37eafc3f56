"""``radtool study NAME -o DIR``"""

import argparse
import sys
import time

from radtool.cli.options import add_cluster_arguments
from radtool.studies import STUDIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", help=f"{', '.join(STUDIES)}, or all: the paper's five"
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="DIR",
        help="the study goes to DIR/NAME; what is there already is not computed again",
    )
    parser.add_argument("--quick", action="store_true", help="coarser settings, marked as such")
    add_cluster_arguments(parser)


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
