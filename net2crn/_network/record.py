"""A record of who is in contact with whom, and when. The network that holds it has each pair's mean over time."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import scipy.sparse

from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._results.calendar import Calendar

_FAINTEST = 1e-12  # the mean weight of a contact that begins as its record's span ends, and goes on for ever
_DIGITS = 9  # a shifted time is rounded to these decimals, so that no sliver of a contact that has ended is left


def moment_text(moment: datetime) -> str:
    """Return an instant to the nearest minute, on its own clock."""
    return (moment + timedelta(seconds=30)).replace(tzinfo=None).isoformat(" ", "minutes")


@dataclass(frozen=True, eq=False)
class ContactRecord:
    """Contacts in the order of their starts, in the unit of the rates. Each lasts from its start up to its end.

    In a directed network a contact is an arc, and otherwise it acts both ways. An end may be infinite. `layer_of`
    holds places among the network's layers, and `period` is infinite unless the record repeats. If the file had dates,
    `origin` is the moment of time 0 and `unit` is the unit of the rates.
    """

    sources: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    layer_of: np.ndarray
    period: float
    reading: str  # how the times were read, in words
    origin: datetime | None = None
    unit: timedelta = timedelta(days=1)
    uncut: "ContactRecord | None" = None  # the record as it was read, if its time 0 has been moved since

    @property
    def calendar(self) -> Calendar | None:
        """The link between the record's times and dates, if it has dates."""
        return None if self.origin is None else Calendar(self.origin, self.unit)

    def text(self, time: float) -> str:
        """Return a time for a message, with its date and time of day if the record has dates."""
        return f"t={time:.4g}" if self.origin is None else moment_text(self.origin + float(time) * self.unit)

    @cached_property
    def span(self) -> float:
        """The last time at which a contact starts or ends."""
        return float(max(self.starts[-1], self.ends[np.isfinite(self.ends)].max(initial=0)))

    @property
    def window(self) -> float:
        """The time over which means are taken: one period, or else the span. A record that never changes has 1."""
        return self.period if self.period < math.inf else self.span or 1.0

    @property
    def mean_weights(self) -> np.ndarray:
        """Each contact's weight, averaged over the window."""
        return self.weights * (np.minimum(self.ends, self.window) - self.starts) / self.window

    def flattened(self, nodes: int, directed: bool, layer: int | None = None) -> scipy.sparse.csr_array:
        """Return the matrix of incoming arcs with each pair's mean weight over time, in one layer or in all."""
        rows = slice(None) if layer is None else self.layer_of == layer
        weights = np.maximum(self.mean_weights[rows], _FAINTEST)
        arcs = scipy.sparse.csr_array((weights, (self.targets[rows], self.sources[rows])), shape=(nodes, nodes))
        return arcs if directed else (arcs + arcs.T).tocsr()

    @property
    def longest_head_start(self) -> float:
        """How long before time 0 the record still tells who met whom."""
        return math.inf if self.period < math.inf else max(-float(self.starts[0]), 0.0)

    def from_time(self, zero: float, keeps_earlier: bool = False) -> "ContactRecord":
        """Return the record on a clock that starts at this time, which must come before the last contact ends.

        Earlier contacts are dropped, or with `keeps_earlier` get negative times, for a head start. A record that
        repeats does so in both directions, so they come round again.
        """
        rows = np.arange(len(self.starts))
        shifts = np.full(len(rows), zero)
        if self.period < math.inf:
            phase = zero % self.period
            shifts = np.repeat([phase, phase - self.period], len(rows))
            rows = np.tile(rows, 2)
        earliest = -math.inf if keeps_earlier and self.period == math.inf else 0
        starts = (self.starts[rows] - shifts).round(_DIGITS).clip(earliest, self.period)
        ends = (self.ends[rows] - shifts).round(_DIGITS).clip(earliest, self.period)
        is_kept = ends > starts
        rows = rows[is_kept]
        return replace(
            self,
            sources=self.sources[rows],
            targets=self.targets[rows],
            starts=starts[is_kept],
            ends=ends[is_kept],
            weights=self.weights[rows],
            layer_of=self.layer_of[rows],
            origin=self.origin and self.origin + zero * self.unit,
            reading=f"{self.reading}; time 0 was moved to {self.text(zero)}",
            uncut=self.uncut or self,
        )

    def peak_weights(self, nodes: int, directed: bool) -> scipy.sparse.csr_array:
        """Return the matrix of incoming arcs with the largest summed weight that each pair has at any one time."""
        if self.uncut is not None:  # a tracer also calls those who were met before time 0
            return self.uncut.peak_weights(nodes, directed)
        heads = self.targets.astype(np.int64)
        tails = self.sources.astype(np.int64)
        if not directed:
            heads, tails = np.minimum(heads, tails), np.maximum(heads, tails)
        pairs, pair_of = np.unique(heads * nodes + tails, return_inverse=True)
        changes = np.r_[-self.weights, self.weights]
        changed_pairs = np.tile(pair_of, 2)
        order = np.lexsort((changes, np.r_[self.ends, self.starts], changed_pairs))  # at one time, ends come first
        sums = np.r_[0, changes[order].cumsum()]
        firsts = np.searchsorted(changed_pairs[order], np.arange(len(pairs)))
        peaks = np.maximum.reduceat(sums[1:], firsts) - sums[firsts]
        np.maximum.at(peaks, pair_of, self.weights)  # rounding in the sums must not hide a faint contact
        arcs = scipy.sparse.csr_array((peaks, np.divmod(pairs, nodes)), shape=(nodes, nodes))
        return arcs if directed else (arcs + arcs.T).tocsr()

    def activity(self, layer: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return 0 and the times at which the summed weight of the contacts changes, and that sum from each on."""
        rows = slice(None) if layer is None else self.layer_of == layer
        times, places = np.unique(np.r_[0, self.starts[rows], self.ends[rows]], return_inverse=True)
        sums = np.bincount(places, np.r_[0, self.weights[rows], -self.weights[rows]]).cumsum()
        sums[sums < 1e-9 * sums.max()] = 0  # what rounding leaves of contacts that have all ended
        return times[np.isfinite(times)], sums[np.isfinite(times)]

    def warn_if_past(self, until: float) -> None:
        """Warn if a run goes on after the last contact of a record that does not repeat."""
        if self.period == math.inf and until > self.ends.max() * (1 + 1e-9):
            notify(
                f"the record ends at {self.text(self.span)}, and nobody meets anyone after that, which cuts an "
                f"outbreak short. {Option('period')} repeats the record.",
                AccuracyWarning,
            )
