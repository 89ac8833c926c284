"""One entry point for every method of simulation."""

import secrets
from typing import Any, Unpack

from .._engines.run import sample, solve, solve_stationary
from .._errors import Net2crnError, notify, whole_number
from .._values.method import Method
from .._values.result import Result
from .._values.settings import Grid
from .setup import ModelSource, Problem, Setup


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
    until: float = 10.0,
    points: int = 101,
    runs: int = 1000,
    seed: int | None = None,
    trajectories: bool = False,
    **setup: Unpack[Setup],
) -> Result:
    """Compute the counts of nodes through time."""
    grid, problem = Grid(until, points), Problem(source, model, seed, setup)
    process = problem.process
    chosen = Method.of(method or ("lna" if stationary else None), closure, order, None if full else problem.counting)
    grid.check_size(len(process.model.states) * (len(process.partition) + 1))
    if stationary:
        if chosen.name != "lna" or full or engine not in (None, "copasi"):
            raise Net2crnError(
                "--stationary is COPASI's linear noise approximation; it takes no other method or engine."
            )
        return solve_stationary(problem.reduction())
    if full:
        if chosen.name != "exact":
            raise Net2crnError("--full takes --method exact.")
        from .._exact.full_chain import FullChain
        from .._exact.summaries import full_curves

        return Result._of(process, None, grid, "exact", "net2crn", full_curves(FullChain(process), grid))
    if not chosen.is_sampled:
        return solve(problem.reduction(), chosen, engine, grid)
    runs, crn = whole_number("runs", runs, 1), problem.reduction()
    if seed is None:
        seed = secrets.randbelow(10**9)
        notify(f"drew the seed {seed}.")
    return sample(crn, chosen, engine, grid, runs, seed, trajectories)
