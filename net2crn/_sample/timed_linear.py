"""The sampler for linear rules on a record of contacts, which does no work for a contact without an offer.

Offers arrive at a constant rate along the summed time in contact. Each falls on one contact, and takes effect if that
contact is on and the states at its ends fit a rule.

Spontaneous changes have a clock of their own, which also times the offers that a node makes to all whom it ever
meets.
"""

from typing import NamedTuple

import numba
import numpy as np

from . import thinning
from .arcs import Arcs
from .common import STOP_CHECK, present, uniform
from .log import POINT, STOP, TIME, Log, pause, watch_move, write_point
from .thinning import LinearTables
from .time_bins import TimeBins, last_at_most, split_time


class TimedLinearTables(NamedTuple):
    """The rates, with the pairs that ever meet, and when they meet."""

    rates: LinearTables
    time_bins: TimeBins
    offered: np.ndarray  # for each trigger, its largest rate through a contact that is on
    ever: Arcs  # outgoing, and always on
    ever_summed: np.ndarray  # the summed weight of those arcs before each, and then of all
    ever_offered: np.ndarray  # for each trigger, its largest rate through such an arc
    bounds: np.ndarray  # for each state, the highest rate at which a node changes by itself or offers along such arcs


def timed_linear_tables(
    rates: LinearTables, time_bins: TimeBins, ever: Arcs, ever_summed: np.ndarray
) -> TimedLinearTables:
    """Return the tables, with separate bounds for the offers through contacts and those between all who ever meet."""
    states = len(rates.alone)
    by_layer = rates.contact[..., -1].reshape(-1, len(rates.spontaneous) // states, states, states).max(axis=(1, 3))
    is_ever = np.arange(len(by_layer)) == ever.ever
    ever_offered = by_layer[is_ever].sum(axis=0)
    bounds = rates.alone + ever_offered * np.diff(ever_summed[ever.first]).max()
    return TimedLinearTables(rates, time_bins, by_layer[~is_ever].max(axis=0), ever, ever_summed, ever_offered, bounds)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def run_timed_linear(
    tables: TimedLinearTables, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: np.ndarray
) -> int:
    """Go on with the log's run, and return the number of steps taken, as `run_linear` does."""
    rates, time_bins, offered, ever, ever_summed, ever_offered, bounds = tables
    group_of = rates.group_of
    spontaneous = rates.spontaneous
    contact = rates.contact
    alone = rates.alone
    sources, targets, starts, ends, _, layer_of, is_directed, period, edges, first, listed, summed, totals, exposure = (
        time_bins
    )
    presence = rates.presence
    presence_group = rates.presence_group
    states = len(alone)
    nodes = len(labelling)
    block_of = log.block_of
    times = log.times
    counts = log.counts
    is_watched = log.is_watched
    members = np.empty((states, nodes), np.uint32)
    slot_of = np.empty(nodes, np.uint32)
    filled = np.zeros(states, np.int64)
    for start_node in range(nodes):
        slot_of[start_node] = filled[labelling[start_node]]
        members[labelling[start_node], slot_of[start_node]] = start_node
        filled[labelling[start_node]] += 1
    highest = offered.max()
    whole = exposure[-1]
    offer_rate = highest * (1 if is_directed else 2)

    time = log.marks[TIME]
    point = int(log.marks[POINT])
    stop = log.marks[STOP]
    # These four place the next offer through a contact.
    began = 0.0  # the start of its period
    phase = 0.0  # its time within that period
    time_bin = 0
    reached = -1.0  # its exposure, or -1 if none is due
    steps = 0
    refused = 0
    has_changed = True
    total = 0.0
    can_offer = False
    alone_at = -np.inf  # this and the next have yet to be drawn; a time may be negative, in a head start
    offer_at = -np.inf
    while True:
        if refused == 0:
            total = 0.0
            can_offer = False
            alone_at = -np.inf
            for state in range(states):
                total += filled[state] * bounds[state]
                can_offer |= filled[state] * offered[state] > 0
        elif refused > nodes + len(sources):  # These refusals have cost as much as a test of whether the run is over.
            refused = 1
            if is_over(tables, labelling, time):
                total = 0.0
                can_offer = False
                alone_at = -np.inf
        if alone_at == -np.inf:
            alone_at = time - np.log(1.0 - uniform(stream)) / total if total > 0 else np.inf
        if not can_offer:
            offer_at = -np.inf
            reached = -1.0
        elif offer_at == -np.inf:
            if reached < 0:
                began, phase = split_time(time, period)
                time_bin = last_at_most(edges, 0, len(totals), phase)
                reached = exposure[time_bin] + totals[time_bin] * (phase - edges[time_bin])
            reached -= np.log(1.0 - uniform(stream)) / offer_rate
            if reached >= whole and period < np.inf:
                began = began + np.floor(reached / whole) * period
                reached = reached % whole
                time_bin = 0
            if reached >= exposure[time_bin + 1]:
                time_bin = last_at_most(exposure, time_bin, len(totals), reached)
            phase = edges[time_bin] + (reached - exposure[time_bin]) / totals[time_bin] if reached < whole else np.inf
            offer_at = began + phase
        is_offer = can_offer and offer_at < alone_at
        time = max(offer_at, time) if is_offer else alone_at
        steps = steps + 1
        if time >= min(times[point], stop) or steps & STOP_CHECK == 0:
            while point < len(times) and (times[point] <= min(time, stop) or steps > allowance[0]):
                write_point(log, point, labelling, has_changed)
                point = point + 1
                has_changed = False
            if point == len(times) or time > stop:
                pause(log, stop, point)
                return steps

        refused = refused + 1
        target = 0
        if is_offer:
            offer_at = -np.inf
            mark = uniform(stream) * totals[time_bin]
            place = (
                last_at_most(summed, first[time_bin], first[time_bin + 1] - 1, mark) + 1
                if len(summed)
                else first[time_bin] + int(mark)
            )
            contact_index = listed[place]
            tail = np.int64(sources[contact_index])
            node = np.int64(targets[contact_index])
            if not is_directed and uniform(stream) < 0.5:
                tail, node = node, tail
            if offered[labelling[tail]] == 0 or not starts[contact_index] <= phase < ends[contact_index]:
                continue
            layer = np.int64(layer_of[contact_index]) if len(layer_of) else 0
            if len(presence) and uniform(stream) >= present(
                presence, layer, presence_group[tail], presence_group[node]
            ):
                continue
            row = (
                labelling[tail] + (states * np.int64(group_of[node]) if len(group_of) else 0) + len(spontaneous) * layer
            )
            mark = uniform(stream) * highest
            for earlier in range(states):
                target += contact[row, labelling[node], earlier] <= mark
        else:
            alone_at = -np.inf
            mark = uniform(stream) * total
            state = -1
            for candidate in range(states):
                if filled[candidate] * bounds[candidate] > 0 and mark >= 0:
                    state = candidate
                    mark = mark - filled[candidate] * bounds[candidate]
            node = np.int64(members[state, int(uniform(stream) * filled[state])])
            mark = uniform(stream) * bounds[state]
            if mark < alone[state] or ever_offered[state] == 0:
                row = state + (states * np.int64(group_of[node]) if len(group_of) else 0)
                for earlier in range(states):
                    target += spontaneous[row, earlier] <= mark
            else:
                low = ever.first[node]
                high = ever.first[node + 1]
                mark = ever_summed[low] + (mark - alone[state]) / ever_offered[state]
                if mark >= ever_summed[high]:
                    continue
                node = np.int64(ever.ends[last_at_most(ever_summed, low, high, mark)])
                row = state + (states * np.int64(group_of[node]) if len(group_of) else 0) + len(spontaneous) * ever.ever
                mark = uniform(stream) * ever_offered[state]
                for earlier in range(states):
                    target += contact[row, labelling[node], earlier] <= mark
        if target == states:
            continue

        source = np.int64(labelling[node])
        filled[source] -= 1
        last = members[source, filled[source]]
        members[source, slot_of[node]] = last
        slot_of[last] = slot_of[node]
        members[target, filled[target]] = node
        slot_of[node] = filled[target]
        filled[target] += 1
        labelling[node] = target
        has_changed = True
        refused = 0
        counts[source, block_of[node]] -= 1
        counts[target, block_of[node]] += 1
        if is_watched and watch_move(log, node, source, target, time):
            pause(log, time, point)
            return steps


@numba.njit(cache=True, nogil=True)
def is_over(tables: TimedLinearTables, labelling: np.ndarray, time: float) -> bool:
    """Return whether no node can change from this time on, by itself or through a contact."""
    rates = tables.rates
    time_bins = tables.time_bins
    ever = tables.ever
    if thinning.is_over(rates, labelling):
        return True
    if time_bins.period < np.inf:
        return False
    group_of = rates.group_of
    spontaneous = rates.spontaneous
    states = len(rates.alone)
    for node in range(len(labelling)):
        if spontaneous[labelling[node] + (states * np.int64(group_of[node]) if len(group_of) else 0), -1] > 0:
            return False
        for arc in range(ever.first[node], ever.first[node + 1]):
            neighbour = ever.ends[arc]
            row = labelling[node] + (states * np.int64(group_of[neighbour]) if len(group_of) else 0)
            if rates.contact[row + len(spontaneous) * ever.ever, labelling[neighbour], -1] > 0:
                return False
    for contact in range(len(time_bins.ends)):
        layer = np.int64(time_bins.layer_of[contact]) if len(time_bins.layer_of) else 0
        tail = time_bins.sources[contact]
        head = time_bins.targets[contact]
        if not (time_bins.ends[contact] > time or time_bins.ends[contact] == np.inf):
            continue
        for _ in range(1 if time_bins.is_directed else 2):  # an undirected contact is an arc each way
            row = (
                labelling[tail] + (states * np.int64(group_of[head]) if len(group_of) else 0) + len(spontaneous) * layer
            )
            if rates.contact[row, labelling[head], -1] > 0 and (
                not len(rates.presence)
                or present(rates.presence, layer, rates.presence_group[tail], rates.presence_group[head])
            ):
                return False
            tail, head = head, tail
    return True
