"""An attribute of the nodes that is stored as one number for each, so that it is quick for millions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .partition import Partition

NO_CLASS = -1


@dataclass(frozen=True, eq=False)
class NodeClasses:
    """The values of an attribute in their order, and each node's value as an index, or `NO_CLASS`."""

    labels: Sequence[object]
    class_of: np.ndarray

    def records(self) -> list[tuple[int, object]]:
        """Return each node that has a value, with that value."""
        return [(node, self.labels[place]) for node, place in enumerate(self.class_of.tolist()) if place != NO_CLASS]

    def partition(self, method: str, ungrouped: str) -> Partition:
        """Return a block for each value that some node has. Nodes with none go into the block `ungrouped`."""
        labels = [str(label) for label in self.labels]
        if ungrouped not in labels:
            labels.append(ungrouped)
        class_of = np.where(self.class_of == NO_CLASS, labels.index(ungrouped), self.class_of)
        is_used = np.bincount(class_of, minlength=len(labels)) > 0
        used = tuple(label for label, kept in zip(labels, is_used.tolist()) if kept)
        return Partition(used, (np.cumsum(is_used) - 1)[class_of], method)
