"""An ensemble that can grow, in batches whose seeds depend on nothing but the request."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from .._crn.population import Population
from .._errors import LimitError, whole_number
from .._messages import Option
from .._results.curves import Curves, increments
from .._results.grid import Grid
from .._results.result import TimeCourse
from .._seeds import engine_seed
from .tally import MoveTally, Tally
from .workers import Job, Placed, Workers

MAX_RUNS = 100_000_000
_BATCHES = 96  # the number aimed at; it is fixed so that the seeds do not depend on the workers
_SMALLEST_BATCH_NODES = 50_000  # nodes times runs; less is not worth the call
_BATCH_VALUES = 250_000  # bounds the memory of one batch's result
_FEWEST_BATCHES = 8  # even a small ensemble is split about this often, so that workers can share it


@dataclass(frozen=True)
class Sampling:
    """How an ensemble is sampled: its times, seed and workers, and what it keeps besides the means."""

    grid: Grid
    seed: int
    workers: Workers
    kept_runs: int = 0
    counts_moves: bool = False
    is_light: bool = False  # without quantiles and covariances


class Ensemble:
    """The runs of one job, summarised as they arrive. `review` is called on each summary before it is returned."""

    def __init__(
        self,
        job: Job,
        population: Population,
        counting: str | None,
        method: str,
        engine: str,
        sampling: Sampling,
        review: Callable[[Curves], None] = lambda _: None,
    ) -> None:
        self.review = review
        self.population = population
        self.counting = counting
        self.method = method
        self.engine = engine
        self.sampling = sampling
        self.placed = Placed(job, sampling.workers)
        self.tally = Tally(
            len(sampling.grid),
            len(population.model.shown_states),
            population.sizes,
            sampling.kept_runs,
            sampling.is_light,
        )
        shape = len(sampling.grid), len(population.model.moves), population.sizes
        self.moves = MoveTally(*shape, sampling.kept_runs) if sampling.counts_moves else None

    def _add(self, values: np.ndarray) -> None:
        species = len(self.population.model.states) * len(self.population.blocks)
        self.tally.add(self.population.model.folded(values[..., :species]))
        if self.moves is not None:
            self.moves.add(increments(values[..., species:], axis=1))

    @property
    def runs(self) -> int:
        """The number of runs made so far."""
        return self.tally.runs

    def grow_to(self, runs: int) -> TimeCourse:
        """Add runs until there are `runs` in all, and return their summary."""
        most = _BATCH_VALUES // math.prod(self.tally.shape)
        for values in in_batches(self.placed, self.runs, runs, self.sampling.seed, self.population.nodes, most):
            self._add(values)
        curves = self.tally.curves()
        grid = self.sampling.grid
        seed = self.sampling.seed
        curves = replace(curves, incidence=None if self.moves is None else self.moves.curves())
        self.review(curves)
        return TimeCourse.of(self.population, self.counting, grid, self.method, self.engine, curves, self.runs, seed)


def checked_runs(value: object, least: int = 1) -> int:
    """Return the number of runs that was asked for, or refuse one that is no whole number or is past the limit."""
    runs = whole_number("runs", value, least)
    if runs > MAX_RUNS:
        raise LimitError(f"the limit is {MAX_RUNS:,} runs; lower {Option('runs')}.")
    return runs


def in_batches(placed: Placed, done: int, runs: int, seed: int, nodes: int, most: int) -> Iterator[Any]:
    """Yield the results of the runs from `done` up to `runs`, in batches of at most `most`, with a progress bar."""
    more = checked_runs(runs, 0) - done
    worthwhile = min(_SMALLEST_BATCH_NODES // nodes, -(-more // _FEWEST_BATCHES))
    size = max(1, min(max(-(-more // _BATCHES), worthwhile), most))
    batches = ((min(size, runs - first), engine_seed(seed, first)) for first in range(done, runs, size))
    with (
        tqdm(total=more, unit="run", delay=1, leave=False, disable=None) as progress,
        contextlib.closing(placed.results(batches)) as results,
    ):
        for values in results:
            yield values
            progress.update(min(size, more - progress.n))
