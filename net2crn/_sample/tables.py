"""What a kernel needs to know in each mode of a model. Runs come back to the same modes, so the tables are kept."""

import functools
from functools import cached_property
from typing import Any

import numpy as np

from .._model.events import Mode
from .._model.model import ResolvedModel
from .._network.layer import Layer
from .._network.network import SparseNetwork
from .._network.presence import Presence, groups_of_nodes
from .._network.process import Process
from .._network.separable import is_separable
from . import direct, thinning
from .arcs import Arcs, arcs_of, ever_arcs
from .mixed import MixedLayers
from .time_bins import TimeBins, time_bins_of
from .timed_general import TimedGeneralTables
from .timed_linear import timed_linear_tables

# A mode's tables may hold a weight for every arc, so the number of arcs decides how many modes are kept.
_KEPT_ARCS = 1e7
_FEWEST_KEPT = 4
_MOST_KEPT = 4096


class NetworkArcs:
    """The part of the tables that no parameter changes. It is sent to other processes, so it holds no labels."""

    def __init__(self, process: Process) -> None:
        network = process.network
        contacts = network.contacts
        layers = network.layers
        if not is_separable(network, process.model):
            purpose = "sampling a rate that is not linear in the well-mixed contacts"
            contacts = Layer(contacts.arcs(purpose))
            layers = {name: Layer(layer.arcs(purpose)) for name, layer in layers.items()}
        self.network = SparseNetwork(
            network.name,
            (),
            contacts,
            network.directed,
            network.weighted,
            layers=layers,
            record=network.record,
            ever=network.ever,
        )
        self.layers = process.model.layers
        self.group_of = process.group_of
        self.presence_group = groups_of_nodes(process.groups, network.nodes)

    @cached_property
    def contacts(self) -> thinning.Contacts:
        """The network as the sampler for linear rules takes it."""
        return thinning.Contacts(self.outgoing, self.network.weighted, self.group_of)

    @cached_property
    def mixed(self) -> MixedLayers:
        """The well-mixed layers, which have no arcs."""
        return MixedLayers(self.network, self.layers, self.group_of, self.presence_group)

    @cached_property
    def outgoing(self) -> Arcs:
        """The arcs along which each node acts on others."""
        return arcs_of(self.network, self.layers, True)

    @cached_property
    def incoming(self) -> Arcs:
        """The arcs along which others act on each node."""
        return arcs_of(self.network, self.layers, False) if self.network.directed else self.outgoing

    @cached_property
    def ever(self) -> Arcs:
        """The outgoing arcs between all who ever meet."""
        return ever_arcs(self.outgoing)

    @cached_property
    def ever_summed(self) -> np.ndarray:
        """The summed weight of those arcs before each, and then of all."""
        return np.r_[0, self.ever.weights.cumsum()]

    @cached_property
    def time_bins(self) -> TimeBins:
        """The record of contacts, which the network must have."""
        return time_bins_of(self.network, self.layers)

    @cached_property
    def changes(self) -> np.ndarray:
        """The times that bound the spans in which no contact of the record changes."""
        return np.unique(np.r_[0, self.time_bins.starts, self.time_bins.ends, self.time_bins.period])


class ModeTables:
    """The tables of one model on one network.

    `tables` gives the kernel's tables in a mode, and `by_group` the model of each group of nodes.
    """

    def __init__(self, model: ResolvedModel, arcs: NetworkArcs) -> None:
        self.model = model
        self._arcs = arcs
        has_ever = arcs.network.ever is not None
        self._presence = Presence(model, arcs.presence_group, has_ever) if model.presence else None
        self._is_rate = [name not in model.outside_rates for name in model.schedule.names]
        kept = functools.lru_cache(int(np.clip(_KEPT_ARCS / (1 + len(arcs.outgoing.ends)), _FEWEST_KEPT, _MOST_KEPT)))
        self.tables = kept(self._tables)
        self._rates = kept(self._new_rates)
        self._by_group = kept(self._new_by_group)

    def rate_mode(self, mode: Mode) -> Mode:
        """Return the mode with each value that is in no rate law as it starts."""
        return tuple(
            value if is_rate else first for value, first, is_rate in zip(mode, self.model.schedule.first, self._is_rate)
        )

    def by_group(self, mode: Mode) -> list[ResolvedModel]:
        """Return the model of each group of nodes in this mode."""
        return self._by_group(self.rate_mode(mode))

    def _new_by_group(self, mode: Mode) -> list[ResolvedModel]:
        return [self.model.for_group(group, mode) for group in (None, *self.model.groups)]

    def presence(self, mode: Mode) -> np.ndarray:
        """Return the table of presence in this mode, which is empty if the model has none."""
        return np.zeros((0, 0)) if self._presence is None else self._presence.table(mode)

    def present(self, arcs: Arcs, mode: Mode) -> Arcs:
        """Return the arcs with their weights scaled by the presence in this mode."""
        if self._presence is None:
            return arcs
        starts = np.repeat(np.arange(len(arcs.first) - 1), np.diff(arcs.first))
        factors = self._presence.factors(mode, arcs.layers if len(arcs.layers) else 0, starts, arcs.ends)
        return arcs._replace(weights=arcs.weights * factors)

    def _new_rates(self, mode: Mode) -> Any:
        arcs = self._arcs
        mixed = arcs.mixed.offers(self._by_group(mode))
        if self.model.is_linear:
            return arcs.contacts.tables(self._by_group(mode), mixed, may_scale=arcs.network.record is None)
        program = direct.program(self._by_group(mode), self.model.rules, arcs.group_of)
        return direct.GeneralTables(arcs.outgoing, arcs.incoming, arcs.network.weighted, program, mixed)

    def _tables(self, mode: Mode) -> Any:
        tables = self._rates(self.rate_mode(mode))
        arcs = self._arcs
        presence = self.presence(mode)
        if self._presence is not None and arcs.mixed.mixings:
            tables = tables._replace(mixed=tables.mixed._replace(presence=presence))
        if isinstance(tables, thinning.LinearTables):
            tables = tables._replace(presence=presence, presence_group=arcs.presence_group)
            if arcs.network.record is None:
                return tables
            return timed_linear_tables(tables, arcs.time_bins, arcs.ever, arcs.ever_summed)
        if arcs.network.record is not None:
            return TimedGeneralTables(
                tables.program, arcs.time_bins, arcs.ever, arcs.changes, presence, arcs.presence_group, tables.mixed
            )
        if self._presence is None:
            return tables
        outgoing = self.present(tables.outgoing, mode)
        incoming = self.present(tables.incoming, mode)
        return tables._replace(outgoing=outgoing, incoming=incoming, is_weighted=True)
