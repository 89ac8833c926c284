"""The compiled step of the full chain, which applies its generator without storing it.

A labelling's index has one digit for each node. The low digits number the entries of a row that fits the
cache, and the high digits number the rows. A node's rate depends on its neighbours alone, so it is looked up
from a low and a high part, and the flow from one row into another is a contiguous loop.
"""

import numba
import numpy as np

_SHORTEST_RUN = 32  # below this, one masked pass beats many short loops


@numba.njit(cache=True, nogil=True, fastmath=True)
def step_rows(
    first: int,
    last: int,
    law: np.ndarray,
    result: np.ndarray,
    exit_rates: np.ndarray,
    scale: float,
    states: int,
    moves: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    masks: np.ndarray,
    table: np.ndarray,
) -> None:
    """Set the rows `first` to `last` of `result` to those of law + scale * (law Q).

    A move is (source, target, the node's place value, whether it is tabulated). Its rate is low + high,
    or else the entry of `table` at that position.
    """
    width = low.shape[1]
    inflow = np.empty(width)
    looked_up = np.empty(width)
    for row in range(first, last):
        base = row * width
        inflow[:] = 0.0
        for move in range(len(moves)):
            source = moves[move, 0]
            target = moves[move, 1]
            place = moves[move, 2]
            is_tabulated = moves[move, 3]
            if place >= width and base // place % states != target:
                continue
            rates = low[move]
            offset = high[move, row]
            if is_tabulated:
                for entry in range(width):
                    looked_up[entry] = table[np.uint64(rates[entry] + offset)]
                rates = looked_up
                offset = 0.0
            origin = base + (source - target) * place
            if place >= width:
                _add(inflow, rates, offset, law, origin, 0, width)
            elif place >= _SHORTEST_RUN:
                for start in range(target * place, width, states * place):
                    _add(inflow, rates, offset, law, origin, start, place)
            else:
                start = max(0, base - origin)
                stop = min(width, width + base - origin)
                mask = masks[move]
                for step in range(stop - start):
                    position = np.uint64(start + step)
                    inflow[position] += (
                        mask[position] * (rates[position] + offset) * law[np.uint64(origin + start + step)]
                    )
        for entry in range(width):
            position = np.uint64(base + entry)
            value = law[position] + scale * (inflow[entry] - exit_rates[position] * law[position])
            result[position] = value if value > 1e-290 else 0.0  # subnormal numbers are very slow


@numba.njit(inline="always")
def _add(
    inflow: np.ndarray, rates: np.ndarray, offset: float, law: np.ndarray, origin: int, start: int, length: int
) -> None:
    # Unsigned indices spare the test for negative ones, which would stop the loop from vectorising.
    for step in range(length):
        position = np.uint64(start + step)
        inflow[position] += (rates[position] + offset) * law[np.uint64(origin + start + step)]
