"""`ErrorMeter`, through which every comparison of a reduction with the network is made."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import Ensemble, Sampling
from .._ensemble.workers import Workers
from .._errors import LimitError
from .._network.process import Process, process_of
from .._outcome.question import Question
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._sample.allowance import Allowance
from .._seeds import Stream, derived_seed
from .._solve.dispatch import solve, solve_chain, solve_full
from .._solve.ensembles import full_ensemble, reduced_ensemble
from .._solve.work import EVENTS_PER_SECOND, Cost, most_events, run_cost
from .estimates import CurveEstimate, GrowingEstimate
from .gaps import Gaps, mean_variance
from .validation import Comparison

REFERENCES = ("exact", "simulation")
# An error is resolved once it is 20 standard errors, or the standard error is a negligible share of the nodes.
RESOLVED_RATIO = 20
_NEGLIGIBLE_SE = 1e-4
_NOISE_RATIO = 3  # more runs of one model gain little once the other's variance is this many times its own
# The numbers of runs for an outcome. The first batch is small, since it shows what a run costs.
FEWEST_OUTBREAKS = 20
_MOST_FIRST_OUTBREAKS = 200
_MOST_OUTBREAKS = 5000

Enough = Callable[[Comparison], bool]  # whether a comparison needs no more runs


def is_resolved(validation: Comparison) -> bool:
    """Return whether the error is known well enough for `validate`, or is surely negligible."""
    gaps = validation.gaps
    # Within the noise, the verdict is one bound for all the states.
    ranges = gaps.ranges.max() if validation.is_noise else gaps.ranges
    if validation.own_size.is_open:
        return False
    return gaps.is_near(ranges) or validation.error_se <= max(validation.error / RESOLVED_RATIO, _NEGLIGIBLE_SE)


@dataclass(frozen=True)
class ErrorMeter:
    """The settings of a comparison, with the methods that estimate the two models' curves and compare them."""

    grid: Grid  # its times are close enough to resolve the dynamics
    seed: int
    workers: Workers
    method: Method | None = None  # for the reduced model; by default, one that follows the model's own distribution
    engine: str | None = None
    reference: str | None = None  # one of REFERENCES; by default, "exact" where that is quick
    runs: int | None = None  # of each sampled model; by default, as many as are needed, within the budget
    budget: float = 10 * EVENTS_PER_SECOND  # in events, for each model
    is_light: bool = False  # whether only the error is wanted, and not the full statistics of the runs
    fewest_runs: int = 16  # of each sampled model, whatever the budget

    def validate(self, crn: Reduction, enough: Enough = is_resolved) -> Comparison:
        """Return the comparison of a reduction with its network, each solved where that is quick and else sampled."""
        from .._solve.quick import EXPLORED_FOR_CURVES
        from .exact import validate_exactly

        if self._may_solve(crn) and not (crn.extra_species or crn.events) and self._is_exact(process_of(crn)):
            is_forced = self.method is not None or self.reference == "exact"
            try:
                return validate_exactly(crn, self.grid, None if is_forced else EXPLORED_FOR_CURVES)
            except LimitError:
                if self.method is not None:
                    raise
        return self.compare(crn, self.reduced(crn), self.full(process_of(crn)), enough)

    def compare(self, crn: Reduction, reduced: CurveEstimate, full: CurveEstimate, enough: Enough) -> Comparison:
        """Compare two estimates, adding runs to the noisier one until `enough` holds or budgets end."""
        cases = crn.population.model.cases
        while True:
            validation = Comparison(Gaps(reduced.result, full.result, cases), self.grid, crn.counting, process_of(crn))
            noise = {estimate: mean_variance(estimate.result, cases).max() for estimate in (reduced, full)}
            growing = [estimate for estimate in noise if isinstance(estimate, GrowingEstimate) and estimate.can_grow]
            worth_growing = [estimate for estimate in growing if noise[estimate] > max(noise.values()) / _NOISE_RATIO]
            if enough(validation) or not worth_growing:
                return validation
            max(worth_growing, key=noise.__getitem__).grow()

    def method_for(self, crn: Reduction) -> Method:
        """Return the method that was asked for, or else the default one for this reduction."""
        return self.method or Method.of(None, None, None, crn.traits.has_noise)

    def fresh(self, stream: Stream, *places: int) -> "ErrorMeter":
        """Return a meter with the same settings, whose runs are independent of this one's."""
        return replace(self, seed=derived_seed(self.seed, stream, *places))

    def full(self, process: Process, allowance: Allowance | None = None) -> CurveEstimate:
        """Return the network's curves. An `allowance` stops runs that prove far longer than expected."""
        if self._is_exact(process):
            return CurveEstimate(solve_full(process, self.grid))
        return self._sampled(full_ensemble(process, self._sampling, allowance), run_cost(process))

    def reduced(self, crn: Reduction) -> CurveEstimate:
        """Return the reduced model's curves, solved if the method and its size allow, and otherwise sampled."""
        method = self.method_for(crn)
        if self.method is None and self._may_solve(crn):
            from .._solve.quick import chain_for_curves

            if chain_and_start := chain_for_curves(crn, self.grid):
                return CurveEstimate(solve_chain(crn, *chain_and_start, self.grid))
        if not method.kind.is_sampled:
            return CurveEstimate(solve(crn, method, self.engine, self.grid))
        return self._sampled(reduced_ensemble(crn, method, self.engine, self._sampling), run_cost(crn))

    def outcome(self, source: Process | Reduction, question: Question, most: int = _MOST_OUTBREAKS) -> Outcome:
        """Return the outcome of runs of either model, for a comparison of sizes. It takes `most` runs or fewer."""
        from .._outcome.sampled import Outbreaks

        outbreaks = Outbreaks(source, replace(question, counts_absence=False), self.seed, self.workers)
        if self.runs:
            return outbreaks.grow_to(self.runs)
        population = question.population
        cost = run_cost(source)
        guess = self.budget / cost(most_events(population, question.until), 1)
        first_outcome = outbreaks.grow_to(first := int(np.clip(guess, FEWEST_OUTBREAKS, _MOST_FIRST_OUTBREAKS)))
        affordable = min(
            int(self.budget / cost(first_outcome.cases_mean * len(population.model.states), 1)), most, _MOST_OUTBREAKS
        )
        return outbreaks.grow_to(affordable) if affordable > first else first_outcome

    @property
    def _sampling(self) -> Sampling:
        return Sampling(self.grid, self.seed, self.workers, is_light=self.is_light)

    def _sampled(self, ensemble: Ensemble, cost: Cost) -> CurveEstimate:
        if self.runs:
            return CurveEstimate(ensemble.grow_to(self.runs))
        return GrowingEstimate(ensemble, cost, self.budget, self.fewest_runs)

    def _may_solve(self, crn: Reduction) -> bool:
        """Return whether the settings allow the exact solver for the reduced model."""
        if self.method is None:
            return crn.traits.has_noise and self.engine is None
        return not self.method.kind.uses_engine

    def _is_exact(self, process: Process) -> bool:
        if self.reference is not None:
            return self.reference == "exact"
        from .._solve.quick import has_quick_curves

        return has_quick_curves(process, self.grid)
