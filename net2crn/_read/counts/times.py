"""The times of a table of counts: numbers, dates, weeks or months, put on the clock of the model."""

import numbers
import re
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from ..._errors import AccuracyWarning, notify
from ..._messages import Option
from ..._results.calendar import DAY, Calendar, Interval, Unit
from ..tables.dates import is_date, is_date_heading, one_interval, read_intervals
from ..tables.periods import Weeks, read_periods, unit_of_heading
from ..tables.table import TEXT, Table, kind_of
from .cells import numbers_in
from .time_column import parts_of_time

DayZero = str | float | date | None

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


def read_times(
    table: Table,
    column: int,
    day_zero: DayZero,
    step: float | None = None,
    *,
    weeks: Weeks = None,
    unit: Unit | None = None,
    zero: datetime | None = None,
) -> RowTimes:
    """Read one column as times. Without `day_zero`, dated rows start one step after time 0.

    The step is the least one between the rows, unless it is given. For dated rows, `unit` replaces the unit that
    they suggest, and `zero` is the instant of time 0 where `day_zero` does not give it.
    """
    dated = _dates(table, column, weeks)
    if dated is None:
        return _numbered(table, column, day_zero, step)
    intervals, kind = dated
    if step is not None:  # the cases of a line list are counted by whole days
        intervals = [Interval.day_of(when.start) if when.is_instant else when for when in intervals]
    first = min(intervals, key=lambda when: when.start)
    is_stamped = any(when.is_instant for when in intervals)
    own = Calendar(first.start if is_stamped else first.end, first.unit, is_stamped)
    step = step or _least_step(np.array([own.time(when) for when in intervals]))
    if day_zero is None and step % 1:
        step = max(step, 1)  # clock times within days do not set a step
    calendar = replace(own, unit=unit or own.unit)
    step_in_unit = -calendar.time(own.moment(-step)) if calendar.unit != own.unit else step
    name = calendar.unit_name
    choice = f"{kind} count in {name}s, the unit of the rates"
    if day_zero is not None:
        given = date_given(str(Option("day_zero")), day_zero).on_clock_of(first.start.tzinfo)
        calendar = replace(calendar, zero=given.end - DAY if is_stamped and not given.is_instant else given.end)
    else:
        calendar = replace(calendar, zero=zero or own.moment(-step))
        choice += (
            f", and {own.date(0):%Y-%m-%d} is {name} {calendar.time(first):g} "
            f"({Option('day_zero')} says when the process starts)"
        )
    table.source.choices.append(choice)
    times = np.array([calendar.time(when) for when in intervals])
    if times.min() < 0:
        line = int(table.lines[times.argmin()])
        raise table.source.error(
            line, f"{own.date(0):%Y-%m-%d} is before the process starts; give an earlier {Option('day_zero')}."
        )
    return RowTimes(times, calendar, step_in_unit)


def date_given(option: str, value: str | float | date) -> Interval:
    """Return the instant, day, week or month that an option gives. A midnight stands for its day, as in pandas."""
    return one_interval(option, value, midnight_is_day=True)


def _least_step(times: np.ndarray) -> float:
    steps = np.diff(np.unique(times))
    return float(steps.min()) if len(steps) else 1.0


def _dates(table: Table, column: int, weeks: Weeks) -> tuple[list[Interval], str] | None:
    """Return the interval of each row and their kind in words, or None if the column holds plain numbers."""
    texts = table.column_texts(column)
    lines = table.lines.tolist()
    heading = table.name(column)
    years = parts_of_time(table, column)
    if years and all(re.fullmatch(r"\d\d?", text) for text in texts):
        texts = [f"{year}-{text}" for year, text in zip(table.column_texts(years[0]), texts)]
    if periods := read_periods(table.source, texts, lines, heading, weeks):
        if periods[0].unit == "month":
            return periods, "months"
        if periods[0].start.weekday():
            return periods, "epidemiological weeks, which end on Saturday,"
        return periods, "ISO weeks, which end on Sunday,"
    is_named = is_date_heading(heading)
    if all(map(_DAY_AND_MONTH.fullmatch, texts)) and (is_named or any(text[0] == "0" for text in texts)):
        raise table.source.error(
            lines[0], f"{texts[0]!r} looks like a day and a month; add the year, as in 2024-01-31."
        )
    if any(map(is_date, texts)) or (is_named and kind_of(texts[0]) == TEXT):
        return read_intervals(table.source, texts, lines, heading=heading), "dates"
    if is_named and numbers_in(table, [column]).max() > _LARGEST_PLAIN_DAY:
        return read_intervals(table.source, texts, lines, heading=heading), "a spreadsheet's day numbers"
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
