"""Events, which set parameters at a time or when a condition on the totals turns true."""

import heapq
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from .._errors import AccuracyWarning, LimitError, Net2crnError, notify, shorten
from .._messages import Option
from .evaluate import Evaluator, substitute
from .rate_parser import qualified, split_name

MAX_FIRINGS = 10_000
MAX_MODES = 1000
EACH = "each"  # as the name of a group, it stands for every group in turn
_FEW_CONDITIONS = 4
_MOST_CYCLES = 12  # all periods are expected to meet within this many repeats of the longest

Changes = dict[str, float]
Mode = tuple[float, ...]  # the values of the parameters that events set
_ROUNDING = 1e-9  # a ratio of periods this near an integer counts as one
_LOOK_AHEAD = 20  # events with different periods meet in new orders, so they are followed this many times longer


@dataclass(frozen=True)
class Event:
    """A change of parameters, either `at` a time and then `every` period, or `when` a condition turns true.

    `text` is the event as written, and `sets` pairs each parameter with its new value. With `once`, a condition fires
    only the first time. A change that `lasts` for a time is then undone. Times are expressions in parameters that no
    event sets. In a new value, a parameter that events set stands for what it was before any of them.
    """

    text: str
    sets: tuple[tuple[str, sympy.Expr], ...]
    at: sympy.Expr | None = None
    every: sympy.Expr | None = None
    when: sympy.Expr | None = None  # a product of comparisons, in the totals of the states
    once: bool = False
    lasts: sympy.Expr | None = None
    is_at_start: bool = False  # it fires when the process begins, also where that is before time 0 of the data

    @property
    def quoted(self) -> str:
        """The event as a message names it."""
        return f"the event '{shorten(self.text)}'"

    @property
    def expressions(self) -> list[sympy.Expr]:
        """All of the event's expressions: its time, period, condition, duration and new values."""
        parts = self.at, self.every, self.when, self.lasts, *(value for _, value in self.sets)
        return [one for one in parts if one is not None]

    @property
    def needs_timer(self) -> bool:
        """Whether a condition starts a change that lasts for a set time, so that each run must keep its own timer."""
        return self.when is not None and self.lasts is not None

    def for_each(self, groups: Sequence[str]) -> list["Event"]:
        """Return the event once for each group, where it names the group `each`, and otherwise itself."""
        names = {name for name, _ in self.sets} | {one.name for part in self.expressions for one in part.free_symbols}
        if EACH in groups or not any(split_name(name)[1] == EACH for name in names):
            return [self]

        def own(name: str, group: str) -> sympy.Symbol:
            return sympy.Symbol(qualified(split_name(name)[0], group) if split_name(name)[1] == EACH else name)

        return [self.renamed({sympy.Symbol(name): own(name, group) for name in names}) for group in groups]

    def delayed(self, span: float | sympy.Expr) -> "Event":
        """Return the event on a clock that starts this much earlier."""
        if self.at is None or span == 0 or self.is_at_start:
            return self
        return replace(self, at=self.at + span)

    def renamed(self, symbols: Mapping[sympy.Symbol, sympy.Expr]) -> "Event":
        """Return the event with its symbols replaced, including the names of the parameters that it sets."""
        at, every, when, lasts = (
            None if one is None else substitute(one, symbols) for one in (self.at, self.every, self.when, self.lasts)
        )
        sets = tuple((symbols[sympy.Symbol(name)].name, substitute(value, symbols)) for name, value in self.sets)
        return replace(self, at=at, every=every, when=when, lasts=lasts, sets=sets)


class Schedule:
    """The events, evaluated at given parameter values.

    `names` are the parameters that events set, and a mode is a tuple of their values; `first` is the mode before any
    event. When several events fall at one time, the timed ones fire before the conditional ones.

    A change that lasts for a time lies over the others: while it is in force it decides the value, and afterwards the
    value is what it would have been without it. Of several in force, a conditional one wins, and then the last.
    """

    def __init__(self, events: Sequence[Event], values: Mapping[str, float]) -> None:
        self.names = tuple(dict.fromkeys(name for event in events for name, _ in event.sets))
        self.first: Mode = tuple(values[name] for name in self.names)
        self.conditions = [event for event in events if event.when is not None]
        self._value = Evaluator(values)
        self.changes = {event: {name: self._number(event, value) for name, value in event.sets} for event in events}
        self._timed = {event: self._times(event) for event in events if event.at is not None}
        self.condition_changes = [
            self.changes[event] for event in self.conditions
        ]  # by place, which is quicker to look up
        self._ahead: dict[tuple[Mode, float], list[Mode]] = {}
        self.durations = {event: self._duration(event) for event in events if event.lasts is not None}
        for one, other in itertools.combinations((event for event in self.conditions if event.lasts is None), 2):
            if one.when == other.when:
                self.together([one, other], "on the same condition")
        for one, other in itertools.product(self.durations.keys() & self._timed.keys(), self.conditions):
            if other.lasts is None and (shared := self.changes[one].keys() & self.changes[other].keys()):
                raise Net2crnError(
                    f"{one.quoted} cannot be undone, as {other.quoted} also sets {min(shared)}. Use two "
                    "events at set times."
                )

    def _duration(self, event: Event) -> float:
        if not 0 < (duration := self._number(event, event.lasts)) < self._timed.get(event, (0, math.inf))[1]:
            raise Net2crnError(f"{event.quoted} must last for a positive time, and less than any period of its own.")
        return duration

    def _number(self, event: Event, expression: sympy.Expr) -> float:
        if not math.isfinite(value := float(self._value(expression))):
            raise Net2crnError(f"{event.quoted} has a time or a value that is not finite.")
        return value

    def _times(self, event: Event) -> tuple[float, float]:
        at = self._number(event, event.at)
        every = math.inf if event.every is None else self._number(event, event.every)
        if at < 0 or every <= 0:
            raise Net2crnError(f"{event.quoted} needs a time of 0 or more, and a positive period if it repeats.")
        return at, every

    @property
    def is_timed(self) -> bool:
        """Whether any event fires at a set time."""
        return bool(self._timed)

    @cached_property
    def last_news(self) -> float:
        """By this time every timed event has fired, and each that repeats has done so again."""
        last = max((at + self.durations.get(event, 0) for event, (at, _) in self._timed.items()), default=0.0)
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

    def warn_of_late_events(self, until: float, advice: str = f"Raise {Option('until')} to take it in.") -> None:
        """Warn if a timed event first fires too late to have any effect up to `until`."""
        if late := [(event, at) for event, (at, _) in self._timed.items() if at >= until]:
            notify(
                f"{late[0][0].quoted} first fires at t={late[0][1]:g}, and so does nothing up to t={until:g}. {advice}",
                AccuracyWarning,
            )

    def firings(self, until: float = math.inf) -> Iterator[tuple[float, Changes]]:
        """Yield the time and the changes of each timed firing in order, up to and including `until`."""
        count = sum((until - at) // every + 1 for at, every in self._timed.values() if at <= until < math.inf)
        events = list(self._timed)
        streams = [_repeats(place, *times) for place, times in enumerate(self._timed.values())]
        streams += [
            _repeats(~place, float(f"{at + self.durations[event]:.14g}"), every)  # a negative place ends the change
            for place, (event, (at, every)) in enumerate(self._timed.items())
            if event in self.durations
        ]
        beneath = dict(zip(self.names, self.first))
        in_force = set[int]()
        for number, (time, group) in enumerate(itertools.groupby(heapq.merge(*streams), lambda firing: firing[0])):
            if time > until:
                return
            if max(count, number / (1 + bool(self.durations))) > MAX_FIRINGS:
                raise LimitError(
                    f"the events fire more than {MAX_FIRINGS:,} times; lengthen their period, or lower "
                    f"{Option('until')}."
                )
            places = [place for _, place in group]
            changes = self.together(
                [events[at] for at in places if at >= 0 and events[at].lasts is None], f"at t={time:g}"
            )
            beneath |= changes
            if lasting := {max(at, ~at) for at in places if at < 0 or events[at].lasts is not None}:
                in_force ^= lasting
                changes |= {name: beneath[name] for at in lasting for name in self.changes[events[at]]}
            for at in sorted(in_force):
                changes |= {name: value for name, value in self.changes[events[at]].items() if name in changes}
            yield time, changes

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
        upcoming = [changes for time, changes in self._listed_firings if time > since]
        if first is None:
            return self._reached(self.first, upcoming, [self.changes[event] for event in self.conditions])
        repeating = [event for event, (_, every) in self._timed.items() if every < math.inf]
        undone = [dict(zip(self.names, self.first))] if any(event in self.durations for event in repeating) else []
        # What repeats is always still to come.
        return self._reached(first, upcoming + 2 * [*map(self.changes.__getitem__, repeating), *undone], [])

    def timed_modes(self, first: Mode, since: float) -> list[Mode]:
        """Return `modes` from this one on. Every run asks for them, so they are kept."""
        if not self._timed:
            return [first]
        if (first, since) not in self._ahead:
            self._ahead[first, since] = self.modes(first, since)
        return self._ahead[first, since]

    def modes_of(self, names: Collection[str]) -> list[Mode]:
        """Return every combination of values that these parameters can have, with the others left as they start."""

        def among(every: Iterable[Changes]) -> list[Changes]:
            return [own for changes in every if (own := {name: changes[name] for name in changes if name in names})]

        conditional = {tuple(one.items()): one for one in among(map(self.changes.__getitem__, self.conditions))}
        return self._reached(self.first, among(changes for _, changes in self._listed_firings), [*conditional.values()])

    def typical_modes(self) -> list[Mode]:
        """Return the modes, but of many conditions only one at a time, since their combinations are too many."""
        if len(self.conditions) <= _FEW_CONDITIONS:
            return self.modes()
        timed = self.modes(self.first)
        return [*dict.fromkeys([*timed, *(self.after(timed[0], self.changes[event]) for event in self.conditions)])]

    @cached_property
    def _listed_firings(self) -> list[tuple[float, Changes]]:
        return list(self.firings(self._all_orders))

    def _reached(self, first: Mode, timed: list[Changes], conditional: list[Changes]) -> list[Mode]:
        now = {first: None}
        seen = dict[Mode, None]()
        for changes in [{}, *timed]:
            now = dict.fromkeys(self.after(mode, changes) for mode in now)
            for others in conditional * len(conditional):
                now |= dict.fromkeys(self.after(mode, others) for mode in now)
                if len(now) + len(seen) > 2 * MAX_MODES:
                    raise LimitError(f"the events give the parameters more than {MAX_MODES:,} combinations of values.")
            seen |= now
        return list(seen)


def reread_parameters(events: Sequence[Event]) -> list[str]:
    """Return the parameters that events set, and whose first values are also needed for a new value."""
    read = {symbol.name for event in events for _, value in event.sets for symbol in value.free_symbols}
    return list(dict.fromkeys(name for event in events for name, _ in event.sets if name in read))


def _repeats(place: int, at: float, every: float) -> Iterator[tuple[float, int]]:
    yield at, place
    for count in itertools.count(1) if every < math.inf else ():
        yield float(f"{at + count * every:.14g}"), place  # so that 0.1 + 0.2 meets 0.3
