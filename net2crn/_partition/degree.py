"""Blocks of similar degree."""

import heapq

import numpy as np

from .clusters import split_to_count


def degree_blocks(degrees: np.ndarray, blocks: int) -> np.ndarray:
    """Return each node's block, numbered from the lowest degree up.

    This is complete-linkage clustering under the distance abs(k - k') / max(k, k'). The distance grows along the sorted
    degrees, so clusters are ranges and only neighbouring ones merge.
    """
    distinct, degree_class = np.unique(degrees, return_inverse=True)
    values = distinct.tolist()
    last_of = list(range(len(values)))
    first_of = list(range(len(values)))
    starts_range = np.ones(len(values), dtype=bool)

    def merge_at(boundary: int) -> tuple[float, int]:
        return 1 - values[first_of[boundary - 1]] / values[last_of[boundary]], boundary

    candidates = [merge_at(boundary) for boundary in range(1, len(values))]
    heapq.heapify(candidates)
    for _ in range(len(values) - blocks):
        # A queued distance can only have grown since, so it is renewed when it reaches the top.
        while candidates[0] != (current := merge_at(candidates[0][1])):
            heapq.heapreplace(candidates, current)
        boundary = heapq.heappop(candidates)[1]
        first = first_of[boundary - 1]
        last = last_of[boundary]
        last_of[first] = last
        first_of[last] = first
        starts_range[boundary] = False
    return split_to_count(np.cumsum(starts_range)[degree_class], blocks)
