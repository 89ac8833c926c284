"""Formats with one table of nodes and one of edges: Netzschleuder's download and GDF."""

import csv
import re
from collections.abc import Iterator

from ..tables.headings import endpoint_headings
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows

_Row = tuple[int, list[str], dict[str, str]]  # its line, its ids, and its other cells


def netzschleuder_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of Netzschleuder's archive of nodes.csv and edges.csv."""
    graph = DeclaredGraph(source)
    nodes = source.node_table or source
    node_lines = nodes.text().split("\n")
    edge_lines = source.text().split("\n")
    node_heads, edge_heads = (re.split(r",\s*", lines[0].strip("# ")) for lines in (node_lines, edge_lines))
    if node_heads[0] != "index" or endpoint_headings(edge_heads) != (0, 1):
        raise source.error(None, "the archive holds edges.csv and nodes.csv; unpack it and name one file.")
    for _, ids, data in _rows(nodes, node_lines[1:], 1, node_heads, 1):
        data.pop("_pos", None)  # the layout of the site's picture
        graph.add_node(None, ids[0], data)
    for line, ids, data in _rows(source, edge_lines[1:], 1, edge_heads, 2):
        graph.add_edge(line, ids[0], ids[1], data, None)
    return graph.edge_rows("name", prefer_names=False)


def gdf_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of a GDF file."""
    graph = DeclaredGraph(source)
    lines = source.text().split("\n")
    starts = [position for position, text in enumerate(lines) if re.match(r"(?i)\s*(node|edge)def>", text)]
    if not starts or "edgedef" not in lines[starts[-1]].lower():
        raise source.error(None, "this GDF file ends before edgedef>. Is it cut short?")
    for start, end in zip(starts, [*starts[1:], len(lines)]):
        kind, _, definition = lines[start].strip().partition(">")
        columns = [column.split() or [""] for column in definition.split(",")]
        heads = [words[0].strip("'\"") for words in columns]
        heads = [head.lower() if head.lower() in ("label", "weight", "directed") else head for head in heads]
        defaults = {
            head: words[-1].strip("'\"")
            for head, words in zip(heads, columns)
            if len(words) > 2 and words[-2].lower() == "default"
        }
        rows = lines[start + 1 : end]
        is_node = kind.lower() == "nodedef"
        quote = "'" if any(re.search(r"(^|,) ?'", row) for row in rows) else '"'
        for line, ids, given in _rows(source, rows, start + 1, heads, 1 if is_node else 2, quote):
            data = defaults | given
            if is_node:
                graph.add_node(line, ids[0], data)
            else:
                graph.add_edge(line, ids[0], ids[1], data, data.pop("directed", "").lower() in ("true", "1"))
    return graph.edge_rows("label", prefer_names=False)


def _rows(source: Source, lines: list[str], above: int, heads: list[str], ids: int, quote: str = '"') -> Iterator[_Row]:
    reader = csv.reader((line + "\n" for line in lines), quotechar=quote, skipinitialspace=True, strict=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            line = above + reader.line_num
            if any(cells):
                if not ids <= len(cells) <= len(heads) or not all(cells[:ids]):
                    raise source.error(line, f"expected {len(heads)} cells that start with the ids, as in the header.")
                yield line, cells[:ids], {head: cell for head, cell in zip(heads[ids:], cells[ids:]) if cell}
    except csv.Error as error:
        raise source.error(above + reader.line_num, f"cannot split the row; is a quote not closed? ({error})") from None
