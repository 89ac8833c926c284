"""Read an expression as a polynomial in some symbols, leaving its coefficients as they were written."""

import math
from collections.abc import Sequence

import sympy

MAX_DEGREE = 8
_MAX_TERMS = 2000  # a product of more pairs of terms is not multiplied out

Polynomial = dict[tuple[int, ...], sympy.Expr]
_CHEAP_TERMS = 200  # the most terms that SymPy is asked to multiply out


class _NotPolynomialError(Exception):
    pass


def as_polynomial(expression: sympy.Expr, variables: Sequence[sympy.Symbol]) -> Polynomial | None:
    """Return the coefficient of each tuple of exponents, or None if this is no polynomial of modest size."""
    try:
        terms = _terms(expression, tuple(variables))
    except _NotPolynomialError:
        return None
    return {exponents: terms[exponents] for exponents in sorted(terms) if not is_zero(terms[exponents])}


def is_zero(expression: sympy.Expr) -> bool:
    """Return whether the expression is plainly zero, after expanding it if that is cheap."""
    if expression.is_Add and is_cheap_to_expand(expression):
        expression = sympy.expand(expression, power_exp=False, log=False)
    return bool(expression.is_Number and expression.is_zero)


def is_cheap_to_expand(expression: sympy.Expr) -> bool:
    """Return whether multiplying the expression out would give few terms."""
    return _expanded_terms(expression) <= _CHEAP_TERMS


def _expanded_terms(node: sympy.Expr) -> float:
    sizes = [_expanded_terms(argument) for argument in node.args]
    if node.is_Pow and node.exp.is_Rational:
        return min(sizes[0], 1e3) ** min(math.ceil(abs(node.exp)), 20)
    return min(1e6, sum(sizes) if node.is_Add else math.prod(sizes))


def _terms(node: sympy.Expr, variables: tuple[sympy.Symbol, ...]) -> Polynomial:
    if node.free_symbols.isdisjoint(variables):
        return {(0,) * len(variables): node}
    if node.is_Symbol:
        return {tuple(int(node == variable) for variable in variables): sympy.S.One}
    if node.is_Add:
        total: Polynomial = {}
        for argument in node.args:
            for exponents, coefficient in _terms(argument, variables).items():
                total[exponents] = total.get(exponents, 0) + coefficient
        return total
    if node.is_Mul:
        factors = [_terms(argument, variables) for argument in node.args]
    elif node.is_Pow and node.exp.is_Integer and 0 < node.exp <= MAX_DEGREE:
        factors = [_terms(node.base, variables)] * int(node.exp)
    else:
        raise _NotPolynomialError
    product = factors[0]
    for factor in factors[1:]:
        product = _multiply(product, factor)
    return product


def _multiply(left: Polynomial, right: Polynomial) -> Polynomial:
    if len(left) * len(right) > _MAX_TERMS:
        raise _NotPolynomialError
    product: Polynomial = {}
    for left_exponents, left_coefficient in left.items():
        for right_exponents, right_coefficient in right.items():
            exponents = tuple(i + j for i, j in zip(left_exponents, right_exponents))
            if sum(exponents) > MAX_DEGREE:
                raise _NotPolynomialError
            product[exponents] = product.get(exponents, 0) + left_coefficient * right_coefficient
    return product
