"""The keys of a model file, and the checks of each."""

import numbers
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from ..._errors import LimitError, Net2crnError, listing, near_match, shorten, unknown
from ..._messages import Option
from ..._model.cases import Move, move_name
from ..._model.events import Event
from ..._model.model import MAX_STATES, ResolvedModel, Scenario, flat_values, parameter_value
from ..._model.rate_parser import NAME, bare_names, parse_rate, split_name
from ..._model.rules import DEGREE, MEAN_DEGREE, Rule
from ..._network.initial import check_amount, names_in_start
from .events import check_events, names_in, table_event
from .scenarios import presence_pairs, table_scenario, with_presence

FORMAT = 3
MAX_RULES = 1000

_KEYS = (
    "states",
    "rules",
    "parameters",
    "initial",
    "cases",
    "stages",
    "events",
    "presence",
    "isolated",
    "scenarios",
    "description",
    "name",
    "format",
)
_ASSIGNED = r"""["']?[ \t]*="""
_RULE = re.compile(rf"\s*({NAME})\s*(?:->|→)\s*({NAME})\s*:(.*)", re.DOTALL)


@dataclass(frozen=True, repr=False, eq=False)
class MappingModel(ResolvedModel):
    """A model that has no file. `literal` is its mapping as Python text, with which a report can load it again."""

    literal: str = ""


class ModelFile:
    """The content of a model file or of a mapping, with the checks of each key."""

    def __init__(self, source: str | Mapping[str, Any], place: str) -> None:
        self.text = _with_plain_spaces(source) if isinstance(source, str) else ""
        self.place = place
        try:
            content = tomllib.loads(self.text) if isinstance(source, str) else _as_toml_values(source, place)
        except (ValueError, RecursionError) as error:
            raise Net2crnError(f"{place}: not valid TOML: {shorten(str(error), 200)}.{_toml_hint(self.text)}") from None
        self.literal = "" if isinstance(source, str) else repr(content)
        self.content = {key.lower(): value for key, value in content.items()}
        if len(self.content) < len(content):
            raise Net2crnError(f"{place}: a key is given twice, in different letter case.")
        if self.content.get("format", FORMAT) not in range(1, FORMAT + 1):
            raise Net2crnError(
                f"{self.place_of('format')}: this net2crn reads model formats 1 to {FORMAT}; upgrade it."
            )
        for key in content:
            if key.lower() not in _KEYS:
                raise unknown("key", key, _KEYS, self.place_of(key))

    def place_of(self, fragment: str, followed_by: str = "") -> str:
        """Return the file's name with the first line that holds the fragment outside a comment."""
        pattern = re.compile(rf"^[^#\n]*?(?<!\w){re.escape(fragment[:60])}{followed_by}", re.MULTILINE)
        match = pattern.search(self.text)
        return f"{self.place}, line {self.text.count(chr(10), 0, match.end()) + 1}" if match else self.place

    def strings(self, key: str, example: str, most: int) -> list[str]:
        """Return the key's list of texts, or refuse it with an example."""
        value = self.content.get(key)
        if not isinstance(value, list) or not value or not all(isinstance(item, str) for item in value):
            raise Net2crnError(f"{self.place_of(key)}: needs a list such as {key} = [{example}], above any [table].")
        if len(value) > most:
            raise LimitError(f"{self.place_of(key)}: there are {len(value):,} {key}, and the limit is {most:,}.")
        return value

    def table(self, key: str) -> dict[str, Any]:
        """Return the key's table, which is empty if the key is absent."""
        value = self.content.get(key, {})
        if not isinstance(value, dict):
            raise Net2crnError(f"{self.place_of(key)}: {key} must be a table, headed [{key}].")
        return value

    @cached_property
    def rules(self) -> list[Rule]:
        """The parsed rules."""
        return [self.rule(text, self.states()) for text in self.strings("rules", '"S -> I: beta * I"', MAX_RULES)]

    @cached_property
    def events(self) -> list[Event]:
        """The parsed events."""
        tables = self.content.get("events", [])
        try:
            return [table_event(table) for table in (tables if isinstance(tables, list) else [None])]
        except Net2crnError as error:
            raise type(error)(f"{self.place_of('events')}: {error.message}") from None

    @cached_property
    def names(self) -> set[str]:
        """The names of the parameters that the model declares or uses."""
        in_events = names_in([*self.events, *(event for scenario in self.scenarios for event in scenario.events)])
        new_values = [value for scenario in self.scenarios for _, value in scenario.values]
        in_events |= {name for value in new_values for name in bare_names(value)}
        starts = [self.table("initial"), *(dict(scenario.initial) for scenario in self.scenarios)]
        outside_rules = in_events.union(dict(self.presence).values(), *map(names_in_start, starts)) - set(self.states())
        return set(self.table("parameters")) | parameters_in(self.rules, self.states()) | outside_rules

    @cached_property
    def presence(self) -> tuple[tuple[str | None, str], ...]:
        """Each layer, or None for all, with the parameter that scales its contacts."""
        return presence_pairs(self.content.get("presence"), self.place_of("presence"))

    @cached_property
    def scenarios(self) -> tuple[Scenario, ...]:
        """The scenarios, in the file's order."""
        scenarios = []
        for name, table in self.table("scenarios").items():
            try:
                scenarios.append(table_scenario(name, table, self.states()))
            except Net2crnError as error:
                raise type(error)(f"{self.place_of(name)}, in the scenario {name!r}: {error.message}") from None
        return tuple(scenarios)

    def isolated(self) -> tuple[str, ...]:
        """Return the states that the model names as isolation."""
        named = self.strings("isolated", '"Q"', MAX_STATES) if "isolated" in self.content else []
        for state in named:
            if state not in self.states():
                raise unknown("state", state, self.states(), self.place_of("isolated", _ASSIGNED))
        return tuple(named)

    def model(self, name: str, given: Mapping[str, object], file: Path | None = None) -> ResolvedModel:
        """Return the checked model, with the given values in place of its own."""
        states = self.states()
        rules = self.rules
        initial = flat_values(self.table("initial"))
        values = self.parameters(states, rules, given)
        try:
            check_events(self.events, states, values, parameters_in(rules, states) | {*dict(self.presence).values()})
        except Net2crnError as error:
            raise type(error)(f"{self.place}: {error.message}") from None
        for state, amount in initial.items():
            if split_name(state)[0] not in states:
                raise unknown("state", state, states, f"{self.place_of('[initial]')}")
            check_amount(state, amount)
        model = ResolvedModel(
            str(self.content.get("name", name)),
            states,
            tuple(rules),
            tuple(values.items()),
            cast(Any, tuple(initial.items())),
            str(self.content.get("description", "")),
            file,
            tuple(self.events),
            tuple(self.table("stages").items()),
            named_cases=self.cases(),
            presence=self.presence,
            isolated=self.isolated(),
            scenarios=self.scenarios,
            awaits_mean_degree=MEAN_DEGREE.name in values.keys() - self.table("parameters").keys() - given.keys(),
        )
        if not self.literal:
            return model
        attributes = {field.name: getattr(model, field.name) for field in fields(model)}
        return MappingModel(**attributes, literal=self.literal)

    def cases(self) -> tuple[Move, ...]:
        """Return the moves that the model names as its cases."""
        if "cases" not in self.content:
            return ()
        return named_moves(self.strings("cases", '"S -> I"', MAX_RULES), self.rules, self.place_of("cases", _ASSIGNED))

    def states(self) -> tuple[str, ...]:
        """Return the checked names of the states."""
        states = tuple(state.strip() for state in self.strings("states", '"S", "I"', MAX_STATES))
        for state in states:
            if not re.fullmatch(NAME, state) or state == DEGREE.name:
                raise Net2crnError(
                    f"{self.place_of('states')}: {shorten(repr(state))} cannot name a state. Use letters, digits "
                    "and _, starting with a letter; k is the degree."
                )
            if states.count(state) > 1:
                raise Net2crnError(f"{self.place_of('states')}: the state {state} is listed twice.")
        return states

    def rule(self, text: str, states: tuple[str, ...]) -> Rule:
        """Return the rule that a text such as 'S -> I: beta * I' describes."""
        match = _RULE.fullmatch(text)
        try:
            if match is None:
                raise Net2crnError("a rule must read FROM -> TO: RATE, such as 'S -> I: beta * I'.")
            source, target, rate = match.groups()
            for state in (source, target):
                if state not in states:
                    raise unknown("state", state, states)
            if source == target:
                raise Net2crnError("a rule must lead to another state.")
            parsed = parse_rate(rate)
            for name, layer in sorted(split_name(symbol.name) for symbol in parsed.free_symbols if "[" in symbol.name):
                if name not in (*states, DEGREE.name) or not layer:
                    raise Net2crnError(f"{name}[{layer}] must be a state, or k, with the name of a layer.")
            return Rule(source, target, parsed, " ".join(rate.split()))
        except Net2crnError as error:
            raise type(error)(f"{self.place_of(text)}, in {shorten(repr(text))}: {error.message}") from None

    def parameters(self, states: tuple[str, ...], rules: list[Rule], given: Mapping[str, object]) -> dict[str, float]:
        """Return the value of every parameter, and refuse one that is unknown or has no value."""
        values = {}
        counts = {*states, DEGREE.name}
        for name, value in flat_values(self.table("parameters")).items():
            base = split_name(name)[0]
            try:
                if base in counts or not re.fullmatch(NAME, base):
                    raise Net2crnError(f"{name!r} cannot name a parameter: it is a state, the degree k, or no name.")
                values[name] = parameter_value(name, value)
            except Net2crnError as error:
                raise Net2crnError(f"{self.place_of(base, _ASSIGNED)}: {error.message}") from None
        used = {symbol.name: rule for rule in reversed(rules) for symbol in rule.rate.free_symbols}
        known = sorted({split_name(name)[0] for name in self.names})
        for name, value in flat_values(given).items():
            if split_name(name)[0] not in known:
                raise unknown("parameter", name, known, self.place)
            values[name] = parameter_value(name, value)
        values = with_presence(values, self.presence, states)
        if MEAN_DEGREE.name in known:
            values.setdefault(MEAN_DEGREE.name, 1.0)
        for name in known:
            if name not in values and any(split_name(valued)[0] == name for valued in values):
                raise Net2crnError(f"{self.place_of(name, _ASSIGNED)}: {name} needs a default, for the other groups.")
            if name not in used:  # only an event has it
                continue
            if name in values:
                continue
            subject = f"{self.place_of(used[name].text)}: {name!r} in {used[name].quoted}"
            if name.lower() in ("t", "time"):
                raise Net2crnError(
                    f"{subject} has no value, and it is not the time. Let an event set a parameter at a time, as in "
                    f"{Option('at', '10:beta=0')} or [[events]]."
                )
            raise Net2crnError(
                f"{subject} is no state ({listing(states)}) and has no value.{near_match(name, [*values, *states])} "
                f"Give one under [parameters], or with {Option('set', name + '=VALUE')}."
            )
        return values


def _as_toml_values(value: Any, place: str) -> Any:
    """Return a copy that has only the types that TOML gives, so that a mapping meets the same checks as a file."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml_values(item, f"{place}, {shorten(str(key))}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml_values(item, place) for item in value]
    plain_types: dict[type, type] = {str: str, bool: bool, numbers.Integral: int, numbers.Real: float}
    for kind, plain in plain_types.items():
        if isinstance(value, kind):
            return plain(value)
    raise Net2crnError(f"{place}: {shorten(repr(value))} is not text, a number, a list or a mapping.")


def _with_plain_spaces(text: str) -> str:
    """Replace the no-break spaces of text pasted from a page, which TOML allows only in quotes and comments."""
    if text.isascii():
        return text
    kept = r'''("""(?s:.*?)"""|'{3}(?s:.*?)'{3}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)'''
    return re.sub(kept + r"|[\xa0\u2000-\u200b\u202f\u3000]", lambda match: match[1] or " ", text)


def _toml_hint(text: str) -> str:
    if re.search("[“”‘’]", text):
        return ' Use straight quotes (") around text.'
    if re.search(r"=\s*\d+,\d", text):
        return " Write decimals with a point."
    return " Put a name with accents or Greek letters in quotes." if not text.isascii() else ""


def named_moves(texts: Iterable[str], rules: Iterable[Rule], place: str) -> tuple[Move, ...]:
    """Return the moves that texts such as 'S->E' name, and refuse one that no rule makes."""
    known = {move_name((rule.source, rule.target)): (rule.source, rule.target) for rule in rules}
    names = ["".join(part.split()).replace("→", "->") for text in texts for part in text.split(",")]
    for name in names:
        if name not in known:
            hint = " In a shell, put the move in quotes." if name.endswith("-") else ""
            raise Net2crnError(f"{unknown('move', name, known, place).message}{hint}")
    return tuple(known[name] for name in dict.fromkeys(names))


def parameters_in(rules: Iterable[Rule], states: tuple[str, ...]) -> set[str]:
    """Return the names in the rate laws that are neither a state nor the degree."""
    names = {symbol.name for rule in rules for symbol in rule.rate.free_symbols}
    return {name for name in names if split_name(name)[0] not in (*states, DEGREE.name)}
