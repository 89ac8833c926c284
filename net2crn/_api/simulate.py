"""One entry point for every method of simulation."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack, overload

from .._crn.method import Method
from .._crn.reaction_network import UNMEASURED
from .._ensemble.ensemble import Sampling, checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, notify, notify_unused
from .._messages import Option
from .._model.cases import move_name
from .._model.model import ResolvedModel
from .._progress import stage
from .._public.result import Result
from .._public.sweep import Sweep
from .._results.grid import Grid
from .._results.result import TimeCourse
from .._results.shown import States, chosen_states
from .._solve.dispatch import solve, solve_full, solve_stationary
from .._solve.ensembles import full_ensemble, is_stepped, reduced_ensemble, tell_of_leaps
from .._solve.horizon import DEFAULT_UNTIL, Until
from .._solve.solver import Solver
from .._solve.work import EVENTS_PER_SECOND
from .._validate.check import Check, CheckResult, check_to_end, tell_worst
from .._validate.unfinished import unfinished_text
from .arguments import (
    ClosureName,
    EngineName,
    MethodName,
    ModelSource,
    Seed,
    Setup,
    SimulationKeywords,
    SweptValues,
    seed_number,
)
from .options import SetupKeywords
from .problem import Problem, Request
from .shared_law import with_law_for_starts
from .signatures import with_options
from .swept import as_sweep, combinations

_POINTS = 101
_RUNS = 1000


@overload
def simulate(
    source: Any, model: ModelSource | None = None, *, sweep: None = None, **options: Unpack[SimulationKeywords]
) -> Result: ...
@overload
def simulate(
    source: Any, model: ModelSource | None = None, *, sweep: SweptValues, **options: Unpack[SimulationKeywords]
) -> Sweep: ...
@with_options
@stage("simulating")
def simulate(
    source: Any,
    model: ModelSource | None = None,
    *,
    method: MethodName | None = None,
    engine: EngineName | None = None,
    full: bool = False,
    closure: ClosureName | None = None,
    order: int | None = None,
    stationary: bool = False,
    tolerance: float | None = None,
    until: Until | None = None,
    points: int = _POINTS,
    runs: int = _RUNS,
    seed: Seed = None,
    sweep: SweptValues | None = None,
    trajectories: bool = False,
    incidence: bool = False,
    quantiles: Sequence[float] = (),
    states: States = None,
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[SetupKeywords],
) -> Result | Sweep:
    """Compute the counts of nodes through time.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, tolerance
        With a network, as for `reduce`, whose options are all taken. With a `ReactionNetwork`, `set`, `initial`,
        `initial_nodes`, `at` and `when` change it as an edit of its file would, with no new fit.
    method : {'ssa', 'tau', 'ode', 'lna', 'moments', 'exact'}, optional
        'ssa' by default, and 'ode' for pair counting.
    engine : {'roadrunner', 'gillespy2', 'copasi', 'rebop'}, optional
        By default the first that has the method. But 'ssa' with events, or with 20,000 nodes or more, then runs in
        net2crn's own compiled step, which leaps where counts are large.
    full : bool
        Use the unreduced network, with 'ssa' or 'exact'.
    closure : {'normal', 'lognormal', 'poisson'}, optional
        For 'moments'; 'normal' by default.
    order : {2, 3}, optional
        For 'moments'; 2 by default.
    stationary : bool
        The LNA at the steady state, by COPASI. Its one time is infinite.
    until : float or 'end', optional
        'end' is a time by which the process has ended or settled. By default 10, with a warning if that is too early.
    points : int
        Equally spaced times from 0 to `until`, both included.
    runs : int
        The size of an ensemble.
    seed : int or numpy.random.Generator, optional
        Drawn and reported if it is left out. It fixes the result, wherever the runs are made.
        From a generator, one number is drawn and used as the seed.
    sweep : mapping, optional
        Parameter -> its values. Several parameters give every combination, each with the same partition and seed.
    trajectories : bool
        Keep every run, for `Result.trajectories`.
    incidence : bool
        Also give the number of each move, such as 'S->I', since the time before. Only 'ssa' and 'tau' give its spread.
    quantiles : sequence of float
        Levels to add to the result's tables, as columns such as ``q0.05``.
    states : str or list of str, optional
        Show only these states and moves in the result's tables and plots.
    check : bool
        Compare a reduced result quickly with the network, report its error, and put that in `Result.record`.
    jobs : int, optional
        The number of local processes for an ensemble.
    scheduler : str, optional
        Or the address of a Dask scheduler.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Or your own executor.

    Returns
    -------
    Result, or with `sweep` a Sweep that has one for each setting

    Examples
    --------
    >>> result = simulate("karate", "sir", initial={"I": 3}, runs=100, seed=1)
    >>> float(result.mean("I")[0])
    3.0
    """
    settings = combinations(sweep)
    request = Request(
        source=source,
        model=model,
        setup=Setup(**setup),
        seed=seed_number(seed),
        tolerance=tolerance,
        full=full,
        settings=settings,
        needs_nodes=False,
    )
    choices = SimulationChoices(
        method=method,
        engine=engine,
        closure=closure,
        order=order,
        stationary=stationary,
        until=until,
        points=points,
        runs=runs,
        trajectories=trajectories,
        incidence=incidence,
        quantiles=quantiles,
        check=check,
        states=states,
    )
    with Workers(jobs, scheduler, executor) as workers:
        results = choices.results(request, workers)
    return as_sweep(settings, results) if settings else results[0]


@dataclass(frozen=True, kw_only=True)
class SimulationChoices:
    """The arguments that only `simulate` has, which documents them."""

    method: MethodName | None
    engine: EngineName | None
    closure: ClosureName | None
    order: int | None
    stationary: bool
    until: Until | None
    points: int
    runs: int
    trajectories: bool
    incidence: bool
    quantiles: Sequence[float]
    check: bool
    states: States

    def results(self, request: Request, workers: Workers) -> list[Result]:
        """Resolve the request, and simulate it once, or once for each step of its sweep."""
        runs = checked_runs(self.runs)
        until = DEFAULT_UNTIL if self.until is None else self.until
        problem, solver, grid = self._solver_and_grid(replace(request, until=until).resolved(workers))
        population = problem.process.population
        grid.check_size(max(len(problem.models), 1) * len(population.model.shown_states) * (len(population.blocks) + 1))
        seed = problem.sampling_seed() if solver.method.kind.is_sampled else 0
        kept_runs = runs if self.trajectories else 0
        sampling = Sampling(grid, seed, workers, kept_runs, bool(self.incidence))
        levels = _levels(self.quantiles, solver.method)
        moves = [*map(move_name, population.model.moves)] if self.incidence else []
        chosen = chosen_states(self.states, [*population.model.shown_states, *moves])
        # A search for a tolerance warns of a short horizon itself.
        is_horizon_chosen = self.until is not None or solver.is_stationary or request.tolerance is not None
        courses = _Simulation(with_law_for_starts(problem), solver, sampling, runs, self.check).courses(
            not is_horizon_chosen
        )
        return [Result(replace(course, levels=levels, chosen=chosen)) for course in courses]

    def _solver_and_grid(self, problem: Problem) -> tuple[Problem, Solver, Grid]:
        """Return the problem after any search for a tolerance, the solver, and the times of the result.

        The search comes first, as it may choose a counting that decides the method.
        """
        full = problem.request.full
        tolerance = problem.request.tolerance
        grid = None
        method = "lna" if self.stationary and self.method is None else self.method
        if self.stationary and (method != "lna" or full or self.engine not in (None, "copasi") or tolerance):
            raise Net2crnError(
                f"{Option('stationary', True)} is COPASI's LNA; it takes no other method or engine, and no tolerance."
            )
        if self.stationary and (self.incidence or len(self.quantiles)):
            raise Net2crnError(
                f"{Option('stationary', True)} gives one mean and sd, so it takes no {Option('incidence', True)} or "
                f"{Option('quantiles')}."
            )
        if tolerance is not None:
            grid = problem.grid(self.points)
            problem, _ = problem.searched(problem.meter(grid, problem.chosen_method(method, self.closure, self.order)))
        solver = Solver(
            Method.of(method, self.closure, self.order, full or problem.counting.traits.has_noise),
            self.engine,
            full,
            self.stationary,
        )
        if self.trajectories and not solver.method.kind.is_sampled:
            raise Net2crnError(f"the method {solver.method.name} has no single runs to keep; use ssa.")
        if not solver.method.kind.is_sampled:
            notify_unused(f"with the method {solver.method.name}", runs=None if self.runs == _RUNS else self.runs)
        if self.stationary:
            notify_unused(
                f"with {Option('stationary', True)}",
                until=self.until,
                points=None if self.points == _POINTS else self.points,
            )
        if grid is None:
            grid = problem.grid(self.points, None if full or problem.models else solver.method)
        return problem, solver, grid


def _levels(quantiles: Sequence[float], method: Method) -> tuple[float, ...]:
    """Return the checked levels of the quantiles, each once."""
    levels = tuple(quantiles) if isinstance(quantiles, Iterable) else (None,)
    if not all(isinstance(level, numbers.Real) and 0 <= float(level) <= 1 for level in levels):
        raise Net2crnError(f"quantiles are levels between 0 and 1, such as 0.05,0.5, not {quantiles!r}.")
    if levels and not method.kind.has_quantiles:
        raise Net2crnError(
            f"the method {method.name} gives no quantiles; use {Option('method', 'ssa', 'exact', 'lna')}."
        )
    return tuple(dict.fromkeys(map(float, quantiles)))


@dataclass(frozen=True)
class _Simulation:
    """Solves or samples a problem at each step of its sweep, and checks the results against the network."""

    problem: Problem
    solver: Solver
    sampling: Sampling
    runs: int
    is_checked: bool

    def courses(self, warns_if_unfinished: bool) -> list[TimeCourse]:
        problem = self.problem
        models = self.problem.models or (None,)
        solved: list[tuple[TimeCourse, CheckResult | None]]
        if self.solver.is_full:
            solved = [(self._of_network(model), None) for model in models]
        else:
            solved = [self._reduced(model, self.is_checked and problem.is_checked(model)) for model in models]
            tell_worst(
                [(check_result, result.record) for result, check_result in solved if check_result], bool(problem.models)
            )
        if warns_if_unfinished:
            for model, (result, check_result) in zip(models, solved):
                population = problem.process_with(model).population
                text = (check_result and check_result.unfinished) or unfinished_text(result, population)
                if text:
                    notify(f"with {result.record['parameters']}, {text}" if model else text, AccuracyWarning)
                    break
        return [result for result, _ in solved]

    def _of_network(self, model: ResolvedModel | None) -> TimeCourse:
        process = self.problem.process_with(model)
        if self.solver.method.kind.is_sampled:
            return full_ensemble(process, self.sampling).grow_to(self.runs)
        return solve_full(process, self.sampling.grid, self.sampling.counts_moves)

    def _reduced(self, model: ResolvedModel | None, is_checked: bool) -> tuple[TimeCourse, CheckResult | None]:
        problem = self.problem
        method = self.solver.method
        grid = self.sampling.grid
        crn = problem.reduction_with(model)
        crn.warn_if_uncalibrated(grid.until)
        if self.solver.is_stationary:
            result = solve_stationary(crn)
            check_result = check_to_end(crn, method, self.sampling.seed) if is_checked else None
            return _with_error(result, check_result.record if check_result else UNMEASURED), check_result
        if method.kind.is_sampled:
            if is_stepped(crn, method, self.solver.engine):
                tell_of_leaps(crn)
            result = reduced_ensemble(crn, method, self.solver.engine, self.sampling).grow_to(self.runs)
        else:  # the further times cost little, and the result is then the same with and without the check
            grid = grid.resolving(crn.population.fastest_rate)
            result = solve(crn, method, self.solver.engine, grid, self.sampling.counts_moves)
        check_result = None
        text = UNMEASURED
        if crn.measured_error and crn.measured_error.covers(method, grid.until):
            text = crn.measured_error.text
            check_result = CheckResult(text, error=0) if is_checked and problem.request.tolerance is None else None
        elif is_checked:
            budget = EVENTS_PER_SECOND / (2 if problem.models else 1)
            check_result = Check(crn, method, self.sampling.grid, self.sampling.seed, budget).of(result)
            text = check_result.record
        return _with_error(result.at_points(grid), text), check_result


def _with_error(result: TimeCourse, text: str) -> TimeCourse:
    return replace(result, record=result.record | {"error": text.removesuffix(".")})
