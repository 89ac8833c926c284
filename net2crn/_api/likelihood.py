"""The part of `fit` that uses the likelihood of the stochastic model."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from .._countings import counting_named
from .._crn.calibration import Ranges
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._errors import LimitError, Net2crnError, held_notices, notify, positive_number
from .._fit.doubts import no_match, warn_of_doubts, warn_of_spread
from .._fit.estimation import Estimation
from .._fit.periods import event_times, reproduction_numbers
from .._fit.posterior import Inference, NoMatchError, Posterior
from .._fit.process import with_estimates
from .._fit.work import check_rows
from .._messages import Option
from .._network.process import Process
from .._progress import before_long_work
from .._public.face import inner
from .._read.counts.times import date_given
from .._reduce.counting import Recipe, with_values
from .._results.fit import Fit
from .._results.grid import Grid
from .._results.observations import Observations
from .._results.posterior import Draws
from .._validate.check import Check
from .arguments import Setup
from .estimation import longest_head_start
from .info import thresholds
from .problem import Problem
from .reading import Loaded, network_and_groups

MAX_ESTIMATED = 6
MAX_FORECAST_STEPS = 1000
_DRAWS = 4000

Forecast = float | str | date | None


def forecast_times(data: Observations, forecast: Forecast) -> np.ndarray:
    """Return the times after the last row, one usual step of the data apart, up to the end of the forecast."""
    if forecast is None:
        return np.zeros(0)
    last = float(data.times[-1])
    end = end_of(data, forecast, "forecast")
    step = data.usual_step
    count = math.ceil((end - last) / step - 1e-9)
    if count > MAX_FORECAST_STEPS:
        raise LimitError(
            f"{Option('forecast')} takes up to {MAX_FORECAST_STEPS:,} steps of the data, and this is {count:,}."
        )
    times = [float(f"{last + step * place:.12g}") for place in range(1, max(count, 1) + 1)]
    if data.calendar is not None:
        try:
            data.calendar.date(times[-1])
        except (OverflowError, ValueError):
            raise LimitError(f"{Option('forecast')} reaches past the year {date.max.year}, where dates end.") from None
    return np.array(times)


def end_of(data: Observations, given: float | str | date, option: str) -> float:
    """Return the time that an option gives as a number or a date, which must lie after the last row."""
    last = float(data.times[-1])
    if (end := _time_of(data, given, option)) <= last:
        shown = f"{last:g}, or {data.calendar.text(last)}" if data.calendar else f"{last:g}"
        raise Net2crnError(f"{Option(option)} is the time to go on to, so it must lie after the last row, at {shown}.")
    return end


def _time_of(data: Observations, given: float | str | date, option: str) -> float:
    with contextlib.suppress(ValueError):
        if not isinstance(given, date):
            return positive_number(option, float(given) if isinstance(given, str) else given)
    moment = date_given(str(Option(option)), given, data.calendar.weeks if data.calendar else None)
    if data.calendar is None:
        raise Net2crnError(f"{Option(option)} gives a date, but the times of {data.name} are numbers; give a number.")
    return data.calendar.time(moment)


def with_filter_counting(source: Any, setup: Setup, loaded: Loaded | None, full: bool) -> tuple[Setup, Loaded | None]:
    """Return the setup with a filter's default counting, and the network if choosing that had to read it."""
    if full or setup.counting or isinstance(inner(source), Reduction):
        return setup, loaded
    loaded = loaded or network_and_groups(source, setup)
    is_by_age = (
        loaded[0].is_mixed_by_age and not (setup.partition or setup.blocks) and str(setup.groups) in ("None", "age")
    )
    return setup if loaded[0].is_well_mixed or is_by_age else setup.changed(counting="calibrated"), loaded


def fit_by_likelihood(
    problem: Problem, estimation: Estimation, future: np.ndarray, calibrate: Callable[[Process, Ranges], Reduction]
) -> Fit:
    """Sample the posterior, warn of what is in doubt, and return the fit."""
    check_for_filter(problem, estimation.data, Option("likelihood", True))
    if len(estimation.bounds) > MAX_ESTIMATED:
        raise LimitError(
            f"{Option('likelihood', True)} estimates up to {MAX_ESTIMATED} parameters; fix some with {Option('set')}."
        )
    prior = estimation.bounds
    inference = Inference(estimation.data, estimation.reporting, prior, future, problem.seed, problem.workers)
    ends = ", ".join(f"{name} from {low:.3g} to {high:.3g}" for name, (low, high) in prior.items())
    advice = "" if prior == estimation.asked else f"; {Option('range')} changes that"
    notify(f"the prior is uniform on the log scale: {ends}{advice}.")
    before_long_work()
    try:
        crn, posterior = _posterior(problem, estimation, inference, calibrate)
    except NoMatchError as error:
        raise no_match(error, inference) from None
    warn_of_doubts(posterior, inference, crn)
    if crn is not None:
        warn_of_spread(posterior, inference, crn, problem.process)
    return _result(problem, crn, inference, posterior)


def check_for_filter(problem: Problem, data: Observations, option: Option) -> None:
    """Refuse a counting or data that the filter cannot take. `option` is the one that asked for the filter."""
    if not (problem.request.full or problem.counting.traits.has_noise):
        raise Net2crnError(
            f"{problem.counting.name} counting has no noise, so no likelihood; use {Option('counting', 'calibrated')}."
        )
    check_rows(data.name, len(data.times), option)
    for name, counts in data.columns.items():
        fractional = counts[counts % 1 > 0]
        if len(fractional):
            raise Net2crnError(f"{data.name}: {option} needs whole counts, and {name} has {fractional[0]:g}.")


def _posterior(
    problem: Problem, estimation: Estimation, inference: Inference, calibrate: Callable[[Process, Ranges], Reduction]
) -> tuple[Reduction | None, Posterior]:
    process = problem.process
    if problem.request.full:
        return None, inference.sample(process, inference.locate(process).mixture)
    estimation.check_varies(process)
    if problem.counting.takes_ranges and problem.made is None:
        rough = None
        with held_notices(), contextlib.suppress(Net2crnError):
            rough = counting_named(None).reduce(process, Recipe())
        crn, first = inference.follow(process, rough, calibrate)
        return crn, inference.sample(crn, first)
    crn = problem.reduction
    last = float(np.r_[inference.data.times, inference.future][-1])
    crn.warn_if_uncalibrated(last + longest_head_start(inference.reporting, inference.prior))
    before_long_work()
    return crn, inference.sample(crn, inference.locate(crn).mixture)


def _result(problem: Problem, crn: Reduction | None, inference: Inference, posterior: Posterior) -> Fit:
    data = inference.data
    lows, medians, highs = posterior.quantiles(0.025, 0.5, 0.975).tolist()
    estimates = dict(zip(posterior.names, medians))
    process = problem.process_with(with_estimates(problem.process.model, estimates))
    last = float(np.r_[data.times, inference.future][-1])
    if crn is not None:
        grid = Grid(last + inference.reporting.at(estimates).head_start, 2)
        fitted = with_values(crn, with_estimates(crn.population.model, estimates))
        replace(Check(fitted, Method("ssa"), grid, problem.seed).of(), place="at the estimates: ").tell()
    numbers, periods = reproduction_numbers(process, last, lambda steady: thresholds(steady, False))
    kind = "the network itself" if crn is None else f"{crn.counting} counting"
    return Fit(
        estimates=estimates,
        intervals={name: [low, high] for name, low, high in zip(estimates, lows, highs)},
        bias=dict.fromkeys(estimates),
        network_reproduction_number=numbers["network_reproduction_number"],
        reproduction_number=numbers["reproduction_number"],
        sum_of_squares=None,
        scale=None,
        counting=None if crn is None else crn.counting,
        runs=None,
        seed=problem.seed,
        cases_are=process.model.cases.names,
        periods=periods,
        log_likelihood=posterior.log_likelihood if np.isfinite(posterior.log_likelihood) else None,
        effective_samples=round(posterior.effective, 1),
        prior={name: list(ends) for name, ends in inference.prior.items()},
        _data=data,
        _curves=(),
        _band=None,
        _title=f"{process.model.name} on {process.network.name}, {kind}, fitted to {data.name}",
        _draws=Draws(*posterior.draws(_DRAWS, problem.seed), inference.future),
        _event_times=event_times(process, last),
    )
