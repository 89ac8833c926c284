"""Excel workbooks."""

import io
import re

from ..._errors import LimitError, Net2crnError, ignored_warnings, listing
from .delimited import first_table_row
from .headings import looks_like_header
from .table import Row, Table, filled_width
from .text import Source

MAX_CELLS = 20_000_000


def cell_text(value: object) -> str:
    """Return a cell as it is shown, since spreadsheets and data frames keep the id 7 as 7.0."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def workbook_table(source: Source, sheet_pattern: str) -> Table:
    """Return the only sheet with content, or the one whose name or header marks it out."""
    try:
        sheets = _sheets(source)
    except Net2crnError:
        raise
    except Exception as error:  # a damaged workbook fails anywhere in openpyxl
        raise source.error(None, f"the workbook is damaged ({error}).") from error
    if not sheets:
        raise source.error(None, "the workbook is empty.")
    names = list(sheets)
    if len(names) > 1:
        headed = [name for name in names if any(looks_like_header(row) for _, row in sheets[name][:6])]
        names = [name for name in names if re.search(sheet_pattern, name, re.IGNORECASE)] or headed
        if len(names) != 1:
            raise source.error(None, f"cannot tell which of the sheets {listing(sheets)} to read; keep only one.")
        source.choices.append(f"read the sheet {names[0]!r}")
    width = max(len(row) for _, row in sheets[names[0]])
    _check_cells(source, width * len(sheets[names[0]]))
    rows = [(line, row + [""] * (width - len(row))) for line, row in sheets[names[0]]]
    first = first_table_row(source, rows[:200])
    return Table.from_rows(source, first, (row for row in rows if row[0] > first[0]))


def _sheets(source: Source) -> dict[str, list[Row]]:
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    cells = 0
    with ignored_warnings():  # of styles and extensions that it does not support
        for sheet in openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs declare too few rows
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(values) + 1
                _check_cells(source, cells)
                row = [cell_text(value) for value in values]
                if filled_width(row):
                    sheets.setdefault(sheet.title, []).append((line, row[: filled_width(row)]))
    return sheets


def _check_cells(source: Source, cells: int) -> None:
    if cells > MAX_CELLS:
        raise LimitError(f"{source.name}: the workbook has more than {MAX_CELLS:,} cells; save it as CSV.")
