"""The two forms of a correction: which terms each may have, and how a fitted one is written as a formula."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from .regression import Correction, Menu, Term
from .variables import Base, Constant, Share, Shift, Variable

_MOST_CANDIDATES = 150
_HIGHEST_DEGREE = 6  # of the polynomial in the saturating variables and the parameters
_MOST_TERMS = 40  # of a calibrated law that is alone
_FEWEST_TERMS = 14  # of one among many
_POWER_TERMS = 3  # beyond one for each state: the level, and two for the first generations
_FEWEST_POWER_TERMS = 6


@dataclass(frozen=True)
class Form:
    """A family of corrections.

    Attributes
    ----------
    is_power_law : bool
        Whether it is a product of powers alone. Otherwise it has any further terms that it needs, and an upper bound.
    tolerance : float
        The relative error of a rate that is not worth another constant.
    correction : str
        The correction in words, for the record.
    """

    is_power_law: bool
    tolerance: float
    correction: str

    @property
    def fits_spread(self) -> bool:
        """Whether it has enough constants to follow the spread between runs, as well as their mean."""
        return not self.is_power_law

    def most_terms(self, reactions: int) -> int:
        """Return the most terms of a correction that is no power law, where so many reactions each have one."""
        return int(max(_MOST_TERMS // reactions**0.5, _FEWEST_TERMS))

    def menu(self, variables: Sequence[Variable], powers: int, states: int, reactions: int) -> Menu:
        """Return the terms to choose from. The first `powers` variables are those of a power law."""
        shifts = [place for place, variable in enumerate(variables) if isinstance(variable, Shift)]
        terms: list[Term] = [(), *((place,) for place in range(powers))]
        terms += [(*term, shift) for shift in shifts for term in terms]
        if self.is_power_law:
            most = max(states + _POWER_TERMS, _FEWEST_POWER_TERMS) * min(1 + len(shifts), 3)
            quadratic = [(*term, shift, shift) for shift in shifts for term in terms[: powers + 1]]
            return Menu([*terms, *quadratic], len(terms), most, self.tolerance, is_capped=False)
        bounded = [place for place, variable in enumerate(variables) if not isinstance(variable, Share)]
        degrees = range(_HIGHEST_DEGREE, 0, -1)
        highest = next(
            (degree for degree in degrees if math.comb(len(bounded) + degree, degree) <= _MOST_CANDIDATES), 1
        )
        further = [
            term for size in range(highest + 1) for term in itertools.combinations_with_replacement(bounded, size)
        ]
        shares = [place for place, variable in enumerate(variables) if isinstance(variable, Share)]
        varying = [(share, *term) for share in shares for term in further if len(term) == 1 or set(term) <= set(shifts)]
        candidates = list(dict.fromkeys([*terms, *(term for term in varying if len(term) <= 3), *further]))
        return Menu(candidates, len(terms), self.most_terms(reactions), self.tolerance, is_capped=True)


FORMS = {  # by the name of the counting
    "power": Form(is_power_law=True, tolerance=0.008, correction="a level and powers of the counts"),
    "calibrated": Form(
        is_power_law=False, tolerance=0.0035, correction="a correction, 1 / (z_floor + powers of the counts * 2^z)"
    ),
}


def factors_of(
    correction: Correction,
    variables: Sequence[Variable],
    suffix: str,
    constant: Constant,
    formula: Callable[[Variable], sympy.Expr],
) -> list[sympy.Expr]:
    """Return the factors of a correction, in the order in which a person would write them.

    `constant` stands for each fitted number, whose name ends in the suffix, and `formula` for each variable.
    """
    if list(correction.terms) == [()]:
        level = float(correction(np.zeros((1, 0)))[0])
        return [] if abs(level - 1) < 1e-9 else [constant(f"level{suffix}", float(f"{level:.12g}"))]
    sign = 1 if correction.floor else -1
    terms = dict(correction.terms)
    level = terms.pop(())
    powers = []
    for place, share in enumerate(variables):
        exponent_terms = {
            term[1:]: sign * terms.pop(term)
            for term in list(terms)
            if isinstance(share, Share | Base) and term[0] == place
        }
        if exponent_terms:
            exponent = _polynomial(exponent_terms, f"power{suffix}_{share.name}", variables, constant, formula)
            powers.append(sympy.Pow(formula(share), exponent, evaluate=False))
    if correction.floor:
        rest = _polynomial({(): round(level, 4)} | terms, f"z{suffix}", variables, constant, formula)
        product = sympy.Mul(*powers, sympy.Pow(2, rest, evaluate=False), evaluate=False)
        divisor = sympy.Add(constant(f"z{suffix}_floor", correction.floor), product, evaluate=False)
        return [sympy.Pow(divisor, -1, evaluate=False)]
    factors = [constant(f"level{suffix}", float(f"{2**-level:.4g}")), *powers]
    if terms:
        rest = _polynomial({term: -value for term, value in terms.items()}, f"z{suffix}", variables, constant, formula)
        factors.append(sympy.Pow(2, rest, evaluate=False))
    return factors


def _polynomial(
    terms: dict[Term, float],
    name: str,
    variables: Sequence[Variable],
    constant: Constant,
    formula: Callable[[Variable], sympy.Expr],
) -> sympy.Expr:
    """Return the sum of the terms in Horner's form, which writes each variable far less often."""
    numbers = itertools.count(0 if () in terms else 1)

    def nested(terms: dict[Term, float]) -> sympy.Expr:
        summands = []
        if () in terms:
            number = next(numbers)
            summands.append(constant(f"{name}_{number}" if number else name, terms.pop(())))
        while terms:
            place = max(range(len(variables)), key=lambda place: sum(place in term for term in terms))
            inner = {_without(term, place): terms.pop(term) for term in list(terms) if place in term}
            summands.append(_times(nested(inner), formula(variables[place])))
        return sympy.Add(*summands, evaluate=False)

    return nested(dict(terms))


def _times(first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
    """Return the product. With a quotient of long sums in it, SymPy would take seconds to find nothing to cancel."""
    if not (second.is_Mul and second.args[-1].is_Pow):
        return first * second
    return sympy.Mul(*sympy.Mul.make_args(first), *second.args, evaluate=False)


def _without(term: Term, place: int) -> Term:
    return term[: term.index(place)] + term[term.index(place) + 1 :]


def exponents_text(correction: Correction, variables: Sequence[Variable]) -> str:
    """Return the exponents of a power law at the middle of the ranges, each with what doubling its count does."""
    exponents = {
        variable.name: -correction.terms.get((place,), 0)
        for place, variable in enumerate(variables)
        if isinstance(variable, Share)
    }
    return ", ".join(
        f"{name} has {value:g} (doubling gives x{2**value:.3g})" for name, value in exponents.items() if value
    )
