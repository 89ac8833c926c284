"""The scenarios of a model, side by side."""

import math
import secrets
from collections.abc import Hashable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, Unpack

import numpy as np

from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, Verdict, held_notices, notify, with_error
from .._fit.reporting import Setting
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._network.process import process_of
from .._outcome.effects import best_shares, central_interval, effect
from .._outcome.question import Question
from .._progress import before_long_work, stage
from .._public.face import inner
from .._read.counts.columns import Observe
from .._read.counts.times import DayZero
from .._read.tables.filters import Conditions
from .._results.calendar import Weeks
from .._results.grid import Grid
from .._results.observations import Observations
from .._results.outcome import Outcome
from .._results.scenarios import Compared, ScenarioRow, ScenarioTable
from .._results.shown import States, chosen_states
from .._seeds import Stream
from .._solve.horizon import Until
from .._solve.work import EVENTS_PER_SECOND
from .._validate.measure import ErrorMeter
from .._validate.second_size import at_checked_size, is_surely_exact, size_words
from .arguments import ModelSource, Seed, Setup, SweptValues, seed_number
from .counts import counted_sums
from .data import DataSource
from .estimation import reporting_of
from .options import SetupKeywords
from .outcome import OutcomeChoices
from .problem import Problem, Request
from .reading import read_written_model
from .scenario_notices import ScenarioNotices
from .shared_law import with_shared_law
from .signatures import with_options
from .swept import combinations

_RUNS = 1000
_DRAWN_RUNS = 4000  # of each scenario by default, as an interval over the draws needs more than a mean does
_CLOSE = 0.1  # a reduced model's cases may differ from the network's by this share without a warning
_NOISE = 2  # standard errors
_NETWORK_BUDGET = 2 * EVENTS_PER_SECOND  # for each row


@with_options
@stage("comparing scenarios")
def compare(
    source: Any,
    model: ModelSource,
    *,
    full: bool = False,
    sweep: SweptValues | None = None,
    over: SweptValues | None = None,
    major: float = 0.1,
    until: Until | str | date = "end",
    runs: int | None = None,
    count: Observe = None,
    draws: Any = None,
    data: Any = None,
    reporting: Setting = None,
    dispersion: Setting = None,
    head_start: Setting = None,
    day_zero: DayZero = None,
    observe: Observe = None,
    cumulative: bool = False,
    data_where: Conditions = None,
    weeks: Weeks = None,
    seed: Seed = None,
    states: States = None,
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[SetupKeywords],
) -> ScenarioTable:
    """Find the outcome of each of the model's scenarios, and the cases that it averts beside the first.

    Parameters
    ----------
    source : a network
    model
        As for `reduce`, whose options hold in every scenario. With `scenario`, only that one is set beside the first.
    full : bool
        Use the unreduced network.
    sweep : mapping, optional
        Parameter -> its values, at each of which the scenarios are compared. Several parameters give every combination.
    over : mapping, optional
        Another name for `sweep`.
    major, until, count
        As for `outcome`. Every scenario is sampled, with the same seed and up to the same time. If states recur,
        'end' is a time by which all of them have settled. With dated `data`, `until` may be a date.
    runs : int, optional
        For each scenario; 1000 by default. With `draws` or `data` it is 4000, and is rounded up to whole batches.
    draws : path, data frame or mapping, optional
        Equally weighted draws of parameters, such as the `samples` of a fit. The data do not weight them again.
    data : path, data frame or mapping, optional
        The counts of an outbreak in progress. The scenarios then begin at its last row, from states that a particle
        filter draws, and only later cases count. The counting is 'calibrated' by default, as in a fit by likelihood.
    reporting, dispersion, head_start, day_zero, observe, cumulative, data_where, weeks
        With `data`, as for `fit`. A name gets its values from `draws` or from `set`.
    states : str, optional
        The state whose peak is shown; by default I, or the first that infects.
    check : bool
        With a reduced model, sample the network in each scenario too, and warn if its cases differ by over 10%.
    seed, jobs, scheduler, executor
        As for `simulate`.

    Examples
    --------
    >>> model = {"states": ["S", "I", "R"], "rules": ["S -> I: beta * I", "I -> R: 1"], "parameters": {"beta": 0.5}}
    >>> model["scenarios"] = {"nothing": {}, "masks": {"set": {"beta": 0}}}
    >>> compare("karate", model, initial="I=1", full=True, seed=1).scenarios["masks"].cases_mean
    0.0
    """
    given = Setup(**setup)
    if sweep is not None and over is not None:
        raise Net2crnError(f"{Option('over')} is another name for {Option('sweep')}; give only one of them.")
    settings = combinations(over if sweep is None else sweep)
    if isinstance(inner(source), Reduction):
        raise Net2crnError("each scenario needs a reduction of its own, so give compare the network and the model.")
    if model is None:
        raise Net2crnError(f"compare needs {Option('model')}, a file with [scenarios].")
    seed = seed_number(seed)
    if seed is None:
        seed = secrets.randbelow(10**9)
        notify(f"drew the seed {seed}.")
    counts = DataSource(
        data=data, day_zero=day_zero, observe=observe, cumulative=cumulative, data_where=data_where, weeks=weeks
    )
    observing = reporting_of(reporting=reporting, dispersion=dispersion, head_start=head_start)
    of_data = [name for name, value in (counts.options | observing.settings).items() if value is not None]
    if of_data and data is None:
        raise Net2crnError(f"{Option(of_data[0])} describes the counts of an outbreak, so it needs {Option('data')}.")
    is_onward = data is not None or draws is not None
    runs = checked_runs((_DRAWN_RUNS if is_onward else _RUNS) if runs is None else runs)
    last: Any = until
    request = Request(
        source=source,
        model=model,
        setup=given,
        seed=seed,
        full=full,
        settings=settings,
        until=last,
        needs_nodes=is_onward,
    )
    with Workers(jobs, scheduler, executor) as workers:
        situation = None
        if is_onward:  # the filter takes a second to import
            from .situation import situation_of

            situation = situation_of(request, counts, observing, draws, runs, workers)
        request = situation.request if situation else request.with_event_times()
        names, peaking = _read_scenarios(request, given.scenario, states)
        choices = OutcomeChoices(
            method="ssa", major=major, until=request.until, runs=runs, count=count, check=False, keeps_runs=True
        )
        problems = _problems(request, names, choices, workers)
        problem = problems[names[0]]
        last_time = problem.horizon.time_of_runs
        with ScenarioNotices(names) as notices:
            budget = _NETWORK_BUDGET if check and not full else None
            if situation is None:
                compared = _from_the_start(problems, choices, notices, budget)
            else:
                from .onward import Onward

                before_long_work()
                last_time += situation.since if problem.horizon.is_to_end else 0
                sums = counted_sums(count, problem.process)
                question = Question(problem.process.population, None, float(major), last_time, True, counts=sums)
                compared = Onward(situation, problems, question, notices, budget).compared()
            by_setting = [_rows(names, setting, each) for setting, each in zip(settings or [{}], compared)]
            rows = [row for of_scenario in zip(*by_setting) for row in of_scenario]
            _tell_of_network(rows, problem.counting.takes_ranges, notices)
    return _table(rows, problem, peaking, last_time, situation.data if situation else None, compared[0])


def _read_scenarios(request: Request, only: str | None, states: States) -> tuple[list[str], str | None]:
    """Return the scenarios to run, and the state whose peak was asked for.

    Every scenario is read here, so that a fault in the last is found before any long run.
    """
    assert request.model is not None
    with held_notices():
        valued = request.valued_setup.changed(scenario=only)
        written = read_written_model(request.model, valued)
        names = _names(written, only)
        for name in names:
            read_written_model(request.model, valued.changed(scenario=name))
    chosen = chosen_states(states, written.states)
    if len(chosen) > 1:
        raise Net2crnError(f"compare shows the peak of one state, so {Option('states')} takes one here.")
    return names, chosen[0] if chosen else None


def _problems(request: Request, names: list[str], choices: OutcomeChoices, workers: Workers) -> dict[str, Problem]:
    """Return the problem of each scenario. They share one horizon, since cases that recur grow with the time."""
    problems = {}
    with ScenarioNotices(names) as notices:
        for name in names:
            with notices.of(name):
                problem = choices.problem(replace(request, setup=request.setup.changed(scenario=name)), workers)
            request = replace(request, loaded=(problem.process.network, problem.process.groups))
            problems[name] = problem
        if problems[names[0]].process.network.is_stand_in and not problem.process.network.is_stand_in:
            notices.forget()  # One scenario needed every person, so all begin again with them.
            return _problems(replace(request, loaded=None, needs_nodes=True), names, choices, workers)
    processes = tuple(process for problem in problems.values() for process in problem.horizon.processes)
    horizon = replace(problem.horizon, processes=processes)
    return {name: replace(problem, horizon=horizon) for name, problem in problems.items()}


def _from_the_start(
    problems: Mapping[str, Problem], choices: OutcomeChoices, notices: ScenarioNotices, budget: float | None
) -> list[Compared]:
    """Return the outcomes at each setting of the sweep. With a `budget`, each is checked on the network."""
    outcomes = []
    checks = []
    before_long_work()
    with notices.of(next(iter(problems))):
        sharing = with_shared_law(list(problems.values())) if len(problems) > 1 else problems.values()
    for name, problem in zip(problems, sharing):
        with notices.of(name):
            outcomes.append(choices.outcomes(problem))
        found: dict[Hashable, tuple[Outcome | None, Outcome | None]] = {}
        keys = [model and problem.acting_values(model) for model in problem.models or [None]]
        for key, swept, result in zip(keys, problem.models or [None], outcomes[-1]):
            if budget is not None and key not in found:
                found[key] = _on_network(problem, swept, result, choices.major, budget)
        checks.append([found.get(key, (None, None)) for key in keys])
    return [
        Compared(list(reduced), [full for full, _ in checked], smaller=[smaller for _, smaller in checked])
        for reduced, checked in zip(zip(*outcomes), zip(*checks))
    ]


def _rows(names: list[str], setting: Mapping[str, float], compared: Compared) -> list[ScenarioRow]:
    """Return the row of each scenario at one setting. The runs share their seeds, so they are taken in pairs."""
    by_run = np.array([outcome._by_run for outcome in compared.outcomes])  # noqa: SLF001
    rows = []
    at_other_size = compared.smaller or [None] * len(names)
    for name, outcome, network, smaller, own, best in zip(
        names, compared.outcomes, compared.on_network, at_other_size, by_run, best_shares(by_run[..., 0])
    ):
        averted = by_run[0] - own
        comparison = effect("cases_averted", averted[:, 0], compared.draw_of_batch)
        comparison |= {"cases_interval": central_interval(own[:, 0]), "best_probability": best}
        if outcome._costs.get("peak_isolated") is not None:  # noqa: SLF001
            comparison["peak_isolated_interval"] = central_interval(own[:, 1])
        if outcome.counts:
            comparison["counts"] = {
                label: count
                | {"interval": central_interval(own[:, column])}
                | effect("averted", averted[:, column], compared.draw_of_batch)
                for column, (label, count) in enumerate(outcome.counts.items(), 2)
            }
        rows.append(ScenarioRow(name, dict(setting), outcome, comparison, network, smaller))
    return rows


def _table(
    rows: list[ScenarioRow],
    problem: Problem,
    peaking: str | None,
    last_time: float,
    data: Observations | None,
    first: Compared,
) -> ScenarioTable:
    process = problem.process
    kind = "full network" if problem.request.full else f"{problem.counting.name} counting"
    title = f"{process.model.name} on {process.network.name}, {kind}, {rows[0].outcome.runs:,} runs each"
    if data is not None:
        title += f", after {data.name}"
    until = None if math.isinf(last_time) else last_time
    return ScenarioTable(tuple(rows), peaking or _peaking(process.model), title, until, data, first.bands)


def _names(model: ResolvedModel, only: str | None) -> list[str]:
    """Return the scenarios to run: all of the model's, or the first and the one that was asked for."""
    names = [scenario.name for scenario in model.scenarios]
    if not names:
        raise Net2crnError(
            'the model has no scenarios to compare. Add tables to its file, such as [scenarios."do nothing"] and '
            '[scenarios."masks"] with set = { beta = 0.1 }.'
        )
    return names if only is None else [*dict.fromkeys([names[0], only])]


def _on_network(
    problem: Problem, model: ResolvedModel | None, reduced: Outcome, major: float, budget: float
) -> tuple[Outcome | None, Outcome | None]:
    """Return the outcome on the network itself, up to the same time as the reduced model's.

    A large population is checked among fewer people. The reduced model's outcome among those is then returned too.
    """
    process = problem.process_with(model)
    meter = ErrorMeter(Grid(1, 2), problem.seed, problem.workers, budget=budget).fresh(Stream.CHECK_OUTBREAKS)
    until = reduced.until or math.inf
    smaller = None
    if process.network.census is not None:
        with held_notices():  # they came with the outcome
            crn = problem.reduction_with(model)
        if is_surely_exact(crn):
            return None, None
        checked = at_checked_size(crn)
        process = process_of(checked)
        if size_words(crn, checked):
            smaller = meter.outcome(checked, Question(checked.population, checked.counting, major, until))
    runs = max(reduced.runs or 0, _RUNS)  # more would leave most of the noise in the reduced model's mean
    return meter.outcome(process, Question(process.population, None, major, until), runs), smaller


def _tell_of_network(rows: list[ScenarioRow], is_fitted: bool, notices: ScenarioNotices) -> None:
    """Warn of each scenario whose cases are far from the network's, at the setting where they are furthest."""
    worst: dict[str, tuple[float, ScenarioRow, Outcome]] = {}
    size = ""
    for row in rows:
        if (network := row.network) is not None:
            gap = abs((row.smaller or row.outcome).cases_mean - network.cases_mean) / (network.cases_mean or 1)
            if row.name not in worst or gap > worst[row.name][0]:
                worst[row.name] = (gap, row, network)
            if row.smaller is not None:
                size = "among fewer people from the same tables, "
    for name, (gap, row, network) in worst.items():
        if gap > _CLOSE:
            reduced = row.smaller or row.outcome
            reduced_cases = with_error(reduced.cases_mean, reduced.cases_mean_se)
            network_cases = with_error(network.cases_mean, network.cases_mean_se)
            noise = math.hypot(reduced.cases_mean_se or 0, network.cases_mean_se or 0)
            if abs(reduced.cases_mean - network.cases_mean) < _NOISE * noise:
                advice = f"That may be chance; raise {Option('runs')}."
            elif is_fitted:
                advice = f"Use {Option('full', True)}."
            else:
                advice = f"Use {Option('full', True)}, or {Option('counting', 'calibrated')}."
            place = "".join(f"with {key}={value:g}, " for key, value in row.setting.items())
            with notices.of(name):
                cases = f"the reduced model has {reduced_cases} cases and the network {network_cases}"
                message = f"{place}{size}{cases}. {advice}"
                notify(message, AccuracyWarning, topic=f"cases unlike the network's: {advice}")
    if worst and (largest := max(gap for gap, _, _ in worst.values())) <= _CLOSE:
        within = f"within {math.ceil(100 * largest)}% of the network's"
        notify(f"{size}the reduced model's cases are {within} in every scenario.", Verdict)


def _peaking(model: ResolvedModel) -> str:
    """Return the state whose peak the table shows: I, or else the first that infects."""
    infected = model.cases.infected or model.shown_states[-1:]
    rules = model.unstaged[1] if model.unstaged else model.rules
    named = {
        split_name(symbol.name)[0]
        for rule in rules
        if (rule.source, rule.target) in model.cases.moves
        for symbol in rule.rate.free_symbols
    }
    return "I" if "I" in infected else next((state for state in infected if state in named), infected[0])
