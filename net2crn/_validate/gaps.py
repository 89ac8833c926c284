"""The gaps between two sets of mean curves, and how much of them sampling could explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._model.cases import Cases
from .._results.result import TimeCourse

FAR_SHARE = 0.05  # a reduction is far off if a gap is surely above this share of the nodes,
FAR_RELATIVE = 0.25  # or above this share of the state's own range
_NEAR_SHARE = 0.005  # of the nodes; once every gap is surely below this, more runs would only show how small it is
MARGIN = 3  # the standard errors by which a gap must pass a limit to be sure
FEW_SEEDS = 20  # with fewer infected nodes at the start, single runs can go quite different ways
NEGLIGIBLE = 0.05  # a gap of this many nodes is never far, however small the state is
_EXACT_AS_RUNS = 1e6  # a solved model counts as this many runs, so that a constant state has a range above zero


@dataclass(frozen=True, eq=False)
class Gaps:
    """The differences between two results' mean counts. The arrays are times by states, in shares of the nodes."""

    reduced: TimeCourse
    full: TimeCourse
    cases: Cases

    @cached_property
    def nodes(self) -> int:
        """The number of nodes in the network."""
        return round(self.full.curves.mean[0, :, -1].sum())

    @cached_property
    def signed(self) -> np.ndarray:
        """The reduced model's mean minus the network's."""
        return (totals(self.reduced) - totals(self.full)) / self.nodes

    @cached_property
    def standard_errors(self) -> np.ndarray:
        """The standard error of each gap."""
        return np.sqrt(mean_variance(self.reduced, self.cases) + mean_variance(self.full, self.cases)) / self.nodes

    @cached_property
    def ranges(self) -> np.ndarray:
        """The range of each state's mean on the network, but no less than the runs can resolve."""
        return np.maximum(np.ptp(totals(self.full), axis=0), 1 / (self.full.runs or _EXACT_AS_RUNS)) / self.nodes

    @property
    def relative(self) -> np.ndarray:
        """Each state's largest gap, as a share of its range."""
        return np.abs(self.signed).max(axis=0) / self.ranges

    @cached_property
    def is_far(self) -> bool:
        """Whether some gap is large by more than sampling noise could explain."""
        sure = (np.abs(self.signed) - MARGIN * self.standard_errors).max(axis=0)
        widest = self.ranges + MARGIN * np.sqrt(mean_variance(self.full, self.cases)).max(axis=0) / self.nodes
        return bool((sure > np.minimum(FAR_SHARE, np.maximum(FAR_RELATIVE * widest, NEGLIGIBLE / self.nodes))).any())

    def is_near(self, ranges: np.ndarray) -> bool:
        """Return whether every gap is surely small, both as a share of the nodes and beside these ranges."""
        at_worst = (np.abs(self.signed) + MARGIN * self.standard_errors).max(axis=0)
        return bool((at_worst <= np.minimum(_NEAR_SHARE, FAR_RELATIVE * ranges)).all())


def mean_variance(result: TimeCourse, cases: Cases) -> np.ndarray:
    """Return the variance that sampling leaves in the mean of each total, as times by states.

    Where single runs can go quite different ways, a kind of run may not have been seen yet. So one more run is
    allowed for that changes every node; three standard errors then cover the rule of three.
    """
    means = totals(result)
    if result.runs is None:
        return np.zeros(means.shape)
    nodes = means[0].sum()
    sd = np.nan_to_num(result.sd_array[..., -1], nan=nodes / 2)
    ranges = np.where(np.isin(result.states, outbreak_states(cases)), np.ptp(means, axis=0), -1)
    widest = np.argmax(ranges)
    is_erratic = sd[:, widest].max() > np.ptp(means[:, widest]) / 2
    unseen = nodes / result.runs if has_few_seeds(result, cases) or is_erratic else 0.0
    return sd**2 / result.runs + unseen**2 * (result.times > 0)[:, None]


def has_few_seeds(result: TimeCourse, cases: Cases) -> bool:
    """Return whether some infected state starts with so few nodes that chance decides what becomes of them."""
    start = totals(result)[0, np.isin(result.states, cases.infected)]
    return bool(((start > 0) & (start < FEW_SEEDS)).any())


def outbreak_states(cases: Cases) -> list[str]:
    """Return the infected states, and those that only the outbreak fills or empties, unlike vaccination, say."""

    def is_outbreaks_own(state: str) -> bool:
        sources = [source for source, target in cases.all_moves if target == state]
        if state in cases.affected:
            return state in cases.infected or set(sources) <= set(cases.affected)
        exits = {move for move in cases.all_moves if move[0] == state}
        return not sources and bool(exits) and exits <= set(cases.infections)

    return list(filter(is_outbreaks_own, cases.states))


def totals(result: TimeCourse) -> np.ndarray:
    """Return the mean number of nodes in each state, as times by states."""
    return result.curves.mean[..., -1]
