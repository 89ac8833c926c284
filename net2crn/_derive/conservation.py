"""Split the species into free ones and those that a conserved total determines."""

from dataclasses import dataclass

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from .._crn.reaction_network import Reduction, names_in


@dataclass(frozen=True)
class Conservation:
    """The free species, and how every species depends linearly on them."""

    free: list[int]  # positions among the species
    slopes: dict[str, dict[int, sympy.Rational]]  # species -> place in `free` -> how the species changes with it

    @classmethod
    def of(cls, crn: Reduction) -> "Conservation":
        """Return the split of a reaction network's species.

        Species that occur in no rate law are eliminated first, then those of the first state. Two of the closures
        depend on this choice.
        """
        in_laws = set().union(*(names_in(reaction.rate) for reaction in crn.reactions))
        order = sorted(
            range(len(crn.species)),
            key=lambda place: (crn.species[place].id not in in_laws, crn.species[place].state == crn.states[0]),
        )
        changes = crn.changes[:, order]
        # The Gram matrix has the same relations among its columns, and far fewer rows.
        reduced, pivots = DomainMatrix.from_list((changes.T @ changes).tolist(), sympy.QQ).to_sparse().rref()
        free = sorted(order[pivot] for pivot in pivots)
        slopes: dict[str, dict[int, sympy.Rational]] = {species.id: {} for species in crn.species}
        for (row, column), slope in sorted(reduced.to_dok().items()):
            slopes[crn.species[order[column]].id][free.index(order[pivots[row]])] = sympy.QQ.to_sympy(slope)
        return cls(free, slopes)

    def link(self) -> np.ndarray:
        """Return the slopes as a matrix of species by free species."""
        matrix = np.zeros((len(self.slopes), len(self.free)))
        for row, slopes in enumerate(self.slopes.values()):
            matrix[row, list(slopes)] = [float(slope) for slope in slopes.values()]
        return matrix
