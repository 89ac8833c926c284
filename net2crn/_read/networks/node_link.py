"""Node-link and Cytoscape JSON, and NetworkX's edge lists with attribute dictionaries."""

import ast
import json
import re
from typing import Any

from ..._errors import shorten
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows

_MAX_LINE = 100_000  # characters; the pattern below backtracks, so it is not tried on longer lines
_WITH_DICTIONARY = re.compile(r"([^{]+?)[ \t,;](\{.*\})\s*")
# NetworkX prints NumPy's numbers as calls.
_NUMPY_SCALAR = re.compile(r"np\.(?:float|u?int)\d+\(([^()]*)\)")


def json_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of node-link or Cytoscape JSON."""
    try:
        content = json.loads(source.text())
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"the JSON is cut short or damaged: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise source.error(None, "the JSON is nested too deeply, or has a number that is too long.") from None
    content = _without_elements(content)
    content = _with_standard_keys(content) if isinstance(content, dict) else {}
    keys = [key for key in ("links", "edges") if key in content]
    if len(keys) != 1:
        raise source.error(1, "node-link JSON needs a list 'nodes', and one list 'links' or 'edges'.")
    nodes, links = (_objects(source, content, key) for key in ("nodes", keys[0]))
    ends = [link.get(end) for link in links for end in ("source", "target")]
    if "nodes" not in content:
        nodes = [{"id": end} for end in dict.fromkeys(str(end) for end in ends if end is not None)]

    graph = DeclaredGraph(source)
    has_ids = any("id" in node for node in nodes)
    # D3's links count positions in the list of nodes, unless they give the names.
    by_name = not has_ids and any(isinstance(end, str) for end in ends)
    for position, node in enumerate(nodes):
        if has_ids:
            identity = node.pop("id", None)
        elif by_name:
            identity = node.get("name")
        else:
            identity = position
        graph.add_node(None, identity, node)
    is_arc = None if "directed" not in content else str(content["directed"]).lower() in ("true", "1")
    for link in links:
        link.pop("key", None)
        graph.add_edge(None, link.pop("source", None), link.pop("target", None), link, is_arc)
    return graph.edge_rows("name", prefer_names=not has_ids)


def _without_elements(content: Any) -> Any:
    """Return Cytoscape's JSON as node-link data. Its elements come in one list or two, with fields under 'data'."""
    elements = content.get("elements", content) if isinstance(content, dict) else content
    if isinstance(elements, dict):
        groups = [(group, elements.get(group, [])) for group in ("nodes", "edges")]
    else:
        groups = [("", elements)]
    node_link: dict[str, Any] = {"nodes": [], "edges": []}
    for group, items in groups:
        for item in items if isinstance(items, list) else [None]:
            if not isinstance(item, dict) or not isinstance(item.get("data"), dict) or "source" in item:
                return content
            node_link[group or ("edges" if "source" in item["data"] else "nodes")].append(item["data"])
    if not any("id" in node for node in node_link["nodes"]) and not node_link["edges"]:
        return content
    for edge in node_link["edges"]:
        edge.pop("id", None)
    if isinstance(content, dict) and "directed" in content:
        node_link["directed"] = content["directed"]
    return node_link


def _with_standard_keys(item: dict[str, Any]) -> dict[str, Any]:
    standard = ("nodes", "links", "edges", "directed", "id", "name", "source", "target")
    return {key.lower() if key.lower() in standard and key.lower() not in item else key: item[key] for key in item}


def _objects(source: Source, content: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = content.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise source.error(None, f"'{key}' must be a list of objects.")
    return [_with_standard_keys(item) for item in items]


def has_dictionaries(line: str) -> bool:
    """Return whether the line ends in a dictionary of attributes, as NetworkX writes an edge."""
    return re.fullmatch(r"""[^{]+[ \t,;]\{(['"].*:.*)?\}\s*""", line) is not None


def dictionary_list_edges(source: Source) -> EdgeRows:
    """Return the edges of a list in which each line has two nodes and a dictionary of attributes."""
    position: dict[str, int] = {}
    edges = []
    lines = []
    for line, text in enumerate(source.text().split("\n"), 1):
        if not text.strip() or text.lstrip().startswith("#"):
            continue
        match = _WITH_DICTIONARY.fullmatch(text) if len(text) < _MAX_LINE else None
        separator = text[match.end(1)] if match else " "
        ends = match[1].split(None if separator == " " else separator) if match else []
        if match and len(ends) != 2:
            ends = re.findall(rf"\((?:[^()]|\([^()]*\))*\)|[^\s{separator}]+", match[1])  # nodes that are tuples
        data = _dictionary(match[2]) if match else None
        if len(ends) != 2 or data is None:
            raise source.error(line, f"expected two nodes and a dictionary, found {shorten(repr(text))}.")
        first, second = (position.setdefault(end.strip(), len(position)) for end in ends)
        edges.append((first, second, data))
        lines.append(line)
    edge_rows = EdgeRows.from_edges(((label, {}) for label in position), edges, None)
    edge_rows.line_of = lines.__getitem__
    return edge_rows


def _dictionary(text: str) -> dict[str, Any] | None:
    try:
        data = ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text))  # reads literals, and runs nothing
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return data if isinstance(data, dict) else None
