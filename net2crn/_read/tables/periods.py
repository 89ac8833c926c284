"""Weeks and months, as surveillance reports label them."""

import re
from datetime import datetime
from typing import Literal

from dateutil.parser import isoparse, parserinfo
from dateutil.relativedelta import MO, SU, relativedelta

from ..._messages import Option
from ..._results.calendar import DAY, WEEK, Interval, Weeks
from .table import key_of
from .text import Source

Period = Literal["week", "month"]

_WEEK = re.compile(r"(?i)(?P<year>\d{4})[-_/ ]?(?P<kind>e?w|week ?|kw|se)(?P<number>\d\d?)")
_WEEK_FIRST = re.compile(r"(?i)(?P<kind>e?w|week|kw|se) ?(?P<number>\d\d?)[-_/ ,]+(?P<year>\d{4})")
_BARE = re.compile(r"(?P<year>(19|20)\d\d)([-_/ M]|(?=\d\d$))(?P<number>\d\d?)")
_BARE_LAST = re.compile(r"(?P<number>\d\d?)[-/](?P<year>(19|20)\d\d)")
_NAMED_MONTH = re.compile(
    r"(?i)(?P<name>[a-z]{3,9})\.?[-_ ,]*(?P<year>\d{4})|(?P<first>\d{4})[-_ ](?P<last>[a-z]{3,9})"
)
_DAYS = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)")  # as pandas writes a week
_EPIDEMIOLOGICAL = re.compile("epi(?!sod)|mmwr|cdc|^se$")
_ENGLISH = parserinfo()


def month_named(name: str) -> int | None:
    """Return the number of the month with this English name, or with at least its first three letters."""
    month = _ENGLISH.month(name[:3])
    return month if month and _ENGLISH.MONTHS[month - 1][-1].lower().startswith(name.lower()) else None


def unit_of_heading(heading: str) -> Period | None:
    """Return the period that a heading such as year_week or Month names, if it does."""
    key = key_of(heading)
    if re.search("week(?!ly|day)|woche|semana(?!l)|semaine|settimana(?!l)|^(se|kw|wk)$", key):
        return "week"
    return "month" if re.search("month(?!ly)|^(monat|mes|mois|mese)$", key) else None


def weeks_of_heading(heading: str) -> Weeks:
    """Return the kind of week that a heading such as epiweek or iso_year names, if it does."""
    key = key_of(heading)
    if re.search("^iso(?!l)|iso$|iso(week|year)", key):
        return "iso"
    return "mmwr" if _EPIDEMIOLOGICAL.search(key) else None


def weeks_of_label(text: str) -> Weeks:
    """Return the kind of week that a label such as 2024EW10 names, if it does."""
    label = _week(text)
    return "mmwr" if label and label["kind"].lower() in ("ew", "se") else None


def is_period(text: str) -> bool:
    """Return whether a text can only be a week or a month, and no plain number."""
    is_bare = not text.isdecimal() and _bare(text)
    return bool(is_bare or _week(text) or _named_month(text) or _DAYS.fullmatch(text))


def read_periods(
    source: Source, texts: list[str], lines: list[int], heading: str, weeks: Weeks
) -> list[Interval] | None:
    """Return the week or month of each text, or None unless all the texts name one."""
    if not any(all(map(spelling, texts)) for spelling in (_week, _named_month, _bare, _DAYS.fullmatch)):
        return None
    unit = unit_of_heading(heading) or ("week" if weeks else None)
    if unit is None and all(0 < int(label["number"]) <= 12 for label in map(_bare, texts) if label):
        unit = None if texts[0].isdecimal() else "month"
    periods = {}
    for text, line in zip(texts, lines):
        try:
            if text not in periods:
                periods[text] = period_of(text, unit, weeks, heading)
        except ValueError as error:
            raise source.error(line, error.args[0] + ".") from None
    return [period for text in texts if (period := periods[text])]


def period_of(text: str, unit: Period | None, weeks: Weeks, heading: str = "") -> Interval | None:
    """Return the week or month that a text names, if any. `unit` says which a label such as 2024-10 is.

    Raise a ValueError with the reason where the label is ambiguous or impossible.
    """
    if days := _DAYS.fullmatch(text):
        first, last = map(isoparse, days.groups())
        if last + DAY - first != WEEK:
            raise ValueError(f"{text!r} is not a week; write only its last day")
        return Interval(first, first + WEEK)
    if named := _named_month(text):
        return month_interval(*named)
    if not (label := _week(text) or _bare(text)):
        return None
    year = int(label["year"])
    number = int(label["number"])
    prefix = label.groupdict().get("kind", "").lower()
    if prefix or unit == "week":
        named_weeks = weeks_of_label(text) or weeks_of_heading(heading)
        return week_interval(year, number, weeks or named_weeks)
    if unit is None:
        raise ValueError(f"{text!r} could be a week or a month; head the column week or month")
    return month_interval(year, number)


def month_interval(year: int, month: int) -> Interval:
    """Return a month of the calendar, or raise a ValueError."""
    if not 1 <= month <= 12:
        raise ValueError(f"no year has a month {month}; if these are weeks, head the column week")
    start = datetime(year, month, 1)
    return Interval(start, start + relativedelta(months=1))


def week_interval(year: int, week: int, weeks: Weeks) -> Interval:
    """Return a week, which is ISO's unless `weeks` says otherwise, or raise a ValueError."""
    if not 1 <= week <= weeks_in(year, weeks):
        other: Literal["iso", "mmwr"] = "iso" if weeks == "mmwr" else "mmwr"
        advice = ""
        if week == weeks_in(year, other):
            advice = f"; if these are {other.upper()} weeks, give {Option('weeks', other)}"
        raise ValueError(f"{year} has no week {week}{advice}")
    start = _first_week(year, weeks) + (week - 1) * WEEK
    return Interval(start, start + WEEK)


def weeks_in(year: int, weeks: Weeks) -> int:
    """Return the number of weeks of a year, which is 52 or 53."""
    return (_first_week(year + 1, weeks) - _first_week(year, weeks)) // WEEK


def _first_week(year: int, weeks: Weeks) -> datetime:
    """Return the start of week 1, which in both systems is the week that holds 4 January."""
    return datetime(year, 1, 4) + relativedelta(weekday=SU(-1) if weeks == "mmwr" else MO(-1))


def _week(text: str) -> re.Match[str] | None:
    return _WEEK.fullmatch(text) or _WEEK_FIRST.fullmatch(text)


def _bare(text: str) -> re.Match[str] | None:
    return _BARE.fullmatch(text) or _BARE_LAST.fullmatch(text)


def _named_month(text: str) -> tuple[int, int] | None:
    match = _NAMED_MONTH.fullmatch(text)
    month = match and month_named(match["name"] or match["last"])
    return (int(match["year"] or match["first"]), month) if match and month else None
