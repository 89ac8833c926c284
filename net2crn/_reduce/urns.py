"""Draws without replacement, written as products that are zero rather than negative at whole counts."""

import math
from collections.abc import Iterable, Sequence

import sympy


def falling(count: sympy.Expr, draws: int) -> list[sympy.Expr]:
    """Return the factors of count (count - 1) ... (count - draws + 1)."""
    return [count - taken for taken in range(draws)]


def ordered_draws(urn: Sequence[sympy.Expr], draws: Sequence[int]) -> list[sympy.Expr]:
    """Return the factors of the number of ordered ways to draw so many items of each colour from the urn."""
    return [factor for count, number in zip(urn, draws) for factor in falling(count, number)]


def multinomial(parts: Iterable[int]) -> int:
    """Return the number of distinct orders of items that fall into parts of these sizes."""
    ways = 1
    total = 0
    for part in parts:
        total += part
        ways *= math.comb(total, part)
    return ways


def exact_number(value: float) -> sympy.Expr:
    """Return the value as a SymPy number, which is an integer if the value is whole."""
    return sympy.Integer(int(value)) if float(value).is_integer() else sympy.Float(value)
