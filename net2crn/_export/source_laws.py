"""Print a law as an expression of a programming language, and break it into short lines.

The code around it supplies two functions, which keep the rule that a product with a zero factor is zero:
`ratio(a, b)` is a / b, or 0 if a is 0, and `product(a, b, ...)` is 0 if any factor is. They are called only where a
law could otherwise be undefined.
"""

import itertools
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass

import sympy
from sympy.printing.printer import Printer

from .._crn.reaction_network import names_in
from .._model.lowering import lower, not_portable

_GROUP = 100  # compilers recurse once for each term of a sum, so long sums are bracketed in groups
_FEW_FACTORS = 12  # a longer quotient is divided step by step, so that it does not overflow
_CLEAR_OF_ZERO = 1e-6  # a solver's step below zero does not outweigh a constant of this size
_BREAKS = (re.compile(r"(?<=,) "), re.compile(r" (?=[-+] )"), re.compile(r" (?=[*/] )"))  # the loosest first


def number_text(value: float) -> str:
    """Return the shortest text that reads back as this number."""
    return repr(float(value)).removesuffix(".0")


@dataclass(frozen=True)
class Language:
    """How a programming language spells a law.

    `reserved` holds its own words and all the names that the template uses beside the laws. `power` is an operator,
    or the name of a function.
    """

    reserved: frozenset[str]
    power: str
    exp: str = "exp"
    log: str = "log"
    maximum: str = "max"
    number: Callable[[float], str] = number_text


class LawPrinter(Printer):
    """Prints laws, and notes in `helpers` which of `ratio` and `product` they call.

    `variables` maps each id to its name in the code, in the order in which factors are written. `counts` are the ids
    that follow the state, and `positive` those of the constants that are above zero.
    """

    def __init__(
        self, language: Language, variables: Mapping[str, str], counts: Collection[str], positive: Collection[str] = ()
    ) -> None:
        super().__init__()
        self.language = language
        self.variables = variables
        self.counts = set(counts)
        self.positive = set(positive)
        self.helpers: set[str] = set()
        self._places = {name: place for place, name in enumerate(variables)}
        self._varying = set(counts)

    def define(self, name: str, meaning: sympy.Expr) -> str:
        """Return the printed meaning of an intermediate quantity, and note what later laws may assume of it."""
        if names_in(meaning) & self._varying:
            self._varying.add(name)
        if self._is_positive(meaning):
            self.positive.add(name)
        return self.doprint(meaning)

    def _print_Basic(self, node: sympy.Expr) -> str:
        raise not_portable(node)

    def _print_Symbol(self, node: sympy.Symbol) -> str:
        return self.variables[node.name]

    def _print_Number(self, node: sympy.Expr) -> str:
        return self.language.number(float(node))

    _print_NumberSymbol = _print_Number

    def _print_exp(self, node: sympy.Expr) -> str:
        return f"{self.language.exp}({self._print(node.args[0])})"

    def _print_log(self, node: sympy.Expr) -> str:
        return f"{self.language.log}({self._not_below_zero(node.args[0]) or self._print(node.args[0])})"

    def _print_Add(self, node: sympy.Expr) -> str:
        pieces = []
        for term in sorted(node.args, key=lambda term: (_is_negated(term), self._place(term))):
            text = self._bracketed(term) if term.is_Add else self._print(term)
            pieces.append(f"- {text[1:]}" if text.startswith("-") else f"+ {text}")
        while len(pieces) > _GROUP:
            pieces = [f"+ ({_sum(pieces[start : start + _GROUP])})" for start in range(0, len(pieces), _GROUP)]
        return _sum(pieces)

    def _print_Pow(self, node: sympy.Expr) -> str:
        base, exponent = node.args
        if exponent.is_Integer and exponent < 0:
            return self._print_Mul(sympy.Mul(sympy.S.One, node, evaluate=False))
        clipped = None if exponent.is_Integer else self._not_below_zero(base)
        if self.language.power.isidentifier():
            return f"{self.language.power}({clipped or self._print(base)}, {self._print(exponent)})"
        return f"{clipped or self._bracketed(base)}{self.language.power}{self._bracketed(exponent)}"

    def _print_Mul(self, node: sympy.Expr) -> str:
        coefficient, factors, divisors = self._parts(node)
        if len(factors) + len(divisors) <= _FEW_FACTORS or not divisors:
            factors = _as_powers(factors)
            divisors = _as_powers(divisors)
        above, below = abs(coefficient).as_numer_denom()
        if max(above, below) > 1 / _CLEAR_OF_ZERO:
            above, below = abs(coefficient), sympy.S.One
        if float(above) != 1 or not factors:
            factors.insert(0, above)
        if below != 1:
            divisors.insert(0, below)
        sign = "-" if coefficient < 0 else ""
        return sign + self._quotient(factors, divisors)

    def _parts(self, node: sympy.Expr) -> tuple[sympy.Expr, list[sympy.Expr], list[sympy.Expr]]:
        """Return the number in front of a product, its other factors, and its divisors."""
        coefficient = sympy.S.One
        factors = []
        divisors = []
        operation = lower(sympy.Mul(sympy.S.One, *_flat_factors(node), evaluate=False))
        for operand, divides in zip(operation.operands, operation.divides):
            if divides:
                divisors.append(operand)
            elif operand.is_Number:
                coefficient *= operand
            else:
                factors.append(operand)
        return coefficient, sorted(factors, key=self._place), sorted(divisors, key=self._place)

    def _quotient(self, factors: list[sympy.Expr], divisors: list[sympy.Expr]) -> str:
        may_be_zero = not all(map(self._is_positive, factors))
        unbounded = [factor for factor in factors if may_be_zero and self._may_be_infinite(factor)]
        is_guarded = may_be_zero and not all(map(self._is_positive, divisors))
        if divisors and len(factors) + len(divisors) > _FEW_FACTORS:
            pairs = itertools.zip_longest(factors, divisors, fillvalue=sympy.S.One)
            steps = [self._quotient([factor], [] if divisor == 1 else [divisor]) for factor, divisor in pairs]
            return self._call("product", *steps)
        if unbounded and len(factors) > 1:
            text = self._guarded_product([factor for factor in factors if factor not in unbounded], unbounded)
        else:
            text = self._chain(factors, is_alone=is_guarded)
        if is_guarded:
            return self._call("ratio", text, self._chain(divisors, is_alone=True))
        return " / ".join([text, *map(self._factor, divisors)])

    def _guarded_product(self, bounded: list[sympy.Expr], unbounded: list[sympy.Expr]) -> str:
        """Return a call of `product`. A count that is held at zero within a root or a logarithm is so beside it too."""
        held = {name for factor in unbounded if factor.func is not sympy.exp for name in names_in(factor.args[0])}
        texts = [
            (self._not_below_zero(factor) if factor.is_Symbol and factor.name in held else None) or self._factor(factor)
            for factor in bounded
        ]
        return self._call("product", *filter(None, [" * ".join(texts)]), *map(self._print, unbounded))

    def _chain(self, factors: list[sympy.Expr], is_alone: bool = False) -> str:
        if is_alone and len(factors) == 1:
            return self._print(factors[0])
        return " * ".join(map(self._factor, factors))

    def _call(self, helper: str, *arguments: str) -> str:
        self.helpers.add(helper)
        return f"{helper}({', '.join(arguments)})"

    def _factor(self, node: sympy.Expr) -> str:
        return self._print(node) if node.is_Pow and not _is_divisor(node) else self._bracketed(node)

    def _bracketed(self, node: sympy.Expr) -> str:
        text = self._print(node)
        return f"({text})" if node.is_Add or node.is_Mul or node.is_Pow or text.startswith("-") else text

    def _place(self, node: sympy.Expr) -> int:
        if node.is_Number:
            return -1
        return self._places[node.name] if node.is_Symbol else len(self._places)

    def _not_below_zero(self, node: sympy.Expr) -> str | None:
        """Return the argument of a root or a logarithm held at zero, if a solver's step could take it below."""
        if self._is_positive(node) or not names_in(node) & self._varying:
            return None
        return f"{self.language.maximum}({self._print(node)}, {self.language.number(0)})"

    def _is_positive(self, node: sympy.Expr, or_zero: bool = False) -> bool:
        if node.is_Symbol:
            return node.name in self.positive or (or_zero and node.name in self.counts)
        if node.is_number:
            return float(node) >= (0 if or_zero else _CLEAR_OF_ZERO)
        if node.is_Add:
            is_never_negative = all(self._is_positive(term, or_zero=True) for term in node.args)
            return is_never_negative and (or_zero or any(map(self._is_positive, node.args)))
        if node.is_Mul:
            return all(self._is_positive(factor, or_zero) for factor in node.args)
        return self._is_positive(node.base, or_zero) if node.is_Pow else node.func is sympy.exp

    def _may_be_infinite(self, node: sympy.Expr) -> bool:
        if node.is_Symbol or node.is_number:
            return False
        if node.func is sympy.exp:
            return True
        if node.func is sympy.log:
            return not self._is_positive(node.args[0])
        if node.is_Pow and not (node.exp.is_Number and node.exp > 0):
            return not self._is_positive(node.base) or bool(names_in(node.exp) & self.counts)
        return any(map(self._may_be_infinite, node.args))


def _flat_factors(node: sympy.Expr) -> Iterator[sympy.Expr]:
    for factor in sympy.Mul.make_args(node):
        yield from _flat_factors(factor) if factor.is_Mul else [factor]


def _as_powers(factors: list[sympy.Expr]) -> list[sympy.Expr]:
    runs = ((factor, len(list(run))) for factor, run in itertools.groupby(factors))
    return [factor if count == 1 else sympy.Pow(factor, count, evaluate=False) for factor, count in runs]


def _is_divisor(power: sympy.Expr) -> bool:
    return bool(power.exp.is_Integer and power.exp < 0)


def _is_negated(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _sum(pieces: list[str]) -> str:
    text = " ".join(pieces)
    return text[2:] if text[0] == "+" else "-" + text[2:]


def wrapped(law: str, width: int, indent: str = "    ") -> list[str]:
    """Return a printed law as lines, which the code must put within brackets if there are several.

    A line ends at the loosest operator that will do, and what stands within a broken bracket is indented.
    """
    if len(law) <= width:
        return [law]
    depths = list(itertools.accumulate((character == "(") - (character == ")") for character in law))
    for pattern in _BREAKS:
        if cuts := [match.start() for match in pattern.finditer(law) if depths[match.start()] == 0]:
            lines: list[str] = []
            is_open = False  # whether the last line may take a further piece
            for start, end in itertools.pairwise([-1, *cuts, len(law)]):
                piece = law[start + 1 : end]
                if is_open and len(lines[-1]) + len(piece) < width:
                    lines[-1] += f" {piece}"
                else:
                    lines += wrapped(piece, width, indent)
                    is_open = len(piece) <= width
            return lines
    openings = [place for place, character in enumerate(law) if character == "(" and depths[place] == 1]
    if not openings:
        return [law]
    start, end = max(((place, depths.index(0, place)) for place in openings), key=lambda span: span[1] - span[0])
    inside = wrapped(law[start + 1 : end], width - len(indent), indent)
    return [law[: start + 1], *(indent + line for line in inside), law[end:]]
