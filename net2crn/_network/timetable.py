"""The contact level of a reduction: how much contact there is in each step of time, beside the record's mean."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .record import ContactRecord

MAX_STEPS = 200  # each is an event of the exported file, and a stop in every run
_SHIFT = 0.03  # the steps may move the contacts in time by this much of a node's mean wait for infection
_ALIKE = 0.04  # neighbouring steps whose levels differ by less than this share are merged


@dataclass(frozen=True, eq=False)
class Timetable:
    """Step k begins at `starts[k]`, and has `levels[k]` in each layer. Without a period, the last goes on for ever."""

    starts: np.ndarray
    levels: np.ndarray  # steps by layers
    period: float

    @classmethod
    def of(
        cls, record: ContactRecord, layers: Sequence[int | None], fastest_rate: float, most_growth: float = math.inf
    ) -> "Timetable":
        """Return few steps that follow the record in these layers, for a process whose mean rate of infection is given.

        The step that is furthest off is split until none matters. No step holds more than `most_growth` generations.
        """
        activities = [record.activity(layer) for layer in layers]
        window = record.window
        times = np.unique(
            np.concatenate([[window], *(change_times[change_times < window] for change_times, _ in activities)])
        )
        rates = np.column_stack(
            [sums[np.searchsorted(change_times, times, "right") - 1] for change_times, sums in activities]
        )
        summed = np.vstack([np.zeros(len(layers)), (rates[:-1] * np.diff(times)[:, None]).cumsum(axis=0)])
        cuts = _cuts(times, summed * fastest_rate * window / summed[-1].sum(), most_growth)
        steps = np.diff(summed[cuts], axis=0) / np.diff(times[cuts])[:, None]
        if record.period == math.inf:
            steps = np.vstack([steps, rates[-1]])
        means = np.where(summed[-1] > 0, summed[-1] / window, 1)
        return cls(times[cuts][: len(steps)], steps / means, record.period)

    def step_at(self, times: np.ndarray) -> np.ndarray:
        """Return the step that each time lies in."""
        return np.searchsorted(self.starts, times % self.period, "right") - 1

    def merged(self) -> "Timetable":
        """Return the timetable with each run of nearly equal steps as one, which keeps their mean."""
        firsts = [0]
        open_ended = self.period == math.inf
        for step in range(1, len(self.starts)):
            slack = 0 if open_ended and step == len(self.starts) - 1 else _ALIKE
            if not np.allclose(self.levels[step], self.levels[firsts[-1]], slack + 1e-9, 0):
                firsts.append(step)
        spans = np.diff(self.starts, append=self.starts[-1] + 1 if open_ended else self.period)[:, None]
        levels = np.add.reduceat(self.levels * spans, firsts) / np.add.reduceat(spans, firsts)
        return replace(self, starts=self.starts[firsts], levels=levels)


def _cuts(times: np.ndarray, generations: np.ndarray, most_growth: float) -> list[int]:
    """Return the places among the times where straight lines through the cumulative `generations` should bend."""

    def best_split(first: int, last: int) -> tuple[float, int, int, int]:
        """Return a step's error, negated for the heap, and its first place, best cut and last place."""
        stretch = generations[first : last + 1]
        share = (times[first : last + 1] - times[first]) / (times[last] - times[first])
        gaps = np.abs(stretch - stretch[0] - np.outer(share, stretch[-1] - stretch[0])).sum(axis=1)
        total = stretch.sum(axis=1)
        growth = (total[-1] - total[0]) / most_growth
        if last - first > 1 and growth > gaps.max() / _SHIFT:
            halfway = int(np.searchsorted(total, total[[0, -1]].mean()).clip(1, last - first - 1))
            return -growth, first, first + halfway, last
        return -gaps.max() / _SHIFT, first, first + int(gaps.argmax()), last

    steps = [best_split(0, len(times) - 1)]
    while steps[0][0] < -1 and len(steps) < MAX_STEPS:
        _, first, middle, last = heapq.heappop(steps)
        heapq.heappush(steps, best_split(first, middle))
        heapq.heappush(steps, best_split(middle, last))
    return sorted([len(times) - 1, *(first for _, first, _, _ in steps)])
