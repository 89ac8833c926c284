"""The reactions that depend on neighbours, with their laws before any correction."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
import sympy

from .._errors import LimitError
from .._model.evaluate import Evaluator, substitute
from .._model.rate_parser import bare_names, qualified
from .._model.rules import DEGREE, LinearTerm, Rule
from .._network.scenario import neighbourhoods
from .._reduce.builder import Builder
from .._reduce.closed_form import closed_form_rates
from .._reduce.enumeration import enumerated_rates
from .._reduce.linear import add_linear_rule, neighbours_in
from .._reduce.urns import falling

_MOST_NEEDED = 3  # a threshold of more neighbours than this is left to the correction


@dataclass(frozen=True)
class Interaction:
    """One way in which neighbours cause a transition, such as the infection of S by I.

    It is a linear rule's term for one state of the neighbours, or the whole of a nonlinear rule.
    """

    part: LinearTerm | Rule
    laws: dict[int, sympy.Expr]  # in each block, before the correction
    neighbour_states: tuple[str, ...]  # those that its rate depends on


def interactions(builder: Builder) -> list[Interaction]:
    """Return the interactions of the builder's model, and add its spontaneous reactions, which need no correction."""
    model = builder.model
    unlocalised = []
    for rule in model.rules:
        if model.rising_linear_rate(rule) is None:
            named = bare_names(rule.rate)
            unlocalised.append(
                Interaction(
                    rule, _general_laws(builder, rule), tuple(state for state in model.states if state in named)
                )
            )
            continue
        terms = model.linear_terms(rule) or []
        add_linear_rule(builder, [term for term in terms if term.trigger is None], True)
        for term in terms:
            if term.trigger is not None:
                builder.reserve(builder.weights.nnz, "calibrating this partition", "Use fewer blocks.")
                laws = {
                    block: builder.constant(term.constant) * builder.nodes[term.source, block] * around
                    for block, around in neighbours_in(builder.in_layer(term.layer), term.trigger, term.source).items()
                }
                unlocalised.append(Interaction(term, laws, (term.trigger,)))
    return [
        replace(interaction, laws={block: builder.localised(law, block) for block, law in interaction.laws.items()})
        for interaction in unlocalised
    ]


def _general_laws(builder: Builder, rule: Rule) -> dict[int, sympy.Expr]:
    """Return a nonlinear rule's law in each block: node counting's if that has a closed form, or else mass action."""
    rate = substitute(rule.rate, builder.fixed_values)
    factor, varying = rate.as_independent(*builder.model.columns, as_Add=False)
    if any(variant.value_of(factor) < 0 for _, variant in builder.model.variants):
        factor = sympy.S.One
        varying = rate
    is_layered = any("[" in symbol.name for symbol in varying.free_symbols)
    means = (not is_layered and _closed_form(builder, rule, varying)) or _mass_action(builder, rule, varying)
    laws = {block: builder.constant(factor) * builder.nodes[rule.source, block] * mean for block, mean in means.items()}
    return {block: law for block, law in laws.items() if law != 0}


def _closed_form(builder: Builder, rule: Rule, rate: sympy.Expr) -> dict[int, sympy.Expr] | None:
    """Return node counting's own mean rate in each block, if only isolated nodes need an enumeration."""
    with contextlib.suppress(LimitError):
        terms, is_covered = closed_form_rates(builder, rule, rate)
        if is_covered[builder.process.network.degrees > 0].all():
            enumerated = enumerated_rates(builder, rule, rate, np.flatnonzero(~is_covered))
            return {block: sympy.Add(*terms[block], *enumerated[block]) for block in builder.blocks}
    return None


def _mass_action(builder: Builder, rule: Rule, rate: sympy.Expr) -> dict[int, sympy.Expr]:
    """Return mass action in the states without which the rate is zero, so that it is zero where the true rate is."""
    model = builder.model
    network = builder.process.network
    builder.reserve(builder.weights.nnz * len(model.states), "calibrating this partition", "Use fewer blocks.")
    around = neighbourhoods(network, model)

    def is_zero_with(most: int, *states: str) -> bool:
        counts = dict(around)
        for layer in (None, *model.layers):
            for name in (qualified(state, layer) for state in states):
                counts[name] = np.minimum(around[name], most)
            counts[qualified(DEGREE.name, layer)] = np.sum(
                [counts[qualified(state, layer)] for state in model.states], axis=0
            )
        return not any(
            np.nan_to_num(Evaluator(variant.parameters | counts)(rate)).any() for _, variant in model.variants
        )

    if is_zero_with(0):
        return {}
    sums = {state: neighbours_in(builder, state, rule.source) for state in model.states}
    blocks = sums[rule.source]
    if needed := [state for state in model.states if is_zero_with(0, state)]:
        means = {block: sympy.Mul(*(sums[state][block] for state in needed)) for block in blocks}
        if network.weighted:
            return means
        for state in needed:  # A threshold such as I >= 2 needs a second case somewhere.
            least = next(
                count for count in range(1, _MOST_NEEDED + 1) if count == _MOST_NEEDED or not is_zero_with(count, state)
            )
            other_nodes = sum(builder.nodes[state, block] for block in builder.blocks) - int(state == rule.source)
            further = sympy.Mul(*falling(other_nodes - 1, least - 1)) / (other_nodes + 1) ** (least - 1)
            means = {block: mean * further for block, mean in means.items()}
        return means
    if not is_zero_with(0, *model.states):
        return dict.fromkeys(builder.blocks, sympy.S.One)
    sufficient = list(model.states)
    for state in model.states:
        rest = [kept for kept in sufficient if kept != state]
        if is_zero_with(0, *rest):
            sufficient = rest
    return {block: sympy.Add(*(sums[state][block] for state in sufficient)) for block in blocks}
