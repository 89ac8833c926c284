"""The computed partitions. Each gives exactly the number of blocks asked for, repeatably."""

from functools import cached_property

import numpy as np

from .._errors import Net2crnError, choose, notify, whole_number
from .._messages import Option
from .._model.model import ResolvedModel
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.start import Start
from .degree import degree_blocks
from .dynamics import behaviour, dynamics_blocks
from .spectral import spectral_blocks

METHODS = ("degree", "spectral", "random", "dynamics")
DEFAULT_BLOCKS = 4
# If one block holds more than this share, the eigenvectors have picked out a few loosely attached nodes.
_LOPSIDED = 0.95


class Partitioner:
    """Partitions one network when called with a method and a number of blocks, and reuses work between calls."""

    def __init__(self, network: SparseNetwork, seed: int, dynamics: tuple[ResolvedModel, Start] | None = None) -> None:
        self.network = network
        self.seed = seed
        self.dynamics = dynamics
        self._embeddings: dict[int, np.ndarray] = {}

    def __call__(self, method: str | None, blocks: int | None) -> Partition:
        """Return the partition by this method into this many blocks, with defaults for either."""
        network = self.network
        method = choose("partition", "degree" if method is None else method, METHODS)
        if blocks is None:
            distinct = len(np.unique(network.degrees)) if method == "degree" else network.nodes
            blocks = min(DEFAULT_BLOCKS, distinct)
        if whole_number("blocks", blocks, 1) > network.nodes:
            raise Net2crnError(
                f"{blocks:,} blocks are more than the {network.nodes:,} nodes of {network.name}; lower "
                f"{Option('blocks')}."
            )
        if blocks in (1, network.nodes):
            block_of = np.arange(network.nodes) % blocks
        elif method == "degree":
            block_of = degree_blocks(network.degrees, blocks)
        elif method == "spectral":
            block_of = spectral_blocks(network, blocks, self._embeddings)
            share = np.bincount(block_of).max() / network.nodes
            if share > _LOPSIDED:
                notify(
                    f"one spectral block holds {share:.1%} of the nodes; {Option('partition', 'dynamics')} may do "
                    "better."
                )
        elif method == "dynamics":
            block_of = dynamics_blocks(self._behaviour, blocks)
        else:
            block_of = np.random.default_rng(self.seed).permutation(network.nodes) % blocks
        return Partition.numbered(block_of, f"random (seed {self.seed})" if method == "random" else method)

    @cached_property
    def _behaviour(self) -> np.ndarray:
        if self.dynamics is None:
            raise Net2crnError(f"the dynamics partition follows a process, so it needs a {Option('model')}.")
        return behaviour(self.network, *self.dynamics)
