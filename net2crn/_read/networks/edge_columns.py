"""Find the columns of a table that hold the nodes, where the user has not named them."""

from collections.abc import Sequence

import numpy as np

from ..._messages import Option
from ..tables.dates import is_date
from ..tables.headings import CONTACT_WORDS, NOT_ENDPOINTS, endpoint_headings, is_heading, stem_of
from ..tables.table import DECIMAL, EMPTY, INTEGER, MARKERS, TEXT, Ends, Table, key_of
from .contact_times import clock_seconds
from .ids import whole_number
from .signs import warn


def is_row_names(table: Table, column: int) -> bool:
    """Return whether this is the unnamed first column in which R and pandas number the rows."""
    return table.header is not None and column == 0 and key_of(table.header[0]) in ("", "unnamed0")


def refuse_zeros_and_ones(table: Table) -> None:
    """Refuse a table that looks like a matrix, although it could not be read as one."""
    used = [column for column in table.columns if not is_row_names(table, column)]
    if min(len(table.columns), len(table.cells)) < 3:
        return
    rows = (table.cells[:3], table.cells)  # the first few settle it for nearly every file
    if all({table.texts[code] for code in np.unique(cells[:, used]).tolist()} <= {"0", "1"} for cells in rows):
        raise table.error(
            f"these {len(table.cells):,} rows of {len(used)} zeros and ones look like a matrix. An adjacency matrix "
            "must be square, and a small one needs the nodes' names above it. For a list of edges, give "
            f"{Option('columns')}."
        )


def contact_columns(table: Table) -> tuple[str, str] | None:
    """Return a column of ids and the numbered columns of their contacts, as the option `columns` names them."""
    if not table.header or endpoint_headings(table.header):
        return None
    stems = list(map(stem_of, table.header))
    stem = next((stem for stem in stems if stem and stems.count(stem) > 1), None)
    contacts = [column for column, column_stem in enumerate(stems) if stem and column_stem == stem]
    before = [column for column in range(min(contacts, default=0)) if not is_row_names(table, column)]
    if not before or not any(_share_labels(table, (before[0], column)) for column in contacts):
        return None
    names = table.name(before[0]), "+".join(map(table.name, contacts))
    has_gaps = any(table.texts[code] in MARKERS or not table.texts[code] for code in table.used(contacts[-1]).tolist())
    if stem in CONTACT_WORDS and (has_gaps or len(contacts) > 2) and is_heading(names[0]):
        return names
    if stem in CONTACT_WORDS or has_gaps:
        raise table.error(
            f"a row could list the contacts of its {names[0]}, or be one edge. Use "
            f"{Option('columns', ','.join(names))} for contacts, or "
            f"{Option('columns', (table.name(contacts[0]), table.name(contacts[1])))} for edges."
        )
    return None


def evident_ends(table: Table, weight: str | None, layer_column: int | None, reserved: list[int]) -> Ends:
    """Return the two columns that hold the nodes, and refuse a table in which that is in doubt."""
    header = ["" if column in reserved else head for column, head in enumerate(table.header or ())]
    if named := endpoint_headings(header):
        _refuse_intervals(table, header, named)
        return named
    taken = (None if weight is None else table.find(weight), layer_column)
    candidates = [column for column in table.columns if column not in taken and not is_row_names(table, column)]
    free = [column for column in candidates if column not in reserved]
    if len(free) == 4 < len(candidates) and holds_groups(table, (free[0], free[1]), free[2:]):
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
        raise table.error(
            f"cannot tell which two columns hold the nodes. Name them with {Option('columns')}, such as "
            f"{Option('columns', '1,2')} for rows of 'i j weight' or 'i j time', or {Option('columns', '2,3')} for "
            "'time i j'. Several contacts in a row are 1,2+3+4, and ids of two columns are '1&2,3&4'."
        )
    for column in decimals:
        _check_passed_over(table, candidates, column)
    return candidates[0], candidates[1]


def _check_passed_over(table: Table, ends: Sequence[int], column: int) -> None:
    """Check a column that was taken for weights, since ids such as 2.0 or -1 make nodes look like weights."""
    sources, targets, passed = (
        {whole_number(table.texts[code]) for code in np.unique(table.cells[:2000, place]).tolist() if table.kinds[code]}
        for place in (*ends, column)
    )
    if None in sources | targets | passed or len(passed) < 3 or 10 * len(sources & targets) > len(sources | targets):
        return
    for end, ids in zip(ends, (sources, targets)):
        if 3 * len(ids & passed) >= len(ids | passed):
            warn(
                table,
                f"took the nodes from columns {ends[0] + 1} and {ends[1] + 1}, but column {column + 1} looks like "
                f"nodes too. Name the two, as in {Option('columns', (min(end, column) + 1, max(end, column) + 1))}.",
            )
            return


def _share_labels(table: Table, columns: Sequence[int]) -> bool:
    return bool(np.isin(table.cells[:, columns[0]], table.cells[:, columns[1]], kind="table").any())


def _is_contact_list(table: Table, columns: list[int]) -> bool:
    """Return whether the layout is SocioPatterns': a time that never falls, two ids, and the group of each."""
    time, source, target, *groups = columns
    if table.kind(time) != INTEGER or table.kinds[table.cells[:, time]].min() == EMPTY:
        return False
    return holds_groups(table, (source, target), groups) and bool((np.diff(table.numbers(time)) >= 0).all())


def holds_groups(table: Table, ends: Ends, pair: Sequence[int]) -> bool:
    """Return whether two columns give the nodes of each row one group each, with enough repeats to show it."""
    nodes = table.cells[:, ends].ravel()
    groups = table.cells[:, pair].ravel()
    group_of = np.full(len(table.texts), -1)
    group_of[nodes] = groups
    return bool((group_of[nodes] == groups).all() and len(np.unique(groups)) < (group_of >= 0).sum() < len(nodes))


def _refuse_intervals(table: Table, header: list[str], named: Ends) -> None:
    """Refuse columns headed from and to that may well hold times, beside two others that could hold the nodes."""
    if [key_of(header[column]) for column in named] != ["from", "to"] or len(table.columns) < 4:
        return
    texts = [[table.texts[code] for code in table.cells[:200, column].tolist()] for column in named]
    are_times = all((is_date(text) and not text.isdecimal()) or np.isfinite(clock_seconds(text)) for text in texts[0])
    other_ends = endpoint_headings(["" if column in named else head for column, head in enumerate(header)])
    are_numbers = all(table.kind(column) in (INTEGER, DECIMAL) for column in named)
    if are_times or (other_ends and are_numbers and (np.diff(table.numbers(named, 0)) >= 0).all()):
        names = ",".join(header[column] for column in named)
        raise table.error(
            f"the columns {names} could hold the times of the contacts or their nodes. Give {Option('time', names)} "
            f"for times, or name the nodes' columns with {Option('columns')}."
        )
