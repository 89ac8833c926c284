"""Which states and moves a plot or a table shows."""

from collections.abc import Sequence

from .._errors import Net2crnError, choose
from .._messages import Option
from .._model.model import ResolvedModel

States = str | Sequence[str] | None

_MOST_PANELS = 7  # a plot with more panels is cut down
_CHOSEN_PANELS = 6  # the panels that it then keeps


def chosen_states(given: States, known: Sequence[str]) -> tuple[str, ...]:
    """Return the states or moves that were asked for, or none if the choice is left open."""
    if given is None:
        return ()
    names = ["".join(str(name).split()) for name in (given.split(",") if isinstance(given, str) else given)]
    if not names:
        raise Net2crnError(f"{Option('states')} needs at least one state, such as I,R.")
    return tuple(dict.fromkeys(choose("state or move", name, known) for name in names))


def default_rows(model: ResolvedModel, moves: Sequence[str]) -> tuple[str, ...]:
    """Return the states and moves to plot by default.

    Of many, those are the first state, the cases and the infected.
    """
    rows = (*model.shown_states, *moves)
    cases = model.cases
    if len(rows) <= _MOST_PANELS:
        return rows
    ranked = [*dict.fromkeys([rows[0], *(name for name in cases.names if name in moves), *cases.infected, *rows])]
    return tuple(name for name in rows if name in ranked[:_CHOSEN_PANELS])
