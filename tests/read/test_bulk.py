"""The quick reader of large tables gives what the reader of single rows gives, or stands aside."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from net2crn import Net2crnError
from net2crn._read.tables import bulk, delimited
from net2crn._read.tables.text import read_source

PLAIN = ["user_1", "user_2", "Zoë", "7", "007", "1.5", "1e3", "NA", '"user_1"', '"9"']
ODD = [
    "",
    " a",
    "a ",
    "a b",
    '"a,b"',
    '"a b"',
    '""',
    '"a""b"',
    "#a",
    "%",
    "a#b",
    "# b",
    'a"',
    "a\u00a0b",
    "a\tb",
    "\x1c",
]


def _read(path, least_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "_BYTES_WORTH_LOADING_ARROW", least_bytes)
        try:
            table = delimited.read_table(read_source(path))
        except Net2crnError as error:
            return str(error)
    assert len(set(table.texts)) == len(table.texts)
    cells = np.array(table.texts, dtype=object)[table.cells].tolist()
    return table.first, cells, table.kinds[table.cells].tolist(), table.lines.tolist(), table.source.choices


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    rows=st.lists(st.lists(st.sampled_from(PLAIN), min_size=3, max_size=3), min_size=4, max_size=6),
    odd=st.lists(st.tuples(st.integers(1, 3), st.integers(0, 2), st.sampled_from(ODD)), max_size=2),
    separator=st.sampled_from(" ,\t;"),
    ending=st.sampled_from(["", "\n", "\n\n", " \n"]),
)
@pytest.mark.slow
def test_both_readers_agree(tmp_path_factory, rows, odd, separator, ending):
    for row, column, text in odd:
        rows[row][column] = text
    path = tmp_path_factory.getbasetemp() / "bulk.txt"
    path.write_text("\n".join(map(separator.join, rows)) + ending, encoding="utf-8")
    assert _read(path, 0) == _read(path, np.inf)


@pytest.mark.parametrize("row", ["user_{0} user_{1}", '"user {0}","user {1}"', "a{0}\tb{1}\t0.5"])
def test_a_large_plain_table_takes_the_quick_way(tmp_path, row):
    path = tmp_path / "edges.txt"
    path.write_text("".join(row.format(node, node + 1) + "\n" for node in range(100_000)))
    source, separator = read_source(path), next((mark for mark in ",\t" if mark in row), None)
    table = bulk.plain_table(source, (1, row.split(separator)), separator)
    assert [table.texts[code] for code in table.cells[-1]] == row.format(99_999, 100_000).replace('"', "").split(
        separator
    )
