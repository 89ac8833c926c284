"""What net2crn raises and what it warns of."""

import contextlib
import difflib
import importlib
import locale
import numbers
import os
import re
import sys
import threading
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ._messages import Option, with_keywords

_held: ContextVar["list[HeldNotice] | None"] = ContextVar("held_notices", default=None)
_IMPORT_LOCK = threading.RLock()  # or one thread would take the locale that another's import has set for the user's
_shown_in_notebook: set[str] = set()
_PACKAGE = str(Path(__file__).parent) + os.sep


class Net2crnError(Exception):
    """The root of every error that net2crn raises on purpose."""

    def __init__(self, message: object = "", *details: object) -> None:
        super().__init__(with_keywords(str(message)), *details)
        self.message = str(message)  # with its options as data, for the command line and for longer messages


class LimitError(Net2crnError):
    """The request is valid, but past a stated limit on size, memory or time."""


class EndlessError(Net2crnError):
    """The process has no end to solve for."""


class Notice(UserWarning):
    """Something that net2crn chose, dropped or rounded."""

    def __init__(self, message: object = "", *details: object) -> None:
        super().__init__(with_keywords(str(message)), *details)
        self.message = str(message)  # with its options as data


class HeldNotice(NamedTuple):
    """A notice that has not been shown yet. `notify` describes the fields."""

    message: str
    category: type[Notice]
    topic: str | None = None
    names_scenario: bool = False


class AccuracyWarning(Notice):
    """A reason to doubt the numbers."""


class Verdict(Notice):
    """How far off a result is. The command line gives it a line of its own."""


class Written(Notice):
    """Which file was made. The command line shows it last, where it is easy to find."""


class Waiting(Notice):
    """Why nothing seems to happen. The command line shows it at once."""


class StartNotice(Notice):
    """Which start was taken, where the user gave none."""


@contextlib.contextmanager
def held_notices() -> Iterator[list[HeldNotice]]:
    """Collect the notices that this thread gives within the block, and show none of them."""
    notices: list[HeldNotice] = []
    token = _held.set(notices)
    try:
        yield notices
    finally:
        _held.reset(token)


def notify_again(notices: Iterable[HeldNotice]) -> None:
    """Give the notices that were held."""
    for notice in notices:
        notify(notice.message, notice.category, topic=notice.topic, names_scenario=notice.names_scenario)


def notify(
    message: str, category: type[Notice] = Notice, *, topic: str | None = None, names_scenario: bool = False
) -> None:
    """Warn at the line of the user's own code, unless notices are being held.

    The keywords are for a comparison of scenarios. It gives warnings with the same `topic` only once, so those must
    differ in nothing but their figures. It also adds the scenario to a warning, unless `names_scenario` says that the
    message has it already.
    """
    notices = _held.get()
    if notices is not None:
        notices.append(HeldNotice(message, category, topic, names_scenario))
        return
    # In a notebook, Python forgets at every cell which warnings it has shown.
    if category in (Notice, StartNotice, Verdict) and _is_in_notebook():
        if message in _shown_in_notebook:
            return
        _shown_in_notebook.add(message)
    warnings.warn(category(message), stacklevel=_first_frame_outside())


def _is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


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
    entry = ("ignore", pattern, Warning, None, 0)
    filters.insert(0, entry)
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
    """Say that the options that are not None have no effect. A script may pass them to every method."""
    if unused := [str(Option(name)) for name, value in options.items() if value is not None]:
        notify(f"{', '.join(unused)} {'has' if len(unused) == 1 else 'have'} no effect {where}.")


def _first_frame_outside() -> int:
    """Return the stack level of the user's own code. Python 3.11 has no `skip_file_prefixes` to do this."""
    import inspect

    inside = (_PACKAGE, contextlib.__file__)  # it enters the package's own context managers
    frame = inspect.currentframe()
    level = 0
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame = frame.f_back
        level += 1
    return level


def shorten(text: str, width: int = 80) -> str:
    """Return the text, cut to the width with an ellipsis."""
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(items: Iterable[object], most: int = 8) -> str:
    """Return the first items with commas between them, and say how many more there are."""
    texts = [shorten(str(item), 40) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Return the number with its noun, such as '1 block' or '3 blocks'."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def with_error(value: float, error: float | None) -> str:
    """Return 'value ± error', rounded to the second digit of the error."""
    decimals = max(0, 1 - int(f"{error or 1:.1e}".partition("e")[2]))
    return f"{value:,.{decimals}f} ± {error or 0:,.{decimals}f}"


def short_estimate(value: float | None, error: float | None) -> str:
    """Return a value for a table: with its standard error if it has one, and otherwise to four digits."""
    if value is None:
        return ""
    if error:
        return with_error(value, error)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def near_match(name: object, known: Iterable[object]) -> str:
    """Return a sentence that suggests the closest known name, or an empty text."""
    wanted = str(name).casefold()[:100]
    # Scoring a million labels takes too long, and a typo rarely changes the length much.
    close = [str(item) for item in known if abs(len(str(item)) - len(wanted)) <= max(3, len(wanted) // 2)]
    folded = {item.casefold(): item for item in close}
    matches = [wanted] if wanted in folded else difflib.get_close_matches(wanted, list(folded)[:20_000], 1)
    return f" Did you mean {folded[matches[0]]!r}?" if matches else ""


def unknown(kind: str, name: object, known: Collection[object], place: str = "") -> Net2crnError:
    """Return the error for an unknown name, with the nearest match and the choices."""
    choices = f" Choose from: {listing(known, 16)}." if known else " There are none."
    prefix = f"{place}: " if place else ""
    return Net2crnError(f"{prefix}unknown {kind} {shorten(repr(name))}.{near_match(name, known)}{choices}")


def choose(kind: str, name: object, known: Collection[str]) -> str:
    """Return the name if it is among the known ones, and refuse it otherwise."""
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def whole_number(name: str, value: object, least: int) -> int:
    """Return the value as an int, or refuse it if it is not a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise Net2crnError(f"{name} must be a whole number, at least {least}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: object) -> float:
    """Return the value as a float, or refuse it if it is not positive and finite."""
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
