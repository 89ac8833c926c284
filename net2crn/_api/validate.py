"""Measure the error of a reduction."""

from dataclasses import replace
from typing import Any, Literal, Unpack

from .._countings import COUNTINGS
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, Notice, choose, notify
from .._files import FilePath, check_destination
from .._messages import Option
from .._network.process import input_files
from .._progress import stage
from .._public.reaction_network import ReactionNetwork
from .._public.validation import Validation
from .._results.grid import Grid
from .._results.shown import States, chosen_states
from .._solve.horizon import DEFAULT_UNTIL, Until
from .._validate import REPORT_SUFFIXES
from .._validate.flattening import with_flattening
from .._validate.laws import with_laws
from .._validate.measure import REFERENCES
from .._validate.region import with_region
from .._validate.validation import Comparison, percent
from .arguments import (
    ClosureName,
    EngineName,
    MethodName,
    ModelSource,
    Seed,
    Setup,
    SweptValues,
    seed_number,
)
from .call_text import validate_call
from .options import SetupKeywords
from .problem import Problem, Request
from .signatures import with_options
from .stationary import refuse_with_stationary, validate_stationary

_DEFAULT_POINTS = 101
_LARGE_NOISE = 0.005  # a standard error above this share of the nodes could hide an error that matters


@with_options
@stage("validating")
def validate(
    source: Any,
    model: ModelSource | None = None,
    *,
    method: MethodName | None = None,
    engine: EngineName | None = None,
    closure: ClosureName | None = None,
    order: int | None = None,
    reference: Literal["exact", "simulation"] | None = None,
    by_definition: bool = False,
    tolerance: float | None = None,
    stationary: bool = False,
    sweep: SweptValues | None = None,
    until: Until | None = None,
    points: int | None = None,
    runs: int | None = None,
    seed: Seed = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    report: FilePath | None = None,
    states: States = None,
    **setup: Unpack[SetupKeywords],
) -> Any:
    """Measure how far a reduction is from the full network.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, tolerance
        With a network, as for `reduce`, whose options are all taken.
    method, engine, closure, order
        As for `simulate`, to include that method's own error. By default the reduction is solved exactly
        where that is quick, and sampled otherwise; pair counting is integrated.
    reference : {'exact', 'simulation'}, optional
        How the full network is solved; by default exactly where that is quick.
    by_definition : bool
        Lump the full chain by Eq. 1 of the paper, rather than construct the reduction directly.
    stationary : bool
        Compare the steady states of the rate equations, and their stability, with the network's long-run levels.
        `until` is then the least time for which the network's runs are followed.
    sweep : mapping, optional
        With `stationary`, one parameter and its values. One reduction serves them all.
    runs : int, optional
        The size of each ensemble; by default, enough to make the standard error small beside the error.
    seed : int or numpy.random.Generator, optional
        0 by default.
    until, points, jobs, scheduler, executor
        As for `simulate`.
    report : str or path, optional
        An HTML page to write.
    states : str or list of str, optional
        The states whose curves a report shows. The error is always that of all states.

    Returns
    -------
    Validation, or with `stationary` a StationaryValidation

    Examples
    --------
    >>> import networkx as nx
    >>> validate(nx.complete_graph(8), "sis", initial={"I": 2}).error < 1e-9
    True
    """
    seed = seed_number(seed)
    request = Request(source=source, model=model, setup=Setup(**setup), seed=seed, tolerance=tolerance)
    runs = None if runs is None else checked_runs(runs, 2)
    solver = {
        "method": method,
        "engine": engine,
        "closure": closure,
        "order": order,
        "reference": reference,
        "runs": runs,
    }
    if stationary:
        refuse_with_stationary(
            solver | {"runs": None, "by_definition": by_definition or None, "tolerance": tolerance, "points": points}
        )
        with Workers(jobs, scheduler, executor) as workers:
            return validate_stationary(
                request, workers, sweep=sweep, until=until, runs=runs, states=states, report=report
            )
    if sweep is not None:
        raise Net2crnError(
            f"validate takes {Option('sweep')} only with {Option('stationary', True)}. To change one value, use "
            f"{Option('set')}."
        )
    until = DEFAULT_UNTIL if until is None else until
    points = _DEFAULT_POINTS if points is None else points
    with Workers(jobs, scheduler, executor) as workers:
        problem = replace(request, until=until).resolved(workers)
        if report is not None:
            check_destination(report, REPORT_SUFFIXES, input_files(problem.process))
        chosen = chosen_states(states, problem.process.model.shown_states)
        if by_definition:
            validation = _by_definition(problem, problem.grid(points), solver | {"tolerance": tolerance})
        else:
            meter = replace(
                problem.meter(problem.grid(points), problem.chosen_method(method, closure, order)),
                engine=engine,
                reference=None if reference is None else choose("reference", reference, REFERENCES),
                runs=runs,
            )
            if tolerance is None:
                validation = meter.validate(problem.reduction)
            else:
                problem, validation = problem.searched(meter)
            validation = with_laws(with_region(validation, problem.reduction, meter), problem.reduction, meter)
            validation = with_flattening(validation, problem.reduction, meter)
    _warn_of_doubts(validation, is_searched=tolerance is not None)
    validation = replace(validation, chosen=chosen)
    if report is not None:
        from .._validate.report import write_report

        given = solver | {"by_definition": by_definition or None, "until": until, "points": points, "seed": seed}
        command = validate_call(
            validation.process, isinstance(source, ReactionNetwork), given | {"tolerance": tolerance}
        )
        write_report(validation, report, command)
    return Validation(validation)


def _warn_of_doubts(validation: Comparison, *, is_searched: bool) -> None:
    """Warn of what the runs could not resolve. A search for a tolerance gives most of these warnings itself."""
    if not is_searched and validation.own_size.is_small and validation.is_noise:
        if validation.own_size.is_open:
            notify(
                "the outbreak is small, and the runs cannot rule out that it is off by a factor of two; more "
                f"{Option('runs')} would resolve it.",
                AccuracyWarning,
            )
    elif not is_searched and validation.is_noise:
        bound = percent(validation.upper_bound)
        notify(
            f"the error is within the noise of sampling, and below about {bound}; more {Option('runs')} would resolve "
            "it.",
            AccuracyWarning if validation.error_se > _LARGE_NOISE else Notice,
        )
    if validation.calibration and validation.sd_remark[1]:
        notify(f"{validation.sd_remark[0]} Do not quote this model's bands or quantiles.", AccuracyWarning)
    if not is_searched and validation.unfinished:
        notify(validation.unfinished, AccuracyWarning)


def _by_definition(problem: Problem, grid: Grid, solver: dict[str, Any]) -> Comparison:
    from .._validate.exact import validate_by_definition

    for name, value in solver.items():
        if value not in (None, "exact"):
            raise Net2crnError(
                f"{Option('by_definition', True)} solves both chains exactly, so it takes no {Option(name, value)}."
            )
    defined = [name for name, counting in COUNTINGS.items() if counting.has_definition]
    choose("counting by definition", problem.counting.name, defined)
    return validate_by_definition(problem.process, problem.counting, grid)
