"""Graphviz's DOT. pydot leaves defaults and edges between subgraphs to its caller, and PyGraphviz needs Graphviz."""

import itertools
import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..._errors import LimitError, Net2crnError, shorten
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows

_MAX_DEPTH = 100  # subgraphs are parsed by recursion, which Python limits
_MAX_EDGES = 5_000_000  # a short line can join every node of one subgraph to every node of another
_TOKEN = re.compile(
    r"""(?s)(?P<skip>\s+|(?://|\#)[^\n]*|/\*.*?\*/)|"(?P<quoted>(?:[^"\\]|\\.)*+)"|"""
    r"(?P<word>-?(?:[\w.]|[^\0-\x7f])++(?:(?<=\d[eE])[+-]\d+)?)|--|->|."
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
_Attributes = dict[str, str]


@dataclass
class _Scope:
    """A graph or subgraph. When it is opened again, it keeps its own defaults and sees its parent's latest."""

    for_nodes: ChainMap[str, str]
    for_edges: ChainMap[str, str]
    members: dict[str, None] = field(default_factory=dict)
    named: dict[str, "_Scope"] = field(default_factory=dict)

    def subgraph(self, name: str) -> "_Scope":
        """Return the subgraph of this name, which is new unless the name was used before."""
        new = _Scope(self.for_nodes.new_child(), self.for_edges.new_child())
        return self.named.setdefault(name, new) if name else new


def dot_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of a DOT file."""
    parser = _DotParser(source)
    parser.is_strict = parser.accept("strict")
    parser.is_directed = parser.accept("digraph") or not parser.accept("graph")
    parser.accept("id")
    parser.block(_Scope(ChainMap(), ChainMap({"weight": "1"})), 0)
    parser.accept(";")
    if parser.kind != "end":
        raise parser.error("the end of the file after one graph")
    if any("dir" in data for *_, data in parser.edges.values()):
        source.choices.append("took the directions as 'dir' draws them")
    for line, tail, head, data in parser.edges.values():
        drawn = data.pop("dir", "forward" if parser.is_directed else "none")
        if drawn == "back":
            tail, head = head, tail
        parser.graph.add_edge(line, tail, head, data, drawn in ("forward", "back"))
    return parser.graph.edge_rows("label", prefer_names=False)


def _tokens(source: Source) -> Iterator[tuple[str, str, int]]:
    """Yield the kind, text and line of each token."""
    text = source.text()
    position = 0
    line = 1
    while match := _TOKEN.match(text, position):
        end = match.end()
        if match[0] == "<":  # an HTML label, up to the matching bracket
            depth = 0
            for bracket in re.compile("[<>]").finditer(text, position):
                depth = depth + (1 if bracket[0] == "<" else -1)
                end = bracket.end()
                if not depth:
                    break
            yield "<" if depth else "id", text[position + 1 : end - 1], line
        elif match.lastgroup == "quoted":
            yield "id", match["quoted"].replace("\\\n", "").replace('\\"', '"'), line
        elif match.lastgroup != "skip":
            is_id = match.lastgroup == "word" and match[0].lower() not in _KEYWORDS
            yield "id" if is_id else match[0].lower(), match[0], line
        line = line + text.count("\n", position, end)
        position = end
    yield "end", "the end of the file", line


class _DotParser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.graph = DeclaredGraph(source)
        self.tokens = _tokens(source)
        self.kind, self.text, self.line = next(self.tokens)
        self.is_strict = False
        self.is_directed = False
        self.edges: dict[object, tuple[int, str, str, _Attributes]] = {}
        self.strict_keys: dict[object, str | None] = {}
        self.joined = 0

    def error(self, wanted: str) -> Net2crnError:
        """Return an error that says what was expected in place of the current token."""
        return self.source.error(self.line, f"expected {wanted} in this DOT file, found {shorten(repr(self.text))}.")

    def accept(self, kind: str) -> bool:
        """Pass over the current token if it is of this kind, and return whether it was."""
        if self.kind != kind:
            return False
        self.kind, self.text, self.line = next(self.tokens)
        return True

    def name(self) -> str:
        """Read a name, whose parts may be joined by +."""
        parts: list[str] = []
        while not parts or self.accept("+"):
            parts.append(self.text)
            if not self.accept("id"):
                raise self.error("a name")
        return "".join(parts)

    def attributes(self) -> _Attributes:
        """Read any lists of attributes in square brackets."""
        attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                key = self.name()
                attributes[key] = self.name() if self.accept("=") else "true"
                if not self.accept(","):
                    self.accept(";")
        return attributes

    def block(self, scope: _Scope, depth: int) -> None:
        """Read the statements between braces into this graph or subgraph."""
        if depth > _MAX_DEPTH:
            raise LimitError(f"{self.source.name}: the subgraphs are nested more than {_MAX_DEPTH} deep.")
        if not self.accept("{"):
            raise self.error("{")
        while not self.accept("}"):
            if self.accept("node"):
                scope.for_nodes.update(self.attributes())
            elif self.accept("edge"):
                scope.for_edges.update(self.attributes())
            elif self.accept("graph"):
                self.attributes()
            elif not self.accept(";"):
                line = self.line
                is_subgraph = self.kind != "id"
                chain = [self.operand(scope, depth)]
                while self.accept("->" if self.is_directed else "--"):
                    chain.append(self.operand(scope, depth))
                given = self.attributes()
                if len(chain) == 1 and not is_subgraph:
                    for node in chain[0]:
                        self.graph.mention(node).update(given)
                for tails, heads in itertools.pairwise(chain):
                    self.join(line, tails, heads, _flat(scope.for_edges), given)
                scope.members.update((node, None) for nodes in chain for node in nodes)

    def operand(self, scope: _Scope, depth: int) -> list[str]:
        """Read one side of an edge, which is a subgraph or a list of nodes, and return its nodes."""
        if self.accept("subgraph") or self.kind == "{":
            name = self.name() if self.kind == "id" else ""
            inner = scope.subgraph(name)
            if self.kind == "{" or not name:
                self.block(inner, depth + 1)
            if name.startswith("cluster"):
                for node in inner.members:
                    self.graph.mention(node).setdefault("cluster", name)
            return list(inner.members)
        nodes: list[str] = []
        while not nodes or self.accept(","):
            nodes.append(self.name())
            if self.accept("="):  # an attribute of the graph
                self.name()
                return []
            while self.accept(":"):  # a port
                self.name()
            if nodes[-1] not in self.graph.position:
                self.graph.add_node(self.line, nodes[-1], _flat(scope.for_nodes))
        return nodes

    def join(self, line: int, tails: list[str], heads: list[str], defaults: _Attributes, given: _Attributes) -> None:
        """Add an edge from every tail to every head."""
        self.joined += len(tails) * len(heads)
        if self.joined > _MAX_EDGES:
            raise LimitError(f"{self.source.name} has more than the limit of {_MAX_EDGES:,} edges for DOT.")
        for tail in tails:
            for head in heads:
                pair = (tail, head) if self.is_directed else frozenset((tail, head))
                key = given.get("key")  # it names an edge among those of its pair
                if self.is_strict and key not in (self.strict_keys.setdefault(pair, key), None):
                    continue  # this would be a second edge of the pair
                identity: object
                if self.is_strict:
                    identity = pair
                elif key is None:
                    identity = len(self.edges)
                else:
                    identity = (pair, key)
                *_, attributes = self.edges.setdefault(identity, (line, tail, head, dict(defaults)))
                attributes.update(given)


def _flat(defaults: ChainMap[str, str]) -> _Attributes:
    return {name: value for level in reversed(defaults.maps) for name, value in level.items()}
