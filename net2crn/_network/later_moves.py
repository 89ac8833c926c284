"""A scenario's start as a move of susceptible nodes during an outbreak, such as a round of vaccination."""

from dataclasses import dataclass

import numpy as np

from .._errors import Net2crnError
from .._model.model import ResolvedModel, Scenario
from .._model.rate_parser import split_name
from .initial import Rankings, count_of, split_amount, valued_amount
from .partition import Partition
from .ranking import Ranking
from .scenario import check_group


@dataclass(frozen=True, eq=False)
class LaterMove:
    """So many susceptible nodes move to a state, or all that are left if they are fewer."""

    text: str  # where they go, as in V[Teachers]
    sources: np.ndarray  # the stages of the first state
    target: int
    count: int
    group: int | None
    ranking: Ranking | None

    def among_nodes(self, labellings: np.ndarray, groups: Partition | None, random: np.random.Generator) -> np.ndarray:
        """Make the move in each labelling, and return how many nodes each had to choose from."""
        is_candidate = np.isin(labellings, self.sources)
        if self.group is not None and groups is not None:
            is_candidate &= groups.block_of == self.group
        for labelling, nodes in zip(labellings, map(np.flatnonzero, is_candidate)):
            count = min(self.count, len(nodes))
            chosen = self.ranking.choose(nodes, count, random) if self.ranking else random.choice(nodes, count, False)
            labelling[chosen] = self.target
        return is_candidate.sum(axis=1)

    def among_counts(self, counts: np.ndarray, blocks: int, random: np.random.Generator) -> np.ndarray:
        """The same for rows that begin with the node species. With a group, the blocks must be the groups."""
        in_blocks = np.arange(blocks) if self.group is None else np.array([self.group])
        columns = np.add.outer(self.sources * blocks, in_blocks)
        candidates = counts[:, columns].sum(axis=(1, 2))
        for row, most in zip(counts, candidates):
            taken = random.multivariate_hypergeometric(row[columns.ravel()], min(self.count, most))
            row[columns.ravel()] -= taken
            row[self.target * blocks + in_blocks] += taken.reshape(columns.shape).sum(axis=0)
        return candidates


def later_moves(
    scenario: Scenario, model: ResolvedModel, nodes: int, groups: Partition | None, rankings: Rankings
) -> tuple[LaterMove, ...]:
    """Return the moves of a scenario's `initial`. As in a start, those by group come first, and then ranked ones."""
    moves = []
    for key, amount in scenario.initial:
        state, label = split_name(key)
        if state == model.shown_states[0]:
            raise Net2crnError(
                f"in the scenario {scenario.name!r}: during an outbreak, initial moves nodes out of {state}, so it "
                f"cannot give {key} an amount."
            )
        size, ranking = split_amount(valued_amount(key, amount, model))
        group = None if label is None else check_group(label, groups)
        members = nodes if group is None or groups is None else int(groups.sizes[group])
        target = int(np.argmax(model.is_among([state])))
        count = count_of(key, size, members)
        sources = np.flatnonzero(model.fold == 0)
        moves.append(LaterMove(key, sources, target, count, group, rankings(ranking) if ranking else None))
    return tuple(sorted(moves, key=lambda move: (move.ranking is None and move.group is None, bool(move.ranking))))
