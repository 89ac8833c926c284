"""The functions of a rate that jump or kink, which no portable kinetic law may contain."""

from typing import Any

import numpy as np
import sympy

# Numbers this close count as equal, so that I/k >= 0.3 holds at 3/10 however it was rounded.
CLOSE = 1e-12


def _close(a: Any, b: Any) -> Any:
    return (a == b) | (np.abs(a - b) <= CLOSE * np.minimum(np.abs(a), np.abs(b)))


class Step(sympy.Function):
    """A function with a jump or a kink, which stays symbolic until all its arguments are numbers."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return the function's value on numbers or arrays."""
        raise NotImplementedError

    @classmethod
    def eval(cls, *args: sympy.Expr) -> sympy.Expr | None:
        """Return the value if all arguments are numbers, or else None, which tells SymPy to keep the call."""
        if not all(arg.is_number for arg in args):
            return None
        if not all(arg.is_real for arg in args):
            return sympy.nan
        value = float(cls.numeric(*map(float, args)))
        return sympy.Integer(value) if value.is_integer() else sympy.Float(value)


class Less(Step):
    """The comparison a < b."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return 1 where the first value is below the second by more than rounding, and 0 elsewhere."""
        return 1.0 * ((values[0] < values[1]) & ~_close(*values))


class AtMost(Step):
    """The comparison a <= b."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return 1 where the first value is at most the second, up to rounding, and 0 elsewhere."""
        return 1.0 * ((values[0] < values[1]) | _close(*values))


class Equal(Step):
    """The comparison a == b."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return 1 where the two values agree up to rounding, and 0 elsewhere."""
        return 1.0 * _close(*values)


class Unequal(Step):
    """The comparison a != b."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return 1 where the two values differ by more than rounding, and 0 elsewhere."""
        return 1.0 * ~_close(*values)


class Smaller(Step):
    """The function min(a, b)."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return the elementwise minimum."""
        return np.minimum(*values)


class Larger(Step):
    """The function max(a, b)."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return the elementwise maximum."""
        return np.maximum(*values)


class Floor(Step):
    """The function floor(x)."""

    @staticmethod
    def numeric(*values: Any) -> Any:
        """Return the value rounded down, or the nearest integer if only rounding error separates the two."""
        nearest = np.rint(values[0])
        return np.where(_close(values[0], nearest), nearest, np.floor(values[0]))
