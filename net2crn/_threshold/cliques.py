"""Households and other small groups in which all meet: finding them, and the chains of infection inside them."""

import weakref
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from .._network.network import SparseNetwork
from .history import CaseHistory

# A clique is a group within the population if it has at most this many nodes, and at most this share of all.
_MOST_MEMBERS = 64
_LARGEST_SHARE = 1 / 20
# A clique must hold this share of the triangles on its edges, and the cliques this share of all, or they are a mesh.
_LEAST_OWN_TRIANGLES = 0.6
# Cliques are used if they hold this share of the summed weight, and this many triangles more than chance would give.
_LEAST_WEIGHT = 0.02
_LEAST_TRIANGLES = 20
_MOST_PATHS = 3e8  # with more paths of two edges, counting the triangles takes too long
_CHUNK = 4_000_000  # the number of entries that are worked on at once
_BIN_WIDTH = 0.02  # cliques whose log odds of infecting a member differ by less share one calculation
_LOG_RANGE = 40.0
_HALVINGS = 50  # a bisection for the logarithm of a factor, down to the rounding error

_cliques_by_network: "weakref.WeakKeyDictionary[SparseNetwork, Cliques | None]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Cliques:
    """Cliques of three or more nodes that share no edge."""

    # For each size, the places of the arcs among the entries of the network's matrix, as cliques by heads by tails.
    # The diagonal holds -1.
    arcs: list[np.ndarray]

    @property
    def count(self) -> int:
        """The number of cliques."""
        return sum(map(len, self.arcs))

    def numbers(self, arc_count: int) -> np.ndarray:
        """Return the number of each arc's clique, or -1 if it is in none."""
        numbers = np.full(arc_count + 1, -1)
        first = 0
        for arcs in self.arcs:
            numbers[arcs] = first + np.arange(len(arcs))[:, None, None]
            first += len(arcs)
        return numbers[:-1]


def find_cliques(network: SparseNetwork) -> Cliques | None:
    """Return the network's small cliques, or None if it has too few to matter."""
    if network not in _cliques_by_network:
        _cliques_by_network[network] = None if network.directed else _search(network)
    return _cliques_by_network[network]


def _search(network: SparseNetwork) -> Cliques | None:
    incoming = network.contacts.stored
    degrees = np.diff(incoming.indptr).astype(float)
    most = min(_MOST_MEMBERS, int(network.nodes * _LARGEST_SHARE))
    if most < 3 or not 0 < degrees @ degrees <= _MOST_PATHS:
        return None
    triangles = _triangles(incoming)
    by_chance = (degrees @ (degrees - 1) / degrees.sum()) ** 3 / 6
    total = triangles.sum() / 6
    needed = max(by_chance + 3 * np.sqrt(by_chance) + _LEAST_TRIANGLES, _LEAST_OWN_TRIANGLES * total)
    if total < needed:
        return None
    places = csr_array((np.arange(1, incoming.nnz + 1), incoming.indices, incoming.indptr), shape=incoming.shape)
    kept = []
    triangles_inside = 0.0
    weight = 0.0
    for size, members in _greedy_cliques(triangles, most).items():
        heads, tails = (ends.ravel() for ends in np.broadcast_arrays(members[:, :, None], members[:, None, :]))
        ordered_triangles = size * (size - 1) * (size - 2)
        is_apart = ordered_triangles >= _LEAST_OWN_TRIANGLES * triangles[heads, tails].reshape(len(members), -1).sum(
            axis=1
        )
        if is_apart.any():
            arcs = places[heads, tails].reshape(-1, size, size)[is_apart] - 1
            kept.append(arcs)
            triangles_inside += len(arcs) * ordered_triangles / 6
            weight += incoming.data[arcs[arcs >= 0]].sum()
    return Cliques(kept) if triangles_inside >= needed and weight >= _LEAST_WEIGHT * incoming.data.sum() else None


def _triangles(incoming: csr_array) -> csr_array:
    """Return the number of triangles on each edge that has any."""
    from scipy.sparse import vstack

    links = csr_array((np.ones(incoming.nnz, np.int32), incoming.indices, incoming.indptr), shape=incoming.shape)
    paths = np.cumsum(links @ np.diff(links.indptr).astype(float))
    cuts = np.unique(np.r_[0, np.searchsorted(paths, np.arange(_CHUNK, paths[-1], _CHUNK)), len(paths)])
    parts = [links[start:stop] for start, stop in pairwise(cuts)]
    triangles = vstack([(part @ links).multiply(part) for part in parts], format="csr")
    triangles.sort_indices()
    return triangles


def _greedy_cliques(triangles: csr_array, most: int) -> dict[int, np.ndarray]:
    """Return the members of cliques that share no edge, by size. The edges with most triangles are taken first."""
    edges = triangles.tocoo()
    is_small = (edges.row < edges.col) & (edges.data <= most / _LEAST_OWN_TRIANGLES)
    order = np.flatnonzero(is_small)[np.argsort(-edges.data[is_small], kind="stable")]
    ends = triangles.indices.tolist()
    bounds = triangles.indptr.tolist()
    unused = [set(ends[start:stop]) for start, stop in pairwise(bounds)]  # the edges that are in no clique yet
    by_size = defaultdict(list)
    for first, second in zip(edges.row[order].tolist(), edges.col[order].tolist()):
        if second not in unused[first]:
            continue
        members = [first, second]
        shared = unused[first] & unused[second]
        # A stranger who happens to know both has few other contacts among them, so comes last.
        for _, node in sorted((-len(unused[node] & shared), node) for node in shared):
            if node in shared:
                members.append(node)
                shared &= unused[node]
        for node in members:
            unused[node].difference_update(members)
        if 3 <= len(members) <= most:
            by_size[len(members)].append(members)
    return {size: np.array(members) for size, members in by_size.items()}


class Chains:
    """The infections that pass from one member of a clique to another by way of further members.

    They are exact where a clique's members and edges are alike. Elsewhere they are those of such a clique with the
    same mean chance of infection, shared out in proportion to the paths of two arcs.
    """

    def __init__(
        self, cliques: Cliques, course: CaseHistory, rates: np.ndarray, direct: np.ndarray, susceptible: np.ndarray
    ) -> None:
        """Take each arc's rates by route, its chance to infect directly, and the chance its head is susceptible."""
        from scipy.special import binom

        self._arc_count = len(direct)
        self._sizes = []
        for arcs in cliques.arcs:
            size = arcs.shape[1]
            is_arc = ~np.eye(size, dtype=bool)
            chances = direct[arcs] * is_arc
            paths = (chances @ chances)[:, is_arc]
            is_live = paths.any(axis=1)
            if not is_live.any():
                continue
            places = arcs[is_live][:, is_arc]
            paths = paths[is_live]
            mean = direct[places].mean(axis=1)
            share = np.minimum(susceptible[places].mean(axis=1), 1)[:, None]
            kind, kernels = _binned_kernels(course, size, mean / share[:, 0], rates[places].mean(axis=1))
            others = np.arange(size)
            at_risk = binom(size - 1, others) * share**others * (1 - share) ** others[::-1]
            paths /= (size - 1) * np.maximum(paths.mean(axis=1), (size - 2) * mean**2)[:, None]
            self._sizes.append((places, paths, kind, at_risk, kernels))

    def along_arcs(self, growth: float) -> np.ndarray:
        """Return the mean number of these infections for each arc, divided by `growth` for each member between."""
        infections = np.zeros(self._arc_count)
        for places, shares, kind, at_risk, kernels in self._sizes:
            step = max(1, _CHUNK // kernels.shape[1] ** 3)
            later = np.vstack(
                [_later_cases(kernels[first : first + step], growth) for first in range(0, len(kernels), step)]
            )
            infections[places] = shares * (later[kind] * at_risk).sum(axis=1)[:, None]
        return infections


def _binned_kernels(
    course: CaseHistory, size: int, chances: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each clique's kind, and at [kind, s, t] the chance that one case leaves t of s members susceptible."""
    odds = chances / np.maximum(1 - chances, np.finfo(float).eps)
    _, kind, counts = np.unique(np.round(np.log(odds) / _BIN_WIDTH), return_inverse=True, return_counts=True)
    wanted = np.bincount(kind, chances) / counts
    rates = np.column_stack([np.bincount(kind, route) / counts for route in rates.T])
    starts = np.eye(len(course.flows))[np.r_[course.entries[0], course.triggers]]
    log_factor = np.zeros((len(counts), 1))
    for halving in range(1, _HALVINGS):
        reached = course.passing(starts[:1], rates * np.exp(log_factor)).sum(axis=2)
        log_factor += np.sign(wanted[:, None] - reached) * _LOG_RANGE / 2**halving
    rates = rates * np.exp(log_factor)

    kernels = np.zeros((len(counts), size, size))
    left = np.zeros((len(counts), len(starts), size))  # by the state in which the case is
    left[:, :, 0] = 1
    kernels[:, 0, 0] = 1
    for at_risk in range(1, size):
        following = course.passing(starts, at_risk * rates)
        left = following @ left[:, 1:]
        left[:, :, at_risk] = np.maximum(1 - following.sum(axis=2), 0)
        kernels[:, at_risk] = left[:, 0]
    return kind, kernels


def _later_cases(kernels: np.ndarray, growth: float) -> np.ndarray:
    """Return, at [kind, s], the discounted cases after the first generation, from one case among s susceptibles."""
    kinds, size, _ = kernels.shape
    powers = np.empty((kinds, size, size, size))  # the kernel of a generation, by its number of cases
    powers[:, 0] = np.eye(size)
    for cases in range(1, size):
        powers[:, cases] = powers[:, cases - 1] @ kernels
    to_come = np.zeros((kinds, size, size))  # by the susceptibles and the cases of the present generation
    later = np.zeros((kinds, size))
    for at_risk in range(1, size):
        left = np.arange(at_risk)
        following = to_come[:, left, at_risk - left] / growth
        later[:, at_risk] = (kernels[:, at_risk, :at_risk] * following).sum(axis=1)
        to_come[:, at_risk] = np.einsum("kcs,ks->kc", powers[:, :, at_risk, :at_risk], at_risk - left + following)
    return later
