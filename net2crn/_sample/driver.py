"""Take a run through its events. Waiting times have no memory, so stopping and going on is exact."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._model.event_state import FIRED_AT, HELD, EventState, Firings
from .._model.events import Mode
from .._model.model import ResolvedModel
from . import direct, thinning, timed_general, timed_linear
from .allowance import Allowance
from .log import FALSE, HAS_ENDED, IN_FORCE_FALSE, IN_FORCE_TRUE, POINT, SPENT, STOP, TIME, TRUE, TURNED, Log
from .tables import ModeTables

# A run is also charged for its overhead. In a model with events, each call of the kernel costs 600 steps. Setting up
# a call costs one step for every 4 nodes, and recording costs one step for every 8 values.
_SEGMENT_STEPS = 600
_NODES_PER_STEP = 4
_VALUES_PER_STEP = 8
_NO_CONDITIONS = np.zeros(0, dtype=np.int64)


class Kernel(NamedTuple):
    """A compiled sampler, and its test of whether no node can change from a given time on."""

    run: Callable[..., int]
    is_over: Callable[..., bool]


KERNELS: dict[type, Kernel] = {
    thinning.LinearTables: Kernel(
        thinning.run_linear, lambda tables, labelling, _: thinning.is_over(tables, labelling)
    ),
    direct.GeneralTables: Kernel(direct.run_general, lambda tables, labelling, _: direct.is_over(tables, labelling)),
    timed_linear.TimedLinearTables: Kernel(timed_linear.run_timed_linear, timed_linear.is_over),
    timed_general.TimedGeneralTables: Kernel(timed_general.run_timed_general, timed_general.is_over),
}


class RunDriver:
    """Runs one model's kernel from event to event.

    `rates` gives the kernel's tables in a mode, which is one combination of the values that events set. `refuse` raises
    the error for a node whose rate is negative or not finite.
    """

    def __init__(self, rates: ModeTables, refuse: Callable[[ResolvedModel, Mode, np.ndarray, int], None]) -> None:
        self.model = rates.model
        self.schedule = rates.model.schedule
        self.refuse = refuse
        self.tables = rates.tables
        self.kernel, self.is_idle = KERNELS[type(self.tables(self.schedule.first))]

    def follow(
        self, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: Allowance, history: np.ndarray | None
    ) -> Firings:
        """Take a run from the log's present time to its last, and return the firings of its conditions.

        The labelling is changed in place. So is the `history` of the conditions, which a run that goes on has.
        """
        marks = log.marks
        until = float(log.times[-1])
        truth = _NO_CONDITIONS if log.conditions is None else log.conditions.truth
        event_state = EventState(self.schedule, until) if history is None else self._resumed(log, truth, history)
        firings: Firings = []
        while marks[POINT] < len(log.times):
            point = int(marks[POINT])
            time = float(marks[TIME])
            for place in event_state.pass_to(time):
                if self.schedule.conditions[place].once:
                    truth[place] = SPENT
                elif truth[place] == IN_FORCE_TRUE:
                    truth[place] = TURNED
                else:
                    truth[place] = FALSE
            turned = [place for place, known in enumerate(truth.tolist()) if known == TURNED]
            if turned:
                event_state.fire(turned, time)
                firings.append((time, turned))
                for place in turned:
                    if place in event_state.in_force:
                        truth[place] = IN_FORCE_TRUE
                    elif self.schedule.conditions[place].once:
                        truth[place] = SPENT
                    else:
                        truth[place] = TRUE
            mode = event_state.mode
            stop = event_state.due
            marks[STOP] = math.inf if stop < math.inf and self._is_over(event_state, labelling, truth, time) else stop
            steps = self.kernel(self.tables(mode), stream, labelling, log, allowance.left)
            if steps < 0:
                self.refuse(self.model, mode, labelling, -1 - steps)
            if mode:
                log.modes[point:] = mode
            recording = log.record.size // _VALUES_PER_STEP if point == 0 else 0
            switching = _SEGMENT_STEPS if mode else 0
            allowance.spend(steps + len(labelling) // _NODES_PER_STEP + recording + switching)
        marks[HAS_ENDED] = log.is_watched and self._is_over(event_state, labelling, truth, until)
        if history is not None:
            history[:, HELD] = (truth == TRUE) | (truth == IN_FORCE_TRUE)
            for time, places in firings:
                history[places, FIRED_AT] = time
        return firings

    def _resumed(self, log: Log, truth: np.ndarray, history: np.ndarray) -> EventState:
        """Return the state of a run with this history, and keep the conditions that have fired from doing so again."""
        event_state = EventState.resumed(self.schedule, float(log.times[-1]), float(log.marks[TIME]), history)
        for place, event in enumerate(self.schedule.conditions):
            holds = truth[place] == TURNED
            if place in event_state.in_force:
                truth[place] = IN_FORCE_TRUE if holds else IN_FORCE_FALSE
            elif event.once and history[place, FIRED_AT] > -math.inf:
                truth[place] = SPENT
            elif holds and history[place, HELD] and event.lasts is None:
                truth[place] = TRUE
        return event_state

    def _is_over(self, event_state: EventState, labelling: np.ndarray, truth: np.ndarray, time: float) -> bool:
        """Return whether no node can change, now or after anything that is still due."""
        if not self.is_idle(self.tables(event_state.mode), labelling, time):
            return False
        ahead = event_state.modes_ahead(np.flatnonzero(truth == IN_FORCE_TRUE).tolist()) if event_state.mode else ()
        return all(self.is_idle(self.tables(later), labelling, time) for later in ahead)
