"""Where one run stands among the events of its model. The network's sampler and the reduced model's share this."""

import math
from collections.abc import Iterable

import numpy as np

from .events import Mode, Schedule

Firings = list[tuple[float, list[int]]]  # of one run: each time, with the places of the conditions that fired then
FIRED_AT = 0
HELD = 1


def new_history(runs: int, conditions: int) -> np.ndarray:
    """Return the history of runs that have not begun, as runs by conditions by two.

    It holds when each condition last fired, at FIRED_AT, and whether it was true when the run stopped, at HELD. With
    the time, that tells all that the events have done.
    """
    history = np.zeros((runs, conditions, 2))
    history[..., FIRED_AT] = -np.inf
    return history


def last_firings(history: np.ndarray) -> Firings:
    """Return the last firing of each condition in the history of one run, in the order of their times."""
    return sorted((time, [place]) for place, time in enumerate(history[:, FIRED_AT].tolist()) if time > -math.inf)


class EventState:
    """The values that events have set in one run, and the changes that are in force for a time.

    A condition is known by its place among the schedule's. `mode` holds the present values, and `due` is the time of
    the next timed event or end of a change.
    """

    def __init__(self, schedule: Schedule, until: float) -> None:
        self._schedule = schedule
        self._firings = schedule.firings(until, -math.inf) if schedule.is_timed else iter(())
        self._next = next(self._firings, (math.inf, {}))
        self.mode = schedule.first
        self._beneath = schedule.first  # the mode without the temporary changes that conditions began
        self.due = self._next[0]
        self._last_timed = -1.0
        self.in_force: dict[int, float] = {}  # the time at which the change of each condition ends

    @classmethod
    def resumed(cls, schedule: Schedule, until: float, since: float, history: np.ndarray) -> "EventState":
        """Return the state of a run that has come to the time `since` with this history."""
        event_state = cls(schedule, until)
        for time, places in last_firings(history):
            event_state.pass_to(time)
            event_state.fire(places, time)
        event_state.pass_to(since)
        return event_state

    def pass_to(self, time: float) -> list[int]:
        """Apply all that is due by this time, and return the conditions whose changes have ended."""
        released = []
        while (now := self.due) <= time:
            if self._next[0] == now:
                self._beneath = self._schedule.after(self._beneath, self._next[1])
                self._next = next(self._firings, (math.inf, {}))
                if self._next[0] > 0:  # the schedule lists all firings of a head start at time 0
                    self._last_timed = max(now, 0.0)
            for place in [place for place, end in self.in_force.items() if end == now]:
                released.append(place)
                del self.in_force[place]
            self._renew()
        return released

    def fire(self, places: Iterable[int], time: float, may_disagree: bool = False) -> None:
        """Apply the events of these conditions, which have just turned true. If they may disagree, the last wins."""
        schedule = self._schedule
        permanent = []
        for place in places:
            if (event := schedule.conditions[place]).lasts is None:
                permanent.append(event)
            else:
                self.in_force[place] = time + schedule.durations[event]
        batches = [[event] for event in permanent] if may_disagree else [permanent]
        for events in filter(None, batches):
            self._beneath = schedule.after(self._beneath, schedule.together(events, "when both fire at once"))
        self._renew()

    def _renew(self) -> None:
        self.mode = self._under(self._beneath, self.in_force)
        self.due = min([self._next[0], *self.in_force.values()])

    def _under(self, mode: Mode, in_force: Iterable[int]) -> Mode:
        """Return the mode with the temporary changes of these conditions laid over it."""
        schedule = self._schedule
        changes = {
            name: value for place in sorted(in_force) for name, value in schedule.condition_changes[place].items()
        }
        return schedule.after(mode, changes) if changes else mode

    def modes_ahead(self, true_places: Iterable[int]) -> list[Mode]:
        """Return the other modes that are still to come if no node moves, given the conditions that are true.

        The change of a true condition is renewed whenever it ends, unless the condition fires only once.
        """
        schedule = self._schedule
        staying = {place for place in true_places if place in self.in_force and not schedule.conditions[place].once}
        leaving = sorted(self.in_force.keys() - staying, key=self.in_force.__getitem__)
        modes = (
            self._under(mode, [*staying, *leaving[gone:]])
            for mode in schedule.timed_modes(self._beneath, min(self._last_timed, schedule.last_news))
            for gone in range(len(leaving) + 1)
        )
        return [mode for mode in dict.fromkeys(modes) if mode != self.mode]
