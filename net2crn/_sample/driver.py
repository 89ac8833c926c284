"""Take a run through its events. Waiting times have no memory, so stopping and going on is exact."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._model.events import Mode
from .._model.model import ResolvedModel
from . import direct, thinning
from .allowance import Allowance
from .log import HAS_ENDED, POINT, SPENT, STOP, TIME, TRUE, TURNED, Log

_KEPT_TABLES = 256  # modes whose tables stay in memory
# A run is also charged for its overhead. In a model with events, each call of the kernel costs 600 steps. Setting up
# a call costs one step for every 4 nodes, and recording costs one step for every 8 values.
_LEG_STEPS, _NODES_PER_STEP, _VALUES_PER_STEP = 600, 4, 8


class Kernel(NamedTuple):
    """A compiled sampler, and its test of whether no node can change."""

    run: Callable[..., int]
    is_over: Callable[..., bool]


KERNELS: dict[type, Kernel] = {
    thinning.LinearTables: Kernel(thinning.run_linear, thinning.is_over),
    direct.GeneralTables: Kernel(direct.run_general, direct.is_over),
}


class RunDriver:
    """Runs one model's kernel from event to event.

    `tables` gives the kernel's rates in a mode, which is one combination of the values that events set. `refuse` raises
    the error for a node whose rate is negative or not finite.
    """

    def __init__(
        self,
        model: ResolvedModel,
        tables: Callable[[Mode], Any],
        refuse: Callable[[ResolvedModel, Mode, np.ndarray, int], None],
    ) -> None:
        self.model, self.schedule, self.refuse = model, model.schedule, refuse
        self.tables = functools.lru_cache(_KEPT_TABLES)(tables)
        self.kernel, self.is_idle = KERNELS[type(self.tables(self.schedule.first))]
        self.modes_ahead = functools.lru_cache(_KEPT_TABLES)(self.schedule.modes)

    def follow(self, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: Allowance) -> None:
        """Take a run from the log's present time to its last, and change the labelling in place."""
        schedule, marks, mode, since = self.schedule, log.marks, self.schedule.first, -1.0
        firings = schedule.firings(log.times[-1]) if schedule.is_timed else iter(())
        stop, changes = next(firings, (math.inf, {}))
        while (point := int(marks[POINT])) < len(log.times):
            while marks[TIME] >= stop:
                mode, since = schedule.after(mode, changes), stop
                stop, changes = next(firings, (math.inf, {}))
            if len(log.conditions.truth):
                mode = self._after_conditions(mode, log)
            marks[STOP] = math.inf if stop < math.inf and self._is_over(mode, since, labelling) else stop
            steps = self.kernel(self.tables(mode), stream, labelling, log, allowance.left)
            if steps < 0:
                self.refuse(self.model, mode, labelling, -1 - steps)
            if mode:
                log.modes[point:] = mode
            recording = log.record.size // _VALUES_PER_STEP * (point == 0)
            allowance.spend(steps + len(labelling) // _NODES_PER_STEP + recording + _LEG_STEPS * bool(mode))
        marks[HAS_ENDED] = log.is_watched and self._is_over(mode, since, labelling)

    def _after_conditions(self, mode: Mode, log: Log) -> Mode:
        """Return the mode after the events whose conditions have just turned true."""
        fired = []
        for place in np.flatnonzero(log.conditions.truth == TURNED).tolist():
            fired.append(self.schedule.conditions[place])
            log.conditions.truth[place] = SPENT if fired[-1].once else TRUE
        return self.schedule.after(mode, self.schedule.together(fired, "when both fire at once"))

    def _is_over(self, mode: Mode, since: float, labelling: np.ndarray) -> bool:
        """Return whether no node can change, now or after any timed event that is still to come."""
        if not self.is_idle(self.tables(mode), labelling):
            return False
        ahead = self.modes_ahead(mode, min(since, self.schedule.last_news)) if self.schedule.is_timed else ()
        return all(self.is_idle(self.tables(later), labelling) for later in ahead if later != mode)
