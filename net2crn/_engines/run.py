"""Solve a reaction network by any method."""

from dataclasses import replace

import numpy as np

from .._values.method import Method
from .._values.reaction_network import ReactionNetwork
from .._values.result import Result
from .._values.settings import Grid
from .ensemble import run_ensemble
from .job import engine_for
from .solve import reaction_job, solve_ode, warn_of_leaps
from .statistics import Tally


def solve(crn: ReactionNetwork, method: Method, engine: str | None, grid: Grid) -> Result:
    """By a method that samples nothing."""
    process = crn._process
    if method.name == "exact":
        from .._exact.reduced import reduced_chain
        from .._exact.summaries import sparse_curves

        curves = sparse_curves(*reduced_chain(crn), len(crn.states), grid)
        return Result._of(process, crn.counting, grid, method.name, "net2crn", curves)
    engine = engine_for(method.name, engine)
    if not method.is_derived:
        return Result._of(process, crn.counting, grid, method.name, engine, solve_ode(crn, engine, grid))
    from .._derive.moments import derive
    from .moments import solve_equations

    equations = derive(crn, method)
    result = Result._of(process, crn.counting, grid, method.name, engine, solve_equations(equations, engine, grid))
    return replace(result, record=result.record | {"equations": str(method)}, _equations=equations)


def solve_stationary(crn: ReactionNetwork) -> Result:
    from .stationary import stationary_lna

    result = Result._of(crn._process, crn.counting, Grid(1, 2), "lna", "copasi", stationary_lna(crn))
    return replace(result, times=np.array([np.inf]))


def sample(
    crn: ReactionNetwork, method: Method, engine: str | None, grid: Grid, runs: int, seed: int, keep: bool
) -> Result:
    engine = engine_for(method.name, engine)
    tally = Tally(grid.points, len(crn.states), crn._process.partition.sizes, runs * keep)
    run_ensemble(reaction_job(crn, method.name, engine, grid), tally, runs, seed)
    curves = tally.curves()
    if method.name == "tau":
        warn_of_leaps(curves)
    return Result._of(crn._process, crn.counting, grid, method.name, engine, curves, runs, seed)
