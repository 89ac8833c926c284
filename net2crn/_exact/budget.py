"""Refuse exact work that would not fit, before any of it is done."""

import math

import psutil

from .._errors import LimitError

MAX_SECONDS = 3600
_USABLE_MEMORY = 0.8  # of what is free, since the need is only an estimate


class ChainTooLargeError(LimitError):
    """A chain is past a limit. The `problem` is kept apart, for a caller that has other advice."""

    def __init__(self, problem: str, advice: str = "") -> None:
        super().__init__(f"{problem} {advice}".strip())
        self.problem = problem


def size_text(log10: float) -> str:
    """Return a number for a message, from its logarithm, since the number itself may overflow."""
    return f"{round(10**log10):,}" if log10 < 12 else f"{10 ** (log10 % 1):.2f}e+{int(log10)}"


def check_memory(what: str, log10_states: float, bytes_per_state: float, instead: str) -> None:
    """Raise `LimitError` if the chain called `what` would not fit in memory. `instead` is the advice."""
    available = _USABLE_MEMORY * psutil.virtual_memory().available
    needed = log10_states + math.log10(bytes_per_state)
    if needed > math.log10(available):
        gibibytes = needed - math.log10(2**30)
        raise ChainTooLargeError(
            f"{what} has {size_text(log10_states)} states and needs about {size_text(max(gibibytes, 0))} GiB of "
            f"memory, but {available / 2**30:.1f} GiB are free.",
            instead,
        )


def check_time(what: str, seconds: float, instead: str) -> None:
    """Raise `LimitError` if solving the chain called `what` would take too long. `instead` is the advice."""
    if seconds > MAX_SECONDS:
        raise ChainTooLargeError(
            f"solving {what} exactly would take about {seconds / 3600:.2g} hours, and the limit is "
            f"{MAX_SECONDS / 3600:g}.",
            instead,
        )
