"""Layers that come from the groups of the nodes."""

from dataclasses import replace

import numpy as np
import scipy.sparse

from .._errors import Net2crnError
from .._messages import Option
from .layer import Layer
from .network import SparseNetwork
from .partition import Partition


def with_group_layers(network: SparseNetwork, groups: Partition) -> SparseNetwork:
    """Return the network with its edges split into the layers `within` and `between` groups. Either may be empty."""
    if network.layer is not None:
        raise Net2crnError(
            f"{network.name} already has layers, from {network.layer!r}; read it without them for "
            f"{Option('layer', 'groups')}."
        )
    arcs = network.contacts.arcs("splitting the contacts into those within and between groups").tocoo()
    is_within = groups.block_of[arcs.row] == groups.block_of[arcs.col]

    def layer(kept: np.ndarray) -> Layer:
        matrix = scipy.sparse.csr_array((arcs.data[kept], (arcs.row[kept], arcs.col[kept])), shape=arcs.shape)
        matrix.sort_indices()
        return Layer(matrix)

    if (record := network.record) is not None:
        is_between = groups.block_of[record.sources] != groups.block_of[record.targets]
        record = replace(record, layer_of=is_between.astype(np.uint8))
    return replace(network, layers={"within": layer(is_within), "between": layer(~is_within)}, record=record)
