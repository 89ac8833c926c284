"""What work costs, in the one unit of every budget: an event of the network's sampler.

A budget never refers to the clock, so that a seed fixes the result on any machine. The functions here convert runs of
the network, runs of a reduced model and the exact solver's estimated seconds into events. `Allowance` takes events too,
and counts the sampler's steps inside.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._network.process import Process
from .._results.result import TimeCourse

EVENTS_PER_SECOND = 5e6  # roughly, on one core
_SEGMENT = 150  # the cost of stopping a run and going on, at a few changes of the parameters
_TIMED = 8  # with contacts in time, the sampler's offers for each event
LEAPS_FROM = 20_000  # nodes; a smaller reduced model is quick enough when it is followed reaction by reaction
_LEAPING_RUN = 500  # a run that leaps costs as much as so many single events for each reaction
_STEPPED_TERMS = 3000  # of the rate laws, that the compiled step evaluates for the cost of one event
_REPEATS = 10  # the periods of a typical run whose events repeat

Cost = Callable[[float, int], float]  # the cost of one run, from its numbers of events and of recorded times


def events_in(seconds: float) -> float:
    """Return the number of events that take about this long."""
    return seconds * EVENTS_PER_SECOND


def run_cost(source: Process | Reduction) -> Cost:
    """Return the function that gives the cost of one run of this network or reduced model."""
    return partial(_network_cost, source.population) if isinstance(source, Process) else partial(reduced_cost, source)


def most_events(population: Population, until: float) -> float:
    """Return a rough upper bound on the events of one run. A cycle turns no faster than the second fastest rule."""
    model = population.model
    once = population.nodes * (len(model.states) - 1)
    if not model.recurs:
        return once
    rates = np.sort(population.mean_field_rates(np.eye(len(model.states)), population.mean_degree).max(axis=1))
    return once + population.nodes * rates[-2] * until


def events_of(population: Population, result: TimeCourse) -> float:
    """Return an estimate of the events in one run of an ensemble, from its means."""
    model = population.model
    means = result.curves.mean[:, model.fold, -1] / np.bincount(model.fold)[model.fold]
    if not model.recurs:
        return float(np.abs(means[-1] - means[0]).sum() / 2 * (len(model.states) - 1))
    rates = population.mean_field_rates(means / population.nodes, population.mean_degree)
    flows = (rates.T * means[:, [model.states.index(rule.source) for rule in model.rules]]).sum(axis=1)
    return float(np.minimum(flows[1:], flows[:-1] + flows[1:] / 10) @ np.diff(result.times))


def _network_cost(population: Population, events: float, times: int) -> float:
    """Return the cost of one run of the network. An event costs more where the neighbours' rates must be updated."""
    model = population.model
    per_event = 1 if all(map(model.rising_linear_rate, model.rules)) else 1 + min(population.neighbours_degree, 1e3) / 3
    if population.timing:
        per_event *= _TIMED if model.is_linear else _TIMED**2
    segments = _SEGMENT if model.events else 0
    return events * per_event + population.nodes / 12 + segments + _record_cost(population, times)


def leaps(crn: Reduction) -> bool:
    """Return whether the compiled step may leap in the runs of this model."""
    population = crn.population
    return population.nodes >= LEAPS_FROM and not (population.model.schedule.conditions or crn.traits.counts_edges)


def suits_step(crn: Reduction) -> bool:
    """Return whether a tool would stop at events or be slow, so that the compiled step should run this model."""
    return bool(crn.events) or leaps(crn)


def reduced_cost(crn: Reduction, events: float, times: int) -> float:
    """Return the cost of one run of a reduced model, in which each event evaluates every rate law."""
    if not suits_step(crn):
        return (events + times) * (0.6 + crn.law_size / 150) + 400 + _record_cost(crn.population, times)
    if leaps(crn):
        events = min(events, _LEAPING_RUN * len(crn.reactions) * (1 + events / crn.population.nodes))
    stops = len(crn.events) * (_REPEATS if crn.population.period else 1)
    return (events + stops) * (0.3 + crn.law_size / _STEPPED_TERMS) + 30 + _record_cost(crn.population, times)


def loading_cost(crn: Reduction) -> float:
    """Return the cost of loading a reduced model into an engine or the compiled step, which compile its rate laws."""
    return (300.0 if suits_step(crn) else 1000.0) * crn.law_size


def _record_cost(population: Population, times: int) -> float:
    return 50 + times * len(population.model.states) * (len(population.blocks) + 1) / 3
