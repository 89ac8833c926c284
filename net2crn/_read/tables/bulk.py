"""The quick ways through large tables. Anything unusual is left to the reader that goes row by row."""

import io
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from .table import INTEGER, TEXT, Row, Table, kind_of
from .text import Source

_BYTES_WORTH_LOADING_ARROW = 2**20
_PARTS = 64  # strings are encoded in this many parts, so that each part fits the processor's cache
_SPACE = r"\pZ\x00-\x20\x85"  # covers all that str.split takes for white space


def plain_table(source: Source, first: Row, delimiter: str | None) -> Table | None:
    """Return the table under its first row, or None if it has comments, padding, or blank or ragged rows."""
    stream = io.BytesIO(source.data)
    for _ in range(first[0]):
        stream.readline()
    body = source.data[stream.tell() :].rstrip()
    table = _integer_table(source, first, body, delimiter)
    if table is None and len(body) >= _BYTES_WORTH_LOADING_ARROW:
        return _text_table(source, first, body, delimiter)
    return table


def _integer_table(source: Source, first: Row, body: bytes, delimiter: str | None) -> Table | None:
    """Return the table if its rows hold nothing but whole numbers as Python prints them."""
    for part in (body[:1000], body):  # the start settles it for most tables of text
        gaps = part.translate(None, b"0123456789")
        if not body or gaps.strip(b"\n" + (delimiter or " \t").encode()):
            return None
    try:
        values = np.loadtxt(io.BytesIO(body), dtype=np.int64, delimiter=delimiter, ndmin=2, comments=None)
    except ValueError:
        return None
    if values.shape != (gaps.count(b"\n") + 1, len(first[1])):
        return None
    largest = int(values.max())
    digits = values.size + sum(np.count_nonzero(values >= 10**power) for power in range(1, len(str(largest))))
    if digits != len(body) - len(gaps):  # leading zeros: 01 is not 1
        return None
    if largest < 4 * values.size:
        is_used = np.zeros(largest + 1, dtype=bool)
        is_used[values] = True
        distinct = np.flatnonzero(is_used)
        codes = (np.cumsum(is_used, dtype=np.int32) - 1)[values]
    else:
        import pandas

        codes, distinct = pandas.factorize(values.ravel())
        codes = codes.astype(np.int32).reshape(values.shape)
    lines = np.arange(first[0], first[0] + len(values) + 1, dtype=np.int32)
    heads = [cell.strip() for cell in first[1]]
    kinds = np.full(len(distinct), INTEGER, dtype=np.int8)
    return Table(source, heads, list(map(str, distinct.tolist())), codes, lines, kinds=kinds)


def _text_table(source: Source, first: Row, body: bytes, delimiter: str | None) -> Table | None:
    import pyarrow as pa
    from pyarrow import compute, csv

    names = [str(column) for column in range(len(first[1]))]
    separator = delimiter or ("\t" if b"\t" in body[:1000] else " ")
    try:
        columns = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=separator, quote_char=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    rows = columns.num_rows
    if rows != body.count(b"\n") + 1:
        return None
    chunks = [chunk for column in columns.columns for chunk in column.chunks]
    strings = pa.concat_arrays(chunks)
    keys = np.concatenate([_keys(chunk) for chunk in chunks])
    del columns, chunks
    distinct, codes = _encoded(strings, keys)
    del strings, keys
    pa.default_memory_pool().release_unused()

    inside = f'[^"{_SPACE}]' if delimiter is None else '[^"]'
    bare = f'[^"#%{_SPACE}]({inside}*[^"{_SPACE}])?'
    quoted = f'"[^"{_SPACE}]([^"]*[^"{_SPACE}])?"'
    cell = f"^({bare}|{quoted}){'?' if delimiter else ''}$"
    if not compute.all(compute.match_substring_regex(distinct, cell)).as_py():
        return None
    if b'"' in body:
        unquoted = compute.utf8_trim(distinct, '"').dictionary_encode()
        distinct = unquoted.dictionary
        codes = unquoted.indices.to_numpy()[codes]
    cells = codes.reshape(len(names), rows).T
    if (blank := compute.index(distinct, "").as_py()) >= 0 and (cells == blank).all(axis=1).any():
        return None

    texts = distinct.to_pylist()
    kinds = np.full(len(distinct), TEXT, dtype=np.int8)
    has_letter = compute.match_substring_regex(distinct, "[A-DF-Za-df-z_]").to_numpy(zero_copy_only=False)
    kinds[~has_letter] = [kind_of(texts[code]) for code in np.flatnonzero(~has_letter).tolist()]
    lines = np.arange(first[0], first[0] + rows + 1, dtype=np.int32)
    return Table(source, [head.strip() for head in first[1]], texts, np.ascontiguousarray(cells), lines, kinds=kinds)


def _keys(strings: Any) -> np.ndarray:
    """Return a cheap hash of each string, which equal strings share."""
    _, offsets, content = strings.buffers()
    starts = np.frombuffer(offsets, np.int32, len(strings) + 1, 4 * strings.offset)
    data = np.frombuffer(content or b"\0", np.uint8)
    lengths = np.diff(starts)
    middle, last = (data.take(starts[:-1] + place, mode="clip") for place in (lengths // 2, lengths - 1))
    return (middle + 11 * last) % _PARTS * (lengths > 0)


def _encoded(strings: Any, keys: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return the distinct strings, and each string's place among them.

    The work is split into parts that share no string, so that each fits the processor's cache.
    """
    import pyarrow as pa

    parts = np.split(np.argsort(keys, kind="stable").astype(np.int32), np.cumsum(np.bincount(keys))[:-1])
    codes = np.empty(len(strings), np.int32)
    distinct = list[Any]()
    with ThreadPoolExecutor(min(pa.cpu_count(), 4)) as threads:
        for rows, part in zip(parts, threads.map(lambda rows: strings.take(rows).dictionary_encode(), parts)):
            codes[rows] = part.indices.to_numpy() + sum(map(len, distinct))
            distinct.append(part.dictionary)
    return pa.concat_arrays(distinct), codes
