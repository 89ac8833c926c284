"""Show on a terminal what is being done, once it has taken two seconds. Work that can be counted has its own bar."""

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_DELAY = 2.0
_TICK = 0.25
_stages: list[str] = []
# The command line holds notices back until the result, and puts here the function that prints them sooner.
notice_printer: ContextVar[Callable[[], None] | None] = ContextVar("notice_printer", default=None)


def before_long_work() -> None:
    """Have the notices so far shown now, so that a user need not wait for the result to learn of a bad input."""
    if (printer := notice_printer.get()) is not None:
        printer()


def stage(name: str) -> Callable[[Callable[_Arguments, _Value]], Callable[_Arguments, _Value]]:
    """Return a decorator that shows this name and the elapsed time while a slow function runs.

    Nested stages share one line, which names the innermost.
    """

    def decorate(function: Callable[_Arguments, _Value]) -> Callable[_Arguments, _Value]:
        @functools.wraps(function)
        def shown(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Value:
            if threading.current_thread() is not threading.main_thread() or not (sys.stderr and sys.stderr.isatty()):
                return function(*arguments, **keywords)
            with contextlib.nullcontext() if _stages else _clock(name):
                _stages.append(name)
                try:
                    return function(*arguments, **keywords)
                finally:
                    _stages.pop()

        return shown

    return decorate


@contextlib.contextmanager
def _clock(name: str) -> Iterator[None]:
    from tqdm import tqdm

    done = threading.Event()
    start = time.monotonic()

    def tick() -> None:
        while not done.wait(_TICK):
            if time.monotonic() - start > _DELAY:
                line.set_description_str([name, *_stages][-1], refresh=False)
                line.update()

    with tqdm(bar_format="{desc}: {elapsed}", delay=_DELAY, leave=False) as line:
        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
