"""Intervals from fitting outbreaks of the network in the same way as the data.

One outbreak is one random run, so its residuals say little about the error of an estimate. The refits show that
error, with any bias from the reduction or from the rate equations.
"""

from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from .._errors import Net2crnError
from .._network.process import Process
from .._results.observations import REACH
from .._sample.job import FullJob
from .._sample.sampler import Sampler
from .._seeds import Stream, derived_seed
from .squares import Solution, Squares

_COMPARABLE = 0.25  # of the fitted cases: a run with fewer died out, as the observed one did not
_MOST_TRIES = 300  # runs for each one kept
_LARGEST_CORRECTION = np.log(4)
_TAILS = (0.025, 0.975)
_NEAR_BOUND = np.log(2)  # the search slows down as it nears a bound, so it may stop short of it


@dataclass(frozen=True)
class Refits:
    errors: np.ndarray  # runs by parameters: the logarithm of a refit over the value that was simulated
    sums_of_squares: np.ndarray
    series: np.ndarray  # runs by times by columns
    truth: np.ndarray  # the logarithms of the values that were simulated
    stopped: np.ndarray  # runs by parameters: -1 or 1 where a refit ended at the low or high end of the widest search

    @property
    def bias(self) -> np.ndarray:
        return np.median(self.errors, axis=0)

    @property
    def bias_se(self) -> np.ndarray:
        return np.subtract(*np.quantile(self.errors, [0.75, 0.25], axis=0)) / np.sqrt(len(self.errors))

    @property
    def _extremes(self) -> np.ndarray:
        return np.quantile(self.errors, _TAILS, axis=0, method="weibull")

    @property
    def spread(self) -> np.ndarray:
        """Parameters by low and high: the values between which 95% of the refits lie."""
        return np.exp(self.truth + self._extremes).T

    @property
    def is_open(self) -> np.ndarray:
        """Parameters by low and high: whether that end of the interval rests on a refit that the search stopped."""
        rank = max(int(_TAILS[0] * (len(self.errors) + 1)), 1)
        return np.column_stack([(self.stopped == side).sum(axis=0) >= rank for side in (1, -1)])

    def intervals(self, logarithms: np.ndarray) -> np.ndarray:
        """Parameters by low and high, at 95%, and stretched to hold the estimate."""
        high, low = logarithms - self._extremes
        return np.exp(np.column_stack([np.minimum(low, logarithms), np.maximum(high, logarithms)]))


def _not_immune(process: Process) -> float:
    """Return the expected number of nodes that start infected, or in a state from which they can become a case."""
    model, cases = process.model, process.model.cases
    at_risk = {source for source, _ in cases.moves}
    while earlier := {source for source, target in cases.all_moves if target in at_risk} - at_risk:
        at_risk |= earlier
    is_immune = ~model.is_among({*at_risk, *cases.infected})
    return process.network.nodes - float(process.start.probabilities()[is_immune].sum())


def _sides(squares: Squares, found: Solution) -> np.ndarray:
    """Return -1 for each parameter that is near its low bound, 1 near its high bound, and otherwise 0."""
    is_low, is_high = found.logarithms < squares.low + _NEAR_BOUND, found.logarithms > squares.high - _NEAR_BOUND
    return np.where(is_low, -1, is_high)


def refit(process: Process, squares: Squares, solution: Solution, runs: int, seed: int) -> Refits | None:
    """Simulate and refit at the estimate, and then where that shows the truth to lie. None if no run is like the data.

    A refit that comes near a bound of `squares` is repeated with bounds that are far from the estimate on both sides.
    """
    sampler, estimate, columns = Sampler(process.in_one_block()), solution.logarithms, squares.columns
    least = _COMPARABLE * min(float(columns.cases(squares.counts(estimate))), 0.4 * _not_immune(process))
    widest = squares.within(
        np.minimum(squares.low, estimate - np.log(REACH)), np.maximum(squares.high, estimate + np.log(REACH))
    )

    def fitted(series: np.ndarray) -> Solution:
        found = squares.from_point(estimate, series, 1e-3)
        return widest.from_point(estimate, series, 1e-3) if _sides(squares, found).any() else found

    def at(truth: np.ndarray, count: int, stream: Stream) -> Refits | None:
        job = FullJob(sampler, process.model.with_parameters(squares.values(truth)), columns.times, None, True)
        kept: list[np.ndarray] = []
        for batch in range(_MOST_TRIES):
            counts = job.run(count, derived_seed(seed, stream, batch))
            kept.extend(columns(counts[columns.cases(counts) >= np.floor(least)]))
            if len(kept) >= count:
                series = np.array(kept[:count], dtype=float)
                found = [fitted(one) for one in tqdm(series, "refitting", leave=False, delay=2, disable=None)]
                errors = np.array([one.logarithms for one in found]) - truth
                stopped = np.array([_sides(widest, one) for one in found])
                return Refits(errors, np.array([one.sum_of_squares for one in found]), series, truth, stopped)
        return None

    if (first := at(estimate, max(runs // 5, 10), Stream.FIRST_REFITS)) is None:
        return None
    try:
        return at(
            estimate - first.bias.clip(-_LARGEST_CORRECTION, _LARGEST_CORRECTION), runs, Stream.CORRECTED_REFITS
        ) or at(estimate, runs, Stream.UNCORRECTED_REFITS)
    except Net2crnError:  # the corrected values make a rate negative
        return at(estimate, runs, Stream.UNCORRECTED_REFITS)
