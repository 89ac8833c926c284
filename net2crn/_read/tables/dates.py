"""Dates as people write them. The order of day and month is never guessed."""

import contextlib
import re
from datetime import date, datetime, time, timedelta, timezone, tzinfo

from ..._errors import Net2crnError, shorten
from .text import Source

_MONTHS = "january february march april may june july august september october november december".split()
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?i)[T ,]+(\d\d?):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?\s*(?P<utc>Z|UTC|GMT)?"
    r"(?:(?P<sign>[-+−])(?P<hours>[01]\d|2[0-3])(?::?(?P<minutes>[0-5]\d))?)?$"
)
_ORDERS = ("dmy", "mdy", "ymd")
_SHORTER = 20  # a two-digit year is taken to come first if the rows then span this many times less


def read_dates(source: Source, texts: list[str], lines: list[int]) -> list[datetime]:
    """Return the dates, read in the one order of day, month and year that suits every row."""
    known = {text: _readings(text) for text in set(texts)}
    readings = [known[text] for text in texts]
    orders = set(_ORDERS)
    if short := _with_short_year_first(texts, readings):
        source.choices.append(
            f"read {texts[0]!r} as {short[0]:%Y-%m-%d}, as any other order spreads the rows over years"
        )
        return short
    for text, line, reading in zip(texts, lines, readings):
        orders &= reading.keys()
        if not orders:
            fault = "has day and month in another order than the rows above" if reading else "is not a date"
            raise source.error(line, f"{shorten(repr(text))} {fault}; write it like {_example(text)}.")
    for text, line, reading in zip(texts, lines, readings):
        if len(meanings := sorted({reading[order] for order in orders})) > 1:
            choices = " or ".join(f"{meaning:%Y-%m-%d}" for meaning in meanings)
            raise source.error(line, f"the date {text!r} is ambiguous; write it as {choices}.")
    dates = [reading[min(orders)] for reading in readings]
    zones = {moment.tzinfo for moment in dates} - {None}
    for text, line, moment in zip(texts, lines, dates):
        if moment.tzinfo is None and len(zones) > 1:
            raise source.error(line, f"{text!r} has no UTC offset, and those of the other rows differ; add its own.")
    return [on_clock_of(moment, next(iter(zones), None)) for moment in dates]


def _with_short_year_first(texts: list[str], readings: list[dict[str, datetime]]) -> list[datetime] | None:
    """Return the dates of texts such as 24/03/04, if with the year first they lie far closer together."""
    if not all(re.fullmatch(r"\d\d[-/.]\d\d?[-/.]\d\d?", text) for text in texts):
        return None
    firsts = [_readings(re.sub("[/.]", "-", text)).get("ymd") for text in texts]
    others = [
        [reading[order] for reading in readings]
        for order in _ORDERS[:2]
        if all(order in reading for reading in readings)
    ]
    if not all(dates := [moment for moment in firsts if moment]) or len(dates) < len(texts):
        return None
    least = max(_SHORTER * (max(dates) - min(dates)), timedelta(days=360))
    return dates if len(set(dates)) > 1 and all(max(moments) - min(moments) > least for moments in others) else None


def on_clock_of(moment: datetime, zone: tzinfo | None) -> datetime:
    """Return the moment as it is if it has a UTC offset, and otherwise take it to be in this zone."""
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def _example(text: str) -> str:
    return "2024-01-31 23:59" if ":" in text else "2024-01-31"


def month_named(name: str) -> int | None:
    """Return the number of the month with this English name, or with at least its first three letters."""
    return next((at for at, month in enumerate(_MONTHS, 1) if len(name) > 2 and month.startswith(name.lower())), None)


def is_date(text: str) -> bool:
    """Return whether the text is a date in any order of day, month and year."""
    return bool(_readings(text))


def one_date(option: str, value: str | date) -> datetime:
    """Return the date that was given for an option, and refuse one that is ambiguous."""
    meanings = set(_readings(str(value).strip()).values())
    if len(meanings) != 1:
        fault = "is ambiguous" if meanings else "is not a date"
        raise Net2crnError(f"{option}: {shorten(repr(value))} {fault}; write it like {_example(str(value))}.")
    return meanings.pop()


def _readings(text: str) -> dict[str, datetime]:
    """Return what the text means in each order of day, month and year. A time keeps any UTC offset."""
    text = _WEEKDAY.sub("", text)
    since_midnight = timedelta()
    zone = None
    if clock := _CLOCK.search(text):
        hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups()[:3])
        if (hours > 12) if clock["half"] else (hours, minutes, seconds) > (24, 0, 0):  # 24:00 ends the day
            return {}
        hours = hours % 12 + 12 * (clock["half"].lower() == "pm") if clock["half"] else hours
        if clock["utc"] or clock["sign"]:
            offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
            zone = timezone(offset if clock["sign"] == "+" else -offset)
        text = text[: clock.start()]
        since_midnight = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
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
        if len(fields["y"]) == 4 or (len(fields["y"]) == 2 and (order != "ymd" or ("-" in text and not month))):
            with contextlib.suppress(ValueError, OverflowError):
                year = datetime.strptime(fields["y"], "%Y" if len(fields["y"]) == 4 else "%y").year
                day = date(year, month or int(fields["m"]), int(fields["d"]))
                found[order] = datetime.combine(day, time(), zone) + since_midnight
    if len(found) == 1 and (len(parts[0]) == 4 or not "".join(parts).isdecimal()):
        return dict.fromkeys(_ORDERS, *found.values())
    return found
