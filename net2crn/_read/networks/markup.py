"""GraphML and GEXF, read through expat so that errors have lines and no entity is ever expanded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC
from xml.parsers import expat

from ..._errors import LimitError, Net2crnError, counted, shorten
from ..tables.dates import one_interval
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows

_MAX_DEPTH = 100  # the tree is walked by recursion, which Python limits


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["_Element"] = field(default_factory=list)

    def descendants(self, *tags: str) -> Iterator["_Element"]:
        """Yield the descendants with these tags, at any depth."""
        for child in self.children:
            if child.tag in tags:
                yield child
            yield from child.descendants(*tags)

    def children_named(self, tag: str) -> list["_Element"]:
        """Return the children with this tag."""
        return [child for child in self.children if child.tag == tag]


def xml_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of a GraphML or GEXF file, which must hold one graph."""
    root = parse_xml(source)
    if root.tag not in ("graphml", "gexf"):
        raise source.error(root.line, f"this XML starts with <{shorten(root.tag)}>; net2crn reads GraphML and GEXF.")
    graphs = root.children_named("graph")
    if len(graphs) != 1:
        raise source.error(root.line, f"expected one <graph>, found {len(graphs)}.")
    for element in root.descendants("hyperedge"):
        raise source.error(element.line, "net2crn cannot read hyperedges; write them as pairs.")
    graph = DeclaredGraph(source)
    fill = _fill_graphml if root.tag == "graphml" else _fill_gexf
    fill(graph, root, graphs[0])
    if holders := sum(any(node.descendants("node")) for node in root.descendants("node")):
        source.choices.append(f"flattened the nesting, and kept {counted(holders, 'enclosing node')}")
    return graph.edge_rows("label" if any("label" in data for data in graph.nodes) else "name", prefer_names=False)


def _fill_graphml(graph: DeclaredGraph, root: _Element, top: _Element) -> None:
    keys = root.children_named("key")
    names = {key.attributes.get("id"): key.attributes.get("attr.name", key.attributes.get("id", "")) for key in keys}
    defaults = {
        tag: {
            names[key.attributes.get("id")]: default.text
            for key in keys
            if key.attributes.get("for", "all") in (tag, "all")
            for default in key.children_named("default")
        }
        for tag in ("node", "edge")
    }
    for element, by_default in _with_edge_default(top, False):
        given = element.attributes
        data = dict(defaults[element.tag])
        for item in element.children_named("data"):
            key = item.attributes.get("key", "")
            data[names.get(key, key)] = item.text
        if element.tag == "node":
            graph.add_node(element.line, given.get("id"), data)
        else:
            is_arc = given.get("directed", str(by_default)).lower() in ("true", "1")
            graph.add_edge(element.line, given.get("source"), given.get("target"), data, is_arc)


def _with_edge_default(parent: _Element, is_directed: bool) -> Iterator[tuple[_Element, bool]]:
    """Yield the nodes and edges, each with the direction of the innermost graph that declares one."""
    if parent.tag == "graph" and "edgedefault" in parent.attributes:
        is_directed = parent.attributes["edgedefault"] == "directed"
    for child in parent.children:
        if child.tag in ("node", "edge"):
            yield child, is_directed
        yield from _with_edge_default(child, is_directed)


def _fill_gexf(graph: DeclaredGraph, root: _Element, top: _Element) -> None:
    names: dict[tuple[str, str], str] = {}
    defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {"weight": "1"}}
    for group in top.children_named("attributes"):
        tag = group.attributes.get("class", "node")
        for attribute in group.children_named("attribute"):
            key = attribute.attributes.get("id", "")
            names[tag, key] = attribute.attributes.get("title", key)
            if tag == "edge" and "weight" in (key.lower(), names[tag, key].lower()):
                names[tag, key] = "weight"  # Gephi's attribute, which overrides weight=
            for default in attribute.children_named("default"):
                defaults.setdefault(tag, {})[names[tag, key]] = default.text
    remarks: dict[str, None] = {}
    if top.attributes.get("mode") == "dynamic":
        graph.source.choices.append("ignored the times of this dynamic graph")
    for element in top.descendants("node", "edge"):
        given = element.attributes
        data = defaults[element.tag] | {name: given[name] for name in ("label", "weight", "kind") if name in given}
        series: dict[str, list[dict[str, str]]] = {}
        for values in element.children_named("attvalues"):
            for item in values.children_named("attvalue"):
                key = item.attributes.get("for", item.attributes.get("id", ""))
                series.setdefault(names.get((element.tag, key), key), []).append(item.attributes)
        for name, spells in series.items():
            data[name] = spells[-1].get("value", "")
            if len({spell.get("value") for spell in spells}) > 1:
                mean = _mean(spells) if element.tag == "edge" else None
                data[name], how = mean or (data[name], "the last value")
                remarks[f"took {how} where {shorten(repr(name))} changes over time"] = None
        if element.tag == "node":
            graph.add_node(element.line, given.get("id"), data)
        else:
            is_arc = given.get("type", top.attributes.get("defaultedgetype")) == "directed"
            graph.add_edge(element.line, given.get("source"), given.get("target"), data, is_arc)
    graph.source.choices += remarks


def _mean(spells: list[dict[str, str]]) -> tuple[str, str] | None:
    """Return the mean of values that are numbers, and how it was taken."""
    try:
        values = [float(spell.get("value", "")) for spell in spells]
    except ValueError:
        return None
    lengths = [_time(spell, "end") - _time(spell, "start") for spell in spells]
    if all(0 < length < math.inf for length in lengths):
        mean = sum(value * length for value, length in zip(values, lengths)) / sum(lengths)
        return str(mean), "the mean, weighted by the lengths of the intervals,"
    return str(sum(values) / len(values)), "the plain mean of the values"


def _time(spell: dict[str, str], bound: str) -> float:
    text = spell.get(bound, spell.get(f"{bound}open", ""))
    try:
        if "-" not in text[4:5]:
            return float(text)
        moment = one_interval(bound, text).start
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, Net2crnError):
        return math.nan


def parse_xml(source: Source) -> _Element:
    """Return the root element, and refuse entities, deep nesting and damaged XML."""
    parser = expat.ParserCreate()
    stack = [_Element("", {}, 0)]
    text = source.text()
    blank_lines = text.count("\n", 0, len(text) - len(text.lstrip()))

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(stack) > _MAX_DEPTH:
            raise LimitError(f"{source.name}: the XML is nested more than {_MAX_DEPTH} deep.")
        element = _Element(tag.rpartition(":")[2].lower(), attributes, parser.CurrentLineNumber + blank_lines)
        stack[-1].children.append(element)
        stack.append(element)

    def characters(text: str) -> None:
        if stack[-1].tag in ("data", "default"):
            stack[-1].text += text

    def refuse_entity(name: str, *_details: object) -> None:
        line = parser.CurrentLineNumber + blank_lines
        raise source.error(line, f"the XML has the entity {shorten(name)}, and net2crn expands none; write it out.")

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.CharacterDataHandler = characters
    parser.EndElementHandler = lambda _tag: stack.pop()
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        problem = f"the XML is cut short or damaged: {expat.ErrorString(error.code)}."
        raise source.error(error.lineno + blank_lines, problem) from None
    return stack[0].children[0]
