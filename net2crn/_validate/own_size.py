"""Judge the gap between two outbreaks against their own size, which may be a tiny share of the network.

`Gaps` allows for one unseen run that changes every node. No bound on the error is safe without that, but it swamps a
small outbreak, and it cannot clear a reduction: a right one has the network's distribution, and so its variance too.
The test here therefore gives both models the larger of their two variances.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import with_error
from .._results.result import TimeCourse
from .gaps import FAR_RELATIVE, MARGIN, NEGLIGIBLE, Gaps, outbreak_states, totals

_SMALL_SHARE = 0.1  # An outbreak is small if it stays below this share of the nodes.
_FAR_FACTOR = 1.5  # a ratio of two sizes that is far off
_SUSPECT_FACTOR = 1.2  # a ratio that deserves more runs
_OPEN_BOUND = 0.5  # a gap of this share of the outbreak's size could be a factor of two
_SURE_MARGIN = 3.5  # standard errors; above the usual margin, as the worst of many times and states is taken
_UNSEEN_RUNS = 3  # By the rule of three, what n runs never show may still have a chance of 3 / n.


def branching_variance(size: np.ndarray | float, nodes: int) -> np.ndarray:
    """Return a generous variance for an outbreak of this mean size: that of a nearly critical one from one case."""
    return np.asarray(size * np.minimum(2 * np.square(size), nodes) + size)


def shared_error(variances: np.ndarray, *runs: int | None) -> np.ndarray:
    """Return the standard error of a gap between two means of these variances. A solved mean has None for runs."""
    share = sum(1 / count for count in runs if count)
    return np.sqrt(variances * share + share**2)  # with one unseen case, for runs that are all alike


def are_apart(gap: np.ndarray, error: np.ndarray, reduced_size: np.ndarray, true_size: np.ndarray) -> np.ndarray:
    """Return where a gap is surely above a quarter of the true size, or is surely there and over a factor of 1.5."""
    is_surely_large = gap - MARGIN * error > np.maximum(FAR_RELATIVE * true_size, NEGLIGIBLE)
    is_large = gap > np.maximum((_FAR_FACTOR - 1) * np.minimum(reduced_size, true_size), NEGLIGIBLE)
    return is_surely_large | (is_large & (gap > _SURE_MARGIN * error))


@dataclass(frozen=True, eq=False)
class OwnSize:
    """The comparison in the states that show the outbreak. The arrays are times by those states, in nodes."""

    gaps: Gaps

    @cached_property
    def is_small(self) -> bool:
        """Whether the network's outbreak is so small that a share of the nodes says nothing of its error."""
        return bool(self._places) and bool(self._sizes(self.gaps.full).max() < _SMALL_SHARE * self.gaps.nodes)

    @property
    def is_far(self) -> bool:
        """Whether the reduced outbreak is clearly too large or too small."""
        return bool(self._apart.any())

    @property
    def is_clearly_far(self) -> bool:
        """Whether it is so clearly far off that more runs would add nothing."""
        return bool((self._apart & (self._gap > 2 * _SURE_MARGIN * self._error)).any())

    @property
    def is_open(self) -> bool:
        """Whether the outbreak is small, and the runs neither show it far off nor rule out a factor of two."""
        return self.is_small and not self.is_far and self._bound >= _OPEN_BOUND

    @property
    def is_suspect(self) -> bool:
        """Whether the question is open and the means differ enough to be worth more runs."""
        return self.is_open and bool((self._gap > (_SUSPECT_FACTOR - 1) * self._scales).any())

    @property
    def verdict(self) -> str:
        """The words that follow "the reduced mean counts are"."""
        if self.is_far:
            return f"off by {self._extent}: {self.comparison}"
        if self.is_open:
            return f"too uncertain to judge against this small outbreak's own size: {self.comparison}"
        runs = min(filter(None, (self.gaps.reduced.runs, self.gaps.full.runs)), default=0)
        unseen = ""
        if runs:
            one_in = max(runs // _UNSEEN_RUNS, 1)
            unseen = f". Larger outbreaks that are rarer than 1 in {one_in:,} may have been missed"
        bound = np.ceil(100 * self._bound)
        return f"off by less than {bound:.0f}% of this small outbreak's size: {self.comparison}{unseen}"

    @property
    def comparison(self) -> str:
        """The words that give both means where they differ most."""
        (time, column) = self._worst
        full = self.gaps.full
        place = self._places[column]
        if full.states[place] not in self.gaps.cases.affected:
            what = "has lost"
        elif self._is_infected[column]:
            what = "holds"
        else:
            what = "has gained"

        def mean(result: TimeCourse) -> str:
            value = self._levels(result)[time, column]
            sd = np.nan_to_num(result.sd_array[time, place, -1])
            return with_error(value, sd / result.runs**0.5) if result.runs and sd else f"{value:,.2f}"

        source = f"{full.runs:,} runs of the full network" if full.runs else "the exact full chain"
        return (
            f"at t={full.times[time]:.3g}, {full.states[place]} {what} {mean(self.gaps.reduced)} nodes, "
            f"against {mean(full)} in {source}"
        )

    @property
    def _extent(self) -> str:
        low, high = sorted(self._levels(result)[self._worst] for result in (self.gaps.reduced, self.gaps.full))
        if low < NEGLIGIBLE:
            return "much of the outbreak's own size"
        decimals = 1 if high < 10 * low else 0
        return f"a factor of {high / low:,.{decimals}f}"

    @cached_property
    def _worst(self) -> tuple[int, int]:
        """The time and the state of the largest gap; among those that are far off, if some are."""
        gap = np.where(self._apart, self._gap, 0) if self.is_far else self._gap
        time, column = np.unravel_index(np.argmax(gap), gap.shape)
        return int(time), int(column)

    @cached_property
    def _places(self) -> list[int]:
        return [self.gaps.full.states.index(state) for state in outbreak_states(self.gaps.cases)]

    @cached_property
    def _is_infected(self) -> np.ndarray:
        return np.isin(self.gaps.full.states, self.gaps.cases.infected)[self._places]

    def _levels(self, result: TimeCourse) -> np.ndarray:
        """Return the number in each infected state, and the change since the start in each other state."""
        means = totals(result)[:, self._places]
        return np.abs(means - np.where(self._is_infected, 0, means[0]))

    def _sizes(self, result: TimeCourse) -> np.ndarray:
        return self._levels(result).max(axis=0)

    @cached_property
    def _scales(self) -> np.ndarray:
        return np.maximum(self._sizes(self.gaps.full), 1)  # no less than one case

    @cached_property
    def _gap(self) -> np.ndarray:
        return np.abs(self.gaps.signed[:, self._places]) * self.gaps.nodes

    @cached_property
    def _error(self) -> np.ndarray:
        results = self.gaps.reduced, self.gaps.full
        return shared_error(np.maximum(*map(self._variances, results)), *(result.runs for result in results))

    def _variances(self, result: TimeCourse) -> np.ndarray:
        sd = result.sd_array[:, self._places, -1]
        if (result.runs or result.method == "exact") and not np.isnan(sd).any():
            return sd**2
        return branching_variance(np.maximum.accumulate(self._levels(result)), self.gaps.nodes)

    @cached_property
    def _apart(self) -> np.ndarray:
        return are_apart(self._gap, self._error, self._sizes(self.gaps.reduced), self._sizes(self.gaps.full))

    @cached_property
    def _bound(self) -> float:
        """An upper bound on the gaps, as a share of the outbreak's size."""
        return float(((self._gap + MARGIN * self._error) / self._scales).max())
