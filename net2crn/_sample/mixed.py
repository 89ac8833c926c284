"""Offers through well-mixed layers, which both samplers of a static network make without any arcs.

A node makes them at a bound that depends only on its state. Each goes to a band in proportion to the weights, and to
any other member of that band. It takes effect if a rule applies to the state of that member.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from .._errors import Net2crnError
from .._model.model import ResolvedModel
from .._network.mixing import Mixing
from .._network.network import SparseNetwork
from .._network.separable import mixed_labels, mixed_terms
from .common import present, uniform
from .log import Index


class MixedOffers(NamedTuple):
    """All that a kernel needs to know of the well-mixed layers. Without any, the `bounds` are 0."""

    bounds: np.ndarray  # for each state, the highest rate at which one node makes such offers
    cell_of: np.ndarray  # for each node; the nodes of a cell are alike
    cells: np.ndarray  # cells by three: the band, the group of the rates, and the group of the presence
    members: np.ndarray  # the nodes, band by band
    first: np.ndarray  # where each band begins among those, and then their number
    layers: np.ndarray  # the number of each well-mixed layer, as in `Arcs`
    weights: np.ndarray  # those layers by the bands of heads by those of tails
    offered: np.ndarray  # layers by triggers: the largest rate
    cumulative: np.ndarray  # triggers by the bands of tails by (layer and band of the head): the rates of offers
    contact: np.ndarray  # (layer, group and trigger) by sources by targets, cumulative along the targets
    presence: np.ndarray  # as in `LinearTables`


class MixedLayers:
    """The network's part of those tables, which serves every value of the parameters."""

    def __init__(
        self, network: SparseNetwork, named: tuple[str, ...], group_of: np.ndarray, presence_group: np.ndarray
    ) -> None:
        self.labels = mixed_labels(network)
        by_name = (dict(network.layers) if named else {}) or {"": network.contacts}
        self.mixings: dict[str, Mixing] = {name: layer.mixing for name, layer in by_name.items() if layer.mixing}
        self._numbers = np.array([named.index(name) + 1 if name in named else 0 for name in self.mixings], dtype=int)
        mixing = network.contacts.mixing or Mixing(np.zeros(0, dtype=int), np.zeros((0, 0)))
        nodes = len(mixing.band_of)
        keys = mixing.band_of.astype(np.int64) * (int(presence_group.max()) + 1) + presence_group[:nodes]
        _, examples, cell_of = np.unique(keys, return_index=True, return_inverse=True)
        self.cell_of = cell_of.astype(np.uint32)
        self.cells = np.column_stack([mixing.band_of[examples], group_of[examples], presence_group[examples]])
        self._members = np.argsort(mixing.band_of, kind="stable").astype(np.uint32)
        self._first = np.r_[0, mixing.sizes.cumsum()].astype(np.int64)
        self._partners = mixing.partners
        self._weights = np.array([part.weights for part in self.mixings.values()], dtype=float).reshape(
            len(self.mixings), *mixing.weights.shape
        )

    def offers(self, by_group: list[ResolvedModel]) -> MixedOffers:
        """Return the tables for these models, one for each group of nodes, with no presence."""
        states = by_group[0].states
        rates = np.zeros((len(self.mixings), len(by_group), len(states), len(states), len(states)))
        for group, model in enumerate(by_group if self.mixings else ()):
            for rule in model.rules:
                if (terms := mixed_terms(model, rule, self.labels)) is None:
                    raise Net2crnError(f"{rule.quoted} falls with the well-mixed contacts{model.setting_text(rule)}.")
                for term in terms:
                    trigger, source, target = map(states.index, (str(term.trigger), term.source, term.target))
                    is_counted = np.array([term.layer in (None, name) for name in self.mixings])
                    rates[:, group, trigger, source, target] += is_counted * model.value_of(term.constant)
        contact = rates.cumsum(axis=4)
        offered = contact[..., -1].max(axis=(1, 3))
        by_band = np.einsum("lt,lab,ba->tbla", offered, self._weights, self._partners)
        cumulative = by_band.reshape(*by_band.shape[:2], len(self.mixings) * len(self._partners)).cumsum(axis=2)
        return MixedOffers(
            bounds=cumulative.max(axis=(1, 2), initial=0),
            cell_of=self.cell_of,
            cells=self.cells.astype(np.int64),
            members=self._members,
            first=self._first,
            layers=self._numbers,
            weights=self._weights,
            offered=offered,
            cumulative=np.ascontiguousarray(cumulative),
            contact=contact.reshape(-1, len(states), len(states)),
            presence=np.zeros((0, 0)),
        )


@register_jitable(_nrt=False)
def make_offer(
    mixed: MixedOffers | None, stream: np.ndarray, labelling: np.ndarray, tail: Index, mark: float
) -> tuple[Any, Any]:
    """Return the node that an offer reaches and its new state, which is -1 if nothing happens.

    `mark` is uniform up to the bound of the tail's state.
    """
    if mixed is None:
        return tail, -1
    cells = mixed.cells
    trigger = np.int64(labelling[tail])
    tail_cell = mixed.cell_of[tail]
    tail_band = cells[tail_cell, 0]
    choice = 0
    while choice < mixed.cumulative.shape[2] and mixed.cumulative[trigger, tail_band, choice] <= mark:
        choice += 1
    if choice == mixed.cumulative.shape[2]:
        return tail, -1
    layer, band = divmod(choice, len(mixed.first) - 1)
    others = mixed.first[band + 1] - mixed.first[band] - (band == tail_band)
    head = np.int64(mixed.members[mixed.first[band] + int(uniform(stream) * others)])
    if head == tail:
        head = np.int64(mixed.members[mixed.first[band] + others])
    head_cell = mixed.cell_of[head]
    if len(mixed.presence) and uniform(stream) >= present(
        mixed.presence, mixed.layers[layer], cells[tail_cell, 2], cells[head_cell, 2]
    ):
        return tail, -1
    row = _row(mixed, layer, head_cell, trigger)
    mark = uniform(stream) * mixed.offered[layer, trigger]
    for target in range(len(mixed.bounds)):
        if mixed.contact[row, labelling[head], target] > mark:
            return head, target
    return tail, -1


@register_jitable(_nrt=False)
def _row(mixed: MixedOffers, layer: int, head_cell: int, trigger: Index) -> Index:
    return layer * (len(mixed.contact) // len(mixed.layers)) + mixed.cells[head_cell, 1] * len(mixed.bounds) + trigger


@register_jitable(_nrt=True)
def can_take_effect(mixed: MixedOffers | None, labelling: np.ndarray) -> bool:
    """Return whether any such offer could change a node."""
    if mixed is None:
        return False
    states = len(mixed.bounds)
    cells = mixed.cells
    counts = np.zeros(states * len(cells), np.int64)
    for node in range(len(mixed.cell_of)):
        counts[mixed.cell_of[node] * states + labelling[node]] += 1
    for tail in range(len(counts)):
        tail_cell, trigger = divmod(tail, states)
        for head in range(len(counts) if counts[tail] and mixed.bounds[trigger] else 0):
            head_cell, source = divmod(head, states)
            for layer in range(len(mixed.layers) if counts[head] > (head == tail) else 0):
                rate = mixed.contact[_row(mixed, layer, head_cell, trigger), source, states - 1]
                rate *= mixed.weights[layer, cells[head_cell, 0], cells[tail_cell, 0]]
                if len(mixed.presence):
                    rate *= present(mixed.presence, mixed.layers[layer], cells[tail_cell, 2], cells[head_cell, 2])
                if rate > 0:
                    return True
    return False


@numba.njit(cache=True, nogil=True)
def count_by_cell(snapshots: np.ndarray, cell_of: np.ndarray, counts: np.ndarray, unchanged: int) -> None:
    """Fill `counts`, times by states by cells. A snapshot that begins with `unchanged` repeats the one before."""
    latest = 0
    for point in range(len(snapshots)):
        if snapshots[point, 0] != unchanged:
            latest = point
        for node in range(len(cell_of)):
            counts[point, snapshots[latest, node], cell_of[node]] += 1
