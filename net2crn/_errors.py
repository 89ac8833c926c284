"""What net2crn raises and what it warns of."""

import contextlib
import difflib
import importlib
import json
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
from typing import Any

_held: ContextVar[list[warnings.WarningMessage] | None] = ContextVar("held_notices", default=None)
_IMPORT_LOCK = threading.RLock()  # or one thread would take the locale that another's import has set for the user's
_shown_in_notebook: set[str] = set()
_PACKAGE = str(Path(__file__).parent) + os.sep

# Messages are written with flags. A flag that is not listed here becomes the keyword of the same name.
_SWITCHES = (
    "full",
    "directed",
    "stationary",
    "incidence",
    "totals",
    "by_block",
    "by_definition",
    "cumulative",
    "likelihood",
    "any_start",
)
# The words that are a flag's value where they follow it. Any other word there is part of the sentence.
_CHOICE = (
    r"(?:ssa|tau|ode|lna|moments|exact|node|power|calibrated|pair|edge-degree|edge|roadrunner|copasi|gillespy2|rebop"
    r"|dynamics|end|groups|relation|interaction|simulation|sis)(?![\w+&=-]|,\S)"
)
_QUOTED = r"""(?<!\w)(?:'.*?'|".*?")(?!\w)"""
_LEADING_FILE = r"^(?:(?![.:;]\s).)*\.[A-Za-z]\w*(?=(?:,\sline\s\d+)?:\s)"
_TABLE_ROW = r"\n[ ].*"
_FLAG = re.compile(
    rf"""{_QUOTED}|{_LEADING_FILE}|{_TABLE_ROW}|(?<![^\s(])(?:
        (?P<missing>(?:--missing[ ](?:{_QUOTED}|\S+?)(?:[ ](?=--missing)|(?=\.(?:\s|$))))+)
        |(?P<observed>--observe[ ]{_QUOTED}(?:[ ]--observe[ ]{_QUOTED})+)
        |--(?P<name>[a-z][a-z0-9]*(?:-[a-z0-9]+)*)(?![\w/\\=-]|\.\w)(?:[ ](?:
            (?P<choices>{_CHOICE}(?:(?:,|[ ]or)[ ]{_CHOICE})*)
            |(?P<quoted>{_QUOTED})
            |(?P<value>\S+[=,]\S+?|\d\S*?|[A-Z]{{2}}[A-Z:]*)(?=[.,;)]*(?:\s|$))
        ))?(?P<gap>[ ](?=--[a-z]))?(?=(?P<is_subject>[ ]chooses)?)
    )""",
    re.VERBOSE,
)


class Net2crnError(Exception):
    """The root of every error that net2crn raises on purpose."""

    def __str__(self) -> str:
        # The package's own code reads the message as written, so that the command line and the records that quote an
        # error have flags, in whichever thread or process it was raised. Any other reader is a Python program.
        reader = sys._getframe().f_back  # noqa: SLF001
        is_own = reader is not None and reader.f_code.co_filename.startswith(_PACKAGE)
        return super().__str__() if is_own else with_keywords(super().__str__())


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


class Written(Notice):
    """Which file was made. The command line shows it last, where it is easy to find."""


class Waiting(Notice):
    """Why nothing seems to happen. The command line shows it at once."""


def with_keywords(message: str) -> str:
    """Return the message with Python's keywords in place of flags. Quoted text, file names and table rows stay."""
    return _FLAG.sub(_keyword, message)


def _keyword(match: re.Match[str]) -> str:
    if match["missing"]:
        cells = [cell if cell[0] in "'\"" else repr(cell) for cell in f" {match[0]}".split(" --missing ")[1:]]
        return f"missing=[{', '.join(cells)}]"
    if match["observed"]:
        return f"observe=[{', '.join(_literal(text[1:-1]) for text in re.findall(_QUOTED, match[0]))}]"
    if not match["name"]:
        return match[0]
    name = match["name"].replace("-", "_")
    value = match["value"]
    if match["choices"]:
        name += "=" + re.sub(_CHOICE, r'"\g<0>"', match["choices"])
    elif match["quoted"]:
        name += f"={_literal(match['quoted'][1:-1])}"
    elif value and name in ("set", "range"):
        key, _, ends = value.partition("=")
        name += f'={{"{key}": ({ends.replace(":", ", ")})}}' if ":" in ends else f'={{"{key}": {ends}}}'
    elif value:
        name += f"={value}" if re.fullmatch(r"[\d.e+-]+", value) else f'="{value}"'
    elif match["is_subject"] and name not in _SWITCHES:
        name += "=..."
    elif name.startswith("no_"):
        name = f"{name.removeprefix('no_')}=False"
    else:
        name += "=True" if name in _SWITCHES else "()" if name == "sweep" else ""
    return name + (", " if match["gap"] else "")


def _literal(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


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
        if category in (Notice, Verdict) and _is_in_notebook():  # there, Python forgets its warnings at every cell
            if message in _shown_in_notebook:
                return
            _shown_in_notebook.add(message)
        notice = category(with_keywords(message))
        vars(notice)["with_flags"] = message  # for the command line
        warnings.warn(notice, stacklevel=_first_frame_outside())
    else:
        notices.append(warnings.WarningMessage(category(message), category, __file__, 0))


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
    """Say that the options that are not None have no effect. A script may pass them to every method."""
    if flags := [f"--{name.replace('_', '-')}" for name, value in options.items() if value is not None]:
        notify(f"{listing(flags)} {'has' if len(flags) == 1 else 'have'} no effect {where}.")


def _first_frame_outside() -> int:
    import inspect

    inside = (_PACKAGE, contextlib.__file__)  # it enters the package's own context managers
    frame = inspect.currentframe()
    level = 0
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame = frame.f_back
        level = level + 1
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
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def with_error(value: float, error: float | None) -> str:
    """Return 'value ± error', rounded to the second digit of the error."""
    decimals = max(0, 1 - int(f"{error or 1:.1e}".partition("e")[2]))
    return f"{value:,.{decimals}f} ± {error or 0:,.{decimals}f}"


def short_estimate(value: float | None, error: float | None) -> str:
    """Return a value for a table: with its standard error if it has one, and otherwise to four digits."""
    if value is None:
        return ""
    return with_error(value, error) if error else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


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
