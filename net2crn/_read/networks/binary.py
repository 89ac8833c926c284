"""MATLAB, NumPy, SciPy and Parquet files, read by their own libraries once their sizes are checked."""

import contextlib
import io
import math
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

import numpy as np
import scipy.sparse

from ..._errors import LimitError, Net2crnError, ignored_warnings, listing, shorten
from ..tables.table import Table
from ..tables.text import MAX_FILE_BYTES, MIB, Source
from ..tables.workbook import cell_text
from .edge_rows import EdgeRows, check_node_count
from .matrices import matrix_edges

MAX_ENTRIES = 100_000_000  # a small compressed file could otherwise fill the memory
_MATLAB_COMPRESSED = 15  # the type miCOMPRESSED of the MAT-file format
_NO_TEXT = re.compile(r"[\x00-\x1f\x7f\ufffd]")  # control characters, and bytes that are not UTF-8
_USUAL_NAMES = ("a", "adj", "adjacency", "network")
# SciPy's MATLAB reader can crash on a damaged file, so another process reads it and writes a sound copy.
_COPY_VARIABLE = """
import io, sys, scipy.io
matrix = scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()), variable_names=sys.argv[1:])[sys.argv[1]]
if hasattr(matrix, "check_format"):
    matrix.check_format()
scipy.io.savemat(copy := io.BytesIO(), {"A": matrix})
sys.stdout.buffer.write(copy.getbuffer())
"""


def array_edges(source: Source) -> EdgeRows:
    """Return the edges of the adjacency matrix in a MATLAB, NumPy or SciPy file."""
    is_matlab = source.binary_format == "MATLAB"
    with _library_errors(source):
        matrix = _matlab_matrix(source) if is_matlab else _numpy_matrix(source)
        _choose(source, {"the array": matrix.shape})
        is_sparse = scipy.sparse.issparse(matrix)
        if hasattr(matrix, "check_format"):
            matrix.check_format()  # SciPy's compiled code trusts the indices
        _check_limit(source, matrix.nnz if is_sparse else int(np.count_nonzero(matrix)), MAX_ENTRIES, "entries")
        first_label = 1 if is_matlab else 0
        return matrix_edges(matrix, [str(first_label + node) for node in range(matrix.shape[0])])


@contextlib.contextmanager
def _library_errors(source: Source) -> Iterator[None]:
    try:
        with ignored_warnings():
            yield
    except Net2crnError:
        raise
    except Exception as error:  # a damaged file fails anywhere in the library
        problem = f"the {source.binary_format} file is cut short or damaged ({shorten(str(error))})."
        raise source.error(None, problem) from error


def _check_limit(source: Source, size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise LimitError(f"{source.name} holds more than the limit of {limit:,} {unit}.")


def _choose(source: Source, shapes: Mapping[str, tuple[int, ...]]) -> str:
    """Return the name of the only square matrix, or of the one whose name marks it out."""
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1] > 1]
    names = [name for name in square if name.lower() in _USUAL_NAMES] or square
    if len(names) != 1:
        described = listing(f"{name} {shape}" for name, shape in shapes.items()) or "no matrix outside a struct or cell"
        raise source.error(
            None,
            f"expected one square matrix, found {described}. Save the adjacency matrix alone, or the edges as CSV.",
        )
    if len(shapes) > 1:
        source.choices.append(f"read the matrix {names[0]!r}")
    check_node_count(source.name, shapes[names[0]][0])
    return names[0]


def _numpy_matrix(source: Source) -> Any:
    if not source.data.startswith(b"PK"):
        _array_shape(source, io.BytesIO(source.data))
        return np.load(io.BytesIO(source.data), allow_pickle=False)
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        shapes = {name.removesuffix(".npy"): _array_shape(source, archive.open(name)) for name in archive.namelist()}
    if {"format", "shape", "data"} <= shapes.keys():
        return scipy.sparse.load_npz(io.BytesIO(source.data))  # which allows no pickle
    return np.load(io.BytesIO(source.data), allow_pickle=False)[_choose(source, shapes)]


def _array_shape(source: Source, stream: IO[bytes]) -> tuple[int, ...]:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise source.error(
            None, "this holds pickled objects, which could run code; save numbers, or use scipy.sparse.save_npz."
        )
    _check_limit(source, math.prod(shape) * max(dtype.itemsize, 1), MAX_FILE_BYTES, "bytes")
    return shape


def _matlab_matrix(source: Source) -> Any:
    from scipy.io import loadmat, whosmat

    if source.data.startswith(b"MATLAB"):
        _measure_variables(source)
    listed = whosmat(io.BytesIO(source.data))
    not_numeric = ("struct", "cell", "char", "object", "function", "opaque", "unknown")
    name = _choose(source, {name: shape for name, shape, kind in listed if kind not in not_numeric})
    copy = subprocess.run([sys.executable, "-P", "-c", _COPY_VARIABLE, name], input=source.data, capture_output=True)
    if copy.returncode:
        raise ValueError(f"SciPy cannot read {name!r}")
    return loadmat(io.BytesIO(copy.stdout))["A"]


def _measure_variables(source: Source) -> None:
    """Refuse a MATLAB file whose variables unpack to too much, since SciPy would unpack one of any size."""
    tag = struct.Struct("<II" if source.data[126:128] == b"IM" else ">II")
    position = 128
    size = 0
    while position + tag.size <= len(source.data):
        kind, length = tag.unpack_from(source.data, position)
        start = position + tag.size
        position = position + tag.size + length
        if kind == _MATLAB_COMPRESSED:
            stream = zlib.decompressobj()
            for offset in range(start, min(position, len(source.data)), MIB // 64):
                size += len(stream.decompress(source.data[offset : min(offset + MIB // 64, position)]))
                _check_limit(source, size, MAX_FILE_BYTES, "bytes")


def parquet_table(source: Source, keep_labels: bool = False) -> Table:
    """Return a Parquet file as a table whose first row holds the names of the columns.

    With `keep_labels`, an index of pandas that has no name is a column too, unless it holds numbers.
    """
    import pandas
    import pyarrow.parquet

    with _library_errors(source):
        content = pyarrow.py_buffer(source.data)
        sizes = pyarrow.parquet.read_metadata(content)
        rows = sum(sizes.row_group(group).num_rows for group in range(sizes.num_row_groups))
        _check_limit(source, max(rows, sizes.num_rows) * sizes.num_columns, MAX_ENTRIES, "cells")
        unpacked = sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups))
        _check_limit(source, unpacked, MAX_FILE_BYTES, "bytes")
        # As dictionaries, so that a long text is not copied for every row.
        file = pyarrow.parquet.ParquetFile(content, read_dictionary=list(range(sizes.num_columns)))
        if nested := [field.name for field in file.schema_arrow if pyarrow.types.is_nested(field.type)]:
            source.choices.append(f"left out {listing(map(repr, nested))}, whose cells are lists or records")
        plain = [name for name in file.schema_arrow.names if name not in nested]
        frame = file.read(plain, use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
        heads = [str(head) for head in frame.columns]
        if len(heads) == len(frame) > 2 and set(heads) == set(map(str, frame.index)):
            frame = frame.reset_index(allow_duplicates=True)
            heads = ["", *heads]  # an adjacency matrix
        elif any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
            heads = [str(head) for head in frame.columns]
        elif keep_labels and not pandas.api.types.is_numeric_dtype(frame.index):
            frame = frame.reset_index(names=[""] * frame.index.nlevels, allow_duplicates=True)
            heads = [str(head) for head in frame.columns]
        elif heads == [str(column) for column in range(len(heads))]:
            heads = [f"column {column + 1}" for column in range(len(heads))]
        code_of = {"": 0}
        cells = np.empty(frame.shape, dtype=np.int32)
        spell = _spelling_of_bytes(source, [column for _, column in frame.items() if column.dtype.kind == "O"])
        for position, (_, column) in enumerate(frame.items()):
            codes, distinct = pandas.factorize(column)
            texts = (spell(value) if isinstance(value, bytes) else cell_text(value) for value in distinct.tolist())
            # A missing value has the code -1, and so becomes the blank at the end.
            table_codes = np.array([*(code_of.setdefault(text.strip(), len(code_of)) for text in texts), 0])
            cells[:, position] = table_codes[codes]
    if not cells.size:
        raise source.error(None, "the network is empty; the table has no rows.")
    return Table(source, heads, list(code_of), cells, np.arange(len(cells) + 1, dtype=np.int32))


def _spelling_of_bytes(source: Source, columns: list[Any]) -> Callable[[bytes], str]:
    """Return a function that writes binary cells all as text or all in hexadecimal, so that ids stay alike."""
    for column in columns:
        filled = column.dropna()
        is_binary = len(filled) and isinstance(filled.iloc[0], bytes)
        if is_binary and any(_NO_TEXT.search(value.decode(errors="replace")) for value in filled.unique()):
            source.choices.append(f"wrote binary cells in hexadecimal, as those of {column.name!r} are not text")
            return lambda value: f"0x{value.hex()}" if value else ""
    return bytes.decode
