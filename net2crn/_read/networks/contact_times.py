"""Read when each contact happens: stamps or intervals, as numbers, dates or clock times."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import UTC, datetime, tzinfo

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, notify, positive_number, shorten
from ..._messages import Option
from ..tables.dates import is_date, read_intervals
from ..tables.table import MARKERS, Table, key_of
from ..tables.text import Source
from .contact_doubts import doubtful_gap

Time = str | int | Sequence[str | int] | None
Span = str | float | None
Cells = tuple[list[str], np.ndarray]  # a column's distinct texts, and each row's place among them

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_OPEN = MARKERS | {"", "inf", "Inf", "INF", "infinity", "Infinity"}
_TIME_HEADINGS = frozenset("t time timestamp timestep datetime date when start starttime begin onset".split())
_END_HEADINGS = frozenset("end endtime stop terminus".split())
_LENGTH_HEADING = re.compile(r"duration|length|^dur$|^len$|^(second|sec|minute|min|hour|day)s$")
_UNIT_IN_HEADING = re.compile(
    r"(?:^|[^a-z]|duration|length)(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)\W*$"
)
_COMPACT_DAY = re.compile(r"(19|20)\d{6}")
_LEAST_UNIX_TIME = 10**8  # larger whole numbers in an unnamed column are taken for seconds since 1970
_IRREGULAR = 0.5  # if more of the steps between stamps are no multiple of the least, that is no resolution


@dataclass(frozen=True)
class Timing:
    """The options that say when contacts happen. `load_network` documents them."""

    time: Time = None
    resolution: Span = None
    time_unit: Span = None
    period: Span = None

    @property
    def given(self) -> list[str]:
        """The options that were given, as a message names them."""
        return [str(Option(field.name)) for field in fields(self) if getattr(self, field.name) is not None]

    @property
    def columns(self) -> list[str]:
        """No column, that of the stamps, or those of the starts and the ends or lengths. & joins several into one."""
        return [name.removeprefix("+").strip() for name in self._names]

    @property
    def has_lengths(self) -> bool:
        """Whether the second column says how long each contact lasts."""
        return len(self._names) == 2 and self._names[1].startswith("+")

    @property
    def _names(self) -> list[str]:
        if self.time is None:
            if self.given:
                raise Net2crnError(
                    f"{self.given[0]} needs {Option('time')}, which names the column with the time of each contact."
                )
            return []
        names = (
            self.time.split(",")
            if isinstance(self.time, str)
            else self.time
            if isinstance(self.time, Sequence)
            else [self.time]
        )
        bare = [str(name).strip().removeprefix("+") for name in names]
        if len(bare) not in (1, 2) or len(set(bare)) < len(bare) or not all(bare) or bare[0] != str(names[0]).strip():
            raise Net2crnError(
                f"{Option('time')} takes one column of stamps, or two such as start,end or start,+duration; "
                f"not {self.time!r}."
            )
        if len(names) == 2 and self.resolution is not None:
            raise Net2crnError(
                f"{Option('resolution')} is how long a stamp lasts, and these contacts have their own ends."
            )
        return [str(name).strip() for name in names]


@dataclass(frozen=True, eq=False)
class ContactTimes:
    """When each row starts and ends, in the file's unit. `unit` of those make one unit of the rates.

    With dates, the file's unit is the second, and `epoch` is the moment from which the seconds are counted.
    """

    starts: np.ndarray
    ends: np.ndarray
    unit: float
    reading: str
    epoch: datetime | None


@dataclass(frozen=True, eq=False)
class _Columns:
    """The times of each row in one or two columns, in seconds unless they are plain numbers."""

    values: list[np.ndarray]
    kind: str  # numbers, clock times or dates
    zone: tzinfo | None = None  # the UTC offset of the earliest date
    are_days: bool = False  # no date has a time of day
    are_digits: bool = False  # the dates are like 20240131


def read_contact_times(
    name: str, timing: Timing, cells: Callable[[str], Cells], line_of: Callable[[int], int], is_kept: np.ndarray
) -> ContactTimes:
    """Return the times in the columns that `timing` names, for the rows that are kept."""
    source = Source(name, b"")
    columns = timing.columns
    texts = [_joined([cells(part.strip()) for part in column.split("&")]) for column in columns]
    has_ends = len(columns) == 2 and not timing.has_lengths
    with_plus = Option("time", f"{columns[0]},+{columns[-1]}")
    if has_ends and _LENGTH_HEADING.search(key_of(columns[1])):
        raise source.error(None, f"the second column is taken for the ends. For a duration, write {with_plus}.")
    plus_hint = f" If the second column holds durations, write {with_plus}."
    read = _read_columns(source, texts[: 2 if has_ends else 1], line_of, plus_hint)
    starts = read.values[0]
    has_clock = read.kind != "numbers"
    own = "seconds" if has_clock else "of the file's units"
    plain = _SECONDS["day"] if read.are_digits else 1  # 20240131 looks like a count of days, and users treat it so
    default = {"dates": "day", "clock times": "hour"}.get(read.kind, 1)
    unit = _span("time-unit", default if timing.time_unit is None else timing.time_unit, has_clock, plain)
    remarks = source.choices
    if timing.has_lengths:
        ends = starts + _lengths(source, texts[1], columns[1], read, line_of)
    elif has_ends:
        ends = _ends(source, read, line_of, plus_hint)
    else:
        if timing.resolution is not None:
            resolution = _span("resolution", timing.resolution, has_clock, plain)
        else:
            resolution = _one_day(source, starts) if read.are_days else _least_step(source, starts)
        ends = starts + resolution
        remarks.append(f"each stamp lasts {resolution:g} {own}")
    words = seconds_text(unit) if has_clock else f"{unit:g} {own}"
    advice = f" ({Option('time_unit')} changes that)" if timing.time_unit is None else ""
    remarks.append(f"the unit of the rates is {words}{advice}")
    rows = np.flatnonzero(is_kept)
    if doubt := doubtful_gap(starts[rows], ends[rows], read.kind):
        row = int(rows[doubt[0]])
        start = texts[0][0][texts[0][1][row]]
        notify(f"{name}, line {line_of(row)}: {shorten(repr(start))} {doubt[1]}", AccuracyWarning)
    epoch = None
    if read.kind == "dates":
        epoch = datetime.fromtimestamp(0, read.zone or UTC).replace(tzinfo=read.zone)
    return ContactTimes(starts[rows], ends[rows], unit, "; ".join(remarks), epoch)


def seconds_text(seconds: float) -> str:
    """Return a span in words, such as 'one day' or '20 seconds'."""
    return next((f"one {word}" for word, size in _SECONDS.items() if size == seconds), f"{seconds:g} seconds")


def _ends(source: Source, read: _Columns, line_of: Callable[[int], int], plus_hint: str) -> np.ndarray:
    """Return the checked ends. A day as an end is left out of the contact, unless some rows show that it counts."""
    starts, ends = read.values
    if (is_reversed := ends < starts).any():
        hints = {"clock times": " Past midnight, give dates with the clock times." + plus_hint, "numbers": plus_hint}
        line = line_of(int(is_reversed.argmax()))
        raise source.error(line, f"the contact ends before it starts.{hints.get(read.kind, '')}")
    if not read.are_days:
        return ends
    if not (is_one_day := ends == starts).any():
        source.choices.append("each contact ends as the day in its second column begins")
        return ends
    notify(
        f"{source.name}, line {line_of(int(is_one_day.argmax()))}: a contact starts and ends on the same day, so every "
        "contact is taken to last through the whole day of its end. Add times of day if that is wrong.",
        AccuracyWarning,
    )
    return ends + _SECONDS["day"]


def _lengths(source: Source, cells: Cells, heading: str, read: _Columns, line_of: Callable[[int], int]) -> np.ndarray:
    """Return how long each contact lasts. Beside dates or clock times, the heading or the cell may name the unit."""
    texts, codes = cells
    has_clock = read.kind != "numbers"
    plain = 1
    if named := has_clock and _UNIT_IN_HEADING.search(heading.lower()):
        plain = next(size for word, size in _SECONDS.items() if word[0] == named[1][0])
    lengths = np.array([_length(text, plain, has_clock) for text in texts])[codes]
    if (is_bad := ~(lengths >= 0)).any():
        row = int(is_bad.argmax())
        example = "600, 00:10:00 or 10 minutes" if has_clock else "600"
        raise source.error(line_of(row), f"{shorten(repr(texts[codes[row]]))} is no duration, such as {example}.")
    if any(map(_CLOCK.fullmatch, texts)):
        source.choices.append("read durations such as 1:30 as hours and minutes, and counted them in seconds")
    if has_clock and any(math.isfinite(_number(text)) for text in texts):
        source.choices.append(f"a duration of 1 is {seconds_text(plain)}")
        if read.are_days and not named:
            notify(
                f"{source.name}: the contacts start on whole days, and their durations are taken for seconds. Name "
                "the unit in the heading, as in duration_days or duration_seconds.",
                AccuracyWarning,
            )
    return lengths


def _length(text: str, plain: float, has_clock: bool) -> float:
    """Return a duration, in which a bare number counts `plain` times, or NaN if the text is none."""
    if text in _OPEN:
        return math.inf
    if _CLOCK.fullmatch(text):
        return clock_seconds(text)
    if has_clock and (worded := re.fullmatch(rf"(\S+?)\s*({'|'.join(_SECONDS)})s?(?:,? (.+:.+))?", text.lower())):
        return _number(worded[1]) * _SECONDS[worded[2]] + clock_seconds(worded[3] or "0:00")  # pandas: 0 days 00:10:00
    return _number(text) * plain


def period_of(timing: Timing, span: float) -> float:
    """Return the period in the unit of the rates, which is infinite if the record does not repeat."""
    if timing.period is None:
        return math.inf
    if (period := _span("period", timing.period, None)) < span * (1 - 1e-9):
        raise Net2crnError(
            f"{Option('period', period)} is shorter than the record, which spans {span:.6g} in the unit of the rates. "
            f"Give a longer one, check {Option('time_unit')}, or cut the record with {Option('where')}."
        )
    return max(period, span)


def _span(option: str, given: str | float, has_clock: bool | None, plain: float = 1) -> float:
    """Return a span in the file's unit, in which a bare number counts `plain` times.

    Where that unit is the second, the span may be a text such as '20 minutes'.
    """
    if not isinstance(given, str):
        return positive_number(option.replace("-", "_"), given) * plain
    match = re.fullmatch(rf"(.*?)\s*(?:({'|'.join(_SECONDS)})s?)?", given.strip().lower(), re.DOTALL)
    assert match is not None
    if match[2] and not has_clock:
        advice = (
            "in the unit of the rates"
            if has_clock is None
            else f"in the file's unit, such as {_SECONDS[match[2]]} if that is the second"
        )
        raise Net2crnError(f"{Option(option, given)}: give a number {advice}.")
    try:
        return positive_number(str(Option(option)), float(match[1] or "1") * _SECONDS.get(match[2], plain))
    except ValueError:
        raise Net2crnError(
            f"{Option(option)} takes a number, or with dates a unit such as hour; not {shorten(repr(given))}."
        ) from None


def _one_day(source: Source, stamps: np.ndarray) -> float:
    """Return the seconds of a day, and warn if the days are so far apart that each may stand for a longer span."""
    day = _SECONDS["day"]
    steps = np.diff(np.unique(stamps))
    if len(steps) and steps.min() > day:
        notify(
            f"{source.name}: the dates are at least {steps.min() / day:g} days apart, and each contact is taken to "
            f"last one day, which scales every rate of contact. Give {Option('resolution')}, such as day or week.",
            AccuracyWarning,
        )
    return day


def _least_step(source: Source, stamps: np.ndarray) -> float:
    steps = np.diff(np.unique(stamps))
    if not len(steps):
        raise source.error(None, f"all contacts have one stamp, so {Option('resolution')} must say how long it lasts.")
    least = float(f"{steps.min():.9g}")
    if (np.abs(steps / least - np.rint(steps / least)) > 1e-3).mean() > _IRREGULAR or (
        steps < 1.5 * least
    ).mean() < 0.05:
        notify(
            f"{source.name}: the stamps follow no regular step, so taking each to last {least:g} is a guess, and it "
            f"scales every rate of contact. Give {Option('resolution')}.",
            AccuracyWarning,
        )
    return least


def _joined(parts: list[Cells]) -> Cells:
    """Return the cells of several columns with spaces between them, as for a date and a clock time."""
    texts, codes = parts[0]
    for others, more in parts[1:]:
        keys, codes = np.unique(codes.astype(np.int64) * len(others) + more, return_inverse=True)
        texts = [f"{texts[key // len(others)]} {others[key % len(others)]}".strip() for key in keys.tolist()]
    return texts, codes


def _read_columns(source: Source, columns: list[Cells], line_of: Callable[[int], int], plus_hint: str) -> _Columns:
    """Read the starts and any ends together, so that they share one order of day and month and one UTC offset."""
    listed = [_known_texts(cells, line_of, may_be_open=place > 0) for place, cells in enumerate(columns)]
    lines = {text: line for known in reversed(listed) for text, line in known.items()}
    lines = {text: lines[text] for text in sorted(lines, key=lines.__getitem__)}
    are_digits = all(_COMPACT_DAY.fullmatch(text) and is_date(text) for text in listed[0])
    kinds = [_kind(next(iter(known)), are_digits) for known in listed if known]
    kind = kinds[0]
    if kinds[-1] != kind and "" not in lines:
        raise source.error(None, f"the starts are {kind} and the ends are {kinds[-1]}; write both alike.{plus_hint}")
    if "" in lines:
        raise source.error(lines[""], "the time is missing.")
    zone = None
    are_days = False
    if kind == "dates":
        intervals = read_intervals(source, list(lines), list(lines.values()), midnight_is_day=len(columns) == 1)
        are_days = not any(interval.is_instant for interval in intervals)
        dates = [interval.start for interval in intervals]
        seconds = [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in dates]
        zone = min(dates).tzinfo
    else:
        seconds = list(map(clock_seconds if kind == "clock times" else _number, lines))
    value_of = dict(zip(lines, seconds))
    for text in (text for text in lines if not math.isfinite(value_of[text])):
        is_first = text == next(iter(listed[0]))
        fault = "is no number, date or clock time" if is_first else f"is not like the other times, which are {kind}"
        raise source.error(lines[text], f"{shorten(repr(text))} {fault}.")
    values = [np.array([value_of.get(text, math.inf) for text in texts])[codes] for texts, codes in columns]
    return _Columns(values, kind, zone, are_days, are_digits)


def _known_texts(cells: Cells, line_of: Callable[[int], int], *, may_be_open: bool) -> dict[str, int]:
    """Return the first line of each text in a column, in the order of the rows and without the open ends."""
    texts, codes = cells
    rows = np.full(len(texts), len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    firsts = sorted((row, text) for row, text in zip(rows.tolist(), texts) if row < len(codes))
    return {text: line_of(row) for row, text in firsts if not (may_be_open and text in _OPEN)}


def _kind(text: str, may_be_digits: bool) -> str:
    if _CLOCK.fullmatch(text):
        return "clock times"
    return "dates" if is_date(text) and (may_be_digits or not text.isdecimal()) else "numbers"


def _number(text: str) -> float:
    try:
        return float(text if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) else text.replace(",", "."))
    except ValueError:
        return math.nan


def clock_seconds(text: str) -> float:
    """Return the seconds in a text such as 09:10 or 1:05:00, or NaN if it is not of that form."""
    match = _CLOCK.fullmatch(text)
    return 3600 * int(match[1]) + 60 * int(match[2]) + float((match[3] or "0").replace(",", ".")) if match else math.nan


def time_columns(table: Table, others: list[int]) -> str | None:
    """Return what --time would take, if some of these columns look like the times of the contacts."""

    def is_time(column: int) -> bool:
        texts = [table.texts[code] for code in table.cells[:50, column].tolist()]
        if key_of(table.name(column)) in _TIME_HEADINGS or all(
            is_date(text) and not text.isdecimal() for text in texts
        ):
            return True
        if table.header or not all(text.isdecimal() and len(text) < 19 for text in texts):
            return False
        numbers = np.array(list(map(int, texts)))
        return bool(numbers.min() > _LEAST_UNIX_TIME or (column == 0 and (np.diff(numbers) >= 0).all()))

    starts = [column for column in others if len(table.cells) and is_time(column)][:1]
    ends = [column for column in others if key_of(table.name(column)) in _END_HEADINGS][:1]
    lengths = [column for column in others if _LENGTH_HEADING.search(key_of(table.name(column)))]
    if starts and lengths and not ends and key_of(table.name(starts[0])) in ("start", "starttime", "begin", "onset"):
        return f"{table.name(starts[0])},+{table.name(lengths[0])}"
    return ",".join(map(table.name, dict.fromkeys(starts + ends))) if starts else None
