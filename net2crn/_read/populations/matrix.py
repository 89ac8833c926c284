"""Contact matrices, in the forms in which surveys publish them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import Net2crnError, counted, listing
from ..tables.table import DECIMAL, INTEGER, MARKERS, Table, key_of, kind_of
from .bands import BandSet, labelled_bands
from .cells import TableReader, amount, amounts_in, below_heading

# The headings of the long form in socialmixr, Prem and others, conmat and R's melt.
_PERSON = re.compile(r"(part(icipant)?)?age(group)?(from)?|agecontactor|participant|from|var1")
_CONTACT = re.compile(r"(contact|cnt)age(group)?|age(group)?to|agecon?tactee|ageofcontact|contact|to|var2")
_MEAN = re.compile(r"(mean)?(numberof)?contacts|mean|value|freq")


@dataclass(frozen=True, eq=False)
class ContactMatrix:
    """At [a, b], the mean number of contacts that a person of band a has in b. `bands` is None without labels."""

    values: np.ndarray
    bands: BandSet | None
    place: str


def read_matrix(reader: TableReader, value: Any, place: str) -> ContactMatrix:
    """Read a matrix that is given as a file, as a list of rows, or as a table of labelled rows."""
    if (table := reader.open(value, place)) is not None:
        return _long_form(table) or _square_form(table)
    labels = [str(label) for label in value] if isinstance(value, Mapping) else None
    rows = list(value.values()) if isinstance(value, Mapping) else value
    columns = None
    if labels and all(isinstance(row, Mapping) and set(map(str, row)) == set(labels) for row in rows):
        rows = [[{str(key): cell for key, cell in row.items()}[label] for label in labels] for row in rows]
        columns = labels
    lists = list | tuple | np.ndarray
    if not isinstance(rows, lists) or not len(rows) or not all(isinstance(row, lists) for row in rows):
        raise Net2crnError(f"{place}: give a file's name, or a full row for each band, as in [[2, 1], [0.5, 3]].")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise Net2crnError(
                f"{place}: the matrix must be square, but it has {counted(len(rows), 'row')}, and row {number} has "
                f"{counted(len(row), 'number')}."
            )
    values = np.array([[amount(cell, f"{place}, row {number}") for cell in row] for number, row in enumerate(rows, 1)])
    return _labelled(values, labels, columns, place)


def _long_form(table: Table) -> ContactMatrix | None:
    """Return the matrix if the table has a row for each pair of bands."""
    keys = [key_of(head) for head in table.first]
    found = [[column for column, key in enumerate(keys) if kind.fullmatch(key)] for kind in (_PERSON, _CONTACT, _MEAN)]
    if any(len(columns) != 1 for columns in found):
        return None
    table = below_heading(table)
    people, contacts = (table.column_texts(columns[0]) for columns in found[:2])
    means: dict[tuple[str, str], float] = {}
    for line, person, contact, mean in zip(table.lines.tolist(), people, contacts, amounts_in(table, found[2])[:, 0]):
        if (person, contact) in means:
            raise table.source.error(
                line, f"the pair {person!r}, {contact!r} is given twice. Keep the rows of one place and setting."
            )
        means[person, contact] = mean
    labels = list(dict.fromkeys(people + contacts))
    absent = next(((row, column) for row in labels for column in labels if (row, column) not in means), None)
    if absent or not labels:
        pair = f" for the pair {absent[0]!r}, {absent[1]!r}" if absent else ""
        raise table.source.error(None, f"there is no row{pair}. Give every pair of bands, with 0 for no contact.")
    values = np.array([[means[row, column] for column in labels] for row in labels])
    return _labelled(values, labels, None, table.source.name)


def _is_word(text: str) -> bool:
    return kind_of(text) not in (INTEGER, DECIMAL) and text not in MARKERS


def _counts_up(texts: Sequence[str]) -> bool:
    """Return whether the texts are rising whole numbers, as the numbers of rows and the first ages of bands are."""
    return all(map(str.isdecimal, texts)) and bool((np.diff([float(text) for text in texts]) > 0).all())


def _square_form(table: Table) -> ContactMatrix:
    rows, width = table.cells.shape
    top, side = table.first[1:], table.column_texts(0)[1:]
    is_framed = rows == width > 1 and _counts_up(top) and top == side and (width > 3 or _is_word(table.first[0]))
    has_heading = is_framed or (any(map(_is_word, top or table.first)) and 2 * sum(map(_is_word, top)) >= len(top))
    has_labels = is_framed or (bool(side) and 2 * sum(map(_is_word, side)) > len(side))
    # Labels that are numbers show only in the shape, and in that they rise. The last may be such as 75+.
    if not has_heading and rows - 1 == width - has_labels:
        has_heading = _counts_up([text.removesuffix("+") for text in table.first[has_labels:]])
    if not has_labels and width - 1 == rows - has_heading:
        has_labels = _counts_up([text.removesuffix("+") for text in table.column_texts(0)[has_heading:]])
    if rows == width > 2 and not has_heading and top == side and top[-1].endswith("+"):
        has_heading = has_labels = True
    if rows - has_heading != width - has_labels or rows == has_heading:
        raise table.source.error(
            None,
            f"a contact matrix must be square, but this has {counted(rows - has_heading, 'row')} and "
            f"{counted(width - has_labels, 'column')} of numbers. With a row for each pair of bands, head the columns "
            "age.group, contact.age.group and contacts.",
        )
    body = below_heading(table) if has_heading else table
    return _labelled(
        amounts_in(body, list(range(has_labels, width))),
        body.column_texts(0) if has_labels else None,
        table.first[has_labels:] if has_heading else None,
        table.source.name,
    )


def _meant(labels: list[str] | None) -> list[str] | None:
    """Return the labels as they were before R made names of them, or None if they only number the bands."""
    if labels is None:
        return None
    numbers = [re.sub(r"(?i)^(v|x|col(umn)? ?|\.\.\.)|^\[,?|,?\]$", "", label) for label in labels]
    if any(numbers == [str(first + step) for step in range(len(labels))] for first in (0, 1)):
        return None
    if all(re.fullmatch(r"X\.?\d+(\.\d+|\.Inf)?\.?", label) for label in labels):
        return [re.findall(r"\d+", label)[0] for label in labels]
    return labels


def _labelled(values: np.ndarray, rows: list[str] | None, columns: list[str] | None, place: str) -> ContactMatrix:
    """Return the matrix with its rows and columns in the order of their bands."""
    rows, columns = _meant(rows), _meant(columns)
    if not (labels := rows or columns):
        return ContactMatrix(values, None, place)
    bands, down = labelled_bands(labels, place)
    other, across = labelled_bands(columns or labels, place)
    if bands.starts is None and set(bands.labels) == set(other.labels):
        across = [other.labels.index(label) for label in bands.labels]
    elif bands.starts is None or bands.starts != other.starts:
        raise Net2crnError(
            f"{place}: the rows are labelled {listing(labels, 20)}, but the columns {listing(columns or (), 20)}."
        )
    return ContactMatrix(values[np.ix_(down, across)], bands, place)
