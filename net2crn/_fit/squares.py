"""Least squares in the logarithms of the parameters."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from .._crn.calibration import Ranges
from .._errors import Net2crnError
from .._results.observations import SCALES
from .curves import Columns, RateEquations

_SCANNED, _STARTS = 32, 3  # points for each parameter, and the best of them from which a search starts
_FAILED = 1e12
_FLAT = 1e-3  # a direction that moves the curves less than this, beside their size or the steepest one


@dataclass(frozen=True)
class Solution:
    logarithms: np.ndarray
    sum_of_squares: float
    jacobian: np.ndarray


class Squares:
    def __init__(
        self, equations: RateEquations, columns: Columns, observed: np.ndarray, scale: str, bounds: Ranges
    ) -> None:
        """`observed` is times by columns. Any other series has its gaps in the same places."""
        self.equations, self.columns, self.scale = equations, columns, SCALES[scale]
        self.observed, self.is_seen = observed, ~np.isnan(observed)
        self.names, (self.low, self.high) = list(bounds), np.log(np.transpose(list(bounds.values())))

    def within(self, low: np.ndarray, high: np.ndarray) -> "Squares":
        """Return the same problem with other bounds, which are given as logarithms."""
        other = copy.copy(self)
        other.low, other.high = low, high
        return other

    def values(self, logarithms: np.ndarray) -> dict[str, float]:
        return dict(zip(self.names, np.exp(logarithms).tolist()))

    def counts(self, logarithms: np.ndarray) -> np.ndarray:
        return self.equations(self.values(logarithms), self.columns.times)

    def _residuals(self, logarithms: np.ndarray, target: np.ndarray) -> np.ndarray:
        try:
            return self.scale(self.columns(self.counts(logarithms))[self.is_seen]) - target
        except Net2crnError:  # the equations cannot be integrated at these values
            return np.full(len(target), _FAILED)

    def from_point(self, start: np.ndarray, observed: np.ndarray, tolerance: float) -> Solution:
        origin, target = start.clip(self.low + 1e-9, self.high - 1e-9), self.scale(observed[self.is_seen])
        found = least_squares(  # about the start, as SciPy's first step is as long as the start is far from 0
            lambda step: self._residuals(origin + step - 1, target),
            np.ones(len(origin)),
            bounds=(self.low - origin + 1, self.high - origin + 1),
            diff_step=1e-5,
            ftol=tolerance,
            xtol=tolerance,
            gtol=1e-12,
            max_nfev=100,
        )
        return Solution(origin + found.x - 1, 2 * float(found.cost), found.jac)

    def best(self, guess: np.ndarray) -> Solution:
        """From the guess, and from the best points of a scan over all that the bounds allow."""
        points = qmc.Halton(len(guess), scramble=False).random(_SCANNED * len(guess) ** 2 + 1)[1:]
        points, target = self.low + points * (self.high - self.low), self.scale(self.observed[self.is_seen])
        costs = [float((self._residuals(point, target) ** 2).sum()) for point in points]
        starts = [guess, *points[np.argsort(costs, kind="stable")[: _STARTS + len(guess)]]]
        found = min(
            (self.from_point(start, self.observed, 1e-10) for start in starts), key=lambda one: one.sum_of_squares
        )
        if found.sum_of_squares >= _FAILED**2:
            raise Net2crnError("the rate equations could not be integrated at any of the values tried; narrow --range.")
        return found

    def at_bounds(self, solution: Solution) -> list[str]:
        gaps = np.minimum(solution.logarithms - self.low, self.high - solution.logarithms)
        return [name for name, gap in zip(self.names, gaps) if gap < 1e-3]

    def unidentified(self, solution: Solution) -> list[str]:
        """The parameters that can change, alone or together, and leave the curves as they are."""
        sizes, directions = np.linalg.eigh(solution.jacobian.T @ solution.jacobian)
        signal = max(float(sizes[-1]), float((self.scale(self.observed[self.is_seen]) ** 2).sum()) / 100)
        flat = directions[:, sizes <= _FLAT**2 * signal]
        return [name for name, shares in zip(self.names, flat) if math.hypot(*shares) > 0.1]
