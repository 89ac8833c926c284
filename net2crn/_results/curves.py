"""The means and spreads of counts, as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

# The covariances of all species through time are kept up to this many numbers.
MAX_COVARIANCES = 20_000_000
_BAND_LEVELS = (0.05, 0.95)  # the quantiles that a plot shades unless others were asked for


@dataclass(frozen=True)
class Curves:
    """Arrays of times by states by (blocks + 1); the last column is the state's total."""

    mean: np.ndarray
    sd: np.ndarray | None = None
    covariance: np.ndarray | None = None  # times by node species by node species
    quantile: Callable[[float], np.ndarray] | None = None
    trajectories: np.ndarray | None = None  # with runs as a further first axis
    quantile_error: np.ndarray | None = None  # in nodes; 0 where they are exact
    incidence: "Curves | None" = None  # with moves in place of states: their number since the time before
    examples: np.ndarray | None = None  # the totals of the first few runs: runs by times by states

    @classmethod
    def from_moments(cls, mean: np.ndarray, covariance: np.ndarray) -> "Curves":
        """Return the curves of these means (times by states by blocks) and covariances of the node species."""
        return cls(with_totals(mean), np.sqrt(np.maximum(variances(covariance, mean.shape[1]), 0)), covariance)

    @property
    def sd_or_nan(self) -> np.ndarray:
        """The standard deviations, or NaN where the method has none."""
        return np.full_like(self.mean, np.nan) if self.sd is None else self.sd

    def band(self) -> np.ndarray:
        """Return the low and high edge of a plot's band: quantiles, or else the mean ± sd, or else NaN."""
        if self.sd is not None and self.quantile is not None:
            return np.array([self.quantile(level) for level in _BAND_LEVELS])
        return np.array([np.maximum(self.mean - self.sd_or_nan, 0), self.mean + self.sd_or_nan])

    def columns(self, levels: Sequence[float]) -> np.ndarray:
        """Return an array whose last axis has the mean, the sd and these quantiles; NaN where there are none."""
        quantiles = [self.quantile(level) if self.quantile else np.nan * self.mean for level in levels]
        return np.stack([self.mean, self.sd_or_nan, *quantiles], axis=-1)

    def at(self, places: np.ndarray) -> "Curves":
        """Return the curves at the times with these indices. The incidence keeps only its means, which add up."""
        quantile = self.quantile
        return replace(
            self,
            mean=self.mean[places],
            incidence=self.incidence and Curves(increments(self.incidence.mean.cumsum(axis=0)[places])),
            sd=None if self.sd is None else self.sd[places],
            covariance=None if self.covariance is None else self.covariance[places],
            quantile=None if quantile is None else lambda level: quantile(level)[places],
            quantile_error=None if self.quantile_error is None else self.quantile_error[places],
            examples=None if self.examples is None else self.examples[:, places],
        )


def variances(covariance: np.ndarray, states: int) -> np.ndarray:
    """Return the variances as times by states by (blocks + 1). A total's includes its blocks' covariances."""
    blocks = covariance.shape[1] // states
    within_state = np.einsum("tspsq->tspq", covariance.reshape(-1, states, blocks, states, blocks))
    return np.dstack([np.einsum("tspp->tsp", within_state), within_state.sum(axis=(2, 3))])


def with_totals(counts: np.ndarray) -> np.ndarray:
    """Return the counts with their sum over the blocks added at the end of the last axis."""
    return np.concatenate([counts, counts.sum(axis=-1, keepdims=True)], axis=-1)


def increments(so_far: np.ndarray, axis: int = 0) -> np.ndarray:
    """Return the change since the time before, given the totals so far."""
    return np.diff(so_far, axis=axis, prepend=0)


def mean_incidence(so_far: np.ndarray, blocks: int) -> Curves | None:
    """Return the mean incidence, given the cumulative counters as times by counters; None if there are none."""
    if not so_far.size:
        return None
    return Curves(with_totals(np.maximum(increments(so_far), 0).reshape(len(so_far), -1, blocks)))
