"""What node counting and edge counting count in a labelling."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from .network import SparseNetwork
from .partition import Partition

_MAX_LOGARITHM = 600  # keeps the exponential within the range of floats


def node_counts(labellings: np.ndarray, block_of: np.ndarray, states: int, blocks: int) -> np.ndarray:
    """Return the counts as labellings by node species, which are ordered by state and then by block."""
    return _tally(labellings.astype(np.int64) * blocks + block_of, states * blocks)


def edge_kinds(arcs: scipy.sparse.csr_array, states: int) -> list[tuple[int, int]]:
    """Return the unordered pairs of node species that an edge can join."""
    blocks = arcs.shape[0]
    entries = arcs.tocoo()
    return sorted(
        (first * blocks + block, second * blocks + neighbour_block)
        for block, neighbour_block in zip(entries.row.tolist(), entries.col.tolist())
        for first, second in itertools.product(range(states), repeat=2)
        if (first, block) <= (second, neighbour_block)
    )


def edge_counts(labellings: np.ndarray, network: SparseNetwork, partition: Partition, states: int) -> np.ndarray:
    """Return the numbers of edges of an undirected network, as labellings by `edge_kinds`."""
    species = labellings.astype(np.int64) * len(partition) + partition.block_of
    edges = scipy.sparse.triu(network.contacts.arcs("edge counting")).tocoo()
    total = states * len(partition)
    kinds = [first * total + second for first, second in edge_kinds(network.contacts.block_sums(partition), states)]
    heads = species[:, edges.row]
    tails = species[:, edges.col]
    return _tally(np.searchsorted(kinds, np.minimum(heads, tails) * total + np.maximum(heads, tails)), len(kinds))


def random_keys(*shape: int) -> np.ndarray:
    """Return fixed random keys, whose weighted sums serve as hashes of vectors of counts.

    Among a million vectors, the chance of any collision is about 1 in 4e7.
    """
    return np.random.default_rng(0).integers(2**64, size=shape, dtype=np.uint64)


def distinct_rows(table: scipy.sparse.csr_array, block_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group the rows by their counts and block. Return the first row of each class, and the class of each row."""
    keys = random_keys(table.shape[1] + 1)
    sums = table.astype(np.uint64) @ keys[1:] + block_of.astype(np.uint64) * keys[0]
    _, first, class_of = np.unique(sums, return_index=True, return_inverse=True)
    order = np.lexsort((first, table[first].sum(axis=1), block_of[first]))
    return first[order], np.argsort(order)[class_of]


@dataclass(frozen=True)
class NeighbourClasses:
    """Classes of nodes that share a block and have the same number of neighbours in every block.

    `class_of` gives each node's class. `block` and `sizes` give each class's block and number of nodes.
    """

    class_of: np.ndarray
    block: np.ndarray
    sizes: np.ndarray
    neighbours: scipy.sparse.csr_array  # classes by blocks

    @classmethod
    def of(cls, network: SparseNetwork, partition: Partition) -> "NeighbourClasses":
        """Return the classes of the network's nodes under this partition."""
        table = network.contacts.unweighted().degrees_by_block(partition).astype(np.int64)
        table.sort_indices()
        examples, class_of = distinct_rows(table, partition.block_of)
        return cls(class_of, partition.block_of[examples], np.bincount(class_of), table[examples])

    def around(self, group: int) -> list[tuple[int, int]]:
        """Return each block adjacent to this class, with the number of neighbours that a member has in it."""
        entries = slice(*self.neighbours.indptr[group : group + 2])
        return list(zip(self.neighbours.indices[entries].tolist(), self.neighbours.data[entries].tolist()))

    def counts(self, labellings: np.ndarray, states: int) -> np.ndarray:
        """Return the numbers of nodes, with a row for each labelling and columns by state and then by class."""
        return node_counts(labellings, self.class_of, states, len(self.block))


def _tally(values: np.ndarray, kinds: int) -> np.ndarray:
    """Return how often each number below `kinds` occurs in each row."""
    rows = len(values)
    return np.bincount((values + kinds * np.arange(rows)[:, None]).ravel(), minlength=rows * kinds).reshape(rows, kinds)


def compositions(total: int, parts: int) -> np.ndarray:
    """Return every way to write `total` as an ordered sum of `parts` counts, one in each row."""
    ways = np.array([[total]], dtype=np.int32)
    for _ in range(parts - 1):
        choices = ways[:, -1] + 1
        taken = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        ways = np.repeat(ways, choices, axis=0)
        ways = np.column_stack([ways[:, :-1], taken, ways[:, -1] - taken]).astype(np.int32)
    return ways


def row_compositions(table: scipy.sparse.csr_array, parts: int) -> np.ndarray:
    """Return, for each row, the product of its entries' numbers of compositions, capped near 1e260."""
    from scipy.special import gammaln

    logarithms = table.astype(float)
    logarithms.data = gammaln(table.data + parts) - gammaln(table.data + 1) - gammaln(parts)
    return np.exp(np.minimum(logarithms.sum(axis=1), _MAX_LOGARITHM)).round()


def log10_compositions(totals: np.ndarray, parts: int) -> float:
    """Return the base-10 logarithm of the product of the totals' numbers of compositions."""
    distinct, repeats = np.unique(totals, return_counts=True)
    return sum(
        repeat * math.log10(math.comb(int(total) + parts - 1, parts - 1))
        for total, repeat in zip(distinct, repeats.tolist())
    )
