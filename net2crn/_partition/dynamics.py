"""Blocks of nodes that behave alike in the per-node mean-field equations."""

import itertools

import numpy as np

from .._errors import ignored_warnings
from .._model.evaluate import Evaluator
from .._model.model import ResolvedModel
from .._model.rate_parser import qualified, split_name
from .._model.rules import DEGREE
from .._network.network import SparseNetwork
from .._network.start import Start
from .clusters import split_to_count

_TIMES = 12
_MAX_STEPS = 200
_STEP_SHARE = 0.25  # of a state's nodes that may come or go in one step
_CLUSTERED_NODES = 20_000  # k-means sees a sample of this size, and every node then joins the nearest centre
_RESTARTS = 5
_MAX_RESTARTED_BLOCKS = 64  # k-means costs more with more blocks, so beyond this it runs once
_ITERATIONS = 25  # in each run of k-means
_SETTLED = 1e-3  # the process is over once a step changes this share of what the largest step did
_DEGREE_WEIGHT = 1e-3  # small, so that the degree only breaks ties, as where nothing happens
_SLOWEST_RATE = 1e-30
_FASTEST_RATE = 1e30  # well within the range of 32-bit floats


def behaviour(network: SparseNetwork, model: ResolvedModel, start: Start) -> np.ndarray:
    """Return nodes by features: the state probabilities at a dozen times, and last the scaled degree.

    The times are evenly spaced in how much has changed, so the partition depends on neither the unit of time nor
    the horizon.
    """
    chances = start.probabilities().astype(np.float32)
    contacts = network.contacts.in_single_precision()
    named = {symbol.name for rule in model.rules for symbol in rule.rate.free_symbols}
    is_trigger = np.array([state in {split_name(name)[0] for name in named} for state in model.states])
    snapshots = [chances]
    spacing = 0.0
    travelled = 0.0
    fastest = 0.0
    for _ in range(_MAX_STEPS):
        neighbour_counts = {
            state: contacts.neighbour_sums(row) for state, row in zip(model.states, chances) if state in named
        }
        for layer in model.layers:
            in_layer = network.contacts_in(layer)
            columns = [*in_layer.neighbour_sums(chances.T).T, in_layer.degrees()]
            neighbour_counts |= {
                qualified(name, layer): column for name, column in zip((*model.states, DEGREE.name), columns)
            }
        following = _step(model, chances, neighbour_counts | {DEGREE.name: network.degrees}, is_trigger)
        change = float(np.abs(following - chances).sum())
        chances = following
        travelled = travelled + change
        fastest = max(fastest, change)
        if change <= _SETTLED * fastest:
            break
        if travelled >= spacing * len(snapshots):
            snapshots.append(chances)
        if len(snapshots) > 2 * _TIMES:
            snapshots = snapshots[::2]
            spacing = travelled / _TIMES
    chosen = _evenly_spaced([*snapshots, chances])
    degree = _DEGREE_WEIGHT * network.degrees / max(network.degrees.max(), 1e-300)
    return np.vstack([*chosen, degree.astype(np.float32)]).T


def _step(
    model: ResolvedModel, chances: np.ndarray, neighbour_counts: dict[str, np.ndarray], is_trigger: np.ndarray
) -> np.ndarray:
    """Return the state probabilities one time step later.

    With its neighbours held still, a node leaves its state exponentially, which is stable even at a hub.
    """
    evaluate = Evaluator(model.parameters | neighbour_counts)
    moves = []
    leaving = np.zeros_like(chances)
    arriving = np.zeros(len(chances))
    for rule in model.rules:
        source = model.states.index(rule.source)
        target = model.states.index(rule.target)
        rate = np.nan_to_num(evaluate(rule.rate), posinf=0).clip(0, _FASTEST_RATE).astype(np.float32)
        leaving[source] += rate
        arriving[target] += (rate * chances[source]).sum()
        moves.append((source, target, rate))
    fastest_rate = (
        np.maximum((leaving * chances).sum(axis=1), arriving * is_trigger) / (chances.sum(axis=1) + 1)
    ).max()
    if fastest_rate < _SLOWEST_RATE:
        return chances
    moved = chances * -np.expm1(-leaving * np.float32(_STEP_SHARE / fastest_rate))
    following = chances - moved
    per_rate = moved / np.maximum(leaving, 1e-35)
    for source, target, rate in moves:
        following[target] += rate * per_rate[source]
    return following


def _evenly_spaced(snapshots: list[np.ndarray]) -> list[np.ndarray]:
    path = np.cumsum([0, *(np.abs(later - earlier).sum() for earlier, later in itertools.pairwise(snapshots))])
    return [snapshots[index] for index in np.searchsorted(path, np.linspace(0, path[-1], _TIMES))]


def dynamics_blocks(features: np.ndarray, blocks: int) -> np.ndarray:
    """Return each node's block by k-means, numbered from the nodes that stay longest in the first state."""
    from scipy.cluster.vq import kmeans2, vq

    random = np.random.default_rng(0)
    sample = features[random.permutation(len(features))[:_CLUSTERED_NODES]].astype(float)
    count = min(blocks, len(np.unique(sample.round(6), axis=0)))
    with ignored_warnings():  # of a cluster that ran empty, which the split below makes up for
        tries = [
            kmeans2(sample, _spread_out(sample, count, random), iter=_ITERATIONS, minit="matrix")[0]
            for _ in range(_RESTARTS if count <= _MAX_RESTARTED_BLOCKS else 1)
        ]
    centres = min(tries, key=lambda centres: (vq(sample, centres)[1] ** 2).sum())
    states = (features.shape[1] - 1) // _TIMES
    centres = centres[np.argsort(-centres[:, :-1:states].sum(axis=1), kind="stable")]
    pieces = np.array_split(features, -(-len(features) // _CLUSTERED_NODES))
    return split_to_count(np.concatenate([vq(piece.astype(float), centres)[0] for piece in pieces]), blocks)


def _spread_out(points: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Return the initial centres of k-means++. SciPy's version takes time quadratic in their number."""
    chosen = []
    distances = np.full(len(points), 1e9)
    for _ in range(count):
        chosen.append(random.choice(len(points), p=distances / distances.sum()))
        distances = np.minimum(distances, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return points[chosen]
