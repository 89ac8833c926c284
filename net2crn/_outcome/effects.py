"""What a scenario changes, from runs that are paired with those of the first scenario."""

from typing import Any

import numpy as np

from .means import BatchMeans, Means

_ENDS = (0.025, 0.975)


def central_interval(values: np.ndarray) -> list[float]:
    """Return the ends of the central 95% of the values. Each end is one of the values."""
    return np.quantile(values, _ENDS, method="inverted_cdf").tolist()


def effect(name: str, differences: np.ndarray, draw_of_batch: np.ndarray | None) -> dict[str, Any]:
    """Return the mean of the paired differences, its standard error, and its interval over the draws.

    `draw_of_batch` says which draw of the parameters each of some equal batches of the runs had. It is None if the runs
    are independent. The interval is None unless the draws differ.
    """
    means = Means(1) if draw_of_batch is None else BatchMeans(1)
    batches = differences.reshape(1 if draw_of_batch is None else len(draw_of_batch), -1)
    for batch in batches:
        means.add(batch[:, None])
    is_drawn = draw_of_batch is not None and np.ptp(draw_of_batch) > 0
    interval = _over_draws(batches.mean(axis=1), draw_of_batch) if draw_of_batch is not None and is_drawn else None
    return means.estimate(name, 0) | {f"{name}_interval": interval}


def _over_draws(batch_means: np.ndarray, draw_of_batch: np.ndarray) -> list[float]:
    """Return the central 95% of the mean effect over the draws, with the noise of the runs taken out.

    Every draw has at least two batches, whose differences measure that noise. The draws' means are drawn towards their
    own mean until they have only the variance that the noise does not explain.
    """
    from scipy.stats import truncnorm

    _, draw_of, batches = np.unique(draw_of_batch, return_inverse=True, return_counts=True)
    by_draw = (np.bincount(draw_of, batch_means) / batches)[draw_of]
    noise = np.bincount(draw_of, (batch_means - by_draw) ** 2) / (batches - 1) / batches
    share = batches / batches.sum()
    spread = by_draw.var()
    unexplained = spread - float(share * (1 - share) @ noise)
    # That is itself an estimate. Where it is within its error of 0, a single point would claim too much.
    error = np.sqrt(share**2 @ (4 * max(unexplained, 0) * noise + 2 * noise**2 * batches / (batches - 1)))
    if error:
        unexplained = truncnorm.mean(-unexplained / error, np.inf, unexplained, error)
    kept = np.sqrt(unexplained / spread) if spread else 0.0
    return central_interval(by_draw.mean() + kept * (by_draw - by_draw.mean()))


def best_shares(cases: np.ndarray) -> list[float]:
    """Return the share of the paired runs in which each scenario has the fewest cases. A tie is split evenly.

    `cases` is scenarios by runs.
    """
    is_best = cases == cases.min(axis=0)
    return (is_best / is_best.sum(axis=0)).mean(axis=1).tolist()
