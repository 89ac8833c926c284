"""Where runs stand at one moment, which is all that they need to go on from there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model.event_state import new_history


@dataclass(frozen=True, eq=False)
class RunStates:
    """The state of each run. Indexing chooses runs, so it also resamples them."""

    values: np.ndarray  # runs by species for a reduced model, and runs by nodes for the network
    history: np.ndarray  # runs by conditions by two, as `new_history` describes

    @classmethod
    def at_start(cls, values: np.ndarray, conditions: int) -> "RunStates":
        """Return runs in which none of so many conditions has been watched yet."""
        return cls(values, new_history(len(values), conditions))

    @classmethod
    def joined(cls, parts: Sequence["RunStates"]) -> "RunStates":
        """Return the runs of all the parts."""
        return cls(np.concatenate([part.values for part in parts]), np.concatenate([part.history for part in parts]))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, runs: np.ndarray | slice) -> "RunStates":
        return RunStates(self.values[runs], self.history[runs])

    def watching(self, conditions: int) -> "RunStates":
        """Return a copy for a model that adds conditions after those of these runs, and has so many in all."""
        states = RunStates.at_start(self.values.copy(), conditions)
        states.history[:, : self.history.shape[1]] = self.history
        return states
