"""Sum up an ensemble as its runs arrive."""

import numpy as np

from .._errors import LimitError, Net2crnError
from .._messages import Option
from .._results.curves import MAX_COVARIANCES, Curves, with_totals
from .._results.histogram import Histograms

MAX_TRAJECTORY_VALUES = 500_000_000
_EXAMPLE_RUNS = 20


class Tally:
    """Running statistics of an ensemble, as times by states by (blocks + 1), with the total last.

    It also holds the totals of a few runs for plots, and `keep` runs in full. With `is_light`, it leaves out quantiles,
    covariances and the runs for plots.
    """

    def __init__(
        self, points: int, states: int, block_sizes: np.ndarray, keep: int = 0, is_light: bool = False
    ) -> None:
        self.block_sizes = block_sizes
        self.runs = 0
        self.shape = (points, states, len(block_sizes) + 1)
        if keep * np.prod(self.shape) > MAX_TRAJECTORY_VALUES:
            raise LimitError(
                f"{keep:,} trajectories hold {keep * np.prod(self.shape):,} counts, and the limit is "
                f"{MAX_TRAJECTORY_VALUES:,}; keep fewer runs or points."
            )
        self.kept = np.empty((keep, *self.shape), dtype=np.int32) if keep else None
        self.examples = np.empty((0, points, states), dtype=np.min_scalar_type(self._largest))
        self.histograms = None if is_light else Histograms(self.shape, self._largest)
        # Sums are taken about the first run, so that large counts do not cancel the variance away.
        self.origin = np.zeros(self.shape)
        self.sum = np.zeros(self.shape)
        self.squares = np.zeros(self.shape)
        species = states * len(block_sizes)
        has_products = not is_light and points * species**2 <= MAX_COVARIANCES
        self.products = np.zeros((points, species, species)) if has_products else None

    @property
    def _largest(self) -> int:
        return int(self.block_sizes.sum())

    def _keeps_nodes(self, by_block: np.ndarray) -> bool:
        return bool((np.einsum("rtsb->rtb", by_block) == self.block_sizes).all())

    def add(self, values: np.ndarray) -> None:
        """Add a batch of runs, given as runs by times by node species."""
        runs = len(values)
        (points, states, _) = self.shape
        by_block = np.rint(values).astype(np.int64).reshape(runs, points, states, -1)
        if by_block.min() < 0 or not self._keeps_nodes(by_block):
            raise Net2crnError(
                f"the engine returned a negative count, or lost or gained nodes. Use {Option('method', 'ssa')}, or "
                f"another {Option('engine')}."
            )
        counts = with_totals(by_block)
        if self.runs == 0:
            self.origin = counts[0].astype(float)
        if self.kept is not None:
            self.kept[self.runs : self.runs + runs] = counts
        self.runs += runs
        if self.histograms is not None:
            self.histograms.add(counts)
            if room := _EXAMPLE_RUNS - len(self.examples):
                self.examples = np.concatenate([self.examples, counts[:room, ..., -1].astype(self.examples.dtype)])
        offsets = counts - self.origin
        self.sum += offsets.sum(axis=0)
        self.squares += np.einsum("rtsb,rtsb->tsb", offsets, offsets)
        if self.products is not None:
            by_time = offsets[..., :-1].transpose(1, 0, 2, 3).reshape(points, runs, -1)
            self.products += by_time.transpose(0, 2, 1) @ by_time

    def curves(self) -> Curves:
        """Return the statistics of the runs so far."""
        shift = self.sum / self.runs
        sd = None
        covariance = None
        if self.runs > 1:
            sd = np.sqrt(np.maximum(self.squares - self.sum * shift, 0) / (self.runs - 1))
            if self.products is not None:
                flat = shift[..., :-1].reshape(len(shift), -1)
                covariance = (self.products - self.runs * flat[:, :, None] * flat[:, None, :]) / (self.runs - 1)
        quantiles = None if self.histograms is None else self.histograms.quantiles()
        errors = None if quantiles is None else quantiles.error
        examples = self.examples if len(self.examples) > 1 else None
        return Curves(self.origin + shift, sd, covariance, quantiles, self.kept, errors, examples=examples)


class MoveTally(Tally):
    """A tally of numbers of transitions, which unlike numbers of nodes have no fixed sum."""

    _largest = 2**31 - 1

    def _keeps_nodes(self, by_block: np.ndarray) -> bool:
        return True
