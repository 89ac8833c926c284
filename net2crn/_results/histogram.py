"""The distributions of many counts at once, in memory that is bounded however many runs there are."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

_MAX_ENTRIES = 2**23  # bins in all the cells together, which bounds the memory
_MAX_WAITING = 2**21  # values that are buffered before they are sorted into the bins
_FEWEST_BINS = 8  # that a cell keeps, however many cells there are
_ROUNDING = 1e-12  # so that rounding error cannot push a level past the share that equals it


class Histograms:
    """For each cell of an array of counts, the values that occurred, and how often.

    They are exact until there are too many entries. Then the cells with most of them double the width of their bins.
    """

    def __init__(self, shape: tuple[int, ...], largest: int, max_entries: int = _MAX_ENTRIES) -> None:
        self.shape = shape
        self.cells = math.prod(shape)
        self.stride = largest + 1
        self.max_entries = max(max_entries, 2 * _FEWEST_BINS * self.cells)
        # A key is cell * stride + bin. The keys are sorted and distinct.
        self.keys = np.zeros(0, dtype=np.int64)
        self.weights = np.zeros(0, dtype=np.int64)
        self.low = np.full(self.cells, largest)
        self.high = np.zeros(self.cells, dtype=np.int64)
        self.shift = np.zeros(self.cells, dtype=np.int8)
        self.waiting: list[np.ndarray] = []
        self.waiting_values = 0

    def add(self, counts: np.ndarray) -> None:
        """Add runs, along the first axis."""
        self.waiting.append(counts.reshape(len(counts), -1).astype(np.int32))
        self.waiting_values += counts.size
        if self.waiting_values >= _MAX_WAITING:
            self._merge()

    def quantiles(self) -> "Quantiles":
        """Return the quantiles of the runs so far. Later runs do not change them."""
        self._merge()
        steps = _Packed.of(np.diff(self.keys, prepend=0))
        weights = _Packed.of(self.weights)
        limits = _Packed.of(np.concatenate([self.low, self.high]))
        return Quantiles(self.stride, steps, weights, limits, self.shift.reshape(self.shape).copy())

    def _merge(self) -> None:
        if not self.waiting:
            return
        values = np.ascontiguousarray(np.concatenate(self.waiting).T)
        self.waiting = []
        self.waiting_values = 0
        values.sort()
        self.low = np.minimum(self.low, values[:, 0])
        self.high = np.maximum(self.high, values[:, -1])
        keys = ((values >> self.shift[:, None]) + np.arange(self.cells)[:, None] * self.stride).ravel()
        starts = _starts(keys)
        weights = np.concatenate([self.weights, np.diff(starts, append=len(keys))])
        keys = np.concatenate([self.keys, keys[starts]])
        order = np.argsort(keys, kind="stable")  # which merges two sorted parts in linear time
        self._store(keys[order], weights[order])
        while len(self.keys) > self.max_entries:
            cells, bins = np.divmod(self.keys, self.stride)
            is_crowded = np.bincount(cells) > self.max_entries // self.cells
            self.shift += is_crowded
            self._store(cells * self.stride + (bins >> is_crowded[cells]), self.weights)

    def _store(self, keys: np.ndarray, weights: np.ndarray) -> None:
        starts = _starts(keys)
        self.keys = keys[starts]
        self.weights = np.add.reduceat(weights, starts)


def _starts(ordered: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]]))


@dataclass(frozen=True)
class _Packed:
    """Whole numbers, compressed because a sweep keeps thousands of results."""

    data: bytes
    dtype: np.dtype

    @classmethod
    def of(cls, values: np.ndarray) -> "_Packed":
        """Return the values compressed, in the smallest integer type that holds them."""
        dtype = np.min_scalar_type(values.max())
        return cls(zlib.compress(values.astype(dtype).tobytes(), 1), dtype)

    def unpacked(self) -> np.ndarray:
        """Return the original values."""
        return np.frombuffer(zlib.decompress(self.data), self.dtype).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Called with a level, it gives that quantile of every cell."""

    _stride: int
    _key_steps: _Packed
    _weights: _Packed
    _limits: _Packed
    _shift: np.ndarray

    @property
    def error(self) -> np.ndarray:
        """For each cell, how many nodes a quantile can be off by; 0 where it is exact."""
        return (2.0**self._shift - 1) / 2

    def __call__(self, level: float) -> np.ndarray:
        """Return the quantile of each count at this level."""
        shape = self._shift.shape
        cells = self._shift.size
        cumulative = np.cumsum(self._weights.unpacked())
        runs = int(cumulative[-1]) // cells
        rank = max(math.ceil(level * runs * (1 - _ROUNDING)), 1)
        keys = np.cumsum(self._key_steps.unpacked())[np.searchsorted(cumulative, np.arange(cells) * runs + rank)]
        low, high = self._limits.unpacked().reshape(2, *shape)
        return np.clip(((keys % self._stride).reshape(shape) << self._shift) + self.error, low, high)


def first_reaching(weights: np.ndarray, level: float) -> np.ndarray:
    """Return the first index on the last axis with positive weight where the cumulative share reaches `level`."""
    cumulative = np.cumsum(weights, axis=-1, dtype=float)
    return np.argmax((cumulative >= level * cumulative[..., -1:] * (1 - _ROUNDING)) & (weights > 0), axis=-1)
