"""An outcome from runs, in memory that does not grow with them."""

import math
from typing import Any

import numpy as np

from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import in_batches
from .._ensemble.workers import Placed, Workers
from .._network.process import Process
from .._results.outcome import Estimates, Outcome
from .endings import EARLIER, EndingJob, Endings
from .means import BatchMeans, Means
from .question import Question

# A level drifts if enough runs survive to tell, and it moves by this share of itself and so many standard errors.
_FEWEST_SURVIVORS = 10
_SETTLED = 0.03
_DRIFT_MARGIN = 3.5


class EndingSums:
    """The endings of runs, kept as running sums.

    If they `are_clustered`, the runs of a batch share values of the parameters, which `BatchMeans` allows for.
    """

    def __init__(self, question: Question, seed: int, are_clustered: bool = False) -> None:
        means = BatchMeans if are_clustered else Means
        self.question = question
        self.seed = seed
        self.states = question.population.model.shown_states
        bins = question.population.nodes + 1
        columns = 2 + 2 * len(self.states)  # the cases, the duration, and the size and time of each peak
        self.all = means(columns)
        self.major = means(columns)
        self.survivors = means(len(self.states))
        self.earlier = means(len(self.states))
        self.cases = np.zeros(bins)
        self.final = np.zeros((len(self.states), bins))
        self.lasting = np.zeros((len(self.states), bins))
        self.by_node: Any = 0
        self.consensus_times = {state: means(1) for state in question.consensus_states}
        self.costs = means(3)
        self.counts = means(len(question.counts.names) if question.counts else 0)
        self.is_major = means(1)
        self.by_run = list[np.ndarray]()
        self.phases: Any = 0  # the survivors' summed counts through the last period of the events

    def add(self, endings: Endings) -> None:
        """Add a batch of runs."""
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
        self.costs.add(endings.costs)
        self.counts.add(endings.counts)
        self.is_major.add(1.0 * (endings.cases > self.question.major_from)[:, None])
        if self.question.keeps_runs:
            self.by_run.append(np.column_stack([endings.cases, endings.costs[:, 2], endings.counts]))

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

    def outcome(self) -> Outcome:
        """Return the outcome of the runs so far."""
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
        names = question.counts.names if question.counts else ()
        major = _share("major_probability", self.major.runs, runs)
        if isinstance(self.is_major, BatchMeans) and 0 < self.major.runs < runs:
            major = self.is_major.estimate("major_probability", 0)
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
            counts={name: self.counts.estimate("mean", column) for column, name in enumerate(names)} or None,
            _costs=self._costs(),
            _by_run=np.concatenate(self.by_run) if self.by_run else None,
            **self._summary(self.all),
            **major,
            **({} if math.isinf(question.until) else _share("surviving", survivors.runs, runs)),
            **question.setting(f"{runs:,} runs"),
        )

    def _costs(self) -> dict[str, Any]:
        model = self.question.population.model
        estimates: dict[str, Any] = {}
        if model.presence:
            estimates |= self.costs.estimate("person_time_closed", 0)
        if model.isolated:
            estimates |= self.costs.estimate("person_time_isolated", 1) | self.costs.estimate("peak_isolated", 2)
        return estimates

    def _consensus(self) -> Estimates:
        unseen = {"mean_time": None, "mean_time_se": None}
        return {
            state: _share("probability", times.runs, self.all.runs)
            | (times.estimate("mean_time", 0) if times.runs else unseen)
            for state, times in self.consensus_times.items()
        }

    def _summary(self, sums: Means) -> dict[str, Any]:
        """Return the mean cases, duration and peaks of these runs. The duration is unknown while any run goes on."""
        peak = {
            state: sums.estimate("size", column) | sums.estimate("time", column + len(self.states))
            for column, state in enumerate(self.states, 2)
        }
        time = sums.estimate("mean_time", 1)
        return sums.estimate("cases_mean", 0) | (dict.fromkeys(time) if self.survivors.runs else time) | {"peak": peak}


class Outbreaks(EndingSums):
    """Runs of a network or a reduced model from its start. `by_node` also sums each node's cases."""

    def __init__(
        self, source: Process | Reduction, question: Question, seed: int, workers: Workers, by_node: bool = False
    ) -> None:
        super().__init__(question, seed)
        job = EndingJob.of(source, question, by_node)
        self._placed = Placed(job, workers)
        self._most_runs = job.most_runs

    def grow_to(self, runs: int) -> Outcome:
        """Add runs until there are this many, and return the outcome of them all."""
        nodes = self.question.population.nodes
        for endings in in_batches(self._placed, self.all.runs, runs, self.seed, nodes, self._most_runs):
            self.add(endings)
        return self.outcome()


def _share(name: str, count: int, runs: int) -> dict[str, Any]:
    """Return a share of the runs, and its standard error.

    Where all runs or none count, the standard error is that of one run, so three of them are the rule of three.
    """
    seen = min(max(count, 1), max(runs - 1, 0.5)) / runs
    return {name: count / runs, f"{name}_se": math.sqrt(seen * (1 - seen) / runs)}
