"""Find the column of a table of counts that holds the times."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta

import numpy as np

from ..._errors import shorten
from ..._messages import Option
from ..tables.dates import is_date, is_date_heading, is_serial
from ..tables.periods import is_period, month_named, unit_of_heading, weeks_of_heading
from ..tables.table import EMPTY, TEXT, Table, key_of, kind_of
from ..tables.text import Source

TIME_HEADINGS = frozenset("time times t day days date dates datetime timestamp week weeks hour hours datum".split())
_PARTS = {
    "year": re.compile("(iso|epi|mmwr|cdc)?year|jahr|a[nñ]o|ann[eé]e|anno"),
    "month": re.compile("month|monat|mes|mois|mese"),
    "week": re.compile("(iso|epi|mmwr|cdc)?week"),
    "day": re.compile("day|dayofmonth|tag|d[ií]a|jour|giorno"),
}
_LAST_DAY = 31
_LAST_DAY_OF_YEAR = 366
_SAMPLE = 50  # a column is judged by this many of its distinct cells


def holds_dates(table: Table, column: int) -> bool:
    """Return whether a column is one of dates, weeks or months rather than of plain numbers."""
    texts = table.labels(column)[:_SAMPLE]
    dated = [text for text in texts if is_date(text) or is_period(text) or is_serial(text, table.name(column))]
    return len(dated) > len(texts) / 2


def parts_of_time(table: Table, time: int) -> list[int]:
    """Return the other columns that hold a part of the date, such as its year."""
    if not (holds_dates(table, time) or unit_of_heading(table.name(time)) or _part(table, "day") == time):
        return []
    parts = (_part(table, name) for name in _PARTS)
    return [column for column in parts if column is not None and column != time]


def whole_times(table: Table, column: int) -> Table:
    """Return a table of only the times in this column, joined to any columns of their year and month."""
    texts = table.column_texts(column)
    heading = table.name(column)
    year = _part(table, "year")
    month = _part(table, "month")
    period = unit_of_heading(heading)
    are_short = all(re.fullmatch(r"\d\d?", text) for text in texts)
    if are_short and column == _part(table, "day") and month is not None and max(map(int, texts)) <= _LAST_DAY:
        months = table.column_texts(month)
        if year is not None:
            texts = ["-".join(parts) for parts in zip(_years(table, year), months, texts)]
        elif len(set(months)) > 1 and (np.diff(list(map(int, texts))) <= 0).any():
            raise table.error("the rows have a day and a month; add a column of years.")
    elif column == _part(table, "day") and month is None and year is not None and _starts_anew(table, column, year):
        days = zip(_years(table, year), texts)
        texts = [str(date(int(label), 1, 1) + timedelta(int(text) - 1)) for label, text in days]
        table.source.choices.append(f"{heading!r} is the day of the year")
    elif period and year is not None and (are_short or all(map(month_named, texts))):
        mark = ""
        if period == "week":
            mark = "EW" if (weeks_of_heading(heading) or weeks_of_heading(table.name(year))) == "mmwr" else "W"
        texts = [f"{label}-{mark}{text}" for label, text in zip(_years(table, year), texts)]
    return column_of_times(table.source, heading, texts, table.lines.tolist())


def column_of_times(source: Source, heading: str, texts: list[str], lines: list[int]) -> Table:
    """Return a table whose one column has these texts, none of which is blank."""
    return Table.from_rows(source, (1, [heading]), [(line, [text]) for line, text in zip(lines, texts)]).headed()


def _part(table: Table, name: str) -> int | None:
    """Return the first column whose heading names this part of a date, if any."""
    return next((column for column in table.columns if _PARTS[name].fullmatch(key_of(table.name(column)))), None)


def _starts_anew(table: Table, days: int, years: int) -> bool:
    """Return whether these are days of the year, which fall back when a year ends."""
    pairs = list(zip(table.column_texts(years), table.column_texts(days)))
    if not all(re.fullmatch(r"(19|20)\d\d \d{1,3}", " ".join(pair)) for pair in pairs):
        return False
    numbers = np.array(sorted((int(year), int(day)) for year, day in pairs))[:, 1]
    return bool(1 <= numbers.min() <= numbers.max() <= _LAST_DAY_OF_YEAR and (np.diff(numbers) < 0).any())


def _years(table: Table, column: int) -> list[str]:
    years = table.column_texts(column)
    for year, line in zip(years, table.lines.tolist()):
        if not re.fullmatch(r"\d{4}", year):
            raise table.source.error(line, f"{shorten(repr(year))} is not a year; write it with four digits.")
    return years


def is_time_heading(heading: str) -> bool:
    """Return whether a heading says that its column holds times."""
    key = key_of(heading)
    return key in TIME_HEADINGS or bool(
        re.fullmatch("(day|week|month)(of)?onset|onset(day|week|month)|(iso|epi|mmwr)week|month|semana", key)
    )


def time_column(
    table: Table,
    columns: list[int],
    names: list[str],
    is_named: bool,
    ignored: Sequence[int],
    counted_by: Callable[[str], str | None],
) -> int | None:
    """Return which of these columns holds the times, if any. `counted_by` gives the state or move of a heading."""
    candidates = _candidates(table, [column for column in columns if table.name(column) not in names])
    if len(candidates) > 1:
        first = table.name(candidates[0])
        second = table.name(candidates[1])
        raise table.error(
            f"both {first!r} and {second!r} hold times; choose one, as in {Option('observe', first + '=time')}."
        )
    if candidates:
        return candidates[0]
    columns = [column for column in columns if column not in ignored]
    if not columns:
        return None
    heading = table.name(columns[0])
    if len(columns) == 1 and not is_named:
        return None
    if counted_by(heading) or (is_named and table.kind(columns[0]) == TEXT and not is_date_heading(heading)):
        raise table.error(
            "no column holds the times; add one called time or date, or name it with "
            f"{Option('observe', 'COLUMN=time')}."
        )
    if table.header and (kind_of(heading) not in (EMPTY, TEXT) or is_date(heading)):
        raise table.error(f"the first row must name the columns, such as time,{names[-1]}.")
    if is_named:
        table.source.choices.append(
            f"took {heading!r} for the times ({Option('observe', 'COLUMN=time')} chooses another)"
        )
    return columns[0]


def _candidates(table: Table, columns: list[int]) -> list[int]:
    """Return the columns with the best claim to hold the times. A full date beats a part of one."""
    if table.header and not table.first[0] and 0 not in columns and holds_dates(table, 0):
        columns = [0, *columns]  # pandas writes its index without a heading
    dated = [column for column in columns if holds_dates(table, column)]
    # A date that is the same in every row, such as that of the download, is not the time of the rows.
    dated = [column for column in dated if len(table.used(column)) > 1] or dated
    full = [column for column in dated if not any(map(is_period, table.labels(column)[:_SAMPLE]))]
    headed = [column for column in columns if key_of(table.name(column)) in TIME_HEADINGS]
    if full:
        headed = [column for column in headed if column in full or not _is_part_of(table, column, full[0])]
    if len(headed) == 1 and full and headed[0] not in dated:
        table.source.choices.append(
            f"took {table.name(headed[0])!r} for the times, and not the dates in {table.name(full[0])!r} "
            f"({Option('observe', table.name(full[0]) + '=time')} chooses those)"
        )
    day = _part(table, "day")
    if day in columns and not full and None not in (_part(table, "month"), _part(table, "year")):
        return [column for column in headed if not unit_of_heading(table.name(column))] or [day]
    periods = [column for column in columns if unit_of_heading(table.name(column))]
    return headed or full or dated or periods


def _is_part_of(table: Table, column: int, dates: int) -> bool:
    """Return whether a column such as day or week only repeats a part of the dates beside it."""
    is_coarser = len(table.used(column)) < len(table.used(dates))
    if unit_of_heading(table.name(column)):
        return is_coarser or key_of(table.name(dates)) in TIME_HEADINGS
    if column != _part(table, "day"):
        return False
    if is_coarser or table.kind(column) == TEXT or _part(table, "month") is not None:
        return True
    pairs = zip(table.column_texts(column), table.column_texts(dates))
    return all(day.lstrip("0") in re.findall(r"[1-9]\d*", text) for day, text in pairs)
