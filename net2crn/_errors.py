"""What net2crn raises and what it warns of."""

import contextlib
import difflib
import importlib
import locale
import numbers
import re
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any

_held: ContextVar[list[warnings.WarningMessage] | None] = ContextVar("held_notices", default=None)
_IMPORT_LOCK = threading.RLock()  # or one thread would take the locale that another's import has set for the user's


class Net2crnError(Exception):
    """The root of every error that net2crn raises on purpose."""


class LimitError(Net2crnError):
    """The request is valid, but past a stated limit on size, memory or time."""


class EndlessError(Net2crnError):
    """The process has no end to solve for."""


class Notice(UserWarning):
    """Something that net2crn chose, dropped or rounded."""


class AccuracyWarning(Notice):
    """A reason to doubt the numbers."""


class Verdict(Notice):
    """How far off a result is. The command line gives it a line of its own."""


class Waiting(Notice):
    """Why nothing seems to happen. The command line shows it at once."""


@contextlib.contextmanager
def held_notices() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the notices that this thread gives within the block, and show none of them."""
    notices: list[warnings.WarningMessage] = []
    token = _held.set(notices)
    try:
        yield notices
    finally:
        _held.reset(token)


def notify(message: str, category: type[Notice] = Notice) -> None:
    """Warn at the line of the user's own code, unless notices are being held."""
    if (notices := _held.get()) is None:
        warnings.warn(message, category, stacklevel=_first_frame_outside())
    else:
        notices.append(warnings.WarningMessage(category(message), category, __file__, 0))


class _ThreadPattern(threading.local):
    """Stands for the message pattern of a warning filter. It matches nothing, except in a thread that sets `match`."""

    match: Any = re.compile("(?!)").match


@contextlib.contextmanager
def ignored_warnings() -> Iterator[None]:
    """Ignore the warnings that other libraries give within the block, in this thread alone.

    `warnings.catch_warnings` would put back a whole list of filters, and with it those of any other thread.
    """
    pattern = _ThreadPattern()
    pattern.match = re.compile("").match
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", pattern, Warning, None, 0))
    try:
        yield
    finally:
        del pattern.match  # another library may have copied the list
        _remove_filter(entry, filters)


@contextlib.contextmanager
def filtered_warnings(action: Any, message: str, category: type[Warning], module: str) -> Iterator[None]:
    """Add one narrow filter for all threads, and remove only that. It is for a library that starts its own threads."""
    filters = warnings.filters
    warnings.filterwarnings(action, message, category, module)
    try:
        yield
    finally:
        _remove_filter((action, re.compile(message, re.IGNORECASE), category, re.compile(module), 0), filters)


def _remove_filter(entry: object, first_list: Any) -> None:
    lists: list[Any] = [first_list, warnings.filters]
    for filters in lists:
        with contextlib.suppress(ValueError):
            filters.remove(entry)


def notify_unused(where: str, **options: object) -> None:
    """Of those that are not None. They are no error, as a script may pass the same options to every method."""
    if flags := [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]:
        notify(f"{listing(flags)} {'has' if len(flags) == 1 else 'have'} no effect {where}.")


def _first_frame_outside() -> int:
    import inspect

    inside = (str(Path(__file__).parent), contextlib.__file__)  # it enters the package's own context managers
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    return level


def shorten(text: str, width: int = 80) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(items: Iterable[object], most: int = 8) -> str:
    texts = [shorten(str(item), 40) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def with_error(value: float, error: float | None) -> str:
    """To the second digit of the error."""
    decimals = max(0, 1 - int(f"{error or 1:e}".partition("e")[2]))
    return f"{value:,.{decimals}f} ± {error or 0:,.{decimals}f}"


def near_match(name: object, known: Iterable[object]) -> str:
    """A sentence that suggests the closest known name, or nothing."""
    wanted = str(name).casefold()[:100]
    # Scoring a million labels takes too long, and a typo rarely changes the length much.
    close = [str(item) for item in known if abs(len(str(item)) - len(wanted)) <= max(3, len(wanted) // 2)]
    folded = {item.casefold(): item for item in close}
    matches = [wanted] if wanted in folded else difflib.get_close_matches(wanted, list(folded)[:20_000], 1)
    return f" Did you mean {folded[matches[0]]!r}?" if matches else ""


def unknown(kind: str, name: object, known: Collection[object], place: str = "") -> Net2crnError:
    choices = f" Choose from: {listing(known, 16)}." if known else " There are none."
    prefix = f"{place}: " if place else ""
    return Net2crnError(f"{prefix}unknown {kind} {shorten(repr(name))}.{near_match(name, known)}{choices}")


def choose(kind: str, name: object, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise Net2crnError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < float("inf"):
        raise Net2crnError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module of an optional dependency, or say how to install it."""
    with _IMPORT_LOCK:
        encoding = locale.setlocale(locale.LC_CTYPE)
        try:
            return importlib.import_module(module)
        except ImportError as error:
            raise Net2crnError(
                f"this needs the '{extra}' extra ({error}). In the net2crn folder, run: pip install '.[{extra}]'"
            ) from error
        finally:
            locale.setlocale(locale.LC_CTYPE, encoding)  # importing COPASI makes ASCII the default for every file
