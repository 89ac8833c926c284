"""The pairs of nodes that can pass an infection: the stored arcs, and one for each kind of well-mixed pair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import LimitError
from .._model.model import ResolvedModel
from .._network.network import SparseNetwork
from .._network.separable import is_separable

_MOST_CELLS = 1000


@dataclass(frozen=True, eq=False)
class Pairs:
    """The stored arcs in the order of the network's matrix, and then each cell of heads with each cell of tails.

    The nodes of a cell mix alike and have the same rates, so one member stands for all. There is no cell without a
    well-mixed layer.
    """

    network: SparseNetwork
    cell_of: np.ndarray
    examples: np.ndarray  # a member of each cell

    @classmethod
    def of(cls, network: SparseNetwork, model: ResolvedModel, kind_of: np.ndarray) -> "Pairs":
        """Return the pairs, with no cell that holds two kinds of node."""
        if (mixing := network.contacts.mixing) is None:
            return cls(network, np.zeros(0, dtype=int), np.zeros(0, dtype=int))
        keys = [kind_of]
        if not is_separable(network, model):  # the rate of a well-mixed pair then depends on the head's degrees
            keys += [network.contacts_in(layer).degrees().round(9) for layer in (None, *model.layers)]
        cell_of = mixing.band_of.astype(np.int64)
        for key in keys:
            key_of = np.unique(key, return_inverse=True)[1]
            _, examples, cell_of = np.unique(cell_of * (key_of.max() + 1) + key_of, True, True)
        if len(examples) > _MOST_CELLS:
            raise LimitError(
                f"a reproduction number takes up to {_MOST_CELLS:,} kinds of people in a well-mixed layer, and their "
                f"ages, groups and degrees make {len(examples):,} here."
            )
        return cls(network, cell_of, examples)

    @property
    def stored(self) -> int:
        """The number of stored arcs."""
        return self.network.contacts.stored.nnz

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each cell."""
        return np.bincount(self.cell_of, minlength=len(self.examples))

    @cached_property
    def heads(self) -> np.ndarray:
        """The node that each pair can change."""
        starts = self.network.contacts.stored.indptr
        return np.r_[np.repeat(np.arange(self.network.nodes), np.diff(starts)), self.examples.repeat(len(self.sizes))]

    @cached_property
    def tails(self) -> np.ndarray:
        """The node that causes the change."""
        return np.r_[self.network.contacts.stored.indices, np.tile(self.examples, len(self.sizes))]

    @property
    def multiples(self) -> np.ndarray:
        """How many pairs of nodes each pair stands for."""
        between_cells = self.sizes[:, None] * (self.sizes - np.eye(len(self.sizes)))
        return np.r_[np.ones(self.stored), between_cells.ravel()]

    def weights(self, label: str | None) -> np.ndarray:
        """Return the weight of each pair in the count with this label."""
        layer = self.network.contacts_in(label)
        if label is None:
            stored = layer.stored.data
        else:
            stored = layer.stored[self.heads[: self.stored], self.tails[: self.stored]] if self.stored else np.zeros(0)
        if layer.mixing is None:
            return np.r_[stored, np.zeros(len(self.sizes) ** 2)]
        bands = layer.mixing.band_of[self.examples]
        return np.r_[stored, layer.mixing.weights[np.ix_(bands, bands)].ravel()]
