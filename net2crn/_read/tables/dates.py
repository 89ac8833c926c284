"""Dates and times as people write them, read as instants and intervals. The order of day and month is never guessed."""

import contextlib
import functools
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone

from dateutil import parser
from dateutil.relativedelta import relativedelta

from ..._errors import Net2crnError, shorten
from ..._results.calendar import DAY, Interval, Weeks
from .periods import month_named, period_of, read_periods, unit_of_heading
from .table import key_of
from .text import Source

_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?i)[T ,]+(?P<clock>\d\d?:[0-5]\d)(?::(?P<seconds>(?:[0-5]\d|60)(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?\s*"
    r"(?P<utc>Z|UTC|GMT)?(?P<offset>[-+−](?:[01]\d|2[0-3])(?::?[0-5]\d)?)?$"
)
_ORDERS = ("dmy", "mdy", "ymd")
_SHORTER = 20  # a two-digit year is taken to come first if the rows then span this many times less
_FIRST_SHORT_YEAR = 1950  # a two-digit year lies in the century that starts here
_WRAPPED = timedelta(days=90 * 365)  # rows with two-digit years that span more than this lie around that start
_SERIAL = re.compile(r"\d{5}(\.\d+)?")
_SPREADSHEET_ZERO = datetime(1899, 12, 30)
# Spreadsheets number the days from 1982 to 2064 so. Lower numbers may as well be R's or Stata's.
_SPREADSHEET_DAYS = (30_000, 60_000)

Readings = dict[str, Interval]  # what a text means in each order of day, month and year


def read_intervals(
    source: Source,
    texts: list[str],
    lines: list[int],
    *,
    heading: str = "",
    weeks: Weeks = None,
    order: str | None = None,
    midnight_is_day: bool = True,
) -> list[Interval]:
    """Return the instant, day, week or month of each cell of a column, and refuse a cell that is none.

    Dates are read in the one order of day, month and year that suits every row, or in `order`, from `order_of`.
    The heading tells weeks from months in labels such as 2024-10, names the kind of week unless `weeks` does, and
    admits a spreadsheet's day numbers. Spreadsheets and pandas write a day as its midnight, so a column of nothing
    but midnights holds days, unless `midnight_is_day` is false. Either all results have a UTC offset or none has.
    """
    if not texts:
        return []
    if periods := read_periods(source, texts, lines, heading, weeks):
        return periods
    line_of = dict(zip(reversed(texts), reversed(lines)))
    readings = {text: _readings(text, heading) for text in dict.fromkeys(texts)}
    if order in (None, "ymd") and (meanings := _with_short_year_first(readings)):
        source.choices.append(
            f"read {texts[0]!r} as {meanings[texts[0]].start:%Y-%m-%d}, as any other order spreads the rows over years"
        )
    else:
        meanings = _in_one_order(source, readings, line_of, order)
    zones = {interval.start.tzinfo for interval in meanings.values()} - {None}
    for text, interval in meanings.items():
        if interval.start.tzinfo is None and len(zones) > 1:
            raise source.error(
                line_of[text], f"{text!r} has no UTC offset, and those of the other rows differ; add its own."
            )
        meanings[text] = interval.on_clock_of(next(iter(zones), None))
    meanings = _in_one_century(source, meanings)
    if midnight_is_day and all(interval.start.time() == time() for interval in meanings.values()):
        meanings = {text: Interval.day_of(interval.start) for text, interval in meanings.items()}
    return [meanings[text] for text in texts]


def one_interval(
    option: str,
    value: str | float | date,
    *,
    heading: str = "",
    weeks: Weeks = None,
    order: str | None = None,
    midnight_is_day: bool = False,
) -> Interval:
    """Return the instant, day, week or month that was given for an option, and refuse one that is ambiguous.

    The keywords are those of `read_intervals`, to read the value as a column is read.
    """
    text = str(value).strip()
    unit = unit_of_heading(heading) or (None if text.isdecimal() else "month")
    try:
        if period := period_of(text, unit, weeks, heading):
            return period
    except ValueError as error:
        raise Net2crnError(f"{option}: " + error.args[0] + ".") from None
    readings = _readings(text, heading)
    if order == "ymd":
        readings = _year_first(text) or readings
    meanings = {readings[order]} if order in readings else set(readings.values())
    if len(meanings) != 1:
        fault = "is ambiguous" if meanings else "is not a date"
        raise Net2crnError(f"{option}: {shorten(repr(value))} {fault}; write it like {_example(text)}.")
    interval = meanings.pop()
    return Interval.day_of(interval.start) if midnight_is_day and interval.start.time() == time() else interval


def order_of(texts: Iterable[str]) -> str | None:
    """Return 'dmy', 'mdy' or 'ymd' if the dates among these texts settle their order, and otherwise None."""
    readings = {text: reading for text in set(texts) if (reading := _readings(text))}
    if readings and _with_short_year_first(readings):
        return "ymd"
    orders = set(_ORDERS).intersection(*readings.values())
    return orders.pop() if len(orders) == 1 else None


def is_date(text: str) -> bool:
    """Return whether the text is a date in any order of day, month and year."""
    return bool(_readings(text))


def is_date_heading(heading: str) -> bool:
    """Return whether a heading promises dates."""
    return bool(re.search("dat[eu]|onset|fecha|^dat", key_of(heading)))


def is_serial(text: str, heading: str) -> bool:
    """Return whether a cell under this heading is a number of days so large that it must stand for a date."""
    return bool(_SERIAL.fullmatch(text)) and is_date_heading(heading)


def _in_one_order(
    source: Source, readings: dict[str, Readings], line_of: dict[str, int], order: str | None
) -> dict[str, Interval]:
    """Return the meaning of each text in the order of day, month and year that suits them all."""
    orders = {order} if order else set(_ORDERS)
    for text, reading in readings.items():
        orders &= reading.keys()
        if not orders:
            fault = "has day and month in another order than the rows above" if reading else "is not a date"
            raise source.error(line_of[text], f"{shorten(repr(text))} {fault}; write it like {_example(text)}.")
    for text, reading in readings.items():
        if len(starts := sorted({reading[order].start for order in orders})) > 1:
            choices = " or ".join(f"{start:%Y-%m-%d}" for start in starts)
            raise source.error(line_of[text], f"the date {text!r} is ambiguous; write it as {choices}.")
    return {text: reading[min(orders)] for text, reading in readings.items()}


def _with_short_year_first(readings: dict[str, Readings]) -> dict[str, Interval] | None:
    """Return the days of texts such as 24/03/04, if with the year first they lie far closer together."""
    days = {}
    for text in readings:
        if not (reading := _year_first(text)):
            return None
        days[text] = reading["ymd"]
    least = max(_SHORTER * _span(days.values()), timedelta(days=360))
    others = [
        [reading[order] for reading in readings.values()]
        for order in ("dmy", "mdy")
        if all(order in reading for reading in readings.values())
    ]
    return days if len(set(days.values())) > 1 and all(_span(other) > least for other in others) else None


def _year_first(text: str) -> Readings:
    """Return the reading of a text such as 24/03/04 with the year first, if it has one."""
    if not re.fullmatch(r"\d\d[-/.]\d\d?[-/.]\d\d?", text):
        return {}
    day = _readings(re.sub("[/.]", "-", text)).get("ymd")
    return {"ymd": day} if day else {}


def _in_one_century(source: Source, meanings: dict[str, Interval]) -> dict[str, Interval]:
    """Keep two-digit years together where they pass from the end of their century to its start."""
    if any(re.search(r"\d{4}", _CLOCK.sub("", text)) for text in meanings) or _span(meanings.values()) < _WRAPPED:
        return meanings
    source.choices.append("took the two-digit years for those of the 1900s")
    century = relativedelta(years=100)
    return {
        text: Interval(interval.start - century, interval.end - century) if interval.start.year >= 2000 else interval
        for text, interval in meanings.items()
    }


def _span(intervals: Iterable[Interval]) -> timedelta:
    starts = [interval.start for interval in intervals]
    return max(starts) - min(starts)


def _example(text: str) -> str:
    return "2024-01-31 23:59" if ":" in text else "2024-01-31"


def _readings(text: str, heading: str = "") -> Readings:
    """Return what the text means in each order of day, month and year. An instant keeps any UTC offset."""
    if is_serial(text, heading):
        if not _SPREADSHEET_DAYS[0] < float(text) < _SPREADSHEET_DAYS[1]:
            return {}
        moment = _SPREADSHEET_ZERO + timedelta(float(text))
        return dict.fromkeys(_ORDERS, Interval.day_of(moment) if text.isdecimal() else Interval(moment, moment))
    text = _WEEKDAY.sub("", text)
    if not (clock := _CLOCK.search(text)):
        return {order: Interval.day_of(day) for order, day in _days(text).items()}
    try:
        since_midnight = _since_midnight(clock["clock"], clock["half"] or "")
    except ValueError:
        return {}
    since_midnight += timedelta(seconds=float((clock["seconds"] or "0").replace(",", ".")))
    if since_midnight > DAY:
        return {}
    zone = _zone(clock["offset"] or "Z") if clock["utc"] or clock["offset"] else None
    moments = {order: day.replace(tzinfo=zone) + since_midnight for order, day in _days(text[: clock.start()]).items()}
    return {order: Interval(moment, moment) for order, moment in moments.items()}


@functools.cache
def _since_midnight(clock: str, half: str) -> timedelta:
    if clock == "24:00" and not half:
        return DAY
    if half and int(clock.partition(":")[0]) > 12:
        raise ValueError(clock)
    return parser.parse(f"{clock} {half}", default=datetime.min) - datetime.min


@functools.cache
def _zone(offset: str) -> timezone:
    return timezone(parser.isoparser().parse_tzstr(offset.replace("−", "-")).utcoffset(None))


@functools.lru_cache(maxsize=4096)  # the stamps of a long record share few days
def _days(text: str) -> dict[str, datetime]:
    """Return the midnight of a date in each order. dateutil's own parser would swap day and month in silence."""
    if re.fullmatch(r"\d{8}|\d{4}-W\d\d-[1-7]", text):
        with contextlib.suppress(ValueError, OverflowError):
            text = parser.isoparser().parse_isodate(text).isoformat()
    if joined := re.fullmatch(r"(\d\d?)([A-Za-z]{3})(\d{4}|\d\d)", text):  # as Stata and SAS print them
        text = " ".join(joined.groups())
    parts = re.split(r"[\s,./-]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()).strip(". "))
    if len(parts) != 3:
        return {}
    found = {}
    for order in _ORDERS:
        fields = dict(zip(order, parts))
        month = month_named(fields["m"])
        # A short year comes first only in the likes of 24-01-31.
        is_short = len(fields["y"]) == 2 and (order != "ymd" or ("-" in text and not month))
        if fields["y"].isdecimal() and (is_short or len(fields["y"]) == 4):
            year = int(fields["y"])
            if is_short:
                year = _FIRST_SHORT_YEAR + (year - _FIRST_SHORT_YEAR) % 100
            with contextlib.suppress(ValueError, OverflowError):
                day = datetime(year, month or int(fields["m"]), int(fields["d"]))
                # The last day of the calendar, a common code for no end, could itself have no end.
                found[order] = min(day, datetime(date.max.year, 12, 30))
    if len(found) == 1 and (len(parts[0]) == 4 or not "".join(parts).isdecimal()):
        return dict.fromkeys(_ORDERS, *found.values())
    return found
