"""Holding off Ctrl-C and SIGTERM until the work in hand is saved."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(BaseException):
    """A signal ended the work, and what there was of it is saved."""

    exit_code: int


class _Interrupted(Stopped, KeyboardInterrupt):
    exit_code = 128 + signal.SIGINT


class _Terminated(Stopped, SystemExit):
    exit_code = 128 + signal.SIGTERM

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.code = self.exit_code


class StopRequest:
    """True once a signal has asked the program to stop."""

    number = 0

    def __bool__(self) -> bool:
        return self.number != 0

    def honour(self, message: str) -> None:
        """End a script as the signal would have, if there was one."""
        if self.number == signal.SIGINT:
            raise _Interrupted(message)
        if self.number:
            raise _Terminated(message)


@contextmanager
def deferred_signals() -> Iterator[StopRequest]:
    """Note the signals instead of acting on them. Only the main thread receives any."""
    request = StopRequest()

    def note(number: int, _frame: FrameType | None) -> None:
        request.number = number

    in_main = threading.current_thread() is threading.main_thread()
    numbers = STOP_SIGNALS if in_main else ()
    previous = {number: signal.signal(number, note) for number in numbers}
    try:
        yield request
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
