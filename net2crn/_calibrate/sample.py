"""Runs of the network, with the counts and the true rate of each interaction through time."""

import contextlib
import functools
import itertools
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from tqdm import tqdm

from .._ensemble.workers import Placed, Workers
from .._model.events import Mode
from .._model.model import ResolvedModel
from .._model.rules import LinearTerm, Rule
from .._network.process import Process
from .._sample import direct
from .._sample.allowance import STEPS_PER_EVENT, Allowance
from .._sample.log import UNCHANGED, Log
from .._sample.sampler import Sampler, interruptibly
from .._sample.true_rates import contact_weights, rule_rates
from .._seeds import Stream, derived_seed
from .._solve.work import EVENTS_PER_SECOND
from .mixed_rates import MixedRates
from .plan import Plan
from .variables import outbreak_states

_BUDGET = 3 * EVENTS_PER_SECOND  # twice this where the runs are erratic
_FIRST_RUNS = 3  # for each setting; a power law on a large network needs one, as it does not compare runs
_MOST_RUNS = 1200
_MOST_ERRATIC_RUNS = 24_000
_FEWEST_OUTBREAKS = 200  # erratic runs go on past the budget until so many are large
_LARGE_SHARE = 3  # a run is large, or far from the mean, by a third
_FAR_SHARE = 25  # runs that differ by less than the nodes divided by this are never erratic
_NODES_PER_BUDGET = 15_000  # beyond these, the work allowed for finding large runs grows with the network
_MOST_GROWTH = 10
_LEAST_GROWTH = 1 / 8  # of the number of runs in one round
_VISITS_PER_EVENT = 60  # of an arc, in reading the true rates
_RUN_COST = 300  # events for each run
_CALL_STEPS = 400  # steps for each mode of a run
_ROW_STEPS = 20  # for each count of moves that is kept, which bounds the memory


@dataclass(frozen=True, eq=False)
class Sample:
    """Runs of the network, one after another, with one row for each time up to the first after a run's last move."""

    setting: np.ndarray  # the place among the plan's settings
    point: np.ndarray  # the place of the time
    counts: np.ndarray  # rows by states by blocks
    rates: np.ndarray  # rows by interactions by blocks
    modes: np.ndarray  # rows by the parameters that events set
    tallies: np.ndarray  # rows by what the plan wants counted beside the states, by blocks
    outbreak: np.ndarray  # the number of nodes that belong to it

    @classmethod
    def joined(cls, parts: list["Sample"]) -> "Sample":
        """Return one sample with the rows of all the parts."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, rows: np.ndarray) -> "Sample":
        return Sample(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def reach(self) -> np.ndarray:
        """For each run, by how many nodes its outbreak has grown or shrunk."""
        return np.abs(self.outbreak[self.last_rows] - self.outbreak[self.point == 0])

    @cached_property
    def are_erratic(self) -> bool:
        """Whether the runs of one setting end far apart, beside their mean reach and beside the number of nodes."""
        setting = self.setting[self.last_rows]
        means = (np.bincount(setting, self.reach) / np.bincount(setting))[setting]
        return bool(
            np.sqrt(((self.reach - means) ** 2).mean())
            > max(means.mean() / _LARGE_SHARE, self.counts[0].sum() / _FAR_SHARE)
        )

    @property
    def last_rows(self) -> np.ndarray:
        """The last row of each run."""
        return np.flatnonzero(np.append(self.point[1:] == 0, True))


@dataclass(frozen=True, eq=False)
class _SamplingJob:
    sampler: Sampler
    model: ResolvedModel
    parts: list[LinearTerm | Rule]
    plan: Plan
    in_outbreak: np.ndarray  # for each state

    @cached_property
    def _mixed(self) -> MixedRates | None:
        return MixedRates(self.sampler, self.parts) if self.sampler.arcs.mixed.mixings else None

    def start(self) -> "_SamplingJob":
        return self

    def run(self, setting: int, runs: int, seed: int) -> tuple[Sample, float]:
        """Return a sample of runs at one setting, and the work that it took, in events."""
        allowance = Allowance()
        before = int(allowance.left[0])
        sample = interruptibly(lambda: self._observe(setting, runs, seed, allowance), allowance)
        return sample, (before - int(allowance.left[0])) / STEPS_PER_EVENT + len(sample.last_rows) * _RUN_COST

    def _observe(self, setting: int, runs: int, seed: int, allowance: Allowance) -> Sample:
        plan = self.plan
        sampler = self.sampler
        times = self.plan.times
        model = self.model.with_parameters(plan.settings[setting])
        if plan.scenarios:
            scenario = plan.scenarios[setting]
            sampler = sampler.with_start(scenario.start)
            model = replace(model, events=scenario.events)
            times = times[: np.searchsorted(times, scenario.until) + 1]
        observer = _Observer(sampler, model, self.parts, self._mixed)
        is_timed = sampler.arcs.network.record is not None
        records = []
        rates = []
        modes = []
        for log in sampler.runs(model, times, runs * plan.runs_of(setting), seed, allowance, plan.wanted):
            rates.append(observer.counted_rates(log, allowance) if is_timed else observer.true_rates(log, allowance))
            rows = len(rates[-1])
            records.append(log.record[:rows, : len(model.states) if is_timed else None].astype(np.int32))
            modes.append(log.modes[:rows].copy())
        points = np.concatenate([np.arange(len(rows)) for rows in records])
        counts, tallies = np.split(np.concatenate(records), [len(model.states)], axis=1)
        values = np.tile([model.values[name] for name in plan.changing], (len(points), 1))
        values[:, [plan.changing.index(name) for name in model.schedule.names]] = np.concatenate(modes)
        outbreak = counts[:, self.in_outbreak].sum(axis=(1, 2))
        return Sample(np.full(len(points), setting), points, counts, np.concatenate(rates), values, tallies, outbreak)


class _Observer:
    """An observer that gives the true rate of each interaction in each block, from the log of a run."""

    def __init__(
        self, sampler: Sampler, model: ResolvedModel, parts: list[LinearTerm | Rule], mixed: MixedRates | None
    ) -> None:
        self.sampler = sampler
        self.mixed = mixed
        self.model = model
        self.parts = parts
        self.rules = [part for part in parts if isinstance(part, Rule)]
        places = {
            part: ((None, *model.layers).index(part.layer), *map(model.states.index, (str(part.trigger), part.source)))
            for part in parts
            if isinstance(part, LinearTerm)
        }
        kinds = sorted(set(places.values()))
        self.unwanted = len(kinds)
        self.column_of = np.full((1 + len(model.layers), len(model.states), len(model.states)), self.unwanted)
        for column, kind in enumerate(kinds):
            self.column_of[kind] = column
        self.columns = [
            self.unwanted + 1 + self.rules.index(part) if isinstance(part, Rule) else self.column_of[places[part]]
            for part in parts
        ]
        self.tables = sampler.tables(model)
        self.in_mode = functools.cache(self._in_mode)

    def _in_mode(self, mode: Mode) -> tuple[direct.Program, np.ndarray]:
        """Return the program of the nonlinear rules, and the factor of each interaction in each block."""
        sampler = self.sampler
        by_group = self.tables.by_group(mode)
        group_of = sampler.arcs.group_of
        factors = [
            [1.0 if isinstance(part, Rule) else variant.value_of(part.constant) for variant in by_group]
            for part in self.parts
        ]
        group_of_block = np.zeros(sampler.blocks, dtype=int)
        group_of_block[sampler.block_of] = group_of
        return direct.program(by_group, self.rules, group_of), np.array(factors)[:, group_of_block]

    def counted_rates(self, log: Log, allowance: Allowance) -> np.ndarray:
        """Return the moves of each interaction's kind in each span, over its length, while any node is infected."""
        model = self.model
        states = len(self.model.states)
        ends = np.array([[model.states.index(part.source), model.states.index(part.target)] for part in self.parts])
        is_alive = log.record[:-1, :states][:, model.is_among(model.cases.infected)].any(axis=(1, 2))
        rows = min(int(np.flatnonzero(is_alive).max(initial=0)) + 2, len(log.times) - 1)
        moves = np.diff(log.record[: rows + 1, states + model.move_of[ends[:, 0], ends[:, 1]]], axis=0)
        allowance.spend(_ROW_STEPS * moves.size)
        return moves / np.diff(log.times[: rows + 1])[:, None, None]

    def true_rates(self, log: Log, allowance: Allowance) -> np.ndarray:
        """Return the rates at each time up to the first after the run's last move."""
        rows = int(np.flatnonzero(log.snapshots[:, 0] != UNCHANGED)[-1]) + 1
        cuts = np.flatnonzero(np.diff(log.modes[:rows], axis=0).any(axis=1)) + 1 if log.modes.size else ()
        segments = itertools.pairwise([0, *cuts, rows])
        return np.concatenate(
            [
                self._rates(log.snapshots[first:end], tuple(log.modes[first].tolist()), allowance)
                for first, end in segments
            ]
        )

    def _rates(self, snapshots: np.ndarray, mode: Mode, allowance: Allowance) -> np.ndarray:
        sampler = self.sampler
        program, factors = self.in_mode(self.tables.rate_mode(mode))
        visits = 0
        rates = np.zeros((len(snapshots), self.unwanted + 1 + len(self.rules), sampler.blocks))
        weights = rates[:, : self.unwanted + 1]
        of_rules = rates[:, self.unwanted + 1 :]
        if self.unwanted:
            presence = self.tables.presence(mode), sampler.arcs.presence_group
            visits += contact_weights(
                snapshots, sampler.arcs.outgoing, sampler.block_of, self.column_of, *presence, weights
            )
        if self.rules:
            visits += rule_rates(snapshots, sampler.arcs.incoming, sampler.block_of, program, of_rules)
        steps = visits * STEPS_PER_EVENT // _VISITS_PER_EVENT
        if mode:
            steps += _CALL_STEPS
        allowance.spend(steps)
        if self.mixed is None:
            return rates[:, self.columns] * factors
        of_mixing = self.mixed.of(snapshots, self.tables.by_group(mode), self.tables.presence(mode))
        return rates[:, self.columns] * factors + of_mixing


def sample_network(
    process: Process,
    parts: list[LinearTerm | Rule],
    plan: Plan,
    is_from_few: bool,
    workers: Workers,
    is_power_law: bool,
) -> tuple[Sample, float]:
    """Return a sample within the budget, and the work that it took.

    A larger network gets fewer runs, which differ less.
    """
    job = _SamplingJob(Sampler(process), process.model, parts, plan, outbreak_states(process))
    placed = Placed(job, workers)
    settings = len(plan.settings)
    samples = []
    work = 0.0
    done = 0
    runs = 1 if plan.scenarios or (is_power_law and plan.is_large) else _FIRST_RUNS
    with tqdm(total=settings * runs, desc="calibrating", unit="run", delay=1, leave=False, disable=None) as progress:
        while runs > done * _LEAST_GROWTH:
            batches = [
                (place, runs, derived_seed(process.seed, Stream.CALIBRATION, done, place)) for place in range(settings)
            ]
            with contextlib.closing(placed.results(batches)) as results:
                for sample, cost in results:
                    samples.append(sample)
                    work += cost
                    progress.update(runs)
            done += runs
            samples = [Sample.joined(samples)]
            is_erratic = is_from_few or samples[0].are_erratic
            reach = samples[0].reach
            budget = 2 * _BUDGET if is_erratic else _BUDGET
            wanted = int(done * budget / work)
            most = (_MOST_ERRATIC_RUNS if is_erratic else _MOST_RUNS) // settings
            if plan.most_runs is not None:
                most = plan.most_runs // sum(map(plan.runs_of, range(settings)))
            if (
                is_erratic
                and work < 1.5 * _BUDGET * max(1, process.network.nodes / _NODES_PER_BUDGET)
                and (reach >= reach.max() / _LARGE_SHARE).sum() < _FEWEST_OUTBREAKS
            ):
                wanted = max(wanted, 2 * done)
            runs = min(wanted, most, _MOST_GROWTH * done) - done
            progress.total = settings * (done + max(runs, 0))
    return samples[0], work
