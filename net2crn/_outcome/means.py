"""Means over runs that arrive in batches, with their standard errors."""

import math
from typing import Any

import numpy as np


class Means:
    """Running sums of independent runs, for several columns."""

    def __init__(self, columns: int) -> None:
        self.runs = 0
        self.sums = np.zeros(columns)
        self._squares = np.zeros(columns)

    def add(self, values: np.ndarray) -> None:
        """Add an array of runs by columns."""
        self.runs += len(values)
        self.sums += values.sum(axis=0)
        self._squares += (values**2).sum(axis=0)

    def estimate(self, name: str, column: int) -> dict[str, Any]:
        """Return a column's mean under `name`, and its standard error under `name_se`."""
        mean = float(self.sums[column] / self.runs)
        return {name: mean, f"{name}_se": self._error(mean, column) if self.runs > 1 else None}

    def _error(self, mean: float, column: int) -> float:
        return math.sqrt(max(self._squares[column] / self.runs - mean**2, 0) / (self.runs - 1))


class BatchMeans(Means):
    """The same for batches that each have their own draw of the parameters, and that come in the order of the draws.

    The draws are spread evenly, so how the mean changes along them is no sampling noise. The standard error comes from
    the differences between successive batches, as for any systematic sample.
    """

    def __init__(self, columns: int) -> None:
        super().__init__(columns)
        self._batches = list[tuple[int, np.ndarray]]()

    def add(self, values: np.ndarray) -> None:
        """Add one batch, as runs by columns."""
        super().add(values)
        self._batches.append((len(values), values.sum(axis=0)))

    def _error(self, mean: float, column: int) -> float:
        residuals = np.array([sums[column] - mean * runs for runs, sums in self._batches])
        return math.sqrt(len(residuals) * (np.diff(residuals) ** 2).mean() / 2) / self.runs
