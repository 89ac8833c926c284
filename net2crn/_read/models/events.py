"""Read events, from a model file's tables or from text such as 5:open=0."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import sympy

from ..._errors import LimitError, Net2crnError, notify, shorten, unknown
from ..._messages import Option
from ..._model.events import Event
from ..._model.model import flat_values, parameter_value
from ..._model.rate_parser import NAME, bare_names, parse_rate, split_name
from ..._model.steps import AtMost, Equal, Less, Step, Unequal
from ..._results.calendar import Calendar, Interval, Weeks
from ..counts.times import date_given
from ..tables.dates import is_date

MAX_EVENTS = 200
_KEYS = ("at", "every", "when", "once", "for", "set")
_OUTSIDE_BRACKETS = r"(?![^\[(]*[\])])"

Events = str | Sequence[str] | Mapping[Any, Mapping[str, Any]] | None


def table_event(table: object) -> Event:
    """Return the event that one [[events]] table of a model file describes."""
    if not isinstance(table, Mapping):
        raise Net2crnError("an event is a table, headed [[events]].")
    for key in table:
        if key not in _KEYS:
            raise unknown("key of an event", key, _KEYS)
    if ("at" in table) == ("when" in table) or not isinstance(table.get("set"), Mapping) or not table["set"]:
        raise Net2crnError("an event needs either at or when, and what it sets, such as set = { open = 0 }.")
    misplaced_key = "every" if "when" in table else "once"
    if misplaced_key in table or not isinstance(table.get("once", False), bool):
        raise Net2crnError("every goes with at, and once = true with when.")
    if _date_in(table.get("at")) is not None:
        raise Net2crnError(
            f"an event is at the date {table['at']}, and only dated {Option('data')} or contacts give a calendar. "
            f"Give the time as a number, or give the event with {Option('at')} to a command that reads such dates."
        )
    sets = flat_values(table["set"])
    head = f"at {table['at']}" if "at" in table else f"when {table['when']}"
    if table.get("once"):
        head += " once"
    for word in ("every", "for"):
        if word in table:
            head += f" {word} {table[word]}"
    text = f"{head}: {', '.join(f'{name}={value}' for name, value in sets.items())}"
    try:
        at, every, lasts = (parsed_value(table[key]) if key in table else None for key in ("at", "every", "for"))
        when = _condition(table["when"]) if "when" in table else None
        values = tuple((name, parsed_value(value)) for name, value in sets.items())
    except Net2crnError as error:
        raise type(error)(f"in the event '{shorten(text)}': {error.message}") from None
    return Event(text, values, at, every, when, table.get("once", False), lasts)


def given_events(kind: str, given: Events) -> list[Event]:
    """Return the events of `at` or `when`, from texts such as '5 every 7:open=0' or a mapping like {5: {'open': 0}}."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [table_event(_head(kind, head) | {"set": sets}) for head, sets in given.items()]
    events: list[Event] = []
    for text in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        if isinstance(text, Event):
            events.append(text)
            continue
        head, _, tail = str(text).partition(":")
        parts = [
            re.split(f"={_OUTSIDE_BRACKETS}", part, maxsplit=1) for part in re.split(f",{_OUTSIDE_BRACKETS}", tail)
        ]
        if not head.strip() or any(len(part) != 2 for part in parts):
            example = "5:open=0 or '5 every 7:open=0'" if kind == "at" else "'I>=8:open=0' or 'I>=8 for 6:open=0'"
            raise Net2crnError(f"{Option(kind, shorten(str(text)))}: write it like {example}.")
        events.append(table_event(_head(kind, head) | {"set": {name.strip(): value.strip() for name, value in parts}}))
    return events


def has_dates(at: Events) -> bool:
    """Return whether any of these timed events is at a date."""
    return any(_date_in(_head("at", head)["at"]) is not None for head, _ in _heads(at))


def with_times(at: Events, calendar: Calendar, earliest: float = 0) -> Events:
    """Return the timed events with each date replaced by its time in this calendar, from `earliest` on."""
    if not has_dates(at):
        return at

    def timed(head: object) -> object:
        parts = _head("at", head)
        if (moment := _date_in(parts["at"], calendar.weeks)) is None:
            return head
        if (time := calendar.time(moment)) < earliest:
            raise Net2crnError(
                f"{Option('at', parts['at'])} is before the process starts, on {calendar.text(earliest)}."
            )
        notify(f"the event on {parts['at']} is at t={time:.6g}.")
        return f"{time:.10g}" + "".join(f" {word} {parts[word]}" for word in ("every", "for") if word in parts)

    if isinstance(at, Mapping):
        return {timed(head): sets for head, sets in at.items()}
    return [f"{timed(head)}:{tail}" for head, tail in _heads(at)]


def _heads(at: Events) -> list[tuple[object, object]]:
    """Return each timed event as its timing, which stands before the colon, and what it sets."""
    if isinstance(at, Mapping):
        return list(at.items())
    texts: Iterable[object] = [at] if at else []
    if isinstance(at, Iterable) and not isinstance(at, str):
        texts = at
    # A colon before a digit is part of a time of day.
    parts = (re.split(r":(?!\d)|$", str(text), maxsplit=1) for text in texts if not isinstance(text, Event))
    return [(head, tail) for head, tail in parts]


def _date_in(time: object, weeks: Weeks = None) -> Interval | None:
    """Return the date that the time of an event gives, which must never be worked out as a subtraction."""
    if isinstance(time, date) or (isinstance(time, str) and not time.isdecimal() and _is_dated(time)):
        return date_given(str(Option("at")), time, weeks)
    return None


def _is_dated(text: str) -> bool:
    return is_date(text) or bool(re.fullmatch(r"(?i)(19|20)\d\d-(e?w)?\d\d", text))


def _head(kind: str, head: object) -> dict[str, Any]:
    """Return a timing such as '5 every 7' as the keys of an event's table."""
    if not isinstance(head, str):
        return {kind: head}
    first, *rest = re.split(rf"\s+(every(?=\s)|for(?=\s)|once\b){_OUTSIDE_BRACKETS}", head.strip())
    words = dict(zip(rest[::2], (text.strip() for text in rest[1::2])))
    if 2 * len(words) < len(rest) or words.get("once"):
        raise Net2crnError(
            f"{Option(kind, shorten(head))}: give each of every PERIOD, for TIME and once at most one time."
        )
    keys: dict[str, Any] = {kind: first} | words
    if "once" in words:
        keys["once"] = True
    return keys


def parsed_value(value: object) -> sympy.Expr:
    """Return the expression for a time or a new value, which is a number or a text in the parameters."""
    if isinstance(value, numbers.Real):
        value = repr(parameter_value("of an event", value))
    if not isinstance(value, str):
        raise Net2crnError(f"expected a number or a parameter, not {shorten(repr(value))}.")
    if (expression := parse_rate(value)).has(Step):
        raise Net2crnError("a time or a value takes no comparison, min, max or floor.")
    return expression


def _condition(text: object) -> sympy.Expr:
    condition = sympy.Mul(*(parse_rate(part) for part in re.split(r"\band\b", str(text))))
    for test in sympy.Mul.make_args(condition):
        if not isinstance(test, Less | AtMost | Equal | Unequal) or any(side.has(Step) for side in test.args):
            raise Net2crnError("a condition compares totals of states, as in I >= 8, or I >= 8 and R < 50.")
    return condition


def names_in(events: Iterable[Event]) -> set[str]:
    """Return the names of the states and parameters in the events' expressions."""
    return {name for event in events for part in event.expressions for name in bare_names(part)}


def check_events(
    events: Sequence[Event], states: Sequence[str], values: Mapping[str, float], in_rates: set[str]
) -> None:
    """Refuse events that are too many, that use unknown names, or whose time depends on what an event sets."""
    if len(events) > MAX_EVENTS:
        raise LimitError(f"there are {len(events):,} events, and the limit is {MAX_EVENTS}.")
    changing = {split_name(name)[0] for event in events for name, _ in event.sets}
    for event in events:
        for name, _ in event.sets:
            if split_name(name)[0] not in in_rates or not re.fullmatch(NAME, split_name(name)[0]):
                raise unknown("parameter", name, sorted(in_rates), event.quoted)
        for _, value in event.sets:
            for name in sorted(symbol.name for symbol in value.free_symbols):
                if name not in values and name not in dict(event.sets):
                    raise _unvalued("parameter", name, list(values), event)
        for part in (event.at, event.every, event.when, event.lasts):
            if part is None:
                continue
            known = [*values, *states] if part is event.when else list(values)
            for name in sorted(symbol.name for symbol in part.free_symbols):
                is_watched = part is event.when and split_name(name)[0] in states
                if not is_watched and (name not in known or "[" in name):
                    raise _unvalued("state or parameter" if part is event.when else "parameter", name, known, event)
                if name in changing:
                    raise Net2crnError(
                        f"the timing of {event.quoted} depends on {name}, which an event sets. Give a number, or "
                        "another parameter that no event sets."
                    )
        if event.when is not None and not any(split_name(total.name)[0] in states for total in event.when.free_symbols):
            raise Net2crnError(f"{event.quoted} names no state. For a time, use at.")


def _unvalued(kind: str, name: str, known: list[str], event: Event) -> Net2crnError:
    return Net2crnError(
        f"{unknown(kind, name, known, event.quoted).message} {Option('set')} gives a new one its value."
    )
