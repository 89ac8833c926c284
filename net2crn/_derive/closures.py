"""Express the central moments above the order of a closure in those up to it.

A moment is a sorted tuple of free species, with repeats: (0, 0, 2) is E[δ₀² δ₂].
"""

import itertools
from collections.abc import Callable, Mapping

import sympy
from sympy.utilities.iterables import multiset_partitions

from .._crn.method import Method

Moment = tuple[int, ...]
Define = Callable[[str, Moment, sympy.Expr], sympy.Expr]

_NEAR_ZERO = 1e-9  # added to a mean that divides, since a species may start at zero


class Closure:
    """A moment closure. Calling it returns any central moment in terms of the tracked ones."""

    def __init__(self, method: Method, tracked: Mapping[Moment, sympy.Symbol], define: Define) -> None:
        """Take the symbols of the means and tracked central moments, and a function that names subexpressions."""
        self.method = method
        self.tracked = tracked
        self.define = define
        self._closed: dict[Moment, sympy.Expr] = {}
        self._excess: dict[Moment, sympy.Expr] = {}

    def __call__(self, moment: Moment) -> sympy.Expr:
        """Return the central moment, written in those up to the order of the closure."""
        if len(moment) < 2:
            return sympy.S.Zero if moment else sympy.S.One
        if len(moment) <= self.method.order:
            return self.tracked[moment]
        if moment not in self._closed:
            close = self._lognormal if self.method.closure == "lognormal" else self._from_cumulants
            self._closed[moment] = self.define(f"m{len(moment)}", moment, close(moment))
        return self._closed[moment]

    def _from_cumulants(self, moment: Moment) -> sympy.Expr:
        """Return the sum of the products of cumulants, over the partitions that leave no factor alone."""
        return sympy.Add(
            *(
                sympy.Mul(*(self._cumulant(tuple(moment[place] for place in part)) for part in parts))
                for parts in multiset_partitions(len(moment))
                if min(map(len, parts)) > 1
            )
        )

    def _cumulant(self, moment: Moment) -> sympy.Expr:
        if len(moment) <= self.method.order:
            return self.tracked[moment]  # up to the third, cumulants are central moments
        is_poisson = self.method.closure == "poisson" and len(set(moment)) == 1
        return self.tracked[moment[:1]] if is_poisson else sympy.S.Zero

    def _lognormal(self, moment: Moment) -> sympy.Expr:
        """Return the central moment by derivative matching.

        E[x y …] / (E[x] E[y] …) is a product of factors 1 + u, one for each pair and triple. It is written in the
        small u, because a difference of raw moments loses every digit in a large population.
        """
        terms = [
            (-1) ** (len(moment) - len(part)) * self._product_less_one(part, self.method.order)
            for part in _parts(moment, len(moment))
        ]
        return sympy.Mul(*(self.tracked[(species,)] for species in moment)) * sympy.Add(*terms)

    def _product_less_one(self, moment: Moment, largest: int) -> sympy.Expr:
        result = sympy.S.Zero
        for part in _parts(moment, largest):
            excess = self._excess_of(part)
            result = excess + (1 + excess) * result
        return result

    def _excess_of(self, moment: Moment) -> sympy.Expr:
        if moment not in self._excess:
            excess = self.tracked[moment] / sympy.Mul(*(self.tracked[(species,)] + _NEAR_ZERO for species in moment))
            if len(moment) == 3:
                of_pairs = self._product_less_one(moment, 2)
                excess = (excess + sympy.Add(*map(self._excess_of, _parts(moment, 2))) - of_pairs) / (1 + of_pairs)
            self._excess[moment] = self.define("u", moment, excess)
        return self._excess[moment]


def _parts(moment: Moment, largest: int) -> list[Moment]:
    return [part for size in range(2, largest + 1) for part in itertools.combinations(moment, size)]
