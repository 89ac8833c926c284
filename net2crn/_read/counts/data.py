"""Read observed counts: a column of times or dates, and columns for states or moves."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, notify, shorten, unknown
from ..._files import without_formula_guard
from ..._model.model import ResolvedModel
from ..._results.observations import Observations
from ..tables.dates import is_date, on_clock_of, one_date, read_dates
from ..tables.delimited import read_table
from ..tables.table import EMPTY, TEXT, Table, key_of, kind_of
from ..tables.text import MIB, Source, read_source
from ..tables.workbook import cell_text, workbook_table

MAX_DATA_BYTES = 16 * MIB

_TIME_HEADINGS = frozenset("time times t day days date dates datetime timestamp week weeks hour hours datum".split())
_GAPS = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "-", "–", "—", "."])
_ARROW = re.compile(r"\s*(?:-+>|=>|→)\s*|[_ ]to[_ ]")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_ROUNDING = 1e-6  # a solver may print a count of 0 as a negative number this small
_LARGEST_DAY_NUMBER = 10_000  # spreadsheets keep the dates since 1927 as numbers above it
_DAY = timedelta(days=1)


def read_data(source: Any, model: ResolvedModel, day_zero: str | date | None = None) -> Observations:
    """Return the counts in a file, a data frame or a mapping of columns. Dates count in days from `day_zero`."""
    file = Path(source) if isinstance(source, str | os.PathLike) else None
    table = _object_table(source) if file is None else _file_table(file)
    if not len(table.cells):
        raise table.source.error(None, "there are no data below the headings.")
    names = [*model.shown_states, *(f"{before}->{after}" for before, after in model.moves)]
    time_column = _time_column(table, names)
    row_times = _times(table, time_column, day_zero)
    times, places = np.unique(row_times, return_inverse=True)
    is_tidy = {"state", "mean"} <= set(table.first) - set(names)
    columns = {}
    for name, rows, counts in _tidy_series(table, names) if is_tidy else _wide_series(table, names, time_column):
        _check_series(table, name, rows, counts, row_times, time_column)
        if not np.isnan(counts).all():
            columns[name] = np.full(len(times), np.nan)
            columns[name][places[rows]] = counts
    if not columns:
        raise table.source.error(None, f"there are no counts; add a column for a state or move, such as {names[-1]}.")
    if table.source.chosen:
        notify(f"{table.source.name}: {'; '.join(table.source.chosen)}.")
    observations = Observations(file.name if file else "data", times, columns, file and file.absolute())
    _warn_of_uneven_rows(observations)
    return observations


def _file_table(file: Path) -> Table:
    source = read_source(file, MAX_DATA_BYTES)
    return (workbook_table(source, "data|case|count") if source.is_workbook else read_table(source)).headed()


def _object_table(data: Any) -> Table:
    import pandas

    if isinstance(data, Mapping):
        try:
            data = pandas.DataFrame(dict(data))
        except (ValueError, TypeError) as error:
            raise Net2crnError(f"data: each column must be a list, and all of one length ({error}).") from error
    if not isinstance(data, pandas.DataFrame):
        raise Net2crnError(f"data must be a file, a data frame or a mapping of columns, not a {type(data).__name__}.")
    if data.empty:
        raise Net2crnError("data: there are no data.")
    has_times = any(key_of(str(heading)) in _TIME_HEADINGS for heading in data.columns)
    if not has_times and (any(data.index.names) or isinstance(data.index, pandas.DatetimeIndex)):
        data = data.reset_index(allow_duplicates=True)
    rows = enumerate(([cell_text(cell) for cell in row] for row in data.itertuples(index=False)), 2)
    return Table.from_rows(Source("data", b""), (1, list(map(str, data.columns))), rows).headed()


def _name_for(heading: str, names: list[str]) -> str | None:
    """Return the state or transition that a heading names, ignoring case if that leaves no doubt."""
    heading = without_formula_guard(heading)
    spellings = [heading, _ARROW.sub("->", heading)]
    spellings += [f"{heading[: arrow.start()]}->{heading[arrow.end() :]}" for arrow in _ARROW.finditer(heading)]
    exact = [spelling for spelling in spellings if spelling in names]
    alike = [name for name in names if name.casefold() == _ARROW.sub("->", heading.casefold())]
    return exact[0] if exact else alike[0] if len(alike) == 1 else None


def _time_column(table: Table, names: list[str]) -> int:
    found = [at for at in table.columns if key_of(table.first[at]) in _TIME_HEADINGS and table.first[at] not in names]
    if len(found) > 1:
        raise table.doubt(f"both {table.name(found[0])!r} and {table.name(found[1])!r} hold times; keep one of them.")
    column = (found or table.columns)[0]
    heading = table.first[column]
    if not found and _name_for(heading, names):
        raise table.doubt("no column holds the times; add one called time or date.")
    if kind_of(heading) not in (EMPTY, TEXT) or is_date(heading):
        raise table.doubt(f"the first row must name the columns, such as time,{names[-1]}.")
    return column


def _times(table: Table, column: int, day_zero: str | date | None) -> np.ndarray:
    texts, lines, source = table.column_texts(column), table.lines.tolist(), table.source
    for text, line in zip(texts, lines):
        if text.casefold() in _GAPS:
            raise source.error(line, "the time is missing.")
    if any(map(is_date, texts)) or ("date" in key_of(table.first[column]) and kind_of(texts[0]) == TEXT):
        return _days(table, read_dates(source, texts, lines), day_zero)
    times = _numbers(table, [column])[:, 0]
    if key_of(table.first[column]).startswith("dat") and times.min() > _LARGEST_DAY_NUMBER:
        raise source.error(lines[0], f"{texts[0]!r} is not a date; write it like 2024-01-31.")
    if day_zero is not None:
        raise source.error(None, "--day-zero applies to dates, and these times are numbers; leave it out.")
    if times.min() < 0:
        raise source.error(lines[times.argmin()], f"the time {times.min():g} is before the process starts, at 0.")
    return times


def _days(table: Table, dates: list[datetime], day_zero: str | date | None) -> np.ndarray:
    first = min(dates)
    zero = first if day_zero is None else one_date("--day-zero", day_zero)
    zero = on_clock_of(zero, first.tzinfo)
    dates = [on_clock_of(one, zero.tzinfo) for one in dates]
    if min(dates) < zero:
        line = int(table.lines[dates.index(min(dates))])
        raise table.source.error(line, f"{first:%Y-%m-%d} is before the process starts; give an earlier --day-zero.")
    if day_zero is None:
        table.source.chosen.append(
            f"dates count in days, and {first:%Y-%m-%d} is day 1 (--day-zero says when the process starts)"
        )
    return np.array([(one - zero) / _DAY for one in dates]) + (day_zero is None)


def _numbers(table: Table, columns: list[int]) -> np.ndarray:
    """Return the counts as rows by columns, with NaN for the gaps."""
    is_gap = np.array([text.casefold() in _GAPS for text in table.texts])
    texts = ["0" if gap else text for text, gap in zip(table.texts, is_gap)]
    cells = table.cells[:, columns]
    marked = [code for code in dict.fromkeys(cells.ravel().tolist()) if re.search("[.,]", texts[code])]
    if table.source.data and not table.source.is_workbook and all(_GROUPED.fullmatch(texts[code]) for code in marked):
        # Counts are mostly whole, so 1.234 may well be over a thousand.
        has_whole = any(texts[code].isdecimal() and texts[code].strip("0") for code in np.unique(cells))
        for code in marked:
            if "," in texts[code] or table.delimiter == ";" or has_whole:
                raise table.source.error(
                    int(table.lines[(cells == code).any(axis=1).argmax()]),
                    f"{texts[code]!r} could have decimals or thousands; write thousands with no mark, "
                    "and decimals with a fourth digit.",
                )
    return np.where(is_gap[cells], np.nan, replace(table, texts=texts).numbers(columns))


Series = list[tuple[str, np.ndarray, np.ndarray]]  # the name, its rows, and their counts


def _wide_series(table: Table, names: list[str], time_column: int) -> Series:
    column_of: dict[str, int] = {}
    for column in table.columns:
        heading = table.first[column]
        if column == time_column or (column == 0 and not heading):  # the row names of R and pandas
            continue
        name = _name_for(heading, names)
        if name is None:
            raise unknown("column", heading, names, f"{table.source.name}, column {column + 1}")
        if column_of.setdefault(name, column) != column:
            raise table.source.error(None, f"columns {column_of[name] + 1} and {column + 1} both hold {name}.")
    counts = _numbers(table, list(column_of.values())).T
    return [(name, np.arange(len(table.cells)), column) for name, column in zip(column_of, counts)]


def _tidy_series(table: Table, names: list[str]) -> Series:
    """Return the series in a table of the form that `simulate` prints."""
    if "block" in table.first:
        raise table.source.error(None, "the data must be totals over the blocks; simulate without --by-block.")
    rows_of: dict[str, list[int]] = {}
    for row, label in enumerate(table.column_texts(table.first.index("state"))):
        name = _name_for(label, names)
        if name is None:
            raise unknown("state or move", label, names, f"{table.source.name}, line {table.lines[row]}")
        rows_of.setdefault(name, []).append(row)
    means = _numbers(table, [table.first.index("mean")])[:, 0]
    means[(means < 0) & (means > -_ROUNDING)] = 0
    return [(name, np.array(rows), means[rows]) for name, rows in rows_of.items()]


def _check_series(
    table: Table, name: str, rows: np.ndarray, counts: np.ndarray, times: np.ndarray, time_column: int
) -> None:
    line_of: dict[float, int] = {}
    for row, count in zip(rows.tolist(), counts.tolist()):
        line = int(table.lines[row])
        if line_of.setdefault(times[row], line) != line:
            text = shorten(table.texts[table.cells[row, time_column]])
            raise table.source.error(line, f"the time {text} is also on line {line_of[times[row]]}; keep one row.")
        if count < 0:
            raise table.source.error(line, f"the count of {name} is negative: {count:g}. Leave a gap if it is unknown.")
        if "->" in name and times[row] == 0 and count > 0:
            raise table.source.error(
                line,
                f"{name} is {count:g} at time 0, when nothing has moved yet. A row counts the moves up to its time, "
                "so number the rows from 1, or give an earlier --day-zero.",
            )


def _warn_of_uneven_rows(data: Observations) -> None:
    ends = data.times > 0
    spans = np.diff(data.times[ends], prepend=0)
    for name, counts in data.columns.items():
        used = spans[~np.isnan(counts[ends])]
        if "->" in name and len(used) and used.max() > 1.001 * used.min():
            notify(
                f"{data.name}: the rows of {name} are unevenly spaced, and span from {used.min():g} to {used.max():g}. "
                "Each counts the moves since the row before, or since 0; add a row with a gap for a time not counted.",
                AccuracyWarning,
            )
