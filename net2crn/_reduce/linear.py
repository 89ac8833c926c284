"""Node counting for linear rules: one reaction for each block, or for each pair of adjacent blocks."""

from collections import defaultdict

import sympy

from .._model.rules import LinearTerm
from .builder import Builder


def add_linear_rule(builder: Builder, terms: list[LinearTerm], is_merged: bool) -> None:
    """Add the reactions for the terms of a linear rule. If merged, each term has one reaction for each block."""
    size = sum(builder.in_layer(term.layer).weights.nnz if term.trigger else len(builder.blocks) for term in terms)
    builder.reserve(size, "node counting with this partition", "Use fewer blocks.")
    for term in terms:
        constant = builder.constant(term.constant)
        for (block, cause), parts in _contacts(builder.in_layer(term.layer), term, is_merged).items():
            preferred_id, change = builder.move(term.source, term.target, block)
            builder.add_reaction(
                preferred_id + cause, change, constant * builder.nodes[term.source, block] * sympy.Add(*parts)
            )


def _contacts(builder: Builder, term: LinearTerm, is_merged: bool) -> dict[tuple[int, str], list[sympy.Expr]]:
    """Return the summands of a node's mean number of triggering neighbours, by block and suffix of the reaction."""
    if term.trigger is None:
        return {(block, ""): [sympy.S.One] for block in builder.blocks}
    contacts = defaultdict(list)
    for part in builder.contact_parts():
        for block, neighbour_block, value in zip(
            part.weights.row.tolist(), part.weights.col.tolist(), part.weights.data
        ):
            cause = builder.state_ids[term.trigger] if is_merged else builder.nodes[term.trigger, neighbour_block]
            weight = part.contact_weight(block, neighbour_block, value) * part.contact_factor(block, neighbour_block)
            suffix = f"_by_{cause}_in_{builder.layer}" if builder.layer else f"_by_{cause}"
            contacts[block, suffix].append(weight * builder.others(term.trigger, neighbour_block, term.source, block))
    return contacts


def neighbours_in(builder: Builder, state: str, own_state: str) -> dict[int, sympy.Expr]:
    """Return, for each block with neighbours, the mean number that a node in `own_state` has in `state`."""
    parts = _contacts(builder, LinearTerm(own_state, own_state, state, sympy.S.One), True)
    return {block: sympy.Add(*summands) for (block, _), summands in parts.items()}
