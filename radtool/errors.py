"""The errors and the warning that radtool raises on purpose."""


class RadtoolError(Exception):
    """A failure whose message is meant for the user."""


class InputError(RadtoolError, ValueError):
    """Bad input, found before any work starts. The command line exits with 2."""


class ComputationError(RadtoolError, RuntimeError):
    """A computation that failed. The command line exits with 1."""


class ResolutionWarning(UserWarning):
    """The mesh is too coarse for the result to be trusted."""


def describe(error: BaseException) -> str:
    """Any error, as a message for the user."""
    if isinstance(error, RadtoolError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller grid or fewer workers"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return (
        f"{type(error).__name__}: {error}\n"
        "This is a fault in radtool. Set RADTOOL_TRACEBACK=1 to see where it arose."
    )
