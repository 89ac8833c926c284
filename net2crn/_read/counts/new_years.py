"""Numbers of weeks or months without a year, which start again from 1 when the year ends."""

import numpy as np

from ..tables.periods import Period

_IN_A_YEAR = {"week": 52, "month": 12}
_LONGEST_TURN = {"week": 4, "month": 2}  # a fall in the numbers is a new year if the rows are then at most so far apart


def counted_on(numbers: np.ndarray, period: Period, is_line_list: bool) -> np.ndarray | None:
    """Return the numbers counted on past each new year, or None if they pass none.

    The rows of a table may run forwards or backwards. Where the order of the rows says nothing, as in a line list,
    the year ends among them if they gather at its two ends.
    """
    if not _are_of_a_year(numbers, period):
        return None
    if not is_line_list:
        if (np.diff(numbers) >= 0).all():
            return None
        if (forwards := _in_order(numbers, period)) is not None:
            return forwards
        if (backwards := _in_order(numbers[::-1], period)) is not None:
            return backwards[::-1]
    return around_new_year(numbers, period)


def around_new_year(numbers: np.ndarray, period: Period) -> np.ndarray | None:
    """Return the numbers with the low ones in the next year, if half a year lies empty between them and the high."""
    distinct = np.unique(numbers)
    if len(distinct) < 2 or not _are_of_a_year(numbers, period):
        return None
    year = max(_IN_A_YEAR[period], distinct[-1])
    gaps = np.diff(distinct)
    if gaps.max() < year / 2 or distinct[0] + year - distinct[-1] > _LONGEST_TURN[period]:
        return None
    return numbers + year * (numbers <= distinct[gaps.argmax()])


def _are_of_a_year(numbers: np.ndarray, period: Period) -> bool:
    last = _IN_A_YEAR[period] + (period == "week")
    return bool(np.isin(numbers, np.arange(1, last + 1)).all())


def _in_order(numbers: np.ndarray, period: Period) -> np.ndarray | None:
    """Return the numbers counted on, if they fall somewhere and every fall is a new year."""
    steps = np.diff(numbers)
    years = np.maximum(numbers[:-1], _IN_A_YEAR[period]) * (steps < 0)
    if not years.any() or ((steps + years)[steps < 0] > _LONGEST_TURN[period]).any():
        return None
    return numbers + np.r_[0, np.cumsum(years)]
