"""The two things that are compared, and how their ensembles grow within a budget."""

from collections.abc import Callable

import numpy as np

from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import Ensemble
from .._network.process import process_of
from .._results.grid import Grid
from .._results.result import TimeCourse
from .._sample.allowance import OutOfWorkError
from .._solve.work import events_of, most_events
from .gaps import Gaps, mean_variance
from .validation import Comparison

Enough = Callable[[Comparison], bool]
Cost = Callable[[float, int], float]  # of a run with so many events and times


class Side:
    """A result that is final."""

    def __init__(self, result: TimeCourse) -> None:
        self.result = result


class GrowingSide(Side):
    """An ensemble. What it can afford follows from the events of its runs so far, and never from the clock."""

    def __init__(self, ensemble: Ensemble, cost: Cost, budget: float, fewest: int = 16) -> None:
        self.ensemble, self.cost, self.budget, self.fewest = ensemble, cost, budget, fewest
        grid = ensemble.sampling.grid
        affordable = budget / cost(most_events(ensemble.population, grid.until), len(grid))
        super().__init__(ensemble.grow_to(int(np.clip(affordable / 30, fewest, 500))))
        self.can_grow = self.ensemble.runs < self._most

    @property
    def _most(self) -> int:
        each = self.cost(events_of(self.ensemble.population, self.result), len(self.result.times))
        return max(int(self.budget / each), self.fewest)

    def afford(self, budget: float) -> None:
        """Raise the budget, so that the ensemble can grow again."""
        self.budget = budget
        self.can_grow = self.ensemble.runs * 1.05 < self._most

    def grow(self) -> None:
        try:
            self.result = self.ensemble.grow_to(min(self.ensemble.runs * 3 // 2, self._most))
            self.can_grow = self.ensemble.runs * 1.05 < self._most
        except OutOfWorkError:
            self.can_grow = False


def refine(crn: Reduction, reduced: Side, full: Side, grid: Grid, enough: Enough) -> Comparison:
    """Grow the noisier side until the comparison is good enough, or the work reaches its cap."""
    cases = crn.population.model.cases
    while True:
        validation = Comparison(Gaps(reduced.result, full.result, cases), grid, crn.counting, process_of(crn))
        noise = {side: mean_variance(side.result, cases).max() for side in (reduced, full)}
        growing = [side for side in noise if isinstance(side, GrowingSide) and side.can_grow]
        worth = [side for side in growing if noise[side] > max(noise.values()) / 3]
        if enough(validation) or not worth:
            return validation
        max(worth, key=noise.__getitem__).grow()
