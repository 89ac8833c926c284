"""An ensemble of the full network, in a form that can be sent to another process."""

from dataclasses import dataclass

import numpy as np

from .._model.model import ResolvedModel
from .allowance import Allowance
from .sampler import Sampler, Wanted, interruptibly


@dataclass(frozen=True, eq=False)
class FullJob:
    sampler: Sampler
    model: ResolvedModel
    times: np.ndarray
    allowance: Allowance | None = None
    counts_moves: bool = False

    def start(self) -> "FullJob":
        return self

    def run(self, runs: int, seed: int) -> np.ndarray:
        """Runs by times by node species, stages apart, and then by the counts of moves so far."""
        allowance = self.allowance or Allowance()
        logs = self.sampler.runs(self.model, self.times, runs, seed, allowance, Wanted(self.counts_moves))
        return interruptibly(
            lambda: np.array([log.record.reshape(len(self.times), -1).copy() for log in logs]), allowance
        )
