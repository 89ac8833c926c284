"""Pajek's .net, .paj and .clu. NetworkX's parser reads only the first pair of each row in a list section."""

import re
from collections.abc import Iterator
from typing import Any

from ..._errors import listing, shorten
from ..._messages import Option
from ..._network.network import SparseNetwork
from ..tables.table import TEXT, is_zero, kind_of
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows, check_node_count

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*network", "*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_NODE_SECTIONS = ("*partition", "*vector", "*permutation")
_COMMENT = re.compile(r"(?ms)^[ \t]*/\*.*?(?:\*/|\Z)")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")


def pajek_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of a Pajek .net or .paj file."""
    reader = _PajekReader(source)
    for line, words in _rows(source):
        reader.line = line
        if words[0].startswith("*"):
            reader.open_section(words)
        else:
            reader.read_row(words)
    return reader.finish()


def pajek_partition(source: Source, network: SparseNetwork) -> list[tuple[Any, str]] | None:
    """Return each node with its class if this is a .clu file, and otherwise None."""
    if not re.match(rb"(?i)(?:\s|%.*+)*+\*(vertices|partition)\b", source.data):
        return None
    rows = [(line, words) for line, words in _rows(source) if words[0].lower() != "*partition"]
    for line, words in rows[1:]:
        if len(words) != 1 or words[0].startswith("*"):
            raise source.error(line, "a Pajek partition holds one class on each line, and nothing else.")
    if not rows or rows[0][1][1:2] != [str(len(rows) - 1)]:
        raise source.error(None, "the number of classes is not the one after *Vertices. Is it cut short?")
    if len(rows) - 1 != network.nodes:
        raise source.error(None, f"this partition has {len(rows) - 1:,} vertices, and the network {network.nodes:,}.")
    nodes = network.labels if network.is_pajek else [str(node + 1) for node in range(network.nodes)]
    if any(network.find(node) is None for node in nodes):
        raise source.error(
            None,
            f"a Pajek partition needs a Pajek network, or nodes numbered from 1. Give {Option('groups')} a table of "
            "two columns: the node, and its group.",
        )
    return [(node, words[0]) for node, (_, words) in zip(nodes, rows[1:])]


def _rows(source: Source) -> Iterator[tuple[int, list[str]]]:
    content = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), source.text())
    for line, text in enumerate(content.split("\n"), 1):
        if text.strip() and text.lstrip()[0] not in "%#":
            matches = _WORD.findall(text)
            if any(word.startswith('"') for _, word in matches):
                raise source.error(line, "a quote that opens here is not closed.")
            yield line, [quoted or word for quoted, word in matches]


class _PajekReader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.graph = DeclaredGraph(source)
        self.section = ""
        self.line = 1
        self.count = 0
        self.matrix_rows = 0
        self.vertices: dict[int, dict[str, str]] = {}
        self.relation = ""  # the number of this section's relation
        self.relations: list[str] = []  # the number of each edge's relation
        self.relation_names: dict[str, str] = {}
        self.first_mode = 0  # the number of its vertices, in a two-mode network
        self.has_edges = False
        self.has_times = False
        self.attribute = ""
        self.attribute_rows = 0  # of a project's partition or vector

    def open_section(self, words: list[str]) -> None:
        """Close the current section, and begin the one that this line names."""
        if self.section in _NODE_SECTIONS and words[0].lower() == "*vertices" and not self.attribute_rows:
            return
        self.close_section()
        self.section = words[0].lower()
        if self.section in _NODE_SECTIONS and self.count:
            self.attribute = " ".join(words[1:]).removesuffix(".clu").removesuffix(".vec") or self.section[1:]
            if self.attribute in self.vertices.get(1, ()):
                self.attribute += f" (line {self.line})"
            return
        self.has_edges |= self.section in _SECTIONS[2:]
        if self.section not in _SECTIONS or (self.section in _SECTIONS[:2] and self.count):
            problem = f"cannot read the section {shorten(words[0])}; the file must hold one network and nothing else."
            raise self.source.error(self.line, problem)
        if self.section == "*vertices":
            if len(words) < 2 or not re.fullmatch(r"[0-9]{1,15}", words[1]):
                raise self.source.error(self.line, "*Vertices must be followed by their number.")
            self.count = int(words[1])
            check_node_count(self.source.name, self.count)
            if len(words) > 2 and words[2].isdecimal():
                self.first_mode = self.vertex(words[2]) % self.count if words[2] != "0" else 0
        # As in: *Arcs :1 "likes". A later section may give the number alone.
        relation = re.search(r"(?:^|\s):\s*0*([0-9]+)(.*)", " ".join(words[1:]))
        self.relation = relation[1] if relation and self.section not in _SECTIONS[:2] else ""
        if relation and self.relation and (name := relation[2].strip()):
            self.relation_names[self.relation] = name

    def close_section(self) -> None:
        """Check that the current section had as many rows as were declared."""
        rows = self.first_mode or self.count
        if self.section == "*matrix" and self.matrix_rows != rows:
            raise self.source.error(self.line, f"the matrix has {self.matrix_rows} of its {rows} rows.")
        if self.section in _NODE_SECTIONS and self.attribute_rows != self.count:
            raise self.source.error(self.line, f"found {self.attribute_rows} values for {self.count} vertices.")
        self.matrix_rows = 0
        self.attribute_rows = 0

    def vertex(self, word: str) -> int:
        """Return the number of a vertex, counted from 1, and refuse one that was not declared."""
        if not re.fullmatch(r"[0-9]{1,15}", word) or not 1 <= int(word) <= self.count:
            raise self.source.error(self.line, f"{shorten(repr(word))} is no vertex from 1 to {self.count}.")
        return int(word)

    def read_row(self, words: list[str]) -> None:
        """Read one row of the current section."""
        is_arc = self.section.startswith(("*arcs", "*matrix"))
        relation = self.relation
        if self.section.startswith(("*arcs", "*edges")):
            if prefix := re.fullmatch(r"0*([0-9]{1,15}):(.*)", words[0]):  # as in: 2: 1 3
                relation = prefix[1]
                words = [*filter(None, [prefix[2]]), *words[1:]]
            self.has_times |= any(word.startswith("[") for word in words[2:4])
        if self.section in _NODE_SECTIONS:
            for word in words:
                self.attribute_rows += 1
                self.vertices.setdefault(self.attribute_rows, {})[self.attribute] = word
        elif self.section == "*vertices":
            # After the label come coordinates and a shape, then pairs of a key and a value.
            rest = words[2:]
            while rest and (kind_of(rest[0]) != TEXT or rest[0].lower() in _SHAPES):
                rest = rest[1:]
            self.vertices[self.vertex(words[0])] = dict(zip(["label", *rest[::2]], [*words[1:2], *rest[1::2]]))
        elif self.section.endswith("list"):
            for word in words[1:]:
                self.graph.add_edge(self.line, self.vertex(words[0]), self.vertex(word), {"weight": "1"}, is_arc)
        elif self.section == "*matrix":
            self.matrix_rows += 1
            width = self.count - self.first_mode
            is_arc = not self.first_mode
            if len(words) != width or TEXT in map(kind_of, words):
                raise self.source.error(self.line, f"a row of the matrix needs {width} numbers.")
            for column, word in enumerate(words, self.first_mode + 1):
                if not is_zero(word):
                    self.graph.add_edge(self.line, self.matrix_rows, column, {"weight": word}, is_arc)
        elif self.section in ("*edges", "*arcs") and len(words) > 1:
            weight = words[2] if len(words) > 2 and kind_of(words[2]) != TEXT else "1"
            self.graph.add_edge(self.line, self.vertex(words[0]), self.vertex(words[1]), {"weight": weight}, is_arc)
        else:
            raise self.source.error(self.line, "expected a section such as *Vertices, or an edge of two vertices.")
        self.relations += [relation] * (len(self.graph.edges) - len(self.relations))

    def finish(self) -> EdgeRows:
        """Return the nodes and edges that were read, and refuse a file with no section of edges."""
        self.close_section()
        if not self.has_edges:
            raise self.source.error(self.line, "the file ends before any *Edges or *Arcs. Is it cut short?")
        if self.has_times:
            self.source.choices.append("ignored the times of the edges")
        for vertex in range(1, self.count + 1):
            if self.first_mode:
                self.vertices.setdefault(vertex, {}).setdefault("mode", "1" if vertex <= self.first_mode else "2")
            self.graph.add_node(None, vertex, {"label": str(vertex)} | self.vertices.get(vertex, {}))
        edge_rows = self.graph.edge_rows("label", prefer_names=True)
        edge_rows.is_pajek = True
        relations = [self.relation_names.get(number, number) for number in self.relations]
        names = dict.fromkeys(filter(None, relations))
        edge_rows.layer_values = {"relation": lambda: relations} if names else {}
        if len(set(relations)) > 1:
            edge_rows.merged_layers = (
                f"merged the relations {listing(map(repr, names))} ({Option('layer', 'relation')} keeps them apart)"
            )
        return edge_rows
