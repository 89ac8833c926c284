"""The centre of the package: what every reduction produces, and every exporter and engine consumes."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import sympy

from .._errors import AccuracyWarning, Net2crnError, counted, listing, notify
from .._messages import with_flags
from .._model.events import Event, Schedule
from .calibration import Calibration, ReadableLaws
from .method import Method
from .population import Population
from .start import StartLaw
from .traits import Traits

UNMEASURED = "unmeasured; net2crn validate measures it, and --tolerance bounds it."


@dataclass(frozen=True)
class MeasuredError:
    """The error of a reduction, in words, as measured with one method up to the time `until`.

    It holds only for the start and the parameters of its reaction network.
    """

    text: str
    method: Method
    until: float

    def covers(self, method: Method, until: float) -> bool:
        """Return whether the measurement also applies to this method and end time."""
        is_same = method == self.method or (method.kind.follows_law and self.method.kind.follows_law)
        return is_same and until <= self.until


class Origin(Protocol):
    """The process that a reaction network was reduced from, as far as this package needs to know it."""

    def mapping(self) -> dict[Hashable, str]:
        """Return the label of each node's block."""


@dataclass(frozen=True)
class Species:
    """A counted quantity, such as the nodes of one block in one state, with its identifier and readable name."""

    id: str
    name: str
    initial: float  # where a stochastic method starts
    expected: float  # where a deterministic one starts
    state: str | None = None  # None for edge and pair species
    block: str | None = None


@dataclass(frozen=True)
class Parameter:
    """A named value in the rate laws, with its identifier and readable name."""

    id: str
    name: str
    value: float
    item_power: int = 0  # its unit is item to this power
    source: str | None = None  # the model's parameter that it stands for


@dataclass(frozen=True)
class Reaction:
    """A reaction, with the net change of each species that it alters, and its rate law."""

    id: str
    change: tuple[tuple[str, int], ...]
    rate: sympy.Expr

    def side(self, sign: int) -> list[str]:
        """Return the reactants (sign -1) or the products (sign +1) as text, with their stoichiometries."""
        return [
            species if abs(step) == 1 else f"{abs(step)} {species}" for species, step in self.change if step * sign > 0
        ]


@dataclass(frozen=True, eq=False)
class Shorthand:
    """The same laws through named intermediate quantities, for deterministic tools that take rules."""

    quantities: tuple[Parameter, ...]  # only their ids, names and units are used
    definitions: dict[str, sympy.Expr]  # each uses only earlier ones
    rates: dict[str, sympy.Expr]  # by reaction
    _meanings: dict[str, sympy.Expr] = field(default_factory=dict, repr=False)

    def rate_of(self, reaction: Reaction) -> sympy.Expr:
        """Return the reaction's short rate law, or its own if it has no short one."""
        rate = self.rates.get(reaction.id)
        return reaction.rate if rate is None else rate

    def written_out(self, expression: sympy.Expr) -> sympy.Expr:
        """Return the expression with every intermediate quantity replaced by its definition."""
        named = names_in(expression) & self.definitions.keys()
        for name in named - self._meanings.keys():
            self._meanings[name] = self.written_out(self.definitions[name])
        return expression.xreplace({sympy.Symbol(name): self._meanings[name] for name in named})


class ShortReaction(Reaction):
    """A reaction whose rate law is written out only on demand, as that takes seconds and solving does not need it."""

    shorthand: Shorthand

    def __init__(self, id: str, change: tuple[tuple[str, int], ...], rate: sympy.Expr | Shorthand) -> None:
        vars(self).update({"id": id, "change": change, "shorthand" if isinstance(rate, Shorthand) else "rate": rate})

    @cached_property
    def rate(self) -> sympy.Expr:
        """The rate law in species and parameters alone."""
        return self.shorthand.written_out(self.shorthand.rates[self.id])


@dataclass(frozen=True, eq=False, repr=False)
class Reduction:
    """A reaction network as the package works with it. The public `ReactionNetwork` shows a few of these attributes.

    Attributes
    ----------
    species, parameters, reactions, counting
        As in `ReactionNetwork`.
    population : Population
        The model and the blocks that the species count.
    traits : Traits
        What the counting tells exporters and solvers.
    notes : tuple of pairs
        Further entries of the record.
    measured_error : MeasuredError or None
        The error that a search for a tolerance measured.
    calibration : Calibration or None
        Where fitted rate laws hold.
    shorthand : Shorthand or None
        The same rate laws through named intermediate quantities.
    """

    species: tuple[Species, ...]
    parameters: tuple[Parameter, ...]
    reactions: tuple[Reaction, ...]
    counting: str
    population: Population
    traits: Traits = field(default_factory=Traits)
    origin: Origin | None = None  # only to compare with; exporters and engines never need it
    start: StartLaw | None = None  # without one, every run starts from the species' own counts
    notes: tuple[tuple[str, str], ...] = ()
    measured_error: MeasuredError | None = None
    events: tuple[Event, ...] = ()  # written in the ids of this reaction network
    counters: int = 0  # how many of the last species count moves
    calibration: Calibration | None = None
    shorthand: Shorthand | None = None
    readable: ReadableLaws | None = None  # the fitted rate laws, with their numbers written in

    def __post_init__(self) -> None:
        ids = Counter(self.ids)
        if repeated := [name for name, count in ids.items() if count > 1]:
            raise Net2crnError(f"the reaction network repeats the ids {listing(repeated)}.")
        if bad := [parameter.name for parameter in self.parameters if not math.isfinite(parameter.value)]:
            raise Net2crnError(f"the parameters {listing(bad)} are not finite.")
        if bad := [species.id for species in self.species if not species.initial >= 0]:
            raise Net2crnError(f"the species {listing(bad)} start below zero.")
        species_ids = {species.id for species in self.species}
        names = species_ids | set(self.values) | self.short_form.definitions.keys()
        for reaction in self.reactions:
            unknown_ids = names_in(self.short_form.rate_of(reaction)) - names
            unknown_ids |= dict(reaction.change).keys() - species_ids
            if unknown_ids:
                raise Net2crnError(f"the reaction {reaction.id} uses the unknown {listing(sorted(unknown_ids))}.")

    @property
    def states(self) -> tuple[str, ...]:
        """The model's states, with each stage as a state of its own."""
        return self.population.model.states

    @property
    def blocks(self) -> tuple[str, ...]:
        """The labels of the blocks."""
        return self.population.blocks

    @property
    def mapping(self) -> dict[Hashable, str]:
        """The label of each node's block. It is empty if no contact network is attached."""
        return {} if self.origin is None else self.origin.mapping()

    @property
    def record(self) -> dict[str, str]:
        """How the reduction was made and what is known of its error, as text by heading."""
        error = (self.measured_error.text if self.measured_error else UNMEASURED).removesuffix(".")
        record = self.population.record | {"counting": self.counting} | dict(self.notes) | {"error": error}
        return {heading: with_flags(text) for heading, text in record.items()}

    @property
    def node_species(self) -> tuple[Species, ...]:
        """The species that count nodes, ordered by state and then by block."""
        return self.species[: len(self.states) * len(self.blocks)]

    @property
    def extra_species(self) -> tuple[Species, ...]:
        """The species that the states of the nodes do not determine, such as a clock."""
        if self.traits.counts_edges:
            return ()
        return self.species[len(self.node_species) : len(self.species) - self.counters]

    @property
    def shown_places(self) -> list[int]:
        """The indices of the species that results need: the node species and the counters."""
        return [*range(len(self.node_species)), *range(len(self.species) - self.counters, len(self.species))]

    @cached_property
    def short_form(self) -> Shorthand:
        """The shorthand, or an empty one if there is none."""
        return self.shorthand or Shorthand((), {}, {})

    @property
    def ids(self) -> tuple[str, ...]:
        """Every identifier in use, of species, parameters, reactions and intermediate quantities."""
        named = self.short_form.quantities
        return tuple(part.id for parts in (self.species, self.parameters, self.reactions, named) for part in parts)

    def warn_if_uncalibrated(self, until: float) -> None:
        """Warn if the parameter values or the end time lie outside the calibration."""
        if self.calibration and (doubt := self.calibration.doubt(self.population.model.parameters, until)):
            notify(doubt, AccuracyWarning)

    def with_start_note(self, note: str) -> "Reduction":
        """Return a copy whose record has the note added to its description of the start."""
        record = self.population.record
        population = replace(self.population, record=record | {"start": f"{record['start']}; {note}"})
        return replace(self, population=population)

    @cached_property
    def schedule(self) -> Schedule:
        """The events, evaluated at the values of the parameters."""
        return Schedule(self.events, self.values)

    @cached_property
    def law_size(self) -> int:
        """How many names and numbers all the rate laws hold when written out."""
        sizes: dict[int, int] = {}
        short = self.short_form

        def size(node: sympy.Expr) -> int:
            if node.is_Symbol:
                return size(short.definitions[node.name]) if node.name in short.definitions else 1
            if id(node) not in sizes:
                sizes[id(node)] = sum(map(size, node.args)) or 1
            return sizes[id(node)]

        return sum(size(short.rate_of(reaction)) for reaction in self.reactions)

    @cached_property
    def values(self) -> dict[str, float]:
        """The value of each parameter, by id."""
        return {parameter.id: parameter.value for parameter in self.parameters}

    @cached_property
    def changes(self) -> np.ndarray:
        """The stoichiometric matrix, as reactions by species."""
        column = {species.id: index for index, species in enumerate(self.species)}
        changes = np.zeros((len(self.reactions), len(self.species)), dtype=np.int64)
        for row, reaction in enumerate(self.reactions):
            for species, step in reaction.change:
                changes[row, column[species]] = step
        return changes

    def __repr__(self) -> str:
        return (
            f"<ReactionNetwork: {self.population.model.name} on {self.population.name}, {self.counting} "
            f"counting, {counted(len(self.blocks), 'block')}, {len(self.species)} species, "
            f"{counted(len(self.reactions), 'reaction')}>"
        )


def names_in(expression: sympy.Expr) -> set[str]:
    """Return the names of the free symbols, faster than SymPy does on rate laws with many shared parts."""
    names = set()
    seen = set()
    pending = [expression]
    while pending:
        node = pending.pop()
        if node.is_Symbol:
            names.add(node.name)
        elif id(node) not in seen:
            seen.add(id(node))
            pending.extend(node.args)
    return names
