"""Networks that are already in memory."""

from collections.abc import Hashable, Iterable, Mapping, Set
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse

from ..._errors import Net2crnError, shorten
from ..tables.table import Table
from ..tables.text import Source
from ..tables.workbook import cell_text
from .edge_rows import EdgeRows
from .edge_table import TableOptions, table_edges
from .matrices import matrix_edges
from .names import look_alikes
from .school import school, school_week

SHIPPED_GRAPHS = {
    "school": "school",
    "karate": "karate_club",
    "florentine": "florentine_families",
    "davis": "davis_southern_women",
    **{
        name: name
        for name in """les_miserables bull chvatal cubical desargues diamond dodecahedral frucht heawood
        hoffman_singleton house icosahedral krackhardt_kite moebius_kantor octahedral pappus petersen
        sedgewick_maze tetrahedral truncated_cube truncated_tetrahedron tutte""".split()
    },
}


def shipped_graph(name: str, is_timed: bool = False) -> Any | None:
    """Return the graph that net2crn or NetworkX ships under this short or full name, if there is one."""
    short = name.lower().replace("-", "_").removesuffix("_graph")
    full = SHIPPED_GRAPHS.get(short, short)
    if full not in SHIPPED_GRAPHS.values():
        return None
    if full == "school":
        return school_week() if is_timed else school()
    import networkx

    return getattr(networkx, f"{full}_graph")()


def object_edges(source: Any) -> EdgeRows:
    """Return the edges of a matrix, a NetworkX or igraph graph, or a collection of pairs."""
    if isinstance(source, np.ndarray) or scipy.sparse.issparse(source):
        return matrix_edges(source)
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        return _graph_edges(source)
    if hasattr(source, "get_edgelist") and hasattr(source, "vs"):
        return _igraph_edges(source)
    is_edge_view = isinstance(source, Set)  # NetworkX's is a mapping too
    if is_edge_view or (isinstance(source, Iterable) and not isinstance(source, Mapping | bytes)):
        return _pair_edges(list(source))
    raise Net2crnError(
        "a network must be a file, a NetworkX or igraph graph, a matrix, a data frame or a list of pairs, "
        f"not a {type(source).__name__}."
    )


def frame_edges(frame: Any, options: TableOptions) -> EdgeRows:
    """Return the edges in a data frame, which lists them or is a matrix with the same labels on both axes."""
    if frame.empty:
        raise Net2crnError("the network is empty; the data frame has no rows.")
    is_numbered = list(frame.columns) == list(range(frame.shape[1]))
    is_square = frame.index.is_unique and len(frame) == frame.shape[1] and set(frame.index) == set(frame.columns)
    if is_square and not options.columns:
        if options.missing:
            raise Net2crnError("missing= applies to a data frame of edges; write 0 for no edge in a matrix.")
        if is_numbered and len(frame) < 4 and not np.array_equal(frame, frame.T):
            raise Net2crnError("this data frame could list edges or be a matrix; give columns=, or frame.to_numpy().")
        return matrix_edges(frame[frame.index].to_numpy(), list(frame.index))
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    heads = [f"column {position + 1}" if is_numbered else str(head) for position, head in enumerate(frame.columns)]
    texts = ((line, [cell_text(value) for value in row]) for line, row in enumerate(rows, 1))
    table = Table.from_rows(Source("the data frame", b""), (0, heads), texts).headed()
    edge_rows = table_edges(table, options)
    numbers = {str(value): value for row in rows for value in row if isinstance(value, int)}
    edge_rows.labels = [numbers.get(str(label), label) for label in edge_rows.labels]
    edge_rows.choices = table.source.choices
    return edge_rows


def _igraph_edges(graph: Any) -> EdgeRows:
    nodes = [vertex.attributes() for vertex in graph.vs]
    names = [data.get("name") for data in nodes]
    has_names = all(isinstance(name, Hashable) and name is not None for name in names) and len(set(names)) == len(names)
    labels = [data.pop("name") for data in nodes] if has_names else range(len(nodes))
    edges = ((*edge.tuple, edge.attributes()) for edge in graph.es)
    edge_rows = EdgeRows.from_edges(zip(labels, nodes), edges, graph.is_directed())
    if not has_names and any(name is not None for name in names):
        edge_rows.choices.append("labelled the nodes by index, as a name is missing or repeated")
    return edge_rows


def _pair_edges(rows: list[Any]) -> EdgeRows:
    """Return the edges from pairs, or from triples that end in a weight or a dictionary."""
    rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in rows]
    is_square = all(
        isinstance(row, list | tuple) and len(row) == len(rows) and all(isinstance(cell, Real) for cell in row)
        for row in rows
    )
    if rows and is_square and (len(rows) > 3 or not any(row[place] for place, row in enumerate(rows))):
        raise Net2crnError("this list could be a matrix; give numpy.array(rows), or a NetworkX graph of its edges.")
    position: dict[Hashable, int] = {}
    edges = []
    for number, row in enumerate(rows, 1):
        try:
            first, second, *rest = row if isinstance(row, list | tuple) else ()
            if len(rest) > 1 or any(end is None or end != end for end in (first, second)):
                raise ValueError
            ends = position.setdefault(first, len(position)), position.setdefault(second, len(position))
        except (TypeError, ValueError):
            raise Net2crnError(
                f"item {number} of the network is {shorten(repr(row))}; "
                "a list of edges holds pairs of nodes, or triples that end in a weight."
            ) from None
        attributes: Mapping[str, object] = {}
        if rest:
            attributes = rest[0] if isinstance(rest[0], Mapping) else {"weight": rest[0]}
        edges.append((*ends, attributes))
    edge_rows = EdgeRows.from_edges(((label, {}) for label in position), edges, None)
    edge_rows.choices += look_alikes([str(label) for label in position], "nodes")
    return edge_rows


def _graph_edges(graph: Any) -> EdgeRows:
    position = {node: index for index, node in enumerate(graph)}
    edges = ((position[source], position[target], data) for source, target, data in graph.edges(data=True))
    return EdgeRows.from_edges(graph.nodes(data=True), edges, graph.is_directed())
