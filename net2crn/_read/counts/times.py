"""The times of a table of counts: numbers, dates, weeks or months, put on the clock of the model."""

import math
import numbers
import re
from dataclasses import dataclass, field, replace
from datetime import date, datetime

import numpy as np
from dateutil.relativedelta import relativedelta

from ..._errors import AccuracyWarning, LimitError, Net2crnError, notify
from ..._messages import Option
from ..._results.calendar import DAY, WEEK, Calendar, Interval, Unit, Weeks
from ..tables.dates import is_date, is_date_heading, one_interval, read_intervals
from ..tables.periods import read_periods, unit_of_heading
from ..tables.table import TEXT, Table, key_of, kind_of
from .cells import numbers_in
from .new_years import around_new_year, counted_on
from .strays import check_gaps, check_years_of_weeks

DayZero = str | float | date | None

MAX_LISTED_DAYS = 20_000  # from time 0 to the last case of a line list
ROUNDING = 1e-9  # a case this long after the end of a day still belongs to it
_LARGEST_PLAIN_DAY = 10_000
LATE_STEPS = 3  # a first row that comes more steps than this after time 0 may be on another clock
_DAY_AND_MONTH = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2])\.?")
_FIRST_DAY = re.compile("start|begin|commenc|inicio|d[eé]but|^(week|month)of$")
_MONDAY = 0
_SUNDAY = 6
_KINDS_OF_WEEK = {_MONDAY: "ISO weeks, which end on Sunday,", _SUNDAY: "epidemiological weeks, which end on Saturday,"}


@dataclass(frozen=True, eq=False)
class RowTimes:
    """The model's time of each row, with the calendar if the rows have dates, and the span of one row.

    For a line list, `ends` has the end of each day, week or month from time 0 to the last case.
    """

    values: np.ndarray
    calendar: Calendar | None
    step: float
    ends: np.ndarray = field(default_factory=lambda: np.zeros(0))


def read_times(
    times: Table,
    day_zero: DayZero,
    *,
    is_line_list: bool = False,
    weeks: Weeks = None,
    unit: Unit | None = None,
    zero: datetime | None = None,
) -> RowTimes:
    """Read a table's one column as times. Without `day_zero`, dated rows start one step after time 0.

    The step is the least one between the rows; a line list is counted by whole days, weeks or months. For dated rows,
    `unit` replaces the unit that they suggest, and `zero` is the instant of time 0 where `day_zero` does not give it.
    """
    source = times.source
    dated = _dates(times, weeks)
    if dated is None:
        if weeks:
            raise source.error(None, f"{Option('weeks')} is for weeks with a year, and these times are plain numbers.")
        return _numbered(times, day_zero, is_line_list)
    intervals, kind = dated
    own_unit = intervals[0].unit
    if own_unit == WEEK:
        weeks = "mmwr" if intervals[0].start.weekday() == _SUNDAY else "iso"
        if not is_line_list:
            check_years_of_weeks(times, intervals)
    elif weeks:
        source.choices.append(f"the rows are not weeks, so {Option('weeks')} applies only to weeks in other options")
    intervals = _spans_of_rows(times, intervals, is_line_list)
    first = min(intervals, key=lambda when: when.start)
    is_stamped = any(when.is_instant for when in intervals)
    own = Calendar(first.start if is_stamped else first.end, own_unit, is_stamped, weeks)
    days = np.array([(when.start - first.start) / DAY for when in intervals])
    check_gaps(times, days, (first.end - first.start) / DAY if is_line_list else None, day_zero is not None)
    if is_line_list or (own_unit == DAY and first.end - first.start > DAY):  # a row covers what its interval does
        step = -own.time(first.start)
    else:
        step = _least_step(np.array([own.time(when) for when in intervals]))
    if day_zero is None and step % 1:
        step = max(step, 1)  # clock times within days do not set a step

    calendar = replace(own, unit=unit or own_unit)
    step_in_unit = step if calendar.unit == own_unit else -calendar.time(own.moment(-step))
    first_day = f"{own.date(0):%Y-%m-%d}"
    choice = f"{kind} count in {calendar.unit_name}s, the unit of the rates"
    if day_zero is None:
        calendar = replace(calendar, zero=zero or own.moment(-step))
        choice += (
            f", and {first_day} is {calendar.unit_name} {calendar.time(first):g} "
            f"({Option('day_zero')} says when the process starts)"
        )
    else:
        given = date_given(str(Option("day_zero")), day_zero, weeks).on_clock_of(first.start.tzinfo)
        calendar = replace(calendar, zero=own.instant(given))
    source.choices.append(choice)
    values = np.array([calendar.time(when) for when in intervals])
    if values.min() < 0:
        raise source.error(
            int(times.lines[values.argmin()]),
            f"{first_day} is before the process starts; give an earlier {Option('day_zero')}.",
        )
    if not is_line_list:
        return RowTimes(values, calendar, step_in_unit)
    earliest = math.floor(own.time(calendar.zero.replace(tzinfo=None)) / step) + 1
    latest = round(own.time(intervals[values.argmax()]) / step)
    _check_length(times, latest - earliest + 1)
    ends = [calendar.time(own.moment(step * place).replace(tzinfo=None)) for place in range(earliest, latest + 1)]
    return RowTimes(values, calendar, step_in_unit, np.array(ends))


def date_given(option: str, value: str | float | date, weeks: Weeks = None) -> Interval:
    """Return the instant, day, week or month that an option gives. A midnight stands for its day, as in pandas."""
    given = one_interval(option, value, weeks=weeks, midnight_is_day=True)
    if weeks and given.unit == "month" and not re.search("[A-Za-z]", str(value)):
        raise Net2crnError(f"{option}: {value!r} could be a week or a month; write it like 2024-W09 or 2024-09-30.")
    return given


def _least_step(times: np.ndarray) -> float:
    steps = np.diff(np.unique(times))
    return float(steps.min()) if len(steps) else 1.0


def _check_length(times: Table, days: int) -> None:
    if days > MAX_LISTED_DAYS:
        raise LimitError(f"{times.source.name}: the cases span {days:,} days, and the limit is {MAX_LISTED_DAYS:,}.")


def _dates(times: Table, weeks: Weeks) -> tuple[list[Interval], str] | None:
    """Return the interval of each row and their kind in words, or None if the column holds plain numbers."""
    texts = times.column_texts(0)
    lines = times.lines.tolist()
    heading = times.name(0)
    if periods := read_periods(times.source, texts, lines, heading, weeks):
        if periods[0].unit == "month":
            return periods, "months"
        return periods, _KINDS_OF_WEEK.get(periods[0].start.weekday(), "weeks")
    is_named = is_date_heading(heading)
    if all(map(_DAY_AND_MONTH.fullmatch, texts)) and (is_named or any(text[0] == "0" for text in texts)):
        raise times.source.error(
            lines[0], f"{texts[0]!r} looks like a day and a month; add the year, as in 2024-01-31."
        )
    if any(map(is_date, texts)) or (is_named and kind_of(texts[0]) == TEXT):
        return read_intervals(times.source, texts, lines, heading=heading), "dates"
    if is_named and numbers_in(times, [0]).max() > _LARGEST_PLAIN_DAY:
        return read_intervals(times.source, texts, lines, heading=heading), "a spreadsheet's day numbers"
    return None


def _spans_of_rows(times: Table, intervals: list[Interval], is_line_list: bool) -> list[Interval]:
    """Return the time that each row covers, which may be more than its cell says."""
    if is_line_list:
        intervals = [Interval.day_of(when.start) if when.is_instant else when for when in intervals]
    starts = [when.start for when in intervals]
    if len({start.time() for start in starts}) == 1:
        # Rows at one hour of the local clock are whole days apart, also when the clocks change.
        zone = min(starts).tzinfo
        intervals = [Interval(when.start.replace(tzinfo=zone), when.end.replace(tzinfo=zone)) for when in intervals]
    heading = times.name(0)
    if not _FIRST_DAY.search(key_of(heading)) or any(when.end - when.start != DAY for when in intervals):
        return intervals
    period = unit_of_heading(heading)
    if period == "week" and len({start.weekday() for start in starts}) == 1:
        length = relativedelta(weeks=1)
    elif period == "month" and not is_line_list and all(start.day == 1 for start in starts):
        length = relativedelta(months=1)
    else:
        return intervals
    times.source.choices.append(f"{heading!r} is the first day of each {period}, and a row is dated by the last")
    return [Interval(when.start, when.start + length) for when in intervals]


def _numbered(table: Table, day_zero: DayZero, is_line_list: bool) -> RowTimes:
    source = table.source
    times = numbers_in(table, [0])[:, 0]
    zero = None if day_zero is None else _number_given(table, day_zero)
    period = unit_of_heading(table.name(0))
    if period and (running := counted_on(times, period, is_line_list)) is not None:
        times = running
        zero = float(times.min() - 1) if zero is None else zero
        source.choices.append(
            f"the {period} numbers pass a new year, and {period} {zero:g} is time 0 ({Option('day_zero')} changes that)"
        )
    elif period and len(times) > 2 and around_new_year(times, period) is not None:
        notify(
            f"{source.name}: the {period}s lie at both ends of a year, and were read as those of one year. If they "
            "pass a new year, put the rows in the order of time, or add a column of years.",
            AccuracyWarning,
        )
    step = 1 if is_line_list else _least_step(times)
    times = times - (zero or 0)
    if times.min() < 0:
        raise source.error(
            int(table.lines[times.argmin()]),
            f"the time {times.min() + (zero or 0):g} is before the process starts, at {zero or 0:g}; "
            f"{Option('day_zero')} moves that.",
        )
    if zero is None and len(set(times)) > 1 and times.min() > LATE_STEPS * max(step, np.diff(np.unique(times))[0]):
        notify(
            f"{source.name}: the first row is at time {times.min():g}, long after the process starts at 0. If it "
            f"began just before that row, give {Option('day_zero', times.min() - step)}; {Option('day_zero', 0)} "
            "keeps the times as they are.",
            AccuracyWarning,
        )
    if not is_line_list:
        return RowTimes(times, None, step)
    check_gaps(table, times, step, day_zero is not None)
    last = math.ceil(times.max() - ROUNDING)
    _check_length(table, last)
    return RowTimes(times, None, step, np.arange(1.0, last + 1))


def _number_given(table: Table, day_zero: str | float | date) -> float:
    if isinstance(day_zero, numbers.Real) or re.fullmatch(r"-?\d{1,7}(\.\d+)?", str(day_zero).strip()):
        return float(str(day_zero))
    raise table.source.error(
        None, f"a date for {Option('day_zero')} applies to dates, and these times are numbers; give a number."
    )
