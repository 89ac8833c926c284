"""One entry point for every method of simulation."""

import secrets
from typing import Any, Unpack

from .._engines.ensemble import run_ensemble
from .._engines.job import engine_for
from .._engines.solve import reaction_job, solve_ode, warn_of_leaps
from .._engines.statistics import Tally
from .._errors import Net2crnError, choose, notify, whole_number
from .._values.result import Result
from .._values.settings import Grid
from .setup import ModelSource, Problem, Setup

METHODS = ("ssa", "tau", "ode", "exact")


def simulate(
    source: Any,
    model: ModelSource | None = None,
    *,
    method: str | None = None,
    engine: str | None = None,
    full: bool = False,
    until: float = 10.0,
    points: int = 101,
    runs: int = 1000,
    seed: int | None = None,
    trajectories: bool = False,
    **setup: Unpack[Setup],
) -> Result:
    """Compute the counts of nodes through time."""
    method, grid = choose("method", method or "ssa", METHODS), Grid(until, points)
    problem = Problem(source, model, seed, setup)
    process = problem.process
    grid.check_size(len(process.model.states) * (len(process.partition) + 1))
    if method == "exact":
        from .._exact.full_chain import FullChain
        from .._exact.reduced import reduced_chain
        from .._exact.summaries import full_curves, sparse_curves

        if full:
            return Result._of(process, None, grid, method, "net2crn", full_curves(FullChain(process), grid))
        curves = sparse_curves(*reduced_chain(problem.reduction()), len(process.model.states), grid)
        return Result._of(process, problem.counting, grid, method, "net2crn", curves)
    if full:
        raise Net2crnError("--full takes --method exact.")
    engine, runs, crn = engine_for(method, engine), whole_number("runs", runs, 1), problem.reduction()
    if method == "ode":
        return Result._of(process, crn.counting, grid, method, engine, solve_ode(crn, engine, grid))
    if seed is None:
        seed = secrets.randbelow(10**9)
        notify(f"drew the seed {seed}.")
    tally = Tally(grid.points, len(crn.states), crn._process.partition.sizes, runs * trajectories)
    run_ensemble(reaction_job(crn, method, engine, grid), tally, runs, seed)
    if method == "tau":
        warn_of_leaps(tally.curves())
    return Result._of(process, crn.counting, grid, method, engine, tally.curves(), runs, seed)
