"""The start of a process, for any values of the parameters that give its size."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from .._errors import Net2crnError, held_notices, notify
from .._model.model import ResolvedModel
from .._network.initial import Initial, InitialNodes, resolve_start, unranked
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.process import Process
from .._network.ranking import Ranking, structural_ranking
from .._network.start import Start
from .._seeds import Stream, derived_seed

_RISK_RUNS = 4000
_FEWEST_RISK_RUNS = 100
_RISK_NODES = 2e7  # fewer runs on a large network


@dataclass(frozen=True, eq=False)
class Starts:
    """The options of a start. `written` is the model without its stages. Each ranking is computed only once."""

    network: SparseNetwork
    groups: Partition | None
    written: ResolvedModel
    model: ResolvedModel
    initial: Initial
    initial_nodes: InitialNodes
    seed: int
    _rankings: dict[str, Ranking] = field(default_factory=dict)

    @cached_property
    def first(self) -> Start:
        """The start at the model's own values."""
        return self._resolved(self.written, self.initial)

    def __call__(self, model: ResolvedModel) -> Start:
        """Return the start at the values of this model."""
        with held_notices():
            values = {name: model.parameters[name] for name in self.first.parameters}
            return self._resolved(self.written.with_parameters(values), self.initial)

    def on(self, network: SparseNetwork, groups: Partition) -> "Starts":
        """Return the same options for another network of the same population."""
        return replace(self, network=network, groups=self.groups and groups, _rankings={})

    def _resolved(self, written: ResolvedModel, initial: Initial) -> Start:
        start = resolve_start(self.network, written, initial, self.initial_nodes, self.groups, self.ranking)
        return start.staged(self.model)

    def ranking(self, name: str) -> Ranking:
        """Return the ranking of the nodes that has this name."""
        if name not in self._rankings:
            self._rankings[name] = (
                self._by_risk() if name == "risk" else structural_ranking(self.network, name, self.seed)
            )
        return self._rankings[name]

    def _by_risk(self) -> Ranking:
        """Rank by how often a node becomes a case when nobody is chosen by rank, and then by how early."""
        from .._ensemble.workers import Workers
        from .._outcome.question import Question
        from .._outcome.sampled import Outbreaks
        from .._solve.horizon import Horizon

        amounts = cast(dict[str, Any], unranked(self.written.initial))
        with held_notices():
            start = self._resolved(
                replace(self.written, initial_items=tuple(amounts.items())), unranked(self.initial) or None
            )
        one_block = Partition.numbered(np.zeros(self.network.nodes, dtype=int), "one block")
        process = Process(self.network, self.model, one_block, start, groups=self.groups)
        seed = derived_seed(self.seed, Stream.RISK)
        question = Question(process.population, None, until=Horizon("end", (process,), seed, True).time_of_runs)
        outbreaks = Outbreaks(process, question, seed, Workers(), by_node=True)
        runs = int(np.clip(_RISK_NODES / self.network.nodes, _FEWEST_RISK_RUNS, _RISK_RUNS))
        outbreaks.grow_to(runs)
        counts, times = outbreaks.by_node
        if not counts.any():
            raise Net2crnError("by risk needs first cases that are not chosen by rank; give the model such a start.")
        notify(f"by risk ranks the nodes by how often they became cases in {runs:,} runs from {start.text}.")
        return Ranking.of(counts + 1 / (2 + times / np.maximum(counts, 1)))
