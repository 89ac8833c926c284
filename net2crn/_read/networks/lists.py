"""Formats of plain rows that are no table: adjacency lists, SIF, LGL, TGF, DIMACS, and the rows of GEMF and FAVITES."""

import itertools
import re
from collections.abc import Callable, Iterator

from ..._errors import shorten
from ..._messages import Option
from ..tables.headings import NODE_HEADINGS
from ..tables.table import TEXT, key_of, kind_of
from ..tables.text import MAX_TREE_BYTES, Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows, check_node_count
from .names import look_alikes

HEAD_BYTES = 65536  # a format is recognised from this much of the file, so that large files are not scanned twice
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interacts with", "interacts-with"}
_WORD = re.compile(r'"([^"]*)"|([^\s,;]+)')
_CELL = re.compile(r'"([^"]*)"|([^\s,;][^\t,;]*)')


def list_reader(source: Source, head: str, has_columns: bool) -> Callable[[Source], EdgeRows] | None:
    """Return the reader for these first lines, if any. Rows that could be a table are one if it `has_columns`."""
    is_whole = len(source.data) <= HEAD_BYTES
    lines = [line.strip() for line in head.split("\n")[: None if is_whole else -1] if line.strip()]
    rows = [line for line in lines if line[0] not in "#%"]
    if not rows:
        return None
    if re.match(r"NODE\s", rows[0]) and all(re.match(r"(NODE|EDGE)\s", row) for row in rows[:50]):
        return _favites_edges
    problem = next((row for row in rows if row.split()[0] != "c"), "")
    if re.fullmatch(r"p\s+(edges?|col|sp|max|min|asn|mat|clq)\s+\d+\s+\d+", problem):
        return _dimacs_edges
    if source.suffix == ".tgf" and (not has_columns or "#" in lines):
        return _tgf_edges
    if source.suffix == ".lgl" and lines[0].startswith("#"):
        return _lgl_edges
    is_named = source.suffix in (".adj", ".adjlist", ".adjl")
    if _has_colons(rows, is_named):
        return None if has_columns and not is_named else _colon_edges
    if has_columns:
        return None
    typed = [row.split("\t" if "\t" in head else None) for row in rows]
    types = {row[1] for row in typed if len(row) > 1}
    is_sif = types and types <= _INTERACTIONS and all(len(row) != 2 for row in typed)
    if source.suffix == ".sif" or (is_sif and types.isdisjoint(row[0] for row in typed)):
        return _sif_edges
    if _is_tgf(source):
        return _tgf_edges
    if _is_lgl(source, lines):
        return _lgl_edges
    is_networkx = len(lines) > 2 and lines[0].startswith("#") and lines[1].startswith("# GMT ")
    return _adjacency_edges if _is_adjacency(source, rows, is_named or is_networkx) else None


def _has_colons(rows: list[str], is_named: bool) -> bool:
    if all(re.match(r"[^:,;\t]+:(\s|$)", row) for row in rows):
        return True
    if not all(re.fullmatch(r"\w+:[\w,\s]*", row) for row in rows):
        return False
    # With no space after it, a colon could be part of an id or a time.
    heads, firsts = zip(*(re.split(r"[:,\s]", row)[:2] for row in rows))
    return is_named or (len(set(heads)) == len(heads) and 2 * len(set(heads) & set(firsts)) > len(set(firsts)))


def _is_tgf(source: Source) -> bool:
    """Return whether the file has rows with different ids, a lone #, and rows that start with two of those ids."""
    mark = source.data.find(b"\n#\n")
    if not 0 < mark < MAX_TREE_BYTES:
        return False
    ids = [line.split()[0] for line in source.data[:mark].split(b"\n") if line.strip() and line[:1] != b"#"]
    edges = [line.split()[:2] for line in source.data[mark + 3 : mark + 65536].split(b"\n")[:50] if line.strip()]
    known = set(ids)
    if not edges and not known.isdisjoint(source.data[:mark].split()[1::2]):  # a table that ends in a comment
        return False
    return len(known) == len(ids) > 1 and all(len(edge) == 2 and known.issuperset(edge) for edge in edges)


def _is_lgl(source: Source, lines: list[str]) -> bool:
    """Return whether the file has lines of '# node', each above its neighbours, of which some head a list too."""
    heads = [line[1:].strip() for line in lines if line[0] == "#"]
    rows = [line.split() for line in lines if line[0] != "#"]
    lists = sum(above[0] == "#" and below[0] != "#" for above, below in itertools.pairwise(lines))
    if lines[0][0] != "#" or lists < 2:
        return False
    if any(len(head.split()) != 1 for head in heads):
        return False
    if any(len(row) > 2 or (len(row) == 2 and kind_of(row[1]) == TEXT) for row in rows):
        return False
    if all(len(row) == 1 and not re.search(r"[,;|]", row[0]) for row in rows):
        return True
    is_linked = not set(heads).isdisjoint(row[0] for row in rows)
    if not is_linked and not all(len(row) == 2 and kind_of(row[0]) == TEXT for row in rows):
        return False
    if not is_linked or all(len(row) == 2 and row[0].isdecimal() and row[1].isdecimal() for row in rows):
        raise source.error(
            None,
            f"this could be LGL or a list of edges. End its name in .lgl, or give {Option('columns', '1,2')} for "
            "edges.",
        )
    return True


def _is_adjacency(source: Source, lines: list[str], is_named: bool) -> bool:
    rows = [_words(line, _WORD) for line in lines]
    widths = {len(row) for row in rows}
    repeats_node = len({tuple(row[:1]) for row in rows}) < len(rows)
    if is_named:
        # Matrices and edge lists go by such names too. Their rows are even, apart from a header.
        is_even = len({len(row) for row in rows[1:]}) == 1 and len(rows[0]) - len(rows[-1]) in (0, -1)
        repeats = repeats_node or any(len(set(row[1:])) < len(row) - 1 for row in rows)
        return not (is_even and (repeats or widths == {2})) or any("{" in line for line in lines)
    if len(widths) < 2 or repeats_node or len(source.data) > MAX_TREE_BYTES:
        return False
    if len(widths) == 2 and len(rows) > 1000:  # a title or a header above a large table
        return False
    # Otherwise only if every neighbour has a row, and the rows are not those of a table that was cut short.
    lists = {row[0]: set(row[1:]) for _, text in _lines(source) if (row := _words(text, _WORD))}
    if not all(lists.keys() >= neighbours for neighbours in lists.values()):
        return False
    if len(widths) > 2:
        return True
    return max(widths) > 2 and all(node in lists[neighbour] for node in lists for neighbour in lists[node])


def _words(text: str, pattern: re.Pattern[str]) -> list[str]:
    return [quoted or word.strip() for quoted, word in pattern.findall(text)]


def _lines(source: Source, comments: str = "#%") -> Iterator[tuple[int, str]]:
    for line, text in enumerate(source.text().split("\n"), 1):
        if text.strip() and text.lstrip()[0] not in comments:
            yield line, text.strip()


def _finish(graph: DeclaredGraph, format_name: str) -> EdgeRows:
    graph.source.choices += [f"read as {format_name}", *look_alikes(list(graph.position), "nodes")]
    return graph.edge_rows("label", prefer_names=False)


def _add_neighbours(graph: DeclaredGraph, line: int, nodes: list[str]) -> None:
    for node in nodes:
        if not node or re.search(r"""[][(){}"]|:$|^'|:[\d.]+$""", node):
            problem = "an adjacency list holds only names; write weights and other data as a table of edges."
            raise graph.source.error(line, f"found {shorten(repr(node))}, but {problem}")
        graph.mention(node)
    for node in nodes[1:]:
        graph.add_edge(line, nodes[0], node, {}, None)


def _adjacency_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    lines = [(line, text.partition(" #")[0]) for line, text in _lines(source)]
    pattern = _WORD if any(" " in text and not re.search("[\t,;]", text) for _, text in lines) else _CELL
    for line, text in lines:
        _add_neighbours(graph, line, [word for word in _words(text, pattern) if word not in ("->", "--")])
    return _finish(graph, "an adjacency list")


def _colon_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    rows = [(line, *text.partition(":")) for line, text in _lines(source)]
    pattern = _CELL if any(" " in node.strip() or re.search("[,;]", rest) for _, node, _, rest in rows) else _WORD
    if key_of(rows[0][1]) in NODE_HEADINGS and re.match(r"(?i)\s*(neighbo|contact|friend|adjacen)", rows[0][3]):
        source.choices.append(f"took line {rows.pop(0)[0]} as the header")
    for line, node, colon, rest in rows:
        if not colon:
            raise source.error(line, "expected a node, a colon and its neighbours, as on the lines above.")
        rest = re.sub(r"^[\[{](.*)[\]}],?$", r"\1", rest.partition(" #")[0].strip())
        names = [node.strip().strip('"'), *_words(rest, pattern)]
        _add_neighbours(graph, line, [re.sub(r"^'(.*)'$", r"\1", name) for name in names])
    return _finish(graph, "an adjacency list")


def _sif_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    seen = set()
    separator = "\t" if b"\t" in source.data else None
    for line, text in _lines(source, "#"):
        node, *rest = (cell.strip() for cell in text.split(separator) if cell.strip())
        if len(rest) == 1:
            raise source.error(
                line, f"a row of SIF holds a node, a type and its partners; or give {Option('columns', '1,2')}."
            )
        graph.mention(node)
        for partner in rest[1:]:
            if (node, rest[0], partner) not in seen:  # the format ignores duplicates
                seen.add((node, rest[0], partner))
                graph.mention(partner)
                graph.add_edge(line, node, partner, {"interaction": rest[0]}, None)
    edge_rows = _finish(graph, "SIF")
    edge_rows.has_unit_weights = True
    if len({kind for _, kind, _ in seen}) > 1:
        edge_rows.merged_layers = f"merged the types of interaction ({Option('layer', 'interaction')} keeps them apart)"
    return edge_rows


def _lgl_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    node = None
    for line, text in _lines(source, ""):
        words = text.removeprefix("#").split()
        if text[0] == "#" and len(words) == 1:
            node = words[0]
        elif text[0] == "#" or node is None or len(words) > 2:
            raise source.error(line, "a row of LGL holds '# node', or a neighbour and perhaps a weight.")
        else:
            graph.add_edge(line, node, words[0], dict(zip(["weight"], words[1:])), False)
        graph.mention(words[0])
    return _finish(graph, "LGL")


def _tgf_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    in_edges = False
    for line, text in _lines(source, ""):
        words = text.split(None, 2 if in_edges else 1)
        if text[0] == "#":
            in_edges |= bool(graph.nodes)
        elif in_edges:
            graph.add_edge(line, words[0], next(iter(words[1:]), None), dict(zip(["label"], words[2:])), None)
        else:
            graph.add_node(line, words[0], dict(zip(["label"], words[1:])))
    if not in_edges:
        raise source.error(None, "this TGF file has no line with # between its nodes and edges. Is it cut short?")
    return _finish(graph, "TGF")


def _dimacs_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    declared = None
    for line, text in _lines(source):
        kind, *words = text.split()
        if kind == "p" and declared is None and re.fullmatch(r"p\s+\w+(\s+[0-9]{1,15}){2}", text):
            check_node_count(source.name, int(words[1]))
            declared = int(words[2])
            for node in range(int(words[1])):
                graph.mention(str(node + 1))
        elif kind in ("e", "a") and len(words) in (2, 3):
            graph.add_edge(line, words[0], words[1], dict(zip(["weight"], words[2:])), kind == "a")
        elif kind not in ("c", "n"):
            raise source.error(line, "of DIMACS, net2crn reads 'p edge n m', and 'e i j' or 'a i j' with one weight.")
    # Some files list each edge both ways, and some count it so.
    if declared is None or len(graph.edges) not in (declared, 2 * declared, declared / 2):
        raise source.error(None, f"found {len(graph.edges):,} edges, but 'p' declares {declared}. Is it cut short?")
    if len(graph.edges) < declared:
        source.choices.append(f"found only half of the {declared:,} edges that the file declares")
    is_undirected = not any(edge[4] for edge in graph.edges)
    edge_rows = _finish(graph, "DIMACS")
    pairs = {edge[1:3] for edge in graph.edges} if is_undirected else set()
    if pairs and all(pair[::-1] in pairs for pair in pairs):
        edge_rows.directed = None  # so that an edge listed both ways keeps its weight
    return edge_rows


def _favites_edges(source: Source) -> EdgeRows:
    graph = DeclaredGraph(source)
    for line, text in _lines(source):
        kind, *cells = (cell.strip() for cell in text.split("\t" if "\t" in text else None))
        if kind == "NODE" and len(cells) in (1, 2):
            graph.add_node(line, cells[0], {} if cells[1:] in ([], ["."]) else {"attributes": cells[1]})
        elif kind == "EDGE" and len(cells) == 4 and cells[3] in ("u", "d"):
            data = {} if cells[2] == "." else {"attributes": cells[2]}
            graph.add_edge(line, cells[0], cells[1], data, cells[3] == "d")
        else:
            raise source.error(line, "a row of GEMF or FAVITES is 'NODE a .', or 'EDGE a b .' and then u or d.")
    return _finish(graph, "the rows of GEMF and FAVITES")
