"""The command line: its exit codes, and errors and warnings as plain messages."""

import os
import sys
import time
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from radtool import __version__
from radtool.cli import commands
from radtool.cli.arguments import make_parser
from radtool.errors import InputError, describe
from radtool.ranks.launcher import launched_rank
from radtool.signals import Stopped

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141
_FOR_RANK_0_TO_SPEAK = 2.0  # seconds; a launcher may end the job when the first rank fails


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 when done, 2 for bad input and 1 for a failed computation."""
    if "--mpi" not in (sys.argv if argv is None else argv) or not launched_rank():
        return _exit_code(argv)
    with open(os.devnull, "w") as nowhere, redirect_stdout(nowhere), redirect_stderr(nowhere):
        code = _exit_code(argv)
    if code and "mpi4py.MPI" not in sys.modules:  # whose end would wait for rank 0
        time.sleep(_FOR_RANK_0_TO_SPEAK)
    return code


def _exit_code(argv: Sequence[str] | None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = _dispatch(argv)
        sys.stdout.flush()
        return code
    except Stopped as stop:
        print(f"radtool: {stop}", file=sys.stderr)
        return stop.exit_code
    except SystemExit as stop:  # argparse has already said why
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        print("radtool: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `radtool cases | head -1`; the flush at exit must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        if os.environ.get("RADTOOL_TRACEBACK"):
            raise
        print(f"radtool: error: {describe(error)}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = make_parser()
    args = parser.parse_args(argv)
    if args.version:
        from radtool.solver import instruction_set

        print(f"radtool {__version__} (kernels: {instruction_set()})")
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    return getattr(commands, args.command)(args) or 0


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"radtool: warning: {message}", file=sys.stderr)
