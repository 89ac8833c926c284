"""What a fit by likelihood adds to the estimates: draws, the prior and a forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .observations import Observations

LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)
FORECAST_HEADER = ["time", "state", "mean", *(f"q{level:g}" for level in LEVELS)]


@dataclass(frozen=True, eq=False)
class Draws:
    """Equally weighted draws from a posterior."""

    values: np.ndarray  # draws by parameters
    paths: np.ndarray  # draws by times by columns: reported counts at the times of the data, and then of the forecast
    future: np.ndarray  # the times of the forecast

    @property
    def quantiles(self) -> np.ndarray:
        """The quantiles of the reported counts, as `LEVELS` by times by columns."""
        return np.quantile(self.paths, LEVELS, axis=0, method="inverted_cdf")

    def forecast_rows(self, data: Observations) -> list[tuple[Any, ...]]:
        """Return the rows under `FORECAST_HEADER`. With dated data, the times are dates."""
        means = self.paths.mean(axis=0)
        quantiles = self.quantiles
        first = len(data.times)
        return [
            (
                data.calendar.text(time) if data.calendar else time,
                name,
                round(float(means[row, column]), 3),
                *quantiles[:, row, column].tolist(),
            )
            for row, time in enumerate(self.future.tolist(), first)
            for column, name in enumerate(data.columns)
        ]
