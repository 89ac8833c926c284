"""The scenarios of a model, side by side."""

import math
import secrets
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._crn.reaction_network import Reduction
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, Verdict, held_notices, notify, with_error
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._outcome.question import Question
from .._progress import stage
from .._public.face import inner
from .._results.grid import Grid
from .._results.outcome import Outcome
from .._results.scenarios import ScenarioRow, ScenarioTable
from .._results.shown import States, chosen_states
from .._seeds import Stream
from .._solve.horizon import Until
from .._solve.work import EVENTS_PER_SECOND
from .._validate.measure import ErrorMeter
from .arguments import (
    ModelSource,
    Seed,
    Setup,
    SweptValues,
    seed_number,
)
from .options import SetupKeywords
from .outcome import OutcomeChoices
from .problem import Problem, Request
from .reading import read_written_model
from .scenario_notices import ScenarioNotices
from .signatures import with_options
from .swept import combinations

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
    until: Until = "end",
    runs: int = 1000,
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
    major, until, runs
        As for `outcome`. Every scenario is sampled, with the same seed and up to the same time. If states recur,
        'end' is a time by which all of them have settled.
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
    request = Request(source=source, model=model, setup=given, seed=seed, full=full, settings=settings)
    request = request.with_event_times()
    given = request.setup
    choices = OutcomeChoices(method="ssa", major=major, until=until, runs=runs, check=False, keeps_runs=True)
    rows: list[ScenarioRow] = []
    with held_notices():  # every scenario is read first, so that a fault in the last is found before any long run
        valued = request.valued_setup
        written = read_written_model(model, valued)
        names = _names(written, given.scenario)
        for name in names:
            read_written_model(model, valued.changed(scenario=name))
    chosen = chosen_states(states, written.states)
    if len(chosen) > 1:
        raise Net2crnError(f"compare shows the peak of one state, so {Option('states')} takes one here.")
    with Workers(jobs, scheduler, executor) as workers:
        problems = {}
        with ScenarioNotices(names) as notices:
            for name in names:
                with notices.of(name):
                    problem = choices.problem(replace(request, setup=given.changed(scenario=name)), workers)
                request = replace(request, loaded=(problem.process.network, problem.process.groups))
                problems[name] = problem
        # Where cases recur they grow with the time, so only counts up to one and the same time can be compared.
        processes = tuple(process for problem in problems.values() for process in problem.horizon.processes)
        horizon = replace(problem.horizon, processes=processes)
        last_time = horizon.time_of_runs
        with ScenarioNotices(names) as notices:
            for name in names:
                problem = replace(problems[name], horizon=horizon)
                with notices.of(name):
                    outcomes = choices.outcomes(problem)
                baselines = [row.outcome for row in rows[: len(outcomes)]] or outcomes
                for setting, swept, result, baseline in zip(
                    settings or [{}], problem.models or [None], outcomes, baselines
                ):
                    network = _on_network(problem, swept, result, major) if check and not full else None
                    rows.append(ScenarioRow(name, dict(setting), result, *_averted(baseline, result), network))
            _tell_of_network(rows, problem.counting.takes_ranges, notices)
    kind = "full network" if full else f"{problem.counting.name} counting"
    title = f"{problem.process.model.name} on {problem.process.network.name}, {kind}, {runs:,} runs each"
    peaking = chosen[0] if chosen else _peaking(problem.process.model)
    return ScenarioTable(tuple(rows), peaking, title, None if math.isinf(last_time) else last_time)


def _names(model: ResolvedModel, only: str | None) -> list[str]:
    """Return the scenarios to run: all of the model's, or the first and the one that was asked for."""
    names = [scenario.name for scenario in model.scenarios]
    if not names:
        raise Net2crnError(
            'the model has no scenarios to compare. Add tables to its file, such as [scenarios."do nothing"] and '
            '[scenarios."masks"] with set = { beta = 0.1 }.'
        )
    return names if only is None else [*dict.fromkeys([names[0], only])]


def _averted(baseline: Outcome, result: Outcome) -> tuple[float, float | None]:
    """Return the mean difference in cases and its standard error. The runs share a seed, so they are taken in pairs."""
    differences = np.subtract(baseline._by_run, result._by_run)[:, 0]  # type: ignore[arg-type]  # noqa: SLF001
    runs = len(differences)
    return float(differences.mean()), float(differences.std(ddof=1) / math.sqrt(runs)) if runs > 1 else None


def _on_network(problem: Problem, model: ResolvedModel | None, reduced: Outcome, major: float) -> Outcome:
    """Return the outcome on the network itself, up to the same time as the reduced model's."""
    process = problem.process_with(model)
    meter = ErrorMeter(Grid(1, 2), problem.seed, problem.workers, budget=_NETWORK_BUDGET).fresh(Stream.CHECK_OUTBREAKS)
    return meter.outcome(process, Question(process.population, None, major, reduced.until or math.inf))


def _tell_of_network(rows: list[ScenarioRow], is_fitted: bool, notices: ScenarioNotices) -> None:
    """Warn of each scenario whose cases are far from the network's, at the setting where they are furthest."""
    worst: dict[str, tuple[float, ScenarioRow, Outcome]] = {}
    for row in rows:
        if (network := row.network) is not None:
            gap = abs(row.outcome.cases_mean - network.cases_mean) / (network.cases_mean or 1)
            if row.name not in worst or gap > worst[row.name][0]:
                worst[row.name] = (gap, row, network)
    for name, (gap, row, network) in worst.items():
        if gap > _CLOSE:
            reduced_cases = with_error(row.outcome.cases_mean, row.outcome.cases_mean_se)
            network_cases = with_error(network.cases_mean, network.cases_mean_se)
            noise = math.hypot(row.outcome.cases_mean_se or 0, network.cases_mean_se or 0)
            if abs(row.outcome.cases_mean - network.cases_mean) < _NOISE * noise:
                advice = f"That may be chance; raise {Option('runs')}."
            elif is_fitted:
                advice = f"Use {Option('full', True)}."
            else:
                advice = f"Use {Option('full', True)}, or {Option('counting', 'calibrated')}."
            place = "".join(f"with {key}={value:g}, " for key, value in row.setting.items())
            with notices.of(name):
                message = (
                    f"{place}the reduced model has {reduced_cases} cases and the network {network_cases}. {advice}"
                )
                notify(message, AccuracyWarning, topic=f"cases unlike the network's: {advice}")
    if worst and (largest := max(gap for gap, _, _ in worst.values())) <= _CLOSE:
        notify(
            f"the reduced model's cases are within {math.ceil(100 * largest)}% of the network's in every scenario.",
            Verdict,
        )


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
