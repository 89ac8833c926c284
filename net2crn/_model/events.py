"""Events, which set parameters at a time or when a condition on the totals turns true."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy

from .._errors import AccuracyWarning, LimitError, Net2crnError, notify, shorten
from .evaluate import Evaluator, substitute

MAX_FIRINGS = 10_000
MAX_MODES = 1000
_MOST_CYCLES = 12  # all periods are expected to meet within this many repeats of the longest

Changes = dict[str, float]
Mode = tuple[float, ...]  # the values of the parameters that events set
_ROUNDING = 1e-9  # a ratio of periods this near an integer counts as one
_LOOK_AHEAD = 20  # events with different periods meet in new orders, so they are followed this many times longer


@dataclass(frozen=True)
class Event:
    """A change of parameters, either `at` a time and then `every` period, or `when` a condition turns true.

    `text` is the event as written, and `sets` pairs each parameter with its new value. With `once`, a condition fires
    only the first time. Times and values are expressions in parameters that no event sets.
    """

    text: str
    sets: tuple[tuple[str, sympy.Expr], ...]
    at: sympy.Expr | None = None
    every: sympy.Expr | None = None
    when: sympy.Expr | None = None  # a product of comparisons, in the totals of the states
    once: bool = False

    @property
    def quoted(self) -> str:
        """The event as a message names it."""
        return f"the event '{shorten(self.text)}'"

    @property
    def expressions(self) -> list[sympy.Expr]:
        """All of the event's expressions: its time, period, condition and new values."""
        return [one for one in (self.at, self.every, self.when, *(value for _, value in self.sets)) if one is not None]

    def delayed(self, span: float | sympy.Expr) -> "Event":
        """Return the event on a clock that starts this much earlier."""
        return self if self.at is None or span == 0 else replace(self, at=self.at + span)

    def renamed(self, symbols: Mapping[sympy.Symbol, sympy.Expr]) -> "Event":
        """Return the event with its symbols replaced, including the names of the parameters that it sets."""
        at, every, when = (
            None if one is None else substitute(one, symbols) for one in (self.at, self.every, self.when)
        )
        sets = tuple((symbols[sympy.Symbol(name)].name, substitute(value, symbols)) for name, value in self.sets)
        return replace(self, at=at, every=every, when=when, sets=sets)


class Schedule:
    """The events, evaluated at given parameter values.

    `names` are the parameters that events set, and a mode is a tuple of their values; `first` is the mode before any
    event. When several events fall at one time, the timed ones fire before the conditional ones.
    """

    def __init__(self, events: Sequence[Event], values: Mapping[str, float]) -> None:
        self.names = tuple(dict.fromkeys(name for event in events for name, _ in event.sets))
        self.first: Mode = tuple(values[name] for name in self.names)
        self.conditions = [event for event in events if event.when is not None]
        self._value = Evaluator(values)
        self.changes = {event: {name: self._number(event, value) for name, value in event.sets} for event in events}
        self._timed = {event: self._times(event) for event in events if event.at is not None}
        for one, other in itertools.combinations(self.conditions, 2):
            if one.when == other.when:
                self.together([one, other], "on the same condition")

    def _number(self, event: Event, expression: sympy.Expr) -> float:
        if not math.isfinite(value := float(self._value(expression))):
            raise Net2crnError(f"{event.quoted} has a time or a value that is not finite.")
        return value

    def _times(self, event: Event) -> tuple[float, float]:
        at, every = self._number(event, event.at), math.inf if event.every is None else self._number(event, event.every)
        if at < 0 or every <= 0:
            raise Net2crnError(f"{event.quoted} needs a time of 0 or more, and a positive period if it repeats.")
        return at, every

    @property
    def is_timed(self) -> bool:
        """Whether any event fires at a set time."""
        return bool(self._timed)

    @property
    def last_news(self) -> float:
        """By this time every timed event has fired, and each that repeats has done so again."""
        last = max((at for at, _ in self._timed.values()), default=0.0)
        return last + 2 * max((every for _, every in self._timed.values() if every < math.inf), default=0.0)

    @property
    def period(self) -> float | None:
        """The time after which the repeating events have all come round again, or None if none repeats.

        Periods without a small common multiple give the longest multiple that is considered.
        """
        periods = [every for _, every in self._timed.values() if every < math.inf]
        for cycles in range(1, _MOST_CYCLES + 1) if periods else ():
            span = cycles * max(periods)
            if cycles == _MOST_CYCLES or all(abs(span / one - round(span / one)) < _ROUNDING for one in periods):
                return span
        return None

    @property
    def _all_orders(self) -> float:
        """How far ahead to follow the timed events, so as to see the orders in which they fire."""
        periods = {every for _, every in self._timed.values() if every < math.inf}
        return min(self.last_news * (_LOOK_AHEAD if len(periods) > 1 else 1), self.latest)

    @property
    def latest(self) -> float:
        """A time up to which the events fire only about half as often as `MAX_FIRINGS` allows."""
        return MAX_FIRINGS / 2 / (sum(1 / every for _, every in self._timed.values()) or 1e-300)

    def warn_of_late_events(self, until: float, cure: str = "Raise --until to take it in.") -> None:
        """Warn if a timed event first fires too late to have any effect up to `until`."""
        if late := [(event, at) for event, (at, _) in self._timed.items() if at >= until]:
            notify(
                f"{late[0][0].quoted} first fires at t={late[0][1]:g}, and so does nothing up to t={until:g}. {cure}",
                AccuracyWarning,
            )

    def firings(self, until: float = math.inf) -> Iterator[tuple[float, Changes]]:
        """Yield the time and the changes of each timed firing in order, up to and including `until`."""
        count = sum((until - at) // every + 1 for at, every in self._timed.values() if at <= until < math.inf)
        streams = [_repeats(place, *times) for place, times in enumerate(self._timed.values())]
        events = list(self._timed)
        for number, (time, group) in enumerate(itertools.groupby(heapq.merge(*streams), lambda firing: firing[0])):
            if time > until:
                return
            if max(count, number) > MAX_FIRINGS:
                raise LimitError(
                    f"the events fire more than {MAX_FIRINGS:,} times; lengthen their period, or lower --until."
                )
            yield time, self.together([events[place] for _, place in group], f"at t={time:g}")

    def together(self, events: Iterable[Event], when: str) -> Changes:
        """Return the merged changes of simultaneous events, and refuse two that disagree about a parameter."""
        changes: Changes = {}
        setters: dict[str, Event] = {}
        for event in events:
            for name, value in self.changes[event].items():
                if changes.setdefault(name, value) != value:
                    raise Net2crnError(f"{setters[name].quoted} and {event.quoted} disagree about {name} {when}.")
                setters[name] = event
        return changes

    def after(self, mode: Mode, changes: Changes) -> Mode:
        """Return the mode that results from applying the changes to `mode`."""
        return tuple(changes.get(name, value) for name, value in zip(self.names, mode))

    def modes(self, first: Mode | None = None, since: float = -1) -> list[Mode]:
        """Return every mode that can occur.

        Given `first`, return only those that timed events later than `since` can reach from that mode.
        """
        conditions = self.conditions if first is None else []
        now, seen = {self.first if first is None else first: None}, dict[Mode, None]()
        upcoming = [changes for time, changes in self.firings(self._all_orders) if time > since]
        if first is not None:  # what repeats is always still to come
            upcoming += 2 * [self.changes[event] for event, (_, every) in self._timed.items() if every < math.inf]
        for changes in [{}, *upcoming]:
            now = dict.fromkeys(self.after(mode, changes) for mode in now)
            for event in conditions * len(conditions):
                now |= dict.fromkeys(self.after(mode, self.changes[event]) for mode in now)
                if len(now) + len(seen) > 2 * MAX_MODES:
                    raise LimitError(f"the events give the parameters more than {MAX_MODES:,} combinations of values.")
            seen |= now
        return list(seen)


def _repeats(place: int, at: float, every: float) -> Iterator[tuple[float, int]]:
    yield at, place
    for count in itertools.count(1) if every < math.inf else ():
        yield float(f"{at + count * every:.14g}"), place  # so that 0.1 + 0.2 meets 0.3
