"""Where the process starts: named nodes, counts drawn from the others, or every labelling alike."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._crn.start import BlockDraw, Mixture, StartLaw
from .._errors import Net2crnError
from .._messages import Option
from .._model.model import ResolvedModel
from .counts import node_counts
from .network import SparseNetwork
from .partition import Partition
from .ranking import Ranking

UNPLACED = -1  # marks a node whose initial state is still to be drawn at random
# Where a ranked start leaves ties, its distribution is that of this many draws, or of fewer on a large network.
_MOST_DRAWS = 2000
_FEWEST_DRAWS = 50
_DRAWN_NODES = 2e7


@dataclass(frozen=True, eq=False)
class RankedDraw:
    """A draw that starts `count` nodes in the `state`: the highest in rank among the `nodes` with no state yet."""

    state: int
    count: int
    nodes: np.ndarray
    ranking: Ranking


@dataclass(frozen=True, eq=False)
class Start:
    """The distribution of the nodes' initial states, with its description in `text`.

    Each node has a fixed state, or is placed at random. In the uniform start, every node picks any state with equal
    probability.
    """

    fixed: np.ndarray  # each node's state, or UNPLACED
    drawn: tuple[int, ...]  # how many randomly placed nodes each state gets; all zero for the uniform start
    uniform: bool
    text: str
    # Drawn first: a group's unplaced nodes, and how many each state gets. The first state's share stays unplaced.
    in_groups: tuple[tuple[np.ndarray, tuple[int, ...]], ...] = ()
    ranked: tuple[RankedDraw, ...] = ()  # drawn next, in this order
    parameters: tuple[str, ...] = ()  # those whose values give its counts

    def place_ranked(self, labelling: np.ndarray, is_unplaced: np.ndarray, random: np.random.Generator) -> None:
        """Give the ranked draws their nodes, and mark those as taken."""
        for draw in self.ranked:
            chosen = draw.ranking.choose(draw.nodes[is_unplaced[draw.nodes]], draw.count, random)
            labelling[chosen] = draw.state
            is_unplaced[chosen] = False

    @cached_property
    def _sample(self) -> np.ndarray:
        """Labellings that stand for the distribution where it has no closed form."""
        random = np.random.default_rng(0)
        count = np.clip(_DRAWN_NODES / len(self.fixed), _FEWEST_DRAWS, _MOST_DRAWS)
        return np.array([self.draw(random).astype(np.int8) for _ in range(int(count))])

    def _sampled_counts(self, partition: Partition) -> np.ndarray:
        """Return the counts of those labellings, as draws by states by blocks."""
        shape = len(self.drawn), len(partition)
        return node_counts(self._sample, partition.block_of, *shape).reshape(-1, *shape)

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """Return a random labelling, which holds the index of each node's state."""
        states = len(self.drawn)
        if self.uniform:
            return random.integers(states, size=len(self.fixed))
        labelling = self.fixed.copy()
        for nodes, counts in self.in_groups:
            labelling[nodes] = random.permutation(np.repeat([UNPLACED, *range(1, states)], counts))
        self.place_ranked(labelling, labelling == UNPLACED, random)
        labelling[labelling == UNPLACED] = random.permutation(np.repeat(np.arange(states), self.drawn))
        return labelling

    def probabilities(self) -> np.ndarray:
        """Return the probability that each node starts in each state, as states by nodes."""
        states = len(self.drawn)
        if self.ranked:
            return np.array([(self._sample == state).mean(axis=0) for state in range(states)])
        shares = np.full(states, 1 / states) if self.uniform else np.divide(self.drawn, sum(self.drawn) or 1)
        chances = (self.fixed == np.arange(states)[:, None]) + np.outer(shares, self.fixed == UNPLACED)
        for nodes, counts in self.in_groups:
            chances[:, nodes] = ((np.r_[0, counts[1:]] + counts[0] * shares) / sum(counts))[:, None]
        return chances

    def expected_counts(self, partition: Partition) -> np.ndarray:
        """Return the expected initial counts, as states by blocks."""
        if self.ranked:
            return self._sampled_counts(partition).mean(axis=0)
        fixed, unplaced = self._tally(partition)
        drawn = np.ones(len(self.drawn)) if self.uniform else np.array(self.drawn)
        return fixed + np.outer(drawn, unplaced) / (drawn.sum() or 1)

    def expected_pairs(self, network: SparseNetwork, partition: Partition) -> Counter[tuple[int, int]]:
        """Return the expected number of ordered adjacent pairs, by the indices of their two node species."""
        blocks = len(partition)
        states = len(self.drawn)
        unplaced = sum(self.drawn)
        node_chances = np.vstack(
            [np.full(states, 1 / states) if self.uniform else np.divide(self.drawn, unplaced or 1), np.eye(states)]
        )
        chances = np.einsum(
            "ia,jb->ijab", node_chances, node_chances
        )  # by how each of the two nodes starts, UNPLACED first
        if unplaced > 1:
            chances[0, 0] = (np.outer(self.drawn, self.drawn) - np.diag(self.drawn)) / (unplaced * (unplaced - 1))
        finer = Partition(("",) * ((states + 1) * blocks), (self.fixed + 1) * blocks + partition.block_of, "")
        arcs = network.contacts.block_sums(finer).tocoo()
        pairs: Counter[tuple[int, int]] = Counter()
        for row, column, count in zip(arcs.row.tolist(), arcs.col.tolist(), arcs.data):
            for (first, second), chance in np.ndenumerate(chances[row // blocks, column // blocks]):
                pairs[first * blocks + row % blocks, second * blocks + column % blocks] += count * chance
        return pairs

    def count_law(self, partition: Partition) -> StartLaw | None:
        """Return the distribution of the counts in the blocks, or None if every draw gives the same counts."""
        if self.ranked:
            vectors = self._sampled_counts(partition).reshape(len(self._sample), -1)
            return Mixture(vectors, False) if np.ptp(vectors, axis=0).any() else None
        fixed, unplaced = self._tally(partition)
        if self.uniform:
            return BlockDraw(fixed, unplaced, None)
        is_random = min(np.count_nonzero(unplaced), np.count_nonzero(self.drawn)) > 1
        return BlockDraw(fixed, unplaced, self.drawn) if is_random else None

    def labellings(self, most: int, random: np.random.Generator) -> tuple[np.ndarray, bool]:
        """Return labellings by nodes, and whether they are all that are possible.

        If there are more than `most`, that many are drawn at random.
        """
        unplaced = np.flatnonzero(self.fixed == UNPLACED)
        states = len(self.drawn)
        draws = [*self.in_groups, (unplaced, self.drawn)]
        log_ways = sum(
            math.lgamma(sum(counts) + 1) - sum(math.lgamma(count + 1) for count in counts) for _, counts in draws
        )
        if self.uniform:
            log_ways = len(unplaced) * math.log(states)
        if log_ways > math.log(most):
            return np.array([self.draw(random) for _ in range(most)], dtype=np.int8), False
        if self.uniform:
            return np.array(list(itertools.product(range(states), repeat=len(unplaced))), dtype=np.int8), True
        labellings = [self.fixed.astype(np.int8)]
        for place, (nodes, counts) in enumerate(draws):
            rest = int(np.argmax(counts)) if place == len(self.in_groups) else 0
            for state in (state for state, count in enumerate(counts) if count and state != rest):
                partial = labellings
                labellings = []
                for labelling in partial:
                    for chosen in itertools.combinations(nodes[labelling[nodes] == UNPLACED], counts[state]):
                        labellings.append(labelling.copy())
                        labellings[-1][list(chosen)] = state
        return np.where(np.equal(labellings, UNPLACED), np.int8(rest), labellings), True

    def staged(self, model: ResolvedModel) -> "Start":
        """Return the start for a model with stages, in which a node begins in the first stage of its state."""
        if model.unstaged is None:
            return self
        if self.uniform:
            raise Net2crnError(f"the uniform start takes no stages; give {Option('initial')} a count.")
        places = np.flatnonzero(np.diff(model.fold, prepend=-1))

        def spread(counts: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(np.bincount(places, counts, len(model.states)).astype(int).tolist())

        in_groups = tuple((nodes, spread(counts)) for nodes, counts in self.in_groups)
        ranked = tuple(replace(draw, state=int(places[draw.state])) for draw in self.ranked)
        fixed = np.r_[places, UNPLACED][self.fixed]
        return replace(self, fixed=fixed, drawn=spread(self.drawn), in_groups=in_groups, ranked=ranked)

    def rounded_counts(self, partition: Partition) -> np.ndarray:
        """Return whole counts as states by blocks, with each drawn count shared out by largest remainder."""
        if self.ranked:
            return self._sampled_counts(partition)[0]
        counts, room = self._tally(partition)
        for state in range(1, len(self.drawn)):
            if self.drawn[state]:
                share = largest_remainder(self.drawn[state], room)
                counts[state] += share
                room = room - share
        counts[0] += room
        return counts

    def _tally(self, partition: Partition) -> tuple[np.ndarray, np.ndarray]:
        """Return the certain counts, as states by blocks, and each block's number of randomly placed nodes."""
        blocks = len(partition)
        states = len(self.drawn)
        table = np.bincount((self.fixed + 1) * blocks + partition.block_of, minlength=(states + 1) * blocks)
        fixed = table[blocks:].reshape(states, blocks)
        unplaced = table[:blocks] + partition.unbuilt
        for nodes, counts in self.in_groups:  # a group lies within a block
            fixed[1:, partition.block_of[nodes[0]]] += counts[1:]
            unplaced[partition.block_of[nodes[0]]] -= sum(counts[1:])
        return fixed, unplaced


def is_random(start: Start) -> bool:
    """Return whether the start places its nodes at random, over the network or within groups."""
    return not start.ranked and bool((start.fixed == UNPLACED).all())


def placed_start(partition: Partition, in_blocks: np.ndarray, anywhere: np.ndarray) -> Start:
    """Return the random start with so many nodes in each state: within each block, and then among all that are left.

    `in_blocks` is blocks by states. The first state has no entry of its own, since it gets the rest.
    """
    sizes = partition.sizes
    nodes = len(partition.block_of)
    drawn = (int(nodes - anywhere.sum() - in_blocks.sum()), *anywhere[1:].tolist())
    in_groups = tuple(
        (np.flatnonzero(partition.block_of == block), (int(sizes[block] - counts.sum()), *counts[1:].tolist()))
        for block, counts in enumerate(in_blocks)
        if counts.any()
    )
    return Start(np.broadcast_to(UNPLACED, nodes), drawn, False, "drawn", in_groups)


def largest_remainder(total: int, sizes: np.ndarray) -> np.ndarray:
    """Return whole shares of `total` in proportion to `sizes`, by the method of largest remainders."""
    shares, remainders = np.divmod(total * sizes, sizes.sum())
    shares[np.argsort(-remainders, kind="stable")[: total - shares.sum()]] += 1
    return shares
