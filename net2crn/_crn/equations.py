"""Differential equations for the means and central moments of a reaction network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from .method import Method
from .reaction_network import Reduction


@dataclass(frozen=True)
class MomentVariable:
    """A mean or a central moment, with its initial value and its time derivative `rate`."""

    id: str
    initial: float
    rate: sympy.Expr


@dataclass(frozen=True, eq=False)
class Equations:
    """The moment equations that a method derives from a reaction network.

    They follow only the free species, which are those that no conserved total determines.
    """

    crn: Reduction
    method: Method
    # The means of the free species, then their covariances row by row from the diagonal, then third moments.
    variables: tuple[MomentVariable, ...]
    definitions: dict[str, sympy.Expr]  # each uses only the variables and earlier definitions
    link: np.ndarray  # species by free species: counts = offset + link @ free counts
    offset: np.ndarray

    @property
    def outputs(self) -> tuple[str, ...]:
        """The ids of the means and covariances."""
        free = self.link.shape[1]
        return tuple(variable.id for variable in self.variables[: free + free * (free + 1) // 2])

    def unpack(self, outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the means of all species and the covariances of the node species at each time.

        `outputs` is times by outputs.
        """
        free = self.link.shape[1]
        rows, columns = np.triu_indices(free)
        covariance = np.empty((len(outputs), free, free))
        covariance[:, rows, columns] = outputs[:, free:]
        covariance[:, columns, rows] = outputs[:, free:]
        nodes = self.link[: len(self.crn.node_species)]
        return self.offset + outputs[:, :free] @ self.link.T, nodes @ covariance @ nodes.T

    @cached_property
    def written_out(self) -> tuple[sympy.Eq, ...]:
        """The equations in their variables and the parameters alone."""
        meaning: dict[sympy.Symbol, sympy.Expr] = {}
        for name, expression in self.definitions.items():
            meaning[sympy.Symbol(name)] = expression.xreplace(meaning)
        time = sympy.Symbol("t")
        return tuple(
            sympy.Eq(sympy.Derivative(sympy.Symbol(variable.id), time), variable.rate.xreplace(meaning), evaluate=False)
            for variable in self.variables
        )

    @cached_property
    def latex(self) -> str:
        """The equations as an aligned LaTeX environment."""
        names = {sympy.Symbol(variable.id): _latex_name(variable.id) for variable in self.variables}
        rows = [
            rf"\frac{{d}}{{dt}} {names[equation.lhs.expr]} &= {sympy.latex(equation.rhs, symbol_names=names)}"
            for equation in self.written_out
        ]
        return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"


def _latex_name(identifier: str) -> str:
    head, _, rest = identifier.partition("_")
    return rf"\mathrm{{{head}}}_{{{','.join(filter(None, rest.split('_')))}}}"
