"""Measure the error of a reduction."""

from typing import Any, Unpack

from .._countings import COUNTINGS
from .._crn.reaction_network import ReactionNetwork
from .._ensemble.ensemble import checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, Notice, choose, notify
from .._files import FilePath, check_destination
from .._network.process import input_files
from .._progress import stage
from .._results.grid import Grid
from .._validate import REPORT_SUFFIXES
from .._validate.laws import with_laws
from .._validate.measure import REFERENCES
from .._validate.range_ends import with_range_ends
from .._validate.validation import Validation, percent
from .call_text import validate_call
from .problem import ModelSource, Problem, Setup, Until


@stage("validating")
def validate(
    source: Any,
    model: ModelSource | None = None,
    *,
    method: str | None = None,
    engine: str | None = None,
    closure: str | None = None,
    order: int | None = None,
    reference: str | None = None,
    by_definition: bool = False,
    tolerance: float | None = None,
    until: Until = 10.0,
    points: int = 101,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    report: FilePath | None = None,
    **setup: Unpack[Setup],
) -> Validation:
    """Measure how far a reduction is from the full network.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, tolerance, **setup
        With a network, as for `reduce`.
    method, engine, closure, order
        As for `simulate`, to include that method's own error. By default the reduction is solved exactly
        where that is quick, and sampled otherwise; pair counting is integrated.
    reference : {'exact', 'simulation'}, optional
        How the full network is solved; by default exactly where that is quick.
    by_definition : bool
        Lump the full chain by Eq. 1 of the paper, rather than construct the reduction directly.
    runs : int, optional
        The size of each ensemble; by default, enough to make the standard error small beside the error.
    seed : int, optional
        0 by default.
    until, points, jobs, scheduler, executor
        As for `simulate`.
    report : str or path, optional
        An HTML page to write.

    Examples
    --------
    >>> import networkx as nx
    >>> validate(nx.complete_graph(8), "sis", initial={"I": 2}).error < 1e-9
    True
    """
    runs = None if runs is None else checked_runs(runs, 2)
    solver = {
        "method": method,
        "engine": engine,
        "closure": closure,
        "order": order,
        "reference": reference,
        "runs": runs,
    }
    with Workers(jobs, scheduler, executor) as workers:
        problem = Problem(source, model, seed, setup, tolerance, until=until, workers=workers)
        if report is not None:
            check_destination(report, REPORT_SUFFIXES, input_files(problem.process))
        if by_definition:
            validation = _by_definition(problem, problem.grid(points), solver | {"tolerance": tolerance})
        else:
            meter = problem.meter(
                problem.grid(points),
                problem.chosen_method(method, closure, order),
                engine=engine,
                reference=None if reference is None else choose("reference", reference, REFERENCES),
                runs=runs,
            )
            validation = problem.search(meter) or meter.validate(problem.reduction())
            validation = with_laws(with_range_ends(validation, problem.reduction(), meter), problem.reduction(), meter)
    if tolerance is None and validation._own_size.is_small and validation._is_noise:
        if validation._own_size.is_open:
            notify(
                "the outbreak is small, and the runs cannot rule out that it is off by a factor of two; "
                "more --runs would resolve it.",
                AccuracyWarning,
            )
    elif tolerance is None and validation._is_noise:
        bound = percent(validation._upper_bound)
        notify(
            f"the error is within the noise of sampling, and below about {bound}; more --runs would resolve it.",
            AccuracyWarning if validation.error_se > 0.005 else Notice,
        )
    if tolerance is None and validation._unfinished:
        notify(validation._unfinished, AccuracyWarning)
    if report is not None:
        from .._validate.report import write_report

        given = solver | {"by_definition": by_definition or None, "until": until, "points": points, "seed": seed}
        command = validate_call(
            validation._process, isinstance(source, ReactionNetwork), given | {"tolerance": tolerance}
        )
        write_report(validation, report, command)
    return validation


def _by_definition(problem: Problem, grid: Grid, solver: dict[str, Any]) -> Validation:
    from .._validate.exact import validate_by_definition

    for name, value in solver.items():
        if value not in (None, "exact"):
            raise Net2crnError(f"--by-definition solves both chains exactly, so it takes no --{name} {value}.")
    choose(
        "counting by definition", problem.counting.name, [name for name, one in COUNTINGS.items() if one.has_definition]
    )
    return validate_by_definition(problem.process, problem.counting, grid)
