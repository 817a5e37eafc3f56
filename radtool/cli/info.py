"""``radtool info STORE``"""

import argparse
from collections.abc import Mapping
from typing import Any

from radtool.cli.options import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a run, a sweep or an equilibrium")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> None:
    from radtool.store.describing import info

    facts = info(args.store)
    if args.json:
        print_json(facts)
        return
    case = facts.pop("case")
    if facts["kind"] == "run":
        facts["time"] = f"{facts['time']:g} of {facts.pop('end'):g} ks"
        del facts["steady"]  # the message says so
    if facts["status"] in ("killed", "interrupted"):
        facts["status"] += "; repeat the command to go on"
    for name, value in (facts | {f"[{name}]": keys for name, keys in case.items()}).items():
        if value != "":
            print(f"{name:16} {printable(_text(value))}")


def printable(text: str) -> str:
    """Text from a store on one line, with nothing that a terminal would obey."""
    return "".join(character if character.isprintable() else " " for character in text)


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_text(v)}" for key, v in value.items() if v is not None)
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
