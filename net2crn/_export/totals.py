"""A species for the total of each state."""

from dataclasses import replace

import sympy

from .._crn.names import Namer, identifier_parts
from .._crn.reaction_network import Parameter, Reaction
from .document import Document, PrintedReaction, printable
from .formula import FormulaPrinter

_LEAD = (10, 1000)  # a total catches up with an edit between this many times faster than the process changes
_MOST_FLUX = 3e5  # the speed times the nodes; beyond it, rounding errors keep COPASI from accepting a steady state


def with_totals(document: Document) -> Document:
    """Return the document with a species for the total of each state.

    The reactions update the totals, because not every tool runs a rule. Only moment equations use a rule.
    """
    namer = Namer(document.ids)
    values = {species.id: species.value for species in document.species}
    ids = [namer(f"total_{part}") for part in identifier_parts(tuple(document.states))]
    members = dict(zip(ids, document.states.values()))
    totals = [
        Parameter(
            name, f"total_{state}", sum(values[member] for member in members[name]), int(document.substance == "item")
        )
        for name, state in zip(ids, document.states)
    ]
    document = replace(document, species=(*document.species, *totals), totals=tuple(ids))
    note = printable(", ".join(f"{name} adds up {state}" for name, state in zip(ids, document.states)))
    sums = {name: " + ".join(species) for name, species in members.items()}
    if document.rate_rules:
        return replace(document, assignments=document.assignments | sums, record=document.record | {"totals": note})

    total_of = {member: name for name, species in members.items() for member in species}

    def counted(printed: PrintedReaction) -> PrintedReaction:
        steps = dict.fromkeys(ids, 0)
        for species, step in printed.reaction.change:
            if species in total_of:
                steps[total_of[species]] += step
        change = (*printed.reaction.change, *((name, step) for name, step in steps.items() if step))
        return replace(printed, reaction=replace(printed.reaction, change=change))

    note += (
        ". If you change the start of a species, its total follows: at once in COPASI, and otherwise just "
        "after time 0, by the reactions raise_total_* and lower_total_*"
    )
    document = replace(
        document,
        reactions=tuple(map(counted, document.reactions)),
        initial_assignments=sums,
        record=document.record | {"totals": note},
    )
    return _catching_up(document, members, namer)


def _catching_up(document: Document, members: dict[str, tuple[str, ...]], namer: Namer) -> Document:
    """Add fast reactions that bring each total to the sum of its members, and are idle once it is there.

    GillesPy2 evaluates an initial assignment only on import, and libRoadRunner not after `runner.I_1 = 5`.
    """
    nodes = sum(species.value for species in document.species if species.id in members)
    slowest, fastest = (lead * document.fastest_rate for lead in _LEAD)
    value = max(slowest, min(fastest, _MOST_FLUX / nodes))
    speed = Parameter(namer("total_speed"), "total speed", float(f"{value:.0e}"))
    printer = FormulaPrinter((species.id for species in document.species), {}, namer)
    printer.constants = {(parameter.value, parameter.item_power): parameter for parameter in document.constants}
    reactions = []
    for total, species in members.items():
        gap = sympy.Add(*map(sympy.Symbol, species)) - sympy.Symbol(total)
        for verb, step in (("raise", 1), ("lower", -1)):
            # The root stands for abs, which not every tool has. As an ODE, the two laws add up to a linear one.
            rate = sympy.Symbol(speed.id) * (sympy.sqrt(gap**2) + step * gap)
            reaction = Reaction(namer(f"{verb}_{total}"), ((total, step),), rate)
            reactions.append(PrintedReaction(reaction, printer(rate, 1), (*species,)))
    return replace(
        document,
        parameters=(*document.parameters, speed),
        constants=tuple(printer.constants.values()),
        reactions=(*document.reactions, *reactions),
    )
