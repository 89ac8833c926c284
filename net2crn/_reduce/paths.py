"""Count the network's paths of two edges, and its triangles, by the blocks of their nodes."""

import numba
import numpy as np
import scipy.sparse

from .._network.network import SparseNetwork
from .._network.partition import Partition


def block_paths(
    network: SparseNetwork, partition: Partition, arcs: scipy.sparse.csr_array
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return, for each middle block, the ordered paths with distinct ends and those whose ends are adjacent.

    Both are square tables over the blocks in that row of `arcs`.
    """
    adjacency = network.contacts.arcs("counting paths and triangles")
    widths = np.diff(arcs.indptr).astype(np.int64)
    place = np.zeros(arcs.shape, dtype=np.int64)
    place[arcs.tocoo().coords] = np.arange(arcs.nnz) - np.repeat(arcs.indptr[:-1], widths)
    offsets = np.r_[0, np.cumsum(widths**2)]
    closed = np.zeros(offsets[-1])
    # Each edge points to its end of higher degree, so that no hub has many arcs to pair up.
    rank = np.argsort(np.argsort(network.degrees, kind="stable"))
    edges = adjacency.tocoo()
    rising = rank[edges.row] < rank[edges.col]
    first_arc = np.r_[0, np.cumsum(np.bincount(edges.row[rising], minlength=network.nodes))]
    block_of = partition.block_of.astype(np.int64)
    _count_triangles(first_arc, edges.col[rising].astype(np.int64), block_of, place, offsets, widths, closed)

    neighbours = adjacency @ partition.membership
    tables = []
    for block, width in enumerate(widths):
        row = slice(*arcs.indptr[block : block + 2])
        around = neighbours[np.flatnonzero(block_of == block)][:, arcs.indices[row]]
        one_way = closed[offsets[block] : offsets[block + 1]].reshape(width, width)
        tables.append(((around.T @ around).toarray() - np.diag(arcs.data[row]), one_way + one_way.T))
    return tables


@numba.njit(cache=True)
def _count_triangles(
    first_arc: np.ndarray,
    heads: np.ndarray,
    block_of: np.ndarray,
    place: np.ndarray,
    offsets: np.ndarray,
    widths: np.ndarray,
    closed: np.ndarray,
) -> None:
    """Add each triangle to `closed` once at each of its corners. `closed` holds the flattened tables of all blocks."""
    marked_by = np.zeros(len(block_of), dtype=np.int64)
    for node in range(len(block_of)):
        for arc in range(first_arc[node], first_arc[node + 1]):
            marked_by[heads[arc]] = node + 1
        for arc in range(first_arc[node], first_arc[node + 1]):
            for onward in range(first_arc[heads[arc]], first_arc[heads[arc] + 1]):
                if marked_by[heads[onward]] == node + 1:
                    p = block_of[node]
                    q = block_of[heads[arc]]
                    r = block_of[heads[onward]]
                    for _ in range(3):
                        closed[offsets[p] + place[p, q] * widths[p] + place[p, r]] += 1
                        p, q, r = q, r, p
