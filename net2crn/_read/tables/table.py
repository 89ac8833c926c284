"""A rectangle of cells, each stored as a number that points into one list of distinct texts."""

import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..._errors import Net2crnError, shorten
from .text import Source

# The kinds of cell, each more general than the last.
EMPTY = 0
INTEGER = 1
DECIMAL = 2
TEXT = 3

# What programs and people write for a value that is missing.
MARKERS = frozenset(
    spell(word)
    for word in r"NA N/A #N/A <NA> NaN null none nil unknown missing ? - . \N".split()
    for spell in (str, str.lower, str.upper, str.capitalize)
) - {"Na", "Nan", "Nil"}  # people's names

SPACED_NUMBER = re.compile(r"[1-9]\d{0,2}([ \xa0\u202f\u2009'’]\d{3})+([.,]\d+)?")
_DECIMAL = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?|\d{1,3}(\s\d{3})+[.,]\d+")
_ZERO = re.compile(r"[+-]?[.,]?0[0.,]*([eE][+-]?\d+)?")
_THOUSANDS = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}

Row = tuple[int, list[str]]  # its line, and its cells
Ends = tuple[int, int]  # the columns of an edge's nodes


def kind_of(text: str) -> int:
    """Return the kind of a cell: EMPTY, INTEGER, DECIMAL or TEXT, of which each is more general than the last."""
    if not text:
        return EMPTY
    if text.isdecimal():
        return INTEGER
    return DECIMAL if _DECIMAL.fullmatch(text) else TEXT


def is_zero(text: str) -> bool:
    """Return whether the text is the number 0 in any spelling, such as -0, 0,0 or 0.000e+00."""
    return _ZERO.fullmatch(text) is not None


def key_of(name: str) -> str:
    """Return a heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass
class Table:
    """The cells of a file. Each is stored as a code, which is the position of its text in `texts`."""

    source: Source
    first: list[str]  # the first row, which may be a header
    texts: list[str]
    cells: np.ndarray  # the codes of the rows after it, as rows by columns
    lines: np.ndarray  # the line number of the first row, and then those of the others
    delimiter: str | None = None
    comments: list[str] = field(default_factory=list)
    kinds: np.ndarray = field(default_factory=lambda: np.empty(0))  # the `kind_of` each text
    header: list[str] | None = None
    unquoted: frozenset[str] | None = None  # cells of the first rows, in a file that has quotes but never around NA

    def __post_init__(self) -> None:
        if len(self.kinds) != len(self.texts):
            self.kinds = np.fromiter(map(kind_of, self.texts), np.int8, len(self.texts))

    @classmethod
    def from_rows(cls, source: Source, first: Row, rows: Iterable[Row], trim: bool = True) -> "Table":
        """Return the table of these numbered rows. Blank rows are skipped, and rows of the wrong width are refused."""
        width = len(first[1])
        code_of: dict[str, int] = defaultdict(itertools.count().__next__)
        codes = array("i")
        lines = array("i", [first[0]])
        for line, row in rows:
            if len(row) != width:
                filled = filled_width(row)
                if filled == 0:
                    continue
                if filled > width or len(row) < filled_width(first[1]):
                    raise source.error(
                        line,
                        f"expected {width} columns as on line {first[0]}, found {len(row)}: "
                        f"{shorten(' | '.join(row))}. Is the file cut short, or is a label missing its quotes? "
                        "If it is an adjacency list or SIF, end its name in .adjlist or .sif.",
                    )
                row = (row + [""] * width)[:width]
            codes.extend(map(code_of.__getitem__, row))
            lines.append(line)
        texts = list(code_of)
        cells = np.frombuffer(codes, dtype=np.int32).reshape(-1, width)
        if trim and any(text != text.strip() for text in texts):
            code_of.clear()
            trimmed = np.array([code_of.setdefault(text.strip(), len(code_of)) for text in texts], dtype=np.int32)
            texts = list(code_of)
            cells = trimmed[cells]
        keep = np.r_[True, (cells != code_of.get("", -1)).any(axis=1)]
        heads = [cell.strip() for cell in first[1]] if trim else first[1]
        return cls(source, heads, texts, cells if keep.all() else cells[keep[1:]], np.array(lines)[keep])

    def with_header(self, header: list[str] | None) -> "Table":
        """Return the table with its first row as data, under this header or none."""
        texts = list(self.texts)
        codes = []
        code_of = {text: code for code, text in enumerate(texts)} if len(self.first) > 5 else None
        for cell in self.first:
            code = self._code(texts, cell) if code_of is None else code_of.setdefault(cell, len(texts))
            if code == len(texts):
                texts.append(cell)
            codes.append(code)
        kinds = np.r_[self.kinds, [kind_of(text) for text in texts[len(self.texts) :]]].astype(np.int8)
        cells = np.vstack([np.array(codes, dtype=np.int32), self.cells])
        return replace(self, texts=texts, cells=cells, kinds=kinds, header=header)

    def headed(self) -> "Table":
        """Return the table with its first row as the header."""
        return replace(self, lines=self.lines[1:], header=self.first)

    def respelt(self, columns: Sequence[int], spelling: Mapping[int, str]) -> "Table":
        """Return the table with other texts for these codes, in these columns only."""
        code_of = {text: code for code, text in enumerate(self.texts)}
        recoded = np.arange(len(self.texts), dtype=np.int32)
        cells = self.cells.copy()
        recoded[list(spelling)] = [code_of.setdefault(text, len(code_of)) for text in spelling.values()]
        cells[:, columns] = recoded[cells[:, columns]]
        texts = list(code_of)
        kinds = np.r_[self.kinds, [kind_of(text) for text in texts[len(self.texts) :]]].astype(np.int8)
        return replace(self, texts=texts, cells=cells, kinds=kinds)

    def used(self, columns: int | Sequence[int]) -> np.ndarray:
        """Return the distinct codes in these columns."""
        is_used = np.zeros(len(self.texts), dtype=bool)
        for column in np.atleast_1d(columns):
            is_used[self.cells[:, column]] = True
        return np.flatnonzero(is_used)

    def words(self, columns: int | Sequence[int], kind: int = TEXT) -> dict[str, int]:
        """Return the distinct cells of one kind, with their codes."""
        if not (self.kinds == kind).any():
            return {}
        used = self.used(columns)
        codes = used[self.kinds[used] == kind].tolist()
        return dict(zip(map(self.texts.__getitem__, codes), codes))

    def labels(self, columns: int | Sequence[int], least: int = INTEGER) -> list[str]:
        """Return the distinct cells of this kind or a more general one."""
        used = self.used(columns)
        return list(map(self.texts.__getitem__, used[self.kinds[used] >= least].tolist()))

    @staticmethod
    def _code(texts: list[str], cell: str) -> int:
        try:
            return texts.index(cell)
        except ValueError:
            return len(texts)

    def rows_with(self, text: str, column: int) -> np.ndarray:
        """Return whether each row has this text in the column."""
        return self.cells[:, column] == self._code(self.texts, text)

    @property
    def columns(self) -> list[int]:
        """The columns that are not blank throughout."""
        return [column for column, head in enumerate(self.first) if head or self.kind(column) != EMPTY]

    def kind(self, column: int) -> int:
        """Return the most general kind of the column's cells."""
        return int(self.kinds[self.cells[:, column]].max(initial=EMPTY))

    def name(self, column: int) -> str:
        """Return the column's heading or, if it has none, its number from 1."""
        return self.header[column] if self.header and self.header[column] else str(column + 1)

    def find(self, name: str) -> int | None:
        """Return the column with this heading or, failing that, with this number from 1."""
        for spelling in (str, key_of):
            matches = [
                column for column, head in enumerate(self.header or ()) if spelling(head) == spelling(name) != ""
            ]
            if len(matches) > 1:
                raise self.error(f"{len(matches)} columns are called {name!r}; give the column by its number.")
            if matches:
                return matches[0]
        return int(name) - 1 if name.isdecimal() and len(name) < 9 and 0 < int(name) <= len(self.first) else None

    def column_texts(self, column: int) -> list[str]:
        """Return the text of each cell in the column."""
        return [self.texts[code] for code in self.cells[:, column].tolist()]

    def numbers(self, columns: int | Sequence[int], empty: float | None = None) -> np.ndarray:
        """Return the cells as numbers, which may be written with a decimal point or a comma."""
        cells = self.cells[:, columns]
        used = np.flatnonzero(np.bincount(cells.ravel(), minlength=len(self.texts)))
        texts = [self.texts[code] for code in used]
        mark = self._decimal_mark(texts)
        values = np.zeros(len(self.texts))
        values[used] = [empty if not text and empty is not None else _number(text, mark) for text in texts]
        if len(bad := np.argwhere(~np.isfinite(values[cells]))):
            text = self.texts[cells[tuple(bad[0])]]
            problem = f"{shorten(repr(text))} is not a number" if text else "a weight is missing"
            if mark is None and "," in text:
                problem = f"the comma in {text!r} could mark decimals or thousands; write a point or nothing"
            raise self.source.error(int(self.lines[bad[0][0]]), problem + ".")
        return values[cells]

    def _decimal_mark(self, texts: list[str]) -> str | None:
        with_comma = [text for text in texts if "," in text]
        if not with_comma or any("." in text.rpartition(",")[2] for text in with_comma):
            return "."
        if self.delimiter == ";" or not all(_THOUSANDS[","].fullmatch(text) for text in with_comma):
            return ","
        return None

    def error(self, message: str) -> Net2crnError:
        """Return an error that shows the first rows under their column numbers."""
        rows = [[str(column + 1) for column in range(len(self.first))]]
        if self.header:
            rows.append(self.header)
        rows += [[self.texts[code] for code in row] for row in self.cells[:4].tolist()]
        rows = [[shorten(cell, 20) for cell in row[:8]] for row in rows]
        widths = [max(map(len, column)) for column in zip(*rows)]
        shown = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]
        preview = "\n".join([f"  column  {shown[0]}", *(" " * 10 + line for line in shown[1:])])
        return self.source.error(int(self.lines[0]) if len(self.lines) else None, f"{message}\n{preview}")


def filled_width(row: Sequence[str]) -> int:
    """Return the number of cells up to the last that holds anything."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def _number(text: str, mark: str | None) -> float:
    if SPACED_NUMBER.fullmatch(text):
        return float(re.sub(r"[^\d.]", "", text.replace(",", ".")))
    thousands_mark = "." if mark == "," else ","
    if mark is not None and thousands_mark in text:
        whole, _, decimals = text.partition(mark)
        if not _THOUSANDS[thousands_mark].fullmatch(whole) or not decimals:
            return np.nan
        text = text.replace(thousands_mark, "")
    try:
        return float(text.replace(",", ".") if mark else text)
    except ValueError:
        return np.nan
