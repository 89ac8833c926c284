"""GML. NetworkX's parser refuses files without labels, with repeated edges or with accents."""

import html
import re
from typing import Any, NamedTuple

from ..._errors import shorten
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows

_TOKEN = re.compile(r'"[^"]*"|#.*|\n|[\[\]]|[^\s\[\]"]+|"')
_KEY = re.compile(r"[^\W\d][\w.-]*")


class _Entry(NamedTuple):
    key: str
    value: Any  # text, or a list of entries
    line: int


def gml_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of a GML file, which must hold one graph."""
    graphs = [entry for entry in _parse(source) if entry.key.lower() == "graph" and isinstance(entry.value, list)]
    if len(graphs) != 1:
        raise source.error(graphs[1].line if graphs else 1, f"expected one 'graph [ ... ]', found {len(graphs)}.")
    graph = DeclaredGraph(source)
    is_directed = _scalars(graphs[0]).get("directed", "0") not in ("0", "false")
    for entry in graphs[0].value:
        kind = entry.key.lower()
        if kind in ("node", "edge") and not isinstance(entry.value, list):
            raise source.error(entry.line, f"expected [ after {kind}.")
        if kind == "node":
            data = _scalars(entry)
            graph.add_node(entry.line, data.pop("id", None), data)
        elif kind == "edge":
            data = _scalars(entry)
            data.pop("id", None)
            graph.add_edge(entry.line, data.pop("source", None), data.pop("target", None), data, is_directed)
        elif isinstance(entry.value, list) and {"source", "target"} <= _scalars(entry).keys():
            raise source.error(entry.line, f"expected 'edge', found {shorten(repr(entry.key))}.")
    return graph.edge_rows("label", prefer_names=True)


def _scalars(block: _Entry) -> dict[str, str]:
    standard = ("id", "label", "source", "target", "directed")
    return {
        key.lower() if key.lower() in standard else key: value
        for key, value, _ in block.value
        if isinstance(value, str)
    }


def _parse(source: Source) -> list[_Entry]:
    stack = [_Entry("", [], 1)]
    line = 1
    key = None
    for token in _TOKEN.findall(source.text()):
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None:
            if not _KEY.fullmatch(token):
                raise source.error(line, f"expected a GML key, found {shorten(repr(token))}.")
            key = token
        elif token in ("]", '"'):
            raise source.error(line, f"the value of {shorten(key)} is missing or has no closing quote.")
        else:
            entry = _Entry(key, [] if token == "[" else _unquoted(token), line)
            stack[-1].value.append(entry)
            if token == "[":
                stack.append(entry)
            key = None
            line = line + token.count("\n")
    if key is not None or len(stack) > 1:
        raise source.error(line, f"the file ends inside {shorten(key or stack[-1].key)}. Is it cut short?")
    return stack[0].value


def _unquoted(token: str) -> str:
    # Only whole entities: html.unescape alone would also rewrite "R&copy".
    return re.sub(r"&#?\w{1,10};", lambda match: html.unescape(match[0]), token[1:-1]) if token[0] == '"' else token
