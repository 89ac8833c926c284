"""Check the fixed points of a fitted law against the network, before anyone takes them for its steady states."""

from collections import Counter

import numpy as np

from .._crn.reaction_network import Reduction
from .._model.model import ResolvedModel
from .._network.process import process_of
from .._network.start import placed_start
from .._sample.allowance import Allowance
from .._sample.log import Wanted
from .._sample.sampler import Sampler, interruptibly
from .._seeds import Stream, derived_seed
from .._solve.steady_states import SteadyState, SteadyStateFinder

_MOST_RANGES = 2  # whose ends are checked
# The network has left a fixed point if it is this share of the nodes away, plus so many standard errors.
_LARGEST_DISTANCE = 0.05
_STANDARD_ERRORS = 3
_RUNS_TIMES_NODES = 30_000
_FEWEST_RUNS = 2
_MOST_RUNS = 100
_POINTS = 21
_BY_CHANCE = 2  # Runs die out by chance from a level below this many times the root of the nodes.


def false_steady_state(crn: Reduction, span: float) -> str | None:
    """Return a sentence on a fixed point of the rate equations that the network lacks, or None if it has them all.

    They are found at the model's own values and at the ends of the ranges. The network is started from each stable
    one, and must still be there after the time `span`.
    """
    assert crn.calibration is not None
    base_model = crn.population.model
    finder = SteadyStateFinder(crn)
    ranges = list(crn.calibration.ranges.items())[:_MOST_RANGES]
    for values in [{}, *({name: end} for name, ends in ranges for end in ends)]:
        model = base_model.with_parameters(values)
        endemic = [state for state in finder.at(model.values) if _infected(model, state) > 0]
        place = "".join(f"at {name}={value:g}, " for name, value in values.items())
        if model.is_linear and (second := _second_threshold(model, endemic)) is not None:
            return (
                f"{place}the rate equations have more than one steady state with the same infection, such as "
                f"{_text(second.totals)}, and the network has one at most"
            )
        for state in endemic:
            if state.is_stable and (level := _level_if_left(crn, model, state, span)) is not None:
                return f"{place}the rate equations are steady at {_text(state.totals)}, but the network {level}"
    return None


def _infected(model: ResolvedModel, state: SteadyState) -> float:
    return sum(state.totals[name] for name in model.cases.infected)


def _second_threshold(model: ResolvedModel, endemic: list[SteadyState]) -> SteadyState | None:
    """Return one of two fixed points in which the same strains are present, if there are such."""
    strains = [tuple(state.totals[name] > 0 for name in model.cases.infected) for state in endemic]
    repeats = Counter(strains)
    return next((state for state, present in zip(endemic, strains) if repeats[present] > 1), None)


def _level_if_left(crn: Reduction, model: ResolvedModel, state: SteadyState, span: float) -> str | None:
    """Return what the network does instead, in words, if its runs do not stay at this fixed point."""
    process = process_of(crn)
    nodes = process.network.nodes
    counts = state.counts[: len(crn.node_species)].reshape(len(crn.states), -1).T.astype(int)
    counts[:, 0] = 0
    sampler = Sampler(process).with_start(placed_start(process.partition, counts, np.zeros(len(crn.states), dtype=int)))
    runs = int(np.clip(_RUNS_TIMES_NODES / nodes, _FEWEST_RUNS, _MOST_RUNS))
    seed = derived_seed(process.seed, Stream.CALIBRATION)
    allowance = Allowance()
    logs = sampler.runs(model, np.linspace(0, span, _POINTS), runs, seed, allowance, Wanted())
    totals = model.folded(interruptibly(lambda: np.array([log.record.sum(axis=2) for log in logs]), allowance))
    survivors = totals[totals[:, -1, np.isin(model.shown_states, model.cases.infected)].any(axis=1)]
    if not len(survivors):
        return (
            "loses the infection"
            if _infected(model, state) > max(_LARGEST_DISTANCE * nodes, _BY_CHANCE * nodes**0.5)
            else None
        )
    second_half = survivors[:, _POINTS // 2 :]
    levels = second_half.mean(axis=(0, 1))
    errors = second_half.std(axis=(0, 1)) / len(second_half) ** 0.5  # as if each run gave only one value
    if (np.abs(levels - list(state.totals.values())) - _STANDARD_ERRORS * errors).max() <= max(
        _LARGEST_DISTANCE * nodes, nodes**0.5
    ):
        return None
    return f"goes from there to {_text(dict(zip(model.shown_states, levels)))}"


def _text(totals: dict[str, float]) -> str:
    return ", ".join(f"{name}={count:,.{0 if count >= 100 else 1}f}" for name, count in list(totals.items())[1:])
