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
_MOST_CYCLES = 12  # of the longest period, within which all periods are expected to meet

Changes = dict[str, float]
Mode = tuple[float, ...]  # the values of the parameters that events set


@dataclass(frozen=True)
class Event:
    """Its times and values are expressions in parameters that no event sets."""

    text: str
    sets: tuple[tuple[str, sympy.Expr], ...]
    at: sympy.Expr | None = None
    every: sympy.Expr | None = None
    when: sympy.Expr | None = None  # a product of comparisons, in the totals of the states
    once: bool = False

    @property
    def quoted(self) -> str:
        return f"the event '{shorten(self.text)}'"

    @property
    def expressions(self) -> list[sympy.Expr]:
        return [one for one in (self.at, self.every, self.when, *(value for _, value in self.sets)) if one is not None]

    def renamed(self, symbols: Mapping[sympy.Symbol, sympy.Expr]) -> "Event":
        at, every, when = (
            None if one is None else substitute(one, symbols) for one in (self.at, self.every, self.when)
        )
        sets = tuple((symbols[sympy.Symbol(name)].name, substitute(value, symbols)) for name, value in self.sets)
        return replace(self, at=at, every=every, when=when, sets=sets)


class Schedule:
    """The events at some values of the parameters. At one time, the timed ones come before the conditions."""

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
            if cycles == _MOST_CYCLES or all(abs(span / one - round(span / one)) < 1e-9 for one in periods):
                return span
        return None

    @property
    def _all_orders(self) -> float:
        """Events with different periods meet in ever new orders, so this then looks far ahead."""
        periods = {every for _, every in self._timed.values() if every < math.inf}
        return min(self.last_news * (20 if len(periods) > 1 else 1), self.latest)

    @property
    def latest(self) -> float:
        """A time by which the events are well within their limit."""
        return MAX_FIRINGS / 2 / (sum(1 / every for _, every in self._timed.values()) or 1e-300)

    def warn_of_late_events(self, until: float) -> None:
        if late := [(event, at) for event, (at, _) in self._timed.items() if at >= until]:
            notify(
                f"{late[0][0].quoted} first fires at t={late[0][1]:g}, and so does nothing up to t={until:g}. "
                "Raise --until to take it in.",
                AccuracyWarning,
            )

    def firings(self, until: float = math.inf) -> Iterator[tuple[float, Changes]]:
        """The timed changes in order, up to and with `until`."""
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
        changes: Changes = {}
        setters: dict[str, Event] = {}
        for event in events:
            for name, value in self.changes[event].items():
                if changes.setdefault(name, value) != value:
                    raise Net2crnError(f"{setters[name].quoted} and {event.quoted} disagree about {name} {when}.")
                setters[name] = event
        return changes

    def after(self, mode: Mode, changes: Changes) -> Mode:
        return tuple(changes.get(name, value) for name, value in zip(self.names, mode))

    def modes(self, first: Mode | None = None, since: float = -1) -> list[Mode]:
        """All that can occur: from the start, or through timed events alone from the mode `first` after a time."""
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
