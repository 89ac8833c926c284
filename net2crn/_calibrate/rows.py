"""The sample of the network as the rows of a regression: their values, true rates and weights."""

from functools import cached_property

import numpy as np
import sympy

from .._model.evaluate import Evaluator
from .._model.rate_parser import split_name
from .._reduce.builder import Builder
from .interactions import Interaction
from .plan import Plan
from .sample import Sample

Columns = dict[str, np.ndarray]  # the value of a name in each row

_SIZE_POWER = 0.8  # rows are weighted down by this power of the outbreak's size
# A row is kept with a chance that grows as this power of its true rate plus this share of its law.
_IMPORTANCE_POWER = 0.75
_IMPORTANCE_FLOOR = 0.3
_MOST_CONTRAST = 1000
_CLEAR_SPREAD = 0.08  # of the law between the runs of one time; where it is less, their differences are weighted up
_FOLDS = 4  # of the settings, each of which is held out in turn


class Rows:
    """The rows of a sample from a static network, each of which is one run at one time.

    `extra` holds the counts of the species that the law has beside those of the nodes. `emphasis` multiplies the weight
    of each row.
    """

    def __init__(
        self,
        builder: Builder,
        interactions: list[Interaction],
        plan: Plan,
        sample: Sample,
        extra: Columns | None = None,
        emphasis: np.ndarray | float = 1.0,
    ) -> None:
        self.builder = builder
        self.interactions = interactions
        self.plan = plan
        self.sample = sample
        self.extra = extra or {}
        self.emphasis = emphasis

    def __getitem__(self, chosen: np.ndarray) -> "Rows":
        extra = {name: column[chosen] for name, column in self.extra.items()}
        return type(self)(self.builder, self.interactions, self.plan, self.sample[chosen], extra)

    def value(self, expression: sympy.Expr) -> np.ndarray:
        """Return the value in each row of an expression in the reaction network's names."""
        constants = {parameter.id: parameter.value for parameter in self.builder.parameters}
        return np.broadcast_to(Evaluator(constants | self.columns)(expression), len(self.sample.point))

    @cached_property
    def columns(self) -> Columns:
        """The counts, and the parameters that differ between the rows."""
        builder = self.builder
        sample = self.sample
        plan = self.plan
        counts = np.ascontiguousarray(sample.counts.reshape(len(sample.point), -1).T)
        columns = {symbol.name: column for symbol, column in zip(builder.nodes.values(), counts)}
        for name in builder.model.values:
            given = name if name in builder.model.parameters else split_name(name)[0]
            if given in plan.ranges:
                values = np.array([setting[given] for setting in plan.settings])
                columns[builder.constant(sympy.Symbol(name)).name] = values[sample.setting]
        for name, column in zip(plan.changing, sample.modes.T):
            columns[builder.constant(sympy.Symbol(name)).name] = column
        return columns | self.extra

    def laws(self, law: sympy.Expr) -> np.ndarray:
        """Return the value of a rate law that is to be compared with the true rate of each row."""
        return self.value(law)

    def true_rates(self, interaction: Interaction, block: int) -> np.ndarray:
        """Return the rate of the interaction on the network, in each row."""
        return self.sample.rates[:, self.interactions.index(interaction), block]

    @cached_property
    def steps(self) -> np.ndarray:
        """The span of time that each row stands for."""
        return np.gradient(self.plan.times)[self.sample.point] * np.where(self.sample.point, 1, 0.5)

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each row. Each doubling of an outbreak counts about alike, so the first cases matter."""
        return self.steps / (1 + self.sample.outbreak) ** _SIZE_POWER * self.emphasis

    @cached_property
    def time_groups(self) -> np.ndarray:
        """For each row, a number that it shares with the other runs of its setting at its time."""
        return self.sample.setting * len(self.plan.times) + self.sample.point

    @property
    def folds(self) -> np.ndarray:
        """The fold of each row. The settings at the ends are never held out, as that would test extrapolation."""
        settings = self.plan.settings
        folds = np.arange(len(settings)) % _FOLDS
        for name in list(self.plan.ranges)[:2]:
            folds[np.argsort([setting[name] for setting in settings])[[0, -1]]] = -1
        return folds[self.sample.setting]

    def thinned(
        self, laws: np.ndarray, rates: np.ndarray, most: int, are_runs_close: bool, random: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a random choice of about `most` rows, which favours those with high rates, and their weights.

        Where the runs stay close, all rows of one setting and time are kept together, so that they can be compared.
        """
        weight = self.weights
        level = (weight @ rates) / max(weight @ laws, 1e-300)
        importance = weight * (laws > 0) * np.abs(rates + _IMPORTANCE_FLOOR * level * laws) ** _IMPORTANCE_POWER
        unit = self.time_groups if are_runs_close else np.arange(len(rates))
        shares = np.bincount(unit, importance) / np.maximum(np.bincount(unit), 1)
        chance = np.minimum(shares * most / max(importance.sum(), 1e-300), 1)
        is_kept = (random.random(len(chance)) < chance)[unit] & (laws > 0)
        return np.flatnonzero(is_kept), weight[is_kept] / chance[unit[is_kept]]


def contrasts(laws: np.ndarray, group: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Return, for each setting and time, how much more the differences between its runs count than their mean.

    Those differences decide the model's variance. Late in an outbreak the runs are far apart, and weighting them up
    would spoil the mean.
    """
    sizes = np.bincount(group)
    deviations = np.abs(laws / (np.bincount(group, laws) / sizes)[group] - 1)
    spread = np.bincount(group, deviations) / sizes
    overall = np.average(deviations, weights=flow)
    return np.clip((_CLEAR_SPREAD / np.maximum(spread, max(overall, 1e-9))) ** 2, 1, _MOST_CONTRAST)
