"""Ensembles of a reduction in the compiled step, which goes through events without stopping."""

from dataclasses import dataclass

import numpy as np

from .._crn.reaction_network import Reduction
from .stepper import Stepper


@dataclass(frozen=True, eq=False)
class StepJob:
    """A reduction without its network, and the times at which to report it. `may_leap` is as in `Stepper`."""

    crn: Reduction
    times: np.ndarray
    may_leap: bool

    def start(self) -> "_LoadedStepJob":
        """Compile the rate laws, and return the job ready to run."""
        return _LoadedStepJob(self.times, Stepper(self.crn, self.may_leap))


@dataclass(frozen=True, eq=False)
class _LoadedStepJob:
    times: np.ndarray
    stepper: Stepper

    def run(self, runs: int, seed: int, times: np.ndarray | None = None) -> np.ndarray:
        """Return runs by times by the shown species, at the job's own times unless others are given."""
        asked = self.times if times is None else times
        random = np.random.default_rng(seed)
        streams = random.integers(1, 2**64, (runs, 2), np.uint64)
        states = self.stepper.start(runs, random)
        return self.stepper.follow(states, 0.0, float(asked[-1]), streams, asked).record
