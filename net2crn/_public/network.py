"""What `load_network` returns."""

from collections.abc import Hashable

import scipy.sparse

from .._network.network import SparseNetwork
from .face import Face, shown


class Network(Face[SparseNetwork]):
    """A contact network, as `load_network` returns it.

    Attributes
    ----------
    name : str
    labels : tuple
        The nodes, in the order of the matrix.
    adjacency : scipy.sparse.csr_array
        Entry (i, j) is the weight of the arc from i to j, along which i can change j.
    directed, weighted : bool
    layers : tuple of str
        The names of the layers, if it has any. `adjacency` is their sum.
    nodes, edges, self_loops, components : int
        Counts; `self_loops` counts the dropped records, and components ignore directions.
    """

    name: str = shown()
    adjacency: scipy.sparse.csr_array = shown()
    directed: bool = shown()
    weighted: bool = shown()
    nodes: int = shown()
    edges: int = shown()
    self_loops: int = shown()
    components: int = shown()

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The nodes, in the order of the matrix."""
        return tuple(self._inner.labels)

    @property
    def layers(self) -> tuple[str, ...]:
        """The names of the layers."""
        return tuple(self._inner.layers)
