"""Pair counting: the mean numbers of nodes and edges, with triples closed over the network's own paths.

    [X_q A_p C_r] ≈ n_p / (E_pq E_pr) · [A_p X_q] [A_p C_r] / [A_p] · (O + T c)

Brackets count ordered pairs. c is the correlation of X and C along the edges between the blocks q and r.
T counts the paths q–p–r that are taken to have it, and O the others; docs/method.md gives the reasons.
"""

import itertools

import numpy as np
import sympy

from .._crn.reaction_network import Parameter, Reduction, Shorthand, ShortReaction
from .._crn.traits import Traits
from .._errors import LimitError
from .._messages import Option
from .._model.rates import checked_rates
from .._model.rules import LinearTerm
from .._network.counts import edge_kinds
from .._network.process import Process
from .builder import Builder
from .counting import Counting, Recipe, SearchPlace

_MAX_BLOCKS = 1000  # the tables of blocks by blocks are dense
_NEAR_ZERO = 1e-8  # added to each divisor, so that 0 / 0 is 0 when a species runs out


class PairCounting(Counting):
    """The pair approximation, which gives rate equations for the mean numbers of nodes and edges."""

    name = "pair"
    traits = Traits(
        has_noise=False,
        counts_edges=True,
        negative_count=f"the moment closure does not suit these blocks. Use others, or {Option('counting', 'node')}.",
    )
    takes_weights = False
    takes_directions = False
    takes_nonlinear_rates = False
    takes_scenarios = False
    has_definition = False
    search_place = SearchPlace(4)
    most_searched_blocks = 12

    def build(self, process: Process, recipe: Recipe) -> Reduction:
        """Return the reduction, in whose rate laws the repeated expressions have names."""
        builder = Builder(process)
        shorthand = _add_pair_counting(builder)
        builder.reactions = [ShortReaction(reaction.id, reaction.change, shorthand) for reaction in builder.reactions]
        return builder.finish(self.name, self.traits, shorthand)


def _add_pair_counting(builder: Builder) -> Shorthand:
    terms = _linear_terms(builder.process)
    pairs = _Pairs(builder, terms)
    for term in terms:
        for block in builder.blocks:
            pairs.add_moves(term, block)
    builder.start = None
    builder.notes["deterministic"] = (
        "the species are mean numbers of nodes and edges. Integrate the rate equations only: "
        "the noise of a stochastic simulation of this file is not the epidemic's"
    )
    return Shorthand(
        tuple(pairs.quantities), pairs.definitions, {reaction.id: reaction.rate for reaction in builder.reactions}
    )


def _linear_terms(process: Process) -> list[LinearTerm]:
    model = process.model
    degree = process.network.degrees.max()
    terms = []
    for rule in model.rules:
        checked_rates(model, rule, dict(zip(model.states, degree * np.eye(len(model.states)))), degree)
        terms += model.linear_terms(rule) or []
    return terms


class _Pairs:
    """Adds the edge species and the reactions of pair counting to a builder."""

    def __init__(self, builder: Builder, terms: list[LinearTerm]) -> None:
        from .paths import block_paths

        process = builder.process
        self.builder = builder
        self.states = builder.model.states
        if len(builder.blocks) > _MAX_BLOCKS:
            raise LimitError(f"pair counting takes up to {_MAX_BLOCKS:,} blocks; lower {Option('blocks')}.")
        self.arcs = process.network.contacts.block_sums(process.partition)
        triples = float((np.diff(self.arcs.indptr).astype(float) ** 2).sum())
        size = sum(len(self.states) * triples if term.trigger else self.arcs.nnz for term in terms) + self.arcs.nnz
        builder.reserve(len(self.states) * size, "pair counting with this partition", "Use fewer blocks.")
        self.paths = block_paths(process.network, process.partition, self.arcs)
        self.edges = self.arcs.toarray()
        self.species: dict[tuple[str, int, str, int], sympy.Symbol] = {}
        expected = process.start.expected_pairs(process.network, process.partition)
        ends = list(builder.nodes)
        for first, second in edge_kinds(self.arcs, len(self.states)):
            count = expected[first, second] / (1 + (first == second))
            symbol = builder.add_edge_species(first, second, count, count)
            self.species[*ends[first], *ends[second]] = symbol
            self.species[*ends[second], *ends[first]] = symbol
        self._ends: dict[tuple[str, int, int], sympy.Expr] = {}
        self._correlations: dict[tuple[str, int, str, int], sympy.Expr] = {}
        self._weights: dict[tuple[int, int], list[tuple[int, sympy.Expr | None, sympy.Expr | None]]] = {}
        self.quantities: list[Parameter] = []
        self.definitions: dict[str, sympy.Expr] = {}

    def ordered(self, state: str, block: int, neighbour_state: str, neighbour_block: int) -> sympy.Expr:
        """Return the number of ordered pairs. A species counts edges, and one inside a node species is two pairs."""
        edges = self.species[state, block, neighbour_state, neighbour_block]
        return 2 * edges if (state, block) == (neighbour_state, neighbour_block) else edges

    def adjacent(self, block: int) -> list[int]:
        """Return the blocks that share an edge with this one."""
        return np.flatnonzero(self.edges[block]).tolist()

    def add_moves(self, term: LinearTerm, block: int) -> None:
        """Add the reactions by which a linear term changes the nodes of this block, and the edges at them."""
        builder = self.builder
        source = term.source
        trigger = term.trigger
        constant = builder.constant(term.constant)
        node = builder.nodes[source, block]
        preferred_id, change = builder.move(source, term.target, block)
        if trigger is not None:
            preferred_id += f"_by_{builder.state_ids[trigger]}"
            contacts = sympy.Add(
                *(self.ordered(source, block, trigger, neighbour_block) for neighbour_block in self.adjacent(block))
            )
            # With triangles, the closure can run out of nodes before their edges, and must then stop at zero.
            contacts *= node / (node + self._guard())
        builder.add_reaction(preferred_id, change, constant * (node if trigger is None else contacts))
        for (place, neighbour_block), state in itertools.product(enumerate(self.adjacent(block)), self.states):
            rate = constant * self.ordered(source, block, state, neighbour_block)
            if trigger is not None:
                rate *= int(state == trigger) + self._further_contacts(source, block, state, place, trigger)
            change = {
                self.species[source, block, state, neighbour_block]: -1,
                self.species[term.target, block, state, neighbour_block]: 1,
            }
            builder.add_reaction(f"{preferred_id}_beside_{builder.nodes[state, neighbour_block].name}", change, rate)

    def _further_contacts(self, source: str, block: int, state: str, place: int, trigger: str) -> sympy.Expr:
        """Return Σ_r [X_q A_p C_r] / [A_p X_q], where q is the adjacent block at `place`."""
        builder = self.builder
        neighbour_block = self.adjacent(block)[place]
        terms = []
        for third, open_weight, closed_weight in self._path_weights(block, place):
            contacts = self.ordered(source, block, trigger, third)
            if closed_weight is None:
                terms.append(contacts * open_weight)
                continue
            correlation = self._correlation(state, neighbour_block, trigger, third)
            if open_weight is None or not contacts.is_Symbol:
                terms.append(contacts * ((open_weight or 0) + closed_weight * correlation))
            else:  # SymPy would find nothing to simplify, and take most of the time to do so
                factor = sympy.Add(open_weight, sympy.Mul(closed_weight, correlation, evaluate=False), evaluate=False)
                terms.append(sympy.Mul(contacts, factor, evaluate=False))
        node = builder.nodes[source, block]
        beside = builder.nodes[state, neighbour_block]
        further = sympy.Add(*terms) / (node + self._guard())
        if not terms:
            return further
        preferred_id = f"further_{builder.state_ids[trigger]}_of_{node.name}_beside_{beside.name}"
        return self._named(preferred_id, further, 0)

    def _path_weights(self, block: int, place: int) -> list[tuple[int, sympy.Expr | None, sympy.Expr | None]]:
        """Return each block r at the end of a path q–p–r, with the parameters for O and T if it has such paths."""
        if (block, place) in self._weights:
            return self._weights[block, place]
        builder = self.builder
        adjacent = self.adjacent(block)
        weights = []
        neighbour_block = adjacent[place]
        for third, paths, closed in zip(adjacent, *(table[place].tolist() for table in self.paths[block])):
            if not paths:
                continue
            # Where the share φ of paths is closed, so many of the open ones have ends that are correlated too.
            correlated = closed + (paths - closed) * closed / paths
            scale = builder.partition.sizes[block] / (self.edges[block, neighbour_block] * self.edges[block, third])
            blocks = (min(neighbour_block, third), block, max(neighbour_block, third))
            open_weight = None
            closed_weight = None
            if paths > closed:
                open_weight = builder.block_parameter("open", blocks, scale * (paths - correlated), 0)
            if closed:
                value = scale * correlated * self.edges[neighbour_block, third]
                closed_weight = builder.block_parameter("closed", blocks, value, 1)
            weights.append((third, open_weight, closed_weight))
        self._weights[block, place] = weights
        return weights

    def _correlation(self, state: str, block: int, neighbour_state: str, neighbour_block: int) -> sympy.Expr:
        """Return the correlation c, divided by the number of edges between the two blocks."""
        key = (state, block, neighbour_state, neighbour_block)
        nodes = self.builder.nodes
        if key not in self._correlations:
            ends = self._ends_at(state, block, neighbour_block) * self._ends_at(neighbour_state, neighbour_block, block)
            preferred_id = f"corr_{nodes[state, block].name}_{nodes[neighbour_state, neighbour_block].name}"
            self._correlations[key] = self._named(preferred_id, self.ordered(*key) / ends, -1)
        return self._correlations[key]

    def _ends_at(self, state: str, block: int, neighbour_block: int) -> sympy.Expr:
        """Return the number of ends in this state among the edges from one block to the other."""
        if (state, block, neighbour_block) not in self._ends:
            pairs = (self.ordered(state, block, neighbour_state, neighbour_block) for neighbour_state in self.states)
            preferred_id = f"ends_{self.builder.nodes[state, block].name}_to_{self.builder.block_ids[neighbour_block]}"
            self._ends[state, block, neighbour_block] = self._named(preferred_id, sympy.Add(self._guard(), *pairs), 1)
        return self._ends[state, block, neighbour_block]

    def _named(self, preferred_id: str, expression: sympy.Expr, item_power: int) -> sympy.Symbol:
        name = self.builder.namer(preferred_id)
        self.quantities.append(Parameter(name, name, 0.0, item_power))
        self.definitions[name] = expression
        return sympy.Symbol(name)

    def _guard(self) -> sympy.Symbol:
        return self.builder.parameter("near_zero", "near zero", _NEAR_ZERO, 1)
