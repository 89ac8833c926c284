"""Rates as programs for a small stack machine: the compiled twin of `Evaluator`, with no generated code."""

import itertools
from collections.abc import Sequence

import numba
import numpy as np
import sympy

from .._model import steps
from .._model.evaluate import Evaluator
from .._model.lowering import CANCELLED, lower
from .._model.model import ResolvedModel
from .._model.steps import CLOSE

NUMBER = 0
COUNT = 1
ADD = 2
MULTIPLY = 3
POWER = 4
EXP = 5
LOG = 6
FLOOR = 7
LESS = 8
AT_MOST = 9
EQUAL = 10
UNEQUAL = 11
SMALLER = 12
LARGER = 13
DIVIDE = 14
_OPERATIONS = {
    sympy.Add: ADD,
    sympy.Pow: POWER,
    sympy.exp: EXP,
    sympy.log: LOG,
    steps.Floor: FLOOR,
    steps.Less: LESS,
    steps.AtMost: AT_MOST,
    steps.Equal: EQUAL,
    steps.Unequal: UNEQUAL,
    steps.Smaller: SMALLER,
    steps.Larger: LARGER,
}


def assemble(
    rate: sympy.Expr, model: ResolvedModel, variables: Sequence[sympy.Symbol] | None = None
) -> list[tuple[int, float]]:
    """Return the program of a rate: its operations in postfix order, each with one operand.

    The operand is a number, a column of the counts, or the number of arguments. The `variables` name those columns, and
    are by default the counts of a node's neighbours.
    """
    variables = model.columns if variables is None else variables
    if rate.free_symbols.isdisjoint(variables):
        return [(NUMBER, float(Evaluator(model.parameters)(rate)))]
    if rate.is_Symbol:
        return [(COUNT, variables.index(rate))]
    operation = lower(rate)
    operands = [assemble(operand, model, variables) for operand in operation.operands]
    if operation.function is not sympy.Mul:
        return [*itertools.chain(*operands), (_OPERATIONS[operation.function], len(operands))]
    program = [(NUMBER, 1.0)] if operation.divides[0] else []
    for operand, is_divisor in zip(operands, operation.divides):
        is_first = not program
        program += operand
        if not is_first:
            program.append((DIVIDE if is_divisor else MULTIPLY, 2))
    return program


@numba.njit(inline="always")
def _close(a: float, b: float) -> bool:
    return a == b or abs(a - b) <= CLOSE * min(abs(a), abs(b))


@numba.njit(cache=True, nogil=True, error_model="numpy")
def execute(code: np.ndarray, first: int, last: int, counts: np.ndarray, node: int, stack: np.ndarray) -> float:
    """Return the value of the program from line `first` up to `last`, on one row of the counts."""
    size = 0
    for line in range(first, last):
        operation = int(code[line, 0])
        operand = code[line, 1]
        if operation <= COUNT:
            stack[size] = operand if operation == NUMBER else counts[node, int(operand)]
            size += 1
            continue
        base = size - int(operand)
        a = stack[base]
        b = stack[size - 1]
        if operation == ADD:
            value = 0.0
            scale = 0.0
            for place in range(base, size):
                value = value + stack[place]
                scale = scale + abs(stack[place])
            value = 0.0 if abs(value) < CANCELLED * scale else value
        elif operation == MULTIPLY:
            value = 0.0 if a == 0 or b == 0 else a * b
        elif operation == DIVIDE:
            value = 0.0 if a == 0 else a / b
        elif operation == POWER:
            value = _power(a, b)
        elif operation == EXP:
            value = np.exp(a)
        elif operation == LOG:
            value = np.log(a)
        else:
            value = np.nan if np.isnan(a) or np.isnan(b) else _step(operation, a, b)
        stack[base] = value
        size = base + 1
    return stack[0]


@numba.njit(inline="always", error_model="numpy")
def _power(base: float, exponent: float) -> float:
    """Return the power, and spare the commonest exponents the slow general function."""
    if exponent == -1:
        return 1 / base
    if exponent == 2:
        return base * base
    return base**exponent


@numba.njit(inline="always")
def _step(operation: int, a: float, b: float) -> float:
    """Return a floor, a minimum, a maximum or a comparison. Floors and comparisons allow for rounding."""
    if operation == FLOOR:
        return np.rint(a) if _close(a, np.rint(a)) else np.floor(a)
    if operation >= SMALLER:
        return min(a, b) if operation == SMALLER else max(a, b)
    if _close(a, b):
        return 1.0 * (operation in (AT_MOST, EQUAL))
    return 1.0 * (operation == UNEQUAL or (a < b and operation != EQUAL))
