"""Warn where a solution of the rate equations rests on so few nodes that chance decides the real course."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._model.evaluate import Evaluator
from .._model.model import ResolvedModel
from .._model.rate_parser import bare_names, split_name

_GROWTH = 1.5  # the factor by which the cases must rise to count as an outbreak
_NOISY = 0.15  # the variance of an outbreak's early size over its squared mean; 1/n for n cases that never recover
_MATERIAL_CASES = 0.02  # of the nodes; a smaller outbreak is linear, and then its mean is right
_FEW = 10  # nodes; chance soon ends an endemic level below this
_LEAST_FOLLOWED = 1e-90  # a smaller count is too near the solver's finest absolute tolerance
# A level lasts if it ends above this share of its late peak and above this count, and its cases turn over this often.
_KEPT_SHARE = 0.7
_LEAST_LEVEL = 0.01
_TURNOVERS = 3


def evaluator_along(crn: Reduction, counts: np.ndarray) -> Evaluator:
    """Return an evaluator of rate laws at `counts`: times by species, then by any parameters that events set."""
    names = [*(species.id for species in crn.species), *crn.schedule.names]
    return Evaluator(crn.values | dict(zip(names, counts.T)))


def node_flows(crn: Reduction, counts: np.ndarray) -> Iterator[tuple[list[tuple[int, int]], np.ndarray]]:
    """Yield, for each reaction that moves nodes, its (index of a node species, change) pairs and its rate by time."""
    places = {species.id: place for place, species in enumerate(crn.node_species)}
    evaluate = evaluator_along(crn, counts)
    for reaction in crn.reactions:
        if steps := [(places[name], step) for name, step in reaction.change if name in places]:
            rate = np.nan_to_num(np.abs(evaluate(reaction.rate)), posinf=0)
            yield steps, np.broadcast_to(rate, len(counts))


def sampling_advice(crn: Reduction) -> str:
    """Return the options that would sample this process, for use in a message."""
    if crn.traits.has_noise:
        return f"{Option('method', 'ssa')}"
    return f"{Option('full', True)}, or {Option('counting', 'node')} with {Option('method', 'ssa')}"


def warn_of_few_cases(crn: Reduction, counts: np.ndarray, times: np.ndarray) -> None:
    """Warn if the solution `counts`, which is times by species, passes through too few infected nodes."""
    flows = list(node_flows(crn, counts))
    model = crn.population.model
    for states in lineages(model):
        inside = np.array([species.state in states for species in crn.node_species])
        gains = np.zeros(len(times))
        losses = np.zeros(len(times))
        for steps, rate in flows:
            net = sum(step for place, step in steps if inside[place])
            gains = gains + max(net, 0) * rate
            losses = losses + max(-net, 0) * rate
        cases = np.maximum(counts[:, : len(inside)][:, inside].sum(axis=1), 1e-100)
        name = " + ".join(
            dict.fromkeys(model.shown_states[shown] for shown, state in zip(model.fold, crn.states) if state in states)
        )
        if problem := _problem(name, times, cases, gains, losses, crn.population.nodes):
            notify(f"{problem} Use {sampling_advice(crn)}.", AccuracyWarning)
            return


def _problem(name: str, times: np.ndarray, cases: np.ndarray, gains: np.ndarray, losses: np.ndarray, nodes: int) -> str:
    """Return the sentence that says why the rate equations mislead for this lineage, or "" if they do not."""
    later_peak = np.maximum.accumulate(cases[::-1])[::-1]
    rising = np.flatnonzero(later_peak >= np.maximum(_GROWTH * cases, 0.5))
    if len(rising):
        low = rising[np.argmin(cases[rising])]
        if cases[low] < min(1, cases[: low + 1].max() / 2):
            if cases[low] < _LEAST_FOLLOWED:
                return (
                    f"{name} falls too low to follow near t={times[low]:.3g}, so rounding errors time its return. "
                    "The real epidemic would have ended."
                )
            return (
                f"{name} falls to {cases[low]:.2g} near t={times[low]:.3g}, and the rate equations let it grow again. "
                "With less than one node left, the real epidemic would have ended."
            )
        span = slice(low, low + np.argmax(cases[low:] >= _GROWTH * cases[low]) + 1)
        # The variance of a birth and death process, continued as if it grew on at this rate.
        noise = _integral((gains + losses)[span] / cases[span] ** 2, times[span]) / (1 - cases[low] / cases[span][-1])
        if noise > _NOISY and _integral(gains[low:], times[low:]) > _MATERIAL_CASES * nodes:
            return (
                f"{name} grows from only {cases[low]:.3g} at t={times[low]:.3g}, too few for rate equations: they "
                "ignore that chance delays or ends such an outbreak, and can overstate it several times."
            )
    late = times >= times[-1] / 2
    is_lasting = max(_KEPT_SHARE * cases[late].max(), _LEAST_LEVEL) < cases[-1] < _FEW
    if is_lasting and _integral(losses[late], times[late]) > _TURNOVERS * cases[-1]:
        return (
            f"{name} stays near {cases[-1]:.3g}, too few for rate equations: they keep up an epidemic that chance "
            "would end."
        )
    return ""


def _integral(values: np.ndarray, times: np.ndarray) -> float:
    return float(np.diff(times) @ (values[1:] + values[:-1]) / 2)


def _feeders(model: ResolvedModel, states: set[str]) -> set[str]:
    """Return the states that lead into these even while these are empty."""
    names = {symbol.name for rule in model.rules for symbol in rule.rate.free_symbols}
    empty = {name: 0.0 for name in names if split_name(name)[0] in states}
    evaluate = Evaluator(defaultdict(lambda: 3.0, {**model.parameters, **empty}))
    return {rule.source for rule in model.rules if rule.target in states and evaluate(rule.rate)}


def lineages(model: ResolvedModel) -> list[set[str]]:
    """Return the sets of states that spread, and that stay empty once they are, such as E and I together in SEIR."""
    spreading_sets = []
    variants = [variant for _, variant in model.variants]
    for state in model.states:
        if not any(state in bare_names(rule.rate) for rule in model.rules):
            continue
        states = set[str]()
        feeders = {state}
        while feeders:
            states |= feeders
            feeders = {source for variant in variants for source in _feeders(variant, states)} - states
        if len(states) < len(model.states) and states not in spreading_sets:
            spreading_sets.append(states)
    return spreading_sets
