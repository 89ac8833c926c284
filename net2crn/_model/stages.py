"""Model an Erlang-distributed waiting time as a chain of hidden states."""

from collections.abc import Mapping
from dataclasses import replace

import sympy

from .._errors import LimitError, Net2crnError, unknown, whole_number
from .model import MAX_STATES, ResolvedModel
from .rate_parser import qualified
from .rules import Rule


def staged(model: ResolvedModel) -> ResolvedModel:
    """Return the same process with a state for each stage. Its results still show the original states."""
    stages = _checked(model)
    if not stages:
        return model
    taken = {*model.states, *model.parameters}
    chains = {state: [state] for state in model.states}  # the stages of each state, in order
    for state in model.states:
        if state in stages:
            chains[state] = [_unused_name(f"{state}_s{number + 1}", taken) for number in range(stages[state])]
    sums = {
        sympy.Symbol(qualified(state, layer)): sympy.Add(*(sympy.Symbol(qualified(stage, layer)) for stage in chain))
        for state, chain in chains.items()
        for layer in (None, *model.layers)
    }
    rules = []
    for rule in model.rules:
        chain = chains[rule.source]
        target = chains[rule.target][0]
        spontaneous, caused = _parts(model, rule) if len(chain) > 1 else (sympy.S.Zero, rule.rate)
        if spontaneous != 0:
            rules += [
                replace(rule, source=stage, target=next_stage, rate=len(chain) * spontaneous)
                for stage, next_stage in zip(chain, [*chain[1:], target])
            ]
        if caused != 0 or len(chain) == 1:
            rules += [replace(rule, source=stage, target=target, rate=caused.xreplace(sums)) for stage in chain]
    states = tuple(stage for chain in chains.values() for stage in chain)
    fold = tuple(place for place, chain in enumerate(chains.values()) for _ in chain)
    return replace(model, states=states, rules=tuple(rules), stages=(), unstaged=(model.states, model.rules, fold))


def _checked(model: ResolvedModel) -> Mapping[str, int]:
    for state, count in model.stages:
        if state not in model.states:
            raise unknown("state", state, model.states, "stages")
        whole_number(f"the number of stages of {state}", count, 1)
        if not any(_parts(model, rule)[0] != 0 for rule in model.rules if rule.source == state):
            raise Net2crnError(f"{state} cannot have stages, as no rule leaves it without a neighbour's help.")
    stages = {state: count for state, count in model.stages if count > 1}
    if (total := sum(stages.get(state, 1) for state in model.states)) > MAX_STATES:
        raise LimitError(f"with its stages the model has {total:,} states, and the limit is {MAX_STATES}.")
    return stages


def _parts(model: ResolvedModel, rule: Rule) -> tuple[sympy.Expr, sympy.Expr]:
    """Return the spontaneous part of a rate law, and the part that depends on neighbours."""
    terms = model.linear_terms(rule)
    if terms is None:
        return rule.rate.as_independent(*model.columns, as_Add=True)
    caused = (term.constant * sympy.Symbol(qualified(term.trigger, term.layer)) for term in terms if term.trigger)
    return sympy.Add(*(term.constant for term in terms if term.trigger is None)), sympy.Add(*caused)


def _unused_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name
