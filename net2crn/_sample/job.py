"""An ensemble of the full network, in a form that can be sent to another process."""

from dataclasses import dataclass

import numpy as np

from .._model.model import ResolvedModel
from .allowance import Allowance
from .log import Wanted
from .sampler import Sampler, interruptibly


@dataclass(frozen=True, eq=False)
class FullJob:
    """Runs of the network that record the counts at these times."""

    sampler: Sampler
    model: ResolvedModel
    times: np.ndarray
    allowance: Allowance | None = None
    counts_moves: bool = False
    since: float = 0.0  # when the process begins

    def start(self) -> "FullJob":
        """Return the job itself, which has nothing to load."""
        return self

    def run(self, runs: int, seed: int) -> np.ndarray:
        """Return the counts as runs by times by columns: the node species, and then the moves so far if they are
        counted.
        """
        allowance = self.allowance or Allowance()
        logs = self.sampler.runs(self.model, self.times, runs, seed, allowance, Wanted(self.counts_moves), self.since)
        return interruptibly(
            lambda: np.array([log.record.reshape(len(self.times), -1).copy() for log in logs]), allowance
        )
