"""A reaction network written for a person, as plain text."""

import textwrap

import sympy
from sympy.printing.str import StrPrinter

from .._crn.reaction_network import Parameter, Reaction, Reduction, names_in

_WIDTH = 116


class _Text(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return f"{float(number):.12g}"


def _text(expression: sympy.Expr) -> str:
    return _Text({"order": "none"}).doprint(expression).replace("**", "^")


def law_factors(crn: Reduction, reaction: Reaction) -> tuple[sympy.Expr, ...] | None:
    """Return the factors of a law in a fitted model, with the parameters first, or None in any other model."""
    if crn.readable is None:
        return None
    plain = sorted(sympy.Mul.make_args(reaction.rate), key=lambda one: not names_in(one) <= crn.values.keys())
    return crn.readable.factors.get(reaction.id, tuple(plain))


def named_parameters(crn: Reduction) -> list[Parameter]:
    """Return the model's own parameters, and those that the laws name once their fitted numbers are written in."""
    if crn.readable is None:
        return list(crn.parameters)
    named = {name for one in crn.reactions for part in law_factors(crn, one) or [one.rate] for name in names_in(part)}
    return [one for one in crn.parameters if one.source or one.id in named]


def _law_text(crn: Reduction, reaction: Reaction) -> list[str]:
    """Return the law in pieces, between which a line may end."""
    if (factors := law_factors(crn, reaction)) is None:
        return [str(reaction.rate)]
    first, *rest = (f"({_text(one)})" if one.is_Add else _text(one) for one in factors)
    return [first, *(f"/ {text[2:]}" if text.startswith("1/(") else f"* {text}" for text in rest)]


def model_text(crn: Reduction) -> str:
    """Return the reactions with their rate laws, the events, the start and the parameters, as lines of text."""
    arrows = [f"{' + '.join(one.side(-1))} => {' + '.join(one.side(1))}" for one in crn.reactions]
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
    lines += [
        f"  where {name} = {_text(one)}" for name, one in (crn.readable.definitions if crn.readable else {}).items()
    ]
    lines += [f"  event {text}" for text in dict.fromkeys(event.text for event in crn.events)]
    lines.append("start: " + ", ".join(f"{one.id}={one.initial:g}" for one in crn.species))
    lines.append("parameters: " + ", ".join(f"{one.id}={one.value:g}" for one in named_parameters(crn)))
    return "\n".join(lines)
