"""The mean of a polynomial rate over a block, in falling factorials of the counts.

A product of neighbour counts is a sum over tuples of distinct neighbours. Each place in a tuple is a *slot*:
a state, and the power of the neighbour's weight. The chance that a tuple has its slots' states depends only on
the blocks of its nodes, so the network enters through one weight for each tuple of blocks.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import scipy.sparse
import sympy

from .._model.evaluate import Evaluator, substitute
from .._model.polynomial import Polynomial, as_polynomial, is_cheap_to_expand, is_zero
from .._model.rates import checked_rates
from .._model.rules import DEGREE, Rule
from .._network.counts import compositions
from .builder import Builder
from .urns import exact_number, falling, multinomial

Slots = tuple[tuple[int, int], ...]
Expansion = dict[Slots, sympy.Expr]

# Negative terms shrink by more than any rounding, so that a law that should cancel to zero cannot fall below it.
_SHRINK = 1 - 2**-43
_MAX_CHECKED = 5_000_000  # the most neighbourhoods at which the sign of a rate is checked


def closed_form_rates(builder: Builder, rule: Rule, rate: sympy.Expr) -> tuple[list[list[sympy.Expr]], np.ndarray]:
    """Return the terms of each block's mean rate, and which nodes they cover. The others must be enumerated."""
    network = builder.network
    degrees, degree_class = np.unique(network.degrees, return_inverse=True)
    expansion, is_usable = _best_expansion(builder, rule, rate, degrees)
    is_covered = is_usable[degree_class]
    if not is_covered.any():
        return [[] for _ in builder.blocks], is_covered
    parts = {slots: _separate(coefficient) for slots, coefficient in expansion.items()}
    adjacent = np.bincount(builder.weights.row, minlength=len(builder.blocks))
    size = sum(
        math.prod(math.comb(max(count + same - 1, 0), same) for same in Counter(slots).values())
        * sum(len(degrees) if rest.free_symbols - {DEGREE} else 1 for rest in parts[slots].values())
        for slots in parts
        for count in adjacent.tolist()
    )
    builder.reserve(size, rule.quoted, "Use fewer blocks, or lower powers in the rate.")
    members = builder.partition.membership.T.tocsr()
    return [
        list(_block_terms(builder, rule, parts, block, nodes[is_covered[nodes]]))
        for block, nodes in enumerate(np.split(members.indices, members.indptr[1:-1]))
    ], is_covered


def _best_expansion(
    builder: Builder, rule: Rule, rate: sympy.Expr, degrees: np.ndarray
) -> tuple[Expansion, np.ndarray]:
    """Return an expansion, without negative terms if possible, and whether it holds at each degree."""
    counts = builder.model.state_symbols
    is_weighted = builder.network.weighted
    spellings = (rate.xreplace({count: DEGREE + count - sum(counts)}) for count in counts)  # I / (S + I) is I / k
    polynomials = (as_polynomial(spelling, counts) for spelling in itertools.chain([rate], spellings))
    polynomial = next((candidate for candidate in polynomials if candidate is not None), None)
    nowhere: tuple[Expansion, np.ndarray] = {}, np.zeros(len(degrees), dtype=bool)
    if polynomial is None:
        return nowhere
    evaluate = Evaluator(builder.model.parameters | {DEGREE.name: degrees})
    signed = []
    for candidate in (polynomial, _homogeneous(polynomial, counts)):
        if candidate is not None:
            expansion = _expand(candidate, is_weighted)
            values = np.array([evaluate(coefficient) + 0 * degrees for coefficient in expansion.values()]).reshape(
                -1, len(degrees)
            )
            is_usable = np.isfinite(values).all(axis=0) & (degrees > 0)
            if (values[:, is_usable] >= 0).all():
                return expansion, is_usable
            signed.append((expansion, is_usable))
    expansion, is_usable = signed[0]
    return (expansion, is_usable) if _check_sign(builder, rule, polynomial, degrees[is_usable]) else nowhere


def _homogeneous(polynomial: Polynomial, counts: tuple[sympy.Symbol, ...]) -> Polynomial | None:
    """Return the same rate with all terms of one degree. For example, I (k - I) becomes I S."""
    top = max(map(sum, polynomial), default=0)
    unity = sum(counts) / DEGREE
    terms = (
        value * math.prod(map(pow, counts, powers)) * unity ** (top - sum(powers))
        for powers, value in polynomial.items()
    )
    return as_polynomial(sympy.Add(*terms), counts)


def _check_sign(builder: Builder, rule: Rule, polynomial: Polynomial, degrees: np.ndarray) -> bool:
    """Refuse a rate that is negative at some neighbourhood. Return False if there are too many to try."""
    states = builder.model.states
    if max(map(sum, polynomial)) <= 1:  # the least value is at a corner
        corners = np.eye(len(states))[:, :, None] * degrees
        checked_rates(builder.model, rule, dict(zip(states, corners)), degrees)
        return True
    named = [state for state in states if rule.rate.has(sympy.Symbol(state))]
    parts = len(named) + (len(named) < len(states))
    if builder.network.weighted or sum(math.comb(int(k) + parts - 1, parts - 1) for k in degrees) > _MAX_CHECKED:
        return False
    for degree in degrees:
        checked_rates(builder.model, rule, dict(zip(named, compositions(int(degree), parts).T)), degree)
    return True


def _expand(polynomial: Polynomial, is_weighted: bool) -> Expansion:
    total: Expansion = defaultdict(lambda: sympy.S.Zero)
    for exponents, coefficient in polynomial.items():
        ways: Counter[Slots] = Counter({(): 1})
        for state in np.repeat(np.arange(len(exponents)), exponents).tolist():
            before = ways
            ways = Counter()
            for slots, number in before.items():
                # One more factor names a new neighbour, or one that the tuple already has.
                ways[tuple(sorted([*slots, (state, 1)]))] += number
                for index, (slot_state, power) in enumerate(slots):
                    if slot_state == state:
                        ways[tuple(sorted([*slots[:index], (state, power + is_weighted), *slots[index + 1 :]]))] += (
                            number
                        )
        for slots, number in ways.items():
            total[slots] += number * coefficient
    return {slots: total[slots] for slots in sorted(total) if not is_zero(total[slots])}


def _separate(coefficient: sympy.Expr) -> dict[sympy.Expr, sympy.Expr]:
    """Return the coefficient as a sum of products, mapping each factor without the degree to its cofactor."""
    factor, rest = coefficient.as_independent(DEGREE, as_Add=False)
    if rest.free_symbols <= {DEGREE} or not is_cheap_to_expand(coefficient):
        return {factor: rest}
    parts: dict[sympy.Expr, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for term in sympy.Add.make_args(sympy.expand_mul(coefficient, deep=False)):
        factor, rest = term.as_independent(DEGREE, as_Add=False)
        number, factor = factor.as_coeff_Mul()
        parts[factor] += number * rest
    return parts


class _Tuples:
    """Sums of products of weights, for some nodes, over the tuples of their distinct neighbours in a block."""

    def __init__(self, builder: Builder, nodes: np.ndarray) -> None:
        self.arcs = builder.network.contacts.arcs("node counting of a polynomial rate")[nodes]
        self.membership = builder.partition.membership
        self.blocks = np.unique(builder.partition.block_of[self.arcs.indices]).tolist()
        self._powers: dict[int, scipy.sparse.csc_array] = {}
        self._sums: dict[tuple[int, tuple[int, ...]], np.ndarray] = {}

    def __call__(self, block: int, powers: tuple[int, ...]) -> np.ndarray:
        if (block, powers) not in self._sums:
            first = powers[0]
            rest = powers[1:]
            total = self._power_sum(block, first)
            if rest:  # any neighbour for the first slot, less those that fill another slot
                same = (
                    tuple(sorted([*rest[:index], power + first, *rest[index + 1 :]]))
                    for index, power in enumerate(rest)
                )
                total = total * self(block, rest) - sum(self(block, merged) for merged in same)
                total = np.where(self._power_sum(block, 0) >= len(powers), total.clip(0), 0)
            self._sums[block, powers] = total
        return self._sums[block, powers]

    def _power_sum(self, block: int, power: int) -> np.ndarray:
        if power not in self._powers:
            arcs = self.arcs.astype(float)
            arcs.data **= power
            self._powers[power] = (arcs @ self.membership).tocsc()
        table = self._powers[power]
        column = np.zeros(self.arcs.shape[0])
        entries = slice(table.indptr[block], table.indptr[block + 1])
        column[table.indices[entries]] = table.data[entries]
        return column


def _placements(slots: Slots, blocks: list[int]) -> Iterator[tuple[int, list[tuple[int, int, int]]]]:
    """Yield each assignment of blocks to the slots: how often it occurs, and each slot's (block, state, power)."""
    kinds = Counter(slots)
    for choice in itertools.product(
        *(itertools.combinations_with_replacement(blocks, repeats) for repeats in kinds.values())
    ):
        ways = math.prod(multinomial(Counter(chosen).values()) for chosen in choice)
        yield ways, sorted((block, *kind) for kind, chosen in zip(kinds, choice) for block in chosen)


def _block_terms(
    builder: Builder, rule: Rule, parts: dict[Slots, dict[sympy.Expr, sympy.Expr]], block: int, nodes: np.ndarray
) -> Iterator[sympy.Expr]:
    model = builder.model
    sizes = builder.partition.sizes
    tuples = _Tuples(builder, nodes)
    degrees, degree_class = np.unique(builder.network.degrees[nodes], return_inverse=True)
    evaluate = Evaluator({DEGREE.name: degrees})
    for slots, products in parts.items():
        for ways, placed in _placements(slots, tuples.blocks):
            weights = np.full(len(nodes), ways / sizes[block])
            pairs = 1
            for neighbour_block, group in itertools.groupby(placed, key=lambda slot: slot[0]):
                powers = tuple(sorted(power for *_, power in group))
                weights = weights * tuples(neighbour_block, powers)
                pairs *= math.perm(int(sizes[neighbour_block]) - (neighbour_block == block), len(powers))
            if not weights.any():
                continue
            by_degree = np.bincount(degree_class, weights) / float(pairs)
            counts = [
                factor
                for (neighbour_block, state), draws in Counter(slot[:2] for slot in placed).items()
                for factor in falling(builder.others(model.states[state], neighbour_block, rule.source, block), draws)
            ]
            for factor, rest in products.items():
                if rest.free_symbols <= {DEGREE}:
                    value = float((by_degree * evaluate(rest)).sum())
                    if value * model.value_of(factor) < 0:
                        value *= _SHRINK
                    blocks = (block, *(slot[0] for slot in placed))
                    weight = int(np.sign(value)) * builder.weight("v", blocks, abs(value), -len(placed)) if value else 0
                    yield sympy.Mul(builder.constant(factor), weight, *counts)
                    continue
                for degree, share in zip(degrees[by_degree > 0], by_degree[by_degree > 0]):
                    constant = factor * substitute(rest, {DEGREE: exact_number(degree)})
                    if model.value_of(constant) < 0:
                        share *= _SHRINK
                    yield sympy.Mul(float(share), builder.constant(constant), *counts)
