"""Intervals from fitting outbreaks of the network in the same way as the data.

One outbreak is one random run, so its residuals say little about the error of an estimate. The refits show that
error, with any bias from the reduction or from the rate equations.
"""

from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from .._errors import Net2crnError
from .._export.seeds import derived_seed
from .._network.process import Process
from .._sample.job import FullJob
from .._sample.sampler import Sampler
from .squares import Solution, Squares

_COMPARABLE = 0.25  # of the fitted cases: a run with fewer died out, as the observed one did not
_MOST_TRIES = 300  # runs for each one kept
_LARGEST_CORRECTION = np.log(4)


@dataclass(frozen=True)
class Refits:
    errors: np.ndarray  # runs by parameters: the logarithm of a refit over the value that was simulated
    sums_of_squares: np.ndarray
    series: np.ndarray  # runs by times by columns

    @property
    def bias(self) -> np.ndarray:
        return np.median(self.errors, axis=0)

    @property
    def bias_se(self) -> np.ndarray:
        return np.subtract(*np.quantile(self.errors, [0.75, 0.25], axis=0)) / np.sqrt(len(self.errors))

    def intervals(self, logarithms: np.ndarray) -> np.ndarray:
        """Parameters by low and high, at 95%, and stretched to hold the estimate."""
        high, low = logarithms - np.quantile(self.errors, [0.025, 0.975], axis=0, method="weibull")
        return np.exp(np.column_stack([np.minimum(low, logarithms), np.maximum(high, logarithms)]))


def _not_immune(process: Process) -> float:
    """Return the expected number of nodes that start infected, or in a state from which they can become a case."""
    model, cases = process.model, process.model._cases
    at_risk = {source for source, _ in cases.moves}
    while earlier := {source for source, target in cases.all_moves if target in at_risk} - at_risk:
        at_risk |= earlier
    is_immune = ~model._is_among({*at_risk, *cases.infected})
    return process.network.nodes - float(process.start.probabilities()[is_immune].sum())


def refit(process: Process, squares: Squares, solution: Solution, runs: int, seed: int) -> Refits | None:
    """First at the estimate, and then where that shows the truth to lie. None if no run is like the data."""
    sampler, estimate, columns = Sampler(process.in_one_block()), solution.logarithms, squares.columns
    least = _COMPARABLE * min(float(columns.cases(squares.counts(estimate))), 0.4 * _not_immune(process))

    def at(truth: np.ndarray, count: int, purpose: int) -> Refits | None:
        job = FullJob(sampler, process.model._with_parameters(squares.values(truth)), columns.times, None, True)
        kept: list[np.ndarray] = []
        for batch in range(_MOST_TRIES):
            counts = job.run(count, derived_seed(seed, purpose, batch))
            kept.extend(columns(counts[columns.cases(counts) >= np.floor(least)]))
            if len(kept) >= count:
                series = np.array(kept[:count], dtype=float)
                found = [
                    squares.from_point(estimate, one, 1e-3)
                    for one in tqdm(series, "refitting", leave=False, delay=2, disable=None)
                ]
                errors = np.array([one.logarithms for one in found]) - truth
                return Refits(errors, np.array([one.sum_of_squares for one in found]), series)
        return None

    if (first := at(estimate, max(runs // 5, 10), 10)) is None:
        return None
    try:
        return at(estimate - first.bias.clip(-_LARGEST_CORRECTION, _LARGEST_CORRECTION), runs, 11) or at(
            estimate, runs, 12
        )
    except Net2crnError:  # the corrected values make a rate negative
        return at(estimate, runs, 12)
