"""The levels at which the network's runs settle.

A finite network loses every infection in the end, so a level is the mean of the runs that still have it. That is the
mean of the quasi-stationary distribution.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._crn.population import Population
from .._ensemble.workers import Placed, Workers
from .._model.model import ResolvedModel
from .._network.process import Process
from .._network.start import UNPLACED, Start
from .._sample.job import FullJob
from .._sample.sampler import Sampler
from .._seeds import Stream, derived_seed
from .._solve.few_cases import lineages
from .._solve.work import events_in, most_events, run_cost

# The shares of the nodes that are cases at the two starts.
_HIGH_SHARE = 0.9
_LOW_SHARE = 0.01
_FEWEST_CASES = 3  # at the low start
_FIRST_STAYS = 20  # the first horizon, in mean waits of the slowest step
_MOST_DOUBLINGS = 6
_FREE_DOUBLINGS = 2  # of the horizon; beyond the free ones, the budget decides
_BUDGET = events_in(0.4)  # for the runs up to the first horizon
_FEWEST_RUNS = 16
_MOST_RUNS = 400
_BATCH = 16
_MOST_TRIES = 200  # runs in which to find as many survivors as the fewest runs
_TIMES = 36  # at which each run is read, from a quarter of the horizon on
_EARLY = np.s_[:, : _TIMES // 3]  # the second quarter of the horizon
_LATE = np.s_[:, _TIMES // 3 :]  # its later half
_RARE = 0.05  # an end that less than this share of the runs reach gives no level
_FEWEST_SURVIVORS = 2  # nor does one that fewer runs than this reach
_DRIFT_MARGIN = 3.0  # standard errors
_SETTLED = 0.01  # the drift that is allowed, as a share of a count

Strains = frozenset[int]  # places in `strains_of`


@dataclass(frozen=True)
class Level:
    """Where those runs from one start settle that keep the same infections.

    Attributes
    ----------
    start : str
        'low', 'high', or 'steady state' for runs that began at a state of the reduction.
    strains : frozenset
        The infections that are left. It is empty where the runs die out.
    mean, se, sd : dict
        For each state, the mean count, its standard error, and the standard deviation of the count.
    runs, share : int, float
        All runs from this start, and the share of them that end so.
    until : float
        The last time. The level is that of the later half of the runs' time.
    """

    start: str
    strains: Strains
    mean: dict[str, float]
    se: dict[str, float]
    sd: dict[str, float]
    runs: int
    share: float
    until: float
    is_settled: bool


def strains_of(model: ResolvedModel) -> np.ndarray:
    """Return which shown states belong to each infection that can die out, as infections by states."""
    members = [np.bincount(model.fold, np.isin(model.states, list(states))) > 0 for states in lineages(model)]
    return np.unique(np.array(members, dtype=bool).reshape(-1, len(model.shown_states)), axis=0)


def usual_starts(process: Process) -> dict[str, dict[str, float]]:
    """Return the cases in each state at the low start and at the high one."""
    model = process.model
    nodes = process.network.nodes
    infected = [state for state in model.cases.infected if state != model.shown_states[0]] or model.shown_states[1:]
    few = max(_LOW_SHARE * nodes, min(_FEWEST_CASES, nodes / 10))
    return {
        name: dict.fromkeys(infected, max(cases / len(infected), 1))
        for name, cases in (("low", few), ("high", _HIGH_SHARE * nodes))
    }


@dataclass(frozen=True, eq=False)
class LongRuns:
    """Follows runs of the network for at least the time `least`, and for longer until they have settled."""

    process: Process
    seed: int
    workers: Workers
    runs: int | None = None
    least: float = 0.0

    def levels(self, name: str, cases: Mapping[str, float]) -> list[Level]:
        """Return the levels from a start with these counts, placed at random, and the rest in the first state."""
        process = replace(self.process.in_one_block(), start=self._start(cases))
        model = process.model
        population = process.population
        sampler = Sampler(process)
        until = max(self.least, _FIRST_STAYS / _slowest_return(population))
        cost = run_cost(process)(most_events(population, until), _TIMES)
        runs = self.runs or int(np.clip(_BUDGET / cost, _FEWEST_RUNS, _MOST_RUNS))
        doublings = np.clip(_MOST_DOUBLINGS - math.log2(max(cost * runs / _BUDGET, 1)), _FREE_DOUBLINGS, None)
        for doubling in range(round(doublings) + 1):
            times = np.r_[0, np.linspace(until / 4, until, _TIMES) * 2**doubling]
            totals = self._totals(FullJob(sampler, model, times), runs)
            levels = _levels(name, model, totals, float(times[-1]))
            if all(level.is_settled for level in levels):
                break
        return levels

    def _totals(self, job: FullJob, runs: int) -> np.ndarray:
        """Return the counts as runs by times by shown states. Runs that die out are cheap, so more replace them."""
        model = job.model
        placed = Placed(job, self.workers)
        infected = strains_of(model).any(axis=0)
        totals = np.empty((0, _TIMES, len(model.shown_states)))
        while True:
            batches = [
                (min(_BATCH, runs - first), derived_seed(self.seed, Stream.LONG_RUN, *job.sampler.start.drawn, first))
                for first in range(len(totals), runs, _BATCH)
            ]
            counts = np.concatenate(list(placed.results(batches)))
            totals = np.concatenate([totals, counts[:, 1:] @ np.eye(len(model.shown_states))[model.fold]])
            survivors = totals[:, -1, infected].any(axis=1).sum() if infected.any() else runs
            if self.runs or survivors >= _FEWEST_RUNS or runs >= _MOST_TRIES:
                return totals
            runs = min(2 * runs, _MOST_TRIES)

    def _start(self, cases: Mapping[str, float]) -> Start:
        model = self.process.model
        nodes = self.process.network.nodes
        drawn = np.zeros(len(model.states), dtype=int)
        for place, state in list(enumerate(model.shown_states))[1:]:
            stages = np.flatnonzero(model.fold == place)
            count = min(round(cases.get(state, 0)), nodes - drawn.sum())
            drawn[stages] = [len(part) for part in np.array_split(np.arange(count), len(stages))]
        drawn[0] = nodes - drawn.sum()
        return Start(np.full(nodes, UNPLACED), tuple(drawn.tolist()), uniform=False, text="at random")


def _slowest_return(population: Population) -> float:
    """Return the least positive rate out of any state but the first. Rare imports must not set the horizon."""
    model = population.model
    rates = population.mean_field_rates(np.eye(len(model.states)), population.neighbours_degree).max(axis=1)
    later = [rate for rule, rate in zip(model.rules, rates) if rate > 0 and rule.source != model.states[0]]
    return float(min(later, default=population.fastest_rate or 1))


def _levels(name: str, model: ResolvedModel, totals: np.ndarray, until: float) -> list[Level]:
    """Return a level for each set of infections that enough runs keep. `totals` is runs by times by states."""
    strains = strains_of(model)
    is_left = totals @ strains.T > 0
    is_alive = is_left.any(axis=2) | (len(strains) == 0)
    runs = len(totals)

    def level(kept: np.ndarray, values: np.ndarray, is_counted: np.ndarray, is_settled: bool) -> Level:
        mean, residuals = _conditional_mean(values, is_counted)
        counted = int(is_counted.any(axis=1).sum())
        se = np.sqrt((residuals**2).sum(axis=0) * counted / max(counted - 1, 1))
        return Level(
            start=name,
            strains=frozenset(np.flatnonzero(kept).tolist()),
            mean=dict(zip(model.shown_states, mean.tolist())),
            se=dict(zip(model.shown_states, se.tolist())),
            sd=dict(zip(model.shown_states, values[is_counted].std(axis=0).tolist())),
            runs=runs,
            share=float(is_counted[:, -1].mean()),
            until=until,
            is_settled=is_settled,
        )

    levels = []
    ends = is_left[is_alive[:, -1], -1]
    for kept in np.array(sorted(set(map(tuple, ends))), dtype=bool):
        is_counted = (is_left == kept).all(axis=2)
        if is_counted[:, -1].sum() >= max(_RARE * runs, _FEWEST_SURVIVORS):
            # One strain may still be driving out another, which shows in the survivors that have both.
            is_settled = _is_steady(totals, is_counted) and _is_steady(is_counted[..., None], is_alive)
            levels.append(level(kept, totals[_LATE], is_counted[_LATE], is_settled))
    if levels:
        return levels
    if is_alive[:, -1].mean() > 0.5:  # so few runs that each has ended differently
        return [level(ends.any(axis=0), totals[_LATE], is_alive[_LATE], is_settled=False)]
    return [level(np.zeros(len(strains), dtype=bool), totals[:, -1:], ~is_alive[:, -1:], is_settled=True)]


def _conditional_mean(values: np.ndarray, is_counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean over the counted runs and times, and each run's independent part in its error."""
    mean = values[is_counted].mean(axis=0)
    return mean, ((values - mean) * is_counted[..., None]).sum(axis=1) / is_counted.sum()


def _is_steady(values: np.ndarray, is_counted: np.ndarray) -> bool:
    """Return whether the mean at the early times is that at the late ones."""
    if not is_counted[_EARLY].any():
        return False
    before, errors_before = _conditional_mean(values[_EARLY], is_counted[_EARLY])
    after, errors_after = _conditional_mean(values[_LATE], is_counted[_LATE])
    noise = np.sqrt(((errors_after - errors_before) ** 2).sum(axis=0))
    return bool((np.abs(after - before) <= np.maximum(_SETTLED * after, _DRIFT_MARGIN * noise)).all())
