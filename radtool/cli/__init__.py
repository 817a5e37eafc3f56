"""The command line.

Each command is a module of this package with ``add_arguments(parser)`` and ``main(args)``, which
returns the exit code or None. Only the chosen command is imported, so that start-up stays quick.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from radtool import __version__
from radtool.errors import InputError, RadtoolError

_COMMANDS = {
    "run": "evolve a case in time, in 1D or 2D; the same command resumes it",
    "equilibrium": "solve for the static state",
    "stability": "find growth rates and the onset of convection",
    "sweep": "compute a grid of cases on Dask",
    "study": "reproduce the paper's tables and figures",
    "view": "open a store in the dashboard",
    "export": "save a picture, a movie or an HTML page of a store",
    "info": "show what a store holds and how far it got",
    "cases": "list the presets, or print one as commented TOML",
}
_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for bad input and 1 for a failed computation."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return code
    except SystemExit as stop:  # argparse has already said why
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        print("radtool: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except (
        BrokenPipeError
    ):  # as in `radtool cases | head -1`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("RADTOOL_TRACEBACK"):
            raise
        print(f"radtool: error: {_describe(error)}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED


def _dispatch(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="radtool",
        description="Radiation hydrodynamics of stellar surface layers.",
        epilog="Try `radtool equilibrium C5`. `radtool COMMAND --help` explains a command.",
    )
    parser.add_argument(
        "--version", action="store_true", help="show the version and the instruction set in use"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    chosen = next((word for word in argv if not word.startswith("-")), None)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if name == chosen:
            import_module(f"radtool.cli.{name}").add_arguments(command)
    args = parser.parse_args(argv)
    if args.version:
        from radtool.solver import instruction_set

        print(f"radtool {__version__} (kernels: {instruction_set()})")
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    return import_module(f"radtool.cli.{args.command}").main(args) or 0


def _describe(error: Exception) -> str:
    if isinstance(error, RadtoolError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller grid or fewer workers"
    return (
        f"{type(error).__name__}: {error}\n"
        "This is a fault in radtool. Set RADTOOL_TRACEBACK=1 to see where it arose."
    )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"radtool: warning: {message}", file=sys.stderr)
