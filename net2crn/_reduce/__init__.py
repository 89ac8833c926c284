"""The direct constructions: from a process to a reaction network, without the full chain."""

import numpy as np

from .._errors import Net2crnError, choose
from .._values.process import Process
from .._values.reaction_network import ReactionNetwork
from .builder import Builder
from .edge import add_edge_counting
from .general import add_general_rule
from .linear import add_linear_rule

COUNTINGS = ("node", "edge", "edge-degree")


def construct(process: Process, counting: str) -> ReactionNetwork:
    if choose("counting", counting, COUNTINGS) == "node":
        builder = Builder(process, counting)
        for rule in process.model.rules:
            if process.model._rising_linear_rate(rule) is None:
                add_general_rule(builder, rule)
            else:
                add_linear_rule(builder, process.model._linear_terms(rule) or [])
        return builder.finish()
    for kind, flag in (("weighted", "--weight"), ("directed", "--directed")):
        if getattr(process.network, kind):
            raise Net2crnError(
                f"{counting} counting cannot honour a {kind} network. Use --counting node, or leave out {flag}."
            )
    labelling = process.start.draw(np.random.default_rng(process.seed))
    builder = Builder(process, counting, labelling)
    add_edge_counting(builder, labelling)
    return builder.finish()
