"""The observation in a fit: how the counts of a process become the columns of the data."""

import numpy as np

from .._model.model import ResolvedModel
from .._results.observations import Observations


class Columns:
    """The map from the counts of a process to the observed columns.

    The process must be solved at `times`, which are 0 and the times of the data. For each column, `places` gives its
    position in `totals`, and `is_move` says whether it counts a transition, such as S->I, rather than a state.
    """

    def __init__(self, model: ResolvedModel, data: Observations) -> None:
        self.times = np.union1d(0, data.times)
        self._rows, self._model = np.searchsorted(self.times, data.times), model
        names = [*model.shown_states, *(f"{source}->{target}" for source, target in model.moves)]
        self.places = np.array([names.index(name) for name in data.columns])
        self.is_move = self.places >= len(model.shown_states)

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """Return the counts summed over blocks and stages. The last axis has the states, and then the transitions."""
        model, states = self._model, len(self._model.states)
        sums = counts.reshape(*counts.shape[:-1], states + len(model.moves), -1).sum(axis=-1)
        return np.concatenate([model.folded(sums[..., :states]), sums[..., states:]], axis=-1)

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        """Return the observed columns, with times by columns as the last two axes.

        The column of a transition holds the number since the previous time of the data.
        """
        chosen = self.totals(counts)[..., self._rows, :][..., self.places]
        return np.maximum(np.where(self.is_move, np.diff(chosen, axis=-2, prepend=0), chosen), 0)

    def cases(self, counts: np.ndarray) -> np.ndarray:
        """Return the number of cases by the last time."""
        model = self._model
        places = [place for place, move in enumerate(model.moves, len(model.shown_states)) if move in model.cases.moves]
        return self.totals(counts)[..., -1, places].sum(axis=-1)
