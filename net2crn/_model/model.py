"""A spreading process: states, and rules over neighbour counts."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np
import sympy

from .._errors import LimitError, Net2crnError, shorten, unknown
from .._messages import Option
from .cases import Cases, Move, find_cases
from .evaluate import Evaluator, substitute
from .events import Event, Mode, Schedule
from .rate_parser import bare_names, qualified, split_name
from .relative import before_scenario, in_each_group
from .rules import DEGREE, EVER, MEAN_DEGREE, LinearTerm, Rule, layers_in, linear_terms_of

MAX_STATES = 100
MAX_GROUP_EVENTS = 1000
_LARGEST = 1e308  # a larger integer could overflow when it becomes a float


@dataclass(frozen=True)
class Scenario:
    """A named policy: events that are added to the model's own, and values, amounts and stages that replace them."""

    name: str
    values: tuple[tuple[str, sympy.Expr], ...] = ()
    events: tuple[Event, ...] = ()
    initial: tuple[tuple[str, int | str], ...] = ()
    stages: tuple[tuple[str, int], ...] = ()

    @property
    def replaced(self) -> list[str]:
        """The parameters whose new values do not depend on their old ones."""
        return [name for name, value in self.values if split_name(name)[0] not in bare_names(value)]

    def evaluated(self, parameters: Mapping[str, float]) -> dict[str, float]:
        """Return the values that the scenario sets, given those that the parameters have without it."""
        known = dict(parameters)
        for _, value in self.values:
            for symbol in sorted(value.free_symbols, key=str):
                if (bare := split_name(symbol.name)[0]) not in parameters:
                    raise Net2crnError(
                        f"{unknown('parameter', bare, parameters).message} {Option('set')} gives a new one its value."
                    )
                if symbol.name not in parameters and symbol.name not in dict(self.values):
                    raise unknown("parameter", symbol.name, parameters)
                known.setdefault(symbol.name, parameters[bare])
        evaluate = Evaluator(known)
        changes = in_each_group(self.values, parameters)
        return {name: parameter_value(name, float(evaluate(value))) for name, value in changes.items()}


@dataclass(frozen=True, repr=False)
class ResolvedModel:
    """A model as the package works with it. The public `Model` shows a few of these attributes.

    Attributes
    ----------
    name, description : str
    states, rules : tuple
        Once `staged` has been applied, each stage of a waiting time is a state of its own.
    parameter_items, initial_items : tuple of pairs
        The parameters and the default start, in a form that can be hashed.
    file : Path or None
        Where the model was read from.
    events : tuple of Event
    stages : tuple of pairs
        The states that are still to be split into stages, with the number of stages.
    unstaged : tuple or None
        After that split: the states and rules as they were written, and each stage's place among those states.
    named_cases : tuple of moves
        The moves that the user counts as cases, if any.
    presence : tuple of pairs
        A layer, or None for all of them, and the parameter that scales each group's contacts there.
    all_groups : tuple of str
        With presence, the labels of the network's groups, since each then has a value of its own.
    isolated : tuple of str
        The states whose person-time is reported as spent in isolation.
    scenarios : tuple of Scenario
    awaits_mean_degree : bool
        Whether k_mean has only a stand-in for its value, until the network is known.
    is_translated, has_translated_events : bool
        Whether it comes from a well-mixed model in SBML or Antimony, and whether that had events.
    """

    name: str
    states: tuple[str, ...]
    rules: tuple[Rule, ...]
    parameter_items: tuple[tuple[str, float], ...]
    initial_items: tuple[tuple[str, int | str], ...] = ()
    description: str = ""
    file: Path | None = dataclasses.field(default=None, compare=False)
    events: tuple[Event, ...] = ()
    stages: tuple[tuple[str, int], ...] = ()
    unstaged: tuple[tuple[str, ...], tuple[Rule, ...], tuple[int, ...]] | None = None
    named_cases: tuple[Move, ...] = ()
    presence: tuple[tuple[str | None, str], ...] = ()
    all_groups: tuple[str, ...] = ()
    isolated: tuple[str, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    is_built_in: bool = dataclasses.field(default=False, compare=False)
    awaits_mean_degree: bool = dataclasses.field(default=False, compare=False)
    is_translated: bool = dataclasses.field(default=False, compare=False)
    has_translated_events: bool = dataclasses.field(default=False, compare=False)

    is_checked: InitVar[bool] = False  # its rates are known to be valid, as those of a variant are

    def __post_init__(self, is_checked: bool) -> None:
        if is_checked:
            return
        if self.presence:
            self._check_presence()
        for cause, variant in self.variants:
            for rule in self.rules:
                terms = self.linear_terms(rule)
                if terms is not None:
                    variant.check_linear_rate(rule, terms, cause)

    def _check_presence(self) -> None:
        for values in (self.values, *self.schedule.changes.values()):
            for name, value in values.items():
                if split_name(name)[0] in dict(self.presence).values() and not 0 <= value <= 1:
                    raise Net2crnError(f"{name} is a presence, so it must lie from 0 to 1, and cannot be {value:g}.")

    @property
    def parameters(self) -> dict[str, float]:
        """The value of each parameter, by name."""
        return dict(self.parameter_items)

    @property
    def own_parameters(self) -> dict[str, float]:
        """The same, without a mean degree that is not yet known."""
        unknown_names = [MEAN_DEGREE.name] if self.awaits_mean_degree else []
        return {name: value for name, value in self.parameter_items if name not in unknown_names}

    @property
    def initial(self) -> dict[str, int | str]:
        """The default start, as a count or a percentage for each state that it names."""
        return dict(self.initial_items)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:g}" for name, value in self.own_parameters.items())
        return f"<Model {self.name}: {'; '.join(map(str, self.rules))}{'; ' if values else ''}{values}>"

    @cached_property
    def state_symbols(self) -> tuple[sympy.Symbol, ...]:
        """For each state, the symbol that counts the neighbours in it."""
        return tuple(sympy.Symbol(state) for state in self.states)

    @cached_property
    def layers(self) -> tuple[str, ...]:
        """The sorted names of the layers that the rate laws or the presence mention."""
        return tuple(sorted({*layers_in(self.rules), *(layer for layer, _ in self.presence if layer is not None)}))

    @cached_property
    def columns(self) -> tuple[sympy.Symbol, ...]:
        """The symbols for a neighbourhood: the count of each state and the degree, over all layers and then in each."""
        names = (*self.states, DEGREE.name)
        return tuple(sympy.Symbol(qualified(name, layer)) for layer in (None, *self.layers) for name in names)

    @property
    def shown_states(self) -> tuple[str, ...]:
        """The states that results show, in which the stages of a waiting time are one state."""
        return self.unstaged[0] if self.unstaged else self.states

    @cached_property
    def fold(self) -> np.ndarray:
        """For each entry of `states`, its index in `shown_states`."""
        return np.array(self.unstaged[2] if self.unstaged else range(len(self.states)))

    def folded(self, values: np.ndarray, axis: int = -1) -> np.ndarray:
        """Return the values with the stages of each state added up.

        The axis runs over states, or over states by blocks.
        """
        if self.unstaged is None:
            return values
        moved = np.moveaxis(values, axis, -1)
        by_state = moved.reshape(*moved.shape[:-1], len(self.states), -1)
        sums = np.add.reduceat(by_state, np.flatnonzero(np.diff(self.fold, prepend=-1)), axis=-2)
        return np.moveaxis(sums.reshape(*moved.shape[:-1], -1), -1, axis)

    @cached_property
    def moves(self) -> tuple[tuple[str, str], ...]:
        """The distinct transitions between shown states, as pairs of source and target."""
        rules = self.unstaged[1] if self.unstaged else self.rules
        return tuple(dict.fromkeys((rule.source, rule.target) for rule in rules))

    @cached_property
    def cases(self) -> Cases:
        """The infected states, and the moves that count as cases."""
        rules = self.unstaged[1] if self.unstaged else self.rules
        settings = dict.fromkeys(variant.parameter_items for _, variant in self.variants)
        return find_cases(self.shown_states, rules, [dict(items) for items in settings], self.named_cases)

    def is_among(self, shown: Iterable[str]) -> np.ndarray:
        """Return, for each entry of `states`, whether it belongs to one of these shown states."""
        return np.isin(self.shown_states, list(shown))[self.fold]

    @cached_property
    def move_of(self) -> np.ndarray:
        """The index in `moves` of each transition, or -1 if there is none, as source states by target states."""
        places = {move: place for place, move in enumerate(self.moves)}
        shown = [self.shown_states[place] for place in self.fold]
        return np.array([[places.get((source, target), -1) for target in shown] for source in shown])

    @cached_property
    def values(self) -> dict[str, float]:
        """The values of the parameters, including a group's own presence, and those that only an event sets."""
        values = self.parameters
        implied = [name for event in self.events for name, _ in event.sets]
        implied += [qualified(name, group) for _, name in self.presence for group in self.all_groups]
        return values | {name: values[split_name(name)[0]] for name in implied if name not in values}

    @cached_property
    def in_rates(self) -> frozenset[str]:
        """The names that the rate laws hold."""
        return frozenset(symbol.name for rule in self.rules for symbol in rule.rate.free_symbols)

    @cached_property
    def outside_rates(self) -> frozenset[str]:
        """The parameters that scale contacts but are in no rate law, with each group's own."""
        names = {name for _, name in self.presence} - self.in_rates
        return frozenset(name for name in self.values if split_name(name)[0] in names)

    @cached_property
    def groups(self) -> tuple[str, ...]:
        """The groups that have a value of their own for a parameter other than a presence."""
        named = (split_name(name)[1] for name in self.values if name not in self.outside_rates)
        return tuple(dict.fromkeys(group for group in named if group is not None))

    @cached_property
    def watched_groups(self) -> tuple[str, ...]:
        """The groups whose own counts a condition compares."""
        names = sorted(
            symbol.name for event in self.events if event.when is not None for symbol in event.when.free_symbols
        )
        return tuple(dict.fromkeys(group for _, group in map(split_name, names) if group is not None))

    @property
    def is_all_present(self) -> bool:
        """Whether every presence is 1 before any event."""
        return all(
            value == 1 for name, value in self.values.items() if split_name(name)[0] in dict(self.presence).values()
        )

    def among_groups(self, labels: tuple[str, ...]) -> "ResolvedModel":
        """Return the model for a network with these groups, with an event for each where it says `each`."""
        events = tuple(copy for event in self.events for copy in event.for_each(labels)) if labels else self.events
        if len(events) > MAX_GROUP_EVENTS:
            raise LimitError(
                f"each gives {len(events):,} events, and the limit is {MAX_GROUP_EVENTS:,}; use fewer groups."
            )
        if events == self.events and not self.presence:
            return self
        return dataclasses.replace(self, events=events, all_groups=labels if self.presence else ())

    @cached_property
    def full_events(self) -> tuple[Event, ...]:
        """The events, with the value that each sets in every group.

        A group without a value of its own follows the parameter, and a relative change acts on every group's own.
        """
        parameters = self.parameters
        following = [name for name in self.values if name not in parameters]
        earlier = {}
        for name in self.values:
            kept = before_scenario(name if name in parameters else split_name(name)[0])
            if kept in parameters:
                earlier[sympy.Symbol(name)] = sympy.Symbol(kept)
            elif name not in parameters:
                earlier[sympy.Symbol(name)] = sympy.Symbol(split_name(name)[0])

        def sets(event: Event) -> tuple[tuple[str, sympy.Expr], ...]:
            direct = in_each_group(event.sets, parameters)
            followed = {name: direct[base] for name in following if (base := split_name(name)[0]) in direct}
            return tuple((name, substitute(value, earlier)) for name, value in (followed | direct).items())

        return tuple(dataclasses.replace(event, sets=sets(event)) for event in self.events)

    @cached_property
    def schedule(self) -> Schedule:
        """The events, evaluated at the model's parameter values."""
        return Schedule(self.full_events, self.values)

    def for_group(self, group: str | None = None, mode: Mode | None = None) -> "ResolvedModel":
        """Return the model with this group's parameters, and with the values that the events have set.

        The result has no events and no values for groups.
        """
        if not (self.events or self.groups or self.all_groups):
            return self
        values = self.values | dict(zip(self.schedule.names, mode or ()))
        in_group = {
            name: values.get(qualified(name, group), value) for name, value in values.items() if "[" not in name
        }
        return dataclasses.replace(
            self, parameter_items=tuple(in_group.items()), events=(), all_groups=(), is_checked=True
        )

    @cached_property
    def variants(self) -> list[tuple[str, "ResolvedModel"]]:
        """The model for every group and every mode of its rates, each with a phrase that says when it applies."""
        names = [name for name in self.schedule.names if name not in self.outside_rates]
        variants = []
        for group in (None, *self.groups):
            modes = self.schedule.modes_of({name for name in names if split_name(name)[1] in (None, group)})
            for place, mode in enumerate(modes):
                cause = "" if group is None else f" in the group {group}"
                if place > 0:
                    cause += ", after an event"
                variants.append((place, cause, self.for_group(group, mode)))
        variants.sort(key=lambda entry: entry[0])  # so that a fault before any event is reported first
        return [(cause, variant) for _, cause, variant in variants]

    @cached_property
    def is_linear(self) -> bool:
        """Whether every rate is a constant plus multiples of neighbour counts, none of them ever negative."""
        return all(map(self.rising_linear_rate, self.rules))

    @cached_property
    def recurs(self) -> bool:
        """Whether a node can come back to a state."""
        moves = set(self.moves)
        for _ in self.states:
            sources = {source for source, _ in moves}
            moves = {move for move in moves if move[1] in sources}
        return bool(moves)

    @property
    def infection_recurs(self) -> bool:
        """Whether a node can come back to a state in which it is infected again."""
        return self.recurs and not self.cases.happen_once(self.cases.infections)

    def with_parameters(self, values: Mapping[str, object]) -> "ResolvedModel":
        """Return a copy with these parameter values, and refuse a name that the model lacks."""
        changed = self.parameters
        for name, value in flat_values(values).items():
            if split_name(name)[0] not in changed:
                raise unknown("parameter", name, changed)
            changed[name] = parameter_value(name, value)
        awaits = self.awaits_mean_degree and MEAN_DEGREE.name not in values
        return dataclasses.replace(self, parameter_items=tuple(changed.items()), awaits_mean_degree=awaits)

    def value_of(self, constant: sympy.Expr) -> float:
        """Return the value of an expression in the parameters alone."""
        return float(Evaluator(self.parameters)(constant))

    def linear_terms(self, rule: Rule) -> list[LinearTerm] | None:
        """Return the rate law as a constant plus multiples of neighbour counts, or None if it is not linear."""
        return linear_terms_of(rule, self.states)

    def all_linear_terms(self) -> list[LinearTerm] | None:
        """Return the linear terms of all rules, or None if any rate law is not linear."""
        rules = [self.linear_terms(rule) for rule in self.rules]
        return None if None in rules else [term for terms in rules for term in terms or ()]

    def rising_linear_rate(self, rule: Rule) -> list[float] | None:
        """Return the coefficients of a linear rate law, or None if it is not linear or one can be negative.

        The constant comes first, then the factor of each state's count over all layers, and then in each layer.
        """
        terms = self.linear_terms(rule)
        if terms is None or any(variant.value_of(term.constant) < 0 for _, variant in self.variants for term in terms):
            return None
        values = {(term.trigger, term.layer): self.value_of(term.constant) for term in terms}
        triggers = [(state, layer) for layer in (None, *self.layers) for state in self.states]
        return [values.get(trigger, 0.0) for trigger in [(None, None), *triggers]]

    def check_linear_rate(self, rule: Rule, terms: list[LinearTerm], cause: str) -> None:
        """Refuse a linear rate law that is not finite, or is negative on every network.

        A falling rate such as 1 - I/9 passes, because its sign depends on the degrees.
        """
        values = {(term.trigger, term.layer): self.value_of(term.constant) for term in terms}
        if not all(map(math.isfinite, values.values())):
            raise Net2crnError(f"{rule.quoted} has no finite rate{self.setting_text(rule)}{cause}.")
        base = values.pop((None, None), 0.0)
        slopes = []
        for (trigger, layer), slope in values.items():
            if layer:
                slope += values.get((trigger, None), 0)
            if layer != EVER:  # a present contact is among those ever met too
                slope += max(values.get((trigger, EVER), 0), 0)
            slopes.append(slope)
        if base < 0 or (base == 0 and any(slope < 0 for slope in slopes)):
            raise Net2crnError(f"{rule.quoted} has a negative rate{self.setting_text(rule)}{cause}.")

    def setting_text(self, rule: Rule) -> str:
        """Return the parameter values that the rule uses, as a phrase for a message such as ' with beta=2'."""
        used = [f"{name}={value:g}" for name, value in self.parameter_items if rule.rate.has(sympy.Symbol(name))]
        return " with " + ", ".join(used) if used else ""


def flat_values(values: Mapping[str, object]) -> dict[str, object]:
    """Return the values with tables by group flattened, so nu = {default = 0, A = 1} gives nu and nu[A]."""
    flat = {}
    for name, value in values.items():
        by_group = value if isinstance(value, Mapping) else {"default": value}
        for group, group_value in by_group.items():
            key = qualified(*split_name(str(name))) if group == "default" else qualified(name, str(group))
            flat[key] = group_value
    return flat


def parameter_value(name: str, value: object) -> float:
    """Return the value of a parameter as a float, and refuse anything but a finite number."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(cast(float, value)) < _LARGEST:
        return float(value)
    raise Net2crnError(f"the parameter {name} must be a finite number, not {shorten(repr(value))}.")
