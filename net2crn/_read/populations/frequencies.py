"""Tables of counts or shares: people by age, households by size, and people by their number of contacts."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import Net2crnError, listing
from ..tables.table import DECIMAL, INTEGER, SPACED_NUMBER, Table, key_of, kind_of
from .bands import age_range
from .cells import TableReader, amount, amounts_in, below_heading

_ROUNDING = 0.015  # published shares are rounded, so their sum may be off by this much
_LABEL_HEADING = re.compile(
    r"(lower)?age(s|group|grp|band|limit|start|class|years)?|groupname|group|band|(household|hh)?sizes?|degrees?|k"
)
_AMOUNT_HEADING = re.compile(
    r"values?|counts?|n|number|pop(ulation)?(total)?|people|households|total|freq(uency)?|shares?|proportion|percent"
)
_TOTAL = re.compile(r"(grand)?totals?|sum|all(ages|households|persons|people)?")


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Shares that add up to 1, with their labels if the table has any, and the place to name in an error."""

    labels: list[str] | None
    shares: np.ndarray
    place: str


def read_frequencies(reader: TableReader, value: Any, place: str) -> Frequencies:
    """Read a table of counts or shares, given inline or as a file."""
    labels: list[str] | None = None
    is_percent = False
    if (table := reader.open(value, place)) is not None:
        place = table.source.name
        labels, amounts, is_percent = _from_table(table)
    elif hasattr(value, "items"):
        labels = [str(label).strip() for label, _ in value.items()]
        amounts = np.array([amount(number, f"{place}, {label}") for label, number in value.items()])
    elif isinstance(value, list | tuple | np.ndarray):
        amounts = np.array([amount(number, place) for number in value])
    else:
        raise Net2crnError(f"{place}: give a file's name, or a table such as {{ 1 = 0.4, 2 = 0.6 }}, not {value!r}.")
    totals = [row for row, label in enumerate(labels or ()) if _TOTAL.fullmatch(key_of(label))]
    if labels and totals and len(labels) > 1:
        total = amounts[totals[0]]
        label = labels.pop(totals[0])
        amounts = np.delete(amounts, totals[0])
        if abs(amounts.sum() - total) > _ROUNDING * total:
            raise Net2crnError(f"{place}: the row {label!r} has {total:g}, but the others add up to {amounts.sum():g}.")
        reader.notices.append(f"{place}: left out the row {label!r}, which sums the others.")
    if not amounts.any():
        raise Net2crnError(f"{place}: the table has no amount above 0.")
    has_fractions = bool((amounts % 1).any())
    whole = 100 if is_percent else 1 if has_fractions and amounts.max() <= 1 else None
    if whole and abs(amounts.sum() / whole - 1) > _ROUNDING:
        raise Net2crnError(
            f"{place}: the shares add up to {amounts.sum():.4g}, not {whole}. Mend them, or give counts."
        )
    if not whole and has_fractions and amounts.sum() < 200 and abs(amounts.sum() / 100 - 1) > _ROUNDING:
        reader.warnings.append(
            f"{place}: the amounts add up to {amounts.sum():.4g}, which is neither 1 nor 100, so they were taken as "
            "counts. If they are shares, check them."
        )
    return Frequencies(labels, amounts / amounts.sum(), place)


def read_distribution(reader: TableReader, value: Any, place: str, least: int) -> dict[int, float]:
    """Read the shares of whole numbers from `least` up, such as the sizes of households, in rising order."""
    table = read_frequencies(reader, value, place)
    if table.labels is None:
        raise Net2crnError(f"{table.place}: give each number with its share or count, as in {{ 1 = 0.4, 2 = 0.6 }}.")
    shares: dict[int, float] = {}
    for label, share in zip(table.labels, table.shares.tolist()):
        text = re.sub(r"(?i)\s*\b(persons?|people|members?|contacts?)\b( in household)?", "", label)
        match = re.fullmatch(r"(?i)(\d{1,9})(?:[.,]0{1,2})?\s*(\+|or more|plus)?", text)
        if not match or (int(match[1]) < least and share):
            raise Net2crnError(f"{table.place}: {label!r} is not a whole number of at least {least}.")
        if int(match[1]) in shares:
            raise Net2crnError(f"{table.place}: {label!r} is given twice. Keep the rows of one place and year.")
        if match[2] and share:
            reader.warnings.append(
                f"{table.place}: took {label!r} as exactly {match[1]}, which gives too few contacts. Split that row."
            )
        shares[int(match[1])] = share
    return {number: share for number, share in sorted(shares.items()) if share}


def _is_number(text: str) -> bool:
    return kind_of(text.removesuffix("%").strip()) in (INTEGER, DECIMAL) or bool(SPACED_NUMBER.fullmatch(text))


def _from_table(table: Table) -> tuple[list[str] | None, np.ndarray, bool]:
    """Return the labels, the amounts, and whether those are percentages."""
    rows, width = table.cells.shape
    if rows <= 2 < width and sum(_is_number(table.texts[code]) for code in table.cells[-1]) >= width - 1:
        is_named = rows == 2 and any(_LABEL_HEADING.fullmatch(key_of(head)) for head in table.first[1:])
        if not is_named:  # the table lies on its side
            cells = table.cells.T
            first = [table.texts[code] for code in cells[0]]
            table = replace(table, cells=cells, first=first, lines=np.full(width, table.lines[-1]))
            rows, width = width, rows
    starts_with_data = width > 1 and bool(age_range(table.first[0]))
    is_pandas_series = width == 2 and table.first == ["", "0"]
    if is_pandas_series or not (starts_with_data or _is_number(table.first[-1])):
        table = below_heading(table)
    if not len(table.cells):
        raise table.source.error(None, "the table has a heading but no rows.")
    label_column, column = _columns(table)
    texts = table.column_texts(column)
    is_percent = any(text.endswith("%") for text in texts) or bool(re.search("(?i)percent|%", table.name(column)))
    used = table.used(column).tolist()
    table = table.respelt([column], {code: table.texts[code].removesuffix("%").strip() for code in used})
    _check_points(table, texts)
    amounts = amounts_in(table, [column])[:, 0]
    return None if label_column is None else table.column_texts(label_column), amounts, is_percent


def _check_points(table: Table, texts: list[str]) -> None:
    """Refuse counts such as 950 and 1.200, where the point may well mark thousands."""
    pointed = [text for text in texts if "." in text]
    has_plain = any(text.isdecimal() and int(text) > 0 for text in texts)
    if pointed and has_plain and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) for text in pointed):
        line = int(table.lines[texts.index(pointed[0])])
        raise table.source.error(
            line, f"the point in {pointed[0]!r} could mark decimals or thousands; write it plainly."
        )


def _columns(table: Table) -> tuple[int | None, int]:
    """Return the column of the labels, if there is one, and that of the amounts."""
    columns = list(range(table.cells.shape[1]))
    keys = [key_of(head) for head in table.header or [""] * len(columns)]
    if len(columns) == 1:
        return None, 0
    if len(columns) > 2 and table.header and not table.header[0]:  # the row numbers of R or pandas
        columns.pop(0)
    labels = [column for column in columns if _LABEL_HEADING.fullmatch(keys[column])]
    if len(labels) != 1 and len(columns) == 2:
        labels = [column for column in columns if not _AMOUNT_HEADING.fullmatch(keys[column])][:1] or columns[:1]
    others = [column for column in columns if column not in labels]
    if len(others) > 1:
        named = [column for column in others if _AMOUNT_HEADING.fullmatch(keys[column])]
        others = named or [column for column in others if _is_number(table.column_texts(column)[0])]
    if len(labels) != 1 or len(others) != 1:
        raise table.error(
            f"cannot tell which of the columns {listing(map(table.name, columns))} to read. Keep two: the age or size, "
            "and its count or share."
        )
    return labels[0], others[0]
