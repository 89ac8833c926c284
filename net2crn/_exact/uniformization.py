"""The law of a chain through time, as a Poisson mixture of the steps of a discrete chain.

Every term is non-negative, so nothing cancels, and the Poisson tail that is cut off bounds the error.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import gammaln, pdtrc, xlogy
from tqdm import tqdm

from .._results.grid import Grid
from .budget import check_time
from .full_chain import FullChain
from .sparse_chain import SparseChain

TOLERANCE = 1e-10  # in the L1 norm, at every time
_STORED_NUMBERS = 12_000_000  # about 100 MB, for the distributions at all times together

Chain = FullChain | SparseChain
View = Callable[[np.ndarray], np.ndarray]


def estimated_seconds(chain: Chain, grid: Grid, view_size: int | None = None) -> float:
    """Return roughly how long `transient_laws` would take, if it keeps `view_size` numbers for each time."""
    segments = _segments(grid, chain.size if view_size is None else view_size)
    jumps = chain.typical_top_rate * grid.until / segments
    return segments * (jumps + 7 * math.sqrt(jumps) + 10) * chain.seconds_per_step


def check_solvable(chain: Chain, grid: Grid, view_size: int | None = None) -> None:
    """Raise `LimitError` if solving the chain on this grid would take too long."""
    check_time(chain.what, estimated_seconds(chain, grid, view_size), chain.instead)


def transient_laws(chain: Chain, law: np.ndarray, grid: Grid, view: View | None = None) -> Iterator[np.ndarray]:
    """Yield the distribution at each time of the grid, or a linear `view` of it. The start `law` is overwritten."""
    view = view or (lambda law: law)
    view_size = view(law).size
    check_solvable(chain, grid, view_size)
    firings = {}
    if isinstance(chain, SparseChain) and chain.schedule is not None:  # its start has those of time 0
        firings = {time: changes for time, changes in chain.schedule.firings(grid.until) if time > 0}
    stops = np.union1d(grid.times, list(firings))
    top_rate = max(float(chain.exit_rates.max()), 1e-300)
    segments = max(len(stops) - 1, 2) if firings else _segments(grid, view_size)
    spans = top_rate * (np.diff(stops) if segments > 1 else np.array([grid.until]))
    lengths = [_last_step(span, TOLERANCE / 4 / segments) for span in spans.tolist()]
    with tqdm(total=sum(lengths), unit="step", delay=2, leave=False, disable=None) as progress:

        def powers(law: np.ndarray, steps: int) -> Iterator[np.ndarray]:
            yield law
            spare = np.empty_like(law)
            for _ in range(steps):
                chain.step(law, spare, 1 / top_rate)
                law, spare = spare, law
                progress.update()
                yield law

        if segments == 1:
            views = map(view, powers(law, lengths[0]))
            yield from _mix_for_all_times(views, top_rate * grid.times, lengths[0], view_size)
            return
        yield view(law).copy()
        for span, steps, time, is_shown in zip(spans, lengths, stops[1:].tolist(), np.isin(stops[1:], grid.times)):
            weights = _poisson(np.array([span]), np.arange(steps + 1))[0]
            mixture = np.zeros_like(law)
            for weight, power in zip(weights / weights.sum(), powers(law, steps)):
                mixture += weight * power
            law = chain.after(mixture, firings[time]) if isinstance(chain, SparseChain) and time in firings else mixture
            if is_shown:
                yield view(law).copy()


def _segments(grid: Grid, view_size: int) -> int:
    """Return the number of passes: one if the views of all times can be stored, and otherwise one for each interval."""
    return 1 if len(grid) * view_size <= _STORED_NUMBERS else len(grid) - 1


def _last_step(mean: float, tail: float) -> int:
    candidates = np.arange(int(mean), int(mean + 10 * math.sqrt(mean) + 50))
    return int(candidates[np.argmax(pdtrc(candidates, mean) < tail)])


def _poisson(means: np.ndarray, steps: np.ndarray) -> np.ndarray:
    logarithms = xlogy(steps, means[:, None]) - means[:, None] - gammaln(steps + 1)
    return np.where(logarithms > -60, np.exp(np.maximum(logarithms, -60)), 0)


def _mix_for_all_times(views: Iterator[np.ndarray], means: np.ndarray, steps: int, size: int) -> np.ndarray:
    mixtures = np.zeros((len(means), size))
    totals = np.zeros(len(means))
    batch = np.empty((max(1, min(64, _STORED_NUMBERS // 4 // size)), size))
    for first in range(0, steps + 1, len(batch)):
        numbers = np.arange(first, min(first + len(batch), steps + 1))
        for row in range(len(numbers)):
            batch[row] = next(views)
        weights = _poisson(means, numbers)
        near = np.flatnonzero(weights.any(axis=1))
        if len(near):
            times = slice(near[0], near[-1] + 1)
            mixtures[times] += weights[times] @ batch[: len(numbers)]
            totals += weights.sum(axis=1)
    mixtures /= totals[:, None]
    return mixtures
