"""The observation in a fit: how the counts of a process become the columns of the data."""

from collections.abc import Sequence

import numpy as np

from .._model.model import ResolvedModel
from .._results.observations import Observations, Part, counts_moves, parts_of
from .reporting import Reporting


class Columns:
    """The map from the counts of a process to the observed columns.

    The process must be solved at `times`, which are 0 and the times of the data. `is_move` says whether a column
    counts a transition, such as S->I, rather than a state. If `is_by_group`, the blocks must be the data's groups.
    """

    def __init__(
        self, model: ResolvedModel, data: Observations, reporting: Reporting | None = None, names: Sequence[str] = ()
    ) -> None:
        """Map to the columns with these `names`, or by default to all those of the data."""
        columns = names or list(data.columns)
        self.reporting = reporting or Reporting()
        self.is_cumulative = data.is_cumulative
        self.times = np.union1d(0, data.times)
        self._rows = np.searchsorted(self.times, data.times)
        self._model = model
        countable = [*model.shown_states, *(f"{source}->{target}" for source, target in model.moves)]
        self.is_by_group = bool(data.groups)
        parts = [set(parts_of(column)) for column in columns]
        self._sums = np.array(
            [
                [Part(name) in counted or Part(name, group) in counted for counted in parts]
                for name in countable
                for group in data.groups or [None]
            ],
            dtype=int,
        )
        self.is_move = np.array([counts_moves(column) for column in columns])

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """Return the counts summed over blocks and stages. The last axis has the states, and then the transitions."""
        model = self._model
        states = len(self._model.states)
        sums = counts.reshape(*counts.shape[:-1], states + len(model.moves), -1).sum(axis=-1)
        return np.concatenate([model.folded(sums[..., :states]), sums[..., states:]], axis=-1)

    def summed(self, counts: np.ndarray) -> np.ndarray:
        """Return the sum that each column names, along the last axis. Transitions are counted as in `counts`."""
        if not self.is_by_group:
            return self.totals(counts) @ self._sums
        model = self._model
        blocks = counts.shape[-1] // (len(model.states) + len(model.moves))
        nodes, moves = np.split(counts, [len(model.states) * blocks], axis=-1)
        return np.concatenate([model.folded(nodes), moves], axis=-1) @ self._sums

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        """Return the true counts of the observed columns, with times by columns as the last two axes.

        The column of a transition holds the number since the previous time of the data. Those before time 0 are in
        no row, unless the data were running totals.
        """
        summed = self.summed(counts)
        chosen = summed[..., self._rows, :]
        before = summed[..., :1, :]
        if self.is_cumulative:
            before = np.zeros_like(before)
        return np.maximum(np.where(self.is_move, np.diff(chosen, axis=-2, prepend=before), chosen), 0)

    def cases(self, counts: np.ndarray) -> np.ndarray:
        """Return the number of cases by the last time."""
        model = self._model
        places = [place for place, move in enumerate(model.moves, len(model.shown_states)) if move in model.cases.moves]
        return self.totals(counts)[..., -1, places].sum(axis=-1)
