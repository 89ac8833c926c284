"""Compiled solvers for the time that a chain spends in each state before it ends.

None of them subtracts, so a mean time of 1e8 or 1e80 keeps its digits.
"""

import numba
import numpy as np


@numba.njit(cache=True)
def acyclic_occupancy(
    starts: np.ndarray, ends: np.ndarray, rates: np.ndarray, exit_rates: np.ndarray, law: np.ndarray
) -> np.ndarray:
    """Return the mean time in each state, by one pass in topological order over a CSR matrix of rates."""
    waiting_for = np.zeros(len(law), np.int64)
    for end in ends:
        waiting_for[end] += 1
    ready = list(np.flatnonzero(waiting_for == 0))
    times = law.copy()
    while ready:
        state = ready.pop()
        times[state] /= exit_rates[state]
        for entry in range(starts[state], starts[state + 1]):
            end = np.int64(ends[entry])
            times[end] += times[state] * rates[entry]
            waiting_for[end] -= 1
            if waiting_for[end] == 0:
                ready.append(end)
    return times


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def eliminate(band: np.ndarray, leak: np.ndarray) -> np.ndarray:
    """Apply Grassmann, Taksar and Heyman's elimination in place, and return the pivots.

    The rate from i to j is band[i, reach + j - i]. A pivot is the sum of what leaves the state, never a difference.
    """
    size = len(band)
    reach = band.shape[1] // 2
    pivots = np.empty(size)
    for state in range(size):
        ahead = min(reach, size - 1 - state)
        onward = band[state, reach + 1 : reach + 1 + ahead]
        pivots[state] = leak[state] + onward.sum()
        for gap in range(1, ahead + 1):
            share = band[state + gap, reach - gap] / pivots[state]
            if share > 0:
                leak[state + gap] += share * leak[state]
                row = band[state + gap, reach - gap + 1 :]
                for entry in range(ahead):
                    row[entry] += share * onward[entry]
    return pivots


@numba.njit(cache=True, error_model="numpy")
def banded_occupancy(band: np.ndarray, pivots: np.ndarray, law: np.ndarray) -> np.ndarray:
    """Return the mean time in each state from the start `law`, given the band and the pivots from `eliminate`."""
    size = len(band)
    reach = band.shape[1] // 2
    times = law.copy()
    for state in range(size):
        for gap in range(1, min(reach, size - 1 - state) + 1):
            times[state + gap] += times[state] / pivots[state] * band[state, reach + gap]
    for state in range(size - 1, -1, -1):
        times[state] /= pivots[state]
        for gap in range(1, min(reach, state) + 1):
            times[state - gap] += times[state] * band[state, reach - gap]
    return times
