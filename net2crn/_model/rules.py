"""The rules of a model, and the terms of a rate law that is linear in the neighbour counts."""

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy

from .._errors import shorten
from .evaluate import substitute
from .polynomial import as_polynomial, is_cheap_to_expand, is_zero
from .rate_parser import qualified, split_name

DEGREE = sympy.Symbol("k")
MEAN_DEGREE = sympy.Symbol("k_mean")  # a parameter whose value comes from the network
EVER = "ever"  # as in D[ever], which counts among all whom a record of contacts ever joins to the node


@dataclass(frozen=True)
class Rule:
    """A transition of a node from `source` to `target`, with its rate law as an expression and as the user wrote it."""

    source: str
    target: str
    rate: sympy.Expr
    text: str

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}: {self.text}"

    @property
    def quoted(self) -> str:
        """The rule as a message names it."""
        return f"the rule '{shorten(str(self))}'"


@dataclass(frozen=True)
class LinearTerm:
    """One term of a linear rate: spontaneous, or for each neighbour in the state `trigger`."""

    source: str
    target: str
    trigger: str | None
    constant: sympy.Expr
    layer: str | None = None


@functools.lru_cache(maxsize=2048)  # a calibration asks again for each value of the parameters
def linear_terms_of(rule: Rule, states: tuple[str, ...]) -> list[LinearTerm] | None:
    """Return the terms of the rule's rate law, or None if it is not linear in the neighbour counts."""
    layers = (None, *layers_in([rule]))
    triggers = [(state, layer) for layer in layers for state in states]
    counts = tuple(sympy.Symbol(qualified(*trigger)) for trigger in triggers)
    degrees = {
        sympy.Symbol(qualified(DEGREE.name, layer)): sympy.Add(
            *(sympy.Symbol(qualified(state, layer)) for state in states)
        )
        for layer in layers
    }
    rate = rule.rate.xreplace(degrees)
    terms = as_polynomial(rate, counts)
    if terms is None and is_cheap_to_expand(rate) and rate.is_rational_function(*counts):
        terms = as_polynomial(sympy.cancel(rate), counts)
    if terms is None or any(sum(exponents) > 1 for exponents in terms):
        return None
    isolated = substitute(rule.rate, dict.fromkeys((*counts, *degrees), sympy.S.Zero))
    spontaneous = terms.get((0,) * len(counts), sympy.S.Zero)
    if isolated != spontaneous and not is_zero(isolated - spontaneous):
        return None  # S/k + I/k cancels to 1, but is 0 on an isolated node
    linear_terms = []
    for powers, value in sorted(terms.items(), key=lambda item: item[0][::-1]):
        trigger, layer = triggers[powers.index(1)] if any(powers) else (None, None)
        linear_terms.append(LinearTerm(rule.source, rule.target, trigger, value, layer))
    return linear_terms


def without_ever(rule: Rule, labels: Sequence[str | None]) -> Rule:
    """Return the rule in which each count that is labelled `ever` is the sum of those with these labels."""

    def counts(name: str) -> list[str]:
        return [qualified(name, label) for label in labels]

    def as_text(match: re.Match[str]) -> str:
        return counts(match[1])[0] if len(labels) == 1 else f"({' + '.join(counts(match[1])) or 0})"

    names = {symbol: split_name(symbol.name) for symbol in rule.rate.free_symbols}
    sums = {
        symbol: sympy.Add(*map(sympy.Symbol, counts(name))) for symbol, (name, label) in names.items() if label == EVER
    }
    return replace(
        rule, rate=substitute(rule.rate, sums), text=re.sub(rf"(\w+)\s*\[\s*{EVER}\s*\]", as_text, rule.text)
    )


def layers_in(rules: Iterable[Rule]) -> tuple[str, ...]:
    """Return the sorted names of the layers that the rate laws mention."""
    labels = {split_name(symbol.name)[1] for rule in rules for symbol in rule.rate.free_symbols}
    return tuple(sorted(label for label in labels if label is not None))
