"""Layers from a table with one row for each person, such as a line list with families and classes."""

import functools
import operator
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, counted, listing, notify, unknown
from ..._messages import Option
from ..._network.classes import NO_CLASS, NodeClasses
from ..._network.layer import Layer
from ..._network.mixing import Mixing
from ..._network.network import SparseNetwork
from ..populations.pairs import Pairs, check_room, edge_matrix, within_units
from ..tables.delimited import read_table
from ..tables.table import MARKERS, Table, key_of
from ..tables.text import Source, read_source
from ..tables.workbook import cell_text, workbook_table
from .binary import parquet_table
from .names import look_alikes

EVERYONE = "everyone"
_ID_HEADINGS = ("id", "personid", "caseid", "individualid", "participantid", "partid", "patientid", "pid", "nodeid")
_NAME_HEADINGS = ("node", "person", "case", "individual", "name")  # these give the ids only if no two rows share one
_NOT_MEMBERS = re.compile(r"0|-\d+|9{2,}")  # common codes for no household or class
_TOTAL = re.compile(r"(grand)?totals?")
_CELL_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_FEW_UNITS = 20  # about the classes of one school


def read_members(source: Any, members: str | Sequence[str], missing: Sequence[str]) -> SparseNetwork:
    """Return the network in which those who share a value in one of these columns all meet."""
    names = [str(name).strip() for name in (members.split(",") if isinstance(members, str) else members)]
    if not names or not all(names):
        raise Net2crnError(f"{Option('members')} takes columns, such as household,class, not {members!r}.")
    table, name, file = _table(source)
    people = len(table.cells)
    if not people:
        raise table.source.error(None, "the table has a heading but no people.")
    columns = _columns(table, names)
    _check_rows(table, [column for column in columns.values() if column is not None])
    ids = _id_column(table, [column for column in columns.values() if column is not None])
    labels = range(people) if ids is None else _labels(table, ids)
    # A code such as 0 for no class must not blank an age of 0 too.
    classes = {
        column: _classes(table, column, missing if column in columns.values() else ())
        for column in range(len(table.first))
        if column != ids
    }
    if unused := [value for value in missing if _plain(value) not in map(_plain, table.texts)]:
        notify(f"{name}: no cell is {listing(unused)}, so that value of {Option('missing')} has no effect.")
    sizes = {
        label: np.bincount(classes[column].class_of + 1)[1:] for label, column in columns.items() if column is not None
    }
    edges = sum(float(own @ (own - 1)) / 2 for own in sizes.values())
    check_room(name, people, edges, f"Leave the largest units out of {Option('members')}, or write {EVERYONE}.")
    layers = {}
    band_of = np.zeros(people, dtype=np.int32)
    for label, column in columns.items():
        if column is None:
            layers[label] = Layer.well_mixed(Mixing(band_of, np.ones((1, 1))))
        else:
            _warn_of_doubts(f"{name}, column {label}", classes[column], sizes[label])
            layers[label] = Layer(edge_matrix(_pairs(classes[column].class_of, sizes[label]), people))
    if ids is None:
        table.source.choices.append("numbered the people from 0, as no column is headed id")
        if blank := int(table.lines[-1] - table.lines[0]) + 1 - people:
            notify(
                f"{name}: {counted(blank, 'line')} among the rows gave no person. If a blank row is someone with no "
                "membership, write NA in it, or add a column of ids.",
                AccuracyWarning,
            )
    if table.source.choices:
        notify(f"{name}: {'; '.join(table.source.choices)}.")
    contacts = functools.reduce(operator.add, layers.values())
    return SparseNetwork(
        name,
        labels,
        contacts,
        weighted=contacts.is_weighted,
        attributes={table.name(column): values.records for column, values in classes.items() if table.first[column]},
        layers=layers,
        file=file,
        population={"layers": {label: _facts(layer, sizes.get(label)) for label, layer in layers.items()}},
    )


def _table(source: Any) -> tuple[Table, str, Path | None]:
    if hasattr(source, "columns") and hasattr(source, "index"):
        is_numbered = source.index.name is None and list(source.index) == list(range(len(source)))
        has_ids = any(key_of(str(head)) in _ID_HEADINGS for head in source.columns)
        frame = source if is_numbered or has_ids else source.reset_index(names=source.index.name or "id")
        rows = frame.astype(object).where(frame.notna(), "NA").to_numpy().tolist()
        texts = ((line, [cell_text(value) or "NA" for value in row]) for line, row in enumerate(rows, 1))
        heads = [str(head) for head in frame.columns]
        return Table.from_rows(Source("the data frame", b""), (0, heads), texts).headed(), "network", None
    if not isinstance(source, str | os.PathLike):
        raise Net2crnError(f"{Option('members')} needs a file or a data frame with one row for each person.")
    path = Path(source)
    content = read_source(path, formats=("Parquet",))
    if content.binary_format:
        table = parquet_table(content)
    else:
        table = workbook_table(content, "people|person|member|case") if content.is_workbook else read_table(content)
    return table.headed(), path.name, path.absolute()


def _columns(table: Table, names: Sequence[str]) -> dict[str, int | None]:
    """Return the column of each layer, or None for the one that is well mixed. A layer is named as it was asked for."""
    columns: dict[str, int | None] = {}
    for name in names:
        column = table.find(name)
        if name.lower() == EVERYONE and column is not None:
            raise table.error(f"{EVERYONE} means a well-mixed layer, and is a column here too; rename the column.")
        if name.lower() != EVERYONE and column is None:
            heads = [*filter(None, table.first), EVERYONE]
            raise unknown("column", name, heads, f"{table.source.name}, {Option('members')}")
        if column in columns.values():
            raise Net2crnError(f"{Option('members')} names {name} twice.")
        columns[table.name(column) if column is not None and name.isdecimal() else name] = column
    return columns


def _check_rows(table: Table, columns: Sequence[int]) -> None:
    """Refuse what a spreadsheet adds that would pass for a person or a unit: a row of totals, or an error."""
    if _TOTAL.fullmatch(key_of(last := table.texts[table.cells[-1, 0]])):
        raise table.source.error(int(table.lines[-1]), f"the row {last!r} is no person; remove it.")
    for column in columns:
        for text in table.words(column):
            if _CELL_ERROR.fullmatch(text):
                line = int(table.lines[table.rows_with(text, column).argmax()])
                raise table.source.error(line, f"{text} is a spreadsheet's error; mend the cell, or leave it blank.")


def _id_column(table: Table, taken: Sequence[int]) -> int | None:
    keys = {key_of(head): column for column, head in enumerate(table.first) if column not in taken}
    for heading in (*_ID_HEADINGS, *_NAME_HEADINGS):
        if heading in keys and (heading in _ID_HEADINGS or len(table.used(keys[heading])) == len(table.cells)):
            return keys[heading]
    return None


def _labels(table: Table, column: int) -> tuple[Hashable, ...]:
    lines: dict[str, int] = {}
    for line, text in zip(table.lines.tolist(), map(_plain, table.column_texts(column))):
        if not text or text in MARKERS:
            raise table.source.error(line, f"the row has no {table.name(column)}. Give it one, or remove the row.")
        if text in lines:
            raise table.source.error(
                line,
                f"{table.name(column)} {text!r} is on line {lines[text]} too, and {Option('members')} needs one row "
                "for each person. If the rows are different people, rename the column.",
            )
        lines[text] = line
    if table.source.data or not all(text.isdecimal() and str(int(text)) == text for text in lines):
        return tuple(lines)
    return tuple(map(int, lines))  # a data frame's numbers stay numbers


def _plain(text: str) -> str:
    """Return 7.0 as 7, since programs write whole numbers so in a column that has blanks."""
    return text[:-2] if text.endswith((".0", ",0")) and text[:-2].lstrip("-").isdecimal() else text


def _classes(table: Table, column: int, missing: Sequence[str]) -> NodeClasses:
    nobody = {"", *MARKERS, *map(_plain, missing)}
    place_of: dict[str, int] = {}
    recoded = np.full(len(table.texts), NO_CLASS, dtype=np.int32)
    for code in table.used(column).tolist():
        if (text := _plain(table.texts[code])) not in nobody:
            recoded[code] = place_of.setdefault(text, len(place_of))
    return NodeClasses(list(place_of), recoded[table.cells[:, column]])


def _pairs(unit_of: np.ndarray, sizes: np.ndarray) -> Iterator[Pairs]:
    members = np.flatnonzero(unit_of != NO_CLASS)
    members = members[np.lexsort((unit_of[members], sizes[unit_of[members]]))]
    values, numbers = np.unique(sizes, return_counts=True)
    for part, size in zip(np.split(members, np.cumsum(values * numbers)[:-1]), values):
        yield within_units(part.reshape(-1, size), None)


def _warn_of_doubts(place: str, units: NodeClasses, sizes: np.ndarray) -> None:
    labels = [str(label) for label in units.labels]
    if sizes.max(initial=0) < 2:
        notify(f"{place}: no two people share a value, so the layer has no contacts.", AccuracyWarning)
    for suspicion in look_alikes(labels, "units"):
        notify(f"{place}: {suspicion}. If they are one, spell them alike.", AccuracyWarning)
    # A code stands out by its size, or is one of a few values. Among hundreds of households, 0 and 99 are only numbers.
    is_few = len(sizes) <= _FEW_UNITS
    for label, size in zip(labels, sizes.tolist()):
        if size > 1 and _NOT_MEMBERS.fullmatch(label) and (is_few or label[0] == "-" or np.sum(sizes >= size) == 1):
            notify(
                f"{place}: the {size:,} people with the value {label!r} all meet. If it means no membership, give "
                f"{Option('missing', label)}.",
                AccuracyWarning,
            )


def _facts(layer: Layer, sizes: np.ndarray | None) -> dict[str, Any]:
    people = layer.nodes if sizes is None else int(sizes.sum())
    return {
        "lasting": sizes is not None,
        "weight": 1.0,
        "people": people,
        "edges": int(layer.stored.nnz) // 2,
        "mean_contacts": {"asked": None, "built": layer.arc_count / max(people, 1)},
    }
