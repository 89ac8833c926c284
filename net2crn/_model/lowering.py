"""The operations that a rate law is made of, and what each of them means.

Every evaluator and printer takes a law apart with `lower`, and `Operation.apply` defines the values:

- A product with a zero factor is zero, even where it also divides by zero. So `I / k` is zero on an isolated node.
- Within a product, an integer power is a repeated factor, and multiplications alternate with divisions. So a ratio of
  high powers or of long falling factorials stays within the range of floats.
- A sum that cancels down to rounding noise is zero.
- Comparisons and `floor` allow for rounding. These, `min` and `max` are undefined if an argument is.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from .._errors import Net2crnError
from .steps import Step

# A sum this small beside its terms is rounding noise; left in, it would let a finished chain move on.
CANCELLED = 1e-12
_SMOOTH_FUNCTIONS = {sympy.Pow: np.power, sympy.exp: np.exp, sympy.log: np.log}


class Operation(NamedTuple):
    """The outermost operation of an expression.

    The `function` is SymPy's `Add`, `Mul`, `Pow`, `exp` or `log`, or a subclass of `Step`. A product starts from 1 and
    takes its `operands` in order, and `divides` says for each of them whether it is a divisor.
    """

    function: Any
    operands: tuple[sympy.Expr, ...]
    divides: tuple[bool, ...] = ()

    def apply(self, *values: Any) -> Any:
        """Return the result for these values of the operands, which are NumPy numbers or arrays.

        All operations but the steps also take complex numbers.
        """
        if self.function is sympy.Add:
            return _sum(values)
        if self.function is sympy.Mul:
            return _product(values, self.divides)
        if self.function in _SMOOTH_FUNCTIONS:
            return _SMOOTH_FUNCTIONS[self.function](*values)
        is_undefined = np.isnan(values[0]) | np.isnan(values[-1])
        return np.where(is_undefined, np.nan, self.function.numeric(*values))


def lower(expression: sympy.Expr) -> Operation:
    """Return the outermost operation of an expression that is neither a symbol nor a plain number."""
    if not expression.is_Mul:
        return Operation(expression.func, expression.args)
    operands = []
    divides = []
    for factor, divisor in itertools.zip_longest(*split_quotient(expression)):
        if factor is not None:
            operands.append(factor)
            divides.append(False)
        if divisor is not None:
            operands.append(divisor)
            divides.append(True)
    return Operation(sympy.Mul, tuple(operands), tuple(divides))


def split_quotient(product: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """Return the factors of the numerator and of the denominator, with integer powers as repeated factors."""
    factors: list[sympy.Expr] = []
    divisors: list[sympy.Expr] = []
    for factor in sympy.Mul.make_args(product):
        if factor.is_Pow and factor.exp.is_Integer:
            side = factors if factor.exp.p > 0 else divisors
            side.extend([factor.base] * abs(factor.exp.p))
        else:
            factors.append(factor)
    return factors, divisors


def not_portable(expression: sympy.Expr) -> Net2crnError:
    """Return the error for a part of a reaction's law, such as a `Step`, that not every tool can compute."""
    return Net2crnError(f"no portable kinetic law can hold {expression}.")


def is_step(operation: Operation) -> bool:
    """Return whether the operation jumps or kinks."""
    return issubclass(operation.function, Step)


def _sum(terms: Sequence[Any]) -> Any:
    total = sum(terms)
    scale = sum(np.abs(term.real) for term in terms)
    # An imaginary part carries a slope, which does not vanish with the value.
    return np.where(np.abs(total.real) < CANCELLED * scale, total - total.real, total)


def _product(values: Sequence[Any], divides: Sequence[bool]) -> Any:
    result: Any = np.float64(1)
    for value, is_divisor in zip(values, divides):
        result = result / value if is_divisor else result * value
    if not np.isfinite(result.sum()):  # otherwise a zero factor has already had its effect
        for value, is_divisor in zip(values, divides):
            if not is_divisor:
                result = np.where(value == 0, 0.0, result)
    return np.asarray(result + 0.0)  # adding zero turns -0.0 into 0.0
