"""Species that begin at 0, and let a law tell the nodes that caught the infection from those that began with it.

A user who edits the start changes only the counts of the nodes, and the law then finds the new start by subtraction.
"""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
import sympy

from .._crn.calibration import ReadableLaws
from .._crn.reaction_network import Reaction
from .._reduce.builder import Builder
from .._sample.log import Wanted
from .rows import Columns
from .sample import Sample


class Memory(ABC):
    """Further species of a reaction network. `symbols` has one for each kind and block."""

    wanted: Wanted  # what the sampler must record, for `columns`
    text: str  # what the species count, for the record

    def __init__(self, builder: Builder, names: dict[str, tuple[str, str]]) -> None:
        """Add the species. `names` gives each kind the first part of its id, and its description."""
        self.builder = builder
        self.symbols = {
            (kind, block): builder.add_species(f"{prefix}_{builder.block_ids[block]}", f"{text} in {label}", 0, 0)
            for kind, (prefix, text) in names.items()
            for block, label in enumerate(builder.partition.labels)
        }
        model = builder.model
        self.shown = dict(zip(model.states, (model.shown_states[place] for place in model.fold)))

    def total(self, kinds: list[str], blocks: list[int]) -> sympy.Expr:
        """Return the sum of these kinds over these blocks."""
        return sympy.Add(*(self.symbols[kind, block] for kind in kinds for block in blocks))

    @abstractmethod
    def columns(self, sample: Sample) -> Columns:
        """Return the count of each species in each row of the sample."""

    @abstractmethod
    def _parts(self, source: str, target: str, block: int) -> list[tuple[str, sympy.Expr, dict[sympy.Symbol, int]]]:
        """Return the reactions that stand for one move.

        Each has a suffix for its id, the number of nodes that it applies to, and its change of these species.
        """

    def attach(self, readable: ReadableLaws) -> ReadableLaws:
        """Make the builder's reactions keep the species up to date, and return their readable laws."""
        builder = self.builder
        places = {symbol.name: place for place, symbol in builder.nodes.items()}
        factors = dict(readable.factors)
        reactions = []
        for reaction in builder.reactions:
            ends = {step: places[name] for name, step in reaction.change}
            source, block = ends[-1]
            target, _ = ends[1]
            everyone = builder.nodes[source, block]
            for suffix, nodes, steps in self._parts(source, target, block):
                name = builder.namer(reaction.id + suffix) if suffix else reaction.id
                change = (*reaction.change, *((symbol.name, step) for symbol, step in steps.items()))
                if nodes == everyone:
                    reactions.append(replace(reaction, change=change))
                    continue
                reactions.append(Reaction(name, change, sympy.Mul(reaction.rate / everyone, nodes)))
                printed = readable.factors.get(reaction.id)
                if printed is None:
                    continue
                if everyone in printed:
                    factors[name] = tuple(nodes if factor == everyone else factor for factor in printed)
                else:
                    factors[name] = (*printed, nodes / everyone)
        builder.reactions[:] = reactions
        return replace(readable, factors=factors)

    def remove(self) -> None:
        """Take the species out again, as no law needs them."""
        names = {symbol.name for symbol in self.symbols.values()}
        self.builder.species[:] = [species for species in self.builder.species if species.id not in names]


class CaseCounters(Memory):
    """For a process that ends: counters of the new cases, and of the cases that have ended."""

    NEW = "new"
    ENDED = "ended"
    text = "new_cases and ended_cases count cases as they begin and end, so that the law can tell its start"
    wanted = Wanted(moves=True, snapshots=True)

    def __init__(self, builder: Builder) -> None:
        super().__init__(builder, {self.NEW: ("new_cases", "new cases"), self.ENDED: ("ended_cases", "ended cases")})

    def _kind(self, source: str, target: str) -> str | None:
        """Return the counter that a move between two shown states adds to, if any."""
        infected = self.builder.model.cases.infected
        if (source in infected) == (target in infected):
            return None
        return self.ENDED if source in infected else self.NEW

    def columns(self, sample: Sample) -> Columns:
        """Return the counters, from the number of each move so far."""
        kinds = np.array([self._kind(*move) for move in self.builder.model.moves])
        return {
            symbol.name: sample.tallies[:, kinds == kind, block].sum(axis=1)
            for (kind, block), symbol in self.symbols.items()
        }

    def _parts(self, source: str, target: str, block: int) -> list[tuple[str, sympy.Expr, dict[sympy.Symbol, int]]]:
        kind = self._kind(self.shown[source], self.shown[target])
        return [("", self.builder.nodes[source, block], {} if kind is None else {self.symbols[kind, block]: 1})]


class CaughtInRun(Memory):
    """For a process whose infection can stay: in each state after infection, the nodes that caught it in the run.

    Each way out of such a state is two reactions, for those nodes and for the others. So the species never exceeds its
    state's count, and equals it in a steady state, which a growing counter would not allow.
    """

    text = (
        "each species new_X counts those in X who were infected during the run, so that the law can tell its start. "
        "They are part of X, and must not be added to it"
    )
    wanted = Wanted(snapshots=True, caught=True)

    def __init__(self, builder: Builder) -> None:
        model = builder.model
        self.states = [state for state, is_in in zip(model.states, model.is_among(model.cases.affected)) if is_in]
        super().__init__(
            builder,
            {state: (f"new_{builder.state_ids[state]}", f"{state} infected after the start") for state in self.states},
        )

    def columns(self, sample: Sample) -> Columns:
        """Return the counts that the sampler kept."""
        states = self.builder.model.states
        return {
            symbol.name: sample.tallies[:, states.index(state), block]
            for (state, block), symbol in self.symbols.items()
        }

    def _parts(self, source: str, target: str, block: int) -> list[tuple[str, sympy.Expr, dict[sympy.Symbol, int]]]:
        everyone = self.builder.nodes[source, block]
        arriving = {self.symbols[target, block]: 1} if target in self.states else {}
        is_infection = (self.shown[source], self.shown[target]) in self.builder.model.cases.infections
        of_others = arriving if is_infection else {}
        if source not in self.states:
            return [("", everyone, of_others)]
        caught = self.symbols[source, block]
        return [("", caught, {caught: -1} | arriving), ("_first", everyone - caught, of_others)]
