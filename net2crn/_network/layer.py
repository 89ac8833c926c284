"""A layer of contacts, which is asked for its degrees, products and sums over blocks."""

from functools import cached_property

import numpy as np
import scipy.sparse

from .._errors import LimitError
from .mixing import Mixing
from .partition import Partition

_BYTE_VALUES = 256
MAX_WRITTEN_ARCS = 25_000_000  # of a well-mixed layer, where some work needs them singly; they take 300 MB


class Layer:
    """Weighted contacts among the nodes of a network: those of one setting, or all of them together.

    They are the sum of the arcs in `stored`, and of any `mixing`. Row i of the matrix lists the nodes that can change
    node i. An undirected edge is an arc each way. Only `arcs` writes the mixing out as single contacts.
    """

    def __init__(self, matrix: scipy.sparse.csr_array, mixing: Mixing | None = None) -> None:
        self.stored = matrix
        self.mixing = mixing

    @classmethod
    def well_mixed(cls, mixing: Mixing) -> "Layer":
        """Return the layer that stores no arcs."""
        nodes = len(mixing.band_of)
        return cls(scipy.sparse.csr_array((nodes, nodes)), mixing)

    def __add__(self, other: "Layer") -> "Layer":
        mixings = [layer.mixing for layer in (self, other) if layer.mixing is not None]
        mixing = Mixing(mixings[0].band_of, np.sum([part.weights for part in mixings], axis=0)) if mixings else None
        if not (self.stored.nnz and other.stored.nnz):
            return Layer(self.stored if self.stored.nnz else other.stored, mixing)
        return Layer(self.stored + other.stored, mixing)

    def arcs(self, purpose: str) -> scipy.sparse.csr_array:
        """Return the matrix of incoming arcs, for work that needs single contacts. The caller must not change it.

        `purpose` names that work in a user's words, such as "pair counting". It is refused by that name if the
        well-mixed pairs are too many to write out.
        """
        if self.mixing is None:
            return self.stored
        if not self.can_list_arcs:
            raise LimitError(
                f"{purpose} needs single contacts, and {self.nodes:,} people who mix well are too many to list their "
                f"pairs; the limit is {MAX_WRITTEN_ARCS**0.5:,.0f} people."
            )
        return self._written_out

    @property
    def can_list_arcs(self) -> bool:
        """Whether `arcs` is within its limit."""
        return self.mixing is None or self.nodes**2 <= MAX_WRITTEN_ARCS

    @cached_property
    def _written_out(self) -> scipy.sparse.csr_array:
        assert self.mixing is not None
        return self.stored + self.mixing.written_out()

    @property
    def nodes(self) -> int:
        """The number of nodes, including those with no contact in this layer."""
        return int(self.stored.shape[0])

    @property
    def arc_count(self) -> int:
        """The number of ordered pairs in contact, well mixed or not."""
        return int(self._apart_from_mixing().nnz) + (self.mixing.arc_count if self.mixing else 0)

    def _apart_from_mixing(self) -> scipy.sparse.csr_array:
        """Return the stored arcs between nodes that do not also mix."""
        if self.mixing is None:
            return self.stored
        band_of = self.mixing.band_of
        apart = self.stored.copy()
        apart.data *= (self.mixing.weights == 0)[np.repeat(band_of, np.diff(apart.indptr)), band_of[apart.indices]]
        apart.eliminate_zeros()
        return apart

    @property
    def total_weight(self) -> float:
        """The summed weight of all arcs."""
        return float(self.degrees().sum()) if self.mixing else self.stored.sum()

    @property
    def is_weighted(self) -> bool:
        """Whether any pair in contact has a weight other than 1."""
        is_weighted = bool((self.stored.data != 1).any())
        if self.mixing is None:
            return is_weighted
        is_in_both = self._apart_from_mixing().nnz < self.stored.nnz
        return is_weighted or is_in_both or not np.isin(self.mixing.weights, (0, 1)).all()

    def degrees(self) -> np.ndarray:
        """Return the summed weight of the arcs into each node."""
        if self.mixing is None:
            return self.stored.sum(axis=1)
        return self.stored.sum(axis=1) + (self.mixing.weights * self.mixing.partners).sum(axis=1)[self.mixing.band_of]

    def out_degrees(self) -> np.ndarray:
        """Return the summed weight of the arcs out of each node."""
        if self.mixing is None:
            return self.stored.sum(axis=0)
        return self.stored.sum(axis=0) + (self.mixing.weights.T * self.mixing.partners).sum(axis=1)[self.mixing.band_of]

    def neighbour_sums(self, values: np.ndarray) -> np.ndarray:
        """Return each node's weighted sum of its neighbours' values. `values` has an entry or a row for each node."""
        sums = self.stored @ values
        return sums if self.mixing is None else sums + self.mixing.neighbour_sums(values).astype(sums.dtype)

    def degrees_by_block(self, partition: Partition) -> scipy.sparse.csr_array:
        """Return the matrix whose entry (i, Q) sums the arcs from block Q into node i."""
        sums = self.stored @ partition.membership
        if self.mixing is None:
            return sums
        return sums + scipy.sparse.csr_array(self.mixing.neighbour_sums(partition.membership.toarray()))

    def block_sums(self, partition: Partition) -> scipy.sparse.csr_array:
        """Return the matrix whose entry (P, Q) sums the arcs from block Q into block P."""
        matrix = self.stored
        blocks = len(partition)
        if blocks <= _BYTE_VALUES:  # at a byte for each node, the blocks stay in the cache: several times faster
            block_of = partition.block_of.astype(np.uint8)
            cells = np.repeat(block_of.astype(np.intp) * blocks, np.diff(matrix.indptr))
            cells += block_of[matrix.indices]
            table = np.bincount(cells, matrix.data, blocks**2).reshape(blocks, blocks)
            sums = scipy.sparse.csr_array(table, dtype=float)
        else:
            sums = scipy.sparse.csr_array(partition.membership.T.tocsr() @ (matrix @ partition.membership))
        if self.mixing is not None:
            if blocks**2 > MAX_WRITTEN_ARCS:
                raise LimitError(f"a well-mixed layer joins all {blocks:,} blocks, which are too many; use fewer.")
            sums = sums + scipy.sparse.csr_array(self.mixing.block_sums(partition))
        sums.sort_indices()
        return sums

    def component_of(self, directed: bool) -> np.ndarray:
        """Return the index of each node's connected component, ignoring direction."""
        from scipy.sparse.csgraph import connected_components

        if self.mixing is None:
            # The strong components of a symmetric matrix are its components, and need no transpose.
            return connected_components(self.stored, connection="weak" if directed else "strong")[1]
        # A further node stands for each band, and is joined to its members if they mix with anyone.
        mixing = self.mixing
        meets = mixing.weights * mixing.partners * mixing.sizes[:, None] > 0
        nodes = np.flatnonzero(meets.any(axis=1)[mixing.band_of])
        members = scipy.sparse.csr_array(
            (np.ones(len(nodes)), (nodes, mixing.band_of[nodes])), (self.nodes, len(meets))
        )
        joined = scipy.sparse.block_array([[self.stored, members], [None, scipy.sparse.csr_array(1.0 * meets)]])
        return np.unique(connected_components(joined, connection="weak")[1][: self.nodes], return_inverse=True)[1]

    def among(self, is_kept: np.ndarray) -> "Layer":
        """Return the contacts between the marked nodes, without the others."""
        mixing = self.mixing and Mixing(self.mixing.band_of[is_kept], self.mixing.weights)
        return Layer(self.stored[is_kept][:, is_kept], mixing)

    def unweighted(self) -> "Layer":
        """Return the same pairs, each with a weight of 1."""
        mixing = self.mixing and Mixing(self.mixing.band_of, np.sign(self.mixing.weights))
        return Layer(self._apart_from_mixing().sign(), mixing)

    def transposed(self) -> "Layer":
        """Return a copy in which every arc points the other way."""
        mixing = self.mixing and Mixing(self.mixing.band_of, self.mixing.weights.T)
        return Layer(self.stored.T.tocsr(copy=True), mixing)

    def symmetrised(self) -> "Layer":
        """Return these arcs together with their reverses. The weights of opposite arcs add up."""
        return self + self.transposed()

    def in_single_precision(self) -> "Layer":
        """Return a copy with 32-bit weights, whose products are faster and less exact."""
        return Layer(self.stored.astype(np.float32), self.mixing)
