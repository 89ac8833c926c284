"""The computed partitions. Each gives exactly the number of blocks asked for, repeatably."""

import numpy as np

from .._errors import Net2crnError, choose, whole_number
from .._values.network import Network
from .._values.partition import Partition
from .degree import degree_blocks
from .spectral import spectral_blocks

METHODS = ("degree", "spectral", "random")
DEFAULT_BLOCKS = 4


def compute_partition(network: Network, method: str | None, blocks: int | None, seed: int) -> Partition:
    method = choose("partition", "degree" if method is None else method, METHODS)
    if blocks is None:
        distinct = len(np.unique(network._degrees)) if method == "degree" else network.nodes
        blocks = min(DEFAULT_BLOCKS, distinct)
    if whole_number("blocks", blocks, 1) > network.nodes:
        raise Net2crnError(
            f"{blocks:,} blocks are more than the {network.nodes:,} nodes of {network.name}; lower --blocks."
        )
    if blocks in (1, network.nodes):
        block_of = np.arange(network.nodes) % blocks
    elif method == "degree":
        block_of = degree_blocks(network._degrees, blocks)
    elif method == "spectral":
        block_of = spectral_blocks(network, blocks)
    else:
        block_of = np.random.default_rng(seed).permutation(network.nodes) % blocks
    return Partition.numbered(block_of, f"random (seed {seed})" if method == "random" else method)
