"""What node counting and edge counting count in a labelling."""

import itertools
import math

import numpy as np
import scipy.sparse

from .network import Network
from .partition import Partition


def block_arcs(network: Network, partition: Partition) -> scipy.sparse.csr_array:
    """Entry (P, Q) sums the arcs from Q into P. An edge is an arc each way."""
    membership = partition.membership
    arcs = scipy.sparse.csr_array(membership.T.tocsr() @ (network._incoming @ membership))
    arcs.sort_indices()
    return arcs


def node_counts(labellings: np.ndarray, block_of: np.ndarray, states: int, blocks: int) -> np.ndarray:
    """Labellings by node species, with the states outermost."""
    return _tally(labellings.astype(np.int64) * blocks + block_of, states * blocks)


def edge_kinds(arcs: scipy.sparse.csr_array, states: int) -> list[tuple[int, int]]:
    """The unordered pairs of node species that an edge can join."""
    blocks, entries = arcs.shape[0], arcs.tocoo()
    return sorted(
        (first * blocks + block, second * blocks + other)
        for block, other in zip(entries.row.tolist(), entries.col.tolist())
        for first, second in itertools.product(range(states), repeat=2)
        if (first, block) <= (second, other)
    )


def edge_counts(labellings: np.ndarray, network: Network, partition: Partition, states: int) -> np.ndarray:
    """Labellings by `edge_kinds`, on an undirected network."""
    species = labellings.astype(np.int64) * len(partition) + partition.block_of
    edges, total = scipy.sparse.triu(network._incoming).tocoo(), states * len(partition)
    kinds = [first * total + second for first, second in edge_kinds(block_arcs(network, partition), states)]
    one, other = species[:, edges.row], species[:, edges.col]
    return _tally(np.searchsorted(kinds, np.minimum(one, other) * total + np.maximum(one, other)), len(kinds))


def _tally(values: np.ndarray, kinds: int) -> np.ndarray:
    rows = len(values)
    return np.bincount((values + kinds * np.arange(rows)[:, None]).ravel(), minlength=rows * kinds).reshape(rows, kinds)


def compositions(total: int, parts: int) -> np.ndarray:
    """Every way to write `total` as an ordered sum of `parts` counts."""
    ways = np.array([[total]], dtype=np.int32)
    for _ in range(parts - 1):
        choices = ways[:, -1] + 1
        taken = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        ways = np.repeat(ways, choices, axis=0)
        ways = np.column_stack([ways[:, :-1], taken, ways[:, -1] - taken]).astype(np.int32)
    return ways


def log10_compositions(totals: np.ndarray, parts: int) -> float:
    """The logarithm of the product, over the totals, of their numbers of compositions."""
    distinct, repeats = np.unique(totals, return_counts=True)
    return sum(
        repeat * math.log10(math.comb(int(total) + parts - 1, parts - 1))
        for total, repeat in zip(distinct, repeats.tolist())
    )
