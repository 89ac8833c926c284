"""A reduction, compiled once and then run with any values of its parameters."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy.sparse
import sympy

from .._crn.reaction_network import Reduction, names_in
from .._ensemble.run_states import RunStates
from .._errors import LimitError, Net2crnError
from .._model.event_state import HELD, EventState, Firings
from .._model.events import MAX_FIRINGS, Changes, Schedule
from .._model.model import ResolvedModel
from .._sample.allowance import Allowance
from .._sample.sampler import interruptibly
from . import kernel
from .kernel import HAS_ENDED, IS_IDLE, LAST_MOVE, PEAK_ISOLATED, Reactions, StepLog, Timeline
from .native import NativeLaws

_FIRST_FIRINGS = 64  # timed ones; more are listed only if some run outlasts them
_FIRINGS_PER_RUN = 16  # of conditions; if there are more, the runs are made again with room for all
_KEPT_LAWS = 8  # the scenarios and the steps of a sweep mostly share theirs

_compiled = functools.lru_cache(_KEPT_LAWS)(NativeLaws)


class TooManyStepsError(LimitError):
    """A run took more steps than it was allowed."""


class Stepper:
    """Runs of a reduction. With `may_leap`, they leap where counts are large, unless the model has conditions."""

    def __init__(self, crn: Reduction, may_leap: bool) -> None:
        self.crn = crn
        self._variables = [*(species.id for species in crn.species), *crn.values]
        symbols = tuple(map(sympy.Symbol, self._variables))
        conditions = tuple(event.when for event in crn.events if event.when is not None)
        self._may_leap = may_leap and not conditions
        self._laws = _compiled(tuple(reaction.rate for reaction in crn.reactions), symbols)
        self._conditions = _compiled(conditions, symbols) if conditions else self._laws
        self._state_of = np.repeat(crn.population.model.fold, len(crn.blocks)).astype(np.int64)
        self._reactions = self._listed_reactions()
        self._no_log = self._log(0, np.zeros(0), 0.0, 0)
        self._use(crn.values, crn.schedule)

    def _listed_reactions(self) -> Reactions:
        crn = self.crn
        changes = scipy.sparse.csr_array(crn.changes)
        of_nodes = crn.changes[:, : len(self._state_of)]
        moves = self._state_of[np.column_stack([of_nodes.argmin(axis=1), of_nodes.argmax(axis=1)])]
        moves[~of_nodes.any(axis=1)] = -1
        read = set().union(*(names_in(reaction.rate) for reaction in crn.reactions))
        is_read = np.array([species.id in read for species in crn.species])
        entries = changes.indptr.astype(np.int64), changes.indices.astype(np.int64), changes.data.astype(float)
        return Reactions(self._laws.address, *entries, is_read, moves)

    def use(self, model: ResolvedModel, begins: float = 0.0) -> None:
        """Take this model's values from now on, for a process that begins at this time."""
        values = {
            parameter.id: model.values[parameter.source] if parameter.source else parameter.value
            for parameter in self.crn.parameters
        }
        self._use(values, Schedule([event.from_time(begins) for event in self.crn.events], values))

    def _use(self, values: dict[str, float], schedule: Schedule) -> None:
        self._values = np.array([*values.values()], dtype=float)
        self._schedule = schedule
        self._upcoming: Iterator[tuple[float, Changes]] = schedule.firings(math.inf, -math.inf)
        conditions = schedule.conditions
        sets = [[changes.get(name, np.nan) for name in schedule.names] for changes in schedule.condition_changes]
        self._timeline = Timeline(
            times=np.zeros(0),
            is_whole=not schedule.is_timed,
            modes=np.array([schedule.first], dtype=float),
            set_at=np.full((1, len(schedule.names)), -np.inf),
            places=np.array([self._variables.index(name) for name in schedule.names], dtype=np.int64),
            conditions=self._conditions.address,
            sets=np.array(sets, dtype=float).reshape(len(conditions), len(schedule.names)),
            lasts=np.array([schedule.durations.get(event, 0) for event in conditions], dtype=float),
            once=np.array([event.once for event in conditions], dtype=bool),
        )

    def _list_more_firings(self) -> None:
        """Double the timed firings in the timeline. Past the limit on their number, that is an error."""
        timeline = self._timeline
        listed = len(timeline.times)
        wanted = max(min(listed, MAX_FIRINGS - listed), _FIRST_FIRINGS)
        times = timeline.times.tolist()
        modes = timeline.modes.tolist()
        set_at = timeline.set_at.tolist()
        for time, changes in itertools.islice(self._upcoming, wanted):
            times.append(time)
            modes.append(self._schedule.after(modes[-1], changes))
            set_at.append(self._schedule.after(set_at[-1], dict.fromkeys(changes, time)))
        self._timeline = timeline._replace(
            times=np.array(times, dtype=float),
            is_whole=len(times) < listed + wanted,
            modes=np.array(modes, dtype=float),
            set_at=np.array(set_at, dtype=float),
        )

    def _listed_until(self, since: float, until: float) -> float:
        """Return how far runs can go on from `since`. It is a firing, where they would stop in any case, or `until`."""
        while not (self._timeline.is_whole or self._timeline.times.max(initial=-np.inf) > since):
            self._list_more_firings()
        return until if self._timeline.is_whole else min(float(self._timeline.times[-1]), until)

    def start(self, count: int, random: np.random.Generator) -> RunStates:
        """Return this many runs, drawn from the start."""
        crn = self.crn
        counts = np.tile(np.array([species.initial for species in crn.species], dtype=np.int64), (count, 1))
        if crn.start is not None:
            drawn = crn.start.draw(random, count)
            counts[:, : drawn.shape[1]] = drawn
        return RunStates.at_start(counts, len(self._timeline.lasts))

    def advance(
        self,
        states: RunStates,
        since: float,
        until: float,
        streams: np.ndarray,
        most_steps: np.ndarray,
        log: StepLog | None = None,
    ) -> None:
        """Take the runs over this span, in place. There is a stream of random numbers for each run, or one for all."""
        while True:
            end = self._listed_until(since, until)
            arguments = self._reactions, self._timeline, self._values, states.values, states.history, streams
            status = kernel.advance(*arguments, since, end, self._may_leap, log or self._no_log, most_steps)
            if status == kernel.NOT_FINITE:
                raise Net2crnError("a rate of the reduced model is not finite at these values.")
            if status == kernel.TOO_MANY_STEPS:
                raise TooManyStepsError(f"a run of the reduced model takes more than {most_steps[0]:,} steps.")
            if log is not None:
                for run in np.flatnonzero(log.marks[:, IS_IDLE] > log.marks[:, HAS_ENDED]).tolist():
                    if self._stays_idle(states, run, end):
                        log.marks[run, HAS_ENDED] = True
                        log.record[run, log.times >= end] = states.values[run, log.kept]
            if end == until or (log is not None and log.marks[:, HAS_ENDED].all()):
                return
            since = end

    def _stays_idle(self, states: RunStates, run: int, time: float) -> bool:
        """Return whether no node of this run could move in any mode that is still to come."""
        event_state = EventState.resumed(self._schedule, math.inf, time, states.history[run])
        variables = np.r_[states.values[run], self._values]
        for mode in event_state.modes_ahead(np.flatnonzero(states.history[run, :, HELD]).tolist()):
            variables[self._timeline.places] = mode
            if self._laws(variables)[self._reactions.moves[:, 0] >= 0].any():
                return False
        return True

    def follow(self, states: RunStates, since: float, until: float, streams: np.ndarray, times: np.ndarray) -> StepLog:
        """Take the runs over this span, in place, and return their log, with the shown species at these times."""
        self._schedule.check_firings(until)
        allowance = Allowance()
        room = _FIRINGS_PER_RUN * len(states)
        while True:
            log = self._log(len(states), times, since, room)
            copy = states[np.arange(len(states))]
            interruptibly(
                functools.partial(self.advance, copy, since, until, streams.copy(), allowance.left, log), allowance
            )
            if log.fired[0] <= room:
                states.values[:] = copy.values
                states.history[:] = copy.history
                return log
            room = int(log.fired[0])

    def _log(self, runs: int, times: np.ndarray, since: float, firings: int) -> StepLog:
        model = self.crn.population.model
        kept = np.array(self.crn.shown_places, dtype=np.int64)
        marks = np.zeros((runs, PEAK_ISOLATED + 1))
        marks[:, LAST_MOVE] = since
        return StepLog(
            times=times,
            kept=kept,
            record=np.zeros((runs, len(times), len(kept)), dtype=np.int64),
            marks=marks,
            state_of=self._state_of,
            is_isolated=np.isin(model.shown_states, model.isolated).astype(float),
            peaks=np.full((runs, len(model.shown_states), 2), -1.0),
            firings=np.zeros((firings, 3)),
            fired=np.zeros(1, dtype=np.int64),
        )


def firings_by_run(log: StepLog) -> list[Firings]:
    """Return the firings of the conditions in each run."""
    by_run: list[Firings] = [[] for _ in log.marks]
    for (run, time), rows in itertools.groupby(log.firings[: log.fired[0]].tolist(), lambda row: row[:2]):
        by_run[int(run)].append((time, [int(row[2]) for row in rows]))
    return by_run
