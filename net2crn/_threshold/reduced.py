"""The reproduction number of node counting, from its next-generation matrix."""

import numpy as np
import scipy.sparse

from .._model.model import ResolvedModel
from .._model.rates import checked_rates
from .._model.rules import Rule
from .._network.process import Process
from .history import infection_rules, spreading_rules
from .pairs import Pairs
from .radius import matrix_radius

# R0 is proportional to a parameter if scaling that by _NUDGE scales R0 alike, to within _TOLERANCE.
_NUDGE = 0.999
_TOLERANCE = 1e-6


def epidemic_threshold(process: Process) -> dict[str, float | str | None]:
    """Return R0 and, if it is proportional to a parameter, that parameter's name and the value that makes it 1."""
    model = process.model
    facts: dict[str, float | str | None] = {"reproduction_number": reproduction_number(process, model)}
    spreading = {symbol.name for rule in infection_rules(model) for symbol in rule.rate.free_symbols}
    for name, value in model.parameters.items():
        if name in spreading and facts["reproduction_number"] is not None and value >= 0:
            value = value or 1.0
            number = reproduction_number(process, model.with_parameters({name: value}))
            lower = reproduction_number(process, model.with_parameters({name: value * _NUDGE}))
            if number and lower and abs(lower / number - _NUDGE) < _TOLERANCE:
                # Another strain may hold the number above 1, however small this parameter is.
                at_threshold = reproduction_number(process, model.with_parameters({name: value / number}))
                if at_threshold and abs(at_threshold - 1) < _TOLERANCE:
                    return facts | {"threshold": value / number, "threshold_parameter": name}
    return facts | {"threshold": None, "threshold_parameter": None}


def reproduction_number(process: Process, model: ResolvedModel) -> float | None:
    """Return the spectral radius of F V^-1, for one infected node among nodes in the first state.

    The result is None if nodes are infected without a neighbour, if no rule spreads, or if a spreader never stops.
    """
    network = process.network
    partition = process.partition
    states = model.states
    blocks = len(partition)
    index = {state: position for position, state in enumerate(states)}
    pairs = Pairs.of(network, model, partition.block_of)
    weights = pairs.weights(None)
    degrees = network.degrees

    def rates(rule: Rule, degree: np.ndarray, trigger: str, weight: np.ndarray | float) -> np.ndarray:
        counts = dict.fromkeys(states, np.zeros(1)) | {states[0]: degree - weight}
        counts[trigger] = counts[trigger] + weight
        return checked_rates(model, rule, counts, degree)

    flows = np.zeros((blocks, len(states), len(states)))  # block, source, target
    births: dict[tuple[int, int], scipy.sparse.csr_array] = {}
    infections = infection_rules(model)
    for rule in model.rules:
        if rule.source == states[0] and rule not in infections:
            continue
        alone = np.bincount(partition.block_of, rates(rule, degrees, states[0], 0.0)) / partition.sizes
        flows[:, index[rule.source], index[rule.target]] += alone
        if rule.source != states[0]:
            continue
        for trigger in states[1:]:
            ends = partition.block_of[pairs.heads], partition.block_of[pairs.tails]
            caused = rates(rule, degrees[pairs.heads], trigger, weights) * pairs.multiples / partition.sizes[ends[1]]
            if caused.any():
                key = index[rule.target], index[trigger]
                births[key] = births.get(key, 0) + scipy.sparse.csr_array((caused, ends), shape=(blocks, blocks))
    if flows[:, 0].any():
        return None
    if not births:
        return 0.0 if spreading_rules(model) else None

    infected = {trigger for _, trigger in births}
    for _ in states:  # add the states that lead to a spreading one
        infected |= {source for source in range(1, len(states)) if flows[:, source, list(infected)].any()}
    order = sorted(infected)
    leaving = flows[:, order].sum(axis=2)[:, :, None] * np.eye(len(order)) - flows[:, order][:, :, order]
    if (np.linalg.matrix_rank(leaving) < len(order)).any():
        return None
    stay = np.linalg.inv(leaving)  # block, entered state, visited state
    empty = scipy.sparse.csr_array((blocks, blocks))
    born = scipy.sparse.block_array([[births.get((new, old), empty) for old in order] for new in order])
    spent = [
        [scipy.sparse.diags_array(stay[:, entered, visited]) for entered in range(len(order))]
        for visited in range(len(order))
    ]
    return matrix_radius((born @ scipy.sparse.block_array(spent)).tocsr())
