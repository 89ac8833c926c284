"""Well-mixed contacts, which are stored by band and never as edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from .partition import Partition


@dataclass(frozen=True, eq=False)
class Mixing:
    """Every node is in contact with every other, with a weight that depends only on their two bands.

    All well-mixed layers of one network share the same `band_of`. A band may be empty.
    """

    band_of: np.ndarray  # for each node
    weights: np.ndarray  # at [a, b], the weight of the arc into a node of band a from another of band b

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each band."""
        return np.bincount(self.band_of, minlength=len(self.weights))

    @property
    def partners(self) -> np.ndarray:
        """At [a, b], how many other nodes of band b there are for a node of band a."""
        return (self.sizes - np.eye(len(self.sizes), dtype=int)).clip(0)

    @property
    def arc_count(self) -> int:
        """The number of ordered pairs of nodes with a weight."""
        return self.arcs_among(self.sizes)

    def arcs_among(self, sizes: np.ndarray) -> int:
        """Return the number of those pairs in bands of these sizes."""
        partners = (sizes - np.eye(len(sizes), dtype=int)).clip(0) * (self.weights > 0)
        return sum(int(size) * int(row) for size, row in zip(sizes, partners.sum(axis=1)))

    def neighbour_sums(self, values: np.ndarray) -> np.ndarray:
        """Return each node's weighted sum of the other nodes' values. `values` has an entry or a row for each node."""
        by_band = Partition(("",) * len(self.weights), self.band_of, "").membership.T @ values
        own = self.weights.diagonal()[self.band_of].reshape(-1, *[1] * (values.ndim - 1))
        return (self.weights @ by_band)[self.band_of] - own * values

    def by_block(self, partition: Partition) -> np.ndarray:
        """Return the number of nodes as bands by blocks."""
        cells = self.band_of.astype(np.int64) * len(partition) + partition.block_of
        return np.bincount(cells, minlength=len(self.weights) * len(partition)).reshape(len(self.weights), -1)

    def bands_of(self, partition: Partition) -> np.ndarray | None:
        """Return the band of each block, or None unless every block lies within one."""
        counts = self.by_block(partition)
        return counts.argmax(axis=0) if (np.count_nonzero(counts, axis=0) == 1).all() else None

    def block_sums(self, partition: Partition) -> np.ndarray:
        """Return the matrix whose entry (P, Q) sums the arcs from block Q into block P."""
        counts = self.by_block(partition).astype(float)
        itself = np.diag(self.weights.diagonal() @ counts)
        sums = counts.T @ self.weights @ counts
        return np.where(sums > itself * (1 + 1e-12), sums - itself, 0)

    def written_out(self) -> scipy.sparse.csr_array:
        """Return the matrix of all the arcs, whose size grows with the square of the nodes."""
        matrix = self.weights[self.band_of][:, self.band_of]
        np.fill_diagonal(matrix, 0)
        return scipy.sparse.csr_array(matrix)
