"""Clustering steps that the partitioners share."""

import heapq

import numpy as np

_TIE = 1e-12  # costs that differ by a smaller share are equal, so that rounding cannot send a chain in circles


def split_to_count(cluster_of: np.ndarray, count: int) -> np.ndarray:
    """Return the clusters numbered from 0 in order, with the largest cut evenly until there are `count`."""
    _, cluster_of, sizes = np.unique(cluster_of, return_inverse=True, return_counts=True)
    if len(sizes) == count:
        return cluster_of
    pieces = share_out(sizes, count)
    order = np.argsort(cluster_of, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return (np.cumsum(pieces) - pieces)[cluster_of] + rank * pieces[cluster_of] // sizes[cluster_of]


def share_out(sizes: np.ndarray, count: int) -> np.ndarray:
    """Return how many of `count` pieces each size gets.

    Each gets one, and every further piece goes to whichever has the largest pieces so far.
    """
    pieces = np.ones(len(sizes), dtype=np.int64)
    largest = [(-float(size), index) for index, size in enumerate(sizes)]
    heapq.heapify(largest)
    for _ in range(count - len(sizes)):
        index = largest[0][1]
        pieces[index] += 1
        heapq.heapreplace(largest, (-sizes[index] / pieces[index], index))
    return pieces


def numbered_by_first_node(cluster_of: np.ndarray) -> np.ndarray:
    """Return the clusters renumbered from 0, in the order of their first nodes."""
    _, first, inverse = np.unique(cluster_of, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def ward(points: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Return each weighted point's cluster by Ward's method, found by chains of nearest neighbours.

    SciPy's version keeps every distance and takes no weights, which the cells of a large embedding need.
    """
    centres = points.astype(float)
    weights = weights.astype(float)
    alive = np.ones(len(points), dtype=bool)
    merges: list[tuple[float, int, int]] = []
    chain: list[int] = []
    while len(merges) < len(points) - 1:
        chain = chain or [int(np.argmax(alive))]
        last = chain[-1]
        costs = weights * weights[last] / (weights + weights[last]) * ((centres - centres[last]) ** 2).sum(1)
        costs[~alive] = np.inf
        costs[last] = np.inf
        nearest = int(np.argmin(costs))
        if len(chain) > 1 and costs[chain[-2]] <= costs[nearest] * (1 + _TIE):
            previous = chain[-2]
            chain = chain[:-2]
            merges.append((costs[previous], previous, last))
            centres[previous] = np.average(centres[[previous, last]], axis=0, weights=weights[[previous, last]])
            weights[previous] += weights[last]
            alive[last] = False
        else:
            chain.append(nearest)
    cluster_of = np.arange(len(points))
    for _, kept, joined in sorted(merges, key=lambda merge: merge[0])[: max(len(points) - count, 0)]:
        cluster_of[cluster_of == cluster_of[joined]] = cluster_of[kept]
    return cluster_of
