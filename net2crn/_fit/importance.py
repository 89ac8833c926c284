"""Adaptive importance sampling of a posterior whose likelihood is only estimated.

The points lie in the unit cube, on which the prior is uniform. Each round draws from a mixture that is fitted to the
weighted points so far. A point's weight is its likelihood over the density of all the rounds' mixtures together
(Cornuet and others, 2012). An unbiased estimate may stand for the likelihood (Tran and others, 2013), and the points of
a round do not depend on each other, so any number of workers gives the same result.
"""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq
from scipy.special import logsumexp
from scipy.stats import norm, qmc

# These two shares of a mixture, the prior and a wide normal distribution, bound the weights in the tails.
_PRIOR_SHARE = 0.04
_WIDE_SHARE = 0.2
# These are factors on the standard deviations of the weighted points.
_NEAR_SPREAD = 1.25
_WIDE_SPREAD = 2.0
_MOST_CLUSTERS = 4
_POINTS_PER_CLUSTER = 12  # effective points, for each dimension
_CLUSTER_STEPS = 8
_BISECTIONS = 30
_SHRINKING = 0.1  # what a single point keeps of the last mixture's covariance


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """Normal distributions with these shares. What is left of 1 goes to the prior."""

    shares: np.ndarray
    means: np.ndarray
    roots: np.ndarray  # the Cholesky factors of the covariances
    covariance: np.ndarray  # of the points that it was fitted to

    @classmethod
    def prior(cls, dimensions: int) -> "NormalMixture":
        """Return the uniform distribution on the cube."""
        return cls(
            np.zeros(0), np.zeros((0, dimensions)), np.zeros((0, dimensions, dimensions)), np.eye(dimensions) / 12
        )

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return evenly spread points, some of which may lie outside the cube."""
        uniform = qmc.Halton(1 + self.means.shape[1], seed=random).random(count)
        parts = np.searchsorted(self.shares.cumsum(), uniform[:, -1])
        points = uniform[:, :-1]
        for part, (mean, root) in enumerate(zip(self.means, self.roots)):
            points[parts == part] = mean + norm.ppf(points[parts == part]) @ root.T
        return points

    def density(self, points: np.ndarray) -> np.ndarray:
        """Return the density at points inside the cube."""
        total = np.full(len(points), 1 - self.shares.sum())
        for share, mean, root in zip(self.shares, self.means, self.roots):
            standard = np.linalg.solve(root, (points - mean).T)
            total += share * np.exp(norm.logpdf(standard).sum(axis=0)) / np.diag(root).prod()
        return total


class WeightedPoints:
    """The points of all rounds so far, with the logarithm of the likelihood at each."""

    def __init__(self, first: NormalMixture) -> None:
        self.mixture = first  # from which the next round draws
        self.points = np.zeros((0, first.means.shape[1]))
        self.log_likelihoods = np.zeros(0)
        self._rounds: list[tuple[int, NormalMixture]] = []
        self._log_densities = np.zeros(0)

    def propose(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Begin a round of this many draws, and return those that the prior allows."""
        self._rounds.append((count, self.mixture))
        points = self.mixture.draw(count, random)
        return points[((points > 0) & (points < 1)).all(axis=1)]

    def add(self, points: np.ndarray, log_likelihoods: np.ndarray) -> None:
        """End the round with the likelihood at each of its points."""
        self.points = np.r_[self.points, points]
        self.log_likelihoods = np.r_[self.log_likelihoods, log_likelihoods]
        self._log_densities = np.log(sum(count * mixture.density(self.points) for count, mixture in self._rounds))

    @property
    def is_empty(self) -> bool:
        """Whether no point has any weight."""
        return not np.isfinite(self.log_likelihoods).any()

    def weights(self, power: float = 1.0) -> np.ndarray:
        """Return the weights, which sum to 1. A power below 1 flattens the likelihood."""
        logarithms = power * self.log_likelihoods - self._log_densities
        return np.exp(logarithms - logsumexp(logarithms))

    def effective(self, power: float = 1.0) -> float:
        """Return the number of independent draws that the weighted points are worth."""
        return 0.0 if self.is_empty else float(1 / (self.weights(power) ** 2).sum())

    def adapt(self, least: float, random: np.random.Generator) -> None:
        """Fit the next mixture, to a likelihood that is flattened until the points are worth `least` draws."""
        if self.is_empty:
            return
        self.mixture = _fitted(self.points, self.weights(self._tempering(least)), self.mixture.covariance, random)

    def _tempering(self, least: float) -> float:
        """Return the highest power of the likelihood, up to 1, at which the points are worth `least` draws."""
        if self.effective() >= least:
            return 1.0
        low = 1e-9
        high = 1.0
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            if self.effective(middle) >= least:
                low = middle
            else:
                high = middle
        return low


def _moments(points: np.ndarray, weights: np.ndarray, fallback: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and the covariance. The fewer the effective points, the more that leans on the fallback."""
    weights = weights / weights.sum()
    mean = weights @ points
    fallback_share = (weights**2).sum()
    return mean, (weights * (points - mean).T) @ (points - mean) + fallback_share * fallback


def _fitted(points: np.ndarray, weights: np.ndarray, earlier: np.ndarray, random: np.random.Generator) -> NormalMixture:
    """Return a wide normal distribution, and one for each cluster, so as to follow a curved ridge or two peaks."""
    dimensions = points.shape[1]
    points = points[weights > 0]
    weights = weights[weights > 0]
    mean, covariance = _moments(points, weights, _SHRINKING * earlier)
    root = np.linalg.cholesky(covariance)
    standard = np.linalg.solve(root, (points - mean).T).T
    count = int(
        np.clip(1 / (weights**2).sum() / (_POINTS_PER_CLUSTER * dimensions), 1, min(_MOST_CLUSTERS, dimensions + 1))
    )
    centres = standard[random.choice(len(points), count, replace=False, p=weights)]
    for _ in range(_CLUSTER_STEPS):
        nearest = vq(standard, centres)[0]
        members = [nearest == cluster for cluster in np.unique(nearest)]
        centres = np.array(
            [np.average(standard[is_member], axis=0, weights=weights[is_member]) for is_member in members]
        )
    parts = [_moments(points[is_member], weights[is_member], covariance) for is_member in members]
    shares = np.array([weights[is_member].sum() for is_member in members]) * (1 - _PRIOR_SHARE - _WIDE_SHARE)
    roots = [_WIDE_SPREAD * root, *(_NEAR_SPREAD * np.linalg.cholesky(spread) for _, spread in parts)]
    return NormalMixture(
        np.r_[_WIDE_SHARE, shares], np.array([mean, *(centre for centre, _ in parts)]), np.array(roots), covariance
    )
