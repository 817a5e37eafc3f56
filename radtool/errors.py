"""The errors and the warning that radtool raises on purpose."""


class RadtoolError(Exception):
    """A failure whose message is meant for the user."""


class InputError(RadtoolError, ValueError):
    """Bad input, found before any work starts. The command line exits with 2."""


class ComputationError(RadtoolError, RuntimeError):
    """A computation that failed. The command line exits with 1."""


class ResolutionWarning(UserWarning):
    """The mesh is too coarse for the result to be trusted."""
