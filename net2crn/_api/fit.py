"""Fit a reduced model to observed counts."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._countings import counting_named
from .._crn.calibration import Ranges
from .._crn.reaction_network import Reduction
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, choose, held_notices, notify, unknown
from .._fit.estimation import Estimation, doubtful, review, review_bounds
from .._fit.intervals import refit
from .._fit.periods import reproduction_numbers
from .._fit.squares import Solution, Squares
from .._model.model import ResolvedModel
from .._network.process import Process
from .._progress import stage
from .._read.counts.columns import Observe
from .._read.counts.times import DayZero
from .._read.tables.filters import Conditions
from .._reduce.counting import Recipe
from .._results.fit import Fit
from .._results.observations import REACH, SCALES, Observations
from .arguments import (
    ModelSource,
    ScaleName,
    Setup,
    SetupKeywords,
)
from .data import DataSource
from .info import thresholds
from .petab import estimated_names
from .problem import Problem, Request

_CURVE_POINTS = 200


@stage("fitting")
def fit(
    source: Any,
    model: ModelSource | None = None,
    *,
    data: Any,
    estimate: str | Sequence[str],
    scale: ScaleName = "linear",
    day_zero: DayZero = None,
    observe: Observe = None,
    cumulative: bool = False,
    data_where: Conditions = None,
    runs: int = 200,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[SetupKeywords],
) -> Fit:
    """Estimate parameters by least squares on the reduced model's rate equations.

    The intervals come from fitting simulated outbreaks of the network in the same way.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, **setup
        With a network, as for `reduce`. `range` bounds an estimate, but not its interval. A calibration follows the
        estimates by itself.
    data : path, data frame or mapping
        A column of times or dates, and columns for states or for moves such as 'S->I'.
    estimate : str or list of str
        The parameters. Each is sought within a factor of 1,000 of its value in the model.
    scale : {'linear', 'sqrt', 'log'}
        On which the squares are summed; 'log' is that of 1 + the count.
    day_zero : str, date or number, optional
        When the process starts, on the clock of the data. With dates, it is one step before the first row by default.
    observe : str, list of str or mapping, optional
        What columns count, such as ``{"in_bed": "I", "cases": "S->I", "when": "time"}``. A sum such as 'I+J' is
        allowed, and a column of dates given as a move is a line list. Other columns are then ignored.
    cumulative : bool
        The counts of moves are running totals.
    data_where : str or list of str, optional
        Keep only the rows that meet these conditions, such as ``"setting=school"``.
    runs : int
        The number of simulated outbreaks.
    seed : int, optional
        0 by default.
    jobs, scheduler, executor
        As for `simulate`, to calibrate.

    Examples
    --------
    >>> data = {"day": [1, 2, 3, 4], "I": [8, 11, 10, 7]}
    >>> round(fit("karate", "sir", data=data, estimate="beta", initial="I=5", runs=20).estimates["beta"], 1)
    0.4
    """
    choose("scale", scale, SCALES)
    runs = checked_runs(runs, 20)
    counts = DataSource(data, day_zero, observe, cumulative, data_where)
    given = counts.timed(model, Setup.of(setup, fit))
    asked = given.ranges
    with Workers(jobs, scheduler, executor) as workers:
        problem = Request(source, model, replace(given, range=None), seed).resolved(workers)
        observations = counts.read(problem.process.model, problem.process.network.nodes)
        problem.process.model.schedule.warn_of_late_events(float(observations.times[-1]), "It is after the last row.")
        estimation = _estimation(problem.process.model, estimate, asked, observations, scale)
        if problem.counting.takes_ranges and problem.made is None:
            crn, squares, solution = _calibrated(problem, estimation)
        else:
            crn = problem.reduction
            squares, solution = estimation.solve(crn)
    return _result(problem, crn, estimation, squares, solution, runs)


def _estimation(
    model: ResolvedModel, estimate: str | Sequence[str], asked: Ranges, data: Observations, scale: str
) -> Estimation:
    names = estimated_names(estimate)
    values, bounds, reach = model.parameters, {}, {}
    for name in names:
        if name not in values:
            raise unknown("parameter", name, values, "--estimate")
        if values[name] <= 0:
            raise Net2crnError(f"{name} is estimated on a log scale, so it needs a positive first value; use --set.")
        reach[name] = values[name] / REACH, values[name] * REACH
        low, high = asked.get(name, reach[name])
        bounds[name] = low or high / REACH**2, high
    if odd := [name for name, (low, high) in asked.items() if name not in bounds or low == high]:
        raise Net2crnError(f"--range {odd[0]}: in a fit, it gives two different bounds to an estimated parameter.")
    seen = sum(int((~np.isnan(column) & (data.times > 0)).sum()) for column in data.columns.values())
    if len(bounds) > seen:
        raise Net2crnError(
            f"--estimate names {len(bounds)} parameters, and {data.name} has {seen} counts after time 0."
        )
    return Estimation(data, scale, bounds, asked, reach)


def _calibrated(problem: Problem, estimation: Estimation) -> tuple[Reduction, Squares, Solution]:
    process, until = problem.process, float(estimation.data.times[-1])
    guess = np.log([process.model.parameters[name] for name in estimation.bounds])
    with held_notices(), contextlib.suppress(Net2crnError):  # node counting is near enough to say where to begin
        guess = estimation.solve(counting_named(None).reduce(process, Recipe()))[1].logarithms

    def calibrate(around: Process, ranges: Ranges) -> Reduction:
        still = {name: (value, value) for name, value in around.model.parameters.items()}
        return problem.counting.reduce(
            around, replace(problem.recipe, ranges=still | dict(ranges), until=lambda: until)
        )

    return estimation.follow(process, guess, calibrate)


def _result(
    problem: Problem, crn: Reduction, estimation: Estimation, squares: Squares, solution: Solution, runs: int
) -> Fit:
    data, estimates = estimation.data, squares.values(solution.logarithms)
    process = problem.process_with(problem.process.model.with_parameters(estimates))
    if crn.calibration and (doubt := crn.calibration.doubt(process.model.parameters, data.times[-1])):
        notify(doubt, AccuracyWarning)
    skipped = doubtful(squares, solution)
    refits = refit(process, estimation.unrestricted(squares), solution, runs, problem.seed)
    intervals: dict[str, list[float] | None] = dict.fromkeys(estimates)
    bias: dict[str, float | None] = dict.fromkeys(estimates)
    if refits is None:
        cure = "" if crn.calibration else " Use --counting calibrated."
        notify(
            "at these estimates the network itself hardly ever has an outbreak like the data's, so they are far off "
            f"and have no intervals.{cure}",
            AccuracyWarning,
        )
    else:
        review(refits, squares, solution, crn, skipped)
        review_bounds(refits, estimation, solution, crn, skipped)
        for name, interval, shift in zip(estimates, refits.intervals(solution.logarithms).tolist(), refits.bias):
            intervals[name], bias[name] = (None, None) if name in skipped else (interval, float(np.expm1(shift)))
    numbers, periods = reproduction_numbers(process, float(data.times[-1]), lambda steady: thresholds(steady, False))
    return Fit(
        estimates,
        intervals,
        bias,
        numbers["network_reproduction_number"],
        numbers["reproduction_number"],
        solution.sum_of_squares,
        estimation.scale,
        crn.counting,
        runs,
        problem.seed,
        process.model.cases.names,
        periods,
        data,
        _curves(squares, solution, data),
        None if refits is None else np.quantile(refits.series, [0.05, 0.95], axis=0),
        f"{process.model.name} on {process.network.name}, {crn.counting} counting, fitted to {data.name}",
    )


def _curves(squares: Squares, solution: Solution, data: Observations) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """A state's on a fine grid, and a move's at the times of the data."""
    columns, times = squares.columns, np.linspace(0, data.times[-1], _CURVE_POINTS)
    fine = columns.totals(squares.equations(squares.values(solution.logarithms), times)) @ columns.sums
    coarse = columns(squares.counts(solution.logarithms))
    return tuple(
        (data.times, coarse[:, column]) if is_move else (times, fine[:, column])
        for column, is_move in enumerate(columns.is_move)
    )
