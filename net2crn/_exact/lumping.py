"""Lumping by definition: Eq. 1 of the paper, applied to the full chain."""

from functools import cached_property

import numpy as np

from .._crn.traits import Traits
from .._network.counts import NeighbourClasses, edge_counts, node_counts, random_keys
from .budget import check_memory
from .full_chain import FullChain, digits, log10_states
from .sparse_chain import SparseChain, rate_matrix


class Lumping:
    """The classes of labellings with the same counts. With no counting, it leaves each labelling alone."""

    def __init__(self, chain: FullChain, counting: Traits | None) -> None:
        self.full = chain
        self.counting = counting or Traits()
        if counting is None:
            self.class_of = np.arange(chain.size)
            self._examples = self.class_of
            self.sizes = np.ones(chain.size)
            return
        keys = np.concatenate([self._keys(chain.labellings(rows)) for rows in chain.chunks()])
        _, self._examples, self.class_of, self.sizes = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )

    def _keys(self, labellings: np.ndarray) -> np.ndarray:
        network = self.full.process.network
        partition = self.full.process.partition
        species = np.ascontiguousarray(labellings.T) * np.int64(len(partition)) + partition.block_of[:, None]
        count = self.full.states * len(partition)
        # The last row counts the edges to the paper's dummy node, which is to say the nodes.
        key_of = random_keys(count + 1, count)
        keys = key_of[-1][species].sum(axis=0)
        if self.counting.counts_edges:
            arcs = network.contacts.arcs("edge counting").tocoo()
            for head, tail in zip(arcs.row, arcs.col):
                keys += key_of[species[head], species[tail]]
        if self.counting.counts_degrees:
            of_class = random_keys(count + 1 + self.full.states, max(count, self.full.nodes))[count + 1 :]
            keys += of_class[labellings, self._classes.class_of].sum(axis=1)
        return keys

    @cached_property
    def _classes(self) -> NeighbourClasses:
        return NeighbourClasses.of(self.full.process.network, self.full.process.partition)

    def counts(self, with_edges: bool = False) -> np.ndarray:
        """Return the counts, as classes by node species and then by the further species of an edge counting."""
        process = self.full.process
        states = self.full.states
        pieces = []
        for examples in np.array_split(self._examples, len(self._examples) // 2**16 + 1):
            labellings = digits(examples, states, self.full.nodes)
            counts = [node_counts(labellings, process.partition.block_of, states, len(process.partition))]
            if with_edges:
                counts.append(edge_counts(labellings, process.network, process.partition, states))
                if self.counting.counts_degrees:
                    counts.append(self._classes.counts(labellings, states))
            pieces.append(np.hstack(counts).astype(np.int16))
        return np.vstack(pieces)

    def chain(self) -> SparseChain:
        """Return the chain on the classes, whose rates are the means over each class's labellings."""
        size = len(self.sizes)
        full = self.full
        per_state = 60 * len(full.moves) * min(1, 4 * size / full.size) + 60
        check_memory("the lumped chain's source", log10_states(full.process), per_state, full.instead)
        pieces = []
        for rows in full.chunks():
            origins, destinations, rates = full.transitions(rows)
            origins = self.class_of[origins]
            pieces.append(rate_matrix(origins, self.class_of[destinations], rates / self.sizes[origins], size).tocoo())
        origins = np.concatenate([piece.row for piece in pieces])
        destinations = np.concatenate([piece.col for piece in pieces])
        rates = np.concatenate([piece.data for piece in pieces])
        return SparseChain(rate_matrix(origins, destinations, rates, size), self.counts())

    def image(self, law: np.ndarray) -> np.ndarray:
        """Return the distribution over the classes that this distribution over labellings gives."""
        return np.bincount(self.class_of, law, len(self.sizes))

    def distance(self, full_law: np.ndarray, lumped_law: np.ndarray) -> float:
        """Return the L1 distance between the full distribution and the lumped one, spread evenly within each class.

        Probability on counts that no labelling has is added to the distance in full.
        """
        lifted = (lumped_law / self.sizes)[self.class_of]
        return float(np.abs(lifted - full_law).sum() + max(1 - lumped_law.sum(), 0))
