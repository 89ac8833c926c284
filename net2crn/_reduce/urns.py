"""Draws without replacement, written as products that are zero rather than negative at whole counts."""

import math
from collections.abc import Iterable, Sequence

import sympy


def falling(count: sympy.Expr, draws: int) -> list[sympy.Expr]:
    """The factors of count (count - 1) ... (count - draws + 1)."""
    return [count - taken for taken in range(draws)]


def ordered_draws(urn: Sequence[sympy.Expr], draws: Sequence[int]) -> list[sympy.Expr]:
    return [factor for count, number in zip(urn, draws) for factor in falling(count, number)]


def multinomial(parts: Iterable[int]) -> int:
    ways, total = 1, 0
    for part in parts:
        total += part
        ways *= math.comb(total, part)
    return ways


def exact_number(value: float) -> sympy.Expr:
    return sympy.Integer(int(value)) if float(value).is_integer() else sympy.Float(value)
