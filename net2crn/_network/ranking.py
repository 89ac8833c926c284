"""Starts that choose the nodes that rank highest, such as 'V=10% by degree'."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from .._errors import Net2crnError, notify, unknown
from .._messages import Option
from .network import SparseNetwork

RANKINGS = ("degree", "strength", "betweenness", "risk", "acquaintance")
_BETWEENNESS_WORK = 5e6  # edges times sources, which NetworkX takes some seconds for
_FEWEST_SOURCES = 20
_TIED_DIGITS = 12  # scores that agree in so many digits are tied, as sums of floats differ by their order


@dataclass(frozen=True, eq=False)
class Ranking:
    """A score for each node. Nodes are taken from the highest down, or, if `is_chance`, drawn in proportion to it."""

    scores: np.ndarray
    is_chance: bool = False

    @classmethod
    def of(cls, values: np.ndarray) -> "Ranking":
        """Return the ranking by these values, with whole numbers for scores."""
        return cls(np.unique(np.round(values / (np.abs(values).max() or 1), _TIED_DIGITS), return_inverse=True)[1])

    def has_ties(self, nodes: np.ndarray, count: int) -> bool:
        """Return whether chance has a part in choosing this many of these nodes."""
        scores = np.sort(self.scores[nodes])[::-1]
        return 0 < count < len(nodes) and (self.is_chance or scores[count - 1] == scores[count])

    def choose(self, nodes: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """Return this many of these nodes, with ties drawn at random."""
        if self.is_chance:  # Gumbel's noise makes the largest keys a weighted draw without replacement
            keys = np.log(self.scores[nodes] + 1e-300) + random.gumbel(size=len(nodes))
        else:
            keys = self.scores[nodes] + random.random(len(nodes))
        return nodes[np.argpartition(-keys, count - 1)[:count]] if count else nodes[:0]


def structural_ranking(network: SparseNetwork, name: str, seed: int) -> Ranking:
    """Return the ranking of this name, or by this attribute of the nodes. Directions are ignored."""
    contacts = network.undirected_contacts()
    links = contacts.unweighted()
    degrees = links.degrees()
    if name == "degree":
        return Ranking.of(degrees)
    if name == "strength":
        if not network.weighted:
            notify(
                f"by strength is the same as by degree here, as the edges have no weights; {Option('weight')} gives "
                "them."
            )
        return Ranking.of(contacts.degrees())
    if name == "acquaintance":  # the chance of being named by a random node that names a random contact
        return Ranking(links.neighbour_sums(1 / np.maximum(degrees, 1)), is_chance=True)
    if name == "betweenness":
        return Ranking.of(_betweenness(links.arcs("ranking by betweenness"), seed))
    return Ranking.of(_attribute(network, name))


def _betweenness(links: scipy.sparse.csr_array, seed: int) -> np.ndarray:
    import networkx as nx

    nodes = links.shape[0]
    sources = max(int(2 * _BETWEENNESS_WORK / max(links.nnz, 1)), _FEWEST_SOURCES)
    if sources < nodes:
        notify(f"betweenness is estimated from the shortest paths of {sources:,} of the {nodes:,} nodes.")
    centrality = nx.betweenness_centrality(
        nx.from_scipy_sparse_array(links), sources if sources < nodes else None, seed=seed
    )
    return np.array([centrality[node] for node in range(nodes)])


def _attribute(network: SparseNetwork, name: str) -> np.ndarray:
    if name not in network.attributes:
        raise unknown("ranking or node attribute", name, [*RANKINGS, *network.attributes], str(Option("initial")))
    values = np.full(network.nodes, np.nan)
    for node, value in network.attributes[name]():
        try:
            values[node] = float(str(value))
        except ValueError:
            raise Net2crnError(
                f"{Option('initial')} by {name} needs numbers, and the node {network.labels[node]!r} has {value!r}. "
                f"To start in one group, give {Option('groups')} {name} and a count such as I[GROUP]=1."
            ) from None
    is_known = np.isfinite(values)
    if not is_known.all():
        raise Net2crnError(
            f"{Option('initial')} by {name}: the node {network.labels[is_known.argmin()]!r} has no number for it."
        )
    return values
