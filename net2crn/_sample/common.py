"""What the two compiled samplers share: random numbers, and the start of a run."""

from typing import Any

import numba
import numpy as np

# With this bit mask, the linear kernel checks every 65,536 steps whether it has been interrupted or is out of work.
STOP_CHECK = 2**16 - 1
# The options of a kernel that makes no arrays. It need not count references to them, and so compiles far sooner.
LEAN: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def random_streams(seed: int, runs: int) -> np.ndarray:
    """Return one row for each run, which is the state of its own generator for `uniform`."""
    return np.random.default_rng(seed).integers(1, 2**64, size=(runs, 2), dtype=np.uint64)


@numba.njit(inline="always")
def _rotate(bits: np.uint64, places: int) -> np.uint64:
    return (bits << np.uint64(places)) | (bits >> np.uint64(64 - places))


@numba.njit(**LEAN)
def uniform(stream: np.ndarray) -> float:
    """Return a random number in [0, 1), by Blackman and Vigna's xoroshiro128++, which is cheaper to call than NumPy."""
    first = stream[0]
    second = stream[1]
    bits = _rotate(first + second, 17) + first
    second ^= first
    stream[0] = _rotate(first, 49) ^ second ^ (second << np.uint64(21))
    stream[1] = _rotate(second, 28)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@numba.njit(**LEAN)
def draw_start(
    stream: np.ndarray, labelling: np.ndarray, free: np.ndarray, drawn: np.ndarray, is_uniform: bool
) -> None:
    """Deal the states to the `free` nodes, which are in the first state: `drawn[s]` of them get the state s.

    With the uniform start, each node picks its own state. The array `free` is overwritten.
    """
    if is_uniform:
        for node in free:
            labelling[node] = int(uniform(stream) * len(drawn))
    taken = 0
    for state in range(1, len(drawn)):
        for _ in range(drawn[state]):
            chosen = taken + int(uniform(stream) * (len(free) - taken))
            labelling[free[chosen]] = state
            free[chosen] = free[taken]
            taken += 1


@numba.njit(inline="always")
def present(presence: np.ndarray, layer: int | np.int64, group: int, other_group: int) -> float:
    """Return the share of the offers between these groups that their presence lets through."""
    return presence[layer, group] * (1.0 if group == other_group else presence[layer, other_group])
