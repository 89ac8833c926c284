"""The command line: a thin layer over the public functions."""

import atexit
import contextlib
import errno
import gc
import sys

import click

from .._errors import Net2crnError
from .._interrupts import command_line
from .._messages import with_flags
from .commands import net2crn_command
from .notices import notices_on_standard_error

_FAILED_WRITES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error becomes one message on standard error and the exit status 2."""
    if arguments is None:
        _spare_the_collector()
    try:
        with notices_on_standard_error(), command_line():
            net2crn_command.main(arguments, prog_name="net2crn", obj=sys.argv[1:] if arguments is None else arguments)
    except Net2crnError as error:
        click.echo(f"error: {with_flags(error.message)}", err=True)
        raise SystemExit(2) from None
    except MemoryError:
        click.echo("error: out of memory; use fewer blocks, points or runs.", err=True)
        raise SystemExit(2) from None
    except OSError as error:
        if error.errno not in _FAILED_WRITES:
            raise
        click.echo(f"error: could not write {error.filename or 'the output'}: {error.strerror}.", err=True)
        if arguments is None:
            with contextlib.suppress(OSError):
                sys.stdout.close()  # or Python would try to write the rest again as it exits
        raise SystemExit(2) from None


def _spare_the_collector() -> None:
    """SymPy and numba make millions of lasting objects. Searching them for cycles takes a fifth of a short command."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
