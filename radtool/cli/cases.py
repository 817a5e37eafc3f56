"""``radtool cases [NAME] [--set KEY=VALUE]``"""

import argparse

from radtool.cli.options import add_overrides
from radtool.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="the preset to print; save it to a file and edit it"
    )
    add_overrides(parser)


def main(args: argparse.Namespace) -> None:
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
