"""Observed counts, and the scales on which they are compared with a model."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._errors import AccuracyWarning, notify

REACH = 1000  # the factor, either way from its value, within which a parameter is sought
# The root's offset keeps its slope finite at zero, and a solver's tiny negative counts in its domain.
ROOT_OFFSET = 1e-6
SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda counts: counts,
    "sqrt": lambda counts: np.sqrt(counts + ROOT_OFFSET),
    "log": np.log1p,
}


@dataclass(frozen=True, eq=False)
class Observations:
    """Observed counts, with one array for each column, and the name and file of their source."""

    name: str
    times: np.ndarray  # rising, from 0 up
    # A state, or a move such as S->I: their number since the time before, or since 0. NaN marks a gap.
    columns: dict[str, np.ndarray]
    file: Path | None = None

    def warn_if_beyond(self, nodes: int) -> None:
        """Warn if the count of a state is larger than the network."""
        for name, counts in self.columns.items():
            if "->" not in name and (most := np.nanmax(counts)) > nodes:
                notify(
                    f"{self.name}: {name} reaches {most:g}, and the network has only {nodes:,} nodes. "
                    "Use a network of the observed population's size.",
                    AccuracyWarning,
                )
