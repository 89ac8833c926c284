"""Whether short cycles make the reproduction number unreliable, as judged by sampled outbreaks.

The number takes the network for a tree of edges and cliques. So does message passing, which gives the size of a major
outbreak. Where outbreaks that are sampled just above the threshold fall far short of that size, the tree misleads.
"""

import numpy as np
from scipy.sparse import csr_array

from .._errors import AccuracyWarning, LimitError, notify
from .._messages import Option
from .._network.network import SparseNetwork
from .outbreak import Outbreak
from .radius import strong_components

_TRIAL_NUMBER = 1.3  # close to the threshold, yet high enough for major outbreaks in a few hundred nodes
_TRIAL_TOLERANCE = 3e-3
# The size is roughly in proportion to the distance from the threshold, so this share means an error of over a tenth.
_LEAST_SHARE = 0.5
_LEAST_CASES = 40  # a smaller outbreak cannot be told from a minor one
_SAMPLED_NODES = 20_000
_MOST_SAMPLES = 30  # a small network is sampled more often
_MOST_STEPS = 100
_SETTLED = 0.002  # message passing ends when a step changes the size by less than this share
_NEARLY_ONE = 1 - 1e-12  # keeps a logarithm finite


def warn_of_cycles(network: SparseNetwork, outbreak: Outbreak, value: float) -> None:
    """Warn if the outbreak's number is too high for this network. `value` is a positive one of the parameter."""
    if network.nodes < _LEAST_CASES or not network.contacts.stored.nnz:
        return
    trial = Outbreak(outbreak.ports, outbreak.cliques, outbreak.transmission.as_sir(value))
    try:
        factor = trial.value_for(_TRIAL_NUMBER, _TRIAL_TOLERANCE)
    except LimitError:
        notify(f"the reproduction number was not checked against the short cycles of {network.name}.", AccuracyWarning)
        return
    if factor is None:
        return
    chances = trial.transmission.offspring(factor)[0].ravel()
    generator = np.random.default_rng(0)  # the verdict belongs to the network, so no seed changes it
    ports = trial.ports
    samples = [
        generator.random(len(chances))[ports.edges] < chances
        for _ in range(min(_MOST_SAMPLES, 1 + _SAMPLED_NODES // network.nodes))
    ]
    # Without cliques, message passing does not look at the sample, so one is enough.
    tree_samples = samples if trial.cliques else samples[:1]
    expected = np.mean([_size_on_tree(trial, chances, is_open) for is_open in tree_samples])
    sampled = np.mean([_largest_outbreak(network, trial, is_open) for is_open in samples])
    if expected >= _LEAST_CASES and sampled < _LEAST_SHARE * expected:
        notify(
            f"triangles and other short cycles make the reproduction number of {network.name} too high, and its "
            f"threshold too low. Where that number is {_TRIAL_NUMBER} for SIR, a major outbreak should reach "
            f"{expected:,.0f} nodes, but the largest sampled ones reach about {sampled:,.0f}. To see where outbreaks "
            f"begin, run the model with {Option('full', True)} at several rates.",
            AccuracyWarning,
        )


def _size_on_tree(outbreak: Outbreak, chances: np.ndarray, is_open: np.ndarray) -> float:
    """Return the size of a major outbreak by message passing. Within a clique it follows the sampled open arcs."""
    ports = outbreak.ports
    chances = chances.copy()
    for arcs in outbreak.cliques.arcs if outbreak.cliques else ():
        size = arcs.shape[1]
        is_arc = ~np.eye(size, dtype=bool)
        reached = (is_open[arcs] | ~is_arc).astype(np.float32)
        for _ in range(size.bit_length()):
            reached = np.sign(reached @ reached)
        chances[arcs[:, is_arc]] = reached[:, is_arc]
    used = np.flatnonzero(chances)
    chances = chances[used] * _NEARLY_ONE
    entered = ports.entered[used]
    left = ports.left[used]
    infected = np.ones(len(ports.nodes))  # the chance that a port's node is infected through another port
    cases = np.inf
    for _ in range(_MOST_STEPS):
        log_escape = np.bincount(entered, np.log1p(-chances * infected[left]), len(ports.nodes))
        of_node = np.bincount(ports.nodes, log_escape)
        infected = -np.expm1(np.minimum(of_node[ports.nodes] - log_escape, 0))
        before = cases
        cases = float(-np.expm1(of_node).sum())
        if before - cases <= _SETTLED * cases:
            break
    return cases


def _largest_outbreak(network: SparseNetwork, outbreak: Outbreak, is_open: np.ndarray) -> int:
    """Return the number of nodes that the open arcs reach from their largest strong component."""
    from scipy.sparse.csgraph import breadth_first_order

    ends = outbreak.ports.tails[is_open], outbreak.ports.heads[is_open]
    opened = csr_array((np.ones(is_open.sum()), ends), shape=(network.nodes, network.nodes))
    component = strong_components(opened)
    first = int(np.argmax(component == np.bincount(component).argmax()))
    return len(breadth_first_order(opened, first, return_predecessors=False))
