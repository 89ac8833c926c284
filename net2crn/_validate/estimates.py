"""Estimates of a model's mean curves, which are either final or can be refined by more runs within a budget."""

import numpy as np

from .._ensemble.ensemble import Ensemble
from .._results.result import TimeCourse
from .._sample.allowance import OutOfWorkError
from .._solve.work import Cost, events_of, most_events

# The first batch takes a thirtieth of the budget and at most 500 runs, since the cost of a run is still a guess.
_FIRST_PART = 30
_MOST_FIRST_RUNS = 500
_LEAST_GROWTH = 1.05  # a smaller step would hardly reduce the noise


class CurveEstimate:
    """The curves of the reduced model or of the network in a comparison. Its `result` is final."""

    def __init__(self, result: TimeCourse) -> None:
        self.result = result

    def raise_budget(self, budget: float) -> None:
        """Do nothing, since a final result has no use for a larger budget."""


class GrowingEstimate(CurveEstimate):
    """An estimate that can add runs within a budget of events. Its runs so far, not the clock, tell their cost."""

    def __init__(self, ensemble: Ensemble, cost: Cost, budget: float, fewest: int) -> None:
        self.ensemble = ensemble
        self.cost = cost
        self.budget = budget
        self.fewest = fewest
        grid = ensemble.sampling.grid
        affordable = budget / cost(most_events(ensemble.population, grid.until), len(grid))
        super().__init__(ensemble.grow_to(int(np.clip(affordable / _FIRST_PART, fewest, _MOST_FIRST_RUNS))))
        self.can_grow = self.ensemble.runs < self._most

    @property
    def _most(self) -> int:
        """The number of runs that the budget affords."""
        each = self.cost(events_of(self.ensemble.population, self.result), len(self.result.times))
        return max(int(self.budget / each), self.fewest)

    def raise_budget(self, budget: float) -> None:
        """Raise the budget, so that the ensemble can grow again."""
        self.budget = budget
        self.can_grow = self.ensemble.runs * _LEAST_GROWTH < self._most

    def grow(self) -> None:
        """Add half as many runs again, or as many as the budget still allows."""
        try:
            self.result = self.ensemble.grow_to(min(self.ensemble.runs * 3 // 2, self._most))
            self.can_grow = self.ensemble.runs * _LEAST_GROWTH < self._most
        except OutOfWorkError:
            self.can_grow = False
