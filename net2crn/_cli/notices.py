"""Notices on standard error, one a line.

The routine ones come before the result, and the verdict and warnings after. Long work may ask for those so far.
"""

import contextlib
import re
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

import click

from .._errors import AccuracyWarning, Notice, StartNotice, Verdict, Waiting, Written
from .._messages import with_flags
from .._progress import notice_printer

_WIDTH = 199
_PREFIXES: dict[type[Warning], str] = {Written: "", Notice: "note: ", Verdict: "note: "}
_held: ContextVar[dict[str, type[Warning] | None]] = ContextVar("notices")  # None for one that has been shown


def be_quiet(_context: object, _option: object, is_quiet: bool) -> None:
    """Drop every notice but the accuracy warnings, if `--quiet` was given."""
    if is_quiet:
        warnings.simplefilter("ignore", Notice)
        warnings.simplefilter("always", AccuracyWarning)


def lines_of(prefix: str, text: str) -> str:
    """Return a notice as one line or, if that is too long, as several that break between sentences or clauses."""
    lines = [prefix.rstrip()]
    for part in re.split(r"(?<=[.;:]) (?=\S)", text):
        if len(lines[-1]) + len(part) < _WIDTH or lines == [prefix.rstrip()]:
            lines[-1] = f"{lines[-1]} {part}".lstrip(" ") if len(lines) == 1 else f"{lines[-1]} {part}"
        else:
            lines.append(f"  {part}")
    return "\n".join(
        line if len(line) <= _WIDTH else textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in lines
    )


def show_routine_notices() -> None:
    """Print the routine notices so far, so that they do not come between a result and its verdict."""
    _show(Notice)


def _show_before_long_work() -> None:
    from tqdm import tqdm

    with tqdm.external_write_mode(sys.stderr):  # above any line of progress
        _show(Notice)
        _show(AccuracyWarning)


def _show(*kinds: type[Warning]) -> None:
    held = _held.get({})
    for text, category in list(held.items()):
        if category is not None and category in kinds:
            held[text] = None
            click.echo(lines_of(_PREFIXES.get(category, "warning: "), text), err=True)


@contextlib.contextmanager
def notices_on_standard_error() -> Iterator[None]:
    """Collect the notices given within the block, and print each of them once."""
    held: dict[str, type[Warning] | None] = {}

    def hold(message: Warning | str, category: type[Warning], *_place: object, **_more: object) -> None:
        text = with_flags(message.message) if isinstance(message, Notice) else str(message)
        if category is StartNotice:
            category = Notice
        if category is Waiting and text not in held:
            from tqdm import tqdm

            tqdm.write(lines_of("note: ", text), sys.stderr)  # above any line of progress
        held.setdefault(text, None if category is Waiting else category)

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = hold
        token = _held.set(held)
        printer_token = notice_printer.set(_show_before_long_work)
        try:
            yield
        finally:
            _show(Notice)
            _show(Verdict)
            _show(*(category for category in held.values() if category is not None and category is not Written))
            _show(Written)
            _held.reset(token)
            notice_printer.reset(printer_token)
