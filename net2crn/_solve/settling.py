"""Find by trial runs the time by which a process has ended or settled."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from .._crn.method import Method
from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._errors import LimitError
from .._messages import Option
from .._network.process import Process
from .._results.grid import Grid
from .._sample.allowance import Allowance, OutOfWorkError
from .ensembles import reduced_job
from .work import EVENTS_PER_SECOND, most_events, reduced_cost

# Trial runs are read at geometrically spaced times, since the time scale is unknown.
_PER_DOUBLING = 8
_DOUBLINGS = 8
_MOST_RUNS = 1024
_FEWEST_RUNS = 4
_FEWEST_MOVERS = 16  # the surviving runs that can show a steady state
_MOST_TRIES = 8192  # the runs in which to find those
_ENDED = 0.002
_SETTLED = 0.01  # the change that is still allowed, as a share of a state's range
_DRIFT_MARGIN = 3.5  # standard errors; above the usual three, as the worst of many times and states is taken
_PLAIN_DRIFT = 5  # times the allowed drift; so much is no chance, even among a few runs
_FIRST_STAYS = 32  # the first horizon, in mean waits at the process's fastest rate
_SLOWEST_STAYS = 4  # how long a plateau may last, in mean waits at its slowest rate
_STRAGGLING = 16  # times the latter; a run that outlasts this while others have ended may go on for ever
_PAST_EVENTS = 2.5  # times the last timed event, so that the later half of the first horizon is free of them
_EVENTS_PER_NODE = 400  # the default budget grows with the network, since its runs do
_LONGEST = 1e15  # times the first horizon

# From the times, it yields ever more runs, as runs by times by node species. Each array includes the one before.
Pilot = Callable[[np.ndarray], Iterator[np.ndarray]]


def network_horizon(
    process: Process, seed: int, budget: float | None = None, of_survivors: bool = False, processes: int = 1
) -> float:
    """Return the time by which the network's process has ended or settled, within a `budget` of events.

    With `of_survivors`, it is enough that the surviving runs have settled, though they still die out one by one.
    If this is one of several `processes`, they share the work that goes beyond the runs that each must have.
    """
    from .._sample.job import FullJob
    from .._sample.sampler import Sampler

    job = FullJob(Sampler(process.in_one_block()), process.model, np.zeros(1))
    spare = budget or max(EVENTS_PER_SECOND, _EVENTS_PER_NODE * process.network.nodes / processes)
    budget = budget or max(EVENTS_PER_SECOND, _EVENTS_PER_NODE * process.network.nodes)

    def pilot(times: np.ndarray) -> Iterator[np.ndarray]:
        generous = replace(job, times=times, allowance=Allowance(10 * budget))
        thrifty = replace(job, times=times, allowance=Allowance(spare / 2))
        runs = generous.run(_FEWEST_RUNS, seed)
        yield runs
        while (_goes_on(runs).sum() if of_survivors else len(runs)) < _MOST_RUNS and len(runs) < _MOST_TRIES:
            is_needed = of_survivors and 0 < _goes_on(runs).sum() < min(_FEWEST_MOVERS, len(runs))
            try:
                runs = np.concatenate([runs, (generous if is_needed else thrifty).run(len(runs), seed + len(runs))])
            except OutOfWorkError:
                if is_needed:
                    raise
                return
            yield runs

    until = _horizon(process.population, pilot, of_survivors)
    if not process.model.recurs or process.model.cases.is_once:
        return until
    from .unreached import time_to_reach

    later = time_to_reach(process, until, seed, budget)
    if later > until:  # it had only come to a plateau
        with contextlib.suppress(LimitError):
            return _horizon(process.population, pilot, of_survivors, later * (1 if of_survivors else 2))
    return later


def reduced_horizon(crn: Reduction, method: Method) -> float:
    """Return the time by which a reduction has ended or settled: in its runs, or else in its rate equations."""
    is_sampled = method.kind.is_sampled or method.kind.follows_law
    method = Method("ssa" if is_sampled else "ode")
    loaded = reduced_job(crn, method, None, Grid(1, 2)).start()

    def pilot(times: np.ndarray) -> Iterator[np.ndarray]:
        runs = EVENTS_PER_SECOND / 2 / reduced_cost(crn, most_events(crn.population, times[-1]), len(times))
        if is_sampled and runs < _FEWEST_RUNS / 10:
            raise OutOfWorkError
        runs = int(np.clip(runs, _FEWEST_RUNS, _MOST_RUNS)) if is_sampled else 1
        yield loaded.run(runs, 1, times)[..., : len(crn.node_species)]

    return _horizon(crn.population, pilot)


def slowest_rate(population: Population, degree: float) -> float:
    """Return the least positive rate of any rule, for a node of this degree among the neighbours that suit it best."""
    rates = population.mean_field_rates(np.eye(len(population.model.states)), degree).max(axis=1)
    return float(rates[rates > 0].min(initial=population.fastest_rate or 1))


def _horizon(population: Population, pilot: Pilot, of_survivors: bool = False, least: float = 0.0) -> float:
    """Follow trial runs for ever longer times, until they have all stopped or those that go on are steady."""
    states = len(population.model.states)
    if not population.fastest_rate:
        return 1.0
    schedule = population.model.schedule
    changes = max([schedule.last_news, *schedule.durations.values()])
    span = population.timing[0] if population.timing else 0
    until = max(_FIRST_STAYS / population.fastest_rate, _PAST_EVENTS * changes, span, least)
    period = population.period if population.model.recurs else None
    if period:  # the last times are then whole periods apart, so that they compare like with like
        until = 2 * _PER_DOUBLING * period * math.ceil(until / (2 * _PER_DOUBLING * period))
    first = until
    slowest = _SLOWEST_STAYS / slowest_rate(population, population.neighbours_degree)  # a plateau may last this long
    while until < _LONGEST * first:
        times = np.r_[0, until * 2.0 ** (np.arange(-_DOUBLINGS * _PER_DOUBLING, 1) / _PER_DOUBLING)]
        if period:
            times[-_PER_DOUBLING - 1 :] = np.linspace(until / 2, until, _PER_DOUBLING + 1)
        may_be_steady = population.model.recurs and until >= slowest
        may_yet_end = population.model.cases.is_once and until < _STRAGGLING * slowest
        try:
            for runs in pilot(times):
                totals = runs.reshape(len(runs), len(times), states, -1).sum(axis=3, dtype=float)
                late = totals[:, -_PER_DOUBLING - 1 :]
                ranges = np.ptp(totals.mean(axis=0), axis=0)
                moving_runs = late[(np.ptp(late, axis=1) > 1e-4 * np.minimum(ranges, 1) + 1e-9).any(axis=1)]
                going_on = late[_goes_on(late), :-2] if of_survivors else moving_runs  # the last two times are biased
                if may_yet_end and 0 < len(moving_runs) < len(late):
                    may_be_steady = False  # no case recurs and other runs have ended, so these are only late
                if len(moving_runs) and (not may_be_steady or _plainly_drifts(going_on, ranges)):
                    break  # more runs could not make this time late enough, and on a large network they take long
        except OutOfWorkError:
            break
        if not len(moving_runs) and (until >= slowest or not _can_move(population, totals[:, -1])):
            away = (np.abs(totals - totals[:, -1:]).mean(axis=0) > _ENDED * ranges + 1e-9).any(axis=1)
            return _rounded_up(times[min(np.flatnonzero(away).max(initial=0) + 1, len(times) - 1)])
        if may_be_steady and _is_steady(going_on, len(late), ranges):
            return _rounded_up(until if of_survivors else until / 2)  # few survivors hide a slow rise
        until *= 2 if population.model.recurs else 4
    raise LimitError(
        f"the process has neither ended nor settled by t={until / 2:.3g}, and following it further is past the limit "
        f"on work. Give {Option('until')} a time."
    )


def _goes_on(runs: np.ndarray) -> np.ndarray:
    return (runs[:, -1] != runs[:, -2]).any(axis=1)


def _can_move(population: Population, totals: np.ndarray) -> bool:
    """Return whether some node can still change by itself, however slowly."""
    model = population.model
    alone = population.mean_field_rates(np.zeros((1, len(model.states))), 0)[:, 0]
    return any(
        rate and totals[:, model.states.index(rule.source)].max() > 0.5 for rule, rate in zip(model.rules, alone)
    )


def _is_steady(moving_runs: np.ndarray, runs: int, ranges: np.ndarray) -> bool:
    """Return whether the runs that go on drift neither in their mean nor in their spread."""
    if len(moving_runs) < min(_FEWEST_MOVERS, runs):
        return False
    squares = (moving_runs - moving_runs.mean(axis=(0, 1))) ** 2
    return not (_drifts(moving_runs, ranges) or _drifts(squares, ranges**2 / 10))


def _plainly_drifts(moving_runs: np.ndarray, ranges: np.ndarray) -> bool:
    return len(moving_runs) >= _FEWEST_RUNS and _drifts(moving_runs, ranges, _PLAIN_DRIFT)


def _drifts(values: np.ndarray, scale: np.ndarray, factor: float = 1) -> bool:
    """Return whether the mean at some time is further from the last than `factor` times what is allowed."""
    drift = values - values[:, -1:]
    noise = drift.std(axis=0) / math.sqrt(max(len(values) - 1, 1))
    allowed = np.maximum(_SETTLED * scale, _DRIFT_MARGIN * noise)
    return bool((np.abs(drift.mean(axis=0)) > factor * allowed + 1e-9).any())


def _rounded_up(time: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(time)) - 1)
    return float(f"{math.ceil(time / unit) * unit:.3g}")
