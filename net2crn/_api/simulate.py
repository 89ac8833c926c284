"""One entry point for every method of simulation."""

import contextlib
import inspect
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

from .._crn.method import Method
from .._crn.reaction_network import UNMEASURED
from .._ensemble.ensemble import Sampling, checked_runs
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, notify, notify_unused
from .._model.model import Model
from .._progress import stage
from .._results.grid import Grid
from .._results.result import Result
from .._solve.dispatch import solve, solve_full, solve_stationary
from .._solve.ensembles import full_ensemble, reduced_ensemble
from .._solve.solver import Solver
from .._solve.work import EVENTS_PER_SECOND
from .._validate.check import Check, Finding, check_to_end, tell_worst
from .._validate.unfinished import unfinished_text
from .problem import ModelSource, Problem, Setup, Until, spread

_UNTIL = 10.0


@stage("simulating")
def simulate(
    source: Any,
    model: ModelSource | None = None,
    *,
    method: str | None = None,
    engine: str | None = None,
    full: bool = False,
    closure: str | None = None,
    order: int | None = None,
    stationary: bool = False,
    tolerance: float | None = None,
    until: Until | None = None,
    points: int = 101,
    runs: int = 1000,
    seed: int | None = None,
    trajectories: bool = False,
    incidence: bool = False,
    quantiles: Sequence[float] = (),
    check: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[Setup],
) -> Result:
    """Compute the counts of nodes through time.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, tolerance, **setup
        With a network, as for `reduce`.
    method : {'ssa', 'tau', 'ode', 'lna', 'moments', 'exact'}, optional
        'ssa' by default, and 'ode' for pair counting.
    engine : {'roadrunner', 'gillespy2', 'copasi', 'rebop'}, optional
        By default the first that has the method.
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
    seed : int, optional
        Drawn and reported if it is left out. It fixes the result, wherever the runs are made.
    trajectories : bool
        Keep every run, for `Result.trajectories`.
    incidence : bool
        Also give the number of each move, such as 'S->I', since the time before. Only 'ssa' and 'tau' give its spread.
    quantiles : sequence of float
        Levels to add to the result's tables, as columns such as ``q0.05``.
    check : bool
        Compare a reduced result quickly with the network, report its error, and put that in `Result.record`.
    jobs : int, optional
        The number of local processes for an ensemble.
    scheduler : str, optional
        Or the address of a Dask scheduler.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Or your own executor.

    Examples
    --------
    >>> result = simulate("karate", "sir", initial={"I": 3}, runs=100, seed=1)
    >>> float(result.mean("I")[0])
    3.0
    """
    with simulation(locals()) as asked:
        return asked.results([None])[0]


@contextlib.contextmanager
def simulation(given: Mapping[str, Any], settings: Sequence[Mapping[str, float]] = ()) -> Iterator["_Simulation"]:
    """Resolve the arguments of `simulate`."""
    runs, is_until_chosen = checked_runs(given["runs"]), given["until"] is not None
    with Workers(given["jobs"], given["scheduler"], given["executor"]) as workers:
        problem = Problem.of(given if is_until_chosen else {**given, "until": _UNTIL}, workers, settings)
        models = problem.swept(settings)
        solver, grid = _solver_and_grid(given, problem, models)
        population = problem.process.population
        grid.check_size(max(len(models), 1) * len(population.model._shown) * (len(population.blocks) + 1))
        seed = problem.sampling_seed(given["seed"]) if solver.method.kind.is_sampled else 0
        yield _Simulation(
            problem,
            solver,
            Sampling(grid, seed, workers, runs * bool(given["trajectories"]), bool(given["incidence"])),
            runs,
            models,
            given["check"],
            _levels(given["quantiles"], solver.method),
            # A search for a tolerance gives this warning itself.
            warns_if_unfinished=not (is_until_chosen or solver.is_stationary or problem.tolerance),
        )


def _solver_and_grid(given: Mapping[str, Any], problem: Problem, models: list[Model]) -> tuple[Solver, Grid]:
    """A search for a tolerance comes first, as it may choose a counting that decides the method."""
    name, engine, full, stationary = given["method"], given["engine"], given["full"], given["stationary"]
    method = "lna" if stationary and name is None else name, given["closure"], given["order"]
    points, grid = given["points"], None
    if stationary and (method[0] != "lna" or full or engine not in (None, "copasi") or problem.tolerance):
        raise Net2crnError("--stationary is COPASI's LNA; it takes no other method or engine, and no tolerance.")
    if stationary and (given["incidence"] or len(given["quantiles"])):
        raise Net2crnError("--stationary gives one mean and sd, so it takes no --incidence or --quantiles.")
    if problem.tolerance is not None:
        if full:
            raise Net2crnError("--full reduces nothing, so it takes no --tolerance.")
        grid = problem.grid(points)
        problem.search(problem.meter(grid, problem.chosen_method(*method)))
    solver = Solver(Method.of(*method, full or problem.counting.traits.has_noise), engine, full, stationary)
    if given["trajectories"] and not solver.method.kind.is_sampled:
        raise Net2crnError(f"the method {solver.method.name} has no single runs to keep; use ssa.")
    if not solver.method.kind.is_sampled:
        notify_unused(f"with the method {solver.method.name}", **_unlike_defaults(given, "runs"))
    if stationary:
        notify_unused("with --stationary", **_unlike_defaults(given, "until", "points"))
    return solver, grid or problem.grid(points, None if full or models else solver.method)


def _unlike_defaults(given: Mapping[str, Any], *names: str) -> dict[str, Any]:
    parameters = inspect.signature(simulate).parameters
    return {name: given[name] for name in names if given[name] != parameters[name].default}


def _levels(quantiles: Sequence[float], method: Method) -> tuple[float, ...]:
    levels = tuple(quantiles) if isinstance(quantiles, Iterable) else (None,)
    if not all(isinstance(level, numbers.Real) and 0 <= float(level) <= 1 for level in levels):
        raise Net2crnError(f"quantiles are levels between 0 and 1, such as 0.05,0.5, not {quantiles!r}.")
    if levels and not method.kind.has_quantiles:
        raise Net2crnError(f"the method {method.name} gives no quantiles; use --method ssa, exact or lna.")
    return tuple(dict.fromkeys(map(float, quantiles)))


@dataclass(frozen=True)
class _Simulation:
    """A checked request, which can be run with other values of the parameters."""

    problem: Problem
    solver: Solver
    sampling: Sampling
    runs: int
    models: list[Model]  # of a sweep
    is_checked: bool
    levels: tuple[float, ...]
    warns_if_unfinished: bool

    def results(self, models: Sequence[Model | None]) -> list[Result]:
        found = self._checked(models)
        if self.warns_if_unfinished:
            self._warn_if_unfinished(models, found)
        return [replace(result, _levels=self.levels) for result, _ in found]

    def _checked(self, models: Sequence[Model | None]) -> list[tuple[Result, Finding | None]]:
        if self.solver.is_full:
            return [(self._of_network(model), None) for model in models]
        checked = {id(model) for model in spread(self.models)} if self.models else {id(None)}
        found = [self._reduced(model, self.is_checked and id(model) in checked) for model in models]
        tell_worst([(finding, result.record) for result, finding in found if finding is not None], bool(self.models))
        return found

    def _warn_if_unfinished(self, models: Sequence[Model | None], found: list[tuple[Result, Finding | None]]) -> None:
        """Warn once, where the check's runs of the network or the result itself show that the horizon is too short."""
        for model, (result, finding) in zip(models, found):
            population = self.problem.process_with(model).population
            if text := (finding and finding.unfinished) or unfinished_text(result, population):
                notify(f"with {result.record['parameters']}, {text}" if self.models else text, AccuracyWarning)
                return

    def _of_network(self, model: Model | None) -> Result:
        process = self.problem.process_with(model)
        if self.solver.method.kind.is_sampled:
            return full_ensemble(process, self.sampling).grow_to(self.runs)
        return solve_full(process, self.sampling.grid, self.sampling.counts_moves)

    def _reduced(self, model: Model | None, is_checked: bool) -> tuple[Result, Finding | None]:
        problem, method, grid = self.problem, self.solver.method, self.sampling.grid
        crn = problem.reduction_with(model)
        crn._warn_if_uncalibrated(grid.until)
        if self.solver.is_stationary:
            result = solve_stationary(crn)
            finding = check_to_end(crn, method, self.sampling.seed) if is_checked else None
            return _with_error(result, finding.record if finding else UNMEASURED), finding
        if method.kind.is_sampled:
            result = reduced_ensemble(crn, method, self.solver.engine, self.sampling).grow_to(self.runs)
        else:  # the further times cost little, and the result is then the same with and without the check
            grid = grid.resolving(crn._population.pace)
            result = solve(crn, method, self.solver.engine, grid, self.sampling.counts_moves)
        finding, text = None, UNMEASURED
        if crn._error and crn._error.covers(method, grid.until):
            text = crn._error.text
            finding = Finding(text, error=0) if is_checked and problem.tolerance is None else None
        elif is_checked:
            budget = EVENTS_PER_SECOND / (2 if self.models else 1)
            finding = Check(crn, method, self.sampling.grid, self.sampling.seed, budget).of(result)
            text = finding.record
        return _with_error(result._shown(grid), text), finding


def _with_error(result: Result, text: str) -> Result:
    return replace(result, record=result.record | {"error": text.removesuffix(".")})
