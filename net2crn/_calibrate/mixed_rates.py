"""The part of the true rates in a run that comes through well-mixed layers."""

import numpy as np

from .._model.model import ResolvedModel
from .._model.rules import LinearTerm, Rule
from .._network.separable import mixed_terms
from .._sample.log import UNCHANGED
from .._sample.mixed import count_by_cell
from .._sample.sampler import Sampler


class MixedRates:
    """Gives that part for each interaction, from the counts in cells of nodes that are alike and share a block."""

    def __init__(self, sampler: Sampler, parts: list[LinearTerm | Rule]) -> None:
        self._mixed = sampler.arcs.mixed
        self._named = sampler.arcs.layers
        self._parts = parts
        keys = self._mixed.cell_of.astype(np.int64) * sampler.blocks + sampler.block_of
        distinct, cell_of = np.unique(keys, return_inverse=True)
        self._cell_of = cell_of.astype(np.uint32)
        self._cells = self._mixed.cells[distinct // sampler.blocks]
        self._in_block = np.eye(sampler.blocks)[distinct % sampler.blocks]

    def of(self, snapshots: np.ndarray, by_group: list[ResolvedModel], presence: np.ndarray) -> np.ndarray:
        """Return the rates as times by interactions by blocks."""
        model = by_group[0]
        counts = np.zeros((len(snapshots), len(model.states), len(self._cells)))
        count_by_cell(snapshots, self._cell_of, counts, UNCHANGED)
        rates = np.zeros((len(snapshots), len(self._parts), len(self._cells)))
        for place, part in enumerate(self._parts):
            terms = (mixed_terms(model, part, self._mixed.labels) or []) if isinstance(part, Rule) else [part]
            for term in terms:
                weights = self._weights(term.layer, presence)
                sources, triggers = (counts[:, model.states.index(str(name))] for name in (term.source, term.trigger))
                around = triggers @ weights.T - (term.source == term.trigger) * weights.diagonal()
                constants = np.array([variant.value_of(term.constant) for variant in by_group])[self._cells[:, 1]]
                rates[:, place] += constants * sources * around
        return rates @ self._in_block

    def _weights(self, label: str | None, presence: np.ndarray) -> np.ndarray:
        """Return the weight of a pair in the count with this label, as the cells of heads by those of tails."""
        bands, _, groups = self._cells.T
        weights = np.zeros((len(bands), len(bands)))
        for name, mixing in self._mixed.mixings.items():
            if label in (None, name):
                factors: np.ndarray | float = 1.0
                if len(presence):
                    kept = presence[self._named.index(name) + 1 if name in self._named else 0, groups]
                    factors = kept[:, None] * np.where(groups[:, None] == groups, 1, kept)
                weights += factors * mixing.weights[np.ix_(bands, bands)]
        return weights
