"""The starts, values and lockdowns at which a fitted law is tried, to measure its error where it claims to hold."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .._crn.calibration import Region
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, held_notices
from .._network.process import Process, process_of
from .._network.start import UNPLACED, Start
from .._read.models.events import given_events
from .._reduce.counting import with_values
from .._reduce.edits import among, edited
from .._results.grid import Grid
from .._solve.dispatch import solve
from .._solve.settling import slowest_rate
from .gaps import FEW_SEEDS, totals

_USUAL_CASES = 0.05  # of the nodes: the first cases of a probe that tries something else
_MOST_OF_A_BLOCK = 0.8  # so that an outbreak can still be seen in that block
_DEEPEST_LOCKDOWN = 0.2  # of the parameter's value; a full stop would leave the law nothing to get wrong meanwhile
_LOCKDOWN_GENERATIONS = 2  # its length
# A probe is followed for this many generations at least, and at most for that many and some of the slowest waits.
_FEWEST_GENERATIONS = 5
_MOST_GENERATIONS = 40
_MOST_WAITS = 4
_SETTLED = 0.02  # of the largest change in a state; the rate equations have settled once they stay this near their end
_LATE_RUNS = 1.5  # single runs take off later than the rate equations, so they are followed this many times longer


@dataclass(frozen=True, eq=False)
class Probe:
    """An edited reduction, with the words that name the edit. One that `is_erratic` needs many more runs."""

    label: str
    crn: Reduction
    is_erratic: bool = False

    def grid(self) -> Grid:
        """Return times that cover the outbreak and any return of it, as far as the calibration reaches."""
        crn = self.crn
        times, counts = _rate_equations(crn)
        is_away = np.abs(counts - counts[-1]).max(axis=1) > _SETTLED * np.ptp(counts, axis=0).max()
        least = crn.population.model.schedule.last_news + _FEWEST_GENERATIONS * crn.population.generation_time
        until = float(f"{max(_LATE_RUNS * times[is_away].max(initial=0), least):.2g}")
        return Grid(min(until, times[-1]), 2).resolving(crn.population.fastest_rate)


@dataclass(frozen=True)
class _Placement:
    """So many nodes start in the state with this index. They are drawn from one block, or else from all."""

    state: int
    count: int
    block: int | None = None


def range_ends(crn: Reduction) -> list[Probe]:
    """Return the reduction at each end of each calibrated range, with labels such as "beta=0.1"."""
    model = crn.population.model
    ranges = crn.calibration.ranges if crn.calibration else {}
    return [
        Probe(f"{name}={end:g}", with_values(crn, model.with_parameters({name: end})))
        for name, ends in ranges.items()
        for end in ends
    ]


def region_probes(crn: Reduction, method: Method) -> list[Probe]:
    """Return the probes of a law's region: its extreme starts, the ends of its ranges, and lockdowns.

    A method that does not follow the model's distribution cannot be right from one case, so it gets a few more.
    """
    region = crn.calibration.region if crn.calibration else None
    if region is None:
        return []
    if not region.first_cases:
        return [*range_ends(crn), *_lockdowns(crn, region)]
    # The law's own start was fitted, and may be too small or too late to show an outbreak, so another one is used.
    usual = _started(crn, _usual_cases(process_of(crn), region))
    changed = [*range_ends(usual.crn), *_lockdowns(usual.crn, region)]
    return [
        *_start_probes(crn, region, 1 if method.kind.follows_law else FEW_SEEDS),
        *(replace(probe, label=f"{usual.label} and {probe.label}") for probe in changed),
    ]


def _start_probes(crn: Reduction, region: Region, fewest: int) -> Iterator[Probe]:
    process = process_of(crn)
    nodes = process.network.nodes
    sizes = process.partition.sizes
    usual = _usual_cases(process, region)
    most = max(int(region.most_infected * nodes), 1)
    # Computed blocks are often ordered by degree, so that the first and the last differ most.
    blocks = (0, len(sizes) - 1) if len(sizes) > 1 else ()
    yield replace(_started(crn, _Placement(usual.state, min(fewest, most))), is_erratic=fewest < FEW_SEEDS)
    yield _started(crn, _Placement(usual.state, most))
    for block in blocks:
        yield _started(
            crn, _Placement(usual.state, min(usual.count, math.ceil(_MOST_OF_A_BLOCK * sizes[block])), block)
        )
    most_immune = min(int(region.most_immune * nodes), nodes - usual.count)
    if region.immune and most_immune:
        immune = _usual_state(process, region.immune)
        yield _started(crn, usual, _Placement(immune, most_immune))
        for block in blocks:
            if count := min(most_immune, int(_MOST_OF_A_BLOCK * sizes[block])):
                yield _started(crn, usual, _Placement(immune, count, block))


def _usual_cases(process: Process, region: Region) -> _Placement:
    count = round(min(_USUAL_CASES, region.most_infected) * process.network.nodes)
    return _Placement(_usual_state(process, region.first_cases), max(count, 1))


def _started(crn: Reduction, *draws: _Placement) -> Probe:
    process = process_of(crn)
    start = _random_start(process, draws)
    return Probe(start.text, edited(crn, replace(process, start=start)))


def _usual_state(process: Process, states: tuple[str, ...]) -> int:
    """Return the index of that one of the states in which the process itself starts most nodes."""
    counts = process.start.probabilities().sum(axis=1)
    return int(np.argmax(np.where(among(process.model, states), counts, -1)))


def _random_start(process: Process, draws: tuple[_Placement, ...]) -> Start:
    model = process.model
    partition = process.partition
    nodes = process.network.nodes
    drawn = [0] * len(model.states)
    drawn[0] = nodes - sum(draw.count for draw in draws)
    in_blocks = []
    texts = []
    for draw in draws:
        state = model.shown_states[model.fold[draw.state]]
        if draw.block is None:
            drawn[draw.state] = draw.count
            texts.append(f"{draw.count:,} in {state}")
            continue
        members = np.flatnonzero(partition.block_of == draw.block)
        counts = [0] * len(drawn)
        counts[0] = len(members) - draw.count
        counts[draw.state] = draw.count
        in_blocks.append((members, tuple(counts)))
        texts.append(f"{draw.count:,} of block {partition.labels[draw.block]} in {state}")
    return Start(np.full(nodes, UNPLACED), tuple(drawn), False, f"a start with {' and '.join(texts)}", tuple(in_blocks))


def _lockdowns(crn: Reduction, region: Region) -> Iterator[Probe]:
    """Yield, for each parameter that may change, a run in which it does so in mid-outbreak and is then put back."""
    if not region.changing:
        return
    process = process_of(crn)
    begins = _mid_outbreak(crn)
    ends = float(f"{begins + _LOCKDOWN_GENERATIONS * crn.population.generation_time:.3g}")
    for name, (low, high) in region.changing.items():
        usual = process.model.values[name]
        value = max(low, _DEEPEST_LOCKDOWN * usual) if low < usual else high
        events = given_events("at", {begins: {name: value}, ends: {name: usual}})
        model = replace(process.model, events=(*process.model.events, *events))
        label = f"{name}={value:g} from t={begins:g} to {ends:g}"
        yield Probe(label, edited(crn, replace(process, model=model)))


def _mid_outbreak(crn: Reduction) -> float:
    """Return the time by which the rate equations have made half of their largest change."""
    with contextlib.suppress(Net2crnError):  # the probe itself will meet the fault, and report it
        times, counts = _rate_equations(crn)
        change = np.abs(counts - counts[0]).max(axis=1)
        return float(f"{times[max(int(np.argmax(change >= change.max() / 2)), 1)]:.2g}")
    return float(f"{crn.population.generation_time:.2g}")


def _rate_equations(crn: Reduction) -> tuple[np.ndarray, np.ndarray]:
    """Return times up to the longest that a probe may take, and the totals of the rate equations at those."""
    population = crn.population
    longest = _MOST_GENERATIONS * population.generation_time + _MOST_WAITS / slowest_rate(
        population, population.mean_degree
    )
    longest = float(f"{longest + population.model.schedule.last_news:.2g}")
    grid = Grid(min(longest, crn.calibration.until if crn.calibration else math.inf), 2).resolving(
        population.fastest_rate
    )
    with held_notices():
        return grid.times, totals(solve(crn, Method("ode"), None, grid))
