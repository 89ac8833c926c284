"""The direct constructions: from a process to a reaction network, without the full chain."""

from .._errors import Net2crnError, choose
from .._values.process import Process
from .._values.reaction_network import ReactionNetwork
from .builder import Builder
from .linear import add_linear_rule

COUNTINGS = ("node",)


def construct(process: Process, counting: str) -> ReactionNetwork:
    builder = Builder(process, choose("counting", counting, COUNTINGS))
    for rule in process.model.rules:
        terms = process.model._linear_terms(rule)
        if terms is None or any(process.model._value(term.constant) < 0 for term in terms):
            raise Net2crnError(f"{rule.quoted} is not a constant plus positive multiples of neighbour counts.")
        add_linear_rule(builder, terms)
    return builder.finish()
