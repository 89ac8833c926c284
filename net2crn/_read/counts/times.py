"""The times of a table of counts: numbers, dates, weeks or months, put on the clock of the model."""

import numbers
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, notify
from ..._messages import Option
from ..._results.calendar import Calendar, Unit
from ..tables.dates import is_date, on_clock_of, one_date, read_dates
from ..tables.table import TEXT, Table, key_of, kind_of
from .cells import numbers_in
from .periods import is_period, read_periods, unit_of_heading

DayZero = str | float | date | None

_SPREADSHEET_ZERO = datetime(1899, 12, 30)
# Spreadsheets number the days from 1982 to 2064 so. Lower numbers may as well be R's or Stata's.
_SPREADSHEET_DAYS = (30_000, 60_000)
_LARGEST_PLAIN_DAY = 10_000
_LATE_STEPS = 3  # a first row that comes more steps than this after time 0 may be on another clock
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.?")
_LAST_WEEKS = (52, 53)


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The model's time of each row, with the calendar if the rows have dates, and the span of one row."""

    values: np.ndarray
    calendar: Calendar | None
    step: float


def holds_dates(table: Table, column: int) -> bool:
    """Return whether a column is one of dates, weeks or months rather than of plain numbers."""
    texts = table.labels(column)[:50]
    if is_date_heading(table.name(column)) and texts and all(re.fullmatch(r"\d{5}(\.\d+)?", text) for text in texts):
        return True
    dated = [text for text in texts if is_date(text) or is_period(text)]
    return len(dated) > len(texts) / 2


def is_date_heading(heading: str) -> bool:
    """Return whether a heading promises dates."""
    return bool(re.search("dat[eu]|onset|fecha|^dat", key_of(heading)))


def read_times(table: Table, column: int, day_zero: DayZero, step: float | None = None) -> RowTimes:
    """Read one column as times. Without `day_zero`, dated rows start one step after time 0.

    The step is the least one between the rows, unless it is given.
    """
    dated = _dates(table, column)
    if dated is None:
        return _numbered(table, column, day_zero, step)
    dates, unit, kind = dated
    if step is not None:  # the cases of a line list are counted by whole days
        dates = [moment.replace(hour=0, minute=0, second=0, microsecond=0) for moment in dates]
    first = min(dates)
    step = step or _least_step(np.array([Calendar(first, unit).time(moment) for moment in dates]))
    if day_zero is None:
        step = max(step, 1) if step % 1 else step  # clock times within days do not set a step
        calendar = Calendar(Calendar(first, unit).date(-step), unit)
        table.source.choices.append(
            f"{kind} count in {unit}s, the unit of the rates, and {first:%Y-%m-%d} is {unit} {step:g} "
            f"({Option('day_zero')} says when the process starts)"
        )
    else:
        calendar = Calendar(on_clock_of(date_given(str(Option("day_zero")), day_zero), first.tzinfo), unit)
        table.source.choices.append(f"{kind} count in {unit}s, the unit of the rates")
    times = np.array([calendar.time(moment) for moment in dates])
    if times.min() < 0:
        line = int(table.lines[times.argmin()])
        raise table.source.error(
            line, f"{first:%Y-%m-%d} is before the process starts; give an earlier {Option('day_zero')}."
        )
    return RowTimes(times, calendar, step)


def date_given(option: str, value: str | float | date) -> datetime:
    """Return the date that an option gives. A week such as 2024-W09, or a month, stands for its last day."""
    try:
        period = None if isinstance(value, date) else read_periods([str(value).strip()], "")
    except ValueError as error:
        raise Net2crnError(f"{option}: {error}.") from None
    return period[0][0] if period else one_date(option, value if isinstance(value, date) else str(value))


def _least_step(times: np.ndarray) -> float:
    steps = np.diff(np.unique(times))
    return float(steps.min()) if len(steps) else 1.0


def _dates(table: Table, column: int) -> tuple[list[datetime], Unit, str] | None:
    texts = table.column_texts(column)
    lines = table.lines.tolist()
    heading = table.name(column)
    years = [place for place in table.columns if re.fullmatch("(iso|epi|mmwr)?year|jahr", key_of(table.name(place)))]
    if years and unit_of_heading(heading) and all(re.fullmatch(r"\d\d?", text) for text in texts):
        texts = [f"{year}-{text}" for year, text in zip(table.column_texts(years[0]), texts)]
    try:
        if periods := read_periods(texts, heading):
            return periods
    except ValueError as error:
        raise table.source.error(lines[0], f"{error}.") from None
    is_named = is_date_heading(heading)
    if all(map(_DAY_AND_MONTH.fullmatch, texts)) and (is_named or any(text[0] == "0" for text in texts)):
        raise table.source.error(
            lines[0], f"{texts[0]!r} looks like a day and a month; add the year, as in 2024-01-31."
        )
    if any(map(is_date, texts)) or (is_named and kind_of(texts[0]) == TEXT):
        return read_dates(table.source, texts, lines), "day", "dates"
    if is_named and (days := numbers_in(table, [column])[:, 0]).min() > _LARGEST_PLAIN_DAY:
        if not _SPREADSHEET_DAYS[0] < days.min() <= days.max() < _SPREADSHEET_DAYS[1]:
            raise table.source.error(lines[0], f"{texts[0]!r} is not a date; write it like 2024-01-31.")
        return [_SPREADSHEET_ZERO + timedelta(day) for day in days.tolist()], "day", "a spreadsheet's day numbers"
    return None


def _numbered(table: Table, column: int, day_zero: DayZero, step: float | None) -> RowTimes:
    source = table.source
    times = numbers_in(table, [column])[:, 0]
    zero = None if day_zero is None else _number_given(table, day_zero)
    if unit_of_heading(table.name(column)) == "week" and step is None and (turns := _new_years(times)).any():
        times = times + np.r_[0, np.cumsum(turns * times[:-1])]
        zero = float(times[0] - 1) if zero is None else zero
        source.choices.append(
            f"the week numbers pass a new year, and week {zero:g} is time 0 ({Option('day_zero')} changes that)"
        )
    step = step or _least_step(times)
    times = times - (zero or 0)
    if times.min() < 0:
        raise source.error(
            int(table.lines[times.argmin()]),
            f"the time {times.min() + (zero or 0):g} is before the process starts, at {zero or 0:g}; "
            f"{Option('day_zero')} moves that.",
        )
    if zero is None and len(set(times)) > 1 and times.min() > _LATE_STEPS * max(step, np.diff(np.unique(times))[0]):
        notify(
            f"{source.name}: the first row is at time {times.min():g}, long after the process starts at 0. If it "
            f"began just before that row, give {Option('day_zero', times.min() - step)}; {Option('day_zero', 0)} "
            "keeps the times as they are.",
            AccuracyWarning,
        )
    return RowTimes(times, None, step)


def _new_years(weeks: np.ndarray) -> np.ndarray:
    """For each step between rows, whether it goes from the last week of a year to an early one, all others rising."""
    turns = np.isin(weeks[:-1], _LAST_WEEKS) & (weeks[1:] == 1)
    return turns & bool(((np.diff(weeks) > 0) | turns).all())


def _number_given(table: Table, day_zero: str | float | date) -> float:
    if isinstance(day_zero, numbers.Real) or re.fullmatch(r"-?\d{1,7}(\.\d+)?", str(day_zero).strip()):
        return float(str(day_zero))
    raise table.source.error(
        None, f"a date for {Option('day_zero')} applies to dates, and these times are numbers; give a number."
    )
