"""Where the process starts: named nodes, counts drawn from the others, or every labelling alike."""

import itertools
import math
import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._crn.start import BlockDraw
from .._errors import Net2crnError, listing, notify, shorten, unknown
from .._model.model import ResolvedModel, flat_values
from .._model.rate_parser import split_name
from .counts import block_arcs
from .network import SparseNetwork
from .partition import Partition
from .scenario import check_group

Initial = Mapping[str, Any] | str | None
InitialNodes = Mapping[str, Iterable[Hashable]] | None

FREE = -1  # marks a node whose initial state is drawn at random


@dataclass(frozen=True, eq=False)
class Start:
    """The distribution of the nodes' initial states, with its description in `text`.

    A free node is one whose state is drawn at random. In the uniform start, every node picks any state with equal
    probability.
    """

    fixed: np.ndarray  # each node's state, or FREE
    drawn: tuple[int, ...]  # how many free nodes each state gets; all zero for the uniform start
    uniform: bool
    text: str
    # Drawn first: a group's free nodes, and how many of them each state gets. The first state's stay free.
    in_groups: tuple[tuple[np.ndarray, tuple[int, ...]], ...] = ()

    def draw(self, random: np.random.Generator) -> np.ndarray:
        """Return a random labelling, which holds the index of each node's state."""
        states = len(self.drawn)
        if self.uniform:
            return random.integers(states, size=len(self.fixed))
        labelling = self.fixed.copy()
        for nodes, counts in self.in_groups:
            labelling[nodes] = random.permutation(np.repeat([FREE, *range(1, states)], counts))
        labelling[labelling == FREE] = random.permutation(np.repeat(np.arange(states), self.drawn))
        return labelling

    def probabilities(self) -> np.ndarray:
        """Return the probability that each node starts in each state, as states by nodes."""
        states = len(self.drawn)
        shares = np.full(states, 1 / states) if self.uniform else np.divide(self.drawn, sum(self.drawn) or 1)
        chances = (self.fixed == np.arange(states)[:, None]) + np.outer(shares, self.fixed == FREE)
        for nodes, counts in self.in_groups:
            chances[:, nodes] = ((np.r_[0, counts[1:]] + counts[0] * shares) / len(nodes))[:, None]
        return chances

    def expected_counts(self, partition: Partition) -> np.ndarray:
        """Return the expected initial counts, as states by blocks."""
        fixed, free = self._tally(partition)
        drawn = np.ones(len(self.drawn)) if self.uniform else np.array(self.drawn)
        return fixed + np.outer(drawn, free) / (drawn.sum() or 1)

    def expected_pairs(self, network: SparseNetwork, partition: Partition) -> Counter[tuple[int, int]]:
        """Return the expected number of ordered adjacent pairs, by the indices of their two node species."""
        blocks, states, free = len(partition), len(self.drawn), sum(self.drawn)
        single = np.vstack(
            [np.full(states, 1 / states) if self.uniform else np.divide(self.drawn, free or 1), np.eye(states)]
        )
        chances = np.einsum("ia,jb->ijab", single, single)  # by how each of the two nodes starts, FREE first
        if free > 1:
            chances[0, 0] = (np.outer(self.drawn, self.drawn) - np.diag(self.drawn)) / (free * (free - 1))
        finer = Partition(("",) * ((states + 1) * blocks), (self.fixed + 1) * blocks + partition.block_of, "")
        arcs = block_arcs(network, finer).tocoo()
        pairs: Counter[tuple[int, int]] = Counter()
        for row, column, count in zip(arcs.row.tolist(), arcs.col.tolist(), arcs.data):
            for (first, second), chance in np.ndenumerate(chances[row // blocks, column // blocks]):
                pairs[first * blocks + row % blocks, second * blocks + column % blocks] += count * chance
        return pairs

    def block_draw(self, partition: Partition) -> BlockDraw | None:
        """Return the distribution of the counts in the blocks, or None if every draw gives the same counts."""
        fixed, free = self._tally(partition)
        if self.uniform:
            return BlockDraw(fixed, free, None)
        return (
            BlockDraw(fixed, free, self.drawn)
            if min(np.count_nonzero(free), np.count_nonzero(self.drawn)) > 1
            else None
        )

    def labellings(self, most: int, random: np.random.Generator) -> tuple[np.ndarray, bool]:
        """Return labellings by nodes, and whether they are all that are possible.

        If there are more than `most`, that many are drawn at random.
        """
        free, states = np.flatnonzero(self.fixed == FREE), len(self.drawn)
        draws = [*self.in_groups, (free, self.drawn)]
        ways = sum(math.lgamma(sum(counts) + 1) - sum(math.lgamma(one + 1) for one in counts) for _, counts in draws)
        if (len(free) * math.log(states) if self.uniform else ways) > math.log(most):
            return np.array([self.draw(random) for _ in range(most)], dtype=np.int8), False
        if self.uniform:
            return np.array(list(itertools.product(range(states), repeat=len(free))), dtype=np.int8), True
        found = [self.fixed.astype(np.int8)]
        for place, (nodes, counts) in enumerate(draws):
            rest = int(np.argmax(counts)) if place == len(self.in_groups) else 0
            for state in (state for state, count in enumerate(counts) if count and state != rest):
                before, found = found, []
                for labelling in before:
                    for chosen in itertools.combinations(nodes[labelling[nodes] == FREE], counts[state]):
                        found.append(labelling.copy())
                        found[-1][list(chosen)] = state
        return np.where(np.equal(found, FREE), np.int8(rest), found), True

    def staged(self, model: ResolvedModel) -> "Start":
        """Return the start for a model with stages, in which a node begins in the first stage of its state."""
        if model.unstaged is None:
            return self
        if self.uniform:
            raise Net2crnError("the uniform start takes no stages; give --initial a count.")
        places = np.flatnonzero(np.diff(model.fold, prepend=-1))

        def spread(counts: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(np.bincount(places, counts, len(model.states)).astype(int).tolist())

        in_groups = tuple((nodes, spread(counts)) for nodes, counts in self.in_groups)
        return Start(np.r_[places, FREE][self.fixed], spread(self.drawn), False, self.text, in_groups)

    def rounded_counts(self, partition: Partition) -> np.ndarray:
        """Return whole counts as states by blocks, with each drawn count shared out by largest remainder."""
        counts, room = self._tally(partition)
        for state in range(1, len(self.drawn)):
            if self.drawn[state]:
                share = largest_remainder(self.drawn[state], room)
                counts[state] += share
                room = room - share
        counts[0] += room
        return counts

    def _tally(self, partition: Partition) -> tuple[np.ndarray, np.ndarray]:
        blocks, states = len(partition), len(self.drawn)
        table = np.bincount((self.fixed + 1) * blocks + partition.block_of, minlength=(states + 1) * blocks)
        fixed, free = table[blocks:].reshape(states, blocks), table[:blocks]
        for nodes, counts in self.in_groups:  # a group lies within a block
            fixed[1:, partition.block_of[nodes[0]]] += counts[1:]
            free[partition.block_of[nodes[0]]] -= sum(counts[1:])
        return fixed, free


def largest_remainder(total: int, sizes: np.ndarray) -> np.ndarray:
    """Return whole shares of `total` in proportion to `sizes`, by the method of largest remainders."""
    shares, remainders = np.divmod(total * sizes, sizes.sum())
    shares[np.argsort(-remainders, kind="stable")[: total - shares.sum()]] += 1
    return shares


def resolve_start(
    network: SparseNetwork,
    model: ResolvedModel,
    initial: Initial,
    initial_nodes: InitialNodes,
    groups: Partition | None = None,
) -> Start:
    """Return the start that the options describe, with the model's own as the default."""
    states = model.states
    fixed, named = _named_nodes(network, states, initial_nodes or {})
    if initial is None:
        initial = {} if initial_nodes else model.initial
    if isinstance(initial, str):
        if initial.strip().lower() == "uniform":
            if initial_nodes:
                raise Net2crnError("the uniform start covers every node, so it takes no --initial-nodes.")
            return Start(fixed, (0,) * len(states), True, "uniform")
        initial = _split_counts(initial)
    if not isinstance(initial, Mapping):
        raise Net2crnError(f"initial must be like {{'I': 3}}, 'I=5%' or 'uniform', not {initial!r}.")

    initial = flat_values(initial)
    kept = _first_cases(model, [*initial, *(initial_nodes or {})])
    if kept:
        own = ", ".join(f"{state}={amount}" for state, amount in kept.items())
        notify(f"the given start has nobody infected, so it keeps the model's {own}; {next(iter(kept))}=0 drops that.")
    in_groups, texts = _group_draws(
        {key: part.pop(key) for part in (initial, kept) for key in list(part) if "[" in key}, states, fixed, groups
    )
    drawn, named = [0] * len(states), named + texts
    for state, amount in initial.items():
        if state not in states:
            raise unknown("state", state, states, "--initial")
        drawn[states.index(state)] = count_of(state, amount, network.nodes)
    free, others = int((fixed == FREE).sum()) - sum(sum(counts[1:]) for _, counts in in_groups), sum(drawn[1:])
    # Percentages are rounded one by one, so they may overshoot or miss the total by a node each.
    slack = sum(str(amount).strip().endswith("%") for amount in initial.values())
    if states[0] in initial and abs(sum(drawn) - free) > slack:
        raise Net2crnError(
            f"--initial places {sum(drawn):,} of {free:,} nodes. Leave out {states[0]}, which takes the rest."
        )
    for state, amount in kept.items():
        drawn[states.index(state)] = max(min(count_of(state, amount, network.nodes), free - others), 0)
        others = sum(drawn[1:])
    if others > free:
        raise Net2crnError(f"--initial asks for {others:,} nodes, but there are only {free:,} to draw from.")
    drawn[0] = free - others

    parts = named + [f"{count} in {state} at random" for state, count in zip(states[1:], drawn[1:]) if count]
    text = ", ".join([*parts, f"the rest in {states[0]}"]) if parts else f"every node in {states[0]}"
    if np.count_nonzero(drawn) == 1 and not in_groups:  # nothing is left to chance
        fixed[fixed == FREE] = int(np.argmax(drawn))
        drawn = [0] * len(states)
    return Start(fixed, tuple(drawn), False, text, in_groups)


def _first_cases(model: ResolvedModel, given: Iterable[str]) -> dict[str, object]:
    """Return the infected part of the model's own start, if the given one places only others, such as the immune."""
    named, infected = {split_name(key)[0] for key in given}, model.cases.infected
    if not named or not named.isdisjoint([model.states[0], *infected]):
        return {}
    return {key: amount for key, amount in model.initial.items() if split_name(key)[0] in infected}


def _group_draws(
    amounts: Mapping[str, object], states: tuple[str, ...], fixed: np.ndarray, groups: Partition | None
) -> tuple[tuple[tuple[np.ndarray, tuple[int, ...]], ...], list[str]]:
    counts: dict[int, list[int]] = {}
    texts = []
    for key, amount in amounts.items():
        state, label = split_name(key)
        if state not in states[1:]:
            raise unknown("state for a group", state, states[1:], "--initial")
        group = check_group(str(label), groups)
        assert groups is not None
        count = counts.setdefault(group, [0] * len(states))[states.index(state)] = count_of(
            key, amount, int(groups.sizes[group])
        )
        texts.append(f"{count} of {label} in {state} at random")
    draws = []
    for group, own in counts.items():
        assert groups is not None
        nodes = np.flatnonzero((groups.block_of == group) & (fixed == FREE))
        if sum(own) > len(nodes):
            raise Net2crnError(
                f"--initial asks for {sum(own):,} nodes of {groups.labels[group]}, of only {len(nodes):,}."
            )
        draws += [(nodes, (len(nodes) - sum(own), *own[1:]))] * (len(nodes) > 0)
    return tuple(draws), texts


def count_of(state: str, amount: object, nodes: int) -> int:
    """Return the number of nodes that a count or a percentage stands for.

    A percentage is rounded to the nearest node, but a positive one gives at least one.
    """
    if isinstance(amount, numbers.Real) and not isinstance(amount, bool) and float(amount).is_integer():
        amount = int(float(amount))
    text = str(amount).strip()
    if re.fullmatch(r"[0-9]{1,18}", text):
        return int(text)
    if match := re.fullmatch(r"([0-9]{1,3}(?:\.[0-9]{0,18})?|\.[0-9]{1,18})\s*%", text):
        share = Fraction(match[1]) / 100
        if share <= 1:
            return max(math.floor(share * nodes + Fraction(1, 2)), int(share > 0))
    raise Net2crnError(
        f"the start {state}={shorten(text)} must be a count such as {state}=3, "
        f"or a percentage up to 100 such as {state}=5%."
    )


def _split_counts(text: str) -> dict[str, int | str]:
    counts: dict[str, int | str] = {}
    for item in text.split(","):
        state, equals, amount = (part.strip() for part in item.partition("="))
        if not equals:
            raise Net2crnError(f"--initial {shorten(text)}: write it like I=3, I=5% or uniform.")
        if state in counts:
            raise Net2crnError(f"--initial gives the state {state} twice.")
        counts[state] = amount
    return counts


def _named_nodes(
    network: SparseNetwork, states: tuple[str, ...], initial_nodes: Mapping[str, Iterable[Hashable]]
) -> tuple[np.ndarray, list[str]]:
    if not isinstance(initial_nodes, Mapping):
        raise Net2crnError(f"initial_nodes must be like {{'I': ['a', 'b']}}, not {initial_nodes!r}.")
    fixed, parts = np.full(network.nodes, FREE), []
    for state, labels in initial_nodes.items():
        if state not in states:
            raise unknown("state", state, states, "--initial-nodes")
        if isinstance(labels, str) or not isinstance(labels, Iterable):
            labels = [labels]
        nodes = sorted({network.locate(label) for label in labels})
        for node in nodes:
            if fixed[node] != FREE:
                raise Net2crnError(
                    f"the node {network.labels[node]!r} cannot start in both {states[fixed[node]]} and {state}."
                )
        fixed[nodes] = states.index(state)
        parts.append(f"nodes {listing((network.labels[node] for node in nodes), 50)} in {state}")
    return fixed, parts
