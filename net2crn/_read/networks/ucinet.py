"""UCINET's DL: matrices, edge lists and node lists, of one mode or two."""

import re
from collections.abc import Iterator

from ..._errors import listing, shorten
from ..._messages import Option
from ..tables.table import TEXT, is_zero, kind_of
from ..tables.text import Source
from .declared import DeclaredGraph
from .edge_rows import EdgeRows, check_node_count

_WORD = re.compile(r'"([^"\n]*)"|([^\s,=]+)')
_LABELS = re.compile(r"(?i)\b(?:(row|col|matrix|level)(?:umn)? +)?labels *(?:=? *(embedded) *:?|:)|\b(embedded)\b:?")
_FORMATS = {"fm": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "edgelist": "edgelist1", "nodelist": "nodelist1"}
_FORMATS |= {"el1": "edgelist1", "el2": "edgelist2", "nl1": "nodelist1", "nl2": "nodelist2"}
_SETTING = re.compile(r"\b(n[rcm]?|format|diagonal)\b[ =]*(\w+)")

_Entry = tuple[int, int, int, int, str]  # its line, matrix, row, column and value


def dl_edges(source: Source) -> EdgeRows:
    """Return the nodes and edges of a DL file."""
    file = _File(source)
    graph = DeclaredGraph(source)
    offset = file.sizes[0] if file.is_two_mode else 0
    is_arc = None  # a list does not say whether it is directed
    if file.is_two_mode or file.format.endswith("half"):
        is_arc = False
    elif "matrix" in file.format:
        is_arc = True
    relations = []
    for line, matrix, row, column, value in file.list_entries() if "list" in file.format else file.matrix_entries():
        if kind_of(value) == TEXT:
            raise source.error(line, f"{shorten(repr(value))} is not a number; write 0 for no edge.")
        if value and not is_zero(value):
            graph.add_edge(line, row + 1, offset + column + 1, {"weight": value}, is_arc)
            relations.append(file.matrices[matrix] if matrix < len(file.matrices) else str(matrix + 1))
    for side in range(2 if file.is_two_mode else 1):
        names = file.names[side]
        for node in range(file.sizes[side]):
            number = side * offset + node + 1
            data = {"label": names[node] if node < len(names) else str(number)}
            if file.is_two_mode:
                data["mode"] = str(side + 1)
            graph.add_node(None, number, data)
    edge_rows = graph.edge_rows("label", prefer_names=True)
    edge_rows.layer_values = {"relation": lambda: relations} if file.count > 1 else {}
    if len(set(relations)) > 1:
        shown = listing(map(repr, dict.fromkeys(relations)))
        edge_rows.merged_layers = f"merged the relations {shown} ({Option('layer', 'relation')} keeps them apart)"
    return edge_rows


def _words(text: str) -> list[str]:
    return [quoted or word for quoted, word in _WORD.findall(text)]


class _File:
    def __init__(self, source: Source) -> None:
        self.source = source
        header, *body = re.split(r"(?i)\bdata *:", source.text(), maxsplit=1)
        if not body:
            raise source.error(None, "this DL file has no 'data:'. Is it cut short?")
        lines = enumerate(body[0].split("\n"), header.count("\n") + 1)
        self.rows = [(line, words) for line, text in lines if (words := _words(text))]

        # A list of labels runs up to the next keyword.
        header = re.sub(r"(?i)\b(n[rcm]?|format|diagonal) *=", "\0\\1 ", header)
        plain, *parts = _LABELS.split(header)
        labels: dict[str, list[str]] = {}
        self.embedded: set[int] = set()  # 0 for rows, 1 for columns
        for start in range(0, len(parts), 4):
            owner, embedded_after_labels, embedded_alone, text = parts[start : start + 4]
            which = (owner or "").lower().replace("level", "matrix")
            if embedded_after_labels or embedded_alone:
                self.embedded |= {"row": {0}, "col": {1}, "": {0, 1}}.get(which, set())
            else:
                listed, _, text = text.partition("\0")
                labels[which] = _words(listed)
            plain += " " + text
        plain = plain.lower().replace("\0", " ")
        settings = dict(_SETTING.findall(plain))
        self.format = _FORMATS.get(settings.get("format", "fm"), settings.get("format", ""))
        unknown = _words(re.sub(r"(?m)^\s*(dl\b:?|[#%].*)", "", _SETTING.sub("", plain)))
        if unknown or self.format not in _FORMATS.values():
            shown = shorten(repr(unknown[0] if unknown else self.format))
            raise source.error(None, f"net2crn cannot read DL with {shown}; export it as fullmatrix or edgelist1.")
        numbers = [settings.get("nr", settings.get("n", "")), settings.get("nc", settings.get("n", ""))]
        numbers.append(settings.get("nm", "1"))
        if not all(re.fullmatch(r"[1-9][0-9]{0,14}", number) for number in numbers):
            raise source.error(None, "a DL file needs its sizes, as in 'dl n=5' or 'dl nr=2 nc=3'.")
        *self.sizes, self.count = map(int, numbers)
        self.has_diagonal = settings.get("diagonal") != "absent"
        self.matrices = labels.get("matrix", [])
        rows, columns = (labels.get(which, labels.get("", [])) for which in ("row", "col"))
        are_unlike = rows and columns and sorted(rows) != sorted(columns)
        self.is_two_mode = bool(self.sizes[0] != self.sizes[1] or self.format.endswith("2") or are_unlike)
        if "nr" in settings and not self.is_two_mode:
            source.choices.append("took the rows and the columns for the same nodes")
        check_node_count(source.name, sum(self.sizes) if self.is_two_mode else self.sizes[0])
        if any(names and len(names) != size for names, size in zip((rows, columns), self.sizes)):
            raise source.error(None, "the number of labels is not that of the nodes; quote labels that have spaces.")
        if self.is_two_mode and (self.format.endswith(("half", "1")) or not self.has_diagonal):
            raise source.error(None, f"this {self.format} needs the same nodes in its rows and columns.")
        self.names = [list(rows), list(columns)] if self.is_two_mode else [list(rows or columns)] * 2
        # UCINET ignores the case of labels.
        places = [{name.upper(): place for place, name in enumerate(names)} for names in self.names]
        self.places = places if self.is_two_mode else places[:1] * 2
        is_shuffled = not self.is_two_mode and rows and columns and rows != columns
        self.column_order = [self.places[1][name.upper()] for name in columns] if is_shuffled else range(self.sizes[1])

    def node(self, line: int, word: str, side: int) -> int:
        """Return the position of the node with this label or number. `side` is 0 for rows and 1 for columns."""
        size = self.sizes[side]
        if side in self.embedded or (word.upper() in self.places[side] and not word.isdecimal()):
            if word.upper() not in self.places[side]:
                self.places[side][word.upper()] = len(self.names[side])
                self.names[side].append(word)
            place = self.places[side][word.upper()]
        else:
            place = int(word) - 1 if re.fullmatch(r"[0-9]{1,15}", word) else -1
        if not 0 <= place < size:
            raise self.source.error(line, f"{shorten(repr(word))} is none of the {size:,} nodes of the header.")
        return place

    def list_entries(self) -> Iterator[_Entry]:
        """Yield the line, matrix, row, column and value of each entry of an edge list or a node list."""
        matrix = 0
        is_edges = self.format.startswith("edge")
        for line, words in self.rows:
            if words == ["!"]:
                matrix += 1
                continue
            if matrix >= self.count or (is_edges and len(words) > 3):
                raise self.source.error(line, "this row has more cells, or more relations, than the header allows.")
            row = self.node(line, words[0], 0)
            value = words[2] if is_edges and len(words) > 2 else "1"
            for word in words[1:2] if is_edges else words[1:]:
                yield line, matrix, row, self.node(line, word, 1), value

    def matrix_entries(self) -> Iterator[_Entry]:
        """Yield the line, matrix, row, column and value of each entry of the matrices."""
        cells = [(line, word) for line, words in reversed(self.rows) for word in reversed(words) if word != "!"]

        def take() -> tuple[int, str]:
            if not cells:
                raise self.source.error(None, "the matrix has fewer entries than its header declares. Is it cut short?")
            return cells.pop()

        width = self.sizes[1]
        for matrix in range(self.count if width > 1 or self.has_diagonal else 0):
            columns = [self.node(*take(), 1) for _ in range(width)] if 1 in self.embedded else self.column_order
            for row_place in range(self.sizes[0]):
                row = self.node(*take(), 0) if 0 in self.embedded else row_place
                span = {"upperhalf": range(row_place, width), "lowerhalf": range(row_place + 1)}.get(
                    self.format, range(width)
                )
                for place in span:
                    if place != row_place or self.has_diagonal:
                        line, value = take()
                        yield line, matrix, row, columns[place], value
        if cells:
            raise self.source.error(cells[-1][0], "the matrix has more entries than its header declares.")
