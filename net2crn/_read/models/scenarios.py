"""Read the scenarios of a model file, and its presence."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import sympy

from ..._errors import Net2crnError, shorten, unknown
from ..._model.model import Scenario, flat_values, parameter_value
from ..._model.rate_parser import NAME_PATTERN, split_name
from ..._model.rules import DEGREE
from ..._network.initial import check_amount, split_counts
from .events import given_events, parsed_value

Presences = str | Sequence[str] | Mapping[str, str] | None

_KEYS = ("set", "at", "when", "initial", "stages")
_EXAMPLES = {"set": "{ beta = 0.1 }", "initial": '{ V = "10%" }', "stages": "{ I = 3 }"}


def table_scenario(name: str, table: object, states: Sequence[str]) -> Scenario:
    """Return the scenario that one table under [scenarios] describes."""
    if not isinstance(table, Mapping):
        raise Net2crnError('a scenario is a table, headed like [scenarios."close the school"].')
    table = dict(table)
    if isinstance(table.get("initial"), str):
        table["initial"] = split_counts(table["initial"])
    for key, value in table.items():
        if key not in _KEYS:
            hint = ""
            if key in ("presence", "cases", "isolated"):
                hint = " A key of the model itself must stand above the first [table]."
            raise Net2crnError(f"{unknown('key of a scenario', key, _KEYS).message}{hint}")
        if key in _EXAMPLES and not isinstance(value, Mapping):
            raise Net2crnError(f"write {key} like {key} = {_EXAMPLES[key]}.")
    initial = flat_values(table.get("initial", {}))
    for state, amount in initial.items():
        if split_name(state)[0] not in states:
            raise unknown("state", state, states)
        check_amount(state, amount)
    return Scenario(
        name,
        tuple((key, _new_value(key, value)) for key, value in flat_values(table.get("set", {})).items()),
        (*given_events("at", table.get("at")), *given_events("when", table.get("when"))),
        cast(Any, tuple(initial.items())),
        tuple(table.get("stages", {}).items()),
    )


def _new_value(name: str, value: object) -> sympy.Expr:
    if not isinstance(value, str):
        return sympy.Float(parameter_value(name, value))
    try:
        return parsed_value(value)
    except Net2crnError as error:
        raise type(error)(f"in the value of {name}: {error.message}") from None


def presence_pairs(given: Presences, place: str) -> tuple[tuple[str | None, str], ...]:
    """Return each layer, or None for all layers, with its parameter. A text is like 'open' or 'class=open'."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        pairs = [(str(layer), name) for layer, name in given.items()]
    else:
        items = given if isinstance(given, list | tuple) else [given]
        texts = [text if isinstance(text, str) else "?" for text in items]  # "?" is no name, and is refused below
        pairs = [part.rpartition("=")[::2] for text in texts for part in text.split(",")]
    if not all(isinstance(name, str) and NAME_PATTERN.fullmatch(name.strip()) for _, name in pairs):
        raise Net2crnError(
            f"{place}: presence names a parameter, such as open, or one for each layer, such as class=open; "
            f"not {shorten(repr(given))}."
        )
    return tuple({layer.strip() or None: name.strip() for layer, name in pairs}.items())


def with_presence(
    values: dict[str, float], presence: Sequence[tuple[str | None, str]], states: Sequence[str]
) -> dict[str, float]:
    """Return the values, with 1 for a presence that has none."""
    for _, name in presence:
        if name in (*states, DEGREE.name):
            raise Net2crnError(f"the presence must be a parameter, and {name} is a state or the degree.")
    return values | {name: 1.0 for _, name in presence if name not in values}
