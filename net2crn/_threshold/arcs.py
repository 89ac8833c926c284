"""The next-generation matrix over a network's arcs: how infections along one arc cause those along the next."""

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from .._network.network import SparseNetwork
from .radius import Operator, strong_components

# Up to this many arcs into a node are written out, which spares the subtraction that would cost digits along a chain.
_FEW_ARCS = 3


class CyclingArcs:
    """The arcs that a chain of infections can pass again and again. All others add nothing to the spectral radius."""

    def __init__(self, network: SparseNetwork, is_open: np.ndarray, can_turn_back: bool) -> None:
        nodes, incoming = network.nodes, network.incoming
        opened = np.flatnonzero(is_open)
        heads, tails = np.repeat(np.arange(nodes), np.diff(incoming.indptr))[opened], incoming.indices[opened]
        reverse = _reverse_arcs(heads, tails.astype(np.int64), nodes)
        component = _arc_components(heads, tails, reverse, nodes, can_turn_back)
        kept = np.bincount(component)[component] > 1
        has_reverse = (reverse >= 0) & (component[reverse] == component)
        self.positions = opened[kept]  # among the entries of `network.incoming`
        self.reverse = np.where(has_reverse, np.cumsum(kept)[reverse] - 1, -1)[kept]
        self.component = component[kept].astype(np.int64)
        # A node is taken once for each component that passes through it.
        junctions, self.heads = np.unique(self.component * nodes + heads[kept], return_inverse=True)
        self.tails = np.searchsorted(junctions, self.component * nodes + tails[kept])
        self.is_hub = np.bincount(self.heads) > _FEW_ARCS

    def operator(self, onward: np.ndarray, back: np.ndarray) -> Operator:
        """Return the next-generation matrix, with a row for each (arc, route).

        `onward` and `back` are the offspring along each kept arc, as `CaseHistory.offspring` gives them.
        """
        arcs, routes, junctions = len(onward), onward.shape[1], len(self.is_hub)

        def blocks(values: np.ndarray, columns: np.ndarray, width: int) -> csr_array:
            used = columns >= 0
            layout = values[used].transpose(0, 2, 1), columns[used], np.r_[0, np.cumsum(used)]
            return scipy.sparse.bsr_array(layout, shape=(arcs * routes, width * routes)).tocsr()

        gather = blocks(np.broadcast_to(np.eye(routes), onward.shape), self.heads, junctions).T.tocsr()
        spread, is_hub = blocks(onward, self.tails, junctions), np.repeat(self.is_hub, routes)
        direct = spread[:, ~is_hub] @ gather[~is_hub] + blocks(back - onward, self.reverse, arcs)
        direct.eliminate_zeros()
        # Routes that never lead to each other, as of two strains, are components of their own.
        strain = strong_components(csr_array((onward + back).sum(axis=0)))
        component = (self.component[:, None] * routes + strain).ravel()
        return Operator(direct, spread[:, is_hub], gather[is_hub], component)


def _reverse_arcs(heads: np.ndarray, tails: np.ndarray, nodes: int) -> np.ndarray:
    """Return the index of each arc's opposite, or -1 if it has none."""
    pairs = np.minimum(heads, tails) * nodes + np.maximum(heads, tails)
    order = np.argsort(pairs)
    twins = np.flatnonzero(np.diff(pairs[order]) == 0)
    reverse = np.full(len(heads), -1)
    reverse[order[twins]], reverse[order[twins + 1]] = order[twins + 1], order[twins]
    return reverse


def _arc_components(
    heads: np.ndarray, tails: np.ndarray, reverse: np.ndarray, nodes: int, can_turn_back: bool
) -> np.ndarray:
    """Return the strong components of the graph in which an arc points to those that can precede it.

    That graph has degree squared entries at a node. Two ladders, which reach the arcs into a node up to a place and
    from a place on, give the same paths in linear size. `heads` must be sorted.
    """
    count = len(heads)
    arc, first = np.arange(count), np.searchsorted(heads, np.arange(nodes + 1))
    up_to, from_on, inner = arc + count, arc + 2 * count, np.flatnonzero(np.diff(heads) == 0)
    start, stop = first[tails], first[tails + 1]
    skipped = np.where((reverse < 0) | can_turn_back, stop, reverse)
    before, after = skipped > start, skipped + 1 < stop
    links = [
        (up_to, arc),
        (from_on, arc),
        (up_to[inner + 1], up_to[inner]),
        (from_on[inner], from_on[inner + 1]),
        (arc[before], up_to[skipped[before] - 1]),
        (arc[after], from_on[skipped[after] + 1]),
    ]
    rows, columns = (np.concatenate(ends, dtype=np.int32) for ends in zip(*links))
    return strong_components(csr_array((np.ones(len(rows)), (rows, columns)), shape=(3 * count,) * 2))[:count]
