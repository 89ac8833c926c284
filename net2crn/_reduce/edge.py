"""Edge counting, constructed directly: one reaction for each rule, block and species neighbourhood.

The paper draws the changing node's degrees from its whole block, whatever its state. `edge-degree` also counts
the nodes of each state that have each block neighbourhood, so the edge ends of a species always fit its nodes.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from .._crn.reaction_network import Reduction
from .._crn.start import Mixture
from .._crn.traits import Traits
from .._errors import AccuracyWarning, LimitError, listing, notify
from .._messages import Option
from .._model.evaluate import substitute
from .._model.rates import checked_rates
from .._model.rules import DEGREE, Rule
from .._network.counts import (
    NeighbourClasses,
    compositions,
    edge_counts,
    edge_kinds,
    node_counts,
    row_compositions,
)
from .._network.process import Process
from .builder import Builder
from .counting import Counting, Recipe, SearchPlace
from .urns import falling, multinomial, ordered_draws

_ADVICE = (
    f"Use fewer blocks, {Option('counting', 'pair')} for the means of a linear model, or {Option('counting', 'node')}."
)
# A random start is stored as a sample of labellings. Their number times the nodes, edges and species is about
# _START_ENTRIES, which bounds the memory, but the number stays within _START_LABELLINGS.
_START_ENTRIES = 2_000_000
_START_LABELLINGS = (16, 10_000)
_MAX_DIGITS = 280  # a product of draws with more digits may overflow a float
# _LAST_RESORT weights the draws that matter only when no other is possible. _GUARD keeps a divisor above 0, and is far
# below any sum of draws that is not 0.
_GUARD = sympy.Float(1e-30)
_LAST_RESORT = sympy.Float(1e-15)


class _Outcome(NamedTuple):
    """One draw of a node's neighbours in a block: the count in each state, the loops, and its probability."""

    counts: tuple[int, ...]
    loops: int
    chance: sympy.Expr


class EdgeCounting(Counting):
    """The reduction that counts the nodes of each species, and the edges between each pair of species."""

    name = "edge"
    traits = Traits(
        counts_edges=True,
        failure=f"The laws of edge counting have poles between small whole counts; use {Option('method', 'ssa')}, or "
        f"{Option('counting', 'pair')} for the means.",
    )
    takes_weights = False
    takes_directions = False
    takes_scenarios = False
    is_seeded = True
    most_searched_blocks = 2

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Return the reduction, whose initial counts come from one seeded draw of the nodes' states."""
        labelling = process.start.draw(np.random.default_rng(process.seed))
        builder = Builder(process, labelling)
        _add_edge_counting(builder, labelling, self.traits.counts_degrees)
        return builder.finish(self.name, self.traits)


class EdgeDegreeCounting(EdgeCounting):
    """Edge counting that also counts the nodes of each state by their number of neighbours in each block."""

    name = "edge-degree"
    traits = replace(EdgeCounting.traits, counts_degrees=True)
    search_place = SearchPlace(4, most_reactions=400)


def _add_edge_counting(builder: Builder, labelling: np.ndarray, keeps_degrees: bool) -> None:
    construction = _Construction(builder, keeps_degrees)
    construction.reserve()
    construction.add_species(labelling)
    builder.start = construction.start_law()
    for rule in builder.model.rules:
        for group in range(len(construction.classes.block)):
            construction.add_reactions(rule, group)
    class_counts = np.bincount(construction.classes.block)
    uneven = [label for label, count in zip(builder.partition.labels, class_counts) if count > 1]
    if uneven and not construction.keeps_degrees:
        warning = (
            f"nodes differ in their neighbourhoods within the blocks {listing(uneven)}. Edge counting then drifts to "
            f"counts that no labelling has, and an epidemic may never die out; {Option('counting', 'edge-degree')} "
            "corrects this"
        )
        builder.notes["warning"] = warning
        notify(f"{warning}.", AccuracyWarning)


class _Construction:
    """Adds the species and reactions of edge counting to a builder."""

    def __init__(self, builder: Builder, keeps_degrees: bool) -> None:
        self.builder = builder
        self.states = builder.model.states
        self.keeps_degrees = keeps_degrees
        self.classes = NeighbourClasses.of(builder.process.network, builder.partition)
        self.edges: dict[tuple[sympy.Symbol, sympy.Symbol], sympy.Symbol] = {}
        self.members: dict[tuple[str, int], sympy.Symbol] = {}
        self._outcomes: dict[tuple[str, int, int, int], list[_Outcome]] = {}

    def reserve(self) -> None:
        """Refuse the reduction if its rate laws would have too many terms, or would overflow a float."""
        table = self.classes.neighbours
        network = self.builder.process.network
        degrees = table.sum(axis=1)
        within_block = table[np.arange(table.shape[0]), self.classes.block]
        factors = 1 + 2 * degrees + (1.0 + self.keeps_degrees / 2) * within_block**2
        size = (row_compositions(table, len(self.states)) * factors).sum() * len(self.builder.model.rules)
        self.builder.reserve(float(size), "edge counting with this partition", _ADVICE)
        if degrees.max() * math.log10(2 * network.edges + 1) > _MAX_DIGITS:
            raise LimitError(f"edge counting needs numbers beyond 1e280 at a node of degree {degrees.max()}. {_ADVICE}")

    def add_species(self, labelling: np.ndarray) -> None:
        """Add the edge species and any species by degree, with the initial counts of this labelling."""
        builder = self.builder
        process = self.builder.process
        network = process.network
        partition = process.partition
        states = len(self.states)
        nodes = list(builder.nodes.values())
        expected = process.start.expected_pairs(network, partition)
        kinds = edge_kinds(network.contacts.block_sums(partition), states)
        for (first, second), count in zip(kinds, edge_counts(labelling[None], network, partition, states)[0]):
            mean = expected[first, second] / (1 + (first == second))
            edge = builder.add_edge_species(first, second, count, mean)
            self.edges[nodes[first], nodes[second]] = edge
            self.edges[nodes[second], nodes[first]] = edge
        if not self.keeps_degrees:
            return
        counts = self.classes.counts(labelling[None], states).reshape(states, -1)
        for state, initial, chances in zip(self.states, counts, process.start.probabilities()):
            for group, mean in enumerate(np.bincount(self.classes.class_of, chances)):
                block = int(self.classes.block[group])
                around = self.classes.around(group)
                degrees = (
                    ", ".join(f"{number} in {partition.labels[neighbour_block]}" for neighbour_block, number in around)
                    or "none"
                )
                self.members[state, group] = builder.add_species(
                    f"degree{sum(number for _, number in around)}_{builder.nodes[state, block]}",
                    f"{state}_{partition.labels[block]} with neighbours: {degrees}",
                    initial[group],
                    mean,
                )

    def start_law(self) -> Mixture | None:
        """Return the distribution of the initial counts, or None if the start is not random."""
        process = self.builder.process
        states = len(self.states)
        network = process.network
        partition = process.partition
        start = process.start
        if not (start.uniform or any(start.drawn)):
            return None
        entries = network.nodes + network.edges + len(self.builder.species)
        most = int(np.clip(_START_ENTRIES // entries, *_START_LABELLINGS))
        labellings, is_whole = start.labellings(most, np.random.default_rng(process.seed))
        parts = [
            node_counts(labellings, partition.block_of, states, len(partition)),
            edge_counts(labellings, network, partition, states),
        ]
        if self.keeps_degrees:
            parts.append(self.classes.counts(labellings, states))
        return Mixture(np.hstack(parts), is_whole)

    def add_reactions(self, rule: Rule, group: int) -> None:
        """Add a reaction for each neighbourhood in which the rule can change a node of this neighbour class."""
        builder = self.builder
        block = int(self.classes.block[group])
        around = self.classes.around(group)
        source = builder.nodes[rule.source, block]
        target = builder.nodes[rule.target, block]
        preferred_id, move = builder.move(rule.source, rule.target, block)
        if self.keeps_degrees:
            movers = self.members[rule.source, group]
            move |= {movers: -1, self.members[rule.target, group]: 1}
        else:
            movers = source * sympy.Rational(int(self.classes.sizes[group]), int(builder.partition.sizes[block]))
        choices = list(itertools.product(*(self._draws(rule.source, block, *part) for part in around)))
        totals = [self._neighbour_counts(choice, rule.source) for choice in choices]
        checked_rates(builder.model, rule, dict(zip(self.states, np.transpose(totals))), sum(totals[0]))
        rates = {total: self._rate(rule, total) for total in set(totals)}
        for choice, total in zip(choices, totals):
            if rates[total] == 0:
                continue
            change = Counter(move)
            for (neighbour_block, _), outcome in zip(around, choice):
                # Each edge at the node leaves its old species and joins its new one.
                for state, number in zip(self.states, outcome.counts):
                    change[self.edges[source, builder.nodes[state, neighbour_block]]] -= number
                    change[self.edges[target, builder.nodes[state, neighbour_block]]] += number
                if outcome.loops:
                    change[self.edges[source, source]] -= outcome.loops
                    change[self.edges[target, target]] += outcome.loops
            label = "_".join(str(number) for outcome in choice for number in outcome.counts)
            law = sympy.Mul(rates[total], movers, *(outcome.chance for outcome in choice))
            builder.add_reaction(f"{preferred_id}_with_{label or 'none'}", change, law)

    def _neighbour_counts(self, choice: tuple[_Outcome, ...], source: str) -> tuple[int, ...]:
        return tuple(
            sum(outcome.counts[row] + 2 * outcome.loops * (state == source) for outcome in choice)
            for row, state in enumerate(self.states)
        )

    def _rate(self, rule: Rule, counts: tuple[int, ...]) -> sympy.Expr:
        values = dict(zip([*self.builder.model.state_symbols, DEGREE], map(sympy.Integer, [*counts, sum(counts)])))
        return self.builder.constant(substitute(rule.rate, values))

    def _draws(self, source: str, block: int, neighbour_block: int, degree: int) -> list[_Outcome]:
        key = source, block, neighbour_block, degree
        if key not in self._outcomes:
            nodes = self.builder.nodes
            urn = [self.edges[nodes[source, block], nodes[state, neighbour_block]] for state in self.states]
            source_colour = self.states.index(source) if neighbour_block == block else None
            self._outcomes[key] = list(self._chances(urn, source_colour, degree))
        return self._outcomes[key]

    def _chances(self, urn: list[sympy.Expr], source_colour: int | None, degree: int) -> Iterator[_Outcome]:
        """Yield each outcome of drawing `degree` edges from the urn, with its probability.

        An edge inside the node's own species offers two ends, and gives one at most. If the draws have left a node with
        edges to itself, `edge-degree` lets it take them along as a last resort.
        """
        loops = range(1, degree // 2 + 1) if self.keeps_degrees and source_colour is not None else ()
        if source_colour is None:
            total = sympy.Mul(*falling(sum(urn), degree))
        else:
            pooled = [urn[source_colour], sum(urn) - urn[source_colour]]
            total = sympy.Add(
                *(_ways(pooled, (inside, degree - inside), 0) for inside in range(degree + 1)),
                *(_LAST_RESORT * _ways(pooled, (loop, degree - 2 * loop), None, 0) for loop in loops),
            )
        share = 1 / (total + _GUARD)
        for counts in compositions(degree, len(urn)).tolist():
            yield _Outcome(tuple(counts), 0, _ways(urn, counts, source_colour) * share)
        for loop in loops:
            for rest in compositions(degree - 2 * loop, len(urn) - 1).tolist():
                counts = [*rest[:source_colour], 0, *rest[source_colour:]]
                drawn = [*rest[:source_colour], loop, *rest[source_colour:]]
                yield _Outcome(tuple(counts), loop, _LAST_RESORT * _ways(urn, drawn, None, source_colour) * share)


def _ways(
    urn: list[sympy.Expr], counts: Sequence[int], doubled: int | None, unordered: int | None = None
) -> sympy.Expr:
    """Return the number of ordered draws with these counts.

    Each item of the colour `doubled` offers two ends, and the colour `unordered` has no place in the order.
    """
    orders = multinomial(count for colour, count in enumerate(counts) if colour != unordered)
    return sympy.Mul(orders * (1 if doubled is None else 2 ** counts[doubled]), *ordered_draws(urn, counts))
