"""How single runs end, on the network and in a reduced model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._crn.counters import with_counters
from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._ensemble.run_states import RunStates
from .._model.event_state import Firings, last_firings
from .._model.model import ResolvedModel
from .._network.process import Process, process_of
from .._sample import log as network_log
from .._sample.allowance import Allowance
from .._sample.common import random_streams
from .._sample.sampler import Sampler, Wanted, interruptibly
from .._solve.work import leaps
from .._step import kernel
from .._step.stepper import Stepper, firings_by_run
from .absence import Absence
from .question import Question

_MOST_RUNS = 2000  # in one batch
_MOST_VALUES = 2**22  # that one batch records
EARLIER = 2 / 3  # of the horizon; a level is read there too, to see whether it still drifts
_PHASES = 100  # times within a period of the events, over which a level is averaged


def level_times(population: Population, until: float) -> np.ndarray:
    """Return two rows of times at which levels are read: around two thirds of the horizon, and at its end.

    Where events repeat, each row spans one period. Otherwise it has one time.
    """
    period = population.period
    if period is None or np.isinf(until) or not population.model.recurs:
        return np.array([[EARLIER * until], [until]])
    ends = np.array([[min(EARLIER * until, max(until - period, until / 2))], [until]])
    return ends - np.minimum(period, ends - [[0], ends[0]]) * np.arange(_PHASES)[::-1] / _PHASES


@dataclass(frozen=True)
class Endings:
    """How each run of a batch ended. Each array but `by_node` has the runs along its first axis."""

    cases: np.ndarray
    duration: np.ndarray  # the time of the last move
    has_ended: np.ndarray
    final: np.ndarray  # by state
    levels: np.ndarray  # the same at the `level_times`: runs by their two rows by times by states
    peak_size: np.ndarray
    peak_time: np.ndarray
    costs: np.ndarray  # runs by three: the person-time closed off by presence, that isolated, and the peak isolated
    counts: np.ndarray  # runs by the question's further counts
    traces: np.ndarray  # runs by the question's traced times by what it traces
    # Summed over the runs: how often each node became a case, and when. Empty unless wanted.
    by_node: np.ndarray


@dataclass(frozen=True)
class _Followed:
    """What either simulator has written down about each run of a batch."""

    record: np.ndarray  # runs by times by the node species and then the moves so far
    last_move: np.ndarray
    has_ended: np.ndarray
    peaks: np.ndarray  # runs by states by two: the size and the time
    isolated_time: np.ndarray  # the person-time in the isolated states, up to the last move
    peak_isolated: np.ndarray
    firings: list[Firings]
    by_node: np.ndarray


@dataclass(frozen=True, eq=False)
class EndingJob:
    """The job that runs the network or a reduced model, and records how each run ends."""

    source: Sampler | Reduction
    question: Question
    absence: Absence | None
    by_node: bool = False

    @classmethod
    def of(cls, source: Process | Reduction, question: Question, by_node: bool = False) -> "EndingJob":
        """Return the job, which holds no more of the network than its runs need."""
        model = source.population.model
        process = source if isinstance(source, Process) else process_of(source)
        absence = Absence(process, model, question.usual) if model.presence and question.counts_absence else None
        if isinstance(source, Reduction):
            return cls(with_counters(replace(source, origin=None)), question, absence)
        is_by_group = any(sums is not None and sums.is_by_group for sums in (question.counts, question.traced))
        return cls(Sampler(source if is_by_group else source.in_one_block()), question, absence, by_node)

    @cached_property
    def level_times(self) -> np.ndarray:
        """The `level_times` of the question."""
        return level_times(self.question.population, self.question.until).clip(self.question.since)

    @cached_property
    def times(self) -> np.ndarray:
        """All times at which the runs are read. The last is the question's own."""
        return np.union1d(self.level_times, self.question.traced_times)

    @property
    def most_runs(self) -> int:
        """How many runs one batch may hold."""
        model = self.question.population.model
        blocks = self.source.blocks if isinstance(self.source, Sampler) else len(self.source.blocks)
        return min(_MOST_VALUES // (len(self.times) * (len(model.states) + len(model.moves)) * blocks), _MOST_RUNS)

    def start(self) -> "Follower":
        """Return the object that runs the job."""
        if isinstance(self.source, Sampler):
            return _NetworkFollower(self, self.source)
        return _ReducedFollower(self, self.source)


class Follower(ABC):
    """A loaded `EndingJob`. It reads every move of a run, so that a peak cannot fall between two times."""

    def __init__(self, job: EndingJob) -> None:
        self.job = job
        self.model = job.question.population.model
        self.absence = job.absence

    def use(self, model: ResolvedModel, usual: ResolvedModel | None) -> None:
        """Take the values of this model from now on."""
        self.model = model
        self.absence = self.absence and self.absence.with_models(model, usual)

    @abstractmethod
    def _follow(self, runs: int, seed: int, states: RunStates | None) -> _Followed:
        """Make the runs."""

    def run(self, runs: int, seed: int, states: RunStates | None = None) -> Endings:
        """Return the endings of this many runs from the start, or of these runs from the question's `since`."""
        model = self.model
        question = self.job.question
        earlier = [[] for _ in range(runs)] if states is None else list(map(last_firings, states.history))
        followed = self._follow(runs, seed, states)
        record = followed.record
        sums = record.reshape(*record.shape[:2], len(model.states) + len(model.moves), -1).sum(axis=3)
        totals = model.folded(sums[..., : len(model.states)])
        # Person-time counts up to the last move, unless the run goes on.
        ends = np.where(followed.has_ended | np.isinf(question.until), followed.last_move, question.until)
        still_isolated = totals[:, -1] @ np.isin(model.shown_states, model.isolated)
        isolated_time = followed.isolated_time + still_isolated * (ends - followed.last_move)
        closed_time = [
            self.absence.person_time(before + firings, end, question.until, question.since) if self.absence else 0.0
            for before, firings, end in zip(earlier, followed.firings, ends.tolist())
        ]
        traced = record[:, np.searchsorted(self.job.times, question.traced_times)]
        return Endings(
            cases=sums[:, -1, len(model.states) :] @ np.array([move in model.cases.moves for move in model.moves]),
            duration=followed.last_move,
            has_ended=followed.has_ended,
            final=totals[:, -1],
            levels=totals[:, np.searchsorted(self.job.times, self.job.level_times)],
            peak_size=followed.peaks[..., 0],
            peak_time=followed.peaks[..., 1],
            costs=np.column_stack([closed_time, isolated_time, followed.peak_isolated]),
            counts=question.counts.of(record[:, -1]) if question.counts else np.zeros((runs, 0)),
            traces=question.traced.of(traced) if question.traced else np.zeros((runs, 0, 0)),
            by_node=followed.by_node,
        )


class _NetworkFollower(Follower):
    def __init__(self, job: EndingJob, sampler: Sampler) -> None:
        super().__init__(job)
        self._sampler = sampler

    def _follow(self, runs: int, seed: int, states: RunStates | None) -> _Followed:
        allowance = Allowance()
        return interruptibly(lambda: self._read_logs(runs, seed, states, allowance), allowance)

    def _read_logs(self, runs: int, seed: int, states: RunStates | None, allowance: Allowance) -> _Followed:
        job = self.job
        sampler = self._sampler
        streams = random_streams(seed, runs)
        labellings = map(sampler.drawn_labelling, streams) if states is None else states.values
        history = None if states is None else states.history
        latest: Firings = []
        wanted = Wanted(moves=True, nodes=job.by_node)
        logs = sampler.runs_from(
            self.model, labellings, job.question.since, job.times, streams, allowance, wanted, latest, history
        )
        by_node = np.zeros((2, len(sampler.block_of) if job.by_node else 0))
        copies = []
        firings = []
        for log in logs:
            copies.append((log.record.copy(), log.marks.copy(), log.moves.peaks.copy()))
            firings.append(latest.copy())
            if job.by_node:
                by_node[0] += log.moves.case_at >= 0
                by_node[1] += log.moves.case_at.clip(0)
        record, marks, peaks = map(np.array, zip(*copies))
        last_move = marks[:, network_log.LAST_MOVE]
        return _Followed(
            record=record.reshape(runs, len(job.times), -1),
            last_move=last_move,
            has_ended=marks[:, network_log.HAS_ENDED] > 0,
            peaks=peaks[..., :2],
            isolated_time=peaks[..., 2] @ log.moves.is_isolated + marks[:, network_log.ISOLATED] * last_move,
            peak_isolated=marks[:, network_log.PEAK_ISOLATED],
            firings=firings,
            by_node=by_node,
        )


class _ReducedFollower(Follower):
    def __init__(self, job: EndingJob, crn: Reduction) -> None:
        super().__init__(job)
        self._stepper = Stepper(crn, may_leap=leaps(crn))

    def use(self, model: ResolvedModel, usual: ResolvedModel | None) -> None:
        super().use(model, usual)
        self._stepper.use(model)

    def _follow(self, runs: int, seed: int, states: RunStates | None) -> _Followed:
        question = self.job.question
        random = np.random.default_rng(seed)
        streams = random.integers(1, 2**64, (runs, 2), np.uint64)
        if states is None:
            states = self._stepper.start(runs, random)
        states.values[:, -self._stepper.crn.counters :] = 0
        log = self._stepper.follow(states, question.since, question.until, streams, self.job.times)
        return _Followed(
            record=log.record,
            last_move=log.marks[:, kernel.LAST_MOVE],
            has_ended=log.marks[:, kernel.HAS_ENDED] > 0,
            peaks=log.peaks,
            isolated_time=log.marks[:, kernel.ISOLATED_TIME],
            peak_isolated=log.marks[:, kernel.PEAK_ISOLATED],
            firings=firings_by_run(log),
            by_node=np.zeros((2, 0)),
        )
