"""The sampler for linear rules, by composition and rejection.

A node offers events at a rate that depends only on its own state and degree: to change by itself, or to act
along one of its arcs. An offer along an arc takes effect only if the node at the other end is in a state that a
rule applies to. So an event touches no neighbour's rate, and a hub costs as much as a leaf. Nodes whose degrees
are within a factor of two form a class with one bound on their rate, from which a node is drawn uniformly.
"""

from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from .._model.model import ResolvedModel
from .arcs import Arcs
from .common import LEAN, STOP_CHECK, present, uniform
from .log import POINT, STOP, TIME, Log, pause, watch_move, write_point
from .mixed import MixedOffers, can_take_effect, make_offer

_NO_ARCS = -2000  # the class of the nodes without arcs; no float has an exponent this low
# Where the rates of the layers lie far apart, the arcs of each get a factor that is one of these.
_LAYER_FACTORS = np.array([1 / 256, 1 / 64, 1 / 16, 1 / 4, 1])
_WORTH_SCALING = 1 / 3  # of the offers, that are left with such factors
_KEPT_SCALINGS = 8


class LinearTables(NamedTuple):
    """All that `run_linear` needs to know of the network and the rates."""

    arcs: Arcs
    keep: np.ndarray  # Walker's alias tables of each node's arcs; empty without weights
    alias: np.ndarray
    strength: np.ndarray  # the summed weight of each node's arcs
    class_of: np.ndarray  # for each node
    first_slot: np.ndarray  # where each class begins in a list of all the nodes
    group_of: np.ndarray  # empty unless rates differ by group
    bounds: np.ndarray  # states by classes: the highest rate at which one node makes offers
    bounded: np.ndarray  # the state and class of each bound above zero
    # The next two hold cumulative rates along the targets, so that one random number picks a target. A source is the
    # state that a node leaves, a target is the one it enters, and a trigger is that of the neighbour who causes this.
    spontaneous: np.ndarray  # The axes are (group and source) by target.
    contact: np.ndarray  # The axes are (layer, group and trigger) by source by target.
    alone: np.ndarray  # for each source, its largest spontaneous rate
    offered: np.ndarray  # for each trigger, its largest contact rate
    presence: np.ndarray  # layers by groups, as `Presence` gives it; empty if the model has none
    presence_group: np.ndarray  # for each node
    mixed_bounds: np.ndarray  # as in `MixedOffers`
    mixed: MixedOffers | None  # None without well-mixed layers, which spares compiling their offers


def linear_rates(model: ResolvedModel) -> np.ndarray:
    """Return the linear rates as terms by sources by targets.

    The first term is the constant. Then come the factors of each state's count, in all layers and then in each.
    """
    states = len(model.states)
    rates = np.zeros((1 + states * (1 + len(model.layers)), states, states))
    for rule in model.rules:
        rates[:, model.states.index(rule.source), model.states.index(rule.target)] += np.array(
            model.rising_linear_rate(rule)
        )
    return rates


class Contacts:
    """The network's part of the tables, which serves every value of the parameters."""

    def __init__(self, arcs: Arcs, is_weighted: bool, group_of: np.ndarray) -> None:
        self._arcs = arcs
        self._group_of = group_of
        self._scaled: dict[bytes, Contacts] = {}
        nodes = len(arcs.first) - 1
        strength = np.diff(arcs.first).astype(float)
        keep = np.zeros(0)
        alias = np.zeros(0, np.int64)
        if is_weighted and (arcs.weights != 1).any():
            strength = np.bincount(np.repeat(np.arange(nodes), np.diff(arcs.first)), arcs.weights, nodes)
            keep, alias = _alias_tables(arcs.first, arcs.weights)
        octave = np.where(strength > 0, np.frexp(strength)[1], _NO_ARCS)
        _, class_of, sizes = np.unique(octave, return_inverse=True, return_counts=True)
        self.ever = arcs.ever
        self._used_layers = np.flatnonzero(np.bincount(arcs.layers, minlength=1)) if len(arcs.layers) else [0]
        self._layer_weights = np.bincount(arcs.layers, arcs.weights[: len(arcs.layers)])
        self.largest = np.zeros(len(sizes))
        np.maximum.at(self.largest, class_of, strength)
        groups = group_of if group_of.any() else group_of[:0]
        self.arrays = arcs, keep, alias, strength, class_of.astype(np.uint16), np.cumsum(sizes) - sizes, groups

    def tables(self, by_group: list[ResolvedModel], mixed: MixedOffers, may_scale: bool) -> LinearTables:
        """Return the tables for these models, one for each group of nodes.

        With `may_scale`, the arcs of a layer with low rates may get less weight and higher rates, so that fewer offers
        along them are refused.
        """
        rates = np.array([linear_rates(model) for model in by_group]).cumsum(axis=3)
        states = len(by_group[0].states)
        contact = rates[:, 1:].reshape(len(by_group), -1, states, states, states).swapaxes(0, 1).copy()
        for layer in range(1, len(contact)):
            if layer != self.ever:
                contact[layer] += contact[0]  # A count that names no layer includes the arcs of every layer.
        factors = self._layer_factors(contact) if may_scale else None
        if factors is None:
            return self._tables(rates, contact, mixed)
        return self._with_factors(factors)._tables(rates, contact / factors[:, None, None, None, None], mixed)  # noqa: SLF001

    def _layer_factors(self, contact: np.ndarray) -> np.ndarray | None:
        """Return a factor for the weights in each layer, or None if those would save few offers."""
        weights = self._layer_weights
        highest = contact.reshape(len(contact), -1).max(axis=1)
        top = highest[self._used_layers].max()
        if not (weights.any() and top > 0):
            return None
        factors = _LAYER_FACTORS[np.searchsorted(_LAYER_FACTORS, (highest / top).clip(max=1))]
        return factors if factors[: len(weights)] @ weights < _WORTH_SCALING * weights.sum() else None

    def _with_factors(self, factors: np.ndarray) -> "Contacts":
        key = factors.tobytes()
        if key not in self._scaled:
            if len(self._scaled) == _KEPT_SCALINGS:
                self._scaled.clear()
            arcs = self._arcs._replace(weights=self._arcs.weights * factors[self._arcs.layers])
            self._scaled[key] = Contacts(arcs, True, self._group_of)
        return self._scaled[key]

    def _tables(self, rates: np.ndarray, contact: np.ndarray, mixed: MixedOffers) -> LinearTables:
        states = rates.shape[-1]
        alone = rates[:, 0, :, -1].max(axis=0)
        offered = contact[self._used_layers, ..., -1].max(axis=(0, 1, 3))
        bounds = (alone + mixed.bounds)[:, None] + np.outer(offered, self.largest)
        bounded = np.argwhere(bounds).astype(np.uint32, order="C")
        spontaneous = np.ascontiguousarray(rates[:, 0]).reshape(-1, states)
        return LinearTables(
            *self.arrays,
            bounds,
            bounded,
            spontaneous,
            contact.reshape(-1, states, states),
            alone,
            offered,
            np.zeros((0, 0)),
            np.zeros(0, np.uint32),
            mixed.bounds,
            mixed if len(mixed.layers) else None,
        )


@numba.njit(cache=True)
def _alias_tables(first_arc: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the tables with which a node's arc is drawn by its weight in constant time."""
    keep = np.ones(len(weights))
    alias = np.arange(len(weights))
    for node in range(len(first_arc) - 1):
        first = first_arc[node]
        last = first_arc[node + 1]
        total = weights[first:last].sum()
        for arc in range(first, last):
            keep[arc] = weights[arc] * (last - first) / total
        light = [arc for arc in range(first, last) if keep[arc] < 1]
        heavy = [arc for arc in range(first, last) if keep[arc] >= 1]
        while light and heavy:
            arc = light.pop()
            alias[arc] = heavy[-1]
            keep[heavy[-1]] -= 1 - keep[arc]
            if keep[heavy[-1]] < 1:
                light.append(heavy.pop())
    return keep, alias


@register_jitable
def run_linear(tables: LinearTables, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: np.ndarray) -> int:
    """Go on with the log's run until its last time, its STOP, or a condition that turns true.

    Return the number of steps, which are offers whether refused or not. Past the allowance, the run is cut short.
    """
    members = np.empty((len(tables.bounds) + 1, len(labelling)), np.uint32)
    filled = np.zeros(tables.bounds.shape, np.int64)
    return _run(tables, stream, labelling, log, allowance, members, filled, np.empty(len(tables.bounded)))


@numba.njit(**LEAN)
def _run(
    tables: LinearTables,
    stream: np.ndarray,
    labelling: np.ndarray,
    log: Log,
    allowance: np.ndarray,
    members: np.ndarray,
    filled: np.ndarray,
    cumulative: np.ndarray,
) -> int:
    arcs, keep, alias, strength, class_of, first_slot, group_of, bounds, bounded = tables[:9]
    spontaneous, contact, alone, offered, presence, presence_group, mixed_bounds, mixed = tables[9:]
    first_arc, heads, _, layer_of, _ = arcs
    states = len(bounds)
    nodes = len(labelling)
    block_of = log.block_of
    times = log.times
    counts = log.counts
    is_watched = log.is_watched
    # For each state, `members` lists its nodes class by class, and `filled` says how many each class has.
    slot_of = members[states]
    for node in range(nodes):
        state = labelling[node]
        degree_class = class_of[node]
        slot_of[node] = first_slot[degree_class] + filled[state, degree_class]
        members[state, slot_of[node]] = node
        filled[state, degree_class] += 1

    time = log.marks[TIME]
    point = int(log.marks[POINT])
    stop = log.marks[STOP]
    steps = 0
    refused = 0
    total = 0.0
    has_changed = True
    due = -np.inf
    while True:
        if refused == 0:
            total = 0.0  # summed afresh, so that no rounding builds up
            for pair in range(len(bounded)):
                total += filled[bounded[pair, 0], bounded[pair, 1]] * bounds[bounded[pair, 0], bounded[pair, 1]]
                cumulative[pair] = total
        elif refused > nodes + len(heads):  # These refusals have cost as much as a test of whether the run is over.
            total = 0.0 if is_over(tables, labelling) else total
            refused = 1
        time = time - np.log(1.0 - uniform(stream)) / total if total > 0 else np.inf
        steps += 1
        if time >= due or steps & STOP_CHECK == 0:
            while point < len(times) and (times[point] <= min(time, stop) or steps > allowance[0]):
                write_point(log, point, labelling, has_changed)
                point = point + 1
                has_changed = False
            if point == len(times) or time > stop:
                pause(log, stop, point)
                return steps
            due = min(times[point], stop)

        # Choose a state and a class, a node in them, and then whether it changes by itself or acts along an arc.
        mark = uniform(stream) * total
        pair = 0
        for earlier in range(len(bounded) - 1):
            pair += cumulative[earlier] <= mark
        state = np.int64(bounded[pair, 0])
        degree_class = np.int64(bounded[pair, 1])
        node = members[state, first_slot[degree_class] + int(uniform(stream) * filled[state, degree_class])]
        mark = uniform(stream) * bounds[state, degree_class]
        target = 0
        refused += 1
        if mark < alone[state]:
            row = state + states * np.int64(group_of[node]) if len(group_of) else state
            for earlier in range(states):
                target += spontaneous[row, earlier] <= mark
            if target == states:
                continue
        elif mark < alone[state] + mixed_bounds[state]:
            head, target = make_offer(mixed, stream, labelling, np.int64(node), mark - alone[state])
            if target < 0:
                continue
            node = np.uint32(head)  # type: ignore[assignment]
            state = labelling[node]
            degree_class = class_of[node]
        else:
            share = (mark - alone[state] - mixed_bounds[state]) / (offered[state] * strength[node])
            if not share < 1:
                continue
            arc = first_arc[node] + int(share * (first_arc[node + 1] - first_arc[node]))
            if len(keep) and uniform(stream) >= keep[arc]:
                arc = alias[arc]
            if len(presence):
                layer = layer_of[arc] if len(layer_of) else 0
                if uniform(stream) >= present(presence, layer, presence_group[node], presence_group[heads[arc]]):
                    continue
            node = heads[arc]
            mark = uniform(stream) * offered[state]
            row = state + states * np.int64(group_of[node]) if len(group_of) else state
            if len(layer_of):
                row += len(spontaneous) * np.int64(layer_of[arc])
            for earlier in range(states):
                target += contact[row, labelling[node], earlier] <= mark
            if target == states:
                continue
            state = labelling[node]
            degree_class = class_of[node]

        filled[state, degree_class] -= 1  # the offer takes effect, so the node moves to the list of its new state
        last = members[state, first_slot[degree_class] + filled[state, degree_class]]
        members[state, slot_of[node]] = last
        slot_of[last] = slot_of[node]
        slot_of[node] = first_slot[degree_class] + filled[target, degree_class]
        members[target, slot_of[node]] = node
        filled[target, degree_class] += 1
        labelling[node] = target
        has_changed = True
        counts[state, block_of[node]] -= 1
        counts[target, block_of[node]] += 1
        if is_watched and watch_move(log, np.int64(node), np.int64(state), np.int64(target), time):
            pause(log, time, point)
            return steps
        refused = 0


@numba.njit(**LEAN)
def is_over(tables: LinearTables, labelling: np.ndarray) -> bool:
    """Return whether no node can change, by itself or through a neighbour."""
    (first_arc, heads, _, layer_of, _) = tables.arcs
    group_of = tables.group_of
    spontaneous = tables.spontaneous
    contact = tables.contact
    states = len(tables.alone)
    presence = tables.presence
    presence_group = tables.presence_group
    for node in range(len(labelling)):
        state = np.int64(labelling[node])
        if spontaneous[state + (states * np.int64(group_of[node]) if len(group_of) else 0), -1] > 0:
            return False
        for arc in range(first_arc[node], first_arc[node + 1] if tables.offered[state] > 0 else 0):
            row = state + (states * np.int64(group_of[heads[arc]]) if len(group_of) else 0)
            row += len(spontaneous) * np.int64(layer_of[arc]) if len(layer_of) else 0
            if contact[row, labelling[heads[arc]], -1] > 0:
                layer = layer_of[arc] if len(layer_of) else 0
                if not len(presence) or present(presence, layer, presence_group[node], presence_group[heads[arc]]):
                    return False
    return not can_take_effect(tables.mixed, labelling)
