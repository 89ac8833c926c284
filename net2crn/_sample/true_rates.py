"""The total rates of a run's rules at each of its snapshots. They are far less noisy than a count of events."""

import numba
import numpy as np

from .arcs import Arcs
from .bytecode import execute
from .common import present
from .direct import Program, recount
from .log import UNCHANGED

_RULE_VISITS = 30  # evaluating a rule costs about as much as visiting this many arcs


@numba.njit(cache=True, nogil=True)
def contact_weights(
    snapshots: np.ndarray,
    outgoing: Arcs,
    block_of: np.ndarray,
    column_of: np.ndarray,
    presence: np.ndarray,
    group_of: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Fill `totals`, times by columns by blocks, with the summed weight of the arcs from a trigger into a source.

    `column_of` is layers by triggers by sources, and the unwanted ones share the last column. The weights are scaled by
    any `presence` of the groups. Return the number of arcs and nodes visited.
    """
    (first_arc, heads, weights, layer_of, ever) = outgoing
    visited = 0
    is_trigger = np.zeros(column_of.shape[1], np.bool_)
    for state in range(len(is_trigger)):
        is_trigger[state] = column_of[:, state].min() < totals.shape[1] - 1
    for point in range(len(snapshots)):
        labelling = snapshots[point]
        sums = totals[point]
        if labelling[0] == UNCHANGED:
            _repeat(totals, point)
            continue
        for node in range(len(labelling)):
            if is_trigger[labelling[node]]:
                trigger = np.int64(labelling[node])
                for arc in range(first_arc[node], first_arc[node + 1]):
                    head = np.uint64(heads[arc])
                    weight = weights[arc]
                    if len(presence):
                        weight *= present(
                            presence, layer_of[arc] if len(layer_of) else 0, group_of[node], group_of[head]
                        )
                    if not len(layer_of) or layer_of[arc] != ever:
                        sums[column_of[0, trigger, labelling[head]], block_of[head]] += weight
                    if len(layer_of) and layer_of[arc]:
                        sums[column_of[layer_of[arc], trigger, labelling[head]], block_of[head]] += weight
                visited += first_arc[node + 1] - first_arc[node]
        visited += len(labelling)
    return visited


@numba.njit(cache=True, nogil=True, error_model="numpy")
def rule_rates(
    snapshots: np.ndarray,
    incoming: Arcs,
    block_of: np.ndarray,
    program: Program,
    totals: np.ndarray,
) -> int:
    """Fill `totals`, times by rules by blocks, with each rule's total rate, and return the work in visits of an arc."""
    rules, code, group_of, states, columns = program
    around = np.empty((len(block_of), columns))
    stack = np.empty(len(code))
    visited = 0
    for point in range(len(snapshots)):
        labelling = snapshots[point]
        if labelling[0] == UNCHANGED:
            _repeat(totals, point)
            continue
        for rule in range(rules.shape[1]):
            for node in range(len(labelling)):
                if labelling[node] == rules[0, rule, 0]:
                    recount(incoming, labelling, around, node, states)
                    rate = execute(
                        code, rules[group_of[node], rule, 2], rules[group_of[node], rule, 3], around, node, stack
                    )
                    totals[point, rule, block_of[node]] += rate
                    visited += _RULE_VISITS + 2 * (incoming[0][node + 1] - incoming[0][node])
    return visited


@numba.njit(cache=True, nogil=True)
def _repeat(totals: np.ndarray, point: int) -> None:
    """Copy the values of the time before, for a snapshot in which nothing has changed."""
    for column in range(totals.shape[1]):
        for block in range(totals.shape[2]):
            totals[point, column, block] = totals[point - 1, column, block]
