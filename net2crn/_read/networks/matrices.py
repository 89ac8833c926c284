"""Adjacency matrices: in a table, in Matrix Market's format, or in memory."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse

from ..._errors import Net2crnError
from ..._messages import Option
from ..tables.delimited import read_table
from ..tables.headings import endpoint_headings, stem_of
from ..tables.table import EMPTY, MARKERS, TEXT, Table, is_zero, kind_of
from ..tables.text import Source
from .edge_rows import EdgeRows, check_node_count

_ONE = re.compile(r"1(\.0*)?([eE][+-]?0+)?")
_TRUTH = {
    spell(word): digit for word, digit in (("true", "1"), ("false", "0")) for spell in (str, str.upper, str.title)
}


def matrix_edges(matrix: Any, labels: Sequence[Hashable] | None = None) -> EdgeRows:
    """Return the edges of an adjacency matrix, whose entry (i, j) is the arc from i to j."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise Net2crnError(f"an adjacency matrix must be square and real, not {matrix.shape} of {matrix.dtype}.")
    check_node_count("the matrix", matrix.shape[0])
    entries = scipy.sparse.coo_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    labels = range(matrix.shape[0]) if labels is None else labels
    if len(bad := np.flatnonzero(~np.isfinite(entries.data))):
        row = labels[entries.row[bad[0]]]
        column = labels[entries.col[bad[0]]]
        raise Net2crnError(f"the entry ({row!r}, {column!r}) of the matrix is not a number; write 0 for no edge.")
    values = {"weight": lambda: entries.data}
    return EdgeRows(
        labels, entries.row, entries.col, values, directed=True, has_unit_weights=bool((entries.data == 1).all())
    )


def table_as_matrix(table: Table, missing: Sequence[str] = ()) -> EdgeRows | None:
    """Return the edges if the table is evidently an adjacency matrix, and otherwise None."""
    used = table.columns
    rows = len(table.cells)
    if len(used) < 3 or rows > len(used) or not rows:
        return None
    heads = [table.first[column] for column in used]
    names = table.column_texts(used[0])
    listed = heads[1:]
    spelling = dict.fromkeys(missing, "") | _TRUTH
    table = table.respelt(used, {code: spelling[text] for code, text in enumerate(table.texts) if text in spelling})
    is_marker = np.array([text in MARKERS for text in table.texts])
    has_words = ((table.kinds == TEXT) & ~is_marker)[table.cells].any(axis=0)
    if listed in ([prefix + name for name in names] for prefix in "XV"):  # as R rewrites numbers
        listed = names
    if kind_of(heads[0]) in (EMPTY, TEXT) and len(set(listed)) == len(listed) and set(names) <= set(listed):
        if heads[0] and has_words[used[1:]].any():
            return None
        if sorted(names) != sorted(listed):
            problem = f"the matrix has {len(listed)} columns, but {len(set(names))} different rows. Is it cut short?"
            raise table.source.error(int(table.lines[-1]), problem)
        column_of = dict(zip(listed, used[1:]))
        return _announced_edges(table, _entries(table.headed(), [column_of[name] for name in names]), names)
    unmatched = set(names) - set(listed)
    if not heads[0] and len(names) == len(listed) > 3 and 0 < len(unmatched) < len(names) / 2:
        row = next(row for row, name in enumerate(names) if name in unmatched)
        raise table.source.error(int(table.lines[row + 1]), f"the matrix has no column for its row {names[row]!r}.")
    is_numbered = len(set(map(stem_of, heads))) == 1 and stem_of(heads[0]) is not None  # V1, V2, ...
    if has_words[used].any() or (endpoint_headings(heads) and not is_numbered):
        return None
    if rows == len(used) == len(set(heads)) and all(heads):
        body = table.headed()
        labels = heads
    elif rows == len(used) - 1 > 2:
        body = replace(table, first=[spelling.get(cell, cell) for cell in table.first]).with_header(None)
        labels = [str(row + 1) for row in range(len(used))]
    else:
        return None
    texts = np.array(body.texts, dtype=object)[body.cells[:, used]]
    cells = set(texts.ravel()) - MARKERS - {""}
    if any(kind_of(text) == TEXT for text in cells):
        return None
    is_binary = all(is_zero(text) or _ONE.fullmatch(text) for text in cells)
    has_empty_diagonal = all(text in MARKERS or not text or is_zero(text) for text in texts.diagonal())
    is_wide = len(used) > 3 and (labels is not heads or all(kind_of(head) == TEXT for head in heads))
    is_symmetric = bool((texts == texts.T).all())
    if is_binary or sum([has_empty_diagonal, is_wide, is_symmetric]) >= 2:
        return _announced_edges(table, _entries(body, used), labels)
    return None


def _entries(table: Table, columns: Sequence[int]) -> np.ndarray:
    """Return the cells as numbers. A blank is no edge, and nor is a marker such as NA on the diagonal."""
    markers = [code for code, text in enumerate(table.texts) if text in MARKERS]
    for row, column in np.argwhere(np.isin(table.cells[:, columns], markers) & ~np.eye(len(columns), dtype=bool))[:1]:
        text = table.texts[table.cells[row, columns[column]]]
        problem = f"{text!r} is not a number. If it means no edge, add {Option('missing', text)}."
        raise table.source.error(int(table.lines[row]), problem)
    return table.respelt(columns, dict.fromkeys(markers, "")).numbers(columns, empty=0)


def _announced_edges(table: Table, entries: np.ndarray, labels: list[str]) -> EdgeRows:
    table.source.choices.append("read as an adjacency matrix")
    return matrix_edges(entries, labels)


def matrix_market_edges(source: Source) -> EdgeRows:
    """Return the edges of a Matrix Market file.

    This also reads Network Repository's loose form, with one % in the banner or none at all, which SciPy may refuse.
    """
    head = re.match(rb"((?:[ \t]*(?:%.*)?\n)*)(.*)", source.data)
    comments, size_text = (part.decode().lower() for part in head.groups()) if head else ("", "")
    size_line = comments.count("\n") + 1
    banner = comments.strip().partition("\n")[0]
    sizes = [int(word) for word in size_text.split()] if re.fullmatch(r"(\s*\d{1,15}\b){2,3}\s*", size_text) else []
    is_array = "array" in banner
    if len(sizes) != (2 if is_array else 3) or sizes[0] != sizes[1] or "complex" in banner or "skew" in banner:
        raise source.error(size_line, "expected the sizes 'n n entries' of a square, real Matrix Market matrix.")
    nodes = sizes[0]
    is_symmetric = "symmetric" in banner or "hermitian" in banner
    check_node_count(source.name, nodes)
    if not is_array:
        expected = sizes[2]
    elif is_symmetric:
        expected = nodes * (nodes + 1) // 2
    else:
        expected = nodes**2
    labels = [str(node + 1) for node in range(nodes)]
    if expected == 0:
        return EdgeRows.from_edges(((label, {}) for label in labels), [], False)
    table = read_table(source, skip=size_line).with_header(None)
    if len(table.cells) != expected or len(table.first) < (1 if is_array else 2):
        problem = f"found {len(table.cells):,} entries, but line {size_line} declares {expected:,}. Is it cut short?"
        raise source.error(int(table.lines[-1]), problem)
    if is_array:
        targets, sources = np.triu_indices(nodes) if is_symmetric else np.divmod(np.arange(expected), nodes)
    else:
        ends = table.numbers([0, 1])
        if len(bad := np.flatnonzero(((ends < 1) | (ends > nodes) | (ends % 1 != 0)).any(axis=1))):
            raise source.error(int(table.lines[bad[0]]), f"rows and columns must be numbered from 1 to {nodes:,}.")
        sources, targets = ends.T.astype(np.int32) - 1
    has_values = is_array or len(table.first) > 2
    weights = table.numbers(0 if is_array else 2) if has_values else np.ones(expected)
    kept = np.flatnonzero(weights)
    return EdgeRows(
        labels,
        sources[kept],
        targets[kept],
        {"weight": lambda: weights[kept]},
        directed=not is_symmetric,
        line_of=lambda row: int(table.lines[kept[row]]),
        has_unit_weights=bool((weights[kept] == 1).all()),
    )
