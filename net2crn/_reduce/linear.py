"""Node counting for linear rules: one reaction for each block, or for each pair of adjacent blocks."""

from .._values.model import LinearTerm
from .builder import Builder


def add_linear_rule(builder: Builder, terms: list[LinearTerm]) -> None:
    size = sum(builder.weights.nnz if term.trigger else len(builder.blocks) for term in terms)
    builder.reserve(size, "node counting with this partition", "Use fewer blocks.")
    for term in terms:
        constant = builder.constant(term.constant)
        if term.trigger is None:
            for block in builder.blocks:
                wish, change = builder.move(term.source, term.target, block)
                builder.add_reaction(wish, change, constant * builder.nodes[term.source, block])
            continue
        weights = builder.weights
        for block, other, value in zip(weights.row.tolist(), weights.col.tolist(), weights.data):
            changed, trigger = builder.nodes[term.source, block], builder.nodes[term.trigger, other]
            neighbours = builder.others(term.trigger, other, term.source, block)
            weight = builder.block_parameter("w", (block, other), value, -1)
            wish, change = builder.move(term.source, term.target, block)
            builder.add_reaction(f"{wish}_by_{trigger}", change, constant * weight * changed * neighbours)
