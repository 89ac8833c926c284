"""Keep the rows of a table that meet conditions such as setting=school or distance<=4."""

import itertools
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import AccuracyWarning, Net2crnError, counted, listing, notify, shorten, unknown
from ..._results.calendar import DAY, Interval
from .dates import is_date, is_serial, one_interval, order_of, read_intervals
from .periods import Weeks, is_period, unit_of_heading, weeks_of_label
from .table import MARKERS, Table
from .text import Source

Conditions = str | Sequence[str] | None
_SIGNS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_CONDITION = re.compile(rf"(.+?)({'|'.join(_SIGNS)})(.*)", re.DOTALL)
_SAMPLED_CELLS = 20  # enough to meet a date among the markers for a missing one


@dataclass(frozen=True)
class RowCondition:
    """A comparison of one column with a value: as numbers, as dates, or else as text."""

    option: str
    column: str
    sign: str
    value: str

    def __str__(self) -> str:
        return f"{self.option} {shorten(repr(self.column + self.sign + self.value))}"

    @property
    def _is_order(self) -> bool:
        return self.sign[0] in "<>"

    def rows(self, name: str, texts: Sequence[str], codes: np.ndarray, heading: str, weeks: Weeks = None) -> np.ndarray:
        """Return which rows of the file `name` meet the condition. `codes` gives each row's cell among the texts.

        A blank cell is neither less nor more than anything. Rows that are dropped for want of a date get a warning.
        """
        used = np.flatnonzero(np.bincount(codes))
        cells = [texts[code].strip() for code in used.tolist()]
        dated = self._compare_dates(cells, heading, weeks)
        is_kept = np.zeros(len(texts), dtype=bool)
        is_kept[used] = [dated[cell] if cell in dated else self._holds(cell) for cell in cells]
        if dated and self.sign != "!=":
            blanks = used[[_is_blank(cell) for cell in cells]]
            if missing := int(np.isin(codes, blanks).sum()):
                notify(f"{name}: left out {counted(missing, 'row')} with no {heading!r}.", AccuracyWarning)
        return is_kept[codes]

    def _holds(self, text: str) -> bool:
        cell_number = _number(text)
        value_number = _number(self.value)
        if cell_number is not None and value_number is not None:
            return _SIGNS[self.sign](cell_number, value_number)
        if self._is_order and not _is_blank(text):
            raise Net2crnError(f"{self} compares numbers or dates, and cannot compare {shorten(repr(text))}.")
        return not self._is_order and _SIGNS[self.sign](text, self.value)

    def _compare_dates(self, cells: list[str], heading: str, weeks: Weeks) -> dict[str, bool]:
        """Return whether each date among the cells meets the condition, or nothing unless the value is a date too."""
        if not _is_time(self.value, heading):
            return {}
        texts = [cell for cell in cells if _is_time(cell, heading)]
        if not texts or all(_number(text) is not None for text in (self.value, *texts)):
            return {}
        try:
            intervals = read_intervals(Source(str(self), b""), texts, [0] * len(texts), heading=heading, weeks=weeks)
            bound = one_interval(
                str(self),
                self.value,
                heading=heading,
                weeks=weeks or weeks_of_label(texts[0]),
                order=order_of(texts),
                midnight_is_day=not any(interval.is_instant for interval in intervals),
            )
        except Net2crnError:
            if not self._is_order and self.value in cells:  # a label may only look like a date, as the season 2019-20
                return {}
            raise
        return {text: _SIGNS[self.sign](_side(interval, bound), 0) for text, interval in zip(texts, intervals)}

    def refusal(self, cells: Iterable[object]) -> Net2crnError:
        """Return the error for a condition that leaves no row."""
        return Net2crnError(f"{self} leaves no row. That column holds {listing(dict.fromkeys(map(str, cells)))}.")


def _is_blank(text: str) -> bool:
    return text in MARKERS or text.casefold() in ("", "na", "nan", "nat")


def _is_time(text: str, heading: str) -> bool:
    """Return whether the text is a date, a week or a month when it stands under this heading."""
    if re.fullmatch(r"(19|20)\d{4}", text):
        return unit_of_heading(heading) is not None
    return is_date(text) or is_period(text) or is_serial(text, heading)


def _side(cell: Interval, bound: Interval) -> int:
    """Return -1 for a cell before the bound, 0 within it, and 1 after it. A week or month stands for its last day."""
    moment = cell.start if cell.is_instant else cell.end - DAY
    start = bound.start
    end = bound.end
    # A day is one of the cell's own calendar, and a time without an offset is on the clock of the other.
    if not (bound.is_instant and moment.tzinfo and start.tzinfo):
        moment, start, end = (instant.replace(tzinfo=None) for instant in (moment, start, end))
    if moment < start:
        return -1
    return 0 if moment == start or moment < end else 1


def _number(text: str) -> float | None:
    if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|\.\d+)([eE][+-]?\d+)?", text):
        return None
    return float(text.replace(",", "."))


def row_conditions(option: str, given: Conditions, example: str) -> list[RowCondition]:
    """Parse the texts of an option that chooses rows."""
    conditions = []
    for text in [given] if isinstance(given, str) else given or ():
        if not (match := _CONDITION.fullmatch(str(text))):
            raise Net2crnError(f"{option} {shorten(repr(text))}: write it like '{example}'.")
        conditions.append(RowCondition(option, match[1].strip(), match[2], match[3].strip().strip("\"'")))
    return conditions


def kept_rows(table: Table, conditions: Iterable[RowCondition], weeks: Weeks = None) -> tuple[Table, list[int]]:
    """Return the table with only the rows that meet every condition, and the columns that those name."""
    named = []
    for condition in conditions:
        if (column := table.find(condition.column)) is None:
            raise unknown("column", condition.column, list(map(table.name, table.columns)), str(condition))
        rows = condition.rows(table.source.name, table.texts, table.cells[:, column], table.name(column), weeks)
        if not rows.any():
            raise condition.refusal(table.labels(column))
        table.source.choices.append(f"kept {rows.sum():,} of {len(rows):,} rows by {condition}")
        kept = replace(table, cells=table.cells[rows], lines=table.lines[-len(rows) :][rows])
        table = _with_dates_settled(kept, table)
        named.append(column)
    return table, named


def _with_dates_settled(kept: Table, whole: Table) -> Table:
    """Return the kept rows with their dates in ISO 8601, where only the dropped rows told the day from the month."""
    for column in kept.columns:
        dates = kept.words(column)
        if not any(map(is_date, itertools.islice(dates, _SAMPLED_CELLS))):
            continue
        order = order_of(whole.labels(column))
        if order is None or order == order_of(dates):
            continue
        spelling = {}
        for text, code in dates.items():
            if is_date(text):
                interval = one_interval(kept.source.name, text, order=order)
                spelling[code] = str(interval.start if interval.is_instant else interval.start.date())
        kept = kept.respelt([column], spelling)
    return kept
