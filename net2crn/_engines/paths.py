"""Follow stochastic runs in libRoadRunner reaction by reaction."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._errors import ignored_warnings
from .._interrupts import compiled_call
from .._model.events import Mode
from .._seeds import LARGEST_SEED
from .job import EngineJob, Values
from .switches import Switches

_NEVER = 1e100  # a finite stand-in for a run without an end time
_PIECE_VALUES = 500_000  # bounds the memory of one piece of a run


class Paths:
    """A loaded model that reports its state after every reaction, rather than at fixed times."""

    def __init__(self, job: EngineJob) -> None:
        from .roadrunner import LibRoadRunner

        self.job, self.runner = job, LibRoadRunner(job)
        assert job.switches or tuple(self.runner.state.getFloatingSpeciesIds()) == job.outputs
        self._modes: dict[tuple[Mode, float], list[Mode]] = {}
        self.runner.integrator.setValue("variable_step_size", True)
        self.runner.integrator.setValue("max_output_rows", max(_PIECE_VALUES // len(job.outputs), 100))

    def pieces(self, until: float, runs: int, seed: int) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the runs in pieces of bounded size.

        Each piece holds the index of its run, its times, the outputs as times by outputs, and the rates of the
        reactions at its last time.
        """
        job, until = self.job, min(until, _NEVER)
        self.runner.integrator.setValue("seed", seed)
        starts = np.empty((runs, 0)) if job.law is None else job.law.draw(np.random.default_rng(seed), runs)
        random = np.random.default_rng([seed, 1])
        for run, start in enumerate(starts):
            self.runner.model.reset()
            if job.switches:
                yield from ((run, *piece) for piece in self._switched(job.switches, start, until, random))
                continue
            self.runner.state.setFloatingSpeciesAmounts(np.r_[start, self.runner.first_amounts[len(start) :]])
            time = 0.0
            while time < until:
                table = self._piece(time, until)
                time = table[-1, 0]
                self.runner.state.setFloatingSpeciesAmounts(table[-1, 1:].copy())  # it has gone one event past the end
                yield run, table[:, 0], table[:, 1:], self.runner.state.getReactionRates()

    def _switched(
        self, switches: Switches, start: np.ndarray, until: float, random: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the pieces of one run with events.

        Each rate is the greatest in any mode still to come, so all are zero only when the run has really ended.
        """
        schedule, places = switches.schedule, switches.places(switches.schedule.names)
        firings = itertools.chain(switches.later_firings(math.inf if until == _NEVER else until), [(math.inf, {})])
        time, changed_at, states = 0.0, 0.0, switches.first_states(start[None])
        due, changes = next(firings)
        while True:
            if due <= time:
                switches.change(states, changes)
                changed_at, (due, changes) = due, next(firings)
            if switches.flags:
                self.runner.forget_triggers(int(random.integers(1, LARGEST_SEED)))
            self._set(dict(zip(switches.start, states[0].tolist())))
            table = self._piece(time, min(due, until))
            time, states[0, : table.shape[1] - 1] = table[-1, 0], table[-1, 1:]
            self._set(dict(zip(switches.start, states[0].tolist())))
            rates = []
            for mode in self._modes_after(tuple(states[0, places].tolist()), changed_at):
                self._set(dict(zip(schedule.names, mode)))
                rates.append(np.abs(self.runner.state.getReactionRates()))
            greatest = np.max(rates, axis=0)
            yield table[:, 0], table[:, 1:], greatest
            if time >= until or not greatest[list(switches.moving)].any():
                return

    def _modes_after(self, mode: Mode, since: float) -> list[Mode]:
        assert self.job.switches
        schedule = self.job.switches.schedule
        key = mode, min(since, schedule.last_news)
        if key not in self._modes:
            self._modes[key] = schedule.modes(*key)
        return self._modes[key]

    def _set(self, state: Values) -> None:
        for name, value in state.items():
            self.runner.state.setValue(name, value)

    def _piece(self, time: float, until: float) -> Any:
        try:
            with compiled_call(), ignored_warnings():  # that the rows are full
                return np.asarray(self.runner.model.simulate(time, until))
        except RuntimeError as error:
            raise self.job.failure() from error
