"""The next-generation matrix over a network's arcs: how infections along one arc cause those along the next.

A link is an edge or a whole clique, and a port is where a link meets a node. The matrix has a row for each port, which
without cliques is one for each arc.
"""

import numpy as np
import scipy.sparse
from scipy.sparse import csr_array

from .._network.network import SparseNetwork
from .cliques import Cliques
from .pairs import Pairs
from .radius import Operator, strong_components

# Up to this many ports of a node are written out, which spares the subtraction that would cost digits along a chain.
_FEW_PORTS = 3


class Ports:
    """The two ends of each arc, in the order of the network's matrix. The ports of a node are numbered in a row."""

    def __init__(self, network: SparseNetwork, cliques: Cliques | None) -> None:
        incoming = network.contacts.stored
        self.heads = np.repeat(np.arange(network.nodes), np.diff(incoming.indptr))
        self.tails = incoming.indices.astype(np.int64)
        pairs = np.minimum(self.heads, self.tails) * network.nodes + np.maximum(self.heads, self.tails)
        self.edges = np.unique(pairs, return_inverse=True)[1]
        links = self.edges
        if cliques is not None:
            numbers = cliques.numbers(incoming.nnz)
            links = np.where(numbers < 0, links, incoming.nnz + numbers)
        width = 2 * incoming.nnz + 1
        keys, ports = np.unique(np.r_[self.heads, self.tails] * width + np.tile(links, 2), return_inverse=True)
        self.entered, self.left = np.split(ports, 2)
        self.nodes = keys // width  # of each port


class CyclingArcs:
    """The arcs that a chain of infections can pass again and again. All others add nothing to the spectral radius."""

    def __init__(self, ports: Ports, is_open: np.ndarray, can_turn_back: bool) -> None:
        opened = np.flatnonzero(is_open)
        component = _arc_components(ports, opened, can_turn_back)
        kept = np.bincount(component)[component] > 1
        # A port or a node is taken once for each component that passes through it.
        count = len(ports.nodes) + int(ports.nodes.max(initial=0)) + 1
        offset = component[kept].astype(np.int64) * count
        keys = offset + ports.entered[opened[kept]]
        order = np.argsort(keys, kind="stable")
        offset = offset[order]
        self.positions = opened[kept][order]  # among the entries of the network's matrix
        rows, self.rows = np.unique(keys[order], return_inverse=True)
        self.component = rows // count
        behind = offset + ports.left[self.positions]
        place = np.searchsorted(rows, behind)
        self.behind = np.where(np.r_[rows, -1][place] == behind, place, -1)
        junctions, self.heads = np.unique(self.component * count + ports.nodes[rows % count], return_inverse=True)
        self.tails = np.searchsorted(junctions, offset + ports.tails[self.positions])
        self.is_hub = np.bincount(self.heads) > _FEW_PORTS

    def operator(self, onward: np.ndarray, back: np.ndarray) -> Operator:
        """Return the next-generation matrix, with a row for each port and each kind of case.

        `onward` and `back` are the offspring along each kept arc, as `CaseHistory.offspring` gives them.
        """
        kinds = onward.shape[1]
        rows = len(self.heads)
        junctions = len(self.is_hub)
        is_hub = np.repeat(self.is_hub, kinds)
        same = np.broadcast_to(np.eye(kinds), (rows, kinds, kinds))
        gather = _blocks(same, np.arange(rows), self.heads, (rows, junctions)).T.tocsr()
        spread = _blocks(onward, self.rows, self.tails, (rows, junctions))
        direct = spread[:, ~is_hub] @ gather[~is_hub] + _blocks(back - onward, self.rows, self.behind, (rows, rows))
        direct.eliminate_zeros()
        # Kinds that never lead to each other, as of two strains, are components of their own.
        strain = strong_components(csr_array((onward + back).sum(axis=0)))
        component = (self.component[:, None] * kinds + strain).ravel()
        return Operator(direct, spread[:, is_hub], gather[is_hub], component)


class MixedArcs:
    """The same for a network with well-mixed layers, through which a chain can come back to any arc.

    After the ports, the matrix has a row for the cases in each cell that those of each cell have caused by mixing.
    """

    def __init__(self, ports: Ports, pairs: Pairs) -> None:
        self._ports = ports
        self._pairs = pairs
        self.positions = np.arange(len(pairs.heads))

    def operator(self, onward: np.ndarray, back: np.ndarray) -> Operator:
        """Return the next-generation matrix, as `CyclingArcs` does."""
        ports = self._ports
        pairs = self._pairs
        nodes = pairs.network.nodes
        cells = len(pairs.sizes)
        kinds = onward.shape[1]
        stored = pairs.stored
        count = len(ports.nodes)
        rows = count + cells**2
        head_cells, tail_cells = np.divmod(np.arange(cells**2), cells)
        mixed = count + np.arange(cells**2)

        def matrix(values: np.ndarray, into: np.ndarray, out_of: np.ndarray, shape: tuple[int, int]) -> csr_array:
            order = np.argsort(into, kind="stable")
            return _blocks(values[order], into[order], out_of[order], shape)

        # The sums are the cases of each node through its ports, those of each cell by mixing, and all of each cell.
        sums = nodes + 2 * cells
        summed = np.r_[ports.nodes, nodes + head_cells, nodes + cells + np.r_[pairs.cell_of[ports.nodes], head_cells]]
        same = np.broadcast_to(np.eye(kinds), (2 * rows, kinds, kinds))
        gather = matrix(same, summed, np.tile(np.arange(rows), 2), (sums, rows))
        of_tails = pairs.cell_of[ports.tails]
        partners = pairs.sizes[head_cells] - (head_cells == tail_cells)
        spread = matrix(
            np.r_[
                onward[:stored],
                onward[:stored] / pairs.sizes[of_tails, None, None],
                onward[stored:] * partners[:, None, None],
            ],
            np.r_[ports.entered, ports.entered, mixed],
            np.r_[ports.tails, nodes + of_tails, nodes + cells + tail_cells],
            (rows, sums),
        )
        behind = np.r_[ports.left, count + tail_cells * cells + head_cells]
        direct = matrix(back - onward, np.r_[ports.entered, mixed], behind, (rows, rows))
        return Operator(direct, spread, gather, np.zeros(rows * kinds, dtype=int))


def _blocks(values: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    """Return the matrix of these square blocks, each transposed. `rows` is sorted, and a column of -1 is left out."""
    used = columns >= 0
    kinds = values.shape[1]
    starts = np.r_[0, np.cumsum(np.bincount(rows[used], minlength=shape[0]))]
    layout = values[used].transpose(0, 2, 1), columns[used].astype(np.int32), starts.astype(np.int32)
    return scipy.sparse.bsr_array(layout, shape=(shape[0] * kinds, shape[1] * kinds)).tocsr()


def _arc_components(ports: Ports, opened: np.ndarray, can_turn_back: bool) -> np.ndarray:
    """Return the strong components of the graph in which an open arc points to those that can precede it.

    That graph has degree squared entries at a node. Two ladders, which reach the ports of a node up to a place and
    from a place on, give the same paths in linear size.
    """
    count = len(ports.nodes)
    arc = np.arange(len(opened))
    port = len(opened) + np.arange(count)
    up_to = port + count
    from_on = port + 2 * count
    has_next = np.r_[np.diff(ports.nodes) == 0, False]
    inner = np.flatnonzero(has_next)
    left = ports.left[opened]
    before = has_next[left - 1]
    after = has_next[left]
    links = [
        (port[ports.entered[opened]], arc),
        (up_to, port),
        (from_on, port),
        (up_to[inner + 1], up_to[inner]),
        (from_on[inner], from_on[inner + 1]),
        (arc[before], up_to[left[before] - 1]),
        (arc[after], from_on[left[after] + 1]),
    ]
    if can_turn_back:
        links.append((arc, port[left]))
    rows, columns = (np.concatenate(ends, dtype=np.int32) for ends in zip(*links))
    size = len(opened) + 3 * count
    return strong_components(csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size)))[: len(opened)]
