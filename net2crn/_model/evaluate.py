"""Give rates and kinetic laws their values, without generating code. `lowering` defines those values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from .lowering import lower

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
        operation = lower(node)
        result = operation.apply(*map(self._value, operation.operands))
        if node.is_Add and all(term.is_Atom for term in node.args):  # the factors that recur across laws
            self.known[node] = result
        return result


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
