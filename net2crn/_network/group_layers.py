"""Layers that come from the groups of the nodes."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from .._errors import LimitError, Net2crnError
from .._messages import Option
from .layer import Layer
from .mixing import Mixing
from .network import SparseNetwork
from .partition import Partition

_MOST_BANDS = 1000


def with_group_layers(network: SparseNetwork, groups: Partition) -> SparseNetwork:
    """Return the network with its edges split into the layers `within` and `between` groups. Either may be empty."""
    if network.population is not None:
        raise Net2crnError(f"{network.name} has layers of its own, so it takes no {Option('layer', 'groups')}.")
    if network.layer is not None:
        raise Net2crnError(
            f"{network.name} already has layers, from {network.layer!r}; read it without them for "
            f"{Option('layer', 'groups')}."
        )
    arcs = network.contacts.stored.tocoo()
    is_within = groups.block_of[arcs.row] == groups.block_of[arcs.col]

    def layer(kept: np.ndarray, mixing: Mixing | None) -> Layer:
        matrix = scipy.sparse.csr_array((arcs.data[kept], (arcs.row[kept], arcs.col[kept])), shape=arcs.shape)
        matrix.sort_indices()
        return Layer(matrix, mixing)

    whole, within, between = _split_mixing(network.contacts.mixing, groups)

    if (record := network.record) is not None:
        is_between = groups.block_of[record.sources] != groups.block_of[record.targets]
        record = replace(record, layer_of=is_between.astype(np.uint8))
    layers = {"within": layer(is_within, within), "between": layer(~is_within, between)}
    return replace(network, contacts=Layer(network.contacts.stored, whole), layers=layers, record=record)


def _split_mixing(mixing: Mixing | None, groups: Partition) -> list[Mixing | None]:
    """Return the whole mixing and its parts within and between groups, all in bands that lie within a group."""
    if mixing is None:
        return [None] * 3
    keys, band_of = np.unique(mixing.band_of.astype(np.int64) * len(groups) + groups.block_of, return_inverse=True)
    if len(keys) > _MOST_BANDS:
        raise LimitError(
            f"{Option('layer', 'groups')} would cut a well-mixed layer into {len(keys):,} parts, and the limit is "
            f"{_MOST_BANDS:,}. Use fewer groups."
        )
    bands, labels = np.divmod(keys, len(groups))
    weights = mixing.weights[np.ix_(bands, bands)]
    is_within = labels[:, None] == labels
    return [Mixing(band_of, weights * is_kept) for is_kept in (True, is_within, ~is_within)]
