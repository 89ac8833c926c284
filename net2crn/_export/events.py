"""Events as SBML has them: a trigger, a priority and assignments."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from .._crn.names import Namer
from .._crn.reaction_network import Parameter, Reduction
from .._errors import Net2crnError
from .._messages import Option
from .._model.events import Event, reread_parameters
from .._model.steps import AtMost, Equal, Less, Unequal
from .formula import FormulaPrinter

_SIGNS = {Less: "<", AtMost: "<=", Equal: "==", Unequal: "!="}
_MARGIN = 1e-9  # COPASI's direct method can hang while a count rests exactly on a threshold


@dataclass(frozen=True)
class PrintedEvent:
    """An SBML event with its formulas as text. `assignments` maps each parameter to its new value."""

    id: str
    trigger: str
    priority: str  # of those that fire together, the lowest comes last, and so wins
    assignments: dict[str, str]


def _in_order(crn: Reduction) -> list[tuple[int, Event]]:
    """Return the events with their numbers, the timed ones first."""
    return sorted(enumerate(crn.events, 1), key=lambda item: item[1].when is not None)


def _relative_parameters(crn: Reduction) -> list[str]:
    """Return the parameters whose first values the events need, and those that get a value from one of them."""
    reread = reread_parameters(crn.events)
    symbols = [sympy.Symbol(name) for name in reread]
    following = [name for event in crn.events for name, value in event.sets if symbols and value.has(*symbols)]
    return list(dict.fromkeys([*reread, *following]))


class EventPrinter:
    """Collects the printed `events`, and the added parameters that are their `memory`."""

    def __init__(self, printer: FormulaPrinter, namer: Namer, is_stochastic: bool = False) -> None:
        self.printer = printer
        self.namer = namer
        self.is_stochastic = is_stochastic
        self.events: list[PrintedEvent] = []
        self.memory: list[Parameter] = []
        self.assignments: dict[str, str] = {}  # the rules that lay the lasting changes over the parameters
        self._flags: dict[Event, sympy.Symbol] = {}
        self._choices: dict[str, dict[sympy.Expr, sympy.Symbol]] = {}  # by parameter, the flag of each new value

    def lay_over(self, crn: Reduction) -> None:
        """Give each parameter that is changed for a time, or relative to itself, a present value for the rate laws.

        Such an event only sets a flag. So the parameter keeps its own value, changes that overlap end rightly, and a
        relative change follows an edit of the file.
        """
        present = {name: self._chosen_value(crn, name) for name in _relative_parameters(crn)}
        for number, event in _in_order(crn):
            if event.lasts is not None:
                flag = self._remember(f"in_force_{number}", 0.0)
                self._flags[event] = flag
                for name, value in event.sets:
                    present[name] = flag * value + (1 - flag) * present.get(name, sympy.Symbol(name))
        names = {name: self.namer(f"{name}_now") for name in present}
        self.assignments = {names[name]: self.printer(rule, 0) for name, rule in present.items()}
        self.printer.aliases = names

    def _chosen_value(self, crn: Reduction, name: str) -> sympy.Expr:
        """Return the parameter's value after the last event that set it for good, with a flag for each such value."""
        values = [dict(event.sets)[name] for event in crn.events if event.lasts is None and name in dict(event.sets)]
        flags = {
            value: self._remember(f"{name}_is_set_{number}", 0.0)
            for number, value in enumerate(dict.fromkeys(values), 1)
        }
        self._choices[name] = flags
        first = (1 - sympy.Add(*flags.values())) * sympy.Symbol(name)
        return sympy.Add(first, *(flag * value for value, flag in flags.items()))

    @property
    def variables(self) -> tuple[Parameter, ...]:
        """The parameters that those rules set."""
        return tuple(Parameter(name, name, 0.0) for name in self.assignments)

    def add_for_file(self, crn: Reduction, undrawn: Sequence[str] = ()) -> None:
        """Add all events, as an exported file has them. Conditions wait until the species `undrawn` are used up."""
        ordered = _in_order(crn)
        for place, (number, event) in enumerate(ordered):
            flag = self._flags.get(event)
            sets = self._sets(event) if flag is None else {flag.name: self._number(1)}
            if event.when is None:
                due = event.at
                if event.every is not None:
                    fired = self._remember(f"fired_{number}", 0.0)
                    due = due + fired * event.every
                    sets[fired.name] = self.printer(fired + 1, 0)
                trigger = f"time >= {self.printer(due, 0)}"
            else:
                trigger = self._condition(event)
                if undrawn:
                    trigger += f" && ({' + '.join(undrawn)} < {self.printer(sympy.S.Half, 1)})"
                if event.once:
                    armed = self._remember(f"armed_{number}", 1.0)
                    trigger = f"{trigger} && ({armed} > {self._number(0.5)})"
                    sets[armed.name] = self._number(0)
            if flag is not None:
                # The flag in the trigger lets a condition that still holds at the end fire again at once.
                end = self._remember(f"ends_{number}", 0.0)
                half = self._number(0.5)
                sets[end.name] = f"time + {self.printer(event.lasts, 0)}"
                if event.needs_timer:
                    trigger += f" && ({flag} < {half})"
                ending = f"(time >= {end}) && ({flag} > {half})"
                self._add(f"undo_{number}", ending, len(ordered) + 1 + place, {flag.name: self._number(0)})
            self._add(f"event_{number}", trigger, len(ordered) - place, sets)

    def add_for_segments(self, crn: Reduction) -> None:
        """Add only the conditional events, each with a flag so that a resumed run does not fire them again."""
        conditions = crn.schedule.conditions
        for place, event in enumerate(conditions):
            armed = self._remember(f"armed_{place + 1}", 1.0)
            holds = self._condition(event)
            half = self._number(0.5)
            sets = self._sets(event) | {armed.name: self._number(0)}
            priority = len(conditions) - place
            self._add(f"event_{place + 1}", f"{holds} && ({armed} > {half})", priority, sets)
            if not event.once:
                trigger = f"!({holds}) && ({armed} < {half})"
                self._add(f"rearm_{place + 1}", trigger, len(conditions) + place + 1, {armed.name: self._number(1)})

    def _add(self, name: str, trigger: str, priority: int, sets: dict[str, str]) -> None:
        self.events.append(PrintedEvent(self.namer(name), trigger, self._number(priority), sets))

    def _remember(self, preferred_id: str, value: float) -> sympy.Symbol:
        name = self.namer(preferred_id)
        self.memory.append(Parameter(name, name, value))
        return sympy.Symbol(name)

    def _number(self, value: float) -> str:
        return self.printer(sympy.Float(value), 0)

    def _sets(self, event: Event) -> dict[str, str]:
        assignments: dict[str, str] = {}
        for name, value in event.sets:
            if name in self._choices:
                flags = self._choices[name]
                assignments |= {flag.name: self._number(int(flag == flags[value])) for flag in flags.values()}
            else:
                assignments[name] = self.printer(value, self.printer.powers.get(name, 0))
        return assignments

    def _condition(self, event: Event) -> str:
        parts = [factor.as_base_exp()[0] for factor in sympy.Mul.make_args(event.when)]
        try:
            return " && ".join(map(self._comparison, parts))
        except (KeyError, IndexError, Net2crnError) as error:
            raise Net2crnError(
                f"{event.quoted} has a condition that the tools cannot hold. Write it as plain comparisons, without "
                f"min, max or floor, or use {Option('full', True)}."
            ) from error

    def _comparison(self, part: sympy.Expr) -> str:
        sign = _SIGNS[part.func]
        left = self.printer(part.args[0], 1)
        right = self.printer(part.args[1], 1)
        if not self.is_stochastic:
            return f"({left} {sign} {right})"
        margin = self.printer(sympy.Float(_MARGIN), 1)
        at_most = f"({left} - ({right}) < {margin})"
        at_least = f"({right} - ({left}) < {margin})"
        equal = f"({at_most} && {at_least})"
        return {"<=": at_most, "<": f"({right} - ({left}) > {margin})", "==": equal, "!=": f"!{equal}"}[sign]
