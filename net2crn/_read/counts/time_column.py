"""Find the column of a table of counts that holds the times."""

import re
from collections.abc import Callable, Sequence

from ..._messages import Option
from ..tables.dates import is_date, is_date_heading, is_serial
from ..tables.periods import is_period, unit_of_heading
from ..tables.table import EMPTY, TEXT, Table, key_of, kind_of

TIME_HEADINGS = frozenset("time times t day days date dates datetime timestamp week weeks hour hours datum".split())
_YEAR = re.compile("(iso|epi|mmwr)?year|jahr")


def holds_dates(table: Table, column: int) -> bool:
    """Return whether a column is one of dates, weeks or months rather than of plain numbers."""
    texts = table.labels(column)[:50]
    dated = [text for text in texts if is_date(text) or is_period(text) or is_serial(text, table.name(column))]
    return len(dated) > len(texts) / 2


def parts_of_time(table: Table, time: int) -> list[int]:
    """Return the other columns that hold a part of the date, such as its year."""
    if not unit_of_heading(table.name(time)):
        return []
    return [column for column in table.columns if _YEAR.fullmatch(key_of(table.name(column)))]


def is_time_heading(heading: str) -> bool:
    """Return whether a heading says that its column holds times."""
    key = key_of(heading)
    return key in TIME_HEADINGS or bool(re.fullmatch("(day|week)(of)?onset|onset(day|week)", key))


def time_column(
    table: Table,
    columns: list[int],
    names: list[str],
    is_named: bool,
    ignored: Sequence[int],
    counted_by: Callable[[str], str | None],
) -> int | None:
    """Return which of these columns holds the times, if any. `counted_by` gives the state or move of a heading."""
    headings = {column: table.name(column) for column in columns if table.name(column) not in names}
    candidates = [column for column, heading in headings.items() if key_of(heading) in TIME_HEADINGS]
    candidates = candidates or [column for column in headings if holds_dates(table, column)]
    candidates = candidates or [column for column, heading in headings.items() if unit_of_heading(heading)]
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
