"""A reaction network written for a person, as plain text."""

import textwrap

import sympy
from sympy.printing.str import StrPrinter

from .._crn.reaction_network import Parameter, Reaction, Reduction, names_in

_WIDTH = 116


class _TextPrinter(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return f"{float(number):.12g}"


def _text(expression: sympy.Expr) -> str:
    return _TextPrinter({"order": "none"}).doprint(expression).replace("**", "^")


def law_factors(crn: Reduction, reaction: Reaction) -> tuple[sympy.Expr, ...] | None:
    """Return the factors of a law in a fitted model, with the parameters first, or None in any other model."""
    if crn.readable is None:
        return None
    plain = sorted(sympy.Mul.make_args(reaction.rate), key=lambda factor: not names_in(factor) <= crn.values.keys())
    return crn.readable.factors.get(reaction.id, tuple(plain))


def named_parameters(crn: Reduction) -> list[Parameter]:
    """Return the model's own parameters, and those that the laws name once their fitted numbers are written in."""
    if crn.readable is None:
        return list(crn.parameters)
    named = {
        name
        for reaction in crn.reactions
        for part in law_factors(crn, reaction) or [reaction.rate]
        for name in names_in(part)
    }
    return [parameter for parameter in crn.parameters if parameter.source or parameter.id in named]


def _law_text(crn: Reduction, reaction: Reaction) -> list[str]:
    """Return the law in pieces, between which a line may end."""
    factors = law_factors(crn, reaction)
    if factors is None:
        return [str(reaction.rate)]
    first, *rest = (f"({_text(factor)})" if factor.is_Add else _text(factor) for factor in factors)
    return [first, *(f"/ {text[2:]}" if text.startswith("1/(") else f"* {text}" for text in rest)]


def model_text(crn: Reduction) -> str:
    """Return the reactions with their rate laws, the events, the start and the parameters, as lines of text."""
    arrows = [f"{' + '.join(reaction.side(-1))} => {' + '.join(reaction.side(1))}" for reaction in crn.reactions]
    width = min(max(map(len, arrows), default=0), 40)
    lines = [repr(crn)[1:-1]]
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
    if crn.readable:
        lines += [f"  where {name} = {_text(meaning)}" for name, meaning in crn.readable.definitions.items()]
    lines += [f"  event {text}" for text in dict.fromkeys(event.text for event in crn.events)]
    lines.append("start: " + ", ".join(f"{species.id}={species.initial:g}" for species in crn.species))
    lines.append(
        "parameters: " + ", ".join(f"{parameter.id}={parameter.value:g}" for parameter in named_parameters(crn))
    )
    return "\n".join(lines)
