"""The unreduced problem: what a reduction starts from, and what it is validated against."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError
from .._messages import Option, with_flags
from .._model.model import ResolvedModel
from .network import SparseNetwork
from .partition import Partition
from .scenario import check_scenario
from .start import Start


class StartRule(Protocol):
    """The options of a start."""

    def __call__(self, model: ResolvedModel) -> Start:
        """Return the start at the values of this model."""

    def on(self, network: SparseNetwork, groups: Partition) -> "StartRule":
        """Return the same options for another network of the same population."""


@dataclass(frozen=True, eq=False)
class Process:
    """A model on a contact network, with the partition into blocks, the start and the seed."""

    network: SparseNetwork
    model: ResolvedModel
    partition: Partition
    start: Start
    seed: int = 0
    arguments: dict[str, str] = field(default_factory=dict)  # those of `reduce`, as Python text
    groups: Partition | None = None  # the user's own, which parameters and starts may name
    starts: StartRule | None = None  # gives the start anew, where a parameter sets its size
    base: ResolvedModel | None = None  # the model before --r0 and the scenario changed it
    # Where a reduction was edited: the process that it was made for, and the keywords of the edit as Python text.
    unedited: "tuple[Process, dict[str, str]] | None" = None

    def __post_init__(self) -> None:
        check_scenario(self.network, self.model, self.groups)

    @cached_property
    def population(self) -> Population:
        """The description of this process that reductions and results carry, without the edges."""
        labels = self.partition.labels
        sizes = self.partition.people
        model = self.model
        rules = model.unstaged[1] if model.unstaged else model.rules
        record = {
            "network": f"{self.network.name} ({self.network.summary})",
            "model": f"{self.model.name} ({'; '.join(map(str, rules))})",
            "partition": self.partition.method,
            "blocks (nodes)": ", ".join(f"{label} ({size})" for label, size in zip(labels, sizes)),
            "start": self.start.text,
        }
        stage_counts = zip(model.shown_states, np.bincount(model.fold))
        stages = [f"{state}={count}" for state, count in stage_counts if count > 1]
        if stages:
            record["stages"] = ", ".join(stages)
        if model.cases.moves != tuple(move for move in model.moves if move[0] == model.shown_states[0]):
            record["cases"] = ", ".join(model.cases.names)
        if model.events:
            record["events"] = "; ".join(dict.fromkeys(event.text for event in model.events))
        if model.presence:
            record["presence"] = ", ".join(
                name + (f" in {layer}" if layer is not None else "") for layer, name in model.presence
            )
        if (contact_record := self.network.record) is not None:
            record["times"] = with_flags(contact_record.reading)
        degrees = self.network.degrees
        shares = {layer: self.network.contacts_in(layer).total_weight / (degrees.sum() or 1) for layer in model.layers}
        mean_degree = float(degrees.mean())
        neighbour_degree = float((degrees**2).sum() / (degrees.sum() or 1))
        timing = (contact_record.span, contact_record.period) if contact_record else None
        return Population(
            self.network.name, self.model, labels, sizes, record, mean_degree, neighbour_degree, shares, timing
        )

    @cached_property
    def group_of(self) -> np.ndarray:
        """For each node, 0, or 1 + the place of its group among those that have parameters of their own."""
        if self.groups is None:
            return np.zeros(self.network.nodes, dtype=np.uint32)
        places = {group: place for place, group in enumerate(self.model.groups, 1)}
        return np.array([places.get(label, 0) for label in self.groups.labels], dtype=np.uint32)[self.groups.block_of]

    def with_model(self, model: ResolvedModel) -> "Process":
        """Return the process with other values of the model's parameters, and with the start that goes with them."""
        is_same = all(model.parameters[name] == self.model.parameters[name] for name in self.start.parameters)
        return replace(self, model=model, start=self.start if is_same or self.starts is None else self.starts(model))

    def warn_of_times(self, until: float, advice: str = f"Raise {Option('until')} to take it in.") -> None:
        """Warn of an event after this last time, and of a record of contacts that ends before it."""
        self.model.schedule.warn_of_late_events(until, advice)
        if self.network.record is not None:
            self.network.record.warn_if_past(until)

    def in_one_block(self) -> "Process":
        """Return the same process with all nodes in one block."""
        partition = Partition.numbered(np.zeros(self.network.nodes, dtype=int), "one block")
        return replace(self, partition=self.network.with_unbuilt(partition))

    def mapping(self) -> dict[Hashable, str]:
        """Return the label of each node's block."""
        network = self.network
        labels = self.partition.labels
        if network.census is not None and network.is_stand_in:
            block_of = np.repeat(network.block_of_band(self.partition), network.census.band_sizes(network.people))
            return {node: labels[block] for node, block in enumerate(block_of.tolist())}
        return {node: labels[block] for node, block in zip(network.labels, self.partition.block_of.tolist())}


def process_of(crn: Reduction) -> Process:
    """Return the process that the reaction network was reduced from."""
    if not isinstance(crn.origin, Process):
        raise Net2crnError("this reaction network has no contact network behind it.")
    return crn.origin


def input_files(origin: object) -> list[Path]:
    """Return the files that a process or a reaction network was read from, which no output may replace."""
    process = origin.origin if isinstance(origin, Reduction) else origin
    if not isinstance(process, Process):
        return []
    return [file for file in (*process.network.files, process.model.file, process.partition.file) if file]
