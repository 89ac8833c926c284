"""Weeks and months, as surveillance reports label them. Each becomes the date of its last day."""

import re
from datetime import date, datetime, time, timedelta

from ..._results.calendar import Unit
from ..tables.dates import month_named
from ..tables.table import key_of

_WEEK = re.compile(r"(?i)(?P<year>\d{4})[-_/ ]?(?P<kind>e?w|week ?|kw|se)(?P<number>\d\d?)")
_WEEK_FIRST = re.compile(r"(?i)(?P<kind>e?w|week|kw|se) ?(?P<number>\d\d?)[-_/ ,]+(?P<year>\d{4})")
_BARE = re.compile(r"(?P<year>(19|20)\d\d)([-_/ M]|(?=\d\d$))(?P<number>\d\d?)")
_BARE_LAST = re.compile(r"(?P<number>\d\d?)[-/](?P<year>(19|20)\d\d)")
_NAMED_MONTH = re.compile(
    r"(?i)(?P<name>[a-z]{3,9})\.?[-_ ,]*(?P<year>\d{4})|(?P<first>\d{4})[-_ ](?P<last>[a-z]{3,9})"
)
_EPIDEMIOLOGICAL = re.compile("epi|mmwr|cdc|^se$")


def unit_of_heading(heading: str) -> Unit | None:
    """Return the unit that a heading such as year_week or Month names, if it does."""
    key = key_of(heading)
    return (
        "week"
        if re.search("week(?!ly|day)|woche|^(se|kw|wk)$", key)
        else "month"
        if re.search("month(?!ly)", key)
        else None
    )


def is_period(text: str) -> bool:
    """Return whether a text can only be a week or a month, and no plain number."""
    is_bare = not text.isdecimal() and (_BARE.fullmatch(text) or _BARE_LAST.fullmatch(text))
    return bool(is_bare or _WEEK.fullmatch(text) or _WEEK_FIRST.fullmatch(text) or _named_month(text))


def read_periods(texts: list[str], heading: str) -> tuple[list[datetime], Unit, str] | None:
    """Return the last day of each period, the unit and the kind of period in words; None unless all are periods.

    Raise a ValueError with the reason where the labels are ambiguous or impossible.
    """
    unit = unit_of_heading(heading)
    labels = []
    if all(weeks := [_WEEK.fullmatch(text) or _WEEK_FIRST.fullmatch(text) for text in texts]):
        unit = "week"
        labels = [(int(match["year"]), int(match["number"])) for match in weeks if match]
        heading += " epi" if any(match["kind"].lower() in ("ew", "se") for match in weeks if match) else ""
    elif all(named := [_named_month(text) for text in texts]):
        unit = "month"
        labels = [label for label in named if label]
    elif all(bare := [_BARE.fullmatch(text) or _BARE_LAST.fullmatch(text) for text in texts]):
        labels = [(int(match["year"]), int(match["number"])) for match in bare if match]
        if unit is None and (texts[0].isdecimal() or max(number for _, number in labels) > 12):
            raise ValueError(f"{texts[0]!r} could be a week or a month; head the column week or month")
    else:
        return None
    if unit == "week":
        is_epidemiological = bool(_EPIDEMIOLOGICAL.search(key_of(heading)))
        kind = (
            "epidemiological weeks, which end on Saturday," if is_epidemiological else "ISO weeks, which end on Sunday,"
        )
        return [_week_end(*label, is_epidemiological) for label in labels], "week", kind
    if odd := [number for _, number in labels if not 1 <= number <= 12]:
        raise ValueError(f"no year has a month {odd[0]}; if these are weeks, head the column week")
    return [datetime(year + month // 12, month % 12 + 1, 1) - timedelta(1) for year, month in labels], "month", "months"


def _named_month(text: str) -> tuple[int, int] | None:
    match = _NAMED_MONTH.fullmatch(text)
    month = match and month_named(match["name"] or match["last"])
    return (int(match["year"] or match["first"]), month) if match and month else None


def _week_end(year: int, week: int, is_epidemiological: bool) -> datetime:
    """In both systems, week 1 is the one that holds 4 January."""

    def first_day(year: int) -> date:
        fourth = date(year, 1, 4)
        return fourth - timedelta((fourth.weekday() + is_epidemiological) % 7)

    start = first_day(year) + timedelta(weeks=week - 1)
    if week < 1 or start >= first_day(year + 1):
        other = (
            "ISO weeks, head the column week"
            if is_epidemiological
            else "epidemiological weeks, head the column epiweek"
        )
        raise ValueError(f"{year} has no week {week}; if these are {other}")
    return datetime.combine(start + timedelta(6), time())
