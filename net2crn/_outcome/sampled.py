"""An outcome from runs, in memory that does not grow with them."""

import math
from typing import Any

import numpy as np

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines.catalogue import ENGINES
from .._engines.reactions import reaction_job
from .._ensemble.ensemble import in_batches
from .._ensemble.workers import Job, Placed, Workers
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.outcome import Estimates, Outcome
from .._sample.sampler import Sampler
from .absence import Absence
from .endings import EARLIER, Endings, NetworkEndings, ReducedEndings, level_times
from .question import Question

_MOST_IN_BATCH = 2000  # runs, whose endings are held in memory together
# A level drifts if enough runs survive to tell, and it moves by this share of itself and so many standard errors.
_FEWEST_SURVIVORS = 10
_SETTLED = 0.03
_DRIFT_MARGIN = 3.5


def _ending_job(source: Process | Reduction, question: Question, by_node: bool) -> Job:
    model = source.population.model
    until = question.until
    absence = None
    if model.presence:
        absence = Absence(source if isinstance(source, Process) else process_of(source), model, question.usual)
    if isinstance(source, Process):
        return NetworkEndings(Sampler(source), model, until, level_times(source.population, until), by_node, absence)
    job = reaction_job(source, Method("ssa"), ENGINES["roadrunner"], Grid(1, 2), True)
    return ReducedEndings.of(source, job, until, absence)


class _Sums:
    """Running sums for several columns, which give their means and standard errors."""

    def __init__(self, columns: int) -> None:
        self.runs = 0
        self.sums = np.zeros(columns)
        self.squares = np.zeros(columns)

    def add(self, values: np.ndarray) -> None:
        """Add an array of runs by columns."""
        self.runs += len(values)
        self.sums += values.sum(axis=0)
        self.squares += (values**2).sum(axis=0)

    def estimate(self, name: str, column: int) -> dict[str, Any]:
        """Return a column's mean under `name`, and its standard error under `name_se`."""
        mean = float(self.sums[column] / self.runs)
        variance = max(self.squares[column] / self.runs - mean**2, 0)
        return {name: mean, f"{name}_se": math.sqrt(variance / (self.runs - 1)) if self.runs > 1 else None}


class Outbreaks:
    """Runs of a network or a reduced model, kept as running sums. `by_node` also sums each node's cases."""

    def __init__(
        self, source: Process | Reduction, question: Question, seed: int, workers: Workers, by_node: bool = False
    ) -> None:
        job = _ending_job(source, question, by_node)
        self.placed = Placed(job, workers)
        self.question = question
        self.seed = seed
        self.states = question.population.model.shown_states
        bins = question.population.nodes + 1
        columns = 2 + 2 * len(self.states)  # the cases, the duration, and the size and time of each peak
        self.all = _Sums(columns)
        self.major = _Sums(columns)
        self.survivors = _Sums(len(self.states))
        self.earlier = _Sums(len(self.states))
        self.cases = np.zeros(bins)
        self.final = np.zeros((len(self.states), bins))
        self.lasting = np.zeros((len(self.states), bins))
        self.by_node: Any = 0
        self.consensus_times = {state: _Sums(1) for state in question.consensus_states}
        self.person_time = _Sums(2)
        self.cases_by_run = list[np.ndarray]()
        self.phases: Any = 0  # the survivors' summed counts through the last period of the events

    def grow_to(self, runs: int) -> Outcome:
        """Add runs until there are this many, and return the outcome of them all."""
        nodes = self.question.population.nodes
        for endings in in_batches(self.placed, self.all.runs, runs, self.seed, nodes, _MOST_IN_BATCH):
            self._add(endings)
        return self._outcome()

    def _add(self, endings: Endings) -> None:
        values = np.column_stack([endings.cases, endings.duration, endings.peak_size, endings.peak_time])
        going_on = endings.levels[~endings.has_ended, 1]
        states = np.arange(len(self.states))
        self.all.add(values)
        self.major.add(values[endings.cases > self.question.major_from])
        self.survivors.add(going_on.mean(axis=1))
        self.phases = self.phases + going_on.sum(axis=0)
        self.earlier.add(endings.levels[endings.duration > EARLIER * self.question.until, 0].mean(axis=1))
        np.add.at(self.final, (states, endings.final), 1)
        np.add.at(self.lasting, (states, going_on), 1 / going_on.shape[1])
        if self.question.is_once:
            np.add.at(self.cases, endings.cases, 1)
        for state, times in self.consensus_times.items():
            is_agreed = endings.final[:, self.states.index(state)] == self.question.population.nodes
            times.add(endings.duration[is_agreed, None])
        self.by_node = self.by_node + endings.by_node
        self.person_time.add(endings.person_time)
        if self.question.keeps_runs:
            self.cases_by_run.append(endings.cases)

    def drift(self) -> tuple[str, float, float] | None:
        """Return a state whose level in the surviving runs has not settled, with its earlier and its last level."""
        if min(self.earlier.runs, self.survivors.runs) < _FEWEST_SURVIVORS:
            return None
        for column, state in reversed(list(enumerate(self.states))):
            before, before_error = self.earlier.estimate("mean", column).values()
            now, now_error = self.survivors.estimate("mean", column).values()
            if abs(now - before) > max(_DRIFT_MARGIN * math.hypot(before_error, now_error), _SETTLED * now):
                return state, before, now
        return None

    def _outcome(self) -> Outcome:
        question = self.question
        runs = self.all.runs
        survivors = self.survivors
        is_lasting = survivors.runs > 0 and question.can_be_endemic
        endemic: Estimates = {
            state: survivors.estimate("mean", column) for column, state in enumerate(self.states) if is_lasting
        }
        if len(self.phases) > 1:
            for level, swing in zip(endemic.values(), self.phases.T / max(survivors.runs, 1)):
                level |= {"low": float(swing.min()), "high": float(swing.max())}
        return Outcome(
            final_size=dict(zip(self.states, self.final / runs)),
            quasi_stationary=dict(zip(self.states, self.lasting / survivors.runs)) if is_lasting else None,
            method="ssa",
            runs=runs,
            seed=self.seed,
            given_major=self._summary(self.major) if self.major.runs else None,
            endemic=endemic or None,
            consensus=self._consensus() or None,
            _case_distribution=self.cases / runs if question.is_once else None,
            _person_time=self._person_time(),
            _cases_by_run=np.concatenate(self.cases_by_run) if self.cases_by_run else None,
            **self._summary(self.all),
            **_share("major_probability", self.major.runs, runs),
            **({} if math.isinf(question.until) else _share("surviving", survivors.runs, runs)),
            **question.setting(f"{runs:,} runs"),
        )

    def _person_time(self) -> dict[str, Any]:
        model = self.question.population.model
        estimates: dict[str, Any] = {}
        if model.presence:
            estimates |= self.person_time.estimate("person_time_closed", 0)
        if model.isolated:
            estimates |= self.person_time.estimate("person_time_isolated", 1)
        return estimates

    def _consensus(self) -> Estimates:
        unseen = {"mean_time": None, "mean_time_se": None}
        return {
            state: _share("probability", times.runs, self.all.runs)
            | (times.estimate("mean_time", 0) if times.runs else unseen)
            for state, times in self.consensus_times.items()
        }

    def _summary(self, sums: _Sums) -> dict[str, Any]:
        """Return the mean cases, duration and peaks of these runs. The duration is unknown while any run goes on."""
        peak = {
            state: sums.estimate("size", column) | sums.estimate("time", column + len(self.states))
            for column, state in enumerate(self.states, 2)
        }
        time = sums.estimate("mean_time", 1)
        return sums.estimate("cases_mean", 0) | (dict.fromkeys(time) if self.survivors.runs else time) | {"peak": peak}


def _share(name: str, count: int, runs: int) -> dict[str, Any]:
    """Return a share of the runs, and its standard error.

    Where all runs or none count, the standard error is that of one run, so three of them are the rule of three.
    """
    seen = min(max(count, 1), max(runs - 1, 0.5)) / runs
    return {name: count / runs, f"{name}_se": math.sqrt(seen * (1 - seen) / runs)}
