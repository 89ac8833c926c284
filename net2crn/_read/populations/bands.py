"""The bands of a population: ranges of age, or kinds of people with any names."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._errors import Net2crnError, listing
from ..tables.ages import AGE_BAND

_CHILD_BELOW = 15  # nobody younger lives without an adult
_ADULT_FROM = 20  # a band holds adults if it reaches this age


def age_range(label: str) -> tuple[int, float | None] | None:
    """Return the first age of a label and the age after its last, or None if it is no age.

    The second is infinite for 75+. It is None for a bare number, which may be one year or the start of a band.
    """
    text = re.sub(r"(?i)\s*years?( old)?", "", " ".join(label.split())).replace("—", "-").replace("−", "-")
    text = re.sub(r"(?i) (and|or) (over|older|above|more)$", "+", text)
    if not (match := AGE_BAND.fullmatch(text)):
        return None
    if match["below"]:
        return 0, int(match["below"])
    low = int(match["low"] or match["above"]) + text.startswith("(")
    if match["open"] or match["above"]:
        return low, math.inf
    if not match["high"]:
        return low, None
    return low, float(match["high"]) + (not text.endswith(")"))


@dataclass(frozen=True)
class BandSet:
    """Labelled bands. For ages, `starts` has the first age of each, and `end` the age after the last band."""

    labels: tuple[str, ...]
    starts: tuple[int, ...] | None = None
    end: float = math.inf

    @classmethod
    def from_starts(cls, starts: Sequence[int], end: float = math.inf) -> "BandSet":
        """Return the bands that begin at these ages, with labels such as 0-4 and 75+."""
        labels = (
            f"{low}+" if high == math.inf else str(low) if high == low + 1 else f"{low}-{int(high) - 1}"
            for low, high in itertools.pairwise([*starts, end])
        )
        return cls(tuple(labels), tuple(starts), end)

    def __len__(self) -> int:
        return len(self.labels)

    def __str__(self) -> str:
        return listing(self.labels, 4)

    def holding(self, ages: Sequence[int]) -> np.ndarray:
        """Return the band of each age. An age below them all counts to the first."""
        assert self.starts is not None
        return (np.searchsorted(self.starts, ages, side="right") - 1).clip(0)

    def splitting(self, ages: Sequence[int]) -> int | None:
        """Return the first of these ages that lies inside a band, and not at its start."""
        starts = self.starts
        assert starts is not None
        return next((age for age in ages if starts[0] < age < self.end and age not in starts), None)

    def children_and_adults(self) -> tuple[np.ndarray, np.ndarray]:
        """Return which bands are too young to live alone, and which can look after those. Neither, if not ages."""
        if self.starts is None:
            return np.zeros(len(self), dtype=bool), np.zeros(len(self), dtype=bool)
        is_adult = np.array([*self.starts[1:], self.end]) > _ADULT_FROM
        return (np.array(self.starts) < _CHILD_BELOW) & ~is_adult, is_adult


def labelled_bands(labels: Sequence[str], place: str) -> tuple[BandSet, list[int]]:
    """Return the bands that the labels name, and the position of each one's label. Ages are put in order."""
    if twice := [label for label, same in itertools.groupby(sorted(labels)) if len(list(same)) > 1]:
        raise Net2crnError(f"{place}: {twice[0]!r} is given twice. Keep the rows of one place, year and setting.")
    if not all(labels):
        raise Net2crnError(f"{place}: a row has no label.")
    parsed = [age_range(label) for label in labels]
    ranges = [ends for ends in parsed if ends is not None]
    if 2 * len(ranges) <= len(labels) and not any(label[0].isdigit() for label in labels):
        return BandSet(tuple(labels)), list(range(len(labels)))
    if len(ranges) < len(labels):
        raise Net2crnError(
            f"{place}: {labels[parsed.index(None)]!r} is not an age such as 7, 5-9, [5,10) or 75+. If a spreadsheet "
            "made a date of it, format the column as text."
        )
    order = sorted(range(len(labels)), key=lambda position: ranges[position][0])
    is_yearly = 2 * sum(ranges[b][0] - ranges[a][0] == 1 for a, b in itertools.pairwise(order)) > max(len(order), 20)
    for before, after in itertools.pairwise(order):
        low, high = ranges[before]
        start = ranges[after][0]
        high = high if high is not None else low + 1 if is_yearly else start
        # Some write 0-5, 5-10 for the bands that others write 0-4, 5-9.
        if start == low or high - start not in (0, 1):
            fault = "leave a gap" if high < start else "overlap"
            raise Net2crnError(f"{place}: the ages {labels[before]!r} and {labels[after]!r} {fault}.")
    low, end = ranges[order[-1]]
    if end is not None and end <= low:
        raise Net2crnError(f"{place}: the band {labels[order[-1]]!r} ends before it starts.")
    return BandSet.from_starts([ranges[position][0] for position in order], end or math.inf), order
