"""Follow stochastic runs in libRoadRunner reaction by reaction."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import ignored_warnings
from .._interrupts import compiled_call
from .._model.evaluate import Evaluator
from .._model.event_state import EventState
from .._model.events import Mode
from .._seeds import LARGEST_SEED, engine_seed
from .job import EngineJob
from .switches import Switches

_NEVER = 1e100  # a finite stand-in for a run without an end time
_PIECE_VALUES = 500_000  # bounds the memory of one piece of a run
_WATCHED_ROWS = 150  # of a piece with conditions, since all that follows one turning true is thrown away

Piece = tuple[np.ndarray, np.ndarray, np.ndarray]


class Paths:
    """A loaded model that reports its state after every reaction, rather than at fixed times.

    Its file has no events. They are applied here, between pieces.
    """

    def __init__(self, job: EngineJob) -> None:
        from .roadrunner import LibRoadRunner

        self.job = job
        self.runner = LibRoadRunner(job)
        assert tuple(self.runner.state.getFloatingSpeciesIds()) == job.outputs
        self._mode: dict[str, float] = {}
        is_watched = job.switches is not None and bool(job.switches.schedule.conditions)
        self.runner.integrator.setValue("variable_step_size", True)
        rows = _WATCHED_ROWS if is_watched else max(_PIECE_VALUES // len(job.outputs), 100)
        self.runner.integrator.setValue("max_output_rows", rows)

    def pieces(self, until: float, runs: int, seed: int) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the runs in pieces of bounded size.

        Each piece holds the index of its run, its times, the outputs as times by outputs, and the rates of the
        reactions at its last time. Each run has a seed of its own, so that two scenarios have the same runs until they
        differ, however many random numbers the earlier runs have used.
        """
        job = self.job
        starts = np.empty((runs, 0)) if job.law is None else job.law.draw(np.random.default_rng(seed), runs)
        for run, start in enumerate(starts):
            run_seed = (seed + run - 1) % LARGEST_SEED + 1
            self.runner.integrator.setValue("seed", run_seed)
            self.runner.model.reset()
            counts = np.r_[start, self.runner.first_amounts[len(start) :]]
            self.runner.state.setFloatingSpeciesAmounts(counts)
            if job.switches:
                yield from ((run, *piece) for piece in self._switched(job.switches, counts, until, run_seed))
                continue
            time = 0.0
            while time < min(until, _NEVER):
                table = self._piece(time, until)
                time = table[-1, 0]
                self.runner.state.setFloatingSpeciesAmounts(table[-1, 1:].copy())  # it has gone one event past the end
                yield run, table[:, 0], table[:, 1:], self.runner.state.getReactionRates()

    def _switched(self, switches: Switches, counts: np.ndarray, until: float, seed: int) -> Iterator[Piece]:
        """Yield the pieces of one run with events. A piece ends where a condition turns true.

        The rates are all zero only when the run has really ended, in every mode that is still to come.
        """
        conditions = switches.schedule.conditions
        moving = list(switches.moving)
        event_state = EventState(switches.schedule, until)
        restarts = itertools.count()
        time = 0.0
        holds = self._truth(switches, counts[None])[0]
        held_before = np.zeros(len(conditions), dtype=bool)
        may_fire = np.ones(len(conditions), dtype=bool)
        while True:
            for place in event_state.pass_to(time):
                held_before[place] = False
                may_fire[place] = not conditions[place].once
            if turned := np.flatnonzero(holds & ~held_before & may_fire).tolist():
                event_state.fire(turned, time, may_disagree=True)  # as in an exported file
                may_fire[turned] = [not (conditions[place].once or place in event_state.in_force) for place in turned]
            self._set(switches, event_state.mode)
            table = self._piece(time, min(event_state.due, until))
            truth = self._truth(switches, table[:, 1:])
            turns = np.flatnonzero((truth[1:] & ~truth[:-1] & may_fire).any(axis=1))
            last = int(turns[0]) + 1 if len(turns) else len(table) - 1
            if len(turns):  # how many numbers the rest of the piece has wasted depends on events that are yet to come
                self.runner.integrator.setValue("seed", engine_seed(seed, next(restarts)))
            time = float(table[last, 0])
            holds = truth[last]
            held_before = truth[max(last - 1, 0)].copy()
            self.runner.state.setFloatingSpeciesAmounts(table[last, 1:].copy())
            rates = np.abs(self.runner.state.getReactionRates())
            if not (len(turns) or rates[moving].any()):
                for mode in event_state.modes_ahead(np.flatnonzero(holds).tolist()):
                    self._set(switches, mode)
                    rates = np.abs(self.runner.state.getReactionRates())
                    if rates[moving].any():
                        break
            yield table[: last + 1, 0], table[: last + 1, 1:], rates
            if time >= min(until, _NEVER) or not (len(turns) or rates[moving].any()):
                return

    def _truth(self, switches: Switches, counts: np.ndarray) -> np.ndarray:
        """Return whether each condition holds, as rows by conditions."""
        conditions = switches.schedule.conditions
        truth = np.zeros((len(counts), len(conditions)), dtype=bool)
        evaluate = Evaluator(switches.constants | dict(zip(self.job.outputs, counts.T)) if conditions else {})
        for place, event in enumerate(conditions):
            truth[:, place] = evaluate(event.when) > 0
        return truth

    def _set(self, switches: Switches, mode: Mode) -> None:
        """Give the parameters these values. A reset leaves them as they are, so only the changes are set."""
        for name, value in zip(switches.schedule.names, mode):
            if self._mode.get(name, math.nan) != value:
                self.runner.state.setValue(name, value)
                self._mode[name] = value

    def _piece(self, time: float, until: float) -> Any:
        try:
            with compiled_call(), ignored_warnings():  # that the rows are full
                return np.asarray(self.runner.model.simulate(time, min(until, _NEVER)))
        except RuntimeError as error:
            raise self.job.failure() from error


class PathJob(EngineJob):
    """A job whose runs are followed reaction by reaction, for a change that a condition starts and a timer ends."""

    def start(self) -> Any:
        """Load the model, and return it ready to run."""
        return _ReadAtTimes(self, Paths(self))


@dataclass(frozen=True)
class _ReadAtTimes:
    job: EngineJob
    paths: Paths

    def run(self, runs: int, seed: int, times: np.ndarray | None = None) -> np.ndarray:
        """Return runs by times by the kept outputs, as `LoadedJob` does."""
        asked = self.job.times if times is None else times
        values = np.empty((runs, len(asked), len(self.job.outputs)))
        for run, moments, counts, _ in self.paths.pieces(float(asked[-1]), runs, seed):
            first = np.searchsorted(asked, moments[0])  # a later piece overwrites the times beyond this one
            values[run, first:] = counts[np.searchsorted(moments, asked[first:], "right") - 1]
        return values[..., self.job.kept]
