"""Which parameters vary in a calibration, and at which values and times the network is sampled."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from .._crn.calibration import Ranges
from .._errors import LimitError, Net2crnError, unknown
from .._messages import Option
from .._model.events import Event
from .._model.model import ResolvedModel
from .._network.process import Process
from .._network.start import Start
from .._reduce.builder import stepped_parameters
from .._reduce.counting import Recipe
from .._sample.log import Wanted
from .._solve.work import EVENTS_PER_SECOND, most_events

MAX_RANGES = 6  # the sample and the number of candidate terms grow with each
MAX_SAMPLED_FIRINGS = 1000  # each of thousands of runs stops and starts again at every one
_FROM_ZERO = 0.02  # of its upper end: where the log-even values of a range from 0 begin
_EARLY_STEP = 0.2  # of a node's waiting time
_LATE_STEP = 0.05  # of the time so far
_MANY_CASES = 24
_RUNS_FROM_FEW = 12  # Runs from fewer cases differ widely, so there are up to so many times more.
_FEWEST_TIMES = 40
_SETTINGS = 24  # for each range; half as many where one run up to the typical horizon is large
_LARGE_RUN = EVENTS_PER_SECOND / 30
_TYPICAL_UNTIL = 20


@dataclass(frozen=True, eq=False)
class SampledScenario:
    """The start and the events with which the network is run at one setting of the parameters."""

    start: Start
    cases: float  # the number of first cases
    events: tuple[Event, ...]
    last_change: float  # the time of the last sampled change of the parameters, or 0
    is_original: bool  # whether the start and the events are those of the process itself
    until: float = math.inf  # Its runs stop at the first sampled time after this.


@dataclass(frozen=True, eq=False)
class Plan:
    """Where the network is sampled: at each setting of the parameters, and at these times. It holds up to `until`."""

    ranges: Ranges
    settings: list[dict[str, float]]  # each has every parameter
    times: np.ndarray
    until: float
    is_large: bool  # whether one run takes long, so that there are fewer settings
    changing: tuple[str, ...]  # the parameters that events set
    wanted: Wanted  # what the sampler records of a run
    scenarios: Sequence[
        SampledScenario
    ] = ()  # one for each setting, unless all have the process's own start and events
    most_runs: int | None = None  # over all settings, if that is not left to the budget

    def runs_of(self, setting: int) -> int:
        """Return how many runs this setting gets for each one of a usual setting."""
        if not self.scenarios:
            return 1
        return int(np.clip(_MANY_CASES / max(self.scenarios[setting].cases, 1), 1, _RUNS_FROM_FEW))


def plan(process: Process, recipe: Recipe, times: np.ndarray, until: float) -> Plan:
    """Return a plan with these times, whose settings are spread over the ranges evenly on a log scale."""
    ranges = resolve_ranges(process, recipe.ranges)
    typical_until = min(recipe.until(), _TYPICAL_UNTIL) if process.model.recurs else _TYPICAL_UNTIL
    is_large = most_events(process.population, typical_until) > _LARGE_RUN
    count = (_SETTINGS // 2 if is_large else _SETTINGS) * max(len(ranges), 1)
    settings = spread_values(process.model, ranges, count, np.random.default_rng(process.seed))
    is_timed = process.network.record is not None
    wanted = Wanted(moves=is_timed, snapshots=not is_timed)
    return Plan(ranges, settings, times, until, is_large, process.model.schedule.names, wanted)


def spread_values(
    model: ResolvedModel, ranges: Ranges, count: int, random: np.random.Generator
) -> list[dict[str, float]]:
    """Return values of all parameters that form a Latin hypercube over the ranges, with the ends."""
    settings = [model.parameters for _ in range(count)]
    for place, (name, (low, high)) in enumerate(ranges.items()):
        values = np.geomspace(low or _FROM_ZERO * high, high, count)
        for setting, value in zip(settings, random.permutation(values) if place else values):
            setting[name] = float(value)
    return settings


def resolve_ranges(process: Process, asked: Ranges) -> dict[str, tuple[float, float]]:
    """Return the ranges to sample: those asked for, and half to double each factor of a neighbour count."""
    model = process.model
    stepped = stepped_parameters(process)
    values = model.parameters
    for name in asked:
        if name not in values:
            raise unknown("parameter", name, values, str(Option("range")))
        if name in process.start.parameters and asked[name] != (values[name],) * 2:
            raise Net2crnError(
                f"{Option('range')} {name}: it sets the start, which is fixed; {Option('sweep')} reduces for each "
                "value."
            )
        if name in stepped:
            raise Net2crnError(
                f"{Option('range')} {name}: it stands in a comparison, so it is fixed; reduce for each value."
            )
    factors = [name for name in contact_factors(model) if values[name] > 0 and name not in stepped]
    ranges = {name: (values[name] / 2, values[name] * 2) for name in factors[:MAX_RANGES]} | dict(asked)
    if len(ranges) > MAX_RANGES:
        raise LimitError(
            f"a calibration takes up to {MAX_RANGES} ranges; {Option('range', 'NAME=VALUE:VALUE')} holds one still."
        )
    return {name: (low, high) for name, (low, high) in ranges.items() if (low, high) != (values[name],) * 2}


def widened_ranges(process: Process, asked: Ranges, models: Sequence[ResolvedModel]) -> Ranges:
    """Return the ranges that also cover the values of these models, as for a sweep."""
    ranges = resolve_ranges(process, asked)
    stepped = [*stepped_parameters(process), *process.start.parameters]
    widened = dict(asked)
    for name, base_value in process.model.parameters.items():
        values = [model.parameters[name] for model in models]
        if name not in stepped and min(values) >= 0 and set(values) != {base_value}:
            values += ranges.get(name, [base_value])
            widened[name] = min(values), max(values)
    return widened


def contact_factors(model: ResolvedModel) -> list[str]:
    """Return the parameters that multiply a neighbour count."""
    factors: set[sympy.Expr] = set()
    for rule in model.rules:
        linear = model.linear_terms(rule)
        if linear is None:
            terms = [term for term in sympy.Add.make_args(rule.rate) if term.has(*model.columns)]
        else:
            terms = [part for term in linear if term.trigger for part in sympy.Add.make_args(term.constant)]
        factors.update(factor for term in terms for factor in sympy.Mul.make_args(term))
    return [name for name in model.parameters if sympy.Symbol(name) in factors]


def time_parameters(model: ResolvedModel) -> list[str]:
    """Return parameters that scale every rate when they are scaled together, so that only their ratios matter."""
    chosen: list[str] = []
    for rule in model.rules:
        for term in sympy.Add.make_args(rule.rate):
            names = [name for name in model.parameters if sympy.Symbol(name) in sympy.Mul.make_args(term)]
            if names and set(names).isdisjoint(chosen):
                chosen.append(names[0])
    doubled = {sympy.Symbol(name): 2 * sympy.Symbol(name) for name in chosen}
    scales = all(sympy.expand_mul(rule.rate.xreplace(doubled) - 2 * rule.rate) == 0 for rule in model.rules)
    return chosen if scales else []


def check_firings(model: ResolvedModel, horizon: Callable[[], float]) -> None:
    """Refuse events that fire too often for each run of a sample to stop at them all."""
    schedule = model.schedule
    if not schedule.is_timed:
        return
    until = horizon()
    beyond_limit = itertools.islice(schedule.firings(min(until, schedule.latest)), MAX_SAMPLED_FIRINGS, None)
    if next(beyond_limit, None) is not None:
        raise LimitError(
            f"a calibration takes events that fire up to {MAX_SAMPLED_FIRINGS:,} times, and these fire more often by "
            f"t={until:g}. Lengthen their period, lower {Option('until')}, or use {Option('counting', 'node')} or "
            f"{Option('full', True)}."
        )


def sample_times(process: Process, last: float) -> np.ndarray:
    """Return the times at which to record a static network, which lie further apart as the process ages."""
    times = [0.0]
    first_step = _EARLY_STEP / (process.population.fastest_rate or 1)
    while times[-1] < last:
        times.append(times[-1] + min(max(first_step, _LATE_STEP * times[-1]), last / _FEWEST_TIMES))
    return np.array(times)
