"""An assignment of nodes to labelled blocks."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.sparse


@dataclass(frozen=True, eq=False)
class Partition:
    """The labels of the blocks, each node's block as an index, and the method or file that they came from."""

    labels: tuple[str, ...]
    block_of: np.ndarray
    method: str
    file: Path | None = None
    unbuilt: np.ndarray | int = 0  # the further people of each block, where the network is only a stand-in

    @classmethod
    def numbered(cls, block_of: np.ndarray, method: str) -> "Partition":
        """Return the partition whose blocks are labelled 1, 2 and so on."""
        return cls(tuple(str(block + 1) for block in range(block_of.max() + 1)), block_of, method)

    @classmethod
    def labelled(cls, label_of: Sequence[str], method: str) -> "Partition":
        """Return the partition with these labels for the nodes.

        The blocks are sorted naturally by label, so that the order of the input does not change the result.
        """
        labels = sorted(set(label_of), key=_natural_order)
        position = {label: block for block, label in enumerate(labels)}
        return cls(tuple(labels), np.array([position[label] for label in label_of]), method)

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The number of nodes in each block."""
        return np.bincount(self.block_of, minlength=len(self))

    @property
    def people(self) -> np.ndarray:
        """The size of each block in the whole population."""
        return self.sizes + self.unbuilt

    @cached_property
    def membership(self) -> scipy.sparse.csr_array:
        """Nodes by blocks, with a 1 where the node is in the block."""
        nodes = len(self.block_of)
        rows = np.arange(nodes + 1, dtype=np.int32)
        return scipy.sparse.csr_array((np.ones(nodes), self.block_of.astype(np.int32), rows), shape=(nodes, len(self)))


def _natural_order(label: str) -> tuple[list[str], str]:
    return [part.rjust(30, "0") if part.isdigit() else part for part in re.split(r"(\d+)", label)], label
