"""Give rates and kinetic laws their values, without generating code.

A product with a zero factor is zero, even where another factor divides by zero.
That is what makes `I / k` zero on an isolated node.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from .steps import Step

# A sum this small beside its terms is rounding noise; left in, it would let a finished chain move on.
CANCELLED = 1e-12
_MAX_EXACT_EXPONENT = 100  # higher powers are taken in floating point, as the exact number could be enormous


class Evaluator:
    """Evaluates expressions on numbers or arrays, and shares their common parts."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        self.known: dict[sympy.Expr, Any] = {}

    def __call__(self, expression: sympy.Expr) -> Any:
        """Return the value of the expression."""
        with np.errstate(all="ignore"):
            return self._value(expression)

    def _value(self, node: sympy.Expr) -> Any:
        if node.is_Symbol:
            return np.asarray(self.values[node.name], dtype=float)
        if node.is_Atom:
            return np.float64(float(node) if node.is_real else np.nan)
        if node in self.known:
            return self.known[node]
        if node.is_Add:
            terms = [self._value(term) for term in node.args]
            total = sum(terms)
            result = np.where(np.abs(total) < CANCELLED * sum(map(np.abs, terms)), 0.0, total)
            if all(term.is_Atom for term in node.args):  # the factors that recur across laws
                self.known[node] = result
            return result
        if node.is_Mul:
            return self._product(node)
        arguments = [self._value(argument) for argument in node.args]
        if isinstance(node, Step):
            return np.where(np.isnan(arguments[0]) | np.isnan(arguments[-1]), np.nan, node.numeric(*arguments))
        return {sympy.Pow: np.power, sympy.exp: np.exp, sympy.log: np.log}[node.func](*arguments)

    def _product(self, node: sympy.Expr) -> Any:
        above, below = split_quotient(node)
        result: Any = 1.0
        zero: Any = False
        # Alternating keeps a ratio of long falling factorials within the range of floats.
        for factor, divisor in itertools.zip_longest(above, below):
            if factor is not None:
                value = self._value(factor)
                result = result * value
                zero = zero | (value == 0)
            if divisor is not None:
                result = result / self._value(divisor)
        return np.where(zero, 0.0, result)


def split_quotient(product: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """Return the factors of the numerator and of the denominator, with integer powers as repeated factors."""
    above: list[sympy.Expr] = []
    below: list[sympy.Expr] = []
    for factor in sympy.Mul.make_args(product):
        if factor.is_Pow and factor.exp.is_Integer:
            (above if factor.exp.p > 0 else below).extend([factor.base] * abs(factor.exp.p))
        else:
            above.append(factor)
    return above, below


def substitute(expression: sympy.Expr, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """Return the expression with the symbols replaced. As in `Evaluator`, a zero factor makes a product zero."""
    if expression.is_Atom:
        return values.get(expression, expression)
    arguments = [substitute(argument, values) for argument in expression.args]
    if expression.is_Mul and any(argument.is_Number and argument.is_zero for argument in arguments):
        return sympy.S.Zero
    if expression.is_Pow and all(argument.is_number for argument in arguments) and arguments[0] != 0:
        exponent = arguments[1]
        if not (exponent.is_Integer and abs(exponent) <= _MAX_EXACT_EXPONENT):
            return arguments[0].evalf() ** exponent.evalf()
    return expression.func(*arguments)
