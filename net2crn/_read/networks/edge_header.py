"""Decide whether the first row of a table of edges is a header or an edge."""

import re
from collections.abc import Sequence

import numpy as np

from ..._messages import Option
from ..tables.headings import endpoint_headings, is_heading
from ..tables.table import DECIMAL, INTEGER, MARKERS, TEXT, Table, key_of, kind_of
from .signs import warn


def settle_header(table: Table, columns: Sequence[str] | None, layer: str | None) -> Table:
    """Return the table with its header if it has one, and refuse a first row that could be either."""
    first = table.first
    used = table.columns
    if columns and not all(re.fullmatch(r"[\d+& ]+", name) for name in columns):
        commented = _commented_header(table)
        first_name = re.split("[+&]", columns[0])[0]
        if commented and key_of(first_name) in map(key_of, commented):
            return table.with_header(commented)
        return table.headed()
    named = endpoint_headings(first)
    if named is not None and not _recurs(table, named):
        return table.headed()
    if commented := _commented_header(table):
        return table.with_header(commented)
    heads = [column for column in used if first[column]]
    if layer is not None and not layer.isdecimal():
        titled = [column for column in heads if key_of(first[column]) == key_of(layer)]
        again = [table.rows_with(cell, column) for column, cell in enumerate(first)]
        # A name that recurs below, other than in a repeated header, is a layer's and no heading.
        if titled and not (again[titled[0]] & ~np.all(again, axis=0)).any():
            table.source.choices.append(f"took line {table.lines[0]} as the header")
            return table.headed()
    layer_column = None if layer is None else table.find(layer)
    if len(table.cells) and all(kind_of(first[column]) == TEXT for column in heads):
        over_numbers = any(table.kind(column) in (INTEGER, DECIMAL) for column in heads)
        if not _recurs(table, heads) and (over_numbers or not first[used[0]]):
            table.source.choices.append(f"took line {table.lines[0]} as the header")
            return table.headed()
        ends = [column for column in used if column != layer_column][:2]
        if columns:
            given = [table.find(number) for number in re.findall(r"\d+", ",".join(columns))]
            ends = [column for column in given if column is not None] or ends
        if len(ends) >= 2 and not _recurs(table, ends):
            if all(is_heading(first[end]) for end in ends):
                table.source.choices.append(f"took line {table.lines[0]} as the header")
                return table.headed()
            stands_out = any(is_heading(first[end]) for end in ends) or _stands_out(table, ends)
            names = str(Option("columns", (first[ends[0]], first[ends[1]])))
            if columns and stands_out:
                warn(table, f"took line {table.lines[0]} as an edge. If it is a header, name its columns: {names}.")
            elif not columns and (
                stands_out or (table.delimiter and not _recurs(table, heads) and _are_linked(table, ends))
            ):
                raise table.with_header(None).error(
                    f"the first row could be a header or an edge, as its names appear nowhere else. Use {names} for a "
                    f"header, or {Option('columns', (ends[0] + 1, ends[1] + 1))} for an edge."
                )
    if not first[0] and len(used) == 3 and first[1:3] == ["0", "1"]:  # pandas, with unnamed columns
        return table.headed()
    if first == list(map(str, used)) and len(table.cells) and (table.kinds[table.cells[:, :2]] == TEXT).all():
        table.source.choices.append(f"took line {table.lines[0]} as the header")  # the same, with no row names
        return table.headed()
    return table.with_header(None)


def _recurs(table: Table, columns: Sequence[int]) -> bool:
    """Return whether the first row's cells come up again as labels, rather than as a whole repeated header."""
    seen = [[table.rows_with(table.first[head], column) for column in columns] for head in columns[:4]]
    repeated = np.all([seen[position][position] for position in range(len(seen))], axis=0)
    return bool((np.any(seen, axis=(0, 1)) & ~repeated).any())


def _stands_out(table: Table, columns: Sequence[int]) -> bool:
    """Return whether the first row lacks what the ids below share: a digit, the case of the initial, or shortness."""
    below = {table.texts[code] for code in table.cells[:200, columns].ravel().tolist()} - MARKERS - {""}
    heads = [table.first[column] for column in columns]
    return (len(below) > 2 and all(heads)) and any(
        all(re.search(trait, text) for text in below) and not any(re.search(trait, head) for head in heads)
        for trait in (r"\d", r"^[A-Z]", r"^[a-z]", r"^.{1,2}$")
    )


def _are_linked(table: Table, columns: Sequence[int]) -> bool:
    ends = table.cells[:, columns]
    return len(ends) > 1 and bool((np.bincount(ends.ravel())[ends].max(axis=1) > 1).all())


def _commented_header(table: Table) -> list[str] | None:
    for comment in table.comments[-1:]:
        for names in (comment[1:].split(table.delimiter), comment[1:].split()):
            if len(names) == len(table.first) and endpoint_headings(names):
                return [name.strip() for name in names]
    return None
