"""The distribution of a reaction network's initial counts, where the start is random."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class BlockDraw:
    """A start that assigns states at random to the free nodes, regardless of their blocks.

    A node is free unless the user fixed its state. The vectors of this distribution hold the node species.
    """

    fixed: np.ndarray  # states by blocks
    free: np.ndarray  # in each block
    drawn: tuple[int, ...] | None  # how many of them each state gets; None where each node picks its own

    @cached_property
    def _shares(self) -> np.ndarray:
        states = len(self.fixed)
        return np.full(states, 1 / states) if self.drawn is None else np.divide(self.drawn, sum(self.drawn))

    def draw(self, random: np.random.Generator, runs: int) -> np.ndarray:
        """Return random initial counts, as runs by node species."""
        counts = np.tile(self.fixed, (runs, 1, 1))
        if self.drawn is None:
            counts += random.multinomial(self.free, self._shares, (runs, len(self.free))).transpose(0, 2, 1)
            return counts.reshape(runs, -1)
        for run in counts:
            room = self.free.copy()
            for state in np.flatnonzero(self.drawn[1:]) + 1:
                taken = random.multivariate_hypergeometric(room, self.drawn[state])
                run[state] += taken
                room -= taken
            run[0] += room
        return counts.reshape(runs, -1)

    def chances(self, vectors: np.ndarray) -> np.ndarray:
        """Return the probability of each row of `vectors`, which must include every possible start."""
        from scipy.special import gammaln

        dealt = vectors.reshape(len(vectors), *self.fixed.shape) - self.fixed
        fits = (dealt >= 0).all(axis=(1, 2))
        if self.drawn is not None:
            fits &= (dealt.sum(axis=2) == self.drawn).all(axis=1)
        logarithms = -gammaln(dealt[fits] + 1).sum(axis=(1, 2))
        law = np.zeros(len(vectors))
        law[fits] = np.exp(logarithms - logarithms.max())
        return law / law.sum()

    def central_moment(self, species: list[int]) -> float:
        """Return the joint central moment of two or three species, given by their indices.

        The draw is a random permutation, whose moments split into a factor for the states and one for the blocks.
        """
        if max(species) >= self.fixed.size:
            return 0.0
        states, blocks = np.divmod(species, len(self.free))
        of_states = _indicator_moment(self._shares, states)
        nodes = int(self.free.sum())
        if self.drawn is None:
            return of_states * int(self.free[blocks[0]]) if len(set(blocks)) == 1 else 0.0
        if nodes < len(species):
            return 0.0
        scale = nodes ** (len(species) + 1) / math.perm(nodes, len(species))
        return scale * of_states * _indicator_moment(self.free / nodes, blocks)


def _indicator_moment(shares: np.ndarray, kinds: np.ndarray) -> float:
    return float(shares @ ((np.arange(len(shares))[:, None] == kinds) - shares[kinds]).prod(axis=1))


@dataclass(frozen=True, eq=False)
class Mixture:
    """A start that picks one of the equally likely rows of `vectors`, which is starts by species.

    It serves where the initial counts depend on which nodes are neighbours.
    """

    vectors: np.ndarray
    is_whole: bool  # False where they are only a sample of the labellings

    def draw(self, random: np.random.Generator, runs: int) -> np.ndarray:
        """Return random initial counts, as runs by species."""
        return self.vectors[random.integers(len(self.vectors), size=runs)]

    def central_moment(self, species: list[int]) -> float:
        """Return the joint central moment of the species with these indices."""
        if max(species) >= self.vectors.shape[1]:
            return 0.0
        columns = self.vectors[:, species]
        return float((columns - columns.mean(axis=0)).prod(axis=1).mean())


StartLaw = BlockDraw | Mixture
