"""The highest count of a state, and when it is first reached, in a chain that never returns."""

import numba
import numpy as np

from .sparse_chain import SparseChain


def at_the_ends(chain: SparseChain, law: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Return rows for the peak of `level`, its time and the duration: their means, restricted to each final state."""
    rates = chain.rates
    order = _topological_order(rates.indptr, rates.indices)
    return _follow(rates.indptr, rates.indices, rates.data, chain.exit_rates, order, law, level.astype(np.int64))


@numba.njit(cache=True)
def _topological_order(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    waiting_for = np.bincount(ends, minlength=len(starts) - 1)
    order = list(np.flatnonzero(waiting_for == 0))
    for state in order:
        for entry in range(starts[state], starts[state + 1]):
            waiting_for[ends[entry]] -= 1
            if waiting_for[ends[entry]] == 0:
                order.append(np.int64(ends[entry]))
    return np.array(order)


@numba.njit(cache=True)
def _follow(
    starts: np.ndarray,
    ends: np.ndarray,
    rates: np.ndarray,
    exit_rates: np.ndarray,
    order: np.ndarray,
    law: np.ndarray,
    level: np.ndarray,
) -> np.ndarray:
    """Return the rows that `at_the_ends` describes, by one pass over the states for each highest level so far.

    The paths into a state carry their probability, and its products with the time of the peak and of the arrival.
    """
    means = np.zeros((3, len(law)))
    higher = np.zeros((len(law), 3))
    for highest in range(level.max() + 1):
        paths = higher
        higher = np.zeros((len(law), 3))
        for state in order:
            chance = paths[state, 0]
            peak_time = paths[state, 1]
            arrival = paths[state, 2]
            if level[state] == highest:
                chance += law[state]
            if chance == 0:
                continue
            if exit_rates[state] == 0:
                means[0, state] += chance * highest
                means[1, state] += peak_time
                means[2, state] += arrival
                continue
            departure = arrival + chance / exit_rates[state]
            for entry in range(starts[state], starts[state + 1]):
                end = ends[entry]
                share = rates[entry] / exit_rates[state]
                onward = higher if level[end] > highest else paths
                onward[end, 0] += share * chance
                onward[end, 1] += share * (departure if level[end] > highest else peak_time)
                onward[end, 2] += share * departure
    return means
