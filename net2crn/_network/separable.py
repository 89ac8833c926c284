"""Rate laws in which the well-mixed contacts act one by one, so that no work on them needs single pairs."""

from collections.abc import Collection
from dataclasses import replace

import sympy

from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._model.rules import LinearTerm, Rule, linear_terms_of
from .network import SparseNetwork


def mixed_labels(network: SparseNetwork) -> frozenset[str | None]:
    """Return the labels of the counts that include well-mixed contacts. None stands for a bare count."""
    return frozenset(label for label in (None, *network.layers) if network.contacts_in(label).mixing is not None)


def mixed_terms(model: ResolvedModel, rule: Rule, labels: Collection[str | None]) -> list[LinearTerm] | None:
    """Return the terms of the rate in the counts with these labels, or None unless all those are linear and rising."""
    counts = [column for column in model.columns if split_name(column.name)[1] in labels]

    def terms_of(rate: sympy.Expr) -> list[LinearTerm] | None:
        if not rate.has(*counts):
            return []
        if (linear := linear_terms_of(replace(rule, rate=rate), model.states)) is not None:
            return [term for term in linear if term.trigger is not None and term.layer in labels]
        factor, rest = rate.as_independent(*model.columns, as_Add=False)
        parts = [terms_of(factor * summand) for summand in rest.args] if rest.is_Add else [None]
        return None if None in parts else [term for part in parts for term in part or ()]

    terms = terms_of(rule.rate) if counts else []
    is_rising = all(variant.value_of(term.constant) >= 0 for term in terms or () for _, variant in model.variants)
    return terms if is_rising else None


def is_separable(network: SparseNetwork, model: ResolvedModel) -> bool:
    """Return whether every rate is a sum of linear terms in the well-mixed contacts, and of any rate in the others."""
    labels = mixed_labels(network)
    return all(mixed_terms(model, rule, labels) is not None for rule in model.rules)
