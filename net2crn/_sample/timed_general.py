"""The sampler for any rate on a record of contacts: the direct method, on each span in which no contact changes.

Each span costs as much as a pass over the nodes and the contacts that are on, with any pairs that `ever` counts.
"""

from typing import NamedTuple

import numba
import numpy as np

from . import direct
from .arcs import Arcs
from .common import present
from .direct import GeneralTables, Program, run_general
from .log import POINT, STOP, TIME, Log
from .mixed import MixedOffers
from .time_bins import TimeBins, last_at_most, split_time


class TimedGeneralTables(NamedTuple):
    """The rates, and when the contacts are on."""

    program: Program
    time_bins: TimeBins
    ever: Arcs  # outgoing, and on in every span
    changes: np.ndarray  # 0, each time at which a contact starts or ends, and then the period
    # The last three are as in `LinearTables`.
    presence: np.ndarray
    presence_group: np.ndarray
    mixed: MixedOffers


@numba.njit(cache=True, nogil=True)
def run_timed_general(
    tables: TimedGeneralTables, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: np.ndarray
) -> int:
    """Go on with the log's run, and return what `run_general` does."""
    changes = tables.changes
    period = tables.time_bins.period
    stop = log.marks[STOP]
    steps = 0
    quiet = 0
    began, phase = split_time(log.marks[TIME], period)
    span = last_at_most(changes, 0, len(changes) - 1, phase)
    while True:
        end = max(began + changes[span + 1], log.marks[TIME])
        if steps > allowance[0] or (quiet == len(changes) and is_over(tables, labelling, end)):
            end = np.inf  # the run is cut short or over, so the contacts no longer matter
        log.marks[STOP] = min(end, stop)
        taken = run_general(_tables_in(tables, span, len(labelling)), stream, labelling, log, allowance - steps)
        if taken < 0:
            return taken
        steps += taken + (len(labelling) + len(tables.ever.ends)) // 4
        quiet = 0 if taken else quiet % len(changes) + 1
        if log.marks[POINT] == len(log.times) or log.marks[TIME] < end or end >= stop:
            return steps
        if span + 2 < len(changes):
            span += 1
        else:
            began += period
            span = 0


@numba.njit(cache=True, nogil=True)
def is_over(tables: TimedGeneralTables, labelling: np.ndarray, time: float) -> bool:
    """Return whether every node's rate is zero in every span that is still to come."""
    spans = len(tables.changes) - 1
    for span in range(0 if tables.time_bins.period < np.inf else last_at_most(tables.changes, 0, spans, time), spans):
        if not direct.is_over(_tables_in(tables, span, len(labelling)), labelling):
            return False
    return True


@numba.njit(cache=True, nogil=True)
def _tables_in(tables: TimedGeneralTables, span: int, nodes: int) -> GeneralTables:
    """Return the static network of the contacts that are on in this span."""
    time_bins = tables.time_bins
    phase = tables.changes[span]
    time_bin = last_at_most(time_bins.edges, 0, len(time_bins.totals), phase)
    ever = tables.ever
    most = 2 * (time_bins.first[time_bin + 1] - time_bins.first[time_bin]) + len(ever.ends)
    count = 0
    tails = np.empty(most, np.uint32)
    heads = np.empty(most, np.uint32)
    weights = np.empty(most)
    layers = np.empty(most, np.uint8)
    for place in range(time_bins.first[time_bin], time_bins.first[time_bin + 1]):
        contact = time_bins.listed[place]
        tail = time_bins.sources[contact]
        head = time_bins.targets[contact]
        layer = time_bins.layer_of[contact] if len(time_bins.layer_of) else 0
        if not time_bins.starts[contact] <= phase < time_bins.ends[contact]:
            continue
        for _ in range(1 if time_bins.is_directed else 2):  # an undirected contact is an arc each way
            tails[count] = tail
            heads[count] = head
            weights[count] = time_bins.weights[contact]
            layers[count] = layer
            if len(tables.presence):
                weights[count] *= present(
                    tables.presence, layer, tables.presence_group[tail], tables.presence_group[head]
                )
            count += 1
            tail, head = head, tail
    for node in range(nodes):
        for arc in range(ever.first[node], ever.first[node + 1]):
            tails[count] = node
            heads[count] = ever.ends[arc]
            weights[count] = ever.weights[arc]
            layers[count] = ever.ever
            count += 1
    # Sorting by each end in turn puts the arcs of one pair side by side, as `run_general` needs.
    incoming = _sorted(heads, tails, weights, layers, count, nodes, ever.ever)
    for node in range(nodes):
        for arc in range(incoming.first[node], incoming.first[node + 1]):
            heads[arc] = node
    outgoing = _sorted(incoming.ends, heads, incoming.weights, incoming.layers, count, nodes, ever.ever)
    return GeneralTables(outgoing, incoming, True, tables.program, tables.mixed)


@numba.njit(cache=True, nogil=True)
def _sorted(
    owners: np.ndarray, ends: np.ndarray, weights: np.ndarray, layers: np.ndarray, count: int, nodes: int, ever: int
) -> Arcs:
    """Return the first arcs grouped by their owners, each owner's in the order given."""
    first = np.zeros(nodes + 2, np.int64)
    for arc in range(count):
        first[owners[arc] + 2] += 1
    for node in range(nodes):
        first[node + 2] += first[node + 1]
    arcs = Arcs(first, np.empty(count, np.uint32), np.empty(count), np.empty(count, np.uint8), ever)
    for arc in range(count):
        place = first[owners[arc] + 1]
        arcs.ends[place] = ends[arc]
        arcs.weights[place] = weights[arc]
        arcs.layers[place] = layers[arc]
        first[owners[arc] + 1] += 1
    return arcs
