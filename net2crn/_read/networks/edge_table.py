"""Read a table as a list of edges. Columns are chosen only where the data leave no doubt."""

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from ..._errors import AccuracyWarning, counted, near_match, notify, shorten
from ..tables.dates import is_date
from ..tables.headings import CONTACT_WORDS, NOT_ENDPOINTS, endpoint_headings, is_heading, stem_of
from ..tables.table import DECIMAL, EMPTY, INTEGER, MARKERS, TEXT, Ends, Table, key_of, kind_of
from .contact_times import Cells, clock_seconds, time_columns
from .ids import clean_ids, given_ends, whole_number, without_brackets
from .names import look_alikes
from .records import COUNT, Records
from .signs import check_layout, warn


@dataclass(frozen=True)
class TableOptions:
    """What the user has said about a table's columns and cells, as `load_network` describes."""

    columns: Sequence[str] | None
    weight: str | None
    layer: str | None
    missing: Sequence[str]
    reserved: Sequence[str]  # columns that hold times or are compared with a value, and so are not taken for nodes


def edge_records(table: Table, options: TableOptions) -> Records:
    """Return the edges in a table, from the columns that the user named or else from those that leave no doubt."""
    columns, weight, layer, missing, reserved = astuple(options)
    table = without_brackets(table)
    konect = re.match(r"%\s*(sym|asym|bip)\b", table.comments[0]) if table.comments else None
    if len(table.columns) < 2:
        raise table.with_header(None).doubt("an edge needs two columns, and only one was found.")
    if konect:
        table = table.with_header(["from", "to", "weight", "time", *[""] * len(table.first)][: len(table.first)])
    elif table.header is None and any(
        key_of(name) in map(key_of, table.first) for name in reserved if kind_of(name) == TEXT
    ):
        table = table.headed()
    elif table.header is None:
        table = _settle_header(table, columns, layer)
    if not len(table.cells):
        raise table.source.error(None, "the network is empty; there is a header, but no edges.")
    layer_column = None if layer is None else _layer_column(table, layer)
    is_sure, lists = bool(columns), set[int]()
    if not is_sure:
        _refuse_zeros_and_ones(table)
    if absent := [text for text in missing if text not in table.texts and f"{text}.0" not in table.texts]:
        table.source.chosen.append(f"found no cell {absent[0]!r} for --missing")
    if chosen := columns or _contact_columns(table):
        table, ends, lists = given_ends(table, chosen, missing)
    else:
        ends = _evident_ends(table, weight, layer_column, [_column(table, name) for name in reserved])
    others = [column for column in table.columns if column not in ends and not _is_row_names(table, column)]
    if not columns and (others or table.header):
        table.source.chosen.append(f"took the nodes from columns {table.name(ends[0])} and {table.name(ends[1])}")
    table = _without_total(table, ends)
    _check_rows(table, ends)
    if not is_sure:
        check_layout(table, ends)
    two_kinds = bool(konect and konect[1] == "bip")
    table, is_edge = _with_lone_nodes(clean_ids(table, ends, lists, missing, is_sure), ends, two_kinds)

    labels, sources, targets = _number_nodes(table, ends, two_kinds)
    if is_edge is not None:
        table = replace(table, cells=table.cells[is_edge], lines=table.lines[is_edge])
        sources, targets = sources[is_edge], targets[is_edge]
    if any(table.kind(end) == TEXT for end in ends):
        for suspicion in look_alikes(labels, "nodes"):
            warn(table, f"{suspicion}. If they are one, spell them alike.")
    records = Records(labels, sources, targets, line_of=lambda row: int(table.lines[row]))
    records.directed = konect[1] == "asym" if konect else _declared_directions(table, others)
    for pair in itertools.pairwise(others):
        groups = functools.partial(_end_groups, table.texts, table.cells, pair, sources, targets)
        records.group_columns[f"{pair[0] + 1},{pair[1] + 1}"] = groups
        records.group_columns[",".join(map(table.name, pair))] = groups
        if (
            "group" not in records.attributes
            and len(sources)
            and _holds_groups(table, ends, pair)
            and not _are_flags(table, pair)
        ):
            records.attributes["group"] = groups
    if weight not in (None, COUNT) and table.find(str(weight)) in ends:
        raise table.doubt(f"the column {weight} holds nodes, so it cannot be the weight.")
    if layer is not None and layer_column is not None:
        if layer_column in ends:
            raise table.doubt(f"the column {layer} holds nodes, so it cannot be the layer.")
        if weight is not None and table.find(weight) == layer_column:
            raise table.doubt(f"the column {layer} cannot be both the weight and the layer.")
        records.layer_values = {layer: functools.partial(table.column_texts, layer_column)}
        others = [column for column in others if column != layer_column]
    records.values = {table.name(column): functools.partial(_amounts, table, column) for column in others}
    records.cells_of, records.time_columns = functools.partial(_cells, table), time_columns(table, others)
    records.aliases = {str(column + 1): table.name(column) for column in others}
    return records


def _column(table: Table, name: str) -> int:
    if (column := table.find(name)) is None:
        hint = near_match(name, table.header) if table.header else " No header was found; give its number."
        raise table.doubt(f"there is no column {shorten(repr(name))} for --time or --where.{hint}")
    return column


def _cells(table: Table, name: str) -> Cells:
    used, places = table.used(column := _column(table, name)), np.zeros(len(table.texts), dtype=np.int32)
    places[used] = np.arange(len(used))
    return [table.texts[code] for code in used.tolist()], places[table.cells[:, column]]


def _amounts(table: Table, column: int) -> np.ndarray:
    """Return a column's numbers. Durations such as 00:10:00 are counted in seconds."""
    if len(table.cells) and table.texts[table.cells[0, column]].count(":") == 2:
        seconds = np.array(list(map(clock_seconds, table.column_texts(column))))
        if np.isfinite(seconds).all():
            table.source.chosen.append(f"counted the durations in {table.name(column)!r} in seconds")
            return seconds
    return table.numbers(column)


def _are_flags(table: Table, pair: Sequence[int]) -> bool:
    return {text.casefold() for text in table.labels(pair)} <= {"true", "false"}


def _refuse_intervals(table: Table, header: list[str], named: Ends) -> None:
    """Refuse columns headed from and to that may well hold times, beside two others that could hold the nodes."""
    if [key_of(header[column]) for column in named] != ["from", "to"] or len(table.columns) < 4:
        return
    texts = [[table.texts[code] for code in table.cells[:200, column].tolist()] for column in named]
    are_times = all((is_date(text) and not text.isdecimal()) or np.isfinite(clock_seconds(text)) for text in texts[0])
    others = endpoint_headings(["" if column in named else head for column, head in enumerate(header)])
    are_numbers = all(table.kind(column) in (INTEGER, DECIMAL) for column in named)
    if are_times or (others and are_numbers and (np.diff(table.numbers(named, 0)) >= 0).all()):
        names = ",".join(header[column] for column in named)
        raise table.doubt(
            f"the columns {names} could hold the times of the contacts or their nodes. Give --time {names} for times, "
            "or name the nodes' columns with --columns."
        )


def _layer_column(table: Table, layer: str) -> int:
    column = table.find(layer)
    if column is None:
        hint = near_match(layer, table.header) if table.header else " No header was found; give its number."
        raise table.doubt(f"--layer: there is no column {shorten(repr(layer))}.{hint}")
    if len(table.columns) < 3:
        raise table.doubt("--layer needs a column besides the two that hold the nodes.")
    return column


def _settle_header(table: Table, columns: Sequence[str] | None, layer: str | None) -> Table:
    first, used = table.first, table.columns
    if columns and not all(re.fullmatch(r"[\d+& ]+", name) for name in columns):
        commented = _commented_header(table)
        return (
            table.with_header(commented)
            if commented and key_of(re.split("[+&]", columns[0])[0]) in map(key_of, commented)
            else table.headed()
        )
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
            table.source.chosen.append(f"took line {table.lines[0]} as the header")
            return table.headed()
    layer_column = None if layer is None else table.find(layer)
    if len(table.cells) and all(kind_of(first[column]) == TEXT for column in heads):
        over_numbers = any(table.kind(column) in (INTEGER, DECIMAL) for column in heads)
        if not _recurs(table, heads) and (over_numbers or not first[used[0]]):
            table.source.chosen.append(f"took line {table.lines[0]} as the header")
            return table.headed()
        ends = [column for column in used if column != layer_column][:2]
        if columns:
            given = [table.find(number) for number in re.findall(r"\d+", ",".join(columns))]
            ends = [column for column in given if column is not None] or ends
        if len(ends) >= 2 and not _recurs(table, ends):
            if all(is_heading(first[end]) for end in ends):
                table.source.chosen.append(f"took line {table.lines[0]} as the header")
                return table.headed()
            stands_out = any(is_heading(first[end]) for end in ends) or _stands_out(table, ends)
            names = f"--columns {first[ends[0]]},{first[ends[1]]}"
            if columns and stands_out:
                warn(table, f"took line {table.lines[0]} as an edge. If it is a header, name its columns: {names}.")
            elif not columns and (
                stands_out or (table.delimiter and not _recurs(table, heads) and _are_linked(table, ends))
            ):
                raise table.with_header(None).doubt(
                    "the first row could be a header or an edge, as its names appear nowhere else. "
                    f"Use {names} for a header, or --columns {ends[0] + 1},{ends[1] + 1} for an edge."
                )
    if not first[0] and len(used) == 3 and first[1:3] == ["0", "1"]:  # pandas, with unnamed columns
        return table.headed()
    if first == list(map(str, used)) and len(table.cells) and (table.kinds[table.cells[:, :2]] == TEXT).all():
        table.source.chosen.append(f"took line {table.lines[0]} as the header")  # the same, with no row names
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


def _is_row_names(table: Table, column: int) -> bool:
    return table.header is not None and column == 0 and key_of(table.header[0]) in ("", "unnamed0")


def _refuse_zeros_and_ones(table: Table) -> None:
    used = [column for column in table.columns if not _is_row_names(table, column)]
    if min(len(table.columns), len(table.cells)) < 3:
        return
    rows = (table.cells[:3], table.cells)  # the first few settle it for nearly every file
    if all({table.texts[code] for code in np.unique(cells[:, used]).tolist()} <= {"0", "1"} for cells in rows):
        raise table.doubt(
            f"these {len(table.cells):,} rows of {len(used)} zeros and ones look like a matrix. An adjacency matrix "
            "must be square, and a small one needs the nodes' names above it. For a list of edges, give --columns."
        )


def _contact_columns(table: Table) -> tuple[str, str] | None:
    """Return a column of ids and the numbered columns of their contacts, as --columns would name them."""
    if not table.header or endpoint_headings(table.header):
        return None
    stems = list(map(stem_of, table.header))
    stem = next((stem for stem in stems if stem and stems.count(stem) > 1), None)
    contacts = [column for column, own in enumerate(stems) if stem and own == stem]
    before = [column for column in range(min(contacts, default=0)) if not _is_row_names(table, column)]
    if not before or not any(_share_labels(table, (before[0], column)) for column in contacts):
        return None
    names = table.name(before[0]), "+".join(map(table.name, contacts))
    has_gaps = any(table.texts[code] in MARKERS or not table.texts[code] for code in table.used(contacts[-1]).tolist())
    if stem in CONTACT_WORDS and (has_gaps or len(contacts) > 2) and is_heading(names[0]):
        return names
    if stem in CONTACT_WORDS or has_gaps:
        raise table.doubt(
            f"a row could list the contacts of its {names[0]}, or be one edge. Use --columns {','.join(names)} "
            f"for contacts, or --columns {table.name(contacts[0])},{table.name(contacts[1])} for edges."
        )
    return None


def _evident_ends(table: Table, weight: str | None, layer_column: int | None, reserved: list[int]) -> Ends:
    header = ["" if column in reserved else head for column, head in enumerate(table.header or ())]
    if named := endpoint_headings(header):
        _refuse_intervals(table, header, named)
        return named
    taken = (None if weight is None else table.find(weight), layer_column)
    candidates = [column for column in table.columns if column not in taken and not _is_row_names(table, column)]
    free = [column for column in candidates if column not in reserved]
    if len(free) == 4 < len(candidates) and _holds_groups(table, (free[0], free[1]), free[2:]):
        return free[0], free[1]
    candidates = free
    if len(candidates) > 2 and table.header:
        candidates = [column for column in candidates if key_of(table.name(column)) not in NOT_ENDPOINTS]
    if len(candidates) == 5 and _is_contact_list(table, candidates):
        return candidates[1], candidates[2]
    decimals = [column for column in candidates if len(candidates) > 2 and table.kind(column) == DECIMAL]
    if len(candidates) > 2:
        candidates = [column for column in candidates if table.kind(column) in (INTEGER, TEXT)]
    if len(candidates) > 2:
        whole = [column for column in candidates if table.kind(column) == INTEGER]
        words = [column for column in candidates if table.kind(column) == TEXT]
        if len(words) == 2 and (len(whole) == 1 or words == candidates[:2]) and _share_labels(table, words):
            candidates = words
        elif len(words) == 1 and whole == candidates[:2] and _share_labels(table, whole):
            candidates = whole
    if len(candidates) != 2:
        raise table.doubt(
            "cannot tell which two columns hold the nodes. Name them with --columns, such as --columns 1,2 "
            "for rows of 'i j weight' or 'i j time', or --columns 2,3 for 'time i j'. "
            "Several contacts in a row are 1,2+3+4, and ids of two columns are '1&2,3&4'."
        )
    for column in decimals:
        _check_passed_over(table, candidates, column)
    return candidates[0], candidates[1]


def _check_passed_over(table: Table, ends: Sequence[int], column: int) -> None:
    """Check a column that was taken for weights, since ids such as 2.0 or -1 make nodes look like weights."""
    one, other, passed = (
        {whole_number(table.texts[code]) for code in np.unique(table.cells[:2000, at]).tolist() if table.kinds[code]}
        for at in (*ends, column)
    )
    if None in one | other | passed or len(passed) < 3 or 10 * len(one & other) > len(one | other):
        return
    for end, ids in zip(ends, (one, other)):
        if 3 * len(ids & passed) >= len(ids | passed):
            warn(
                table,
                f"took the nodes from columns {ends[0] + 1} and {ends[1] + 1}, but column {column + 1} looks like "
                f"nodes too. Name the two, as in --columns {min(end, column) + 1},{max(end, column) + 1}.",
            )
            return


def _share_labels(table: Table, columns: Sequence[int]) -> bool:
    return bool(np.isin(table.cells[:, columns[0]], table.cells[:, columns[1]], kind="table").any())


def _is_contact_list(table: Table, columns: list[int]) -> bool:
    """Return whether the layout is SocioPatterns': a time that never falls, two ids, and the group of each."""
    time, source, target, *groups = columns
    if table.kind(time) != INTEGER or table.kinds[table.cells[:, time]].min() == EMPTY:
        return False
    return _holds_groups(table, (source, target), groups) and bool((np.diff(table.numbers(time)) >= 0).all())


def _holds_groups(table: Table, ends: Ends, pair: Sequence[int]) -> bool:
    """Return whether two columns give the nodes of each row one group each, with enough repeats to show it."""
    nodes, groups = table.cells[:, ends].ravel(), table.cells[:, pair].ravel()
    group_of = np.full(len(table.texts), -1)
    group_of[nodes] = groups
    return bool((group_of[nodes] == groups).all() and len(np.unique(groups)) < (group_of >= 0).sum() < len(nodes))


def _end_groups(
    texts: list[str], cells: np.ndarray, pair: Ends, sources: np.ndarray, targets: np.ndarray
) -> list[tuple[int, object]]:
    keys = np.r_[sources, targets].astype(np.int64) * len(texts) + cells[:, pair].T.ravel()
    return [(key // len(texts), texts[key % len(texts)]) for key in np.unique(keys).tolist()]


def _without_total(table: Table, ends: Ends) -> Table:
    """Return the table without a spreadsheet's last row of totals, which may have added up the ids too."""

    def is_total(title: int, other: int) -> bool:
        if key_of(table.texts[table.cells[-1, title]]) not in ("total", "totals", "sum", "grandtotal"):
            return False
        *above, last = table.column_texts(other)
        return not last or last == str(sum(int(text) for text in above if text.isdecimal() and len(text) < 19))

    if len(table.cells) < 2 or not (is_total(*ends) or is_total(*ends[::-1])):
        return table
    table.source.chosen.append(f"skipped the total on line {table.lines[-1]}")
    return replace(table, cells=table.cells[:-1], lines=table.lines[:-1])


def _check_rows(table: Table, ends: Ends) -> None:
    blank = np.flatnonzero((table.kinds[table.cells[:, ends]] == EMPTY).any(axis=1))
    if len(blank) == len(table.cells):
        raise table.doubt("no row has two nodes. Name their columns with --columns.")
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
    cells, is_edge = table.cells[kept], ~is_blank.any(axis=1)
    cells[:, ends] = np.where(is_blank[kept], cells[:, ends[::-1]], cells[:, ends])
    if bare := len(np.setdiff1d(table.lines, table.lines[is_edge])):
        table.source.chosen.append(f"found no partner, and so no edge, in {counted(bare, 'row')}")
    return replace(table, cells=cells, lines=table.lines[kept]), is_edge[kept]


def _number_nodes(table: Table, ends: Ends, two_kinds: bool) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Return the labels in the order of their first appearance, and the two ends of each row."""
    codes, texts = table.cells[:, ends], table.texts
    if two_kinds:
        codes[:, 1] += len(texts)
        texts = [side + text for side in "LR" for text in texts]
        table.source.chosen.append("named the two sides of this bipartite network L1, L2, ... and R1, R2, ...")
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


def _declared_directions(table: Table, others: list[int]) -> np.ndarray | bool | None:
    """Return the directions in Gephi's Type column, if there is one, and remove that column from `others`."""
    for column in others:
        if key_of(table.name(column)) == "type":
            types = np.array([text.casefold() for text in table.column_texts(column)])
            if np.isin(types, ("directed", "undirected")).all():
                others.remove(column)
                return types == "directed" if "directed" in types else False
    return None
