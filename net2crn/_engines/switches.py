"""What events do between the segments of a run. Within a segment, the engine itself watches the conditions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._model.evaluate import Evaluator
from .._model.events import Changes, Schedule

_ROUNDING = 1e-12  # times that differ by a smaller share count as the same


@dataclass(frozen=True, eq=False)
class Switches:
    """The events of a job, as changes to the state of its runs.

    A run's state is a row with a value for each key of `start`, of which the job's outputs come first.
    """

    schedule: Schedule
    constants: dict[str, float]
    start: dict[str, float]
    flags: tuple[str, ...] = ()  # for each condition, the parameter that is 1 while it may fire
    moving: tuple[int, ...] = ()  # the reactions that move nodes

    def places(self, names: tuple[str, ...]) -> list[int]:
        """Return the column of each name in a run's state."""
        return list(map(list(self.start).index, names))

    def first_states(self, drawn: np.ndarray) -> np.ndarray:
        """Return a state for each drawn start, after the events of time 0 and then the conditions that hold."""
        states = np.tile(list(self.start.values()), (len(drawn), 1)).astype(float)
        states[:, : drawn.shape[1]] = drawn
        columns = dict(zip(self.start, states.T))
        for _, changes in self.schedule.firings(0):
            self.change(states, changes)
        for event, flag in zip(self.schedule.conditions, self.flags):
            holds = np.broadcast_to(Evaluator(self.constants | columns)(event.when) > 0, len(states))
            for name, value in (self.schedule.changes[event] | {flag: 0.0}).items():
                columns[name][holds] = value
        return states

    def change(self, states: np.ndarray, changes: Changes) -> None:
        """Apply the changes to every row of `states`, in place."""
        states[:, self.places(tuple(changes))] = list(changes.values())

    def later_firings(self, until: float) -> Iterator[tuple[float, Changes]]:
        """Yield the time and the changes of each timed firing after time 0, up to and including `until`."""
        return ((time, changes) for time, changes in self.schedule.firings(until) if time > 0)

    def stops(self, times: np.ndarray) -> dict[float, Changes]:
        """Return the changes after time 0, by time. One within rounding of a time point is moved onto it."""
        changes_by_time: dict[float, Changes] = {}
        for time, changes in self.later_firings(float(times[-1])):
            nearest = float(times[np.argmin(np.abs(times - time))])
            changes_by_time.setdefault(nearest if abs(nearest - time) <= _ROUNDING * time else time, {}).update(changes)
        return changes_by_time
