"""The counts from which Newton's method looks for steady states."""

import itertools
import math

import numpy as np

from .._crn.reaction_network import Reduction
from .._network.counts import NeighbourClasses, edge_kinds
from .._network.process import process_of

_FEWEST_NODES = 0.02  # the lowest level, in nodes
_RATIO = 1.7  # between low levels; Newton's method reaches a small root from within a factor of two
_HIGH_LEVELS = (0.2, 0.28, 0.36, 0.44, 0.52, 0.6, 0.68, 0.76, 0.84, 0.91, 0.97)
_MOST_SUBSET_STATES = 6  # with more, states are left out only one at a time, or all but one or two at once
_RANDOM_MIXES = 12  # for each state beyond the first
_MOST_UNEVEN_BLOCKS = 8
_BRIEF_STRIDE = 3


def clocks(crn: Reduction) -> np.ndarray:
    """Return, for each species, whether it is a clock: an extra species that runs down, as no reaction produces it."""
    is_extra = np.array([species in crn.extra_species for species in crn.species])
    return is_extra & (crn.changes <= 0).all(axis=0) & (crn.changes < 0).any(axis=0)


def counters(crn: Reduction) -> np.ndarray:
    """Return, for each species, whether it only counts moves, and so never falls."""
    is_counter = np.array([species in crn.extra_species for species in crn.species])
    is_counter[len(crn.species) - crn.counters :] = True
    return is_counter & (crn.changes >= 0).all(axis=0)


def mixes(crn: Reduction, is_brief: bool = False) -> np.ndarray:
    """Return shares of the nodes that span the possible steady states, as mixes by states by blocks.

    Each set of states rises from a fraction of one node to nearly all of them, at the expense of the first state.
    A brief list, for laws that are slow to evaluate, has few levels and treats all blocks alike.
    """
    model = crn.population.model
    states = len(model.shown_states)
    pure = np.eye(states)
    lowest = _FEWEST_NODES / crn.population.nodes
    rungs = math.ceil(math.log(_HIGH_LEVELS[0] / lowest, _RATIO))
    levels = [*np.geomspace(lowest, _HIGH_LEVELS[0], rungs, endpoint=False), *_HIGH_LEVELS]
    if is_brief:
        levels = levels[::_BRIEF_STRIDE]
    sizes = range(1, states) if states <= _MOST_SUBSET_STATES else (1, 2, states - 2, states - 1)
    even = list(pure)
    for size in sizes:
        for present in itertools.combinations(range(1, states), size):
            rest = pure[list(present)].mean(axis=0)
            even += [(1 - level) * pure[0] + level * rest for level in levels]
            even += [rest]
    if states > 2 and not is_brief:
        even += list(np.random.default_rng(0).dirichlet(np.full(states, 0.7), _RANDOM_MIXES * (states - 1)))
    blocks = len(crn.blocks)
    by_block = [np.repeat(mix[:, None], blocks, axis=1) for mix in even]
    if 1 < blocks <= _MOST_UNEVEN_BLOCKS and not is_brief:  # blocks that hardly meet can settle apart
        for block, state, level in itertools.product(np.eye(blocks), pure[1:], (0.3, 0.8)):
            for chosen in (block, 1 - block):
                by_block.append(pure[0][:, None] + np.outer(state - pure[0], level * chosen))
    stages = np.bincount(model.fold)
    return (np.array(by_block) / stages[:, None])[:, model.fold]


def counts_at(crn: Reduction, shares: np.ndarray) -> np.ndarray:
    """Return the counts of all species, as points by species, if each block's nodes take these shares at random."""
    nodes = len(crn.node_species)
    counts = np.tile([float(species.expected) for species in crn.species], (len(shares), 1))
    counts[:, :nodes] = (shares * crn.population.sizes).reshape(len(shares), -1)
    if crn.traits.counts_edges:
        counts[:, nodes : len(crn.species) - crn.counters] = _edge_counts(crn, shares)
        return counts
    is_clock = clocks(crn)
    counts[:, is_clock] = 0
    for place in np.flatnonzero(~is_clock & ~counters(crn))[nodes:]:
        # Such a species counts some of the nodes that enter a state, and in the end it counts them all.
        entered = (crn.changes[crn.changes[:, place] > 0, :nodes] > 0).any(axis=0)
        counts[:, place] = counts[:, :nodes] @ entered
    return counts


def _edge_counts(crn: Reduction, shares: np.ndarray) -> np.ndarray:
    """Return the mean counts of the edge species, and then of any species by degree."""
    process = process_of(crn)
    arcs = process.network.contacts.block_sums(process.partition)
    first, second = np.array(edge_kinds(arcs, len(crn.states)), dtype=int).reshape(-1, 2).T
    chances = shares.reshape(len(shares), -1)
    between = arcs.toarray()[first % len(crn.blocks), second % len(crn.blocks)]
    edges = between * chances[:, first] * chances[:, second] / (1 + (first == second))
    if not crn.traits.counts_degrees:
        return edges
    classes = NeighbourClasses.of(process.network, process.partition)
    return np.hstack([edges, (shares[:, :, classes.block] * classes.sizes).reshape(len(shares), -1)])
