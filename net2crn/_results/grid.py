"""The times at which a result is given, and those at which an error is measured."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._errors import LimitError, positive_number, whole_number
from .._messages import Option

MAX_VALUES = 20_000_000
_FEWEST_STEPS = 32  # over the whole span, however slow the process is
_STEP_SLACK = 1.001  # so that rounding error does not halve a step of just the right length
_LATE_STEP = 0.09  # of the time so far: the later an epidemic peaks, the broader it is
_EARLY_STEP = 0.75  # of a node's mean waiting time


@dataclass(frozen=True)
class Grid:
    """Equally spaced points. Given the fastest rate of change, it has as many more times as resolve that."""

    until: float
    points: int
    fastest_rate: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "until", positive_number("until", self.until))
        object.__setattr__(self, "points", whole_number("points", self.points, 2))
        self.check_size(1)

    def resolving(self, fastest_rate: float) -> "Grid":
        """Return the grid with enough further times to follow changes at this rate."""
        return replace(self, fastest_rate=fastest_rate)

    @cached_property
    def times(self) -> np.ndarray:
        """The equally spaced points, with the steps halved until they resolve the fastest rate."""
        times = np.linspace(0, self.until, self.points)
        while self.fastest_rate is not None:
            steps = np.maximum(_EARLY_STEP / max(self.fastest_rate, 1e-300), _LATE_STEP * times[:-1])
            coarse = np.flatnonzero(np.diff(times) > np.minimum(steps, _STEP_SLACK * self.until / _FEWEST_STEPS))
            if not len(coarse):
                break
            times = np.insert(times, coarse + 1, (times[coarse] + times[coarse + 1]) / 2)
        return times

    @property
    def shown(self) -> np.ndarray:
        """The places of the equally spaced points among the times."""
        return np.searchsorted(self.times, np.linspace(0, self.until, self.points))

    def __len__(self) -> int:
        return len(self.times)

    def check_size(self, series: int) -> None:
        """Refuse the grid if this many curves on it would be too many values."""
        if self.points * series > MAX_VALUES:
            raise LimitError(
                f"{self.points:,} points of {series:,} curves are more than the limit of {MAX_VALUES:,} values; lower "
                f"{Option('points')} or {Option('blocks')}."
            )
