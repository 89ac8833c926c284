"""A record of contacts, cut into bins of time so that a kernel finds those of any moment without a search of all.

A bin lists every contact that is on at some time within it. A new one begins once the contacts that have started or
ended outnumber half of those that it began with. So at least a third of a bin's contacts are on at any time, and all
bins together list at most seven times the contacts.
"""

from typing import NamedTuple

import numba
import numpy as np

from .._network.network import SparseNetwork


class TimeBins(NamedTuple):
    """The contacts of a record as the kernels take them."""

    sources: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    layer_of: np.ndarray  # as in `Arcs`
    is_directed: bool
    period: float
    edges: np.ndarray  # the time at which each bin begins, and then the period
    first: np.ndarray  # where each bin begins in `listed`, and then its length
    listed: np.ndarray  # places among the contacts
    summed: np.ndarray  # along each bin's list, the cumulative weights; empty if every weight is 1
    totals: np.ndarray  # the summed weight of each bin
    exposure: np.ndarray  # at each of the `edges`, the integral of those totals so far


def time_bins_of(network: SparseNetwork, named: tuple[str, ...]) -> TimeBins:
    """Return the network's record in bins of time, with the layers that the model names."""
    record = network.record
    assert record is not None
    begins, first, listed = _cut(record.starts, record.ends, np.sort(record.ends), record.period)
    edges = np.r_[begins, record.period]
    totals = np.diff(first).astype(float)
    summed = np.zeros(0)
    if (record.weights != 1).any():
        summed = _summed(record.weights, first, listed)
        totals = np.where(totals > 0, summed[np.maximum(first[1:] - 1, 0)], 0)
    exposure = np.r_[0, (totals * np.where(totals > 0, np.diff(edges), 0)).cumsum()]
    numbers = np.array([named.index(name) + 1 if name in named else 0 for name in network.layers], dtype=np.uint8)
    layer_of = numbers[record.layer_of] if numbers.any() else np.zeros(0, np.uint8)
    contacts = record.sources, record.targets, record.starts, record.ends, record.weights, layer_of
    return TimeBins(*contacts, network.directed, record.period, edges, first, listed, summed, totals, exposure)


@numba.njit(cache=True)
def _cut(starts: np.ndarray, ends: np.ndarray, sorted_ends: np.ndarray, period: float) -> tuple[np.ndarray, ...]:
    """Return when each bin begins, where its list begins, and the lists."""
    count = len(starts)
    begins = np.empty(2 * count + 1)
    first = np.empty(2 * count + 2, np.int64)
    listed = np.empty(7 * count, np.int32)
    time_bin = 0
    size = 0
    started = 0
    ended = 0
    on_at_start = 0
    changes = 0
    begins[0] = min(starts[0], 0.0)
    first[0] = 0
    while ended < count:
        time = min(starts[started] if started < count else np.inf, sorted_ends[ended])
        new = started
        if time >= period:
            break
        while started < count and starts[started] == time:
            started = started + 1
            changes = changes + 1
        while ended < count and sorted_ends[ended] == time:
            ended = ended + 1
            changes = changes + 1
        if 2 * changes > on_at_start and time > begins[time_bin]:
            time_bin += 1
            begins[time_bin] = time
            first[time_bin] = size
            for place in range(first[time_bin - 1], first[time_bin]):
                if ends[listed[place]] > time:
                    listed[size] = listed[place]
                    size = size + 1
        for contact in range(new, started):
            listed[size] = contact
            size = size + 1
        if time == begins[time_bin]:
            on_at_start = size - first[time_bin]
            changes = 0
    first[time_bin + 1] = size
    return begins[: time_bin + 1].copy(), first[: time_bin + 2].copy(), listed[:size].copy()


@numba.njit(cache=True)
def _summed(weights: np.ndarray, first: np.ndarray, listed: np.ndarray) -> np.ndarray:
    summed = np.empty(len(listed))
    for time_bin in range(len(first) - 1):
        total = 0.0
        for place in range(first[time_bin], first[time_bin + 1]):
            total += weights[listed[place]]
            summed[place] = total
    return summed


@numba.njit(cache=True, nogil=True)
def last_at_most(values: np.ndarray, low: int, high: int, value: float) -> int:
    """Return the last place from `low` up to `high` whose sorted value is at most this, or `low` - 1 if none is."""
    while low < high:
        middle = (low + high) // 2
        if values[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low - 1


@numba.njit(cache=True, nogil=True)
def split_time(time: float, period: float) -> tuple[float, float]:
    """Return when the present period began, and how far into it this time is."""
    if period == np.inf:
        return 0.0, time
    began = np.floor(time / period) * period
    return began, max(time - began, 0.0)
