"""The command line: a thin layer over the public functions."""

import contextlib
import sys
import warnings
from collections.abc import Iterator

import click

from .._errors import AccuracyWarning, Net2crnError, Notice
from .._interrupts import command_line
from .commands import net2crn_command


def main(arguments: list[str] | None = None) -> None:
    try:
        with _notices_on_standard_error(), command_line():
            net2crn_command.main(arguments, prog_name="net2crn", obj=sys.argv[1:] if arguments is None else arguments)
    except Net2crnError as error:
        click.echo(f"error: {error}", err=True)
        raise SystemExit(2) from None
    except MemoryError:
        click.echo("error: out of memory; use fewer blocks, points or runs.", err=True)
        raise SystemExit(2) from None


@contextlib.contextmanager
def _notices_on_standard_error() -> Iterator[None]:
    shown = set()

    def show(message: Warning | str, category: type[Warning], *_place: object, **_more: object) -> None:
        is_note = issubclass(category, Notice) and not issubclass(category, AccuracyWarning)
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"{'note' if is_note else 'warning'}: {message}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = show
        yield
