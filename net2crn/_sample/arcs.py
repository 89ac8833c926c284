"""A network's arcs as the kernels take them."""

from typing import NamedTuple

import numpy as np

from .._model.rules import EVER
from .._network.network import SparseNetwork


class Arcs(NamedTuple):
    """A compressed sparse matrix: the arcs of node i are those from `first[i]` up to `first[i + 1]`.

    A pair of nodes has one entry for each layer that joins it.
    """

    first: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    # The layers that the model names are numbered from 1, and all others are 0. If it names none, this is empty.
    layers: np.ndarray
    ever: int  # the number that marks the arcs between all who ever meet, which no bare count includes, or else -1


def arcs_of(network: SparseNetwork, named: tuple[str, ...], is_outgoing: bool) -> Arcs:
    """Return the stored arcs out of each node, or into it, marked with the layers that the model names."""
    if not named:
        contacts = network.contacts.transposed() if is_outgoing and network.directed else network.contacts
        arcs = contacts.stored
        ends = arcs.indices.astype(np.uint32)
        weights = arcs.data.astype(float, copy=False)
        return Arcs(arcs.indptr.astype(np.int64), ends, weights, np.zeros(0, np.uint8), -1)
    by_name = dict(network.layers) or {"": network.contacts}
    if network.ever is not None:
        by_name[EVER] = network.ever
    is_turned = is_outgoing and network.directed
    parts = {name: (layer.stored.T if is_turned else layer.stored).tocoo() for name, layer in by_name.items()}
    starts = np.concatenate([part.row for part in parts.values()])
    ends = np.concatenate([part.col for part in parts.values()])
    weights = np.concatenate([part.data for part in parts.values()])
    layers = np.repeat(
        [named.index(name) + 1 if name in named else 0 for name in parts], [part.nnz for part in parts.values()]
    )
    order = np.argsort(starts.astype(np.int64) * network.contacts.nodes + ends, kind="stable")
    first = np.r_[0, np.bincount(starts, minlength=network.contacts.nodes).cumsum()]
    return Arcs(
        first.astype(np.int64),
        ends[order].astype(np.uint32),
        weights[order].astype(float),
        layers[order].astype(np.uint8),
        -1 if network.ever is None else named.index(EVER) + 1,
    )


def ever_arcs(arcs: Arcs) -> Arcs:
    """Return only the arcs between those who ever meet, which are none unless the model counts among them."""
    kept = np.flatnonzero(arcs.layers == arcs.ever)
    return Arcs(np.searchsorted(kept, arcs.first), arcs.ends[kept], arcs.weights[kept], arcs.layers[kept], arcs.ever)
