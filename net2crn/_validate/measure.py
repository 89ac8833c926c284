"""Compare a reduction with the full network: exactly where that is quick, and otherwise by sampling."""

from dataclasses import dataclass, replace
from functools import partial

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import Ensemble, Sampling
from .._ensemble.workers import Workers
from .._errors import LimitError
from .._exact.full_chain import FullChain, log10_states
from .._exact.master_equation import MAX_EXPLORED, log10_node_states
from .._exact.reduced import reduced_chain
from .._exact.uniformization import estimated_seconds
from .._network.process import Process, process_of
from .._results.grid import Grid
from .._results.result import TimeCourse
from .._seeds import Stream, derived_seed
from .._solve.dispatch import solve, solve_chain, solve_full
from .._solve.ensembles import full_ensemble, reduced_ensemble
from .._solve.work import EVENTS_PER_SECOND, network_cost, reduced_cost
from .exact import validate_exactly
from .sides import Cost, Enough, GrowingSide, Side, refine
from .validation import Comparison

REFERENCES = ("exact", "simulation")
_QUICK_LOG10_STATES = 6.1
_QUICK_LOG10_COUNTS = 4.7
_QUICK_SECONDS = 10
_QUICK_EXPLORED = 200_000


def is_resolved(validation: Comparison) -> bool:
    gaps = validation.gaps
    # Within the noise, the verdict is one bound for all the states.
    ranges = gaps.ranges.max() if validation.is_noise else gaps.ranges
    if validation.own_size.is_open:
        return False
    return gaps.is_near(ranges) or validation.error_se <= max(validation.error / 20, 1e-4)


@dataclass(frozen=True)
class Meter:
    """The setting in which errors are measured."""

    grid: Grid  # it resolves the dynamics
    seed: int
    workers: Workers
    method: Method | None = None  # by default, the law of the model itself
    engine: str | None = None
    reference: str | None = None
    runs: int | None = None
    budget: float = 10 * EVENTS_PER_SECOND  # for each side
    is_light: bool = False  # where only the error is wanted

    def validate(self, crn: Reduction, enough: Enough = is_resolved) -> Comparison:
        if self._may_solve(crn) and not (crn.extra_species or crn.events) and self._is_exact(process_of(crn)):
            is_forced = self.method is not None or self.reference == "exact"
            try:
                return validate_exactly(crn, self.grid, MAX_EXPLORED if is_forced else _QUICK_EXPLORED)
            except LimitError:
                if self.method is not None:
                    raise
        reduced = self.reduced(crn)
        return refine(crn, reduced, self.full(process_of(crn)), self.grid, enough)

    def method_for(self, crn: Reduction) -> Method:
        return self.method or Method.of(None, None, None, crn.traits.has_noise)

    def fresh(self, stream: Stream, *places: int) -> "Meter":
        """The same, with runs that are independent of this one's."""
        return replace(self, seed=derived_seed(self.seed, stream, *places))

    def full(self, process: Process) -> Side:
        if self._is_exact(process):
            return Side(solve_full(process, self.grid))
        ensemble = full_ensemble(process, Sampling(self.grid, self.seed, self.workers, is_light=self.is_light))
        return self._sampled(ensemble, partial(network_cost, process.population))

    def reduced(self, crn: Reduction) -> Side:
        method = self.method_for(crn)
        if self.method is None and self._may_solve(crn) and (solved := self._solved_quickly(crn)):
            return Side(solved)
        if not method.kind.is_sampled:
            return Side(solve(crn, method, self.engine, self.grid))
        sampling = Sampling(self.grid, self.seed, self.workers, is_light=self.is_light)
        return self._sampled(reduced_ensemble(crn, method, self.engine, sampling), partial(reduced_cost, crn))

    def _sampled(self, ensemble: Ensemble, cost: Cost) -> Side:
        return Side(ensemble.grow_to(self.runs)) if self.runs else GrowingSide(ensemble, cost, self.budget)

    def _solved_quickly(self, crn: Reduction) -> TimeCourse | None:
        if crn.traits.counts_edges or log10_node_states(crn) > _QUICK_LOG10_COUNTS:
            return None
        chain, law = reduced_chain(crn)
        if estimated_seconds(chain, self.grid) > _QUICK_SECONDS / 5:
            return None
        return solve_chain(crn, chain, law, self.grid)

    def _may_solve(self, crn: Reduction) -> bool:
        if self.method is None:
            return crn.traits.has_noise and self.engine is None
        return not self.method.kind.uses_engine

    def _is_exact(self, process: Process) -> bool:
        if self.reference is not None:
            return self.reference == "exact"
        if log10_states(process) > (_QUICK_LOG10_COUNTS if process.model.events else _QUICK_LOG10_STATES):
            return False
        return estimated_seconds(FullChain(process), self.grid) <= _QUICK_SECONDS
