"""What a run costs, in events of the network's sampler. About five million of them take a second."""

import numpy as np

from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._results.result import TimeCourse

EVENTS_PER_SECOND = 5e6
_LEG = 150  # stopping and going on at a few events


def most_events(population: Population, until: float) -> float:
    """Of one run, roughly. A cycle of states turns no faster than the second fastest rule."""
    model = population.model
    once = population.nodes * (len(model.states) - 1)
    if not model.recurs:
        return once
    rates = np.sort(population.mean_field_rates(np.eye(len(model.states)), population.mean_degree).max(axis=1))
    return once + population.nodes * rates[-2] * until


def events_of(population: Population, result: TimeCourse) -> float:
    """Of one run of this ensemble, from its means."""
    model = population.model
    means = result.curves.mean[:, model.fold, -1] / np.bincount(model.fold)[model.fold]
    if not model.recurs:
        return float(np.abs(means[-1] - means[0]).sum() / 2 * (len(model.states) - 1))
    rates = population.mean_field_rates(means / population.nodes, population.mean_degree)
    flows = (rates.T * means[:, [model.states.index(rule.source) for rule in model.rules]]).sum(axis=1)
    return float(np.minimum(flows[1:], flows[:-1] + flows[1:] / 10) @ np.diff(result.times))


def network_cost(population: Population, events: float, times: int) -> float:
    model = population.model
    per_event = 1 if all(map(model.rising_linear_rate, model.rules)) else 1 + min(population.neighbours_degree, 1e3) / 3
    return events * per_event + population.nodes / 12 + _LEG * bool(model.events) + _record_cost(population, times)


def reduced_cost(crn: Reduction, events: float, times: int) -> float:
    """Each event evaluates every law."""
    return (
        (events + times) * (0.6 + crn.law_size / 150)
        + 400
        + 10 * _LEG * bool(crn.events)
        + _record_cost(crn.population, times)
    )


def loading_cost(crn: Reduction) -> float:
    return 1000.0 * crn.law_size


def _record_cost(population: Population, times: int) -> float:
    return 50 + times * len(population.model.states) * (len(population.blocks) + 1) / 3
