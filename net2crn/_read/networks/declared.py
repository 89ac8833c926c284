"""What the formats that declare their nodes share: ids, names, and edges that refer to the ids."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._errors import shorten
from ..tables.text import Source
from .edge_rows import EdgeRows

_UNWEIGHTED: tuple[dict[str, str], ...] = ({}, {"weight": "1"}, {"weight": "1.0"})


class DeclaredGraph:
    """The nodes and edges of a file, collected in any order. `position` maps each id to its place in `nodes`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.position: dict[str, int] = {}
        self.nodes: list[dict[str, Any]] = []
        self.edges: list[tuple[int | None, Any, Any, Mapping[str, Any], bool | None]] = []

    def add_node(self, line: int | None, identity: Any, data: Mapping[str, Any]) -> None:
        """Declare a node with its attributes. A missing or repeated id is refused."""
        if identity is None:
            raise self.source.error(line, f"node number {len(self.nodes) + 1} has no id.")
        if str(identity) in self.position:
            raise self.source.error(line, f"the node id {shorten(repr(identity))} is declared twice.")
        self.position[str(identity)] = len(self.nodes)
        self.nodes.append(dict(data))

    def add_edge(
        self, line: int | None, source: Any, target: Any, data: Mapping[str, Any], is_arc: bool | None
    ) -> None:
        """Note an edge between two ids. `is_arc` is None if the file does not say whether it is directed."""
        self.edges.append((line, source, target, data, is_arc))

    def mention(self, identity: str) -> dict[str, Any]:
        """Return the attributes of a node, in a format where naming a node declares it."""
        if identity not in self.position:
            self.add_node(None, identity, {})
        return self.nodes[self.position[identity]]

    def edge_rows(self, name_key: str, prefer_names: bool) -> EdgeRows:
        """Return the edges, with nodes that are labelled by their ids or their names and can be found by either."""
        ids = list(self.position)
        names = [str(data.get(name_key, "")).strip() for data in self.nodes]
        has_names = "" not in names and len(set(names)) == len(names)
        if prefer_names and not has_names and any(names):
            self.source.choices.append(f"labelled the nodes by id, as a {name_key} is missing or repeated")
        labels, other_labels = (names, ids) if prefer_names and has_names else (ids, names)
        listed = [
            (self._end(line, number, source), self._end(line, number, target), data)
            for number, (line, source, target, data, _) in enumerate(self.edges, 1)
        ]
        arcs = [edge[4] for edge in self.edges]
        directed = np.array(arcs, dtype=bool) if len(set(arcs)) > 1 else next(iter(arcs), False)
        edge_rows = EdgeRows.from_edges(zip(labels, self.nodes), listed, directed)
        edge_rows.has_unit_weights = all(data in _UNWEIGHTED for _, _, data in listed)
        if labels is names:
            edge_rows.attributes.pop(name_key, None)
        # Where an id is also another node's name, accepting both would pick the wrong node in silence.
        if has_names and set(labels).isdisjoint(other_labels):
            edge_rows.other_labels = other_labels
        if self.edges and self.edges[0][0] is not None:
            edge_rows.line_of = lambda row: self.edges[row][0] or 0
        return edge_rows

    def _end(self, line: int | None, number: int, identity: Any) -> int:
        if identity is None:
            raise self.source.error(line, f"edge number {number} needs a source and a target.")
        if str(identity) not in self.position:
            raise self.source.error(
                line, f"edge number {number} refers to {shorten(repr(identity))}, which is no node."
            )
        return self.position[str(identity)]
