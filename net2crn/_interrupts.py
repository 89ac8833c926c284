"""Let Ctrl-C end a command that is inside a tool's compiled code, where Python cannot hear it."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_may_die = [False]


@contextlib.contextmanager
def _allowed(may_die: bool) -> Iterator[None]:
    _may_die.append(may_die)
    try:
        yield
    finally:
        _may_die.pop()


def command_line() -> contextlib.AbstractContextManager[None]:
    """Only a command may be ended outright; a program that calls net2crn gets its KeyboardInterrupt."""
    return _allowed(True)


def cleanup_needed() -> contextlib.AbstractContextManager[None]:
    return _allowed(False)


@contextlib.contextmanager
def compiled_call() -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    if not (_may_die[-1] and is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
