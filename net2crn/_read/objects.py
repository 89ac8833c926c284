"""Networks that are already in memory."""

from typing import Any

from .records import Records

SHIPPED_GRAPHS = {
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


def shipped_graph(name: str) -> Any | None:
    """The graph that NetworkX ships under this name, short or in full."""
    short = name.lower().replace("-", "_").removesuffix("_graph")
    full = SHIPPED_GRAPHS.get(short, short)
    if full not in SHIPPED_GRAPHS.values():
        return None
    import networkx

    return getattr(networkx, f"{full}_graph")()


def graph_records(graph: Any) -> Records:
    position = {node: index for index, node in enumerate(graph)}
    edges = ((position[source], position[target], data) for source, target, data in graph.edges(data=True))
    return Records.from_edges(graph.nodes(data=True), edges, graph.is_directed())
