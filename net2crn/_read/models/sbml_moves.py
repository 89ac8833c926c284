"""The reactions of a well-mixed model as moves of single individuals, with a refusal of any that is none."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import networkx
import sympy

from ..._errors import Net2crnError, listing
from ..._model.evaluate import substitute
from .sbml_math import Quantities

_FIXED_NODES = "A network has a fixed set of nodes"


@dataclass(frozen=True)
class Flow:
    """A reaction that moves one individual, with its law in amounts. Without a `target`, the individual leaves."""

    reaction: str
    source: str
    target: str | None
    law: sympy.Expr


@contextlib.contextmanager
def naming(subject: str) -> Iterator[None]:
    """Name the reaction, rule or event in any error that is raised within the block."""
    try:
        yield
    except Net2crnError as error:
        raise type(error)(f"{subject} cannot be translated: {error.message}") from None
    except RecursionError:
        raise Net2crnError(f"{subject} cannot be translated: its rules define each other in a circle.") from None


def changing_species(model: Any) -> list[str]:
    """Return the species that reactions change, and refuse a model that is not driven by its reactions."""
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise Net2crnError(f"the algebraic rule on line {rule.getLine()} cannot be translated; solve it first.")
        if rule.isRate() and not model.getNumReactions():
            raise Net2crnError(
                f"the rate rule for {rule.getVariable()} does not say who moves where. Write the model as reactions, "
                "such as S -> I."
            )
    if not model.getNumReactions():
        raise Net2crnError("the model has no reactions.")
    changed: set[str] = set()
    for reaction in model.getListOfReactions():
        with naming(f"the reaction {reaction.getId()}"):
            changed.update(_net_change(model, reaction))
    return [species.getId() for species in model.getListOfSpecies() if species.getId() in changed]


def flows_of(model: Any, quantities: Quantities) -> tuple[list[Flow], list[str]]:
    """Return the moves, and the species that only count them."""
    changes = {}
    laws = {}
    for reaction in model.getListOfReactions():
        name = reaction.getId()
        with naming(f"the reaction {name}"):
            changes[name] = _net_change(model, reaction)
            laws[name] = quantities.expression(
                (reaction.isSetKineticLaw() and reaction.getKineticLaw().getMath()) or None
            )
    read = {symbol.name for law in laws.values() for symbol in law.free_symbols}
    used = read | {name for change in changes.values() for name, step in change.items() if step < 0}
    # A species that nothing reads is a state where it alone receives someone, and otherwise a counter.
    states = used | {name for change in changes.values() if sorted(change.values()) == [-1, 1] for name in change}
    flows = []
    for name, change in changes.items():
        with naming(f"the reaction {name}"):
            flows += _reaction_flows(name, change, laws[name], states, used)
    _check_one_population(model, flows)
    moved = {name for flow in flows for name in (flow.source, flow.target)}
    return flows, [name for name in quantities.species if name not in moved]


def _net_change(model: Any, reaction: Any) -> dict[str, float]:
    if reaction.isSetFast() and reaction.getFast():
        raise Net2crnError("it is marked as fast; give it a rate.")
    change: Counter[str] = Counter()
    for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
        for reference in references:
            species = model.getSpecies(reference.getSpecies())
            if species is None:
                raise Net2crnError(f"there is no species {reference.getSpecies()}.")
            name = reference.getId()
            if reference.isSetStoichiometryMath() or model.getRuleByVariable(name) or model.getInitialAssignment(name):
                raise Net2crnError("a formula gives its stoichiometry. Write a reaction for each outcome.")
            if species.isSetConversionFactor() or model.isSetConversionFactor():
                raise Net2crnError(f"{species.getId()} has a conversion factor, so it does not count individuals.")
            if not (species.getBoundaryCondition() or species.getConstant()):
                change[species.getId()] += sign * (
                    reference.getStoichiometry() if reference.isSetStoichiometry() else 1
                )
    return {name: step for name, step in change.items() if step}


def _reaction_flows(
    reaction: str, change: dict[str, float], law: sympy.Expr, states: set[str], used: set[str]
) -> list[Flow]:
    sources = [name for name, step in change.items() if step < 0]
    products = [name for name, step in change.items() if step > 0]
    targets = [name for name in products if name in used]
    if sources and not targets:
        targets = [name for name in products if name in states][:1] or products[:1]
    if not sources and not targets:
        return []
    if not sources:
        raise Net2crnError(
            f"it makes {listing(targets)} from nothing, as births, immigration and shedding into the environment do. "
            f"{_FIXED_NODES}, so leave it out, or write it as a move from another state."
        )
    if len(sources) > 1 or len(targets) > 1 or any(abs(change[name]) != 1 for name in sources + targets):
        raise Net2crnError(f"it does not turn one individual into one other. {_FIXED_NODES}, which move one by one.")
    source = sources[0]
    target = targets[0] if targets else None
    backward = -substitute(law, {sympy.Symbol(source): sympy.S.Zero})
    if backward == 0 or backward.has(sympy.nan):
        return [Flow(reaction, source, target, law)]
    if target is None or substitute(backward, {sympy.Symbol(target): sympy.S.Zero}) != 0:
        raise Net2crnError(f"its law is not zero when {source} is, so it gives no rate for one individual.")
    forward = sympy.expand_mul(law + backward)
    return [Flow(reaction, source, target, forward), Flow(reaction, target, source, backward)]


def _check_one_population(model: Any, flows: list[Flow]) -> None:
    """Refuse several hosts or groups, between which nobody moves, if one of them acts on another."""
    graph = networkx.Graph((flow.source, flow.target or flow.source) for flow in flows)
    part_of = {name: number for number, part in enumerate(networkx.connected_components(graph)) for name in part}
    for flow in flows:
        if part_of[flow.source] != part_of[flows[0].source]:
            raise Net2crnError(
                f"the reaction {flow.reaction} cannot be translated: nobody moves between {flow.source} and "
                f"{flows[0].source}, so they are different hosts or groups. Write the model for one host, and give "
                "groups their own values in its translation."
            )
        places = {model.getSpecies(name).getCompartment() for name in (flow.source, flow.target or flow.source)}
        if len(places) > 1:
            raise Net2crnError(
                f"the reaction {flow.reaction} cannot be translated: it moves between the compartments "
                f"{listing(sorted(places))}, and the network alone says who meets whom."
            )
