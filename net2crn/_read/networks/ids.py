"""Turn the cells that name nodes into one id at each end of a row."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from ..._errors import listing, near_match, shorten
from ..._messages import Option
from ..tables.table import DECIMAL, INTEGER, MARKERS, Ends, Table
from .signs import KEPT_BY_HAND, PUNCTUATION, check_hubs, check_punctuation, warn

_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})(\.0{1,2}|\.0{4,18})?|-?\d(\.\d{1,20})?[eE]\+\d\d?")
_BETWEEN_IDS = {" ": r"\s+(?:(?:and|or|&|\+)\s+)?", "/": "/", "+": r"(?<![\d.][eE])\+"}
_KNOWN_SHARE = 0.6  # cells are lists if this share of their parts also stand alone as ids
_R_VECTOR = re.compile(r"^c\((.*)\)$")


def without_brackets(table: Table) -> Table:
    """Return the table without the punctuation of rows that Python printed, such as (0, 1) or ('a', 'b')."""
    used = table.columns
    opener = table.first[0][:1]
    closer = {"(": ")", "[": "]", "{": "}"}.get(opener)
    if closer is None or table.header is not None or len(used) < 2:
        return table
    rows = table.with_header(None)
    for column in used:
        before = re.escape(opener) if column == 0 else ""
        after = f"{re.escape(closer)},?" if column == used[-1] else ""
        form = re.compile(before + r"[^()\[\]{}]+" + after)
        if not all(form.fullmatch(rows.texts[code]) for code in rows.used(column).tolist()):
            return table

    def bare(text: str) -> str:
        return re.sub(r"^'(.*)'$", r"\1", text.strip("()[]{}, "))

    table.source.choices.append("took off the brackets around each row")
    plain = table.respelt(used, {code: bare(text) for code, text in enumerate(table.texts)})
    return replace(plain, first=list(map(bare, table.first)))


def given_ends(table: Table, columns: Sequence[str], missing: Sequence[str]) -> tuple[Table, Ends, set[int]]:
    """Return the table with a column for each end, their positions, and those that list several ids in a cell."""
    sides = [_side(table, text) for text in columns]
    named = [column for side in sides for parts in side for column in parts]
    if sides[0] == sides[1] or any(len(set(map(tuple, side))) < len(side) for side in sides):
        raise table.error(f"{Option('columns')} needs two different columns.")
    lists = {end for end, text in enumerate(columns) if text.endswith("+") and text not in (table.header or ())}
    if len(named) == 2:
        return table, (named[0], named[1]), lists
    if len({len(parts) for side in sides for parts in side}) > 1:
        raise table.error(f"{Option('columns')}: every id must be made of the same number of columns, as in '1&2,3&4'.")
    if len(sides[0][0]) > 1:  # each part has its own markers and spellings
        for parts in zip(*sides[0], *sides[1]):
            table = _tidied(table, sorted(set(parts)), missing)
    code_of = {text: code for code, text in enumerate(table.texts)}
    ids = [[_joined(table, parts, code_of) for parts in side] for side in sides]
    pairs = np.stack([np.column_stack(pair) for pair in itertools.product(*ids)], axis=1).reshape(-1, 2)
    rows = np.repeat(np.arange(len(table.cells)), len(ids[0]) * len(ids[1]))
    blank = code_of.setdefault("", len(code_of))
    cells = np.hstack([table.cells[rows], pairs]).astype(np.int32)
    cells[:, named] = blank
    heads = ["" if column in named else table.name(column) for column in range(len(table.first))] + list(columns)
    wide = replace(table, first=heads, header=heads, texts=list(code_of), cells=cells, lines=table.lines[rows])
    return wide, (len(heads) - 2, len(heads) - 1), lists


def _side(table: Table, text: str) -> list[list[int]]:
    """Return the columns of each id at one end. A heading that itself holds + or & is tried first."""

    def find(name: str) -> int:
        if (column := table.find(name.strip())) is None:
            raise table.error(
                f"{Option('columns')}: there is no column {name!r}.{near_match(name, table.header or ())}"
            )
        return column

    if text in (table.header or ()):
        return [[find(text)]]
    return [[find(name) for name in joined_names.split("&")] for joined_names in text.removesuffix("+").split("+")]


def _joined(table: Table, parts: list[int], code_of: dict[str, int]) -> np.ndarray:
    codes = table.cells[:, parts[0]]
    for part in parts[1:]:
        texts = list(code_of)
        size = len(code_of)
        keys, inverse = np.unique(codes.astype(np.int64) * size + table.cells[:, part], return_inverse=True)
        pairs = [(texts[key // size], texts[key % size].replace("&", "&&")) for key in keys.tolist()]
        ids = ["&".join(pair) if all(pair) else "" for pair in pairs]  # an id with a blank part names nobody
        codes = np.array([code_of.setdefault(text, len(code_of)) for text in ids])[inverse]
    return codes


def clean_ids(table: Table, ends: Ends, lists: set[int], missing: Sequence[str], is_sure: bool) -> Table:
    """Return the table with one id in each cell, one spelling for each number, and a blank for nobody."""
    if not lists and not missing and len(table.cells) > KEPT_BY_HAND and _are_plain(table, ends):
        return table
    for position, end in enumerate(ends):
        table = _one_id_a_cell(table, end, ends[1 - position], position in lists)
    table = _tidied(table, ends, missing)
    check_punctuation(table, ends, is_sure)
    check_hubs(table, ends)
    return table


def _are_plain(table: Table, ends: Ends) -> bool:
    """Return whether one look at all the ids shows that the slower checks of each could find nothing."""
    if table.kinds.max() <= INTEGER:
        return True
    used = table.used(ends)
    labels = table.texts if len(used) == len(table.texts) else list(map(table.texts.__getitem__, used.tolist()))
    joined = "".join(labels)
    has_marks = any(mark in joined for mark in PUNCTUATION + "/>+")
    return not has_marks and DECIMAL not in table.kinds[used] and MARKERS.isdisjoint(labels)


def _one_id_a_cell(table: Table, end: int, other_end: int, is_asked: bool) -> Table:
    """Return the table with a row for each id in the cells of this end, if they are lists or the user says so."""
    text = "\n".join(table.labels(end, DECIMAL))
    present = [mark for mark in ";|,/ +" if mark in text]
    beside = "\n".join(table.labels(other_end, DECIMAL)) if present and not is_asked else ""
    mark = next((mark for mark in present if mark not in beside), None)
    if mark is None and not (is_asked and "[" in text):
        return table
    marks = re.compile(_BETWEEN_IDS.get(mark or "", "[;|,]"))
    cells = {code: table.texts[code] for code in table.used(end).tolist()}
    pieces = {code: _ids_in(cell, marks) for code, cell in cells.items()}
    if not is_asked:
        several = [names for names in pieces.values() if len(names) > 1]
        listed = set(itertools.chain.from_iterable(several))
        known = len(listed.intersection(table.labels([end, other_end])))
        is_loose = mark in _BETWEEN_IDS  # as in names and dates
        if is_loose:
            are_lists = known == len(listed) and len(several) > 1
            may_be_lists = 2 * known > len(listed)
        else:
            are_lists = known >= len(listed) * _KNOWN_SHARE
            may_be_lists = known > 0 or len(set(map(len, pieces.values()))) > 1
        if not listed or not are_lists:
            if listed and may_be_lists:
                example = next(cells[code] for code, names in pieces.items() if len(names) > 1)
                names = ",".join(
                    table.name(column) + ("+" if column == end else "") for column in sorted((end, other_end))
                )
                warn(
                    table,
                    f"took {shorten(repr(example))} as one node. If it lists several, use {Option('columns', names)}.",
                )
            return table
    table.source.choices.append(f"read several nodes in a cell of column {table.name(end)}")
    code_of = {text: code for code, text in enumerate(table.texts)}
    flat = np.array([code_of.setdefault(name, len(code_of)) for names in pieces.values() for name in names])
    sizes = np.zeros(len(table.texts), dtype=np.int64)
    sizes[list(pieces)] = list(map(len, pieces.values()))
    codes = table.cells[:, end]
    rows = np.repeat(np.arange(len(codes)), sizes[codes])
    split = table.cells[rows]
    split[:, end] = flat[(np.cumsum(sizes)[codes] - np.cumsum(sizes[codes]))[rows] + np.arange(len(rows))]
    return replace(table, texts=list(code_of), cells=split, lines=table.lines[rows])


def _ids_in(cell: str, marks: re.Pattern[str]) -> list[str]:
    """Return the ids that a cell lists, or a single blank if it lists none."""
    content = _R_VECTOR.sub(r"\1", cell).strip("[]{}")
    ids = [piece.strip(" '\"") for piece in marks.split(content)]
    return [text for text in ids if text] or [""]


def whole_number(text: str) -> str | None:
    """Return the plain spelling of 7, 7.0 or 7e+00, or None. Three zeros after a point may mean thousands."""
    if not _WHOLE.fullmatch(text) or (value := Decimal(text)) != int(value):
        return None
    return str(int(value))


def _tidied(table: Table, columns: Sequence[int], missing: Sequence[str]) -> Table:
    """Return the table with a blank for each cell that names nobody, and one spelling for each number."""
    words = table.words(columns)
    decimals = table.words(columns, DECIMAL)
    wholes = table.words(columns, INTEGER)
    plain = {text: whole_number(text) for text in decimals}
    markers = MARKERS & words.keys()
    nobody = {text for text in missing if text in words or text in decimals or text in wholes}
    nobody |= {text for text, number in plain.items() if number in missing}
    are_numbers = len(words) == len(markers | (nobody & words.keys()))
    if are_numbers and np.isin(table.kinds[table.used(columns)], (INTEGER, DECIMAL)).any():
        nobody |= markers
    elif "NA" in markers and table.unquoted is not None and table.unquoted & words.keys() <= markers:
        nobody.add("NA")
    spelling = dict.fromkeys(nobody, "")
    if nobody:
        table.source.choices.append(f"took {listing(map(repr, sorted(nobody)))} to name no node")

    seen = {text: text for text in wholes} if decimals else {}
    twice = []
    for text in decimals:
        number = plain[text] or re.sub(r"[,.](?=\d{3}(?!\d))|^\+", "", text)
        if text not in nobody and seen.setdefault(number, text) != text:
            twice.append(f"{seen[number]!r} and {text!r}")
    if twice and are_numbers and all(number or text in nobody for text, number in plain.items()):
        spelling = {text: str(number) for text, number in plain.items()} | spelling
        table.source.choices.append(f"took two spellings of a number, such as {twice[0]}, as one node")
        twice = []
    padded = [f"{text!r} and {text.lstrip('0')!r}" for text in wholes if text[0] == "0" and text.lstrip("0") in wholes]
    for spellings in twice[:1] + padded[:1]:
        warn(table, f"kept {spellings} as different nodes. If they are one, spell them alike.")
    if rounded := [text for text in decimals if re.fullmatch(r"\d[.,]\d{1,5}E\+[1-9]\d", text)]:
        warn(table, f"a spreadsheet has rounded ids such as {rounded[0]}, which may join nodes. Save ids as text.")
    if not spelling:
        return table
    code_of = words | decimals | wholes
    return table.respelt(columns, {code_of[text]: new for text, new in spelling.items()})
