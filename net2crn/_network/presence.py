"""Presence: the share of its usual contacts that a group keeps.

A contact within a group is scaled by that group's presence, and a contact between two groups by the presence of both.
"""

from typing import Any

import numpy as np

from .._model.events import Mode
from .._model.model import ResolvedModel
from .._model.rate_parser import qualified
from .._model.rules import EVER
from .partition import Partition


def presence_name(model: ResolvedModel, layer: str | None, group: str | None) -> str | None:
    """Return the parameter that scales this group's contacts in this layer, or None if none does."""
    by_layer = dict(model.presence)
    name = by_layer.get(layer, by_layer.get(None))
    return name and qualified(name, group if model.all_groups else None)


class Presence:
    """The presence of every group in every mode of one model.

    A table is layers by groups. Its first row is for the layers that the model does not name. With `has_ever`, the
    row of that label is for all who ever meet. It stays 1, since closing a school does not undo who has met.
    """

    def __init__(self, model: ResolvedModel, group_of: np.ndarray, has_ever: bool = False) -> None:
        names = [
            [
                None if has_ever and layer == EVER else presence_name(model, layer, group)
                for group in model.all_groups or [None]
            ]
            for layer in (None, *model.layers)
        ]
        self._first = np.array([[1.0 if name is None else model.values[name] for name in row] for row in names])
        places = {name: place for place, name in enumerate(model.schedule.names)}
        self._places = np.array([[places.get(str(name), -1) for name in row] for row in names])
        self.group_of = group_of

    def table(self, mode: Mode | None) -> np.ndarray:
        """Return the presence in this mode."""
        return np.where(self._places < 0, self._first, np.array(mode)[self._places]) if mode else self._first

    def factors(self, mode: Mode | None, layers: Any, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """Return what these arcs are multiplied by in this mode. The layers are rows of the table."""
        table = self.table(mode)
        tail_groups = self.group_of[tails]
        head_groups = self.group_of[heads]
        return table[layers, tail_groups] * np.where(tail_groups == head_groups, 1, table[layers, head_groups])


def groups_of_nodes(groups: Partition | None, nodes: int) -> np.ndarray:
    """Return each node's group. Without groups, all nodes are in group 0."""
    return np.zeros(nodes, dtype=np.uint32) if groups is None else groups.block_of.astype(np.uint32)
