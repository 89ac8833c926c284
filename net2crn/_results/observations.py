"""Observed counts, and the scales on which they are compared with a model."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .calendar import Calendar

REACH = 1000  # the factor, either way from its value, within which a parameter is sought
# The root's offset keeps its slope finite at zero, and a solver's tiny negative counts in its domain.
ROOT_OFFSET = 1e-6
SCALES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": lambda counts: counts,
    "sqrt": lambda counts: np.sqrt(counts + ROOT_OFFSET),
    "log": np.log1p,
}
# A label may hold any text, so it ends only at a bracket that a plus or the end follows.
_PART = re.compile(r"([^+\[]*)(?:\[(.*?)\]\s*)?\+", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Observations:
    """The counts of one outbreak.

    Attributes
    ----------
    name : str
        Of the file, for messages.
    times : ndarray
        They rise from 0 or later.
    columns : dict
        The counts at those times, with NaN for a gap. A key is a state, a move such as 'S->I', or a sum of either kind,
        such as 'I+J'. Each may name a group, as in 'I[65+]'. A move counts those since the time before, or since 0.
    file : Path or None
    calendar : Calendar or None
        The dates of the times, if the data had dates.
    readings : dict
        For each column, how it was read, in words.
    is_cumulative : bool
        Whether the moves were given as running totals, so that the first count reaches back to the very start.
    groups : tuple of str
        The labels of all the groups in the order of the blocks, if any column counts a group. Otherwise it is empty.
    """

    name: str
    times: np.ndarray
    columns: dict[str, np.ndarray]
    file: Path | None = None
    calendar: Calendar | None = None
    readings: dict[str, str] = field(default_factory=dict)
    is_cumulative: bool = False
    groups: tuple[str, ...] = ()

    @property
    def dating(self) -> Callable[[float], datetime] | None:
        """The function that gives the date at a time, if the data had dates."""
        return None if self.calendar is None else self.calendar.date

    @property
    def usual_step(self) -> float:
        """The median time from one row to the next, or from time 0 to the only row."""
        steps = np.diff(self.times, prepend=0)
        return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if steps.any() else 1.0

    def is_evidence(self, has_head_start: bool) -> np.ndarray:
        """Return whether each count says something of the parameters, as times by columns.

        A gap does not. Nor does a count at time 0, unless it is a state or a running total after a head start.
        """
        is_known = ~np.isnan(np.column_stack(list(self.columns.values())))
        reaches_back = np.array([self.is_cumulative or not counts_moves(name) for name in self.columns])
        return is_known & ((self.times > 0)[:, None] | (reaches_back & has_head_start))

    def facts(self) -> dict[str, Any]:
        """Return the keys that `info` gives for the data."""
        counts = {
            name: [None if np.isnan(count) else count for count in column.tolist()]
            for name, column in self.columns.items()
        }
        dates = self.calendar and [self.calendar.text(time) for time in self.times.tolist()]
        return {"data": {"time": self.times.tolist(), **counts}, "data_dates": dates, "data_readings": self.readings}


class Part(NamedTuple):
    """A state or a move that a column counts, in one group or else among all nodes."""

    name: str
    group: str | None = None

    def __str__(self) -> str:
        return self.name if self.group is None else f"{self.name}[{self.group}]"


def parts_of(column: str) -> list[Part]:
    """Return the states or the moves that a column adds up. There are none if its brackets do not match."""
    matches = list(_PART.finditer(column + "+"))
    if "".join(match[0] for match in matches) != column + "+":
        return []
    return [Part(match[1].strip(), match[2] and match[2].strip()) for match in matches]


def counts_moves(column: str) -> bool:
    """Return whether a column counts moves, such as S->I, and not states. A group's label may hold an arrow too."""
    return "->" in column.partition("[")[0]
