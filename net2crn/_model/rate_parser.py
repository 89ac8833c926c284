"""Parse a rate into SymPy. The text is never evaluated, and every name is a plain symbol."""

import functools
import math
import re
from collections.abc import Callable
from fractions import Fraction

import sympy

from .._errors import LimitError, Net2crnError, shorten, unknown
from .steps import AtMost, Equal, Floor, Larger, Less, Smaller, Unequal

MAX_LENGTH = 2000
MAX_NESTING = 30
MAX_EXPONENT = 100
_MAX_BITS = 4096  # the size of the largest exact number that a power may produce

NAME = r"[^\W\d]\w*"
NAME_PATTERN = re.compile(NAME)
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME}(?:\s*\[[^\[\]]*\])?)"
    r"|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),]))"
)
_TYPOGRAPHY = str.maketrans({"−": "-", "×": "*", "·": "*", "≥": ">=", "≤": "<=", "≠": "!="})

COMPARISONS: dict[str, Callable[[sympy.Expr, sympy.Expr], sympy.Expr]] = {
    "<": Less,
    "<=": AtMost,
    ">": lambda a, b: Less(b, a),
    ">=": lambda a, b: AtMost(b, a),
    "==": Equal,
    "!=": Unequal,
}
UNARY_FUNCTIONS: dict[str, Callable[[sympy.Expr], sympy.Expr]] = {
    "exp": lambda x: checked_power(sympy.E, x),
    "log": sympy.log,
    "sqrt": lambda x: checked_power(x, sympy.S.Half),
    "tanh": lambda x: 1 - 2 / (checked_power(sympy.E, 2 * x) + 1),
    "abs": lambda x: Larger(x, -x),
    "floor": Floor,
    "ceil": lambda x: -Floor(-x),
}
_FOLDS = {"min": Smaller, "max": Larger}


def split_name(text: str) -> tuple[str, str | None]:
    """Return a name and its label in brackets, if any: the layer in I[home], or the group in nu[Teachers]."""
    name, bracket, rest = text.partition("[")
    if bracket and rest.strip().endswith("]"):
        return name.strip(), rest.strip()[:-1].strip()
    return text.strip(), None


def bare_names(expression: sympy.Expr) -> set[str]:
    """Return the names in an expression, without their layers or groups."""
    return {split_name(symbol.name)[0] for symbol in expression.free_symbols}


def qualified(name: str, label: str | None) -> str:
    """Return the name with its layer or group in brackets, or the bare name if the label is None."""
    return name if label is None else f"{name}[{label}]"


def parse_rate(text: str) -> sympy.Expr:
    """Return the expression for the text of a rate law, or raise an error that says what is wrong with it."""
    if len(text) > MAX_LENGTH:
        raise LimitError(f"the rate has {len(text):,} characters, and the limit is {MAX_LENGTH:,}.")
    rate = _RateParser(text.translate(_TYPOGRAPHY).strip()).whole()
    if rate.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I):
        raise Net2crnError("the rate divides by zero, or is no real number.")
    return rate


def exact_number(text: str) -> sympy.Expr:
    """Return the number that the text spells as a fraction, or refuse one that is too large."""
    if float(text) == 0:
        return sympy.S.Zero
    if not math.isfinite(float(text)):
        raise Net2crnError(f"the number {shorten(text)} is too large.")
    return sympy.Rational(Fraction(repr(float(text))))


def checked_power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Return the power, or refuse it if SymPy would compute an enormous exact number."""
    if base.is_number and exponent.is_number:
        try:
            return exact_number(repr(math.pow(float(base), float(exponent))))
        except (OverflowError, ValueError, TypeError):
            raise Net2crnError("a power is too large, or is no real number.") from None
    if exponent.is_Rational:
        bits = [max(abs(number.p), number.q).bit_length() for number in base.atoms(sympy.Rational)]
        inner = [abs(power.exp) for power in base.atoms(sympy.Pow) if power.exp.is_Rational]
        if abs(exponent) * max([1, *inner]) > MAX_EXPONENT or abs(exponent) * max([0, *bits]) > _MAX_BITS:
            raise LimitError(f"a power is too large; exponents go up to {MAX_EXPONENT}.")
    return base**exponent


class _RateParser:
    """A recursive-descent parser, with a method for each level of precedence from the loosest to the tightest."""

    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str, str]] = []
        position = 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if match is None:
                raise Net2crnError(f"unexpected {text[position:].lstrip()[0]!r} in the rate.")
            kind = str(match.lastgroup)
            self.tokens.append((kind, match[kind]))
            position = match.end()
        self.tokens.append(("end", ""))
        self.position = 0
        self.depth = 0

    def take(self, *signs: str) -> str | None:
        kind, text = self.tokens[self.position]
        if kind != "sign" or text not in signs:
            return None
        self.position += 1
        return text

    def expected(self, what: str) -> Net2crnError:
        kind, text = self.tokens[self.position]
        found = "the end of the rate" if kind == "end" else shorten(repr(text))
        hint = " Write decimals with a point." if text == "," else ""
        return Net2crnError(f"expected {what}, found {found}.{hint}")

    def whole(self) -> sympy.Expr:
        rate = self.comparison()
        if self.tokens[self.position][0] != "end":
            raise self.expected("an operator such as *")
        return rate

    def comparison(self) -> sympy.Expr:
        left = self.sum()
        tests = []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            tests.append(COMPARISONS[sign](left, right))
            left = right
        return sympy.Mul(*tests) if tests else left

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        factors = [self.signed_power()]
        while sign := self.take("*", "/"):
            factors.append(self.signed_power() if sign == "*" else 1 / self.signed_power())
        return sympy.Mul(*factors)

    def signed_power(self) -> sympy.Expr:
        if self.depth > MAX_NESTING:
            raise LimitError(f"the rate is nested more than {MAX_NESTING} deep.")
        self.depth += 1
        if sign := self.take("+", "-"):
            value = self.signed_power() if sign == "+" else -self.signed_power()
        else:
            value = self.atom()
            if self.take("**", "^"):
                value = checked_power(value, self.signed_power())
        self.depth -= 1
        return value

    def atom(self) -> sympy.Expr:
        if self.take("("):
            value = self.comparison()
            self.close()
            return value
        kind, text = self.tokens[self.position]
        if kind not in ("number", "name"):
            raise self.expected("a number, a name or (")
        self.position += 1
        if kind == "number":
            return exact_number(text)
        return self.call(text) if self.take("(") else sympy.Symbol(qualified(*split_name(text)))

    def close(self) -> None:
        if not self.take(")"):
            raise self.expected("an operator or )")

    def call(self, name: str) -> sympy.Expr:
        if name not in UNARY_FUNCTIONS and name not in _FOLDS:
            raise unknown("function", name, [*UNARY_FUNCTIONS, *_FOLDS])
        arguments = [self.comparison()]
        while self.take(","):
            arguments.append(self.comparison())
        self.close()
        if name in _FOLDS:
            if not 2 <= len(arguments) <= MAX_NESTING:
                raise Net2crnError(f"{name} takes from 2 to {MAX_NESTING} arguments.")
            return functools.reduce(_FOLDS[name], arguments)
        if len(arguments) != 1:
            raise Net2crnError(f"{name} takes one argument, not {len(arguments)}.")
        return UNARY_FUNCTIONS[name](arguments[0])
