"""Collects the species, parameters and reactions of a reduction under safe, distinct ids."""

import copy
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy.sparse
import sympy

from .._crn.names import Namer, identifier_parts
from .._crn.reaction_network import Parameter, Reaction, Reduction, Shorthand, Species
from .._crn.start import StartLaw
from .._crn.traits import Traits
from .._errors import LimitError, Net2crnError, Waiting, notify
from .._messages import Option
from .._model.evaluate import substitute
from .._model.events import Event
from .._model.rate_parser import qualified, split_name
from .._model.steps import Step
from .._network.counts import node_counts
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.presence import presence_name
from .._network.process import Process
from .._network.timetable import Timetable

# Simulators may need minutes to load rate laws with _SLOW_TERMS terms in all, and more than MAX_TERMS are refused.
MAX_TERMS = 200_000
_SLOW_TERMS = 30_000


def block_weights(network: SparseNetwork, partition: Partition) -> scipy.sparse.coo_array:
    """Return w(P, Q), the mean weight of the arc from a node of Q to another node of P, as blocks by blocks."""
    arcs = network.contacts.block_sums(partition).tocoo()
    others = partition.people[arcs.col] - (arcs.row == arcs.col)
    arcs.data = arcs.data / (partition.sizes[arcs.row] * others)
    return arcs


class Builder:
    """A reaction network under construction, which starts with the node species and the model's parameters.

    `nodes` maps (state, block) to the symbol of that species. `fixed_values` holds the parameters that are replaced by
    their values. A `preferred_id` is changed if it is unsafe or taken. An `item_power` is the power of
    the unit of counts in a parameter's unit.
    """

    def __init__(
        self,
        process: Process,
        labelling: np.ndarray | None = None,
        most_growth: float = np.inf,
        is_size_free: bool = False,
    ) -> None:
        """Start from the counts of `labelling`, which is a state for each node, or else from the process's start.

        With contacts in time, `most_growth` limits the length of a step, as in `Timetable.of`. With `is_size_free`,
        linear rules keep each node's mean number of contacts, whatever number of nodes the species add up to.
        """
        self.is_size_free = is_size_free
        self.process = process
        self.network = process.network
        self.layer: str | None = None
        self._views: dict[str, Builder] = {}
        self.model = process.model
        self.partition = process.partition
        self.blocks = range(len(self.partition))
        self.block_ids = identifier_parts(self.partition.labels)
        self.state_ids = dict(zip(self.model.states, identifier_parts(self.model.states)))
        self.namer = Namer()
        self.species: list[Species] = []
        self.parameters: list[Parameter] = []
        self.reactions: list[Reaction] = []
        self.notes: dict[str, str] = {}
        self.start: StartLaw | None = process.start.count_law(self.partition)
        self.terms = 0
        self._named: dict[tuple[str, str, float], sympy.Symbol] = {}
        self._weight_values: dict[tuple[str, tuple[int, ...], int], dict[float, int]] = {}
        self.nodes = self._add_node_species(labelling)
        self.fixed_values = self._fix_stepped_parameters()
        self._model_parameters = self._add_model_parameters()
        self.levels, self.timetable = self._add_levels(most_growth)

    @cached_property
    def weights(self) -> scipy.sparse.coo_array:
        """The mean arc weights between the blocks, in this builder's layer."""
        return block_weights(self.network, self.partition)

    def in_layer(self, layer: str | None) -> "Builder":
        """Return a view that adds to the same reaction network, but sees only the edges of one layer."""
        if layer is None:
            return self
        if layer not in self._views:
            view = copy.copy(self)
            network = self.process.network
            contacts = network.contacts_in(layer)
            view.network = replace(network, contacts=contacts, weighted=contacts.is_weighted)
            view.layer = layer
            self._views[layer] = view
            vars(view).pop("weights", None)
        return self._views[layer]

    def contact_parts(self) -> list["Builder"]:
        """Return views whose edges make up this one's, such that the same parameters scale all edges of each."""
        is_uneven = self.layer is None and any(
            layer is not None for layer in (*dict(self.model.presence), *self.levels)
        )
        return [self.in_layer(layer) for layer in self.network.layers] if is_uneven else [self]

    def contact_factor(self, block: int, neighbour_block: int) -> sympy.Expr:
        """Return what scales this view's contacts between two blocks. With groups, the blocks are those groups."""
        if self.network.is_ever(self.layer):
            return sympy.S.One
        groups = {self.partition.labels[block], self.partition.labels[neighbour_block]}
        names = {presence_name(self.model, self.layer, group) for group in groups} - {None}
        return self.constant(sympy.Mul(*map(sympy.Symbol, names))) * self.levels.get(self.layer, 1)

    def localised(self, law: sympy.Expr, block: int) -> sympy.Expr:
        """Return the rate law with the parameters of this block's own group, where the group has any."""
        names = self._model_parameters
        group = self.partition.labels[block]
        replacements = {}
        for name, parameter in names.items():
            in_group = sympy.Symbol(qualified(name.name, group))
            if in_group in names:
                replacements[parameter] = names[in_group]
        return law.xreplace(replacements) if replacements else law

    def reserve(self, terms: float, what: str, advice: str, is_bound: bool = False) -> None:
        """Count terms before they are built, and refuse past the limit."""
        if self.terms + terms > MAX_TERMS:
            needed = format(self.terms + terms, ",.0f" if terms < 1e15 else ".2g")
            if is_bound:
                needed = f"up to {needed}"
            raise LimitError(f"{what} needs {needed} terms, and the limit is {MAX_TERMS:,}. {advice}")
        self.terms += int(terms)

    def add_species(
        self,
        preferred_id: str,
        name: str,
        initial: float,
        expected: float,
        state: str | None = None,
        block: str | None = None,
    ) -> sympy.Symbol:
        """Add a species with its initial count and the expectation of that count, and return its symbol."""
        self.species.append(Species(self.namer(preferred_id), name, float(initial), float(expected), state, block))
        return sympy.Symbol(self.species[-1].id)

    def add_edge_species(self, first: int, second: int, initial: float, expected: float) -> sympy.Symbol:
        """Add a species for the edges between the node species at these two positions, and return its symbol."""
        first_end = self.species[first]
        second_end = self.species[second]
        return self.add_species(
            f"edge_{first_end.id}_{second_end.id}", f"edge({first_end.name}, {second_end.name})", initial, expected
        )

    def others(self, state: str, block: int, node_state: str, node_block: int) -> sympy.Expr:
        """Return the count of a species as one node sees it, since a node is not its own neighbour."""
        return self.nodes[state, block] - int((state, block) == (node_state, node_block))

    def parameter(self, preferred_id: str, name: str, value: float, item_power: int = 0) -> sympy.Symbol:
        """Return the parameter of this name and value, adding it when it is first asked for."""
        key = preferred_id, name, float(value)
        if key not in self._named:
            self.parameters.append(Parameter(self.namer(preferred_id), name, float(value), item_power))
            self._named[key] = sympy.Symbol(self.parameters[-1].id)
        return self._named[key]

    def block_parameter(self, letter: str, blocks: tuple[int, ...], value: float, item_power: int) -> sympy.Symbol:
        """Return a parameter that belongs to some blocks, such as w_1A_2B, which is named w(1A, 2B)."""
        if self.layer is not None:
            letter += f"_{self.layer}"
        preferred_id = "_".join([letter, *(self.block_ids[block] for block in blocks)])
        name = f"{letter}({', '.join(self.partition.labels[block] for block in blocks)})"
        return self.parameter(preferred_id, name, value, item_power)

    def contact_weight(self, block: int, neighbour_block: int, value: float) -> sympy.Expr:
        """Return the expression for `value`, the mean weight of an arc from `neighbour_block` into `block`."""
        if not self.is_size_free:
            return self.block_parameter("w", (block, neighbour_block), value, -1)
        itself = int(block == neighbour_block)
        contacts = self.block_parameter(
            "k", (block, neighbour_block), value * (self.partition.people[neighbour_block] - itself), 0
        )
        return contacts / (sympy.Add(*(self.nodes[state, neighbour_block] for state in self.model.states)) - itself)

    def weight(self, letter: str, blocks: tuple[int, ...], value: float, item_power: int) -> sympy.Symbol:
        """Return a block parameter that gets a number in its name if rules need different values of it."""
        key = f"{letter}{self.layer or ''}", blocks, item_power
        values = self._weight_values.setdefault(key, {})
        number = values.setdefault(value, len(values) + 1)
        if number > 1:
            letter += str(number)
        return self.block_parameter(letter, blocks, value, item_power)

    def constant(self, expression: sympy.Expr) -> sympy.Expr:
        """Return an expression in the model's parameters, rewritten in those of the reaction network."""
        return substitute(expression, self._model_parameters)

    def add_reaction(self, preferred_id: str, change: Mapping[sympy.Symbol, int], rate: sympy.Expr) -> None:
        """Add a reaction with this change in each species, unless it changes nothing or its rate is zero."""
        steps = tuple((species.name, int(step)) for species, step in change.items() if step)
        if steps and rate != 0:
            if self.model.groups:
                for block in {block for (_, block), species in self.nodes.items() if species in change}:
                    rate = self.localised(rate, block)
            self.reactions.append(Reaction(self.namer(preferred_id), steps, rate))

    def move(self, source: str, target: str, block: int) -> tuple[str, dict[sympy.Symbol, int]]:
        """Return the preferred id and the change in species for one node's transition in this block."""
        preferred_id = f"{self.state_ids[source]}_to_{self.state_ids[target]}_{self.block_ids[block]}"
        return preferred_id, {self.nodes[source, block]: -1, self.nodes[target, block]: 1}

    def finish(self, counting: str, traits: Traits, shorthand: Shorthand | None = None) -> Reduction:
        """Return the finished reduction, with a notice if it will be slow to load."""
        if self.terms > _SLOW_TERMS:
            notify(f"the laws have {self.terms:,} terms, so the tools may need minutes to load them.", Waiting)
        steps = self._steps()
        parts = tuple(self.species), tuple(self.parameters), tuple(self.reactions)
        process = self.process
        notes = tuple(self.notes.items())
        return Reduction(
            *parts,
            counting,
            process.population,
            traits,
            process,
            self.start,
            notes,
            events=self._events() + steps,
            shorthand=shorthand,
        )

    def _add_levels(self, most_growth: float) -> tuple[dict[str | None, sympy.Symbol], Timetable | None]:
        """Add the contact level of a record. If the model tells layers apart, each has its own."""
        if (record := self.network.record) is None:
            return {}, None
        places: dict[str | None, int | None] = {name: index for index, name in enumerate(self.network.layers)}
        if not places.keys() & set(self.model.layers):
            places = {None: None}
        levels = {
            layer: self.parameter(
                "_".join(filter(None, ["contact_level", layer])), qualified("contact level", layer), 1
            )
            for layer in places
        }
        population = self.process.population
        # What passes between all who ever meet follows no level, so it asks for no finer steps.
        shares = {
            layer: 0.0 if self.network.is_ever(layer) else share for layer, share in population.layer_shares.items()
        }
        fastest_rate = replace(population, layer_shares=shares).fastest_contact_rate
        return levels, Timetable.of(record, list(places.values()), fastest_rate, most_growth)

    def _steps(self) -> tuple[Event, ...]:
        """Give the contact levels their first values, and return the events that set them from then on."""
        if self.timetable is None:
            return ()
        table = self.timetable.merged()
        names = [symbol.name for symbol in self.levels.values()]
        levels = [[float(f"{level:.4g}") for level in row] for row in table.levels]
        first = dict(zip(names, levels[0]))
        self.parameters[:] = [
            replace(parameter, value=first.get(parameter.id, parameter.value)) for parameter in self.parameters
        ]
        if len(levels) == 1:
            return ()
        text = f"the contact level, in {len(levels)} steps"
        repeats = table.period < np.inf
        self.notes["contact level"] = f"events set it in {len(levels)} steps; 1 is the record's mean"
        every = sympy.Float(table.period) if repeats else None
        steps = list(zip(table.starts.tolist(), levels))
        return tuple(
            Event(
                text,
                tuple(zip(names, map(sympy.Float, row))),
                sympy.Float(f"{start:.12g}"),
                every,
                may_be_early=start < 0,
                is_cyclic=repeats,
            )
            for start, row in ([(table.period, levels[0])] if repeats else []) + steps[1:]
        )

    def _events(self) -> tuple[Event, ...]:
        if not self.model.events:
            return ()
        model = self.model
        summands = defaultdict[sympy.Symbol, list[sympy.Symbol]](list)
        for (stage, block), species in self.nodes.items():
            state = model.shown_states[model.fold[model.states.index(stage)]]
            group = self.partition.labels[block]
            for scope in (None, group) if group in model.watched_groups else (None,):
                summands[sympy.Symbol(qualified(state, scope))].append(species)
        totals = {name: sympy.Add(*parts) for name, parts in summands.items()}
        return tuple(event.renamed(self._model_parameters | totals) for event in self.model.full_events)

    def _add_node_species(self, labelling: np.ndarray | None) -> dict[tuple[str, int], sympy.Symbol]:
        self.reserve(len(self.state_ids) * len(self.blocks), "this partition", "Use fewer blocks.")
        expected = self.process.start.expected_counts(self.partition)
        counts = self.process.start.rounded_counts(self.partition)
        if labelling is not None:
            counts = node_counts(labelling[None], self.partition.block_of, *counts.shape).reshape(counts.shape)
        return {
            (state, block): self.add_species(
                f"{self.state_ids[state]}_{self.block_ids[block]}",
                f"{state}_{label}",
                counts[row, block],
                expected[row, block],
                state,
                label,
            )
            for row, state in enumerate(self.model.states)
            for block, label in enumerate(self.partition.labels)
        }

    def _fix_stepped_parameters(self) -> dict[sympy.Symbol, sympy.Expr]:
        values = self.model.parameters
        stepped = stepped_parameters(self.process)
        varying = [
            name
            for name in self.model.values
            if split_name(name)[0] in stepped and ("[" in name or name in self.model.schedule.names)
        ]
        if varying:
            raise Net2crnError(
                f"{varying[0]} stands in a comparison, so a reduction cannot let it differ by group or change at an "
                f"event. Use {Option('full', True)}."
            )
        if stepped:
            settings = ", ".join(f"{name}={values[name]:.15g}" for name in stepped)
            self.notes["fixed at construction"] = f"{settings}; reduce again to change"
            notify(f"fixed {settings} in the reactions, as no portable law can hold a comparison, min, max or floor.")
        return {sympy.Symbol(name): sympy.Rational(Fraction(repr(values[name]))) for name in stepped}

    def _add_model_parameters(self) -> dict[sympy.Symbol, sympy.Expr]:
        values = self.model.values
        replacements = dict(self.fixed_values)
        # Names that are safe as they are go first, so that gamma cannot take the id of a user's gamma_.
        for name in sorted(values, key=lambda name: Namer()(name) != name):
            if sympy.Symbol(name) not in replacements:
                self.parameters.append(
                    Parameter(self.namer(name.replace("[", "_").removesuffix("]")), name, values[name], source=name)
                )
                replacements[sympy.Symbol(name)] = sympy.Symbol(self.parameters[-1].id)
        return replacements


def stepped_parameters(process: Process) -> list[str]:
    """Return the parameters inside a step function, whose values are fixed when the model is reduced."""
    inside = {
        symbol.name for rule in process.model.rules for step in rule.rate.atoms(Step) for symbol in step.free_symbols
    }
    return [name for name in process.model.parameters if name in inside]
