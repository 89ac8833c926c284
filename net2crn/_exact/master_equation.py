"""The Markov chain of a reaction network."""

import copy
import math
from collections import defaultdict

import numpy as np
import scipy.sparse
import sympy

from .._crn.reaction_network import Reduction
from .._crn.start import BlockDraw, Mixture
from .._errors import Net2crnError
from .._model.evaluate import Evaluator
from .._model.events import Mode
from .._network.counts import compositions, log10_compositions, random_keys
from .budget import ChainTooLargeError, check_memory
from .sparse_chain import SparseChain, rate_matrix

MAX_EXPLORED = 1_000_000
_CHUNK_STATES = 2**15


def log10_node_states(crn: Reduction) -> float:
    """Return about the base-10 logarithm of the number of vectors of counts, with the further species of a fitted law.

    A clock may show any reading. A species for the nodes that were infected during the run falls short of its state by
    at most the nodes that did not start in the first state. A counter of cases follows from the other counts.
    """
    nodes = len(crn.node_species)
    unusual = sum(species.initial for species in crn.node_species if species.state != crn.states[0]) / len(crn.blocks)
    readings = [
        species.initial or unusual * (crn.changes[:, place] < 0).any()
        for place, species in enumerate(crn.extra_species, nodes)
    ]
    return log10_compositions(crn.population.sizes, len(crn.states)) + float(np.log10(np.add(readings, 1)).sum())


class MasterEquation:
    """The chain of a reaction network, with `states` as an array of the chain's states by species.

    Under node counting, the states are all the ways to fill the blocks. Where species count edges, or remember how a
    run began, they are those that the start and `seeds` can reach, and more than `most` of them are refused.
    """

    def __init__(self, crn: Reduction, seeds: np.ndarray | None = None, most: int = MAX_EXPLORED) -> None:
        self.crn = crn
        self.values = crn.values
        initial_counts = [[species.initial for species in crn.species]]
        drawn = crn.start.vectors if isinstance(crn.start, Mixture) else np.zeros((1, 0))
        self.initial = np.tile(np.array(initial_counts, dtype=np.int32), (len(drawn), 1))
        self.initial[:, : drawn.shape[1]] = drawn
        laws = defaultdict(list)
        for change, reaction in zip(crn.changes, crn.reactions):
            laws[tuple(change)].append(reaction.rate)
        self._laws: list[list[sympy.Expr]] = list(laws.values())
        self._changes = np.array(list(laws), dtype=np.int32).reshape(-1, len(crn.species))
        self._multipliers = random_keys(len(crn.species))
        if not crn.traits.counts_edges:
            per_state = 40 * len(crn.species) + 60 * len(laws) + 100
            check_memory(SparseChain.what, log10_node_states(crn), per_state, SparseChain.instead)
            self.states = self._all_fillings()
            if any(not species.initial for species in crn.extra_species):
                self.states = self._explore(self._starts(self.states), math.inf)
        else:
            # Each way to share the nodes among the states is, as a rule, reached with many counts of edges.
            if log10_node_states(crn) > math.log10(most) or crn.population.nodes > math.sqrt(most):
                raise ChainTooLargeError(f"{SparseChain.what} is too large to explore.", SparseChain.instead)
            self.states = self._explore(self.initial if seeds is None else np.r_[self.initial, seeds], most)
        keys = self._keys(self.states)
        self._order = np.argsort(keys)
        self._sorted_keys = keys[self._order]
        self.chain = SparseChain(self.transition_rates(), self.states[:, : len(crn.node_species)])

    def rates_in(self, mode: Mode) -> scipy.sparse.csr_array:
        """Return the transition rates under the parameter values that events have set in this mode."""
        changed = copy.copy(self)
        changed.values = self.values | dict(zip(self.crn.schedule.names, mode))
        return changed.transition_rates()

    def index(self, states: np.ndarray) -> np.ndarray:
        """Return the index in the chain of each of these vectors of counts."""
        positions = np.searchsorted(self._sorted_keys, self._keys(states)).clip(max=len(self._order) - 1)
        indices = self._order[positions]
        if (self.states[indices] != states).any():
            raise Net2crnError("a reaction leads out of the state space, to a negative or impossible count.")
        return indices

    def initial_law(self) -> np.ndarray:
        """Return the initial distribution over the chain's states."""
        if isinstance(self.crn.start, BlockDraw):
            nodes = len(self.crn.node_species)
            has_initial_extras = (self.states[:, nodes:] == self.initial[0, nodes:]).all(axis=1)
            law = np.zeros(len(self.states))
            law[has_initial_extras] = self.crn.start.chances(self.states[has_initial_extras, :nodes])
            return law
        return np.bincount(self.index(self.initial), minlength=len(self.states)) / len(self.initial)

    def _keys(self, states: np.ndarray) -> np.ndarray:
        return states.astype(np.uint64) @ self._multipliers

    def _starts(self, fillings: np.ndarray) -> np.ndarray:
        """Return the vectors of counts that a run may start from."""
        if not isinstance(self.crn.start, BlockDraw):
            return self.initial
        return fillings[self.crn.start.chances(fillings[:, : len(self.crn.node_species)]) > 0]

    def _all_fillings(self) -> np.ndarray:
        parts = [compositions(size, len(self.crn.states)) for size in self.crn.population.sizes]
        choices = np.unravel_index(np.arange(math.prod(map(len, parts))), [len(part) for part in parts])
        states = np.stack([part[choice] for part, choice in zip(parts, choices)], axis=2).reshape(len(choices[0]), -1)
        for clock in self.crn.extra_species:
            readings = np.arange(int(clock.initial) + 1, dtype=states.dtype)
            states = np.column_stack([np.repeat(states, len(readings), axis=0), np.tile(readings, len(states))])
        return states

    def _moves(
        self, states: np.ndarray, values: dict[str, float] | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, for each possible transition, the row of its origin, its destination and its rate."""
        evaluate = Evaluator(
            (values or self.values) | {species.id: 1.0 * column for species, column in zip(self.crn.species, states.T)}
        )
        rates = np.zeros((len(self._laws), len(states)))
        for row, laws in zip(rates, self._laws):
            row += sum(map(evaluate, laws))
        if not (np.isfinite(rates) & (rates >= 0)).all():
            raise Net2crnError("a propensity is negative or not finite at some counts; check the model's rates.")
        changes, origins = np.nonzero(rates)
        return origins, states[origins] + self._changes[changes], rates[changes, origins]

    def _chunks(self, count: int) -> list[slice]:
        size = max(256, min(_CHUNK_STATES, 2**25 // max(self._changes.size, 1)))
        return [slice(first, first + size) for first in range(0, count, size)]

    def _explore(self, seeds: np.ndarray, most: float) -> np.ndarray:
        seen: set[int] = set()

        def unseen(states: np.ndarray) -> np.ndarray:
            keys, first = np.unique(self._keys(states), return_index=True)
            is_new = np.array([key not in seen for key in keys.tolist()], dtype=bool)
            seen.update(keys[is_new].tolist())
            if len(seen) > most:
                raise ChainTooLargeError(f"{SparseChain.what} has more than {most:,} states.", SparseChain.instead)
            return states[first[is_new]]

        schedule = self.crn.schedule  # A move may be possible only after an event.
        settings = [self.values | dict(zip(schedule.names, mode)) for mode in schedule.modes()]
        levels = [unseen(seeds.astype(np.int32))]
        while len(frontier := levels[-1]):
            chunks = [frontier[rows] for rows in self._chunks(len(frontier))]
            levels.append(np.vstack([unseen(self._moves(chunk, values)[1]) for chunk in chunks for values in settings]))
        return np.vstack(levels)

    def transition_rates(self) -> scipy.sparse.csr_array:
        """Return the matrix of transition rates, with the origins in its rows."""
        by_chunk = []
        for rows in self._chunks(len(self.states)):
            origins, destinations, rates = self._moves(self.states[rows])
            by_chunk.append((origins + rows.start, self.index(destinations), rates))
        origins, destinations, rates = map(np.concatenate, zip(*by_chunk))
        return rate_matrix(origins, destinations, rates, len(self.states))
