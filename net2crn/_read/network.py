"""Read a network from a file, a name or an object."""

import os
from pathlib import Path
from typing import Any

from .._errors import Net2crnError, near_match
from .._values.network import Network
from .objects import SHIPPED_GRAPHS, graph_records, shipped_graph
from .records import Records, assemble
from .text import read_text


def load_network(source: Any, /, *, weight: Any = None, directed: bool = False) -> Network:
    """Read a plain edge list, a NetworkX graph, or the name of one."""
    if isinstance(source, Network):
        return source
    if not isinstance(source, str | os.PathLike):
        return assemble(graph_records(source), source.name or "graph", weight, directed)
    path = Path(source)
    if path.exists():
        return assemble(_edge_list(path), path.name, weight, directed)
    if (graph := shipped_graph(str(source))) is None:
        raise Net2crnError(f"{source}: no such file or graph.{near_match(source, SHIPPED_GRAPHS)}")
    return assemble(graph_records(graph), str(source), weight, directed)


def _edge_list(path: Path) -> Records:
    position: dict[str, int] = {}
    edges = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if (cells := line.replace(",", " ").split()) and not cells[0].startswith("#"):
            if len(cells) < 2:
                raise Net2crnError(f"{path}, line {number}: an edge needs two nodes.")
            source, target = (position.setdefault(cell, len(position)) for cell in cells[:2])
            edges.append((source, target, {str(column): cell for column, cell in enumerate(cells[2:], 3)}))
    return Records.from_edges(((label, {}) for label in position), edges, None)
