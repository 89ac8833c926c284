"""Read a table as a list of edges. Columns are chosen only where the data leave no doubt."""

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._errors import AccuracyWarning, counted, near_match, notify, shorten
from ..._messages import Option
from ..tables.table import EMPTY, TEXT, Ends, Table, key_of, kind_of
from .contact_times import Cells, clock_seconds, time_columns
from .edge_columns import contact_columns, evident_ends, holds_groups, is_row_names, refuse_zeros_and_ones
from .edge_header import settle_header
from .edge_rows import COUNT, EdgeRows
from .ids import clean_ids, given_ends, without_brackets
from .names import look_alikes
from .signs import check_layout, warn
from .summaries import check_square_of_fractions


@dataclass(frozen=True)
class TableOptions:
    """What the user has said about a table's columns and cells, as `load_network` describes."""

    columns: Sequence[str] | None
    weight: str | None
    layer: str | None
    missing: Sequence[str]
    reserved: Sequence[str]  # columns that hold times or are compared with a value, and so are not taken for nodes


def table_edges(table: Table, options: TableOptions) -> EdgeRows:
    """Return the edges in a table, from the columns that the user named or else from those that leave no doubt."""
    columns = options.columns
    weight = options.weight
    layer = options.layer
    missing = options.missing
    reserved = options.reserved
    table = without_brackets(table)
    konect = re.match(r"%\s*(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    if len(table.columns) < 2:
        raise table.with_header(None).error("an edge needs two columns, and only one was found.")
    if konect:
        table = table.with_header(["from", "to", "weight", "time", *[""] * len(table.first)][: len(table.first)])
    elif table.header is None and any(
        key_of(name) in map(key_of, table.first) for name in reserved if kind_of(name) == TEXT
    ):
        table = table.headed()
    elif table.header is None:
        table = settle_header(table, columns, layer)
    if not len(table.cells):
        raise table.source.error(None, "the network is empty; there is a header, but no edges.")
    layer_column = None if layer is None else _layer_column(table, layer)
    is_sure = bool(columns)
    lists = set[int]()
    if not is_sure:
        refuse_zeros_and_ones(table)
        check_square_of_fractions(table)
    if absent := [text for text in missing if text not in table.texts and f"{text}.0" not in table.texts]:
        table.source.choices.append(f"found no cell {absent[0]!r} for {Option('missing')}")
    if named_ends := columns or contact_columns(table):
        table, ends, lists = given_ends(table, named_ends, missing)
    else:
        ends = evident_ends(table, weight, layer_column, [_column(table, name) for name in reserved])
    further_columns = [column for column in table.columns if column not in ends and not is_row_names(table, column)]
    if not columns and (further_columns or table.header):
        table.source.choices.append(f"took the nodes from columns {table.name(ends[0])} and {table.name(ends[1])}")
    table = _without_total(table, ends)
    _check_rows(table, ends)
    if not is_sure:
        check_layout(table, ends)
    two_kinds = bool(konect and konect[1] == "bip")
    table, is_edge = _with_lone_nodes(clean_ids(table, ends, lists, missing, is_sure), ends, two_kinds)

    labels, sources, targets = _number_nodes(table, ends, two_kinds)
    if is_edge is not None:
        table = replace(table, cells=table.cells[is_edge], lines=table.lines[is_edge])
        sources = sources[is_edge]
        targets = targets[is_edge]
    if any(table.kind(end) == TEXT for end in ends):
        for suspicion in look_alikes(labels, "nodes"):
            warn(table, f"{suspicion}. If they are one, spell them alike.")
    edge_rows = EdgeRows(labels, sources, targets, line_of=lambda row: int(table.lines[row]))
    edge_rows.directed = konect[1] == "asym" if konect else _declared_directions(table, further_columns)
    for pair in itertools.pairwise(further_columns):
        groups = functools.partial(_end_groups, table.texts, table.cells, pair, sources, targets)
        edge_rows.group_columns[f"{pair[0] + 1},{pair[1] + 1}"] = groups
        edge_rows.group_columns[",".join(map(table.name, pair))] = groups
        if (
            "group" not in edge_rows.attributes
            and len(sources)
            and holds_groups(table, ends, pair)
            and not _are_flags(table, pair)
        ):
            edge_rows.attributes["group"] = groups
    if weight not in (None, COUNT) and table.find(str(weight)) in ends:
        raise table.error(f"the column {weight} holds nodes, so it cannot be the weight.")
    if layer is not None and layer_column is not None:
        if layer_column in ends:
            raise table.error(f"the column {layer} holds nodes, so it cannot be the layer.")
        if weight is not None and table.find(weight) == layer_column:
            raise table.error(f"the column {layer} cannot be both the weight and the layer.")
        edge_rows.layer_values = {layer: functools.partial(table.column_texts, layer_column)}
        further_columns = [column for column in further_columns if column != layer_column]
    edge_rows.values = {table.name(column): functools.partial(_amounts, table, column) for column in further_columns}
    edge_rows.cells_of = functools.partial(_cells, table)
    edge_rows.time_columns = time_columns(table, further_columns)
    edge_rows.aliases = {str(column + 1): table.name(column) for column in further_columns}
    return edge_rows


def _column(table: Table, name: str) -> int:
    if (column := table.find(name)) is None:
        hint = near_match(name, table.header) if table.header else " No header was found; give its number."
        raise table.error(f"there is no column {shorten(repr(name))} for {Option('time')} or {Option('where')}.{hint}")
    return column


def _cells(table: Table, name: str) -> Cells:
    column = _column(table, name)
    used = table.used(column)
    places = np.zeros(len(table.texts), dtype=np.int32)
    places[used] = np.arange(len(used))
    return [table.texts[code] for code in used.tolist()], places[table.cells[:, column]]


def _amounts(table: Table, column: int) -> np.ndarray:
    """Return a column's numbers. Durations such as 00:10:00 are counted in seconds."""
    if len(table.cells) and table.texts[table.cells[0, column]].count(":") == 2:
        seconds = np.array(list(map(clock_seconds, table.column_texts(column))))
        if np.isfinite(seconds).all():
            table.source.choices.append(f"counted the durations in {table.name(column)!r} in seconds")
            return seconds
    return table.numbers(column)


def _are_flags(table: Table, pair: Sequence[int]) -> bool:
    return {text.casefold() for text in table.labels(pair)} <= {"true", "false"}


def _layer_column(table: Table, layer: str) -> int:
    column = table.find(layer)
    if column is None:
        hint = near_match(layer, table.header) if table.header else " No header was found; give its number."
        raise table.error(f"{Option('layer')}: there is no column {shorten(repr(layer))}.{hint}")
    if len(table.columns) < 3:
        raise table.error(f"{Option('layer')} needs a column besides the two that hold the nodes.")
    return column


def _end_groups(
    texts: list[str], cells: np.ndarray, pair: Ends, sources: np.ndarray, targets: np.ndarray
) -> list[tuple[int, object]]:
    keys = np.r_[sources, targets].astype(np.int64) * len(texts) + cells[:, pair].T.ravel()
    return [(key // len(texts), texts[key % len(texts)]) for key in np.unique(keys).tolist()]


def _without_total(table: Table, ends: Ends) -> Table:
    """Return the table without a spreadsheet's last row of totals, which may have added up the ids too."""

    def is_total(title: int, summed: int) -> bool:
        if key_of(table.texts[table.cells[-1, title]]) not in ("total", "totals", "sum", "grandtotal"):
            return False
        *above, last = table.column_texts(summed)
        return not last or last == str(sum(int(text) for text in above if text.isdecimal() and len(text) < 19))

    if len(table.cells) < 2 or not (is_total(*ends) or is_total(*ends[::-1])):
        return table
    table.source.choices.append(f"skipped the total on line {table.lines[-1]}")
    return replace(table, cells=table.cells[:-1], lines=table.lines[:-1])


def _check_rows(table: Table, ends: Ends) -> None:
    blank = np.flatnonzero((table.kinds[table.cells[:, ends]] == EMPTY).any(axis=1))
    if len(blank) == len(table.cells):
        raise table.error(f"no row has two nodes. Name their columns with {Option('columns')}.")
    if len(blank) and len(np.unique(table.lines[blank])) == 1 and table.lines[blank[0]] == table.lines[-1]:
        warn(table, f"only the last row, on line {table.lines[-1]}, lacks a partner. Is it a note, or cut short?")
    if table.header:
        again = np.flatnonzero(np.all([table.rows_with(table.header[end], end) for end in ends], axis=0))
        if len(again) and kind_of(table.header[ends[0]]) == TEXT:
            raise table.source.error(int(table.lines[again[0]]), "the header stands here again; remove it.")
    declared = re.search(r"Nodes:\s*\d+\s+Edges:\s*(\d{1,15})", " ".join(table.comments))
    if declared and int(declared[1]) > len(table.cells):
        notify(
            f"{table.source.name} declares {int(declared[1]):,} edges, but ends on line {table.lines[-1]} "
            f"after {len(table.cells):,}. Is it cut short?",
            AccuracyWarning,
        )


def _with_lone_nodes(table: Table, ends: Ends, two_kinds: bool) -> tuple[Table, np.ndarray | None]:
    """Return the table with each lone node at both ends of its row, and which rows are edges (None if all are)."""
    is_blank = table.kinds[table.cells[:, ends]] == EMPTY
    if not is_blank.any():
        return table, None
    if two_kinds:
        raise table.source.error(int(table.lines[is_blank.any(axis=1)][0]), "an edge needs two nodes; one is missing.")
    kept = ~is_blank.all(axis=1)
    cells = table.cells[kept]
    is_edge = ~is_blank.any(axis=1)
    cells[:, ends] = np.where(is_blank[kept], cells[:, ends[::-1]], cells[:, ends])
    if bare := len(np.setdiff1d(table.lines, table.lines[is_edge])):
        table.source.choices.append(f"found no partner, and so no edge, in {counted(bare, 'row')}")
    return replace(table, cells=cells, lines=table.lines[kept]), is_edge[kept]


def _number_nodes(table: Table, ends: Ends, two_kinds: bool) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the labels in the order of their first appearance, and the two ends of each row."""
    codes = table.cells[:, ends]
    texts = table.texts
    if two_kinds:
        codes[:, 1] += len(texts)
        texts = [side + text for side in "LR" for text in texts]
        table.source.choices.append("named the two sides of this bipartite network L1, L2, ... and R1, R2, ...")
    first_seen = np.full(len(texts), codes.size, dtype=np.int32)
    np.minimum.at(first_seen, codes.ravel(), np.arange(codes.size, dtype=np.int32))
    order = np.argsort(first_seen)[: np.count_nonzero(first_seen < codes.size)]
    labels = [texts[code] for code in order.tolist()]
    if "\n" in "".join(labels):
        code = next(code for code in order if "\n" in texts[code])
        raise table.source.error(
            int(table.lines[first_seen[code] // 2]), "a label has a line break; is a quote not closed?"
        )
    node_of = np.empty(len(texts), dtype=np.int32)
    node_of[order] = np.arange(len(order))
    return labels, node_of[codes[:, 0]], node_of[codes[:, 1]]


def _declared_directions(table: Table, further_columns: list[int]) -> np.ndarray | bool | None:
    """Return the directions in Gephi's Type column, if there is one, and remove it from `further_columns`."""
    for column in further_columns:
        if key_of(table.name(column)) == "type":
            types = np.array([text.casefold() for text in table.column_texts(column)])
            if np.isin(types, ("directed", "undirected")).all():
                further_columns.remove(column)
                return types == "directed" if "directed" in types else False
    return None
