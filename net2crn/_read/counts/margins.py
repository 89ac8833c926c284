"""The rows around a table of counts that hold no data: further headings, a row of totals, and footnotes."""

import re
from dataclasses import replace

from ..._errors import shorten
from ..tables.dates import is_date
from ..tables.table import MARKERS, TEXT, Table, key_of, kind_of
from .cells import GAPS

_TOTAL = re.compile("(grand)?totals?|totale|sum|summe|gesamt|insgesamt|overall")
_PROSE = re.compile(r"[*†#].*|\D*[^\W\d]:? +[^\W\d].*", re.DOTALL)
_MOST_FOOTER_ROWS = 20


def without_footer(table: Table) -> Table:
    """Return the table without a row of totals and the footnotes at its end, and note which lines those were."""
    notes: list[str] = []
    while len(table.cells) > 1 and len(notes) < _MOST_FOOTER_ROWS and (kind := _footer_kind(table)):
        notes.append(f"skipped line {table.lines[-1]}, {kind}")
        table = replace(table, cells=table.cells[:-1], lines=table.lines[:-1])
    table.source.choices.extend(reversed(notes))
    return table


def _footer_kind(table: Table) -> str | None:
    """Return in words what the last row is, unless it may hold data."""
    filled = _filled(table, -1)
    if not filled or len(table.first) == 1 or any(map(is_date, filled.values())):
        return None
    column, text = next(iter(filled.items()))
    above = [cell for cell in table.column_texts(column)[:-1] if not _is_missing(cell)]
    # Among labels, such as regions or names, the text is just one more label.
    is_below_times = bool(above) and (kind_of(above[0]) != TEXT or is_date(above[0]) or above[0][0].isdecimal())
    if _TOTAL.fullmatch(key_of(text)) and is_below_times and text not in above:
        return "a row of totals"
    if len(filled) == 1 and _PROSE.fullmatch(text) and (is_below_times or column > 0):
        return f"the footnote {shorten(repr(text))}"
    return None


def refuse_second_headings(table: Table) -> None:
    """Refuse a table whose first row of data holds only words, each above a column of numbers or dates."""
    words = _filled(table, 0)
    if table.header is None or not words or any(map(_has_digit, words.values())):
        return
    for column in words:
        below = {cell for cell in table.column_texts(column)[1:] if not _is_missing(cell)}
        if not below or not all(map(_has_digit, below)):
            return
    raise table.error("this looks like a second row of headings; keep one row, with a heading for each column.")


def _filled(table: Table, row: int) -> dict[int, str]:
    texts = (table.texts[code] for code in table.cells[row].tolist())
    return {column: text for column, text in enumerate(texts) if not _is_missing(text)}


def _is_missing(text: str) -> bool:
    return text in MARKERS or text.casefold() in GAPS


def _has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))
