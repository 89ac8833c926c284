"""Turn distributions over labellings or counts into the curves of a result."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import scipy.sparse

from .._model.model import ResolvedModel
from .._network.counts import node_counts
from .._results.curves import Curves, with_totals
from .._results.grid import Grid
from .._results.histogram import first_reaching
from .full_chain import FullChain
from .sparse_chain import SparseChain
from .uniformization import check_solvable, transient_laws


class CountView:
    """A function that sums a distribution over labellings by the counts of the high nodes and of the low nodes."""

    def __init__(self, chain: FullChain) -> None:
        partition = chain.process.partition
        low_blocks, high_blocks = np.split(partition.block_of, [chain.low_nodes])
        self.low, self._by_low = _distinct(node_counts(chain.low_digits, low_blocks, chain.states, len(partition)))
        self.high, self._by_high = _distinct(node_counts(chain.high_digits, high_blocks, chain.states, len(partition)))
        self.size = len(self.low) * len(self.high)

    def __call__(self, law: np.ndarray) -> np.ndarray:
        """Return the distribution over labellings, summed by their counts."""
        return (self._by_low @ (self._by_high @ law.reshape(self._by_high.shape[1], -1)).T).T.ravel()


def _distinct(counts: np.ndarray) -> tuple[np.ndarray, scipy.sparse.csr_array]:
    distinct, inverse = np.unique(counts, axis=0, return_inverse=True)
    return distinct, scipy.sparse.csr_array((np.ones(len(counts)), (inverse.ravel(), np.arange(len(counts)))))


class Summary:
    """The moments and marginal distributions, time by time, of counts that are a sum `high[i] + low[j]`."""

    def __init__(self, model: ResolvedModel, high: np.ndarray, low: np.ndarray | None = None) -> None:
        states = len(model.shown_states)
        high = model.folded(high)
        self.states = states
        self.high = high
        self.low = np.zeros_like(high[:1]) if low is None else model.folded(low)
        self.series = [
            with_totals(part.reshape(len(part), states, -1)).reshape(len(part), -1).T for part in (high, self.low)
        ]
        self.bins = int(high[0].sum() + self.low[0].sum()) + 1
        self.means: list[np.ndarray] = []
        self.covariances: list[np.ndarray] = []
        self.marginals: list[list[np.ndarray]] = []

    def add(self, law: np.ndarray) -> None:
        """Record the distribution at the next time."""
        joint = law.reshape(len(self.high), len(self.low))
        of_high = joint.sum(axis=1)
        of_low = joint.sum(axis=0)
        high_mean = of_high @ self.high
        low_mean = of_low @ self.low
        high = self.high - high_mean
        low = self.low - low_mean
        cross = high.T @ joint @ low
        self.means.append((high_mean + low_mean).reshape(self.states, -1))
        self.covariances.append((high.T * of_high) @ high + (low.T * of_low) @ low + cross + cross.T)
        self.marginals.append(
            [np.bincount((in_high[:, None] + in_low).ravel(), law, self.bins) for in_high, in_low in zip(*self.series)]
        )

    def curves(self, laws: Iterable[np.ndarray] = ()) -> Curves:
        """Return the curves of all the recorded times, after recording these further distributions."""
        for law in laws:
            self.add(law)
        curves = Curves.from_moments(np.array(self.means), np.array(self.covariances))
        marginals = np.array(self.marginals).reshape(*curves.mean.shape, self.bins)
        return replace(curves, quantile=lambda level: first_reaching(marginals, level).astype(float))


def full_curves(chain: FullChain, grid: Grid) -> Curves:
    """Return the exact curves of the full chain, from its own start."""
    view = CountView(chain)
    check_solvable(chain, grid, view.size)
    return Summary(chain.process.model, view.high, view.low).curves(
        transient_laws(chain, chain.initial_law(), grid, view)
    )


def sparse_curves(chain: SparseChain, law: np.ndarray, model: ResolvedModel, grid: Grid) -> Curves:
    """Return the exact curves of a stored chain, from the initial distribution `law`."""
    return Summary(model, chain.counts).curves(transient_laws(chain, law, grid))
