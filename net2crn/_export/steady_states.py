"""What a user must know before asking a tool for the steady state of a file."""

from dataclasses import replace

from .._errors import notify
from .document import Document

_NEWTON = (
    "in COPASI's steady-state task, switch Use Newton off. Newton's method can return a state that is never reached "
    "from the start, such as one with no outbreak"
)
_COUNTERS = (
    "the counters of --incidence can grow for ever, and the file then has no steady state. "
    "For a steady state or an LNA, export without --incidence"
)


def with_steady_state_advice(document: Document) -> Document:
    """Return the document with advice on steady states in its record, and say so now if it may have none."""
    if document.counts_a_cycle:
        notify(f"{_COUNTERS}.")
    advice = _COUNTERS if document.counts_a_cycle else _NEWTON
    return replace(document, record=document.record | {"steady state": advice})
