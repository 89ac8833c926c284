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
    may_be_early: bool = False  # its time may be negative, in the head start of a fit
    is_cyclic: bool = False  # it repeats before its first time too, as the contacts of a record with a period do

    @property
    def quoted(self) -> str:
        """The event as a message names it."""
        return f"the event '{shorten(self.text)}'"

    @property
    def expressions(self) -> list[sympy.Expr]:
        """All of the event's expressions: its time, period, condition, duration and new values."""
        parts = self.at, self.every, self.when, self.lasts, *(value for _, value in self.sets)
        return [part for part in parts if part is not None]

    @property
    def needs_timer(self) -> bool:
        """Whether a condition starts a change that lasts for a set time, so that each run must keep its own timer."""
        return self.when is not None and self.lasts is not None

    def for_each(self, groups: Sequence[str]) -> list["Event"]:
        """Return the event once for each group, where it names the group `each`, and otherwise itself."""
        names = {name for name, _ in self.sets}
        names |= {symbol.name for part in self.expressions for symbol in part.free_symbols}
        if EACH in groups or not any(split_name(name)[1] == EACH for name in names):
            return [self]

        def in_group(name: str, group: str) -> sympy.Symbol:
            return sympy.Symbol(qualified(split_name(name)[0], group) if split_name(name)[1] == EACH else name)

        return [self.renamed({sympy.Symbol(name): in_group(name, group) for name in names}) for group in groups]

    def from_time(self, begins: float) -> "Event":
        """Return the event for a process that begins at this time, which is negative in the head start of a fit."""
        if self.at is None or begins >= 0:
            return self
        if self.is_at_start:
            return replace(self, at=sympy.Float(begins), may_be_early=True)
        if self.is_cyclic and self.every is not None:
            periods = math.ceil(-begins / float(self.every)) + 1
            return replace(self, at=self.at - periods * self.every, may_be_early=True)
        return self

    def delayed(self, span: float | sympy.Expr) -> "Event":
        """Return the event on a clock that starts this much earlier."""
        if self.at is None or span == 0 or self.is_at_start:
            return self
        event = self.from_time(-float(span)) if self.is_cyclic else self
        return replace(event, at=sympy.Add(event.at, span))

    def renamed(self, symbols: Mapping[sympy.Symbol, sympy.Expr]) -> "Event":
        """Return the event with its symbols replaced, including the names of the parameters that it sets."""
        at, every, when, lasts = (
            None if part is None else substitute(part, symbols) for part in (self.at, self.every, self.when, self.lasts)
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
        for earlier, later in itertools.combinations((event for event in self.conditions if event.lasts is None), 2):
            if earlier.when == later.when:
                self.together([earlier, later], "on the same condition")
        for temporary, conditional in itertools.product(self.durations.keys() & self._timed.keys(), self.conditions):
            shared = self.changes[temporary].keys() & self.changes[conditional].keys()
            if conditional.lasts is None and shared:
                raise Net2crnError(
                    f"{temporary.quoted} cannot be undone, as {conditional.quoted} also sets {min(shared)}. Use two "
                    "events at set times."
                )

    def _duration(self, event: Event) -> float:
        duration = self._number(event, event.lasts)
        _, every = self._timed.get(event, (0, math.inf))
        if not 0 < duration < every:
            raise Net2crnError(f"{event.quoted} must last for a positive time, and less than any period of its own.")
        return duration

    def _number(self, event: Event, expression: sympy.Expr) -> float:
        if not math.isfinite(value := float(self._value(expression))):
            raise Net2crnError(f"{event.quoted} has a time or a value that is not finite.")
        return value

    def _times(self, event: Event) -> tuple[float, float]:
        at = self._number(event, event.at)
        every = math.inf if event.every is None else self._number(event, event.every)
        if (at < 0 and not event.may_be_early) or every <= 0:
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
        if not periods:
            return None
        for cycles in range(1, _MOST_CYCLES + 1):
            span = cycles * max(periods)
            if cycles == _MOST_CYCLES or all(abs(span / every - round(span / every)) < _ROUNDING for every in periods):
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
            event, time = late[0]
            notify(
                f"{event.quoted} first fires at t={time:g}, and so does nothing up to t={until:g}. {advice}",
                AccuracyWarning,
            )

    def check_firings(self, until: float) -> None:
        """Refuse timed events that fire too often by this time, if it is finite."""
        _check_count(sum((until - at) // every + 1 for at, every in self._timed.values() if at <= until < math.inf))

    def firings(self, until: float = math.inf, start: float = 0.0) -> Iterator[tuple[float, Changes]]:
        """Yield the time and the changes of each timed firing in order, up to and including `until`.

        What is due before the `start` of the process fires then.
        """
        self.check_firings(until)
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
            fired = number / 2 if self.durations else number  # the end of a change is no firing
            _check_count(fired)
            places = [place for _, place in group]
            permanent = [events[place] for place in places if place >= 0 and events[place].lasts is None]
            changes = self.together(permanent, f"at t={time:g}")
            beneath |= changes
            # These temporary changes begin or end now.
            switched = {max(place, ~place) for place in places if place < 0 or events[place].lasts is not None}
            in_force ^= switched
            changes |= {name: beneath[name] for place in switched for name in self.changes[events[place]]}
            for place in sorted(in_force):
                changes |= {name: value for name, value in self.changes[events[place]].items() if name in changes}
            yield max(time, start), changes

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

        def restricted(all_changes: Iterable[Changes]) -> list[Changes]:
            kept = ({name: changes[name] for name in changes if name in names} for changes in all_changes)
            return [changes for changes in kept if changes]

        timed = restricted(changes for _, changes in self._listed_firings)
        distinct = {tuple(changes.items()): changes for changes in restricted(self.condition_changes)}
        return self._reached(self.first, timed, list(distinct.values()))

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
            for triggered in conditional * len(conditional):
                now |= dict.fromkeys(self.after(mode, triggered) for mode in now)
                if len(now) + len(seen) > 2 * MAX_MODES:
                    raise LimitError(f"the events give the parameters more than {MAX_MODES:,} combinations of values.")
            seen |= now
        return list(seen)


def reread_parameters(events: Sequence[Event]) -> list[str]:
    """Return the parameters that events set, and whose first values are also needed for a new value."""
    read = {symbol.name for event in events for _, value in event.sets for symbol in value.free_symbols}
    return list(dict.fromkeys(name for event in events for name, _ in event.sets if name in read))


def _check_count(firings: float) -> None:
    if firings > MAX_FIRINGS:
        raise LimitError(
            f"the events fire more than {MAX_FIRINGS:,} times; lengthen their period, or lower {Option('until')}."
        )


def _repeats(place: int, at: float, every: float) -> Iterator[tuple[float, int]]:
    yield at, place
    if every == math.inf:
        return
    for count in itertools.count(1):
        yield float(f"{at + count * every:.14g}"), place  # so that 0.1 + 0.2 meets 0.3
