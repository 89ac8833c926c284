"""The starts and the changes of parameters that are sampled, so that a law holds in a whole region of them."""

from dataclasses import replace

import numpy as np
import sympy

from .._crn.calibration import Region
from .._model.events import Event
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._network.process import Process
from .._network.start import Start, placed_start
from .plan import SampledScenario

_ORIGINAL_EVERY = 4  # one setting in so many has the process's own start and events
# Of the other settings, these shares have:
_FROM_ONE = 0.15  # a single first case
_WITH_IMMUNE = 0.5  # immune nodes
_IN_ONE_BLOCK = 0.3  # all first cases in one block
_UNEVEN_IMMUNE = 0.6  # a different share of immune nodes in each block, if they have any
_CHANGED = 0.55  # a change of the parameters
# Of those changes, these shares:
_AT_ONCE = 0.15  # come at the start
_FOR_GOOD = 0.2  # are never undone
_STOPPED = 0.2  # take a parameter to its lowest value
_NEW_VALUE = 0.3  # end at another value than the original one
_BEYOND = 1.1  # the sample reaches this far past the stated limits, so that these do not lie at its edge
_FULLEST = 0.97  # of a block, that may be immune
_BEGINS = (0.3, 6.0)  # when a change comes, in generations
_LASTS = (0.7, 6.0)  # how long it lasts, in generations


def sampled_scenarios(
    process: Process, region: Region, settings: list[dict[str, float]], random: np.random.Generator
) -> list[SampledScenario]:
    """Return a start and events for each of these values of the parameters."""
    model = process.model
    # Without its events, a model would lose the groups that only they name.
    needs_events = bool(model.watched_groups) or replace(model, events=(), is_checked=True).groups != model.groups
    drawn_settings = len(settings) - len(settings[::_ORIGINAL_EVERY])
    levels = iter((random.permutation(drawn_settings) + random.random(drawn_settings)) / drawn_settings)
    generation = process.population.generation_time
    scenarios = []
    for place, values in enumerate(settings):
        start = process.start
        events = model.events
        changes: tuple[Event, ...] = ()
        if place % _ORIGINAL_EVERY:
            level = next(levels)
            start = _drawn_start(process, region, level, random) if region.first_cases else start
            events = events if needs_events or random.random() < 0.5 else ()
            if random.random() < _CHANGED:
                changes = _changes(model.with_parameters(values), region, generation, random)
        cases = start.expected_counts(process.partition)[model.is_among(model.cases.infected)].sum()
        last_change = float(changes[-1].at or 0) if changes else 0.0
        scenarios.append(
            SampledScenario(start, cases, events + changes, last_change, is_original=place % _ORIGINAL_EVERY == 0)
        )
    return scenarios


def _drawn_start(process: Process, region: Region, level: float, random: np.random.Generator) -> Start:
    """Return a random start. As `level` goes from 0 to 1, its cases go from one to the most, evenly on a log scale."""
    model = process.model
    sizes = process.partition.sizes
    nodes = process.network.nodes
    most = min(region.most_infected * _BEYOND, 1) * nodes
    cases = max(round(most ** max((level - _FROM_ONE) / (1 - _FROM_ONE), 0)), 1)
    immune = 0.0
    if region.immune and random.random() < _WITH_IMMUNE:
        immune = min(random.uniform(0, region.most_immune * _BEYOND), 1 - cases / nodes)
    in_blocks = np.zeros((len(sizes), len(model.states)), dtype=int)
    anywhere = np.zeros(len(model.states), dtype=int)
    if len(sizes) > 1 and random.random() < _IN_ONE_BLOCK:
        block = random.choice(len(sizes), p=sizes / nodes)
        in_blocks[block] += _shared(model, region.first_cases, min(cases, sizes[block]), random)
    else:
        anywhere += _shared(model, region.first_cases, cases, random)
    if immune and len(sizes) > 1 and random.random() < _UNEVEN_IMMUNE:
        shares = np.minimum(2 * immune * random.beta(0.5, 0.5, len(sizes)), _FULLEST)
        counts = (shares * (sizes - in_blocks.sum(axis=1))).astype(int)
        room = nodes - anywhere.sum() - in_blocks.sum()
        for block, count in enumerate(counts * room // max(counts.sum(), room, 1)):
            in_blocks[block] += _shared(model, region.immune, count, random)
    elif immune:
        anywhere += _shared(model, region.immune, int(immune * nodes), random)
    return placed_start(process.partition, in_blocks, anywhere)


def _shared(model: ResolvedModel, states: tuple[str, ...], count: int, random: np.random.Generator) -> np.ndarray:
    """Share these nodes among the first stages of these shown states. Mostly, one state gets nearly all."""
    first_stages = [int(np.argmax(model.is_among([state]))) for state in states]
    counts = np.zeros(len(model.states), dtype=int)
    counts[first_stages] = random.multinomial(count, random.dirichlet(np.full(len(states), 0.4)))
    return counts


def _changes(model: ResolvedModel, region: Region, generation: float, random: np.random.Generator) -> tuple[Event, ...]:
    """Return an event that lowers some of the parameters, as a lockdown does, and mostly another that ends that."""
    names = list(region.changing)
    if not names:
        return ()
    lowered = {}
    restored = {}
    for name in random.choice(names, random.integers(1, len(names) + 1), replace=False).tolist():
        low, high = region.changing[name]
        original = model.values[name]
        # A parameter that starts at its lowest, such as a rate of vaccination, can only rise.
        other_end = original if original > low else high
        value = low if original > low and random.random() < _STOPPED else random.uniform(low, other_end)
        later = random.uniform(high / 4, high) if random.random() < _NEW_VALUE else original
        for target in _targets(model, name, random):
            lowered[target] = value
            restored[target] = max(later, low)
    begins = generation * (1e-9 if random.random() < _AT_ONCE else np.exp(random.uniform(*np.log(_BEGINS))))
    ends = begins + generation * np.exp(random.uniform(*np.log(_LASTS)))
    changes = [(begins, lowered)] if random.random() < _FOR_GOOD else [(begins, lowered), (ends, restored)]
    return tuple(_event(time, values) for time, values in changes)


def _event(time: float, values: dict[str, float]) -> Event:
    sets = tuple((name, sympy.Rational(value)) for name, value in values.items())
    return Event("a sampled change", sets, sympy.Rational(time))


def _targets(model: ResolvedModel, name: str, random: np.random.Generator) -> list[str]:
    """Return the parameter itself, or at times its values for some groups, if it is a presence."""
    of_groups = [
        parameter for parameter in model.outside_rates if parameter != name and split_name(parameter)[0] == name
    ]
    if not of_groups or random.random() < 0.5:
        return [name]
    return random.choice(sorted(of_groups), random.integers(1, len(of_groups) + 1), replace=False).tolist()
