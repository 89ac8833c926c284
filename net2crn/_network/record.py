"""A record of who is in contact with whom, and when. The network that holds it has each pair's mean over time."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from .._errors import AccuracyWarning, notify
from .._messages import Option


@dataclass(frozen=True, eq=False)
class ContactRecord:
    """Contacts in the order of their starts, in the unit of the rates. Each lasts from its start up to its end.

    In a directed network a contact is an arc, and otherwise it acts both ways. An end may be infinite. `layer_of`
    holds places among the network's layers, and `period` is infinite unless the record repeats.
    """

    sources: np.ndarray
    targets: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    layer_of: np.ndarray
    period: float
    reading: str  # how the times were read, in words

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

    def peak_weights(self, nodes: int, directed: bool) -> scipy.sparse.csr_array:
        """Return the matrix of incoming arcs with the largest summed weight that each pair has at any one time."""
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
                f"the record ends at t={self.span:.4g}, and nobody meets anyone after that, which cuts an outbreak "
                f"short. {Option('period')} repeats the record.",
                AccuracyWarning,
            )
