"""Paired runs of several scenarios, for draws of the parameters, from the start or from an outbreak's present state.

The runs come in batches. For each, the filter makes a pass at one draw and gives states at the last row, and every
scenario goes on from those same states with the same random numbers.
"""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from tqdm import tqdm

from .._crn.counters import with_counters
from .._crn.reaction_network import Reduction
from .._ensemble.run_states import RunStates
from .._ensemble.workers import Placed, Workers
from .._errors import Net2crnError
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.later_moves import LaterMove
from .._network.partition import Partition
from .._network.process import Process
from .._outcome.endings import EndingJob, Endings
from .._outcome.sampled import EndingSums
from .._results.observations import Observations, counts_moves
from .._seeds import Stream, derived_seed
from .filter import Effort, Filtered, ParticleFilter
from .particles import particles_of
from .reporting import Reporting

BATCHES_PER_DRAW = 2  # so that their difference tells the noise, the filter's own included
# The final states of a filter are biased in inverse proportion to its matches, so it works harder here than in a fit.
_FEWEST_MATCHES = 40
_MATCHES_PER_RUN = 2
_FEWEST_PER_MATCH = 3  # runs at each row
_MOST_PER_MATCH = 150
_SECOND_TRY = 8  # a pass that collapses is made again with this many times the runs


@dataclass(frozen=True, eq=False)
class Past:
    """The outbreak so far: the process without any scenario, and what was seen of it."""

    source: Process | Reduction
    data: Observations
    reporting: Reporting


@dataclass(frozen=True, eq=False)
class Branch:
    """One scenario at one draw of the parameters."""

    model: ResolvedModel
    usual: ResolvedModel | None  # as in `Question`
    moves: tuple[LaterMove, ...] = ()


@dataclass(frozen=True, eq=False)
class Draw:
    """One draw of the parameters: its values for the past and the reporting, and each scenario's model."""

    number: int  # equal draws have the same
    values: Mapping[str, float]
    branches: Sequence[Branch]


@dataclass(frozen=True)
class _Batch:
    filtered: Filtered | None  # without its states
    endings: list[Endings]  # of each scenario; empty if the filter collapsed
    candidates: list[list[float]]  # for each move of each scenario, the mean number of susceptible nodes before it


@dataclass(frozen=True, eq=False)
class FuturesJob:
    """The job that makes the batches. `jobs` has one for each scenario."""

    jobs: Sequence[EndingJob]
    past: Past | None
    groups: Partition | None

    def start(self) -> "_BatchMaker":
        """Load the filter and the scenarios."""
        return _BatchMaker(self)


class _BatchMaker:
    def __init__(self, job: FuturesJob) -> None:
        self._job = job
        self._followers = [ending_job.start() for ending_job in job.jobs]
        self._filter = None
        if (past := job.past) is not None:
            particles = particles_of(past.source, bool(past.data.groups))
            self._filter = ParticleFilter(particles, past.data, past.reporting, np.zeros(0))
            self._columns = [_carried_columns(past.source, ending_job.source) for ending_job in job.jobs]

    def run(self, draw: Draw, runs: int, seeds: list[int]) -> list[_Batch]:
        """Return a batch of this many runs for each seed."""
        for follower, branch in zip(self._followers, draw.branches):
            follower.use(branch.model, branch.usual)
        return [self._batch(draw, runs, seed) for seed in seeds]

    def _batch(self, draw: Draw, runs: int, seed: int) -> _Batch:
        filter_seed, moves_seed, runs_seed, reports_seed = np.random.SeedSequence(seed).generate_state(4).tolist()
        if self._filter is None:
            return _Batch(None, [follower.run(runs, runs_seed) for follower in self._followers], [])
        filtered = _filtered(self._filter, draw.values, runs, filter_seed)
        if filtered.states is None:
            return _Batch(filtered, [], [])
        reports = self._filter.reporting.at(draw.values)
        all_endings = []
        candidates = []
        for follower, branch, columns in zip(self._followers, draw.branches, self._columns):
            carried = RunStates(np.ascontiguousarray(filtered.states.values[:, columns]), filtered.states.history)
            states = carried.watching(len(branch.model.schedule.conditions))
            random = np.random.default_rng(moves_seed)
            candidates.append([self._move(move, states, follower.job, random) for move in branch.moves])
            endings = follower.run(runs, runs_seed, states)
            if (traced := follower.job.question.traced) is not None:
                is_move = list(map(counts_moves, traced.names))
                true = np.where(is_move, np.diff(endings.traces, axis=1, prepend=0), endings.traces)
                endings = replace(endings, traces=reports.draw(true, np.random.default_rng(reports_seed)))
            all_endings.append(endings)
        return _Batch(replace(filtered, states=None), all_endings, candidates)

    def _move(self, move: LaterMove, states: RunStates, job: EndingJob, random: np.random.Generator) -> float:
        if isinstance(job.source, Reduction):
            return float(move.among_counts(states.values, len(job.source.blocks), random).mean())
        return float(move.among_nodes(states.values, self._job.groups, random).mean())


def _filtered(particle_filter: ParticleFilter, values: Mapping[str, float], runs: int, seed: int) -> Filtered:
    matches = max(_FEWEST_MATCHES, _MATCHES_PER_RUN * runs)
    for most in (_MOST_PER_MATCH, _SECOND_TRY * _MOST_PER_MATCH):
        effort = Effort(_FEWEST_PER_MATCH * matches, most * matches, matches)
        filtered = particle_filter.run(values, effort, seed + most, is_reviewed=True, states=runs)
        if filtered.states is not None:
            break
    return filtered


def _carried_columns(past: Process | Reduction, later: object) -> slice | list[int]:
    """Return where a state of the past holds each entry of a scenario's state."""
    if not (isinstance(past, Reduction) and isinstance(later, Reduction)):
        return slice(None)
    places = {species.id: place for place, species in enumerate(with_counters(past).species)}
    for species in later.species:
        if species.id not in places:
            raise Net2crnError(
                f"the law of one scenario needs the species {species.id}, which that of the outbreak so far lacks. "
                f"Use {Option('full', True)}."
            )
    return [places[species.id] for species in later.species]


@dataclass
class Futures:
    """The runs of every scenario, and what the filter found on the way."""

    sums: list[EndingSums]
    draw_of_batch: list[int] = field(default_factory=list)
    passes: list[Filtered] = field(default_factory=list)  # also those that collapsed, which have no batch
    traces: list[list[np.ndarray]] = field(default_factory=list)  # by batch and scenario: the reports to come
    candidates: list[list[list[float]]] = field(default_factory=list)  # by batch, scenario and move


def follow(job: FuturesJob, draws: Sequence[Draw], runs: int, seed: int, workers: Workers) -> Futures:
    """Return `BATCHES_PER_DRAW` batches of this many runs for each draw. A draw whose filter collapses is left out."""
    futures = Futures([EndingSums(ending_job.question, seed, are_clustered=True) for ending_job in job.jobs])
    batches = (
        (draw, runs, [derived_seed(seed, Stream.FUTURES, place, part) for part in range(BATCHES_PER_DRAW)])
        for place, draw in enumerate(draws)
    )
    with (
        tqdm(
            total=len(draws), desc="following the scenarios", unit=" draws", delay=1, leave=False, disable=None
        ) as bar,
        contextlib.closing(Placed(job, workers).results(batches)) as results,
    ):
        for draw, made in zip(draws, results):
            bar.update()
            futures.passes += [batch.filtered for batch in made if batch.filtered is not None]
            for batch in made if all(batch.endings for batch in made) else ():
                futures.draw_of_batch.append(draw.number)
                futures.traces.append([endings.traces.astype(np.int32) for endings in batch.endings])
                futures.candidates.append(batch.candidates)
                for sums, endings in zip(futures.sums, batch.endings):
                    sums.add(endings)
    return futures
