"""Read when each contact happens: stamps or intervals, as numbers, dates or clock times."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import UTC

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, notify, positive_number, shorten
from ..._messages import Option
from ..tables.dates import is_date, read_dates
from ..tables.table import MARKERS, Table, key_of
from ..tables.text import Source

Time = str | int | Sequence[str | int] | None
Span = str | float | None
Cells = tuple[list[str], np.ndarray]  # a column's distinct texts, and each row's place among them

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_OPEN = MARKERS | {"", "inf", "Inf", "INF", "infinity", "Infinity"}
_TIME_HEADINGS = frozenset("t time timestamp timestep datetime date when start starttime begin onset".split())
_END_HEADINGS = frozenset("end endtime stop terminus".split())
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
        """No column, that of the stamps, or those of the starts and the ends. Each may be several joined by &."""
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
        if len(names) not in (1, 2) or len(set(names)) < len(names) or not all(str(name).strip() for name in names):
            raise Net2crnError(
                f"{Option('time')} takes one column of stamps, or two such as start,end; not {self.time!r}."
            )
        if len(names) == 2 and self.resolution is not None:
            raise Net2crnError(
                f"{Option('resolution')} is how long a stamp lasts, and these contacts have their own ends."
            )
        return [str(name).strip() for name in names]


@dataclass(frozen=True, eq=False)
class ContactTimes:
    """When each row starts and ends, in the file's unit. `unit` of those make one unit of the rates."""

    starts: np.ndarray
    ends: np.ndarray
    unit: float
    reading: str


def read_contact_times(
    name: str, timing: Timing, cells: Callable[[str], Cells], line_of: Callable[[int], int]
) -> ContactTimes:
    """Return the times in the columns that `timing` names."""
    source = Source(name, b"")
    columns = timing.columns
    read = [
        _values(source, _joined([cells(part.strip()) for part in column.split("&")]), line_of, bool(place))
        for place, column in enumerate(columns)
    ]
    (starts, kind) = read[0]
    (ends, other_kind) = read[-1]
    if other_kind not in (kind, None):
        raise source.error(None, f"the starts are {kind} and the ends are {other_kind}; write both alike.")
    has_clock = kind != "numbers"
    default = {"dates": "day", "clock times": "hour"}.get(str(kind), 1)
    unit = _span("time-unit", default if timing.time_unit is None else timing.time_unit, has_clock)
    own = "seconds" if has_clock else "of the file's units"
    words = next((f"one {word}" for word, size in _SECONDS.items() if has_clock and size == unit), f"{unit:g} {own}")
    reading = f"the unit of the rates is {words}" + (
        f" ({Option('time_unit')} changes that)" if timing.time_unit is None else ""
    )
    if len(columns) == 1:
        resolution = (
            _least_step(source, starts)
            if timing.resolution is None
            else _span("resolution", timing.resolution, has_clock)
        )
        return ContactTimes(starts, starts + resolution, unit, f"each stamp lasts {resolution:g} {own}; {reading}")
    if (is_reversed := ends < starts).any():
        hint = " Past midnight, give dates with the clock times." if kind == "clock times" else ""
        raise source.error(line_of(int(is_reversed.argmax())), f"the contact ends before it starts.{hint}")
    return ContactTimes(starts, ends, unit, reading)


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


def _span(option: str, given: str | float, has_clock: bool | None) -> float:
    """Return a span in the file's unit. Where that is the second, it may be a text such as '20 minutes'."""
    if not isinstance(given, str):
        return positive_number(option.replace("-", "_"), given)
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
        return positive_number(str(Option(option)), float(match[1] or "1") * _SECONDS.get(match[2], 1))
    except ValueError:
        raise Net2crnError(
            f"{Option(option)} takes a number, or with dates a unit such as hour; not {shorten(repr(given))}."
        ) from None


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


def _values(
    source: Source, cells: Cells, line_of: Callable[[int], int], may_be_open: bool
) -> tuple[np.ndarray, str | None]:
    """Return each row's time, in seconds unless they are plain numbers, and their kind. An open end is infinite."""
    texts, codes = cells
    values = np.full(len(texts), np.inf)
    places = [place for place, text in enumerate(texts) if not (may_be_open and text in _OPEN)]
    if not places:
        return values[codes], None
    rows = np.full(len(texts), len(codes))
    np.minimum.at(rows, codes, np.arange(len(codes)))
    places.sort(key=rows.__getitem__)
    known = [texts[place] for place in places]
    first = texts[places[0]]
    kind = (
        "clock times" if _CLOCK.fullmatch(first) else "dates" if is_date(first) and not first.isdecimal() else "numbers"
    )
    if kind == "dates":
        dates = read_dates(source, known, [line_of(int(rows[place])) for place in places])
        values[places] = [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in dates]
    else:
        values[places] = list(map(clock_seconds if kind == "clock times" else _number, known))
    for place in np.array(places)[~np.isfinite(values[places])][:1]:
        fault = (
            f"{shorten(repr(texts[place]))} is not like the other times, which are {kind}"
            if texts[place]
            else "the time is missing"
        )
        if place == places[0] and texts[place]:
            fault = f"{shorten(repr(first))} is no number, date or clock time"
        raise source.error(line_of(int(rows[place])), f"{fault}.")
    return values[codes], kind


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
    return ",".join(map(table.name, dict.fromkeys(starts + ends))) if starts else None
