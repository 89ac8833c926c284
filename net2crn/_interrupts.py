"""Make Ctrl-C heard inside a tool: its compiled code is deaf to it, and its Python code may swallow it."""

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
    """Return a context in which Ctrl-C during compiled code may end the process outright.

    Only the command line uses it; a program that calls net2crn gets its KeyboardInterrupt.
    """
    return _allowed(True)


def cleanup_needed() -> contextlib.AbstractContextManager[None]:
    """Return a context in which Ctrl-C must not end the process outright, as there is something to clean up."""
    return _allowed(False)


def _may_replace_handler() -> bool:
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def _silence(threads: set[threading.Thread]) -> None:
    """An interrupted tool may close a pipe that its own thread still reads, which would print a traceback."""
    if threads:
        report = threading.excepthook
        threading.excepthook = lambda failure: None if failure.thread in threads else report(failure)


@contextlib.contextmanager
def never_swallowed() -> Iterator[None]:
    """End the block in KeyboardInterrupt after a Ctrl-C, even if the code inside catches it."""
    if not _may_replace_handler():
        yield
        return
    is_heard = False
    earlier_threads = set(threading.enumerate())

    def hear(*_: object) -> None:
        nonlocal is_heard
        is_heard = True
        _silence(set(threading.enumerate()) - earlier_threads)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, hear)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if is_heard:
            raise KeyboardInterrupt from None


@contextlib.contextmanager
def compiled_call() -> Iterator[None]:
    """Let Ctrl-C end the process during this block, where that is allowed, as compiled code would ignore it."""
    if not (_may_die[-1] and _may_replace_handler()):
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
