"""The sampler for any rate: Gillespie's direct method, with the nodes' rates in a tree of sums.

An event renews the rates of the node's neighbours, so its cost grows with the degree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from .._model.model import ResolvedModel
from .._model.rules import Rule
from .arcs import Arcs
from .bytecode import assemble, execute
from .common import uniform
from .log import POINT, STOP, TIME, Log, pause, watch_move, write_point
from .mixed import MixedOffers, can_take_effect, make_offer

# A summed weight that falls below this share of the arc just taken off may be mere rounding, and is counted afresh.
_FAINT = 0.01


class Program(NamedTuple):
    """The rules of a model, compiled for each group of nodes."""

    rules: np.ndarray  # groups by rules by four: the source, the target, and the first and last line in the code
    code: np.ndarray
    group_of: np.ndarray  # for each node
    states: int
    columns: int  # A node's row of neighbour counts, which `recount` fills, has this many columns.


class GeneralTables(NamedTuple):
    """All that `run_general` needs to know of the network and the rates."""

    outgoing: Arcs
    incoming: Arcs
    is_weighted: bool
    program: Program  # It counts only the stored arcs.
    mixed: MixedOffers


def program(by_group: list[ResolvedModel], rules: Sequence[Rule], group_of: np.ndarray) -> Program:
    """Compile these rules with the parameters of each group."""
    table = []
    states = by_group[0].states
    code: list[tuple[int, float]] = []
    for model in by_group:
        for rule in rules:
            first = len(code)
            code += assemble(rule.rate, model)
            table.append((states.index(rule.source), states.index(rule.target), first, len(code)))
    listed = np.array(table, dtype=np.int64).reshape(len(by_group), len(rules), 4)
    return Program(listed, np.array(code, dtype=float).reshape(-1, 2), group_of, len(states), len(by_group[0].columns))


@numba.njit(cache=True, nogil=True, error_model="numpy")
def run_general(
    tables: GeneralTables, stream: np.ndarray, labelling: np.ndarray, log: Log, allowance: np.ndarray
) -> int:
    """Go on with the log's run, and return the number of steps taken, as `run_linear` does.

    At a rate that is negative or not finite, it stops and returns -1 minus the node.
    """
    first_arc, heads, weights, layer_of, ever = tables.outgoing
    incoming = tables.incoming
    is_weighted = tables.is_weighted
    offering = tables.mixed.bounds  # a node's rate in the tree includes that of its offers
    rules, code, group_of, states, columns = tables.program
    nodes = len(labelling)
    block_of = log.block_of
    times = log.times
    counts = log.counts
    is_watched = log.is_watched
    around = np.empty((nodes, columns))
    stack = np.empty(len(code))
    tree = np.zeros(2 * nodes)  # entry i sums the entries 2i and 2i + 1; the nodes' rates are the second half
    for node in range(nodes):
        recount(incoming, labelling, around, node, states)
        if not _renew(rules, group_of[node], code, labelling, around, node, stack, tree, offering):
            return -1 - node

    time = log.marks[TIME]
    point = int(log.marks[POINT])
    stop = log.marks[STOP]
    steps = 0
    refused = 0
    has_changed = True
    while True:
        time = time - np.log(1.0 - uniform(stream)) / tree[1] if tree[1] > 0 else np.inf
        if refused > nodes + len(heads):  # These refusals have cost as much as a test of whether the run is over.
            time = np.inf if is_over(tables, labelling) else time
            refused = 0
        while point < len(times) and (times[point] <= min(time, stop) or steps > allowance[0]):
            write_point(log, point, labelling, has_changed)
            point = point + 1
            has_changed = False
        if point == len(times) or time > stop:
            pause(log, stop, point)
            return steps

        mark = uniform(stream) * tree[1]
        entry = 1
        while entry < nodes:
            entry *= 2
            if mark >= tree[entry] and tree[entry + 1] > 0:
                mark = mark - tree[entry]
                entry = entry + 1
        node = entry - nodes
        mark = uniform(stream) * tree[entry]
        source = np.int64(labelling[node])
        target = source
        if mark < offering[source]:
            node, target = make_offer(tables.mixed, stream, labelling, node, mark)
            if target < 0:
                steps += 1
                refused += 1
                continue
            source = np.int64(labelling[node])
            mark = -1.0
        else:
            mark -= offering[source]
        refused = 0
        group = group_of[node]
        for rule in range(rules.shape[1]):
            if rules[group, rule, 0] == source and mark >= 0:
                rate = execute(code, rules[group, rule, 2], rules[group, rule, 3], around, node, stack)
                target = rules[group, rule, 1] if rate > 0 else target
                mark = mark - rate
        labelling[node] = target
        has_changed = True
        counts[source, block_of[node]] -= 1
        counts[target, block_of[node]] += 1
        steps += 2 + first_arc[node + 1] - first_arc[node]
        if is_watched and watch_move(log, node, int(source), int(target), time):
            pause(log, time, point)
            return steps
        if not _renew(rules, group, code, labelling, around, node, stack, tree, offering):
            return -1 - node
        is_faint = False
        for arc in range(first_arc[node], first_arc[node + 1]):
            neighbour = int(np.int64(heads[arc]))
            offset = (states + 1) * np.int64(layer_of[arc]) if len(layer_of) else 0
            if not offset or layer_of[arc] != ever:
                around[neighbour, source] -= weights[arc]
                around[neighbour, target] += weights[arc]
            if offset:
                around[neighbour, offset + source] -= weights[arc]
                around[neighbour, offset + target] += weights[arc]
            # What is left may be only rounding. The pair's further layers must be done before a recount.
            is_faint |= is_weighted and around[neighbour, offset + source] < _FAINT * weights[arc]
            if arc + 1 < first_arc[node + 1] and heads[arc + 1] == neighbour:
                continue
            if is_faint:
                recount(incoming, labelling, around, neighbour, states)
            is_faint = False
            if not _renew(rules, group_of[neighbour], code, labelling, around, neighbour, stack, tree, offering):
                return -1 - neighbour


@numba.njit(cache=True, nogil=True, error_model="numpy")
def is_over(tables: GeneralTables, labelling: np.ndarray) -> bool:
    """Return whether every node's rate is zero."""
    rules, code, group_of, states, columns = tables.program
    around = np.empty((len(labelling), columns))
    stack = np.empty(len(code))
    tree = np.zeros(2 * len(labelling))
    no_offers = np.zeros(states)
    for node in range(len(labelling)):
        recount(tables.incoming, labelling, around, node, states)
        _renew(rules, group_of[node], code, labelling, around, node, stack, tree, no_offers)
        if tree[len(labelling) + node] != 0:
            return False
    return not can_take_effect(tables.mixed, labelling)


@numba.njit(cache=True, nogil=True)
def recount(incoming: Arcs, labelling: np.ndarray, around: np.ndarray, node: int, states: int) -> None:
    """Fill the node's row of `around` with its neighbours' summed weights by state, in all layers and then in each."""
    first_arc, tails, weights, layer_of, ever = incoming
    for column in range(around.shape[1]):
        around[node, column] = 0
    for arc in range(first_arc[node], first_arc[node + 1]):
        if not len(layer_of) or layer_of[arc] != ever:
            around[node, labelling[tails[arc]]] += weights[arc]
            around[node, states] += weights[arc]
        if len(layer_of) and layer_of[arc]:
            offset = (states + 1) * np.int64(layer_of[arc])
            around[node, offset + np.int64(labelling[tails[arc]])] += weights[arc]
            around[node, offset + states] += weights[arc]


@numba.njit(inline="always")
def _renew(
    rules: np.ndarray,
    group: int,
    code: np.ndarray,
    labelling: np.ndarray,
    around: np.ndarray,
    node: int,
    stack: np.ndarray,
    tree: np.ndarray,
    offering: np.ndarray,
) -> bool:
    """Put the node's total rate in the tree, and return whether each of its rates is finite and not negative."""
    total = offering[labelling[node]]
    is_valid = True
    for rule in range(rules.shape[1]):
        if rules[group, rule, 0] == labelling[node]:
            rate = execute(code, rules[group, rule, 2], rules[group, rule, 3], around, node, stack)
            total = total + rate
            is_valid = is_valid and 0 <= rate < np.inf
    entry = len(labelling) + node
    if tree[entry] != total:
        tree[entry] = total
        while entry > 1:
            entry //= 2
            tree[entry] = tree[2 * entry] + tree[2 * entry + 1]
    return is_valid
