"""How single runs end, on the network and in a reduced model."""

from dataclasses import dataclass, replace

import numpy as np

from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._engines.job import EngineJob
from .._engines.paths import Paths
from .._model.event_state import Firings
from .._model.model import ResolvedModel
from .._sample.allowance import Allowance
from .._sample.log import HAS_ENDED, LAST_MOVE
from .._sample.sampler import Sampler, Wanted, interruptibly
from .absence import Absence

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
    duration: np.ndarray  # until the last move
    has_ended: np.ndarray
    final: np.ndarray  # by state
    levels: np.ndarray  # the same at the `level_times`: runs by their two rows by times by states
    peak_size: np.ndarray
    peak_time: np.ndarray
    person_time: np.ndarray  # runs by two: closed off by presence, and in the isolated states
    # Summed over the runs: how often each node became a case, and when. Empty unless wanted.
    by_node: np.ndarray

    def end(self, run: int, until: float) -> float:
        """Return the time up to which a run's person-time counts: its last move, unless it goes on."""
        return float(self.duration[run]) if self.has_ended[run] or np.isinf(until) else until

    @classmethod
    def empty(cls, runs: int, states: int, phases: int, nodes: int = 0) -> "Endings":
        """Return arrays of zeros to fill in. `phases` is the number of times in each row of the `level_times`."""
        return cls(
            cases=np.zeros(runs, dtype=int),
            duration=np.zeros(runs),
            has_ended=np.zeros(runs, dtype=bool),
            final=np.zeros((runs, states), dtype=int),
            levels=np.zeros((runs, 2, phases, states), dtype=np.int32),
            peak_size=np.zeros((runs, states)),
            peak_time=np.zeros((runs, states)),
            person_time=np.zeros((runs, 2)),
            by_node=np.zeros((2, nodes)),
        )


@dataclass(frozen=True, eq=False)
class NetworkEndings:
    """The job that runs the network up to `until`, and records how each run ends."""

    sampler: Sampler
    model: ResolvedModel
    until: float
    level_times: np.ndarray
    by_node: bool = False
    absence: Absence | None = None

    def start(self) -> "NetworkEndings":
        """Return the job itself, since it has nothing to load."""
        return self

    def run(self, runs: int, seed: int) -> Endings:
        """Return the endings of this many runs."""
        allowance = Allowance()
        return interruptibly(lambda: self._run(runs, seed, allowance), allowance)

    def _run(self, runs: int, seed: int, allowance: Allowance) -> Endings:
        model = self.model
        states = len(self.model.states)
        times = self.level_times
        nodes = len(self.sampler.block_of) if self.by_node else 0
        endings = Endings.empty(runs, len(model.shown_states), times.shape[1], nodes)
        cases = [row for row, move in enumerate(model.moves, states) if move in model.cases.moves]
        firings: Firings = []
        logs = self.sampler.runs(model, times.ravel(), runs, seed, allowance, Wanted(True, self.by_node), firings)
        levels = np.zeros((runs, times.size, states), dtype=np.int32)
        is_isolated = np.isin(model.shown_states, model.isolated)
        for run, log in enumerate(logs):
            endings.cases[run] = log.counts[cases].sum()
            endings.final[run] = log.moves.totals[0, : len(is_isolated)]
            levels[run] = log.record[:, :states].sum(axis=2)
            endings.duration[run] = log.marks[LAST_MOVE]
            endings.has_ended[run] = log.marks[HAS_ENDED]
            endings.peak_size[run], endings.peak_time[run], stays = log.moves.peaks.T
            if self.absence is not None:
                endings.person_time[run, 0] = self.absence.person_time(
                    firings, endings.end(run, self.until), self.until
                )
            if model.isolated:
                endings.person_time[run, 1] = (stays + endings.final[run] * endings.end(run, self.until)) @ is_isolated
            if self.by_node:
                endings.by_node[0] += log.moves.case_at >= 0
                endings.by_node[1] += log.moves.case_at.clip(0)
        return replace(endings, levels=model.folded(levels).reshape(endings.levels.shape))


@dataclass(frozen=True, eq=False)
class ReducedEndings:
    """The job that runs a reduced model in an engine up to `until`, and records how each run ends."""

    job: EngineJob
    state_of: np.ndarray  # node species by states: 1 where it is in that state
    is_case: np.ndarray  # sources by targets
    moving: list[int]  # the reactions that move a node
    until: float
    level_times: np.ndarray
    is_isolated: np.ndarray  # for each state
    absence: Absence | None

    @classmethod
    def of(cls, crn: Reduction, job: EngineJob, until: float, absence: Absence | None) -> "ReducedEndings":
        """Return the job for this reduction, whose reactions the engine's `job` holds."""
        nodes = len(crn.node_species)
        model = crn.population.model
        state_of = np.array(
            [[species.state == state for state in crn.states] for species in crn.node_species], dtype=float
        )
        return cls(
            job,
            crn.population.model.folded(state_of),
            crn.population.model.cases.table,
            np.flatnonzero(crn.changes[:, :nodes].any(axis=1)).tolist(),
            until,
            level_times(crn.population, until),
            np.isin(model.shown_states, model.isolated),
            absence,
        )

    def start(self) -> "_Follower":
        """Load the model into its engine, and return the object that runs it."""
        return _Follower(self, Paths(self.job))


@dataclass(frozen=True)
class _Follower:
    """A loaded model. It reads every event of a run, so that a peak cannot fall between two times."""

    asked: ReducedEndings
    paths: Paths

    def run(self, runs: int, seed: int) -> Endings:
        """Return the endings of this many runs."""
        state_of = self.asked.state_of
        level_times = self.asked.level_times
        states = np.arange(state_of.shape[1])
        endings = Endings.empty(runs, len(states), level_times.shape[1])
        endings.peak_size[:] = -1
        firings_by_run = {}
        for run, times, counts, rates in self.paths.pieces(self.asked.until, runs, seed):
            totals = counts[:, : len(state_of)] @ state_of
            steps = np.diff(totals, axis=0)
            highest = totals.argmax(axis=0)
            endings.cases[run] += np.count_nonzero(self.asked.is_case[steps.argmin(axis=1), steps.argmax(axis=1)])
            moves = np.flatnonzero(steps.any(axis=1))
            if len(moves):
                endings.duration[run] = times[moves[-1] + 1]
            is_higher = totals[highest, states] > endings.peak_size[run]
            endings.peak_size[run, is_higher] = totals[highest, states][is_higher]
            endings.peak_time[run, is_higher] = times[highest][is_higher]
            is_ahead = level_times >= times[0]  # a later piece overwrites those beyond this one
            endings.levels[run, is_ahead] = totals[np.searchsorted(times, level_times[is_ahead], "right") - 1]
            endings.final[run] = totals[-1]
            endings.has_ended[run] = not rates[self.asked.moving].any()
            endings.person_time[run, 1] -= times[1:] @ steps @ self.asked.is_isolated
            firings_by_run[run] = self.paths.firings
        for run, firings in firings_by_run.items():
            end = endings.end(run, self.asked.until)
            endings.person_time[run, 1] += end * endings.final[run] @ self.asked.is_isolated
            if self.asked.absence is not None:
                endings.person_time[run, 0] = self.asked.absence.person_time(firings, end, self.asked.until)
        return endings
