"""Split text into a table: find the separator, and pass over comments and titles."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..._errors import AccuracyWarning, counted, notify
from .bulk import plain_table
from .dates import is_date
from .headings import looks_like_header
from .table import MARKERS, SPACED_NUMBER, TEXT, Row, Table, filled_width, key_of, kind_of
from .text import Source

_SAMPLE_LINES = 200  # the separator and the header are judged from this many lines
MAX_TITLE_LINES = 5  # at most this many lines above the data are taken for a title
_WORD = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')
_TUPLE_OR_WORD = re.compile(r"\([^()]*\)(?=\s|$)|\S+")
_ENCLOSED = re.compile(r'(?<!\S)("(?:[^"]|"")*"|\([^()]*\))(?!\S)')
_SPREADSHEET_ERROR = re.compile(r"#(?:DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|N/A)(?=[\s,;|]|$)")
_TRAILING_COMMENT = re.compile(r'\s+#\s[^"]*$')


def read_table(source: Source, skip: int = 0) -> Table:
    """Return the table that starts after `skip` lines."""
    comments: list[str] = []
    sample: list[tuple[int, str]] = []
    for number, line in _numbered_lines(source, skip):
        if _is_comment(line):
            if not sample:
                comments.append(line.strip())
        elif line.strip(" \t\n,;") and not re.fullmatch(r'(?i)"?sep=."?\s*', line):
            sample.append((number, line))
            if len(sample) == _SAMPLE_LINES:
                break
    if not sample:
        raise source.error(None, "the file is empty; it has no rows.")
    delimiter = _delimiter([line for _, line in sample])
    first = first_table_row(source, [(number, _split(line, delimiter)) for number, line in sample])
    table = plain_table(source, first, delimiter) or Table.from_rows(source, first, _rows(source, first[0], delimiter))
    unquoted = None
    if any('"' in line for _, line in sample) and b'"NA"' not in source.data:
        bare = (re.sub(r'"[^"]*"', "", line).split(delimiter) for _, line in sample)
        unquoted = frozenset(cell.strip() for row in bare for cell in row)
    return replace(table, delimiter=delimiter, comments=comments, unquoted=unquoted)


def read_plain_csv(source: Source) -> Table:
    """Return the table in CSV as net2crn writes it, in which nothing is a comment or padding."""
    rows = _csv_rows(source, _numbered_lines(source, 0), ",", skipinitialspace=False)
    return Table.from_rows(source, next(rows), rows, trim=False)


def first_table_row(source: Source, sample: list[Row]) -> Row:
    """Return the header or the first row of data. Lines of prose above it are a title."""
    width = Counter(len(row) for _, row in sample[-max(1, len(sample) // 2) :]).most_common(1)[0][0]
    start = 0
    for position, (_, row) in enumerate(sample[: MAX_TITLE_LINES + 1]):
        above = [cells for _, cells in sample[:position]]
        if not all(map(_has_words, above)):
            break
        if len(row) >= width - 1 and looks_like_header(row) and (not above or _heads_the_rest(sample, position)):
            start = position
            break
        titles_stand_out = all(
            _filled(cells) == 1 < _filled(row) or (len(cells) != len(row) and not _has_words(row)) for cells in above
        )
        titles_stand_out &= not (above and len(above[-1]) == len(row) == 2 and not above[-1][0])  # R's vector
        # A header may be one cell short, above row names.
        if above and titles_stand_out and len(row) >= width - 1 and not 1 < len(above[-1]) == len(row) - 1:
            start = position
            break
    if start:
        source.choices.append(f"skipped {counted(start, 'title line')}")
    line, first = sample[start]
    below = [len(row) for _, row in sample[start + 1 :]]
    if below and _has_words(first) and len(first) > 1 and set(below) == {len(first) + 1} and first[-1].strip():
        ends_blank = not any(row[-1].strip() for _, row in sample[start + 1 :])
        first = [*first, ""] if ends_blank else ["", *first]  # R leaves out the heading of its row names
    return line, first


def _heads_the_rest(sample: list[Row], position: int) -> bool:
    """Return whether a row of well-known headings is a header under a title, and not an edge such as 'u v'."""
    row = sample[position][1]
    below = {cell for _, cells in sample[position + 1 :] for cell in cells if cell.strip()}
    stands_out = all(_filled(cells) != _filled(row) for _, cells in sample[:position])
    return below.isdisjoint(row) and (stands_out or {"source", "target"} <= set(map(key_of, row)))


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _has_words(row: list[str]) -> bool:
    return any(kind_of(cell.strip()) == TEXT for cell in row)


def _is_comment(line: str) -> bool:
    return line.lstrip()[:1] in ("#", "%")


def _numbered_lines(source: Source, skip: int) -> Iterator[tuple[int, str]]:
    lines = io.TextIOWrapper(io.BytesIO(source.data), encoding="utf-8", newline="\n")
    return itertools.islice(enumerate(lines, 1), skip, None)


def _delimiter(lines: list[str]) -> str | None:
    """Return a separator that most lines have, or None for runs of white space."""
    words = [_split(line, None) for line in lines]
    if _is_column_of_dates(lines):
        return "\t"
    is_even = len({len(row) for row in words}) == 1 and len(words[0]) > 1
    for delimiter in "\t;,|":
        rows = [_split(line, delimiter) for line in lines]
        if 2 * sum(len(row) > 1 for row in rows) < len(rows) + (len(rows[-1]) == 1):
            continue
        if delimiter != "\t" and len(words[-1]) > 1 and not any(delimiter in _ENCLOSED.sub("", text) for text in lines):
            continue  # only inside quotes or tuples
        if is_even and delimiter == "\t" and not all(any(map(SPACED_NUMBER.fullmatch, row[2:])) for row in rows):
            ragged = len({filled_width(row) for row in rows}) > 1
            if ragged or not any(map(_has_words, words)):
                continue
        if is_even and delimiter == "," and len(words[0]) > 2:
            with_comma = [(place, word) for row in words for place, word in enumerate(row) if "," in word]
            if all(place >= 2 and re.fullmatch(r"\d+,\d+", word) for place, word in with_comma):
                continue  # decimal commas
        return delimiter
    return None


def _is_column_of_dates(lines: list[str]) -> bool:
    """Return whether the lines are one heading above dates with spaces in them, such as 4 March 2024."""
    heading, *cells = (line.strip() for line in lines)
    if re.search(r"[\t;,|]", heading):
        return False
    cells = [cell for cell in cells if cell not in MARKERS]
    is_spaced = any(
        ":" in cell or (re.search("[A-Za-z]{3}", cell) and len(cell.split()) != len(heading.split())) for cell in cells
    )
    return is_spaced and all(map(is_date, cells))


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is not None:
        try:
            return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [line]
    if "#" in line:
        line = _TRAILING_COMMENT.sub("", line)
    if '"' not in line:
        return _TUPLE_OR_WORD.findall(line) if ") (" in line else line.split()
    return [word or quoted.replace('""', '"') for quoted, word in _WORD.findall(line)]


def _rows(source: Source, skip: int, delimiter: str | None) -> Iterator[Row]:
    skipped = 0
    broken = list[int]()

    def data_lines() -> Iterator[tuple[int, str]]:
        nonlocal skipped
        for numbered in _numbered_lines(source, skip):
            if numbered[1][0] in "#% \t" and _is_comment(numbered[1]):
                skipped += 1
                if _SPREADSHEET_ERROR.match(numbered[1]):
                    broken.append(numbered[0])
            else:
                yield numbered

    if delimiter is None:
        yield from ((number, _split(line, None)) for number, line in data_lines())
    else:
        yield from _csv_rows(source, data_lines(), delimiter, skipinitialspace=True)
    if broken:
        notify(
            f"{source.name}, line {broken[0]}: left out {counted(len(broken), 'row')} whose first cell is a "
            "spreadsheet's error, such as #VALUE!. Mend the cell to use the row.",
            AccuracyWarning,
        )
    if skipped:
        source.choices.append(f"skipped {counted(skipped, 'line')} starting with # or % (quote a label that does)")


def _csv_rows(
    source: Source, lines: Iterable[tuple[int, str]], delimiter: str, skipinitialspace: bool
) -> Iterator[Row]:
    start = 0
    ended = False

    def texts() -> Iterator[str]:
        nonlocal start, ended
        for number, line in lines:
            start = start or number
            yield line
        ended = True

    try:
        for row in csv.reader(texts(), delimiter=delimiter, skipinitialspace=skipinitialspace):
            if ended:
                raise csv.Error("the file ends inside it")
            yield start, row
            start = 0
    except csv.Error as error:
        raise source.error(start, f"a quote that opens here is not closed ({error}).") from None
