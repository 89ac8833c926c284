"""A contact network: its nodes' labels, and its contacts as a whole and by layer."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from .._errors import Net2crnError, near_match, shorten
from .._model.rules import EVER
from .census import Census, NodesNeeded
from .classes import NodeClasses
from .layer import Layer
from .partition import Partition
from .record import ContactRecord

# Gives (node, value) records when asked. A contact list may give one node several values.
NodeValues = Callable[[], Sequence[tuple[int, object]]]


@dataclass(frozen=True, eq=False, repr=False)
class SparseNetwork:
    """A network as the package works with it. The public `Network` shows a few of these attributes.

    Attributes
    ----------
    name, labels, directed, weighted, self_loops
        As in `Network`.
    contacts : Layer
        The contacts of all layers together.
    layers : mapping
        The contacts of each named layer. They add up to the whole.
    record : ContactRecord or None
        When the contacts happen. The layers then hold their means over time.
    ever : Layer or None
        The pairs that a record ever joins, if the model counts among them. Rates name them as they do a layer, but
        they are no part of the whole, and neither the time nor any presence scales them.
    attributes : mapping
        For each attribute of the nodes, a function that gives its values.
    classes : mapping
        Those attributes that are ready to be a partition, with no look at each node.
    population : mapping or None
        For a network from tables of people, what was built beside what was asked for, as `info` gives it.
    census : Census or None
        What the network was built from. If that has more people, the network is a stand-in, whose nodes have the
        contacts of those people. It serves a reduction, and the sampler refuses it.
    """

    name: str
    labels: Sequence[Hashable]  # a range where the nodes are only numbered
    contacts: Layer
    directed: bool = False
    weighted: bool = False
    self_loops: int = 0
    attributes: Mapping[str, NodeValues] = field(default_factory=dict)
    # Pairs of columns, such as "4,5", that could give the groups of a row's two nodes.
    group_columns: Mapping[str, NodeValues] = field(default_factory=dict)
    other_labels: tuple[str, ...] = ()  # the ids of nodes that are labelled by name, or the reverse
    columns: tuple[str, ...] | None = None
    weight: str | None = None
    layer: str | None = None  # the column or attribute that the layers were read from
    layers: Mapping[str, Layer] = field(default_factory=dict)
    file: Path | None = None
    is_pajek: bool = False  # so the nodes are in the order of their vertex numbers
    record: ContactRecord | None = None
    ever: Layer | None = None
    classes: Mapping[str, NodeClasses] = field(default_factory=dict)
    population: Mapping[str, Any] | None = None
    table_files: tuple[Path, ...] = ()  # those that a population file names
    census: "Census[SparseNetwork] | None" = None

    @property
    def files(self) -> list[Path]:
        """All the files that the network was read from."""
        return [file for file in (self.file, *self.table_files) if file]

    def is_ever(self, layer: str | None) -> bool:
        """Return whether this label in a rate means all who ever meet, and not a layer."""
        return layer == EVER and self.ever is not None

    def contacts_in(self, layer: str | None) -> Layer:
        """Return the contacts that a count with this label runs over. A count with no label runs over all."""
        if layer is None:
            return self.contacts
        return self.ever if layer == EVER and self.ever is not None else self.layers[layer]

    @property
    def adjacency(self) -> scipy.sparse.csr_array:
        """A new matrix whose entry (i, j) is the weight of the arc from node i to node j."""
        return self.contacts.transposed().arcs("the adjacency matrix")

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def people(self) -> int:
        """The number of nodes that the network stands for."""
        return self.nodes if self.census is None else self.census.people

    @property
    def is_stand_in(self) -> bool:
        """Whether the network has fewer nodes than its population."""
        return self.people != self.nodes

    @property
    def multiples(self) -> np.ndarray:
        """For each node, how many people it stands for."""
        built, whole = self._band_sizes
        return np.repeat(whole / built.clip(1), built)

    @cached_property
    def _band_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The size of each band among the nodes, and among the people."""
        if self.census is None:
            return np.array([self.nodes]), np.array([self.nodes])
        return self.census.band_sizes(self.nodes), self.census.band_sizes(self.people)

    def block_of_band(self, partition: Partition) -> np.ndarray:
        """Return the block of the last node of each band."""
        return partition.block_of[np.cumsum(self._band_sizes[0]) - 1]

    def has_whole_bands(self, partition: Partition) -> bool:
        """Return whether each band lies within one block."""
        return np.array_equal(np.repeat(self.block_of_band(partition), self._band_sizes[0]), partition.block_of)

    def with_unbuilt(self, partition: Partition) -> Partition:
        """Return the partition with the further people that each block of a stand-in has."""
        if not self.is_stand_in:
            return partition
        if not self.has_whole_bands(partition):
            raise NodesNeeded(f"these blocks of {self.name} are not made of whole bands, so they need every person.")
        built, whole = self._band_sizes
        unbuilt = np.bincount(self.block_of_band(partition), whole - built, len(partition)).astype(np.int64)
        return replace(partition, unbuilt=unbuilt)

    @property
    def edges(self) -> int:
        """The number of edges, or of arcs if the network is directed. A well-mixed stand-in gives the whole's."""
        mixing = self.contacts.mixing
        if mixing is None or not self.is_stand_in:
            return self.contacts.arc_count // (1 if self.directed else 2)
        return mixing.arcs_among(np.bincount(mixing.band_of, self.multiples, len(mixing.weights)).round()) // 2

    @property
    def listed_edges(self) -> int:
        """The edges to tell a user of. For a population they are the lasting contacts, without the well-mixed pairs."""
        return self.edges if self.population is None else int(self.contacts.stored.nnz) // 2

    @property
    def components(self) -> int:
        """The number of connected components, ignoring direction."""
        alone = round((self.multiples - 1) @ (self.degrees == 0)) if self.is_stand_in else 0
        return int(self.component_of.max()) + 1 + alone

    @property
    def is_well_mixed(self) -> bool:
        """Whether everyone is in the same contact with everyone else at all times, so that node counting is exact."""
        are_contacts_alike = not (self.weighted or self.layers or self.record)
        return are_contacts_alike and self.contacts.arc_count == self.nodes * (self.nodes - 1)

    @property
    def is_mixed_by_age(self) -> bool:
        """Whether all contacts are well mixed between age bands, so that node counting by age is exact."""
        return self.census is not None and self.census.is_well_mixed and "age" in self.classes

    def __repr__(self) -> str:
        return f"<Network {self.name}: {self.summary}>"

    @property
    def summary(self) -> str:
        """The size and kind of the network, in words."""
        parts = [f"{self.people} nodes", f"{self.listed_edges} edges"]
        if self.is_stand_in and self.contacts.stored.nnz:
            parts[-1] = f"about {float(f'{self.listed_edges * self.people / self.nodes:.2g}'):.0f} edges"
        if self.population is not None and self.contacts.mixing:
            parts[-1] += " and well-mixed contacts on top"
        if self.record:
            parts.append("in time")
        elif self.weighted:
            parts.append("weighted")
        if self.directed:
            parts.append("directed")
        return ", ".join(parts)

    @cached_property
    def component_of(self) -> np.ndarray:
        """The index of each node's connected component, ignoring direction."""
        return self.contacts.component_of(self.directed)

    @cached_property
    def degrees(self) -> np.ndarray:
        """The k of a rate: the summed weight of the arcs into each node."""
        return self.contacts.degrees() if self.contacts.mixing else self.contacts.neighbour_sums(np.ones(self.nodes))

    def with_record(self, record: ContactRecord) -> "SparseNetwork":
        """Return the same nodes and layers with other contacts in time."""
        layers = {
            label: Layer(record.flattened(self.nodes, self.directed, place)) for place, label in enumerate(self.layers)
        }
        return replace(self, contacts=Layer(record.flattened(self.nodes, self.directed)), layers=layers, record=record)

    def undirected_contacts(self) -> Layer:
        """Return the contacts with their directions ignored."""
        return self.contacts.symmetrised() if self.directed else self.contacts

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        by_text: dict[Hashable, int] = {
            str(label): index for labels in (self.other_labels, self.labels) for index, label in enumerate(labels)
        }
        return by_text | {label: index for index, label in enumerate(self.labels)}

    def find(self, label: Hashable) -> int | None:
        """Return the index of the node with this label, given as text or as a number, or None if there is none."""
        if isinstance(self.labels, range) and not self.other_labels:
            return _place_in(self.labels, label)
        index = self._index.get(label)
        if index is None:  # accents are stored in either of two ways
            composed = unicodedata.normalize("NFC", str(label))
            decomposed = unicodedata.normalize("NFD", str(label))
            index = self._index.get(composed, self._index.get(decomposed))
        return index

    def locate(self, label: Hashable) -> int:
        """Return the index of the node with this label, or raise an error that suggests a near match."""
        index = self.find(label)
        if index is None:
            if isinstance(self.labels, range):
                hint = f" Its nodes are numbered from {self.labels[0]} to {self.labels[-1]}."
            else:
                hint = near_match(label, self.labels) or f" Its first node is {self.labels[0]!r}."
            raise Net2crnError(f"{self.name} has no node {shorten(repr(label))}.{hint}")
        return index


def _place_in(numbers: range, label: Hashable) -> int | None:
    """Return the place of a whole number, or of its plain text, without a table of them all."""
    text = str(int(label)) if isinstance(label, float | np.floating) and float(label).is_integer() else str(label)
    if not re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) or int(text) not in numbers:
        return None
    return numbers.index(int(text))
