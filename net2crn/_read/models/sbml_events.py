"""The events of an SBML model, and the times at which its formulas jump, as timed changes of parameters."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import sympy

from ..._errors import Net2crnError, listing
from ..._model.evaluate import substitute
from ..._model.steps import AtMost, Equal, Less
from .sbml_math import TIME, Quantities
from .sbml_moves import naming


@dataclass(frozen=True)
class Change:
    """New values for some parameters from a time on. Both are in the parameters' first values."""

    time: sympy.Expr
    values: dict[sympy.Symbol, sympy.Expr]


def _crossing(test: sympy.Expr, quantities: Quantities) -> tuple[sympy.Expr, bool] | None:
    """Return the fixed time at which a comparison changes, if it has one, and whether it turns true then."""
    if not isinstance(test, Less | AtMost | Equal):
        return None
    margin = sympy.expand_mul(test.args[1] - test.args[0])
    slope = margin.coeff(TIME)
    rest = sympy.expand_mul(margin - slope * TIME)
    if not slope.is_number or slope == 0 or rest.has(TIME, *map(sympy.Symbol, quantities.species)):
        return None
    return -rest / slope, bool(slope > 0) or isinstance(test, Equal)


class Jumps:
    """Replaces each comparison of the time in a law by a parameter, which an event takes from 0 to 1."""

    def __init__(self, quantities: Quantities, new_name: Callable[[str], str]) -> None:
        self._quantities = quantities
        self._new_name = new_name
        self.phases: dict[sympy.Expr, sympy.Symbol] = {}  # by the time at which each begins

    def without_time(self, law: sympy.Expr) -> sympy.Expr:
        """Return the law in those parameters, or refuse one that depends on the time in another way."""
        replacements = {}
        for test in sorted(law.atoms(Less, AtMost), key=str):
            if crossing := _crossing(test, self._quantities):
                time, turns_true = crossing
                has_passed = sympy.S.One
                if self._quantities.at_start(time) >= 0:
                    if time not in self.phases:
                        self.phases[time] = sympy.Symbol(self._new_name(f"phase_{len(self.phases) + 1}"))
                    has_passed = self.phases[time]
                replacements[test] = has_passed if turns_true else 1 - has_passed
        law = law.xreplace(replacements)
        if law.has(TIME):
            rules = self._quantities.rules_in_time
            cause = f", through the rules for {listing(rules)}" if rules else ""
            raise Net2crnError(
                f"its rate changes smoothly in time{cause}. Give the rate as steps, with events at fixed times or with "
                "piecewise."
            )
        return law

    @property
    def changes(self) -> list[Change]:
        """The events that begin the phases."""
        return [Change(time, {phase: sympy.S.One}) for time, phase in self.phases.items()]


def timed_changes(model: Any, quantities: Quantities, in_rates: Iterable[str]) -> tuple[list[Change], list[str]]:
    """Return what the events do to the rates, in order, and the ids of those events that only report."""
    events = list(model.getListOfEvents())
    needed = {*in_rates, *quantities.species}
    settings: dict[int, dict[str, sympy.Expr]] = {place: {} for place in range(len(events))}
    names = [event.getId() or f"on line {event.getLine()}" for event in events]
    known = 0
    while len(needed) > known:  # a value that an event needs may be one that another sets
        known = len(needed)
        for place, event in enumerate(events):
            for part in event.getListOfEventAssignments():
                if (name := part.getVariable()) in needed:
                    with naming(f"the event {names[place]}"):
                        settings[place][name] = value = _new_value(name, part, quantities)
                    needed.update(symbol.name for symbol in value.free_symbols)
    timed = []
    for place, event in enumerate(events):
        if settings[place]:
            with naming(f"the event {names[place]}"):
                time = _time_of(event, quantities)
                timed.append((quantities.at_start(time), time, settings[place]))
    present: dict[sympy.Symbol, sympy.Expr] = {}
    changes = []
    for _, time, values in sorted(timed, key=lambda item: item[0]):
        # SBML reads a parameter's present value, and a model file its first.
        new = {sympy.Symbol(name): substitute(value, present | {TIME: time}) for name, value in values.items()}
        present |= new
        changes.append(Change(time, new))
    return changes, [name for place, name in enumerate(names) if not settings[place]]


def _new_value(name: str, assignment: Any, quantities: Quantities) -> sympy.Expr:
    if name in quantities.species:
        raise Net2crnError(f"it sets the species {name}, and on a network an event sets only parameters.")
    value = quantities.expression(assignment.getMath())
    if value.has(*map(sympy.Symbol, quantities.species)):
        raise Net2crnError(f"it gives {name} a value that depends on the species.")
    return value


def _time_of(event: Any, quantities: Quantities) -> sympy.Expr:
    trigger = event.getTrigger()
    crossing = _crossing(quantities.expression(trigger and trigger.getMath()), quantities)
    if crossing is None or not crossing[1]:
        raise Net2crnError(
            "it does not fire at a fixed time, as 'time > 10' does. Leave it out, and give the translation a condition "
            "on the counts, such as when = 'I >= 8'."
        )
    return crossing[0] + quantities.expression(event.getDelay().getMath()) if event.isSetDelay() else crossing[0]
