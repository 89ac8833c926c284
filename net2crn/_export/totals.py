"""A species for the total of each state."""

from dataclasses import replace

from .._crn.names import Namer, identifier_parts
from .._crn.reaction_network import Parameter
from .document import Document, PrintedReaction, printable


def with_totals(document: Document) -> Document:
    """Return the document with a species for the total of each state.

    The reactions update the totals, because not every tool runs a rule. Only moment equations use a rule.
    """
    namer, values = Namer(document.ids), {one.id: one.value for one in document.species}
    ids = [namer(f"total_{part}") for part in identifier_parts(tuple(document.states))]
    members = dict(zip(ids, document.states.values()))
    totals = [
        Parameter(name, f"total_{state}", sum(values[one] for one in members[name]), int(document.substance == "item"))
        for name, state in zip(ids, document.states)
    ]
    document = replace(document, species=(*document.species, *totals), totals=tuple(ids))
    note = printable(", ".join(f"{name} adds up {state}" for name, state in zip(ids, document.states)))
    if document.rate_rules:
        sums = {name: " + ".join(species) for name, species in members.items()}
        return replace(document, assignments=document.assignments | sums, record=document.record | {"totals": note})

    total_of = {one: name for name, species in members.items() for one in species}

    def counted(printed: PrintedReaction) -> PrintedReaction:
        steps = dict.fromkeys(ids, 0)
        for species, step in printed.reaction.change:
            if species in total_of:
                steps[total_of[species]] += step
        change = (*printed.reaction.change, *((name, step) for name, step in steps.items() if step))
        return replace(printed, reaction=replace(printed.reaction, change=change))

    note += ". The reactions keep them up to date: if you change the start of a species, change its total too"
    return replace(
        document, reactions=tuple(map(counted, document.reactions)), record=document.record | {"totals": note}
    )
