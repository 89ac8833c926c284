"""The nodes that a reaction network or a result describes, without the contacts between them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._model.evaluate import Evaluator
from .._model.model import ResolvedModel


@dataclass(frozen=True, eq=False)
class Population:
    """The network's name, the model, the labels and sizes of the blocks, and a summary of the degrees."""

    name: str
    model: ResolvedModel
    blocks: tuple[str, ...]
    sizes: np.ndarray
    record: dict[str, str]  # how it was made, in words
    mean_degree: float = 0.0
    neighbours_degree: float = 0.0  # the mean degree at the end of an edge
    layer_shares: dict[str, float] = field(default_factory=dict)  # of the edges, in each layer that the model names
    # With contacts in time, this is the record's span and its period, which may be infinite.
    timing: tuple[float, float] | None = None

    @property
    def nodes(self) -> int:
        """The number of nodes in all blocks."""
        return int(self.sizes.sum())

    @property
    def period(self) -> float | None:
        """The time after which the events and the contacts come round again, or None if neither repeats."""
        periods = [self.model.schedule.period, self.timing[1] if self.timing else None]
        return max((period for period in periods if period is not None and period < np.inf), default=None)

    @cached_property
    def fastest_contact_rate(self) -> float:
        """Roughly, the rate at which an infected node infects others at first."""
        states = len(self.model.states)
        rates = self.mean_field_rates(np.vstack([np.eye(states), np.zeros(states)]), self.neighbours_degree)
        return float((rates - rates[:, -1:]).max())

    def mean_field_rates(self, shares: np.ndarray, degree: float) -> np.ndarray:
        """Return the rates of a node of this degree, as rules by mixes of neighbours.

        `shares` is mixes by states, and gives the share of the neighbours in each state. Each rate is the highest in
        any group and after any event.
        """
        model = self.model
        columns = [*degree * shares.T, degree]
        parts = [part * column for part in (1, *self.layer_shares.values()) for column in columns]
        around = {symbol.name: part for symbol, part in zip(model.columns, parts)}
        evaluators = [Evaluator(variant.parameters | around) for _, variant in model.variants]
        rates = [[np.broadcast_to(evaluate(rule.rate), len(shares)) for rule in model.rules] for evaluate in evaluators]
        return np.nan_to_num(rates, posinf=0).clip(0).max(axis=0)

    @cached_property
    def generation_time(self) -> float:
        """Roughly, how long a case lasts. If cases never end by themselves, how long one takes to infect two others."""
        model = self.model
        alone = self.mean_field_rates(np.zeros((1, len(model.states))), 0)[:, 0]
        leaving = np.bincount([model.states.index(rule.source) for rule in model.rules], alone, len(model.states))
        rates = leaving[model.is_among(model.cases.infected) & (leaving > 0)]
        strains = len({target for _, target in model.cases.infections}) or 1
        return float((1 / rates).sum() / strains) or 2 / (self.fastest_contact_rate or self.fastest_rate or 1)

    @cached_property
    def fastest_rate(self) -> float:
        """Roughly, the fastest rate at which a share of the nodes can change."""
        rates = self.mean_field_rates(np.eye(len(self.model.states)), self.neighbours_degree)
        return float(rates.max(axis=1).sum())
