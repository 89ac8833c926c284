"""A particle filter, which estimates the likelihood of the data without bias.

At each row it draws runs from the particles of the row before, and weights each by the chance of what was seen. It goes
on drawing until the weights add up to a set amount, so it spends its runs on the rows that are hard to match, and copes
with complete reporting. Leaving out the run that reaches that amount keeps the estimate unbiased. This is the partially
alive filter of Sherlock, Golightly and Lee, after Del Moral and others (2015).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import sympy

from .._ensemble.run_states import RunStates
from .._model.evaluate import substitute
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._results.observations import Observations, parts_of
from .observation import Columns
from .particles import Particles
from .reporting import Reporting, Reports

_BLUR = {"dispersion": 6.0, "background": 0.3}
_BATCH_MARGIN = 1.2  # a batch is this much larger than seems needed
_MOST_GROWTH = 4  # the largest factor by which one batch may raise the runs so far


@dataclass(frozen=True)
class Effort:
    """How hard a filter works at each row.

    It draws from `fewest` to `most` runs, and stops when their weights add up to `matches` perfect ones. A filter that
    `is_blurred` assumes far noisier reports, which tells a near miss from a wide one when no run matches the data.
    """

    fewest: int
    most: int
    matches: float
    is_blurred: bool = False


@dataclass(frozen=True, eq=False)
class Filtered:
    """What one pass of the filter finds."""

    log_likelihood: float
    runs: int  # over one row each, which is the measure of its cost
    failed_row: int | None = None  # the row that no run could produce
    invalid: str | None = None  # why the model has no meaning at these values, if it has none
    seconds: float = 0.0  # of computing, which only a notice may depend on
    # Drawn reports, as paths by times by columns: those of runs that fit the data, and then of their futures.
    paths: np.ndarray | None = None
    states: RunStates | None = None  # equally weighted draws of the hidden state at the last row
    # The next two are rows by columns, and are only there on request. They compare each count with its prediction from
    # the rows before: the chance of a lower report plus half that of an equal one, and the mean report.
    tails: np.ndarray = field(default_factory=lambda: np.zeros(0))
    predicted: np.ndarray = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class _Swarm:
    """The particles after one row that have any weight."""

    particles: RunStates
    cumulative: np.ndarray  # of the weights
    parents: np.ndarray  # the places in the swarm before
    columns: np.ndarray  # the true counts of the observed columns

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        return np.searchsorted(self.cumulative[:-1], random.random(count) * self.cumulative[-1], "right")


class ParticleFilter:
    """The filter for one process and one set of data. `future` holds the times of a forecast."""

    def __init__(self, process: Particles, data: Observations, reporting: Reporting, future: np.ndarray) -> None:
        self.process = process
        self.reporting = reporting
        self.future = future
        self.times = data.times
        columns = Columns(process.model, data)
        model = process.model
        self.is_move = columns.is_move
        self.is_cumulative = data.is_cumulative
        self.observed = np.column_stack(list(data.columns.values()))
        if not (data.is_cumulative and reporting.head_start):
            self.observed[np.ix_(data.times == 0, self.is_move)] = np.nan  # such a row covers no time
        self._columns = columns
        self._sums = np.zeros(0)
        self._is_infected = np.r_[np.isin(model.shown_states, model.cases.infected), np.zeros(len(model.moves))]
        needs_infected = [_needs_infected(model, name) for name in data.columns]
        rows = np.flatnonzero((self.observed[:, needs_infected] > 0).any(axis=1))
        # Before this row, a run without infected nodes is sure to miss a later count.
        can_end = process.infects_only_from_nodes and _ends_with_last_case(model)
        self._alive_until = rows[-1] if len(rows) and can_end else 0

    def run(
        self,
        values: Mapping[str, float],
        effort: Effort,
        seed: int,
        floor: float = -np.inf,
        paths: int = 0,
        is_reviewed: bool = False,
        states: int = 0,
    ) -> Filtered:
        """Filter at these values, and draw so many `paths` and final `states`.

        It gives up, with an upper bound, once the result must lie below the `floor`.
        """
        random = np.random.default_rng(seed)
        reports = self.reporting.at(values)
        weighing = reports.blurred(**_BLUR) if effort.is_blurred else reports
        self.process.use(values, float(np.r_[self.times, self.future][-1]), reports.head_start)
        highest = np.nansum(weighing.highest_log_chance(self.observed), axis=1)
        bound = float(highest.sum())
        runs = 0
        swarms: list[_Swarm] = []
        reviewed_rows = len(self.times) if is_reviewed else 0
        tails = np.zeros((reviewed_rows, self.observed.shape[1]))
        predicted = np.zeros_like(tails)
        for row, seen in enumerate(self.observed):
            before = swarms[-1] if swarms else None
            particles, parents, columns, weights = self._row(row, before, weighing, highest[row], effort, random)
            runs += len(weights)
            if is_reviewed:
                drawn = reports.draw(columns, random)
                tails[row] = ((drawn < seen) + (drawn == seen) / 2).mean(axis=0)
                predicted[row] = drawn.mean(axis=0)
            if not weights.any():
                return Filtered(-np.inf, runs, row, tails=tails, predicted=predicted)
            bound += float(np.log(weights.mean()))
            if bound < floor:
                return Filtered(bound, runs)
            if before is not None:  # only the latest particles are needed, and on a network they are large
                swarms[-1] = _Swarm(before.particles[np.arange(0)], before.cumulative, before.parents, before.columns)
            is_kept = weights > 0
            swarms.append(_Swarm(particles, weights[is_kept].cumsum(), parents[is_kept], columns[is_kept]))
        reported_paths = reports.draw(self._paths(swarms, paths, random), random) if paths else None
        final = swarms[-1].particles[swarms[-1].draw(states, random)] if states else None
        return Filtered(bound, runs, paths=reported_paths, states=final, tails=tails, predicted=predicted)

    def _row(
        self,
        row: int,
        before: _Swarm | None,
        reports: Reports,
        highest: float,
        effort: Effort,
        random: np.random.Generator,
    ) -> tuple[RunStates, np.ndarray, np.ndarray, np.ndarray]:
        """Return the particles that have weight, and each run's parent, true columns and weight from 0 to 1."""
        is_seen = ~np.isnan(self.observed[row])
        survivors = []
        batches = []
        drawn = 0
        matched = 0.0
        count = effort.fewest
        while count > 0:
            count = min(count, self.process.most_at_once)
            particles, parents, columns, infected = self._runs(row, before, count, reports.head_start, random)
            logarithms = reports.log_chance(self.observed[row, is_seen], columns[:, is_seen]).sum(axis=1)
            weights = np.exp(logarithms - highest)
            if row < self._alive_until:
                weights = weights * (infected > 0)
            enough = int(np.searchsorted(matched + weights.cumsum(), effort.matches))
            kept = min(max(enough, effort.fewest - drawn), count)
            weights = weights[:kept]
            survivors.append(particles[:kept][weights > 0])
            batches.append((parents[:kept], columns[:kept], weights))
            drawn = drawn + kept
            matched = matched + float(weights.sum())
            if enough < count and drawn >= effort.fewest:
                break
            growth = min(_BATCH_MARGIN * effort.matches / max(matched, 1e-9), _MOST_GROWTH)
            count = min(max(int(drawn * growth), effort.fewest, drawn + 1), effort.most) - drawn
        parents, columns, weights = (np.concatenate(part) for part in zip(*batches))
        return RunStates.joined(survivors), parents, columns, weights

    def _runs(
        self, row: int, before: _Swarm | None, count: int, head_start: float, random: np.random.Generator
    ) -> tuple[RunStates, np.ndarray, np.ndarray, np.ndarray]:
        """Return runs up to this row: the particles, their parents, their true columns and their infected nodes."""
        if before is None:
            particles = self.process.start(count, random)
            parents = np.zeros(count, dtype=int)
            since = -head_start
            if head_start and not self.is_cumulative:
                self.process.advance(particles, since, 0.0, random)
                since = 0.0
        else:
            parents = before.draw(count, random)
            since = float(self.times[row - 1])
            particles = before.particles[parents]
        observed = self._observed(self.process.advance(particles, since, float(self.times[row]), random))
        return particles, parents, observed[:, :-1], observed[:, -1]

    def _observed(self, counts: np.ndarray) -> np.ndarray:
        """Return the observed columns, and then the number of infected nodes."""
        if not self._sums.size:
            units = np.eye(counts.shape[1])
            infected = self._columns.totals(units) @ self._is_infected
            self._sums = np.column_stack([self._columns.summed(units), infected])
        return counts @ self._sums

    def _paths(self, swarms: list[_Swarm], count: int, random: np.random.Generator) -> np.ndarray:
        """Return the true columns of some runs that fit the data, traced back through their parents and run on."""
        places = swarms[-1].draw(count, random)
        particles = swarms[-1].particles[places]
        rows = []
        for swarm in reversed(swarms):
            rows.append(swarm.columns[places])
            places = swarm.parents[places]
        rows.reverse()
        for since, until in zip([self.times[-1], *self.future], self.future):
            rows.append(self._observed(self.process.advance(particles, float(since), float(until), random))[:, :-1])
        return np.stack(rows, axis=1)


def _needs_infected(model: ResolvedModel, column: str) -> bool:
    """Return whether the column can only be positive if some node is infected during its row."""
    return all(not set(part.name.split("->")).isdisjoint(model.cases.infected) for part in parts_of(column))


def _ends_with_last_case(model: ResolvedModel) -> bool:
    """Return whether no node can become infected while none is."""
    infected = {state for state, is_in in zip(model.states, model.is_among(model.cases.infected)) if is_in}
    no_cases = {column: sympy.S.Zero for column in model.columns if split_name(column.name)[0] in infected}
    entering = [rule for rule in model.rules if rule.target in infected and rule.source not in infected]
    return all(substitute(rule.rate, no_cases) == 0 for rule in entering)
