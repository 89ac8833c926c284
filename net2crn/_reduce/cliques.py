"""The rate of a node whose neighbours are whole blocks, as in a complete graph, so that the counts determine it.

Enumeration gives the same at whole counts. Between them, its polynomial cancels so badly that no solver can follow it.
"""

import math

import numpy as np
import sympy

from .._model.evaluate import Evaluator, substitute
from .._model.rules import DEGREE, Rule
from .._model.steps import Step
from .._network.counts import compositions
from .builder import Builder
from .urns import exact_number

_LEAST_NEIGHBOURS = 30  # the polynomial loses a bit for each, so with fewer it keeps enough digits
_PROBED = 30  # a vast neighbourhood is checked as if it had so many heavier members
_MOST_NEIGHBOURHOODS = 1_000_000  # at which the rate is checked


def clique_rate(builder: Builder, rule: Rule, rate: sympy.Expr, block: int) -> sympy.Expr | None:
    """Return the rate of a node in this block from the counts themselves, or None if it must be enumerated."""
    sizes = builder.partition.sizes
    block_of = builder.partition.block_of
    if rate.has(Step):
        return None
    arcs = builder.network.contacts.arcs("node counting of a nonlinear rate")[np.flatnonzero(block_of == block)]
    adjacent = np.unique(block_of[arcs.indices]).tolist()
    neighbours = int(sizes[adjacent].sum()) - (block in adjacent)
    if neighbours < _LEAST_NEIGHBOURS or arcs.nnz != neighbours * sizes[block] or np.ptp(arcs.data):
        return None
    weight = float(arcs.data[0])
    if not _is_defined(builder, rule, rate, neighbours, weight):
        return None
    return _rate_from_counts(builder, rule, rate, block, dict.fromkeys(adjacent, weight), weight * neighbours)


def mixed_rates(builder: Builder, rule: Rule, rate: sympy.Expr) -> dict[int, sympy.Expr] | None:
    """Return the same for every block of a well-mixed layer that is too large to list, if each lies within a band."""
    contacts = builder.network.contacts
    if contacts.mixing is None or contacts.stored.nnz or contacts.can_list_arcs or rate.has(Step):
        return None
    if (bands := contacts.mixing.bands_of(builder.partition)) is None:
        return None
    degrees = (contacts.mixing.weights * contacts.mixing.partners).sum(axis=1)[bands]
    if not all(degree and _is_defined(builder, rule, rate, _PROBED, degree / _PROBED) for degree in set(degrees)):
        return None
    weights = contacts.mixing.weights[np.ix_(bands, bands)]
    if builder.network.is_stand_in:
        weights = builder.weights.toarray()
    return {
        block: _rate_from_counts(builder, rule, rate, block, dict(enumerate(row)), degrees[block])
        for block, row in enumerate(weights.tolist())
    }


def _rate_from_counts(
    builder: Builder, rule: Rule, rate: sympy.Expr, block: int, weights: dict[int, float], degree: float
) -> sympy.Expr:
    """Return the rate of a node that meets all others of some blocks, with a weight for each of those blocks."""
    values = {DEGREE: exact_number(float(degree))}
    for count in builder.model.state_symbols:
        by_block = {
            neighbour_block: builder.others(count.name, neighbour_block, rule.source, block)
            for neighbour_block in weights
        }
        if count.name == rule.source and block in weights:
            # With no node in the source state this would be -1, where the rate may have a pole. No portable law can
            # hold an absolute value, so it is the root of a square.
            by_block[block] = sympy.sqrt(by_block[block] ** 2)
        values[count] = sympy.Add(
            *(
                exact_number(weight) * sympy.Add(*(by_block[other] for other in weights if weights[other] == weight))
                for weight in dict.fromkeys(weights.values())
            )
        )
    return substitute(rate, values | {symbol: builder.constant(symbol) for symbol in rate.free_symbols - set(values)})


def _is_defined(builder: Builder, rule: Rule, rate: sympy.Expr, neighbours: int, weight: float) -> bool:
    """Return whether the rate is never negative, and every part of it is finite wherever a simulator evaluates it."""
    named = [count.name for count in builder.model.state_symbols if rate.has(count)]
    colours = min(len(named) + 1, len(builder.model.states))
    if math.comb(neighbours + 1 + colours, colours - 1) > _MOST_NEIGHBOURHOODS:
        return False
    # With no node in the source state, the law sees the node itself in another state, and one neighbour in the source.
    for total in (neighbours, neighbours + 1 + (rule.source in named)):
        counts = dict(zip(named, weight * compositions(total, colours).T))
        if total > neighbours and rule.source in named:
            counts = {state: column[counts[rule.source] > 0] for state, column in counts.items()}
        for _, variant in builder.model.variants:
            evaluate = Evaluator(variant.parameters | counts | {DEGREE.name: weight * neighbours})
            if not all(np.isfinite(evaluate(part)).all() for part in rate.atoms(sympy.Pow, sympy.Function)):
                return False
            if total == neighbours and np.any(evaluate(rate) < 0):
                return False
    return True
