"""A model with its laws printed, from which each format is written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from .._crn.names import Namer
from .._crn.reaction_network import Parameter, Reaction, Reduction, Shorthand, names_in
from .._model.evaluate import Evaluator
from .._version import __version__
from .events import EventPrinter, PrintedEvent
from .formula import FormulaPrinter, unit_name

# Characters that XML forbids, and those that would end a line of Antimony.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

_OPENS_AS_ODE = (
    "tools open this model as an ODE, which has no noise and no chance extinction. Choose a stochastic method: "
    'setIntegrator("gillespie") in tellurium, Stochastic (Direct method) in COPASI, or an SSA solver in GillesPy2'
)
_NEAR_ONE = 0.01  # COPASI may mistake a constant this near 1 for its unit factor


@dataclass(frozen=True)
class PrintedReaction:
    """A reaction with its rate law as text. Its modifiers are the species that it reads but does not change."""

    reaction: Reaction
    law: str
    modifiers: tuple[str, ...]


@dataclass(frozen=True)
class Document:
    """A model that is ready to be written, with every formula as text.

    `parameters` come from the reaction network, and `constants` stand for the numbers in its formulas. Each of the
    `species` holds its initial amount as its value. `rate_rules` and `assignments` map ids to formulas.
    """

    id: str
    compartment: str
    record: dict[str, str]
    is_stochastic: bool
    species: tuple[Parameter, ...]
    parameters: tuple[Parameter, ...]
    constants: tuple[Parameter, ...]
    reactions: tuple[PrintedReaction, ...]
    states: dict[str, tuple[str, ...]]  # the species of each of the user's states
    substance: str = "item"
    variables: tuple[Parameter, ...] = ()  # the parameters that a rule changes
    rate_rules: dict[str, str] = field(default_factory=dict)
    assignments: dict[str, str] = field(default_factory=dict)
    events: tuple[PrintedEvent, ...] = ()
    memory: tuple[Parameter, ...] = ()  # the parameters in which events note that they have fired
    rate_constants: frozenset[str] = frozenset()
    totals: tuple[str, ...] = ()  # the species that add up the states, if it has them
    may_fire_at_start: bool = False
    initial_assignments: dict[str, str] = field(default_factory=dict)  # the starts that follow from other species
    counts_a_cycle: bool = False  # whether it has counters of moves that a node can make again and again
    fastest_rate: float = 1.0  # roughly, the fastest rate at which a share of the nodes can change

    @property
    def all_parameters(self) -> tuple[Parameter, ...]:
        """Everything that the file declares as a parameter."""
        return self.parameters + self.constants + self.variables + self.memory

    @property
    def ids(self) -> tuple[str, ...]:
        """Every identifier in use."""
        parts = [part.id for part in (*self.species, *self.all_parameters)] + [event.id for event in self.events]
        return (self.id, self.compartment, *parts, *(printed.reaction.id for printed in self.reactions))

    @cached_property
    def unfixed(self) -> set[str]:
        """The parameters that are not declared constant.

        In rules and events, COPASI takes a constant near 1 for its own unit factor, and divides the species by it.
        """
        switched = {name for event in self.events for name in event.assignments}
        if not (self.events or self.rate_rules or self.assignments or self.initial_assignments):
            return switched
        return switched | {
            parameter.id for parameter in self.parameters + self.constants if abs(parameter.value - 1) < _NEAR_ONE
        }

    @property
    def units(self) -> dict[str, int]:
        """The units that need a definition, with their power of item."""
        powers = {part.item_power for part in (*self.parameters, *self.constants, *self.variables)}
        return {unit_name(power): power for power in sorted(powers - {0, 1})}


def printable(text: str) -> str:
    """Return the text with backslash escapes for the characters that XML or Antimony cannot hold."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def reaction_document(
    crn: Reduction,
    is_stochastic: bool,
    undrawn: Sequence[str] = (),
    in_segments: bool = False,
    in_short: bool = False,
) -> Document:
    """Return the reaction network as a document, for stochastic or for deterministic simulation.

    Conditions wait until the species `undrawn` are used up. `in_segments` leaves out the timed events, for a caller
    that stops at each of them. `in_short` names any intermediate quantities in rules, which GillesPy2 refuses.
    """
    record = crn.record
    if not is_stochastic:
        record["start"] += "; as expected values, for deterministic simulation only"

    species_ids = [species.id for species in crn.species]
    namer = Namer(crn.ids)
    counts = set(species_ids)
    powers = {parameter.id: parameter.item_power for parameter in crn.parameters}
    short = (crn.shorthand if in_short else None) or Shorthand((), {}, {})
    if short.rates:  # without GillesPy2, a count is a real number like any other
        powers |= dict.fromkeys(counts, 1) | {quantity.id: quantity.item_power for quantity in short.quantities}
    printer = FormulaPrinter(() if short.rates else counts, powers, namer)
    events = EventPrinter(printer, namer, is_stochastic)
    if not in_segments:
        events.lay_over(crn)
    assignments = events.assignments | {
        name: printer(expression, powers[name]) for name, expression in short.definitions.items()
    }
    reactions = tuple(
        PrintedReaction(
            reaction,
            _unlike_mass_action(printer(short.rates.get(reaction.id, reaction.rate), 1), reaction, counts, printer),
            tuple(sorted((names_in(reaction.rate) & counts) - dict(reaction.change).keys())),
        )
        for reaction in crn.reactions
    )
    if in_segments:
        events.add_for_segments(crn)
    else:
        events.add_for_file(crn, undrawn)
    return Document(
        id=namer(f"{crn.population.model.name}_reduced"),
        compartment=namer("network"),
        record=({"stochastic": _OPENS_AS_ODE} if is_stochastic else {}) | stamped(record),
        is_stochastic=is_stochastic,
        species=tuple(
            Parameter(species.id, species.name, species.initial if is_stochastic else species.expected, 1)
            for species in crn.species
        ),
        parameters=crn.parameters,
        constants=tuple(printer.constants.values()),
        reactions=reactions,
        states=species_by_state(crn),
        variables=(*events.variables, *short.quantities),
        assignments=assignments,
        events=tuple(events.events),
        memory=tuple(events.memory),
        rate_constants=rate_constants(crn),
        counts_a_cycle=bool(crn.counters) and _has_cycle(crn),
        fastest_rate=crn.population.fastest_rate or 1,
        may_fire_at_start=_may_fire_at_start(crn, undrawn),
    )


def _may_fire_at_start(crn: Reduction, undrawn: Sequence[str]) -> bool:
    """Return whether an event is due at time 0, or has a condition that does not wait for the draw of the start."""
    for event in crn.events:
        if event.when is None and float(Evaluator(crn.values)(event.at)) <= 0:
            return True
        if event.when is not None and not undrawn:
            return True
    return False


def _unlike_mass_action(law: str, reaction: Reaction, counts: set[str], printer: FormulaPrinter) -> str:
    """Return the law, with a second parameter in front if COPASI would otherwise drop a part of it.

    COPASI imports `k * X * pow(c, anything)`, where X is the reactant, as the mass action `k * X`.
    """
    if "pow(" not in law:
        return law
    outline = law
    brackets = 1
    while brackets:  # leave out whatever stands in brackets
        outline, brackets = re.subn(r"\([^()]*\)", "[]", outline)
    rest = [factor for factor in outline.split(" * ") if factor != "pow[]"]
    parameters = [factor for factor in rest if factor not in counts]
    is_mistaken = (
        len(parameters) == 1
        and parameters[0].isidentifier()
        and counts.intersection(rest) <= {name for name, step in reaction.change if step < 0}
    )
    return f"{printer(sympy.S.One, 0)} * {law}" if is_mistaken else law


def _has_cycle(crn: Reduction) -> bool:
    import networkx

    return not networkx.is_directed_acyclic_graph(networkx.DiGraph(list(crn.population.model.moves)))


def species_by_state(crn: Reduction) -> dict[str, tuple[str, ...]]:
    """Return the ids of the node species of each shown state, over all its stages and blocks."""
    model = crn.population.model
    shown = {stage: model.shown_states[place] for stage, place in zip(model.states, model.fold)}
    return {
        state: tuple(species.id for species in crn.node_species if shown[str(species.state)] == state)
        for state in model.shown_states
    }


def rate_constants(crn: Reduction) -> frozenset[str]:
    """Return the ids of the model's own parameters that multiply a whole rate law."""
    factors = {
        factor.name for reaction in crn.reactions for factor in sympy.Mul.make_args(reaction.rate) if factor.is_Symbol
    }
    return frozenset(parameter.id for parameter in crn.parameters if parameter.source and parameter.id in factors)


def stamped(record: dict[str, str]) -> dict[str, str]:
    """Return the record as printable text, headed by the version of net2crn."""
    return {"made by": f"net2crn {__version__}"} | {key: printable(text) for key, text in record.items()}
