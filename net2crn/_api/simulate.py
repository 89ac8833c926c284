"""One entry point for every method of simulation."""

import secrets
from typing import Any, Unpack

from .._engines.ensemble import run_ensemble
from .._engines.job import engine_for
from .._engines.solve import reaction_job, solve_ode, warn_of_leaps
from .._engines.statistics import Tally
from .._errors import choose, notify, whole_number
from .._values.result import Result
from .._values.settings import Grid
from .setup import ModelSource, Problem, Setup

METHODS = ("ssa", "tau", "ode")


def simulate(
    source: Any,
    model: ModelSource | None = None,
    *,
    method: str | None = None,
    engine: str | None = None,
    until: float = 10.0,
    points: int = 101,
    runs: int = 1000,
    seed: int | None = None,
    trajectories: bool = False,
    **setup: Unpack[Setup],
) -> Result:
    """Compute the counts of nodes through time."""
    method, grid = choose("method", method or "ssa", METHODS), Grid(until, points)
    engine, runs = engine_for(method, engine), whole_number("runs", runs, 1)
    crn = Problem(source, model, seed, setup).reduction()
    grid.check_size(len(crn.states) * (len(crn.blocks) + 1))
    if method == "ode":
        curves = solve_ode(crn, engine, grid)
        return Result(grid.times, crn.states, crn.blocks, method, engine, None, None, crn.record, curves)
    if seed is None:
        seed = secrets.randbelow(10**9)
        notify(f"drew the seed {seed}.")
    tally = Tally(grid.points, len(crn.states), crn._process.partition.sizes, runs * trajectories)
    run_ensemble(reaction_job(crn, method, engine, grid), tally, runs, seed)
    if method == "tau":
        warn_of_leaps(tally.curves())
    return Result(grid.times, crn.states, crn.blocks, method, engine, runs, seed, crn.record, tally.curves())
