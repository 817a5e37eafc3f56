"""``radtool cases [NAME]``"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="the preset to print; save it to a file and edit it"
    )


def main(args: argparse.Namespace) -> None:
    from radtool.case import cases

    if args.name is not None:
        print(cases(args.name), end="")
        return
    presets = cases()
    width = max(map(len, presets))
    for name, about in presets.items():
        print(f"{name:{width}}  {about}")
