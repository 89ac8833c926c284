"""Fit a reduced model to observed counts."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from .._countings import counting_named
from .._crn.calibration import Ranges
from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, choose, held_notices, notify, notify_unused
from .._files import FilePath, check_destination, write_files
from .._fit.estimation import Estimation, doubtful, review, review_bounds
from .._fit.intervals import parametric_bootstrap
from .._fit.periods import event_times, reproduction_numbers
from .._fit.process import with_estimates
from .._fit.reporting import Reporting, Setting
from .._fit.squares import Solution, Squares
from .._messages import Option
from .._network.process import Process, input_files
from .._progress import before_long_work, stage
from .._read.counts.columns import Observe
from .._read.counts.times import DayZero
from .._read.tables.filters import Conditions
from .._reduce.counting import Recipe
from .._results.calendar import Weeks
from .._results.fit import Fit
from .._results.observations import REACH, SCALES, Observations
from .._results.result import table_text
from .arguments import (
    ModelSource,
    ScaleName,
    Seed,
    Setup,
    seed_number,
)
from .clock import on_one_clock
from .data import DataSource
from .estimation import (
    check_estimated,
    check_head_start,
    default_bounds,
    estimated_names,
    longest_head_start,
    refuse_changes_of_reporting,
    reporting_of,
    split_observation_parameters,
    valued_reporting,
)
from .info import thresholds
from .likelihood import fit_by_likelihood, forecast_times, with_filter_counting
from .options import SetupKeywords
from .problem import Problem, Request
from .signatures import with_options

_CURVE_POINTS = 200
_RUNS = 200
_PRIOR_REACH = 30  # the factor, either way from its value, that a parameter's default prior spans
_FROM_ZERO = 100  # a prior from 0 begins at its high end divided by this


@with_options
@stage("fitting")
def fit(
    source: Any,
    model: ModelSource | None = None,
    *,
    data: Any,
    estimate: str | Sequence[str],
    likelihood: bool = False,
    full: bool = False,
    reporting: Setting = None,
    dispersion: Setting = None,
    head_start: Setting = None,
    forecast: float | str | date | None = None,
    samples: FilePath | None = None,
    scale: ScaleName = "linear",
    day_zero: DayZero = None,
    observe: Observe = None,
    cumulative: bool = False,
    data_where: Conditions = None,
    weeks: Weeks = None,
    runs: int = _RUNS,
    seed: Seed = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[SetupKeywords],
) -> Fit:
    """Estimate parameters from the counts of one outbreak, and forecast it.

    By default it is least squares on the reduced model's rate equations, with intervals from fitting simulated
    outbreaks of the network in the same way. With `likelihood`, it is the posterior of the stochastic model.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model
        With a network, as for `reduce`, whose options are all taken. With least squares, `range` bounds an estimate,
        but not its interval. With the likelihood, the prior is uniform on the log scale within it.
        A calibration follows the estimates by itself.
    data : path, data frame or mapping
        A column of times or dates, and columns for states or for moves such as 'S->I'.
    estimate : str or list of str
        The parameters. Each is sought within a factor of 1,000 of its value in the model, or 30 with the likelihood.
    likelihood : bool
        Use a particle filter, and give posterior medians and intervals. The counting is then 'calibrated' by default,
        except on a complete graph, where node counting is exact.
    full : bool
        With `likelihood`, filter on the network itself.
    reporting : float or str, optional
        The chance that a case is reported. Here and in the next two, a name is a parameter like any other.
    dispersion : float or str, optional
        With `likelihood`, counts are negative binomial with variance m + m² / dispersion, and not binomial.
    head_start : float or str, optional
        The process began this long before time 0.
    forecast : float, str or date, optional
        With `likelihood`, go on from the last row to this time or date.
    samples : str or path, optional
        With `likelihood`, a CSV file to write with equally weighted draws of the parameters.
    scale : {'linear', 'sqrt', 'log'}
        On which the squares are summed; 'log' is that of 1 + the count.
    day_zero : str, date or number, optional
        When the process starts, on the clock of the data. With dates, it is one step before the first row by default.
    observe : str, list of str or mapping, optional
        What columns count, such as ``{"in_bed": "I", "cases": "S->I", "when": "time"}``. Either side may be a sum,
        as in ``"boys+girls=I+J"``, and 'S->I[0-19]' counts one of the `groups`. A column of dates given as a move is a
        line list. Other columns are then ignored.
    cumulative : bool
        The counts of moves are running totals.
    data_where : str or list of str, optional
        Keep only the rows that meet these conditions, such as ``"setting=school"``.
    weeks : {'iso', 'mmwr'}, optional
        The kind of the data's weeks, which end on Sunday or on Saturday. By default it is ISO's, unless a heading
        such as epiweek says otherwise.
    runs : int
        The number of simulated outbreaks.
    seed : int or numpy.random.Generator, optional
        0 by default.
    jobs, scheduler, executor
        As for `simulate`, to calibrate and to filter.

    Examples
    --------
    >>> data = {"day": [1, 2, 3, 4], "I": [8, 11, 10, 7]}
    >>> round(fit("karate", "sir", data=data, estimate="beta", initial="I=5", runs=20).estimates["beta"], 1)
    0.4
    """
    choose("scale", scale, SCALES)
    runs = checked_runs(runs, 20)
    if likelihood:
        notify_unused(
            f"with {Option('likelihood', True)}",
            scale=None if scale == "linear" else scale,
            runs=None if runs == _RUNS else runs,
        )
    else:
        _refuse_without_likelihood(full=full or None, dispersion=dispersion, forecast=forecast, samples=samples)
    counts = DataSource(
        data=data, day_zero=day_zero, observe=observe, cumulative=cumulative, data_where=data_where, weeks=weeks
    )
    names = estimated_names(estimate)
    observing = reporting_of(reporting=reporting, dispersion=dispersion, head_start=head_start)
    given, values = split_observation_parameters(model, Setup(**setup), observing)
    clocked = on_one_clock(source, model, given, counts, observing.head_start)
    source = clocked.source
    counts = clocked.counts
    given = clocked.setup
    asked = given.ranges
    given = given.changed(range=None)
    loaded = clocked.loaded
    if likelihood:
        given, loaded = with_filter_counting(source, given, loaded, full)
    request = Request(
        source=source, model=model, setup=given, seed=seed_number(seed), full=full, loaded=loaded, estimated=names
    )
    with Workers(jobs, scheduler, executor) as workers:
        problem = request.resolved(workers)
        process = problem.process
        check_estimated(process, names)
        refuse_changes_of_reporting(observing, process.model.events)
        observations = counts.read(
            process.model, process.network.people, process.groups, has_head_start=bool(observing.head_start)
        )
        observing = valued_reporting(observing, process.model.parameters | values, names)
        record = process.network.record
        reach = default_bounds(
            process.model, observing, names, observations, _PRIOR_REACH if likelihood else REACH, record
        )
        estimation = _estimation(reach, asked, observations, scale, observing, likelihood)
        check_head_start(record, longest_head_start(observing, estimation.bounds))
        if likelihood:
            return _by_likelihood(problem, estimation, forecast, samples)
        last = float(observations.times[-1])
        process.warn_of_times(last, "It is after the last row.")
        before_long_work()
        if problem.counting.takes_ranges and problem.made is None:
            crn, squares, solution = _calibrated(problem, estimation)
        else:
            crn = problem.reduction
            squares, solution = estimation.solve(crn)
    return _result(problem, crn, estimation, squares, solution, runs)


def _refuse_without_likelihood(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise Net2crnError(
                f"{Option(name)} needs {Option('likelihood', True)}; least squares fits the reduced model's mean "
                "curves."
            )


def _estimation(
    reach: Ranges, asked: Ranges, data: Observations, scale: str, reporting: Reporting, is_prior: bool
) -> Estimation:
    """Return what is to be estimated, within the bounds that were asked for and otherwise the default ones."""
    bounds = {}
    for name, default in reach.items():
        low, high = asked.get(name, default)
        bounds[name] = low or high / (_FROM_ZERO if is_prior else REACH**2), high
    misplaced = [name for name, (low, high) in asked.items() if name not in bounds or low == high]
    if misplaced:
        raise Net2crnError(
            f"{Option('range')} {misplaced[0]}: in a fit, it gives two different bounds to an estimated parameter."
        )
    if reporting.at({name: high for name, (_, high) in bounds.items()}).chance > 1:
        raise Net2crnError(f"{Option('range')} {reporting.reporting}: a chance of reporting cannot be above 1.")
    replace(reporting, values={**reporting.values, **{name: low for name, (low, _) in bounds.items()}}).check()
    seen = int(data.is_evidence(bool(reporting.head_start)).sum()) if data.times[-1] > 0 else 0
    if len(bounds) > seen:
        raise Net2crnError(
            f"{Option('estimate')} names {len(bounds)} parameters, and {data.name} has {seen} counts after time 0."
        )
    return Estimation(data, scale, bounds, asked, reach, reporting)


def _by_likelihood(
    problem: Problem, estimation: Estimation, forecast: float | str | date | None, samples: FilePath | None
) -> Fit:

    data = estimation.data
    if samples is not None:
        check_destination(samples, inputs=filter(None, [data.file, *input_files(problem.process)]))
    future = forecast_times(data, forecast)
    last = float(np.r_[data.times, future][-1])
    problem.process.warn_of_times(last, f"To see what it does, give a later {Option('forecast')}.")
    result = fit_by_likelihood(problem, estimation, future, _calibration(problem, estimation, last))
    if samples is not None and (draws := result.samples) is not None:
        write_files({Path(samples): table_text(list(draws), draws.to_numpy().tolist()).encode()})
    return result


def _calibration(problem: Problem, estimation: Estimation, last: float) -> Callable[[Process, Ranges], Reduction]:
    """Return the function that calibrates over some ranges, with every other parameter held still."""
    until = last + longest_head_start(estimation.reporting, estimation.bounds)

    def calibrate(around: Process, ranges: Ranges) -> Reduction:
        still = {name: (value, value) for name, value in around.model.parameters.items()}
        return problem.counting.reduce(
            around, replace(problem.recipe, ranges=still | dict(ranges), until=lambda: until)
        )

    return calibrate


def _calibrated(problem: Problem, estimation: Estimation) -> tuple[Reduction, Squares, Solution]:
    process = problem.process
    guess = estimation.guess(process.model)
    with held_notices(), contextlib.suppress(Net2crnError):  # node counting is near enough to say where to begin
        guess = estimation.solve(counting_named(None).reduce(process, Recipe()))[1].logarithms
    return estimation.follow(process, guess, _calibration(problem, estimation, float(estimation.data.times[-1])))


def _result(
    problem: Problem, crn: Reduction, estimation: Estimation, squares: Squares, solution: Solution, runs: int
) -> Fit:
    data = estimation.data
    estimates = squares.values(solution.logarithms)
    process = problem.process_with(with_estimates(problem.process.model, estimates))
    span = float(data.times[-1]) + estimation.reporting.at(estimates).head_start
    if crn.calibration and (doubt := crn.calibration.doubt(process.model.parameters, span)):
        notify(doubt, AccuracyWarning)
    skipped = doubtful(squares, solution)
    bootstrap = parametric_bootstrap(process, estimation.unrestricted(squares), solution, runs, problem.seed)
    intervals: dict[str, list[float] | None] = dict.fromkeys(estimates)
    bias: dict[str, float | None] = dict.fromkeys(estimates)
    if bootstrap is None:
        advice = "" if crn.calibration else f" Use {Option('counting', 'calibrated')}."
        notify(
            "at these estimates the network itself hardly ever has an outbreak like the data's, so they are far off "
            f"and have no intervals.{advice}",
            AccuracyWarning,
        )
    else:
        review(bootstrap, squares, solution, crn, skipped)
        review_bounds(bootstrap, estimation, solution, crn, skipped)
        for name, interval, shift in zip(estimates, bootstrap.intervals(solution.logarithms).tolist(), bootstrap.bias):
            if name == estimation.reporting.reporting:
                interval[1] = min(interval[1], 1.0)
            if name not in skipped:
                intervals[name] = interval
                bias[name] = float(np.expm1(shift))
    numbers, periods = reproduction_numbers(process, float(data.times[-1]), lambda steady: thresholds(steady, False))
    return Fit(
        estimates=estimates,
        intervals=intervals,
        bias=bias,
        network_reproduction_number=numbers["network_reproduction_number"],
        reproduction_number=numbers["reproduction_number"],
        sum_of_squares=solution.sum_of_squares,
        scale=estimation.scale,
        counting=crn.counting,
        runs=runs,
        seed=problem.seed,
        cases_are=process.model.cases.names,
        periods=periods,
        _data=data,
        _curves=_curves(squares, solution, data),
        _band=None if bootstrap is None else np.quantile(bootstrap.series, [0.05, 0.95], axis=0),
        _title=f"{process.model.name} on {process.network.name}, {crn.counting} counting, fitted to {data.name}",
        _event_times=event_times(process, float(data.times[-1])),
    )


def _curves(squares: Squares, solution: Solution, data: Observations) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """Return the fitted curve of each observed column: a state's on a fine grid, and a move's at the data's times."""
    columns = squares.columns
    times = np.linspace(0, data.times[-1], _CURVE_POINTS)
    reports = squares.reports(solution.logarithms)
    coarse = squares.expected(solution.logarithms)
    counts = squares.equations(squares.values(solution.logarithms), times, reports.head_start)
    fine = reports.chance * columns.summed(counts)
    return tuple(
        (data.times, coarse[:, column]) if is_move else (times, fine[:, column])
        for column, is_move in enumerate(columns.is_move)
    )
