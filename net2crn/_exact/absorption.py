"""How a chain ends: when, where, and what it looks like until then."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra, reverse_cuthill_mckee

from .._errors import EndlessError, LimitError, notify
from .._messages import Option
from .elimination import acyclic_occupancy, banded_occupancy, eliminate
from .sparse_chain import SparseChain

TOLERANCE = 1e-10  # the relative change at which an iteration has converged
# Past these limits on time and memory, elimination gives way to iteration.
_MAX_BAND_OPERATIONS = 4e10
_MAX_BAND_ENTRIES = 1e8
_MAX_ITERATED_OPERATIONS = 2e11  # past this, the chain is refused
_STEP_OVERHEAD = 1e4  # Python's cost of a step, in operations
_MOST_INVERSE_ITERATIONS = 20_000  # a cap for small chains


class _TooLongError(LimitError, EndlessError):
    pass


@dataclass(frozen=True)
class Absorption:
    """How a chain ends. The arrays run over its states, and the two `law` fields are distributions."""

    mean_time: float
    final_law: np.ndarray
    quasi_stationary_law: np.ndarray | None
    stay: np.ndarray  # the mean time in each state before the end


def absorb(chain: SparseChain, law: np.ndarray) -> Absorption:
    """Return how the chain ends from the initial distribution `law`, or raise `EndlessError` if it may never end."""
    reached = np.isfinite(dijkstra(chain.rates, indices=np.flatnonzero(law), unweighted=True, min_only=True))
    is_end = chain.exit_rates == 0
    transient = np.flatnonzero(reached & ~is_end)
    if not len(transient):
        notify("nothing can happen from this start, so the process has already ended.")
        return Absorption(0.0, law, None, 0 * law)
    leaving = chain.rates[transient]
    rates = leaving[:, transient]
    leak = leaving @ (1.0 * is_end)
    classes, class_of = connected_components(rates, connection="strong")
    _check_it_ends(rates, leak, classes, class_of)

    survivors_law = None
    if classes == len(transient):
        times = acyclic_occupancy(rates.indptr, rates.indices, rates.data, chain.exit_rates[transient], law[transient])
    else:
        times, survivors_law = _by_elimination(rates, leak, law[transient]) or _by_iteration(
            rates, leak, law[transient]
        )
        if not np.isfinite(times.sum()):
            raise _TooLongError(
                "the mean time to the end is past 1e308, the largest number that can be stored. For the lasting "
                f"state, use {Option('method', 'ssa')}."
            )
        if survivors_law is None:
            notify("the quasi-stationary law did not converge, so it is left out.")
    quasi_stationary = None if survivors_law is None else np.bincount(transient, survivors_law, chain.size)
    return Absorption(
        float(times.sum()),
        (law + times @ leaving) * is_end,
        quasi_stationary,
        np.bincount(transient, times, chain.size),
    )


def _check_it_ends(rates: scipy.sparse.csr_array, leak: np.ndarray, classes: int, class_of: np.ndarray) -> None:
    origins = np.repeat(class_of, np.diff(rates.indptr))
    has_exit = np.zeros(classes, dtype=bool)
    has_exit[class_of[leak > 0]] = True
    has_exit[origins[origins != class_of[rates.indices]]] = True
    if not has_exit.all():
        how = "may never end" if leak.any() else "never ends"
        raise EndlessError(
            f"this process {how}: it reaches states among which it moves for ever, so it has no mean time to "
            f"absorption and no final size. Use {Option('method', 'ssa')} for its steady state."
        )


def _by_elimination(
    rates: scipy.sparse.csr_array, leak: np.ndarray, law: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None] | None:
    """Return the mean time in each state and the quasi-stationary distribution, or None if the band is too wide.

    The method is direct, so it does not matter how slowly the chain mixes.
    """
    order = reverse_cuthill_mckee(scipy.sparse.csr_matrix(rates))
    place = np.argsort(order).astype(np.int32)
    entries = rates.tocoo()
    gaps = place[entries.col] - place[entries.row]
    size = len(law)
    reach = int(np.abs(gaps).max())
    if size * reach**2 > _MAX_BAND_OPERATIONS or size * 2 * reach > _MAX_BAND_ENTRIES:
        return None
    band = np.zeros((size, 2 * reach + 1))
    band[place[entries.row], reach + gaps] = entries.data
    pivots = eliminate(band, leak[order])
    times = banded_occupancy(band, pivots, law[order])
    if not np.isfinite(times.sum()):
        return times, None
    survivors_law = times / times.sum()
    for _ in range(int(min(_MOST_INVERSE_ITERATIONS, _MAX_BAND_OPERATIONS / band.size))):  # inverse iteration
        previous = survivors_law
        survivors_law = banded_occupancy(band, pivots, survivors_law)
        survivors_law /= survivors_law.sum()
        if np.abs(survivors_law - previous).sum() < TOLERANCE / 1000:
            return times[place], survivors_law[place]
    return times[place], None


def _by_iteration(
    rates: scipy.sparse.csr_array, leak: np.ndarray, law: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """Follow the distribution given survival until it settles. From there on, the lifetime is exponential."""
    exit_rates = rates @ np.ones(len(law)) + leak
    top_rate = 1.05 * exit_rates.max()  # the margin keeps the discrete chain aperiodic
    step = ((rates.T + scipy.sparse.diags_array(top_rate - exit_rates)) / top_rate).tocsr()
    times = np.zeros(len(law))
    survival = float(law.sum())
    survivors_law = law / survival
    steps = 0
    while steps * (step.nnz + _STEP_OVERHEAD) < _MAX_ITERATED_OPERATIONS:
        previous = survivors_law
        stride = max(50, steps // 8)
        for _ in range(stride):
            times += survival / top_rate * survivors_law
            survivors_law = step @ survivors_law
            kept = survivors_law.sum()
            survival *= kept
            survivors_law /= kept
        steps += stride
        survivors_law[survivors_law < 1e-290] = 0
        # Every entry must have stopped growing: the tiny ones near the end set the lifetime.
        if (survivors_law <= previous * (1 + TOLERANCE) + 1e-280).all():
            with np.errstate(all="ignore"):
                return times + survival / (survivors_law @ leak) * survivors_law, survivors_law
        if survival < 1e-100 and steps * (step.nnz + _STEP_OVERHEAD) > _MAX_ITERATED_OPERATIONS / 100:
            return times, None  # classes that decay equally fast settle too slowly to wait for
    raise LimitError(f"the chain has {len(law):,} states and mixes too slowly to solve. Use {Option('method', 'ssa')}.")
