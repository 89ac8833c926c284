"""Node counting for any rate: the appendix's hypergeometric average, as one reaction for each block."""

from dataclasses import replace

import numpy as np
import sympy

from .._errors import Net2crnError
from .._messages import Option
from .._model.evaluate import substitute
from .._model.rate_parser import split_name
from .._model.rules import DEGREE, Rule
from .builder import Builder
from .cliques import clique_rate, mixed_rates
from .closed_form import closed_form_rates
from .enumeration import enumerated_rates
from .linear import add_linear_rule


def single_layers(builder: Builder, rule: Rule) -> dict[str | None, Rule] | None:
    """Return the rule's part in each layer, or None if its rate is not a sum of terms in one layer each.

    Each part is written as if its layer were the only one.
    """
    if not builder.model.layers:
        return {None: rule}
    factor, rest = rule.rate.as_independent(*builder.model.columns, as_Add=False)
    parts: dict[str | None, sympy.Expr] = {}
    for term in sympy.Add.make_args(rest):
        names = {symbol: split_name(symbol.name) for symbol in term.free_symbols & set(builder.model.columns)}
        layers = {layer for _, layer in names.values()}
        if len(layers) > 1:
            return None
        layer = layers.pop() if layers else None
        parts[layer] = parts.get(layer, 0) + term.xreplace(
            {symbol: sympy.Symbol(name) for symbol, (name, _) in names.items()}
        )
    return {layer: replace(rule, rate=factor * part) for layer, part in parts.items()}


def add_general_rule(builder: Builder, rule: Rule) -> None:
    """Add the reactions of a rule with any rate: one for each block and layer."""
    if (parts := single_layers(builder, rule)) is None:
        raise Net2crnError(
            f"node counting cannot honour {rule.quoted}, which mixes layers in one term. Use "
            f"{Option('counting', 'calibrated')}."
        )
    for layer, part in parts.items():
        view = builder.in_layer(layer)
        if layer is not None and view.network.contacts.mixing and builder.model.rising_linear_rate(part):
            terms = builder.model.linear_terms(part) or []
            add_linear_rule(builder, [replace(term, layer=term.trigger and layer) for term in terms], True)
        else:
            _add_part(view, part)


def _add_part(builder: Builder, rule: Rule) -> None:
    rate = substitute(rule.rate, builder.fixed_values)
    if rate.is_zero:
        return
    factor, varying = rate.as_independent(*builder.model.state_symbols, DEGREE, as_Add=False)
    if builder.model.value_of(factor) <= 0:  # the sign of each term must be that of its rate
        factor = sympy.S.One
        varying = rate
    means = mixed_rates(builder, rule, varying) or _mean_rates(builder, rule, varying)
    for block in builder.blocks:
        preferred_id, change = builder.move(rule.source, rule.target, block)
        builder.add_reaction(
            preferred_id, change, builder.constant(factor) * builder.nodes[rule.source, block] * means[block]
        )


def _mean_rates(builder: Builder, rule: Rule, rate: sympy.Expr) -> dict[int, sympy.Expr]:
    """Return the mean rate of a node in each block, from the neighbours that its nodes have."""
    terms, is_covered = closed_form_rates(builder, rule, rate)
    for block in np.unique(builder.partition.block_of[~is_covered]).tolist():
        if (direct := clique_rate(builder, rule, rate, block)) is not None:
            terms[block] = [direct]
            is_covered = is_covered | (builder.partition.block_of == block)
    enumerated = enumerated_rates(builder, rule, rate, np.flatnonzero(~is_covered))
    return {block: sympy.Add(*terms[block], *enumerated[block]) for block in builder.blocks}
