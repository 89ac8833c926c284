"""From a sample of the network to the corrected reactions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy

from .._crn.calibration import ReadableLaws, Trace
from .._model.evaluate import Evaluator
from .._model.rate_parser import split_name
from .._model.rules import LinearTerm
from .._reduce.builder import Builder
from .._solve.settling import slowest_rate
from .channels import Channel
from .clock import Clock, limiting_clock, settling_clock, with_rest
from .forms import Form, exponents_text, factors_of
from .in_time import all_causes, rescaled, steps_of
from .plan import Plan, time_parameters
from .regression import Correction, Data, fit
from .sample import Sample
from .variables import (
    Saturation,
    Share,
    Shift,
    Variable,
    number,
    parameter_variables,
    power_variables,
    regressor,
    saturating_variables,
)

_MOST_ROWS, _FEWEST_ROWS = 60_000, 12_000  # over all reactions, and for each
_FOLDS = 4  # of the settings, each of which is held out in turn
_RESTING_RUNS = 0.02  # a process gets a limiting clock if this share of its runs rest where mass action would go on
_SIZE_POWER, _AGE_POWER = 0.8, 0.25  # rows are weighted down by these powers of the outbreak's size and age
# A row is kept with a chance that grows as this power of its true rate plus this share of its law.
_IMPORTANCE_POWER, _IMPORTANCE_FLOOR = 0.75, 0.3
_MOST_CONTRAST = 1000
_CLOCK = sympy.Symbol("the clock")
_CLEAR_SPREAD = 0.08  # of the law between the runs of one time; where it is less, their differences are weighted up
_MOST_TRACED, _TRACE_BINS = 6, 16


@dataclass(frozen=True, eq=False)
class _Fitted:
    """The correction of one channel in one block."""

    channel: Channel
    block: int
    law: sympy.Expr  # before the correction
    variables: list[Variable]
    correction: Correction

    @property
    def needs_clock(self) -> bool:
        used = {place for monomial in self.correction.terms for place in monomial}
        return self.law.has(_CLOCK) or any(self.variables[place].quantity.has(_CLOCK) for place in used)


def _with_clock(variable: Variable, clock: dict[sympy.Symbol, sympy.Symbol]) -> Variable:
    return replace(variable, quantity=variable.quantity.xreplace(clock))


def _place_in_law(factor: sympy.Expr, change: dict[sympy.Symbol, int], builder: Builder) -> tuple[int, str]:
    """A law is read as the parameters, then the state that changes, and then its neighbours."""
    return 1 if change.get(factor, 0) < 0 else 2 * factor.has(*builder.nodes.values()), str(factor)


class Fitting:
    """Fits a correction to each channel in each block, and adds the corrected reactions to the builder.

    Where only ratios of rates matter, `unit` is the parameter that sets the unit of time. The corrections then depend
    on the other rates divided by it, and an age is a time multiplied by it.
    """

    def __init__(
        self, builder: Builder, channels: list[Channel], plan: Plan, sample: Sample, is_from_few: bool, form: Form
    ) -> None:
        self.builder, self.channels, self.plan, self.is_from_few = builder, channels, plan, is_from_few
        self.form, self.exponents = form, list[str]()
        self.random, self.traces = np.random.default_rng(builder.process.seed), list[Trace]()
        values = builder.model.parameters
        timing = [name for name in time_parameters(builder.model) if values[name] > 0]
        timing = [] if builder.model.events or builder.model.groups or builder.timetable else timing
        timing = timing if all(builder.constant(sympy.Symbol(name)).is_Symbol for name in timing) else []
        self.unit = min(reversed(timing), key=lambda name: name in plan.ranges, default=None)
        self.parameters = parameter_variables(builder, self._spans(sample), timing, self.unit)
        self.speeds = np.array([one[self.unit] / values[self.unit] if self.unit else 1 for one in plan.settings])
        self.clock: Clock | None = None
        self.sample = sample
        self.is_from_few |= builder.timetable is not None and sample.are_erratic  # a night may leave only a few cases
        if builder.timetable is None:
            self._choose_clock()
        self.readings = np.zeros(len(self.sample.point))
        if self.clock is not None:
            self.readings = self.clock.readings(self.sample, self._ages, self.random)

    def add_reactions(self) -> ReadableLaws:
        """Fit every correction, and add the reactions, with the clock if any uses it. Return their readable form."""
        builder, places = self.builder, [(one, block) for one in self.channels for block in one.laws]
        fitted = [self._fit(channel, block, len(places)) for channel, block in places]
        if (
            builder.timetable is not None
        ):  # the levels and the corrections each make up for the other, so both are fitted twice
            self._rescale(fitted)
            self.traces.clear()
            self._rescale(fitted := [self._fit(channel, block, len(places)) for channel, block in places])
        clock = {_CLOCK: self._add_clock() if any(one.needs_clock for one in fitted) else _CLOCK}
        readable, definitions = {}, dict[str, sympy.Expr]()
        letters = {one: builder.namer("u" if len(self.parameters) == 1 else f"u_{one.name}") for one in self.parameters}

        def parameter(name: str, value: float, item_power: int = 0) -> sympy.Expr:
            return builder.parameter(name, name, value, item_power)

        def abbreviated(variable: Variable) -> sympy.Expr:
            if not isinstance(variable, Shift):
                return _with_clock(variable, clock).formula(parameter if isinstance(variable, Share) else number)
            definitions[letters[variable]] = variable.formula(number)
            return sympy.Symbol(letters[variable])

        for count, one in enumerate(fitted, 1):
            part, law, suffix = one.channel.part, one.law.xreplace(clock), str(count) * (len(fitted) > 1)
            wish, change = builder.move(part.source, part.target, one.block)
            wish += f"_by_{builder.state_ids[str(part.trigger)]}" if isinstance(part, LinearTerm) else ""
            wish += f"_in_{part.layer}" if isinstance(part, LinearTerm) and part.layer else ""
            form = one.correction, one.variables, suffix
            factors = factors_of(*form, parameter, lambda variable: _with_clock(variable, clock).formula(parameter))
            builder.add_reaction(wish, change, sympy.Mul(law, *factors))
            own = sorted(sympy.Mul.make_args(law), key=lambda factor: _place_in_law(factor, change, builder))
            readable[builder.reactions[-1].id] = (*own, *factors_of(*form, number, abbreviated))
            if self.form.is_plain and (text := exponents_text(one.correction, one.variables)):
                self.exponents.append(f"in {builder.reactions[-1].id}, {text}")
        return ReadableLaws(readable, definitions)

    def _rescale(self, fitted: list[_Fitted]) -> None:
        """Scale the contact level of each step to the moves that the sample has in it."""
        table = self.builder.timetable
        assert table is not None
        seen, expected = np.zeros((2, len(self.sample.point)))
        for one in fitted:
            values = np.column_stack([self._all_rows(regressor(each)) for each in one.variables] or [seen])
            seen += self._true_rates(one.channel, one.block)
            expected += self._laws(one.law) * one.correction(values)
        step = steps_of(table, self.plan.times)[self.sample.point]
        # As in the regression, small outbreaks count more. The sums stay in the unit of moves.
        weights = self._weights * (self._steps @ seen) / max(self._weights @ seen, 1e-300)
        self.builder.timetable = rescaled(
            table, *(np.bincount(step, weights * one, len(table.starts)) for one in (seen, expected))
        )
        del self._all_rows

    def _laws(self, law: sympy.Expr) -> np.ndarray:
        """Return the law in each row. For a span of a record, it is the mean of those at its two ends."""
        if self.builder.timetable is None:
            return self._all_rows(law)
        following = np.arange(1, len(self.sample.point) + 1)
        following[self.sample.last_rows] -= 1
        ends = _Columns(self.builder, self.plan, replace(self.sample, counts=self.sample.counts[following]), None)
        return (self._all_rows(law) + ends(law)) / 2

    def _true_rates(self, channel: Channel, block: int) -> np.ndarray:
        """Return the channel's rate in each row. Counted moves are shared among their causes by the laws."""
        rates = self.sample.rates[:, self.channels.index(channel), block]
        if self.builder.timetable is None:
            return rates
        whole = self._laws(all_causes(self.builder, self.channels, channel, block))
        return rates * self._laws(channel.laws[block]) / np.maximum(whole, 1e-300)

    def _spans(self, sample: Sample) -> dict[str, tuple[float, float]]:
        """Return the sampled ranges, and those through which events take a parameter."""
        columns = zip(self.builder.model.schedule.names, sample.modes.T)
        return dict(self.plan.ranges) | {
            name: (float(one.min()), float(one.max()))
            for name, one in columns
            if 0 <= one.min() < one.max() and name not in self.builder.model.outside_rates
        }

    @property
    def _is_erratic(self) -> bool:
        """Whether the runs go quite different ways, as when some die out or come to rest early."""
        return self.is_from_few or self.sample.are_erratic

    @property
    def _ages(self) -> np.ndarray:
        return self.plan.times[self.sample.point] * self.speeds[self.sample.setting]

    def _evaluator(self, rows: np.ndarray, readings: np.ndarray | None = None) -> "_Columns":
        return _Columns(self.builder, self.plan, self.sample[rows], readings)

    @cached_property
    def _all_rows(self) -> "_Columns":
        return _Columns(self.builder, self.plan, self.sample, self.readings)

    @cached_property
    def _weights(self) -> np.ndarray:
        """The weight of each row. Each doubling of an outbreak counts about alike, so the first cases matter."""
        weights, population = self._steps / (1 + self.sample.outbreak) ** _SIZE_POWER, self.builder.process.population
        if self.form.is_plain and population.model.recurs:  # or the long steady state would outweigh the first wave
            weights = weights / (1 + self._ages * slowest_rate(population, population.mean_degree)) ** _AGE_POWER
        return weights

    def _choose_clock(self) -> None:
        """Offer a clock where states recur, or impose one where runs come to rest while their law is still positive."""
        sample, nodes = self.sample, self.builder.process.network.nodes
        if self.builder.model.recurs and self.form.is_plain:  # a clock would be a species that no person expects
            return
        if self.builder.model.recurs:
            evaluate = _Columns(self.builder, self.plan, sample, None)
            law = sum(evaluate(law) for channel in self.channels for law in channel.laws.values())
            self.clock = settling_clock(sample, self._ages, np.asarray(law), sample.rates.sum(axis=(1, 2)), nodes)
            return
        last = sample.last_rows
        evaluate = self._evaluator(last)
        has_law = np.any([evaluate(law) > 0 for channel in self.channels for law in channel.laws.values()], axis=0)
        if (has_law & ~sample.rates[last].any(axis=(1, 2))).mean() > _RESTING_RUNS:
            self.clock = limiting_clock(sample, self._ages, nodes)
            ends = (np.log(self.clock.ticks) + 1) / self.clock.rate / self.speeds[sample.setting[last]]
            self.sample = with_rest(sample, has_law * np.searchsorted(self.plan.times[:-1], ends))

    def _add_clock(self) -> sympy.Symbol:
        assert self.clock is not None
        builder, clock = self.builder, self.clock
        species = builder.add_species("count_down", "a clock that runs down", clock.ticks, clock.ticks)
        unit = sympy.Symbol(self.unit) if self.unit else sympy.S.One
        rate = builder.parameter("clock_rate", "clock rate", float(f"{clock.rate / builder.model.value_of(unit):.12g}"))
        builder.add_reaction("tick", {species: -1}, rate * builder.constant(unit) * species)
        return species

    def _fit(self, channel: Channel, block: int, reactions: int) -> _Fitted:
        law, clock = channel.laws[block], self.clock
        rates = self._true_rates(channel, block)
        if clock is not None and clock.is_limiting:
            law = law * _CLOCK / (1 + _CLOCK)
        laws = self._laws(law)
        rows, weight = self._rows(laws, rates, max(_MOST_ROWS // reactions, _FEWEST_ROWS))
        if not rates[rows].any():  # it never happened, so there is nothing to learn from
            return _Fitted(channel, block, law, [], Correction(0.0, {(): 0.0}))
        evaluate, flow = self._evaluator(rows, self.readings[rows]), rates[rows] * self._steps[rows]
        variables = power_variables(self.builder, channel, block, self.is_from_few)
        powers = len(variables)
        if not self.form.is_plain:
            variables += saturating_variables(
                self.builder,
                channel,
                block,
                lambda one: float(np.average(evaluate(one), weights=flow)),
                self.is_from_few,
            )
        if clock is not None:
            variables.append(Saturation("clock", _CLOCK, float(f"{1 / clock.ticks:.2g}"), 1))
            powers += self.form.is_plain
        own = None, self.builder.partition.labels[block]
        sources = {one.id: one.source for one in self.builder.parameters}
        variables += [one for one in self.parameters if split_name(str(sources[one.name]))[1] in own]
        laws, sample = laws[rows], self.sample[rows]
        group = np.unique(sample.setting * len(self.plan.times) + sample.point, return_inverse=True)[1]
        values = np.column_stack([evaluate(regressor(one)) for one in variables] or [np.zeros(len(rows))])
        data = Data(
            values, laws, rates[rows], weight, group, self._folds[sample.setting], self._contrast(laws, group, flow)
        )
        correction = fit(data, self.form.menu(variables, powers, len(self.builder.model.shown_states), reactions))
        if len({trace.reaction for trace in self.traces}) < _MOST_TRACED:
            self._trace(channel, block, sample, data, correction)
        return _Fitted(channel, block, law, variables, correction)

    @property
    def _folds(self) -> np.ndarray:
        """The fold of each setting. Those at the ends are never held out, as that would test extrapolation."""
        folds = np.arange(len(self.plan.settings)) % _FOLDS
        for name in list(self.plan.ranges)[:2]:
            folds[np.argsort([setting[name] for setting in self.plan.settings])[[0, -1]]] = -1
        return folds

    @cached_property
    def _steps(self) -> np.ndarray:
        """The span of time that each row stands for."""
        if self.builder.timetable is not None:
            return np.diff(self.plan.times)[self.sample.point]
        return np.gradient(self.plan.times)[self.sample.point] * np.where(self.sample.point, 1, 0.5)

    def _rows(self, laws: np.ndarray, rates: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a random choice of about `most` rows, which favours those with high rates, and their weights."""
        sample, weight = self.sample, self._weights
        level = (weight @ rates) / max(weight @ laws, 1e-300)
        importance = weight * (laws > 0) * np.abs(rates + _IMPORTANCE_FLOOR * level * laws) ** _IMPORTANCE_POWER
        # Where the runs stay close, all of one setting and time are kept together, so that they can be compared.
        is_apart = self._is_erratic or self.builder.timetable is not None
        unit = np.arange(len(rates)) if is_apart else sample.setting * len(self.plan.times) + sample.point
        shares = np.bincount(unit, importance) / np.maximum(np.bincount(unit), 1)
        chance = np.minimum(shares * most / max(importance.sum(), 1e-300), 1)
        is_kept = (self.random.random(len(chance)) < chance)[unit] & (laws > 0)
        return np.flatnonzero(is_kept), weight[is_kept] / chance[unit[is_kept]]

    def _contrast(self, laws: np.ndarray, group: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """Return, for each setting and time, how much more the differences between its runs count than their mean.

        Those differences decide the model's variance. Late in an outbreak the runs are far apart, and weighting them up
        would spoil the mean.
        """
        sizes = np.bincount(group)
        if self._is_erratic or self.form.is_plain or self.builder.timetable:  # too few constants, or too much noise
            return np.ones(len(sizes))
        gaps = np.abs(laws / (np.bincount(group, laws) / sizes)[group] - 1)
        spread, overall = np.bincount(group, gaps) / sizes, np.average(gaps, weights=flow)
        return np.clip((_CLEAR_SPREAD / np.maximum(spread, max(overall, 1e-9))) ** 2, 1, _MOST_CONTRAST)

    def _trace(self, channel: Channel, block: int, sample: Sample, data: Data, correction: Correction) -> None:
        """Keep the true and the fitted correction through time, at a few settings, for the report."""
        builder, settings = self.builder, len(self.plan.settings)
        name = f"{channel.part.source} → {channel.part.target}"
        name += f" by {channel.felt[0]}" * (len(self.channels) > 1 and len(channel.felt) == 1)
        name += f"[{channel.part.layer}]" if isinstance(channel.part, LinearTerm) and channel.part.layer else ""
        name += f" in {builder.partition.labels[block]}" * (len(builder.blocks) > 1)
        fitted = correction(data.variables) * data.law
        for setting in (2, settings // 2, settings - 3) if self.parameters else (2,):
            rows = sample.setting == setting
            flow, times = (data.weight * data.rate)[rows], self.plan.times[sample.point[rows]]
            if not flow.any():
                continue
            edges = np.quantile(times, np.linspace(0, 0.99, _TRACE_BINS), weights=flow, method="inverted_cdf")
            bins = np.searchsorted(edges, times)
            columns = data.law, data.rate, fitted, data.law * self.plan.times[sample.point]
            sums = [np.bincount(bins, (data.weight * one)[rows]) for one in columns]
            shown = np.flatnonzero(sums[0][:_TRACE_BINS] > 0)
            label = ", ".join(f"{one}={self.plan.settings[setting][one]:.3g}" for one in self.plan.ranges)
            seen, ours, when = (one[shown] / sums[0][shown] for one in sums[1:])
            self.traces.append(Trace(name, label, when, seen, ours))


class _Columns:
    """Evaluates an expression in the reaction network's names on each row of a sample."""

    def __init__(self, builder: Builder, plan: Plan, sample: Sample, readings: np.ndarray | None) -> None:
        self.builder, self.rows = builder, len(sample.point)
        columns = np.ascontiguousarray(sample.counts.reshape(self.rows, -1).T)
        self.values = {symbol.name: column for symbol, column in zip(builder.nodes.values(), columns)}
        for name in builder.model.values:
            if (given := name if name in builder.model.parameters else split_name(name)[0]) in plan.ranges:
                values = np.array([setting[given] for setting in plan.settings])
                self.values[builder.constant(sympy.Symbol(name)).name] = values[sample.setting]
        for name, column in zip(builder.model.schedule.names, sample.modes.T):
            self.values[builder.constant(sympy.Symbol(name)).name] = column
        if (table := builder.timetable) is not None:
            for symbol, levels in zip(builder.levels.values(), table.levels[steps_of(table, plan.times)].T):
                self.values[symbol.name] = levels[sample.point]
        if readings is not None:
            self.values[_CLOCK.name] = readings

    def __call__(self, expression: sympy.Expr) -> np.ndarray:
        constants = {one.id: one.value for one in self.builder.parameters}
        return np.broadcast_to(Evaluator(constants | self.values)(expression), self.rows)
