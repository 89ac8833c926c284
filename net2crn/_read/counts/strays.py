"""Name the rows whose time is far from the others, as after a slip in the year."""

import itertools

import numpy as np

from ..._errors import AccuracyWarning, counted, notify
from ..._messages import Option
from ..._results.calendar import Interval
from ..tables.table import Table

_FAR_DAYS = 100  # a gap of this length within one outbreak may come from a typing error
_FAR_STEPS = 10  # it must also be this many times the usual step between the rows
# A gap of ten years comes from a code such as 1970-01-01, and a fit across it would run for very long.
_IMPOSSIBLE_DAYS = 3652
_DAYS_IN_A_YEAR = 365.25
_ABOUT = 0.1  # a gap within this share of a year is worded as a year


def check_gaps(times: Table, days: np.ndarray, step: float | None, is_start_given: bool) -> None:
    """Warn of the longest gap between these days if it stands out, and refuse one of ten years.

    `times` has the one column of the times. The step is in days; by default it is the median of the other gaps.
    """
    distinct = np.unique(days)
    gaps = np.diff(distinct)
    if len(days) < 3 or len(gaps) < (1 if step else 2):
        return
    widest = int(gaps.argmax())
    gap = float(gaps[widest])
    if gap <= max(_FAR_DAYS, _FAR_STEPS * (step or np.median(np.delete(gaps, widest)))):
        return
    is_early = days <= distinct[widest]
    rows = np.flatnonzero(is_early if is_early.mean() <= 0.5 else ~is_early)
    line = int(times.lines[rows[0]])
    text = times.column_texts(0)[rows[0]]
    kind = "case" if step else "row"
    if len(rows) == 1:
        fault = f"{text!r} is far from every other {kind}, across a gap of {_in_words(gap)}. Is it mistyped?"
    else:
        fault = (
            f"a gap of {_in_words(gap)} parts {text!r} and {counted(len(rows) - 1, f'further {kind}')} from the "
            "rest. Are they mistyped?"
        )
    if gap > _IMPOSSIBLE_DAYS and not is_start_given:
        raise times.source.error(line, f"{fault} If not, say when the process starts, with {Option('day_zero')}.")
    notify(f"{times.source.name}, line {line}: {fault}", AccuracyWarning)


def check_years_of_weeks(times: Table, weeks: list[Interval]) -> None:
    """Refuse a week at the new year that bears the year of its days, which moves it to the other end of the year."""
    starts = {week.start for week in weeks}
    texts = times.column_texts(0)
    for row, pair in enumerate(itertools.pairwise(weeks)):
        early, late = sorted(pair, key=lambda week: week.start)
        length = early.end - early.start
        if (late.start - early.start) // length not in (51, 52) or (early.start + length / 2).month != 1:
            continue
        if (late.start + length / 2).month == 12 and not {early.end, late.start - length} <= starts:
            raise times.source.error(
                int(times.lines[row]),
                f"{texts[row]!r} is a year away from {texts[row + 1]!r} on the next row. A week that runs over the new "
                "year belongs to one year as a whole: week 52 or 53 to the old one, and week 1 to the new.",
            )


def _in_words(days: float) -> str:
    years = days / _DAYS_IN_A_YEAR
    if abs(years - 1) < _ABOUT:
        return f"about a year ({days:,.0f} days)"
    return f"{years:,.0f} years" if years > 2 else f"{days:,.0f} days"
