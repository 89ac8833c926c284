"""Notices on standard error: the routine ones on one line, then the measured error, and the warnings last."""

import contextlib
import sys
import warnings
from collections.abc import Iterator

import click

from .._errors import AccuracyWarning, Notice, Verdict, Waiting


def be_quiet(_context: object, _option: object, is_quiet: bool) -> None:
    """Drop every notice but the accuracy warnings, if `--quiet` was given."""
    if is_quiet:
        warnings.simplefilter("ignore", Notice)
        warnings.simplefilter("always", AccuracyWarning)


@contextlib.contextmanager
def notices_on_standard_error() -> Iterator[None]:
    """Collect the notices given within the block, and print each of them once at its end."""
    held: dict[str, type[Warning]] = {}

    def hold(message: Warning | str, category: type[Warning], *_place: object, **_more: object) -> None:
        text = getattr(message, "with_flags", str(message))
        if category is Waiting and text not in held:
            from tqdm import tqdm

            tqdm.write(f"note: {text}", sys.stderr)  # above any line of progress
        held.setdefault(text, category)

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = hold
        try:
            yield
        finally:
            for kind in (Notice, Verdict):
                if notes := [text for text, category in held.items() if category is kind]:
                    click.echo(f"note: {' | '.join(note.removesuffix('.') for note in notes)}.", err=True)
            for text, category in held.items():
                if category not in (Notice, Verdict, Waiting):
                    click.echo(f"warning: {text}", err=True)
