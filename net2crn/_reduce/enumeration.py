"""The mean of any rate over a block, by enumerating neighbourhoods.

The sum is nested block by block, and a block is skipped wherever its draw can no longer change the rate.
States that the rate does not name are drawn as one.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy.sparse
import sympy

from .._errors import LimitError
from .._messages import Option
from .._model.evaluate import substitute
from .._model.rates import checked_rates
from .._model.rules import DEGREE, Rule
from .._network.counts import compositions, distinct_rows, row_compositions
from .builder import MAX_TERMS, Builder
from .urns import exact_number, multinomial, ordered_draws

_ADVICE = (
    f"Use {Option('counting', 'calibrated')}, fewer blocks or a polynomial rate, or sample the network with "
    f"{Option('full', True)}."
)
# Planning has a budget, so that a rate law that is too large is refused quickly. Each choice of the neighbours' states
# costs one step, and each evaluation of the rate with SymPy costs _LEAF_STEPS.
_MAX_STEPS = 3 * MAX_TERMS
_LEAF_STEPS = 20
_PROBES = 256  # the number of choices that are tried first at a hub
_MAX_NESTING = 60  # simulators cannot read deeper sums
_MAX_FACTOR = 1e290  # larger factors may overflow a float

# A node's neighbours: for each block, how many there are of each weight.
Neighbours = tuple[tuple[int, tuple[tuple[float, int], ...]], ...]
# For each weight of neighbour in one block, how many have each colour.
Choice = tuple[list[int], ...]


@dataclass(frozen=True, eq=False)
class _Draw:
    """A sum over the states of the neighbours in one block.

    Each branch holds the count of each colour, the number of ways to draw those counts, and the sum over the remaining
    blocks. `size` is the number of factors when the sum is written out.
    """

    block: int
    branches: tuple[tuple[tuple[int, ...], int, "_Draw | sympy.Expr"], ...]
    size: int


class _TooLargeError(Exception):
    """The rate law would have too many terms."""


def enumerated_rates(builder: Builder, rule: Rule, rate: sympy.Expr, nodes: np.ndarray) -> list[list[sympy.Expr]]:
    """Return, for each block, the terms that these nodes add to its mean rate."""
    terms: list[list[sympy.Expr]] = [[] for _ in builder.blocks]
    if not len(nodes):
        return terms
    planner = _Planner(builder, rule, rate)
    table, blocks, members, kinds = _neighbour_groups(builder, nodes)
    # This is the number of factors in each group's rate law if no block could be skipped.
    bounds = row_compositions(table, len(planner.colours)) * np.maximum(table.sum(axis=1), 1)
    plans = []
    size = 0
    try:
        for group in np.argsort(-bounds, kind="stable").tolist():  # the largest first, to refuse early
            plans.append((group, planner.plan(_neighbours(table, group, kinds))))
            size += _size(plans[-1][1])
            if size > MAX_TERMS:
                raise _TooLargeError
    except _TooLargeError:
        builder.reserve(max(float(bounds.sum()), MAX_TERMS + 1), rule.quoted, _ADVICE, is_bound=True)
    builder.reserve(size, rule.quoted, _ADVICE)
    for group, plan in plans:
        block = int(blocks[group])
        share = sympy.Rational(int(members[group]), int(builder.partition.sizes[block]))
        terms[block].append(share * planner.law(plan, block))
    return terms


def _neighbour_groups(
    builder: Builder, nodes: np.ndarray
) -> tuple[scipy.sparse.csr_array, np.ndarray, np.ndarray, list[tuple[int, float]]]:
    """Group the nodes that are alike in their block and their neighbours.

    Return the table of groups by kinds of neighbour, each group's block and size, and each kind's block and weight.
    """
    arcs = builder.network.contacts.arcs("node counting of a nonlinear rate")[nodes].tocoo()
    block_of = builder.partition.block_of
    weights, weight_class = np.unique(arcs.data, return_inverse=True)
    codes, kind_of = np.unique(block_of[arcs.col].astype(np.int64) * len(weights) + weight_class, return_inverse=True)
    table = scipy.sparse.csr_array((np.ones(arcs.nnz, np.int64), (arcs.row, kind_of)), shape=(len(nodes), len(codes)))
    examples, group_of = distinct_rows(table, block_of[nodes])
    kinds = [(code // len(weights), float(weights[code % len(weights)])) for code in codes.tolist()]
    return table[examples], block_of[nodes[examples]], np.bincount(group_of), kinds


def _neighbours(table: scipy.sparse.csr_array, group: int, kinds: list[tuple[int, float]]) -> Neighbours:
    by_block = defaultdict(list)
    entries = slice(table.indptr[group], table.indptr[group + 1])
    for kind, number in zip(table.indices[entries].tolist(), table.data[entries].tolist()):
        by_block[kinds[kind][0]].append((kinds[kind][1], number))
    # Outer sums are written once and inner ones many times, so the longest goes outside.
    levels = sorted(by_block.items(), key=lambda level: (-sum(number for _, number in level[1]), level[0]))
    return tuple((block, tuple(classes)) for block, classes in levels)


def _size(plan: _Draw | sympy.Expr) -> int:
    return plan.size if isinstance(plan, _Draw) else 1


class _Planner:
    """Plans the nested sums for one rule, so that their size is known before any expression is built.

    A colour is a state that the rate names, or all the other states together.
    """

    def __init__(self, builder: Builder, rule: Rule, rate: sympy.Expr) -> None:
        self.builder = builder
        self.rule = rule
        self.rate = rate
        self.named = [count for count in builder.model.state_symbols if rate.has(count)]
        rest = [count.name for count in builder.model.state_symbols if count not in self.named]
        self.colours = [[count.name] for count in self.named] + ([rest] if rest else [])
        self.has_degree = rate.has(DEGREE)
        self.steps = 0
        self._plans: dict[tuple[Neighbours, tuple[float, ...], float], _Draw | sympy.Expr] = {}
        self._alike: dict[object, _Draw] = {}
        self._laws: dict[tuple[_Draw, int], sympy.Expr] = {}

    def plan(self, neighbours: Neighbours) -> _Draw | sympy.Expr:
        """Return the nested sum for a node with these neighbours, or just the rate if their states cannot change it."""
        degree = math.fsum(weight * number for _, classes in neighbours for weight, number in classes)
        if len(neighbours) > _MAX_NESTING:
            raise _TooLargeError
        count = sum(number for _, classes in neighbours for _, number in classes)
        if len(self.colours) > 1 and count * _LEAF_STEPS > _MAX_STEPS:  # each count of a colour is a leaf
            raise _TooLargeError
        return self._plan(neighbours, (0.0,) * len(self.named), degree if self.has_degree else 0.0)

    def _plan(self, neighbours: Neighbours, seen: tuple[float, ...], degree: float) -> _Draw | sympy.Expr:
        key = neighbours, seen, degree
        if key not in self._plans:
            self._plans[key] = self._draw(*key) if neighbours else self._leaf(seen, degree)
        return self._plans[key]

    def _leaf(self, seen: tuple[float, ...], degree: float) -> sympy.Expr:
        self.steps += _LEAF_STEPS
        values = dict(zip([*self.named, DEGREE], map(exact_number, [*seen, degree])))
        value = substitute(self.rate, values)
        if not 0 <= self.builder.model.value_of(value) < math.inf:
            counts = dict.fromkeys(self.builder.model.states, np.zeros(1))
            counts |= {count.name: np.array([number]) for count, number in zip(self.named, seen)}
            checked_rates(self.builder.model, self.rule, counts, degree if self.has_degree else sum(seen))
            return sympy.S.Zero  # what is left is rounding, or a product with a factor of zero
        return self.builder.constant(value)

    def _draw(self, neighbours: Neighbours, seen: tuple[float, ...], degree: float) -> _Draw | sympy.Expr:
        block, classes = neighbours[0]
        parts = len(self.colours)
        self.steps += math.prod(math.comb(number + parts - 1, parts - 1) for _, number in classes)
        if self.steps > _MAX_STEPS:
            raise _TooLargeError
        choices = list(itertools.product(*(compositions(number, parts).tolist() for _, number in classes)))
        # At a hub, a few draws from across the range show that the law is too large, long before all are tried.
        rounds = [choices]
        if len(choices) > 2 * _PROBES:
            rounds.insert(0, choices[:: len(choices) // _PROBES])
        for tried in rounds:
            outcomes = self._outcomes(tried, neighbours, seen, degree)
            followers = {follower for _, follower in outcomes}
            size = sum(sum(counts) + _size(rest) for counts, rest in outcomes if rest != 0)
            if len(followers) > 1 and size > MAX_TERMS:
                raise _TooLargeError
        if len(followers) == 1:
            return followers.pop()
        branches = tuple(
            (counts, sum(math.prod(map(multinomial, choice)) for choice in alike), rest)
            for (counts, rest), alike in outcomes.items()
            if rest != 0
        )
        return self._alike.setdefault((block, branches), _Draw(block, branches, size))

    def _outcomes(
        self, choices: list[Choice], neighbours: Neighbours, seen: tuple[float, ...], degree: float
    ) -> dict[tuple[tuple[int, ...], _Draw | sympy.Expr], list[Choice]]:
        """Return the choices in the first block, grouped by their counts and by the sum that follows them."""
        outcomes = defaultdict(list)
        classes = neighbours[0][1]
        for choice in choices:
            now = tuple(
                before + sum(weight * drawn[colour] for (weight, _), drawn in zip(classes, choice))
                for colour, before in enumerate(seen)
            )
            counts = tuple(map(sum, zip(*choice)))
            outcomes[counts, self._plan(neighbours[1:], now, degree)].append(choice)
        return outcomes

    def law(self, plan: _Draw | sympy.Expr, node_block: int) -> sympy.Expr:
        """Return the expression for a planned sum, for a node in the block `node_block`."""
        if not isinstance(plan, _Draw):
            return plan
        if (plan, node_block) not in self._laws:
            builder = self.builder
            source = self.rule.source
            block = plan.block
            urn = [sum(builder.others(state, block, source, node_block) for state in colour) for colour in self.colours]
            nodes = int(builder.partition.sizes[block])
            draws = sum(plan.branches[0][0])
            # Every factor is divided by the block's size, so that no product leaves the range of floats.
            scale = builder.block_parameter("n", (block,), nodes, 1) ** -draws
            correction = Fraction(nodes**draws, math.perm(nodes - (block == node_block), draws))
            terms = []
            for counts, ways, rest in plan.branches:
                if ways * correction > _MAX_FACTOR:
                    raise LimitError(f"{self.rule.quoted} needs numbers beyond 1e290 at {draws} neighbours. {_ADVICE}")
                terms.append(
                    sympy.Mul(float(ways * correction), scale, *ordered_draws(urn, counts), self.law(rest, node_block))
                )
            self._laws[plan, node_block] = sympy.Add(*terms)
        return self._laws[plan, node_block]
