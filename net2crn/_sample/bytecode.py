"""Rates as programs for a small stack machine: the compiled twin of `Evaluator`, with no generated code."""

from collections.abc import Sequence

import numba
import numpy as np
import sympy

from .._model import steps
from .._model.evaluate import CANCELLED, Evaluator
from .._model.model import ResolvedModel
from .._model.steps import CLOSE

NUMBER, COUNT, ADD, MULTIPLY, POWER, EXP, LOG, FLOOR, LESS, AT_MOST, EQUAL, UNEQUAL, SMALLER, LARGER = range(14)
_OPERATIONS = {
    sympy.Add: ADD,
    sympy.Mul: MULTIPLY,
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
    return [
        *(step for part in rate.args for step in assemble(part, model, variables)),
        (_OPERATIONS[rate.func], len(rate.args)),
    ]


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
            for at in range(base, size):
                value = value + stack[at]
                scale = scale + abs(stack[at])
            value = 0.0 if abs(value) < CANCELLED * scale else value
        elif operation == MULTIPLY:
            value = 1.0
            for at in range(base, size):
                if stack[at] == 0:
                    value = 0.0
                    break
                value *= stack[at]
        elif operation == POWER:
            value = 1 / a if b == -1 else a * a if b == 2 else a**b
        elif operation == EXP:
            value = np.exp(a)
        elif operation == LOG:
            value = np.log(a)
        else:
            value = np.nan if np.isnan(a) or np.isnan(b) else _step(operation, a, b)
        stack[base] = value
        size = base + 1
    return stack[0]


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
