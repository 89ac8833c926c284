"""Least squares in the logarithms of the parameters."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from .._crn.calibration import Ranges
from .._errors import LimitError, Net2crnError
from .._messages import Option
from .._results.observations import SCALES
from .observation import Columns
from .process import RateEquations
from .reporting import Reports

# With p parameters, the scan tries _SCANNED * p**2 points, and a search starts from the best _STARTS + p of them.
_SCANNED = 32
_STARTS = 3
_FAILED = 1e12  # the residual where the equations cannot be integrated, so that the search turns back
# A direction is flat if it moves the curves by less than _FLAT of what the steepest one does, or of a tenth of their
# size. A parameter is not identified if its component in the flat directions exceeds _FLAT_SHARE.
_FLAT = 1e-3
_FLAT_SHARE = 0.1
_INSIDE = 1e-9  # a search starts this far inside a bound, in logarithms
_AT_BOUND = 1e-3  # and counts as having ended at one if it is this near
_TOLERANCE = 1e-10  # for the estimate itself, which is printed; the bootstrap uses a looser one


@dataclass(frozen=True)
class Solution:
    """The end of a search: the logarithms of the parameters, and the Jacobian there as residuals by parameters."""

    logarithms: np.ndarray
    sum_of_squares: float
    jacobian: np.ndarray


class Squares:
    """A least-squares problem that compares an observed process with the data.

    `names` lists the estimated parameters, and `low` and `high` hold the logarithms of their bounds.
    """

    def __init__(
        self, equations: RateEquations, columns: Columns, observed: np.ndarray, scale: str, bounds: Ranges
    ) -> None:
        """Take `observed` as times by columns, with NaN for gaps. Any other series is given the same gaps."""
        self.equations = equations
        self.columns = columns
        self.scale = SCALES[scale]
        self.observed = observed
        self.is_seen = ~np.isnan(observed)
        self.names = list(bounds)
        self.low, self.high = np.log(np.transpose(list(bounds.values())))

    def within(self, low: np.ndarray, high: np.ndarray) -> "Squares":
        """Return the same problem with other bounds, which are given as logarithms."""
        problem = copy.copy(self)
        problem.low = low
        problem.high = high
        return problem

    def values(self, logarithms: np.ndarray) -> dict[str, float]:
        """Return the value of each parameter by its name."""
        return dict(zip(self.names, np.exp(logarithms).tolist()))

    def counts(self, logarithms: np.ndarray) -> np.ndarray:
        """Return the solution of the rate equations at the times that the observation needs."""
        return self.equations(self.values(logarithms), self.columns.times, self.reports(logarithms).head_start)

    def reports(self, logarithms: np.ndarray) -> Reports:
        """Return how counts are reported at these values."""
        return self.columns.reporting.at(self.values(logarithms))

    def expected(self, logarithms: np.ndarray) -> np.ndarray:
        """Return the mean reported counts, as times by columns."""
        return self.reports(logarithms).chance * self.columns(self.counts(logarithms))

    def _residuals(self, logarithms: np.ndarray, target: np.ndarray) -> np.ndarray:
        try:
            return self.scale(self.expected(logarithms)[self.is_seen]) - target
        except Net2crnError:  # the equations cannot be integrated at these values
            return np.full(len(target), _FAILED)

    def from_point(self, start: np.ndarray, observed: np.ndarray, tolerance: float) -> Solution:
        """Return the local minimum that a search from `start` finds for this series, which is times by columns."""
        origin = start.clip(self.low + _INSIDE, self.high - _INSIDE)
        target = self.scale(observed[self.is_seen])
        # SciPy's first step is as long as the start is far from 0, so the variables are shifted to start at 1.
        result = least_squares(
            lambda step: self._residuals(origin + step - 1, target),
            np.ones(len(origin)),
            bounds=(self.low - origin + 1, self.high - origin + 1),
            diff_step=1e-5,
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-12,
            max_nfev=100,
        )
        return Solution(origin + result.x - 1, 2 * float(result.cost), result.jac)

    def best(self, guess: np.ndarray) -> Solution:
        """Return the best fit to the data, searching from the guess and from the best points of a scan."""
        points = qmc.Halton(len(guess), scramble=False).random(_SCANNED * len(guess) ** 2 + 1)[1:]
        points = self.low + points * (self.high - self.low)
        target = self.scale(self.observed[self.is_seen])
        costs = [float((self._residuals(point, target) ** 2).sum()) for point in points]
        starts = [guess, *points[np.argsort(costs, kind="stable")[: _STARTS + len(guess)]]]
        best = min(
            (self.from_point(start, self.observed, _TOLERANCE) for start in starts),
            key=lambda solution: solution.sum_of_squares,
        )
        if best.sum_of_squares >= _FAILED**2:
            try:
                self.expected(best.logarithms)
            except LimitError:
                raise
            except Net2crnError:
                pass  # the engine's own advice is about options that a fit does not have
            raise Net2crnError(
                f"the rate equations could not be integrated at any of the values tried; narrow {Option('range')}."
            )
        return best

    def at_bounds(self, solution: Solution) -> list[str]:
        """Return the parameters whose estimates lie at a bound."""
        distances = np.minimum(solution.logarithms - self.low, self.high - solution.logarithms)
        return [name for name, distance in zip(self.names, distances) if distance < _AT_BOUND]

    def unidentified(self, solution: Solution) -> list[str]:
        """Return the parameters that can change, alone or together, and leave the curves as they are."""
        sizes, directions = np.linalg.eigh(solution.jacobian.T @ solution.jacobian)
        signal = max(float(sizes[-1]), float((self.scale(self.observed[self.is_seen]) ** 2).sum()) / 100)
        flat = directions[:, sizes <= _FLAT**2 * signal]
        return [name for name, shares in zip(self.names, flat) if math.hypot(*shares) > _FLAT_SHARE]
