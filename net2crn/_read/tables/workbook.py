"""Excel workbooks."""

import io
import re
from typing import Any

from ..._errors import AccuracyWarning, LimitError, Net2crnError, ignored_warnings, listing, notify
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
        sheets, blanks = _sheets(source)
        uncomputed = _formulas_among(source, blanks)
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
    if cells := uncomputed.get(names[0]):
        notify(
            f"{source.name}: the workbook stores no value for the formulas in {listing(cells)}, so they are read as "
            "blank. Open it in a spreadsheet program, and save it again.",
            AccuracyWarning,
        )
    width = max(len(row) for _, row in sheets[names[0]])
    _check_cells(source, width * len(sheets[names[0]]))
    rows = [(line, row + [""] * (width - len(row))) for line, row in sheets[names[0]]]
    first = first_table_row(source, rows[:200])
    return Table.from_rows(source, first, (row for row in rows if row[0] > first[0]))


def _worksheets(source: Source, with_formulas: bool) -> list[Any]:
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=not with_formulas).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare too few rows
    return sheets


def _sheets(source: Source) -> tuple[dict[str, list[Row]], dict[str, set[str]]]:
    """Return the rows of each sheet, and the addresses of its cells that are stored without any value."""
    from openpyxl.cell.read_only import EMPTY_CELL

    sheets: dict[str, list[Row]] = {}
    blanks: dict[str, set[str]] = {}
    cells = 0
    with ignored_warnings():  # of styles and extensions that it does not support
        for sheet in _worksheets(source, with_formulas=False):
            for line, stored in enumerate(sheet.iter_rows(), 1):
                cells += len(stored) + 1
                _check_cells(source, cells)
                for cell in stored:
                    # A formula that gave an empty text has the type of a text.
                    if cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n":
                        blanks.setdefault(sheet.title, set()).add(cell.coordinate)
                row = [cell_text(cell.value) for cell in stored]
                if filled_width(row):
                    sheets.setdefault(sheet.title, []).append((line, row[: filled_width(row)]))
    return sheets, blanks


def _formulas_among(source: Source, blanks: dict[str, set[str]]) -> dict[str, list[str]]:
    """Return those of these cells that hold a formula. A script that writes one does not compute it."""
    if not blanks:
        return {}
    with ignored_warnings():
        return {
            sheet.title: [
                cell.coordinate
                for row in sheet.iter_rows()
                for cell in row
                if cell.data_type == "f" and cell.coordinate in blanks[sheet.title]
            ]
            for sheet in _worksheets(source, with_formulas=True)
            if sheet.title in blanks
        }


def _check_cells(source: Source, cells: int) -> None:
    if cells > MAX_CELLS:
        raise LimitError(f"{source.name}: the workbook has more than {MAX_CELLS:,} cells; save it as CSV.")
