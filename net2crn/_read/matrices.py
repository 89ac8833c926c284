"""Adjacency matrices: in a table, in Matrix Market's format, or in memory."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from .._errors import Net2crnError
from .delimited import read_table
from .headings import endpoint_headings
from .records import Records, check_node_count
from .table import DECIMAL, EMPTY, INTEGER, TEXT, Table, kind_of
from .text import Source


def matrix_records(matrix: Any, labels: Sequence[Hashable] | None = None) -> Records:
    """Entry (i, j) is the arc from i to j."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise Net2crnError(f"an adjacency matrix must be square and real, not {matrix.shape} of {matrix.dtype}.")
    check_node_count("the matrix", matrix.shape[0])
    entries = scipy.sparse.coo_array(matrix, dtype=float, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    labels = range(matrix.shape[0]) if labels is None else labels
    if len(bad := np.flatnonzero(~np.isfinite(entries.data))):
        row, column = labels[entries.row[bad[0]]], labels[entries.col[bad[0]]]
        raise Net2crnError(f"the entry ({row!r}, {column!r}) of the matrix is not a number; write 0 for no edge.")
    values = {"weight": lambda: entries.data}
    return Records(labels, entries.row, entries.col, values, directed=True, is_plain=bool((entries.data == 1).all()))


def table_as_matrix(table: Table) -> Records | None:
    """The network, if the table is evidently an adjacency matrix."""
    used, rows = table.columns, len(table.cells)
    if len(used) < 3 or rows > len(used) or not rows:
        return None
    heads = [table.first[column] for column in used]
    names = table.column_texts(used[0])
    listed = heads[1:]
    if listed in ([prefix + name for name in names] for prefix in "XV"):  # as R rewrites numbers
        listed = names
    if kind_of(heads[0]) in (EMPTY, TEXT) and len(set(listed)) == len(listed) and set(names) <= set(listed):
        if heads[0] and any(table.kind(column) == TEXT for column in used[1:]):
            return None
        if sorted(names) != sorted(listed):
            problem = f"the matrix has {len(listed)} columns, but {len(set(names))} different rows. Is it cut short?"
            raise table.source.error(int(table.lines[-1]), problem)
        column_of = dict(zip(listed, used[1:]))
        return _chosen(table, table.headed().numbers([column_of[name] for name in names], empty=0), names)
    if not heads[0] and len(names) == len(listed) > 3 and 0 < len(strange := set(names) - set(listed)) < len(names) / 2:
        row = next(row for row, name in enumerate(names) if name in strange)
        raise table.source.error(int(table.lines[row + 1]), f"the matrix has no column for its row {names[row]!r}.")
    if len(used) < 4 or endpoint_headings(heads) or any(table.kind(column) == TEXT for column in used):
        return None
    if rows == len(used) and len(set(heads)) == rows and all(kind_of(head) == TEXT for head in heads):
        entries, labels = table.headed().numbers(used, empty=0), heads
    elif rows == len(used) - 1 and all(kind_of(head) in (INTEGER, DECIMAL) for head in heads):
        entries, labels = table.with_header(None).numbers(used, empty=0), [str(row + 1) for row in range(len(used))]
    else:
        return None
    return None if entries.diagonal().any() else _chosen(table, entries, labels)


def _chosen(table: Table, entries: np.ndarray, labels: list[str]) -> Records:
    table.source.chosen.append("read as an adjacency matrix")
    return matrix_records(entries, labels)


def matrix_market_records(source: Source) -> Records:
    """Also Network Repository's loose form, with one % in the banner or none at all, which SciPy may refuse."""
    head = re.match(rb"((?:[ \t]*(?:%.*)?\n)*)(.*)", source.data)
    comments, size_text = (part.decode().lower() for part in head.groups()) if head else ("", "")
    size_line, banner = comments.count("\n") + 1, comments.strip().partition("\n")[0]
    sizes = [int(word) for word in size_text.split()] if re.fullmatch(r"(\s*\d{1,15}\b){2,3}\s*", size_text) else []
    is_array = "array" in banner
    if len(sizes) != 3 - is_array or sizes[0] != sizes[1] or "complex" in banner or "skew" in banner:
        raise source.error(size_line, "expected the sizes 'n n entries' of a square, real Matrix Market matrix.")
    nodes, is_symmetric = sizes[0], "symmetric" in banner
    check_node_count(source.name, nodes)
    expected = sizes[2] if not is_array else nodes * (nodes + 1) // 2 if is_symmetric else nodes**2
    labels = [str(node + 1) for node in range(nodes)]
    if expected == 0:
        return Records.from_edges(((label, {}) for label in labels), [], False)
    table = read_table(source, skip=size_line).with_header(None)
    if len(table.cells) != expected or len(table.first) < 2 - is_array:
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
    return Records(
        labels,
        sources[kept],
        targets[kept],
        {"weight": lambda: weights[kept]},
        directed=not is_symmetric,
        line_of=lambda row: int(table.lines[kept[row]]),
        is_plain=bool((weights[kept] == 1).all()),
    )
