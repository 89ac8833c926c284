"""Formulas as LaTeX, broken into lines of a given width."""

import re
from typing import NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter

from .latex_labels import Symbols, needs_font

# Widths are in points of the 10-point Computer Modern, and err on the wide side.
_SCRIPT = 0.8  # the width of a subscript's letters, as a share of the ordinary ones
_COMMAND_WIDTHS = {r"\cdot": 8, r"\times": 13, r"\,": 2, r"\quad": 10, r"\longrightarrow": 22, r"\left": 3}
_COMMAND_WIDTHS |= {r"\right": 3, r"\bigl": 1, r"\bigr": 1, r"\mathrm": 0, r"\text": 0, r"\ldots": 14, r"\sqrt": 10}
_COMMAND_WIDTHS |= {r"\log": 16, r"\exp": 18, r"\min": 20, r"\max": 22, r"\operatorname": 3}
_CODE_POINT_WIDTH = 47  # of a character whose font may be missing
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)
_SPARE = 50  # beside a piece, for the indent, a sign and some brackets


class Piece(NamedTuple):
    """LaTeX that stays on one line. If a line begins with it, `at_start` stands in place of `joint` before it."""

    text: str
    joint: str = " "
    at_start: str = ""
    depth: int = 0  # how many brackets are open before it


def width(latex: str) -> float:
    """Return roughly how wide the formula is set."""
    tokens = iter(_TOKEN.findall(latex))

    def token_width(token: str, in_script: bool) -> float:
        if token == "{":
            return sum(token_width(inner, in_script) for inner in iter(lambda: next(tokens), "}"))
        if token in ("_", "^"):
            return 1 + _SCRIPT * token_width(next(tokens), True)
        if token == r"\frac":
            return 3 + max(token_width(next(tokens), in_script), token_width(next(tokens), in_script))
        if len(token) > 1:
            return _COMMAND_WIDTHS.get(token, 7.5)
        if token in "+-=<>":
            return 8 if in_script else 13
        if token in " ,.()ilI":
            return {" ": 0.5, "I": 5.2}.get(token, 3.9)
        if needs_font(token):
            return _CODE_POINT_WIDTH
        if token in "MWm":
            return 10.5
        return 8.2 if token.isupper() or token == "w" else 5.3

    return sum(token_width(token, False) for token in tokens)


def lines_of(pieces: list[Piece], room: float) -> list[str]:
    """Return the pieces as few lines that fit the room, broken outside of brackets where that costs little."""
    lines: list[str] = []
    while pieces:
        line = rf"\quad {pieces[0].at_start}{pieces[0].text}" if lines else pieces[0].text
        used = width(line)
        ends = []  # the number of pieces on the line, and its width, for each place where it may end
        for count, piece in enumerate(pieces[1:], 1):
            ends.append((count, used))
            used += width(piece.joint + piece.text)
            if used > room:
                late = [end for end, filled in ends if filled > room / 2] or [count]
                end = min(reversed(late), key=lambda place: pieces[place].depth)
                break
        else:
            end = len(pieces)
        lines.append(line + "".join(piece.joint + piece.text for piece in pieces[1:end]))
        pieces = pieces[end:]
    return lines


def joined(parts: list[list[Piece]], joint: str, at_start: str) -> list[Piece]:
    """Return the parts one after another, with the joint between them."""
    pieces = list(parts[0])
    for first, *rest in parts[1:]:
        pieces += [first._replace(joint=joint, at_start=at_start), *rest]
    return pieces


def _enclosed(pieces: list[Piece], before: str = r"\bigl(", after: str = r"\bigr)") -> list[Piece]:
    first, *rest = pieces
    pieces = [first._replace(text=before + first.text), *(piece._replace(depth=piece.depth + 1) for piece in rest)]
    return [*pieces[:-1], pieces[-1]._replace(text=pieces[-1].text + after)]


class Typesetter(LatexPrinter):
    """Prints an expression whole, or in pieces that each fit into `room`."""

    def __init__(self, symbols: Symbols, room: float) -> None:
        super().__init__({"order": "none", "mul_symbol": r" \, "})
        self.symbols = symbols
        self.room = room

    def _print_Float(self, number: sympy.Float) -> str:
        digits, _, power = f"{float(number):.12g}".partition("e")
        return digits + (rf" \cdot 10^{{{int(power)}}}" if power else "")

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self.symbols[symbol.name]

    def pieces(self, expression: sympy.Expr) -> list[Piece]:
        """Return the expression as one piece if that fits a line, and otherwise taken apart."""
        if expression.is_Mul and expression.args[0] == 1 and len(expression.args) == 2:  # an unevaluated 1 * x
            return self._factor(expression.args[1])
        whole = self.doprint(expression)
        if not expression.args or self._fits(whole):
            return [Piece(whole)]
        if expression.is_Add:
            return self._sum(expression.args)
        if expression.is_Mul or _is_reciprocal(expression):
            return self.product(sympy.Mul.make_args(expression))
        if expression.is_Pow:
            return self._power(*expression.args)
        arguments = joined([self.pieces(argument) for argument in expression.args], ", ", ", ")
        return _enclosed(arguments, rf"\operatorname{{{type(expression).__name__.lower()}}}\bigl(")

    def product(self, factors: tuple[sympy.Expr, ...]) -> list[Piece]:
        """Return the factors in their order. One that is too wide for a fraction follows a slash, at the end."""
        divisors = [factor for factor in factors if _is_reciprocal(factor) and not self._fits(self.doprint(factor))]
        pieces: list[Piece] = []
        for factor in [factor for factor in factors if factor not in divisors] or [sympy.S.One]:
            first, *rest = self.pieces(factor) if factor.is_Number and not pieces else self._factor(factor)
            is_mixed = first.text.startswith(r"\frac") and pieces and pieces[-1].text[-1].isdigit()
            joint = r" \cdot " if first.text[0].isdigit() or is_mixed else r" \, "
            pieces += [first._replace(joint=joint, at_start=r"\times "), *rest]
        for divisor in divisors:
            below = divisor.base if divisor.exp == -1 else sympy.Pow(divisor.base, -divisor.exp, evaluate=False)
            pieces = joined([pieces, _enclosed(self.pieces(below))], r" \big/ ", r"\big/ ")
        return pieces

    def _fits(self, latex: str) -> bool:
        return width(latex) <= self.room - _SPARE

    def _factor(self, factor: sympy.Expr) -> list[Piece]:
        pieces = self.pieces(factor)
        is_quotient = any(piece.at_start == r"\big/ " and not piece.depth for piece in pieces)
        if not (factor.is_Add or is_quotient or pieces[0].text.startswith("-")):
            return pieces
        return _enclosed(pieces) if len(pieces) > 1 else _enclosed(pieces, r"\left(", r"\right)")

    def _sum(self, terms: tuple[sympy.Expr, ...]) -> list[Piece]:
        pieces: list[Piece] = []
        for term in terms:
            is_negative = bool(pieces) and not term.is_Add and term.as_coeff_Mul()[0].is_negative
            first, *rest = self._factor(term) if term.is_Add else self.pieces(_negated(term) if is_negative else term)
            sign = "-" if is_negative else "+"
            pieces += [first._replace(joint=f" {sign} ", at_start=f"{{}} {sign} ")]
            pieces += [piece._replace(depth=piece.depth + 1) for piece in rest]
        return pieces

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> list[Piece]:
        raised = rf"\bigr)^{{{self.doprint(exponent)}}}"
        if width(raised) < self.room / 4:
            inner = Typesetter(self.symbols, self.room - width(raised))
            return _enclosed(inner.pieces(base), after=raised)
        logarithm = _enclosed(self.pieces(base), r"\log\bigl(")  # a superscript cannot be broken
        return _enclosed(joined([self._factor(exponent), logarithm], r" \, ", r"\times "), r"\exp\bigl(")


def _is_reciprocal(expression: sympy.Expr) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Number and expression.exp.is_negative)


def _negated(term: sympy.Expr) -> sympy.Expr:
    """Return minus the term, without multiplying out or reordering it."""
    number, *rest = sympy.Mul.make_args(term)
    if not number.is_Number:
        return sympy.Mul(-1, term, evaluate=False)
    return sympy.Mul(*([] if number == -1 and len(rest) > 1 else [-number]), *rest, evaluate=False)
