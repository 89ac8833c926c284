"""A layer of contacts, which is asked for its degrees, products and sums over blocks."""

import numpy as np
import scipy.sparse

from .partition import Partition

_BYTE_VALUES = 256


class Layer:
    """Weighted contacts among the nodes of a network: those of one setting, or all of them together.

    Row i of the matrix lists the nodes that can change node i. An undirected edge is an arc each way.
    Only `arcs` gives out single contacts. Every other answer could also come from a layer that stores none.
    """

    def __init__(self, matrix: scipy.sparse.csr_array) -> None:
        self._matrix = matrix

    def arcs(self, purpose: str) -> scipy.sparse.csr_array:
        """Return the matrix of incoming arcs, for work that needs single contacts. The caller must not change it.

        `purpose` names that work in a user's words, such as "pair counting", so that a layer which stores no single
        contacts can refuse it by name.
        """
        return self._matrix

    @property
    def nodes(self) -> int:
        """The number of nodes, including those with no contact in this layer."""
        return int(self._matrix.shape[0])

    @property
    def arc_count(self) -> int:
        """The number of arcs."""
        return int(self._matrix.nnz)

    @property
    def total_weight(self) -> float:
        """The summed weight of all arcs."""
        return self._matrix.sum()

    @property
    def is_weighted(self) -> bool:
        """Whether any arc has a weight other than 1."""
        return bool((self._matrix.data != 1).any())

    def degrees(self) -> np.ndarray:
        """Return the summed weight of the arcs into each node."""
        return self._matrix.sum(axis=1)

    def out_degrees(self) -> np.ndarray:
        """Return the summed weight of the arcs out of each node."""
        return self._matrix.sum(axis=0)

    def neighbour_sums(self, values: np.ndarray) -> np.ndarray:
        """Return each node's weighted sum of its neighbours' values. `values` has an entry or a row for each node."""
        return self._matrix @ values

    def degrees_by_block(self, partition: Partition) -> scipy.sparse.csr_array:
        """Return the matrix whose entry (i, Q) sums the arcs from block Q into node i."""
        return self._matrix @ partition.membership

    def block_sums(self, partition: Partition) -> scipy.sparse.csr_array:
        """Return the matrix whose entry (P, Q) sums the arcs from block Q into block P."""
        matrix = self._matrix
        blocks = len(partition)
        if blocks <= _BYTE_VALUES:  # at a byte for each node, the blocks stay in the cache: several times faster
            block_of = partition.block_of.astype(np.uint8)
            cells = np.repeat(block_of.astype(np.intp) * blocks, np.diff(matrix.indptr))
            cells += block_of[matrix.indices]
            table = np.bincount(cells, matrix.data, blocks**2).reshape(blocks, blocks)
            return scipy.sparse.csr_array(table, dtype=float)
        sums = scipy.sparse.csr_array(partition.membership.T.tocsr() @ self.degrees_by_block(partition))
        sums.sort_indices()
        return sums

    def component_of(self, directed: bool) -> np.ndarray:
        """Return the index of each node's connected component, ignoring direction."""
        from scipy.sparse.csgraph import connected_components

        # The strong components of a symmetric matrix are its components, and need no transpose.
        return connected_components(self._matrix, connection="weak" if directed else "strong")[1]

    def unweighted(self) -> "Layer":
        """Return the same contacts, each with a weight of 1."""
        return Layer(self._matrix.sign())

    def transposed(self) -> "Layer":
        """Return a copy in which every arc points the other way."""
        return Layer(self._matrix.T.tocsr(copy=True))

    def symmetrised(self) -> "Layer":
        """Return these arcs together with their reverses. The weights of opposite arcs add up."""
        return Layer(self._matrix + self._matrix.T.tocsr())

    def in_single_precision(self) -> "Layer":
        """Return a copy with 32-bit weights, whose products are faster and less exact."""
        return Layer(self._matrix.astype(np.float32))
