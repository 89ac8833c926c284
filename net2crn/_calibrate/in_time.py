"""A law for one start on a record of contacts in time.

The true rate at one instant depends on the few contacts that happen to be on. So a row of the sample stands for a short
span, and its rate is the number of moves in that span over its length. The law that this is compared with is the mean
of those at the span's two ends. The contact level of each step is then scaled until the moves in it add up.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from .._model.rules import LinearTerm
from .._network.process import Process
from .._network.timetable import Timetable
from .._reduce.builder import Builder
from .._seeds import Stream, derived_seed
from .._solve.settling import network_horizon
from .interactions import Interaction
from .one_start import OneStartFitting
from .plan import Plan, check_firings, plan
from .rows import Columns, Rows
from .sample import Sample
from .variables import Shift, regressor
from .writing import Fitted

_STEP_GROWTH = 0.7  # generations in a step of the contact level; who meets whom changes even where the level does not
_SPAN_GROWTH = 0.25  # the same for a span of the sample
_MOST_TIMES = 1500
_PAST_HORIZON = 1.5  # runs with lower rates last longer than those at the model's own
_TRUSTED_MOVES = 30  # a step's level moves halfway to what its moves say, when there are this many


class InTimeFitting(OneStartFitting):
    """Fits a law for one start to the moves that runs on a record of contacts make, and the contact levels with it."""

    def new_builder(self) -> Builder:
        """Return the reaction network with short steps of the contact level."""
        return Builder(self.process, most_growth=_STEP_GROWTH)

    def new_plan(self) -> Plan:
        """Return the settings, with times that bound the spans."""
        process = self.process
        until = self.recipe.until()
        check_firings(process.model, self.recipe.until)
        times = _sample_times(process, _timetable(self.builder), until)
        return plan(process, self.recipe, times, until if process.model.recurs else math.inf)

    def time_parameters(self) -> list[str]:
        """Return no parameter, since the record fixes the unit of time."""
        return []

    def rows_of(self, sample: Sample) -> Rows:
        """Return the sample as rows that stand for spans."""
        self.is_from_few |= sample.are_erratic  # a night may leave only a few cases
        return SpanRows(self.builder, self.interactions, self.plan, sample, emphasis=self.emphasis(sample))

    def are_runs_close(self, rows: Rows) -> bool:
        """Return False, since counted moves are too noisy to tell the runs apart."""
        return False

    def fit_all(self, rows: Rows, shifts: list[Shift]) -> list[Fitted]:
        """Return the corrections. They and the contact levels each make up for the other, so both are fitted twice."""
        for _ in range(2):
            all_fitted = super().fit_all(rows, shifts)
            self._rescale(rows, all_fitted)
            rows = self.rows_of(rows.sample)
        return all_fitted

    def _rescale(self, rows: Rows, all_fitted: list[Fitted]) -> None:
        """Scale the contact level of each step, so that the laws give the moves that the sample has in it."""
        table = _timetable(self.builder)
        seen = np.zeros(len(rows.sample.point))
        expected = np.zeros(len(rows.sample.point))
        for fitted in all_fitted:
            if not fitted.law.has(*self.builder.levels.values()):
                continue
            values = np.column_stack([rows.value(regressor(variable)) for variable in fitted.variables] or [seen])
            seen += rows.true_rates(fitted.interaction, fitted.block)
            expected += rows.laws(fitted.law) * fitted.correction(values)
        step = _steps_of(table, self.plan.times)[rows.sample.point]
        # As in the regression, small outbreaks count more. The sums stay in the unit of moves.
        weights = rows.weights * (rows.steps @ seen) / max(rows.weights @ seen, 1e-300)
        moves, expected_moves = (np.bincount(step, weights * rates, len(table.starts)) for rates in (seen, expected))
        factors = (moves + _TRUSTED_MOVES) / (expected_moves + _TRUSTED_MOVES)
        self.builder.timetable = replace(table, levels=table.levels * factors[:, None])


class SpanRows(Rows):
    """The rows of a sample from a record of contacts, each of which is one run in one span of time."""

    @cached_property
    def columns(self) -> Columns:
        """The counts, the parameters that differ between the rows, and the contact levels."""
        table = _timetable(self.builder)
        levels = table.levels[_steps_of(table, self.plan.times)][self.sample.point]
        return super().columns | {symbol.name: column for symbol, column in zip(self.builder.levels.values(), levels.T)}

    def laws(self, law: sympy.Expr) -> np.ndarray:
        """Return the mean of the law at the two ends of each span."""
        following = np.arange(1, len(self.sample.point) + 1)
        following[self.sample.last_rows] -= 1
        at_ends = replace(self.sample, counts=self.sample.counts[following])
        return (self.value(law) + SpanRows(self.builder, self.interactions, self.plan, at_ends).value(law)) / 2

    def true_rates(self, interaction: Interaction, block: int) -> np.ndarray:
        """Return the rate of the counted moves, which are shared among their causes in proportion to the laws."""
        whole = self.laws(_all_causes(self.builder, self.interactions, interaction, block))
        return super().true_rates(interaction, block) * self.laws(interaction.laws[block]) / np.maximum(whole, 1e-300)

    @cached_property
    def steps(self) -> np.ndarray:
        """The length of each row's span."""
        return np.diff(self.plan.times)[self.sample.point]


def _timetable(builder: Builder) -> Timetable:
    assert builder.timetable is not None
    return builder.timetable


def _sample_times(process: Process, table: Timetable, until: float) -> np.ndarray:
    """Return the ends of the spans. Each lies within one step of the contact level, and between the timed events."""
    population = process.population
    if not process.model.recurs:
        until = _PAST_HORIZON * network_horizon(process, derived_seed(process.seed, Stream.HORIZON))
    cycles = np.arange(math.ceil(until / table.period)) * table.period if table.period < math.inf else np.zeros(1)
    firings = [time for time, _ in process.model.schedule.firings(until)]
    edges = np.union1d(np.add.outer(cycles[:_MOST_TIMES], table.starts), [0, *firings, until])
    edges = edges[(edges >= 0) & (edges <= until)][:_MOST_TIMES]
    levels = table.levels[table.step_at((edges[:-1] + edges[1:]) / 2)].max(axis=1)
    # The other rules matter only in so far as there are contacts to be corrected.
    spontaneous_rate = population.fastest_rate - population.fastest_contact_rate
    fastest_rates = population.fastest_contact_rate * levels + spontaneous_rate * np.minimum(levels, 1)
    if process.network.ever is not None:  # those who ever meet act on each other between contacts too
        fastest_rates = np.maximum(fastest_rates, population.fastest_rate)
    growth = fastest_rates * np.diff(edges) / _SPAN_GROWTH
    parts = np.ceil(growth * min(1, _MOST_TIMES / max(growth.sum(), 1))).clip(1).astype(int)
    spans = [np.linspace(start, end, count, False) for start, end, count in zip(edges, edges[1:], parts)]
    return np.concatenate([*spans, edges[-1:]])


def _steps_of(table: Timetable, times: np.ndarray) -> np.ndarray:
    """Return the step of the span that begins at each time."""
    return table.step_at(times + np.diff(times, append=times[-1]) / 2)


def _all_causes(builder: Builder, interactions: list[Interaction], interaction: Interaction, block: int) -> sympy.Expr:
    """Return the sum of all laws with the same move as this interaction, since the sample counts only their total."""
    model = builder.model

    def move(part: LinearTerm) -> int:
        return int(model.move_of[model.states.index(part.source), model.states.index(part.target)])

    assert isinstance(interaction.part, LinearTerm)
    wanted_move = move(interaction.part)
    spontaneous = [
        builder.localised(builder.constant(term.constant), block) * builder.nodes[term.source, block]
        for term in model.all_linear_terms() or ()
        if term.trigger is None and move(term) == wanted_move
    ]
    caused = [
        cause.laws.get(block, 0)
        for cause in interactions
        if isinstance(cause.part, LinearTerm) and move(cause.part) == wanted_move
    ]
    return sympy.Add(*spontaneous, *caused)
