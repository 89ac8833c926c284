"""Intervals from a parametric bootstrap, which fits simulated outbreaks of the network in the same way as the data.

One outbreak is one random run, so its residuals say little about the error of an estimate. The bootstrap shows
that error, with any bias from the reduction or from the rate equations.
"""

from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from .._errors import Net2crnError
from .._network.process import Process
from .._results.observations import REACH
from .._seeds import Stream, derived_seed
from .process import NetworkRuns, not_immune
from .squares import Solution, Squares

# The observed outbreak did not die out, so a run is kept only if it has _COMPARABLE of the fitted cases. These count
# as at most _MOST_CASES of the nodes that are not immune, since a reduction may overstate the outbreak.
_COMPARABLE = 0.25
_MOST_CASES = 0.4
_MOST_TRIES = 300  # the number of runs for each one that is kept, before giving up
_LARGEST_CORRECTION = np.log(4)  # the correction for bias moves the simulated values by at most this factor
_PILOT_DIVISOR = 5  # the first round only measures the bias, so it takes a fifth of the runs
_LEAST_PILOT_RUNS = 10
_TAILS = (0.025, 0.975)  # the ends of a 95% interval
_TOLERANCE = 1e-3  # of the search in the fit to a simulated outbreak
_NEAR_BOUND = np.log(2)  # the search slows down as it nears a bound, so it may stop short of it


@dataclass(frozen=True)
class Bootstrap:
    """The results of fitting simulated outbreaks, for which the true values are known."""

    errors: np.ndarray  # runs by parameters: the logarithm of an estimate over the value that was simulated
    sums_of_squares: np.ndarray  # one for each run
    series: np.ndarray  # runs by times by columns
    truth: np.ndarray  # the logarithms of the values that were simulated
    stopped: np.ndarray  # runs by parameters: -1 or 1 where a fit ended at the low or high end of the widest search

    @property
    def bias(self) -> np.ndarray:
        """The median error of each parameter's logarithm."""
        return np.median(self.errors, axis=0)

    @property
    def bias_se(self) -> np.ndarray:
        """The approximate standard error of `bias`, from the interquartile range."""
        return np.subtract(*np.quantile(self.errors, [0.75, 0.25], axis=0)) / np.sqrt(len(self.errors))

    @property
    def _extremes(self) -> np.ndarray:
        return np.quantile(self.errors, _TAILS, axis=0, method="weibull")

    @property
    def spread(self) -> np.ndarray:
        """The values between which 95% of the estimates lie, as parameters by low and high."""
        return np.exp(self.truth + self._extremes).T

    @property
    def is_open(self) -> np.ndarray:
        """Whether each end of an interval rests on a fit that stopped at a bound, as parameters by low and high."""
        rank = max(int(_TAILS[0] * (len(self.errors) + 1)), 1)
        return np.column_stack([(self.stopped == side).sum(axis=0) >= rank for side in (1, -1)])

    def intervals(self, logarithms: np.ndarray) -> np.ndarray:
        """Return the 95% intervals, stretched to hold the estimate, as parameters by low and high."""
        high, low = logarithms - self._extremes
        return np.exp(np.column_stack([np.minimum(low, logarithms), np.maximum(high, logarithms)]))


def _sides(squares: Squares, solution: Solution) -> np.ndarray:
    """Return -1 for each parameter that is near its low bound, 1 near its high bound, and otherwise 0."""
    is_low = solution.logarithms < squares.low + _NEAR_BOUND
    is_high = solution.logarithms > squares.high - _NEAR_BOUND
    return np.where(is_low, -1, is_high)


def parametric_bootstrap(
    process: Process, squares: Squares, solution: Solution, runs: int, seed: int
) -> Bootstrap | None:
    """Return the fits to simulated outbreaks, or None if too few runs are like the data.

    A first round at the estimate measures the bias, and the second simulates at the values corrected for it. A fit
    that comes near a bound of `squares` is repeated with bounds that are far from the estimate on both sides.
    """
    simulate = NetworkRuns(process, squares.columns.is_by_group)
    estimate = solution.logarithms
    columns = squares.columns
    least = _COMPARABLE * min(float(columns.cases(squares.counts(estimate))), _MOST_CASES * not_immune(process))
    widest = squares.within(
        np.minimum(squares.low, estimate - np.log(REACH)), np.maximum(squares.high, estimate + np.log(REACH))
    )

    is_chance = np.array([name == columns.reporting.reporting for name in squares.names])

    def fitted(series: np.ndarray) -> Solution:
        nearby = squares.from_point(estimate, series, _TOLERANCE)
        return widest.from_point(estimate, series, _TOLERANCE) if _sides(squares, nearby).any() else nearby

    def simulate_and_fit(truth: np.ndarray, count: int, stream: Stream) -> Bootstrap | None:
        kept: list[np.ndarray] = []
        truth = np.where(is_chance, np.minimum(truth, 0), truth)
        values = squares.values(truth)
        reports = squares.reports(truth)
        random = np.random.default_rng(derived_seed(seed, Stream.REPORTS, stream))
        for batch in range(_MOST_TRIES):
            counts = simulate(values, columns.times, count, derived_seed(seed, stream, batch), reports.head_start)
            kept.extend(reports.draw(columns(counts[columns.cases(counts) >= np.floor(least)]), random))
            if len(kept) >= count:
                series = np.array(kept[:count], dtype=float)
                fits = [
                    fitted(outbreak)
                    for outbreak in tqdm(series, "fitting simulated outbreaks", leave=False, delay=2, disable=None)
                ]
                errors = np.array([fit.logarithms for fit in fits]) - truth
                stopped = np.array([_sides(widest, fit) for fit in fits])
                return Bootstrap(errors, np.array([fit.sum_of_squares for fit in fits]), series, truth, stopped)
        return None

    pilot = simulate_and_fit(estimate, max(runs // _PILOT_DIVISOR, _LEAST_PILOT_RUNS), Stream.FIRST_BOOTSTRAP)
    if pilot is None:
        return None
    corrected_values = estimate - pilot.bias.clip(-_LARGEST_CORRECTION, _LARGEST_CORRECTION)
    try:
        corrected = simulate_and_fit(corrected_values, runs, Stream.CORRECTED_BOOTSTRAP)
    except Net2crnError:  # the corrected values make a rate negative
        corrected = None
    return corrected or simulate_and_fit(estimate, runs, Stream.UNCORRECTED_BOOTSTRAP)
