"""A reaction network written for a person: as plain text, and as LaTeX."""

import re
import textwrap

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from .._crn.reaction_network import Parameter, Reaction, Reduction, names_in

_WIDTH = 116
_FOR_TOOLS = ("stochastic", "tools")  # entries of the record that only concern files which tools run
_MOST_TYPESET = 40  # reactions in a notebook
_LATEX_WIDTH = 60  # of the factors on one line of an equation, in characters of their plain text
_LATEX_ESCAPES = {sign: "\\" + sign for sign in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


class _Text(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return f"{float(number):.12g}"


class _Latex(LatexPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        digits, _, power = f"{float(number):.12g}".partition("e")
        return digits + (rf" \cdot 10^{{{int(power)}}}" if power else "")

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        """SymPy's own would read the end of a name such as 'crowbar' as an accent. An id needs no escapes."""
        head, *rest = [_latex_word(part) for part in re.split("_+", symbol.name) if part]
        return head + (f"_{{{','.join(rest)}}}" if rest else "")


def _latex_word(word: str) -> str:
    if word in greek_letters_set - {"omicron"}:
        return "\\" + word
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def _text(expression: sympy.Expr) -> str:
    return _Text({"order": "none"}).doprint(expression).replace("**", "^")


def _latex(expression: sympy.Expr) -> str:
    if expression.is_Mul and len(expression.args) == 2 and expression.args[0] == 1:  # an unevaluated 1 / x
        expression = expression.args[1]
    return _Latex({"order": "none"}).doprint(expression)


def _factors(crn: Reduction, reaction: Reaction) -> tuple[sympy.Expr, ...] | None:
    """Return the factors of a law in a fitted model, with the parameters first, or None in any other model."""
    if crn.readable is None:
        return None
    plain = sorted(sympy.Mul.make_args(reaction.rate), key=lambda one: not names_in(one) <= crn.values.keys())
    return crn.readable.factors.get(reaction.id, tuple(plain))


def _named_parameters(crn: Reduction) -> list[Parameter]:
    """Return the model's own parameters, and those that the laws name once their fitted numbers are written in."""
    if crn.readable is None:
        return list(crn.parameters)
    named = {name for one in crn.reactions for part in _factors(crn, one) or [one.rate] for name in names_in(part)}
    return [one for one in crn.parameters if one.source or one.id in named]


def _law_text(crn: Reduction, reaction: Reaction) -> list[str]:
    """Return the law in pieces, between which a line may end."""
    if (factors := _factors(crn, reaction)) is None:
        return [str(reaction.rate)]
    first, *rest = (f"({_text(one)})" if one.is_Add else _text(one) for one in factors)
    return [first, *(f"/ {text[2:]}" if text.startswith("1/(") else f"* {text}" for text in rest)]


def model_text(crn: Reduction) -> str:
    """Return the reactions with their rate laws, the events, the start and the parameters, as lines of text."""
    arrows = [f"{' + '.join(one.side(-1))} => {' + '.join(one.side(1))}" for one in crn.reactions]
    width, lines = min(max(map(len, arrows), default=0), 40), [repr(crn)[1:-1]]
    for arrow, reaction in zip(arrows, crn.reactions):
        first, *rest = _law_text(crn, reaction)
        lines.append(f"  {arrow:<{width}}  at {first}")
        for piece in rest:
            if len(lines[-1]) + len(piece) < _WIDTH:
                lines[-1] += f" {piece}"
            else:
                indent = " " * (width + 7)
                lines += textwrap.wrap(
                    piece, _WIDTH, initial_indent=indent, subsequent_indent=indent + "  ", break_on_hyphens=False
                )
    lines += [
        f"  where {name} = {_text(one)}" for name, one in (crn.readable.definitions if crn.readable else {}).items()
    ]
    lines += [f"  event {text}" for text in dict.fromkeys(event.text for event in crn.events)]
    lines.append("start: " + ", ".join(f"{one.id}={one.initial:g}" for one in crn.species))
    lines.append("parameters: " + ", ".join(f"{one.id}={one.value:g}" for one in _named_parameters(crn)))
    return "\n".join(lines)


def _equation_rows(crn: Reduction, reactions: tuple[Reaction, ...]) -> list[str]:
    def side(reaction: Reaction, sign: int) -> str:
        steps = [step * sign * sympy.Symbol(name) for name, step in reaction.change if step * sign > 0]
        return " + ".join(map(_latex, steps)) or r"\emptyset"

    rows = []
    for reaction in reactions:
        rows.append(rf"{side(reaction, -1)} &\longrightarrow {side(reaction, 1)} && ")
        used = 0
        for factor in _factors(crn, reaction) or [reaction.rate]:
            if used and used + len(_text(factor)) > _LATEX_WIDTH:
                rows.append(r"& && \quad \times ")
                used = 0
            joint = "" if not used else r" \cdot " if factor.is_Number else r" \, "
            rows[-1] += joint + (rf"\left({_latex(factor)}\right)" if factor.is_Add else _latex(factor))
            used += len(_text(factor))
    definitions = crn.readable.definitions if crn.readable else {}
    return rows + [
        rf"& \text{{where}} && {_latex(sympy.Symbol(name))} = {_latex(one)}" for name, one in definitions.items()
    ]


def notebook_latex(crn: Reduction) -> str:
    """Return the first reactions and their rate laws as typeset equations."""
    rows = _equation_rows(crn, crn.reactions[:_MOST_TYPESET])
    if len(crn.reactions) > _MOST_TYPESET:
        rows.append(rf"&\text{{and {len(crn.reactions) - _MOST_TYPESET} more}}")
    return "$$\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}$$"


def latex_document(crn: Reduction, record: dict[str, str]) -> str:
    """Return a whole LaTeX document with the reactions, the constants, the start and the record."""

    def values(pairs: list[tuple[str, float]]) -> str:
        return ", ".join(
            f"${_latex(sympy.Symbol(name))} = {_latex(sympy.Float(f'{value:.6g}'))}$" for name, value in pairs
        )

    def escaped(text: str) -> str:
        """Letters that plain LaTeX may lack are spelt by their code point."""
        return "".join(_LATEX_ESCAPES.get(one, one if one.isascii() else f"[U+{ord(one):04X}]") for one in text)

    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage[T1]{fontenc}",
            r"\usepackage{amsmath}",
            r"\usepackage[margin=2cm]{geometry}",
            r"\allowdisplaybreaks",
            r"\begin{document}",
            r"\noindent Each reaction fires at the rate beside it.",
            r"\begin{align*}",
            " \\\\\n".join(_equation_rows(crn, crn.reactions)),
            r"\end{align*}",
            f"The parameters are {values([(one.id, one.value) for one in _named_parameters(crn)]) or 'none'}.",
            f"The start is {values([(one.id, one.initial) for one in crn.species])}.",
            r"\begin{description}\small\raggedright",
            *(rf"\item[{escaped(key)}:] {escaped(text)}." for key, text in record.items() if key not in _FOR_TOOLS),
            r"\end{description}",
            "\\end{document}\n",
        ]
    )
