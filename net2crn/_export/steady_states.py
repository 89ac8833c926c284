"""What a user must know before asking a tool for the steady state of a file."""

from dataclasses import replace

from .._errors import notify
from .._messages import Option, with_flags
from .document import Document

_NEWTON = (
    "in COPASI's steady-state task, switch Use Newton off. Newton's method can return a state that is never reached "
    "from the start, such as one with no outbreak"
)
_COUNTERS = (
    f"the counters of {Option('incidence', True)} can grow for ever, and the file then has no steady state. For a "
    f"steady state or an LNA, export without {Option('incidence', True)}"
)


def with_steady_state_advice(document: Document) -> Document:
    """Return the document with advice on steady states in its record, and say so now if it may have none."""
    if document.counts_a_cycle:
        notify(f"{_COUNTERS}.")
    advice = _COUNTERS if document.counts_a_cycle else _NEWTON
    return replace(document, record=document.record | {"steady state": with_flags(advice)})
