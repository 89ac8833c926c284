"""Solve by the methods that sample nothing."""

from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from .._crn.counters import with_counters
from .._crn.method import Method
from .._crn.population import Population
from .._crn.reaction_network import Reduction
from .._engines.catalogue import engine_for
from .._errors import Net2crnError
from .._messages import Option
from .._network.process import Process
from .._progress import stage
from .._results.curves import Curves, mean_incidence, with_totals
from .._results.grid import Grid
from .._results.result import TimeCourse
from .rate_equations import solve_ode

if TYPE_CHECKING:
    from .._exact.sparse_chain import SparseChain


@stage("solving")
def solve(crn: Reduction, method: Method, engine_name: str | None, grid: Grid, incidence: bool = False) -> TimeCourse:
    """Return a reduction's time course from its master equation, rate equations or moment equations."""
    population = crn.population
    if not method.kind.uses_engine:
        if engine_name is not None:
            raise Net2crnError(f"the exact solver is net2crn's own, so it takes no {Option('engine')}.")
        from .._exact.reduced import reduced_chain

        return solve_chain(crn, *reduced_chain(crn), grid, incidence)
    crn = with_counters(crn) if incidence else crn
    engine = engine_for(method, engine_name)
    result_of = partial(TimeCourse.of, population, crn.counting, grid, method.name, engine.name)
    if not method.kind.is_derived:
        return result_of(_folded(solve_ode(crn, engine, grid), population))
    from .._derive.moments import derive
    from .moment_equations import solve_equations

    equations = derive(crn, method)
    result = result_of(_folded(solve_equations(equations, engine, grid), population))
    if not method.kind.takes_closure:  # the LNA is a normal law
        curves = result.curves
        result = replace(result, curves=replace(curves, quantile=partial(_normal_quantile, curves, population.sizes)))
    return replace(result, record=result.record | {"equations": str(method)}, moment_equations=equations)


def solve_chain(
    crn: Reduction, chain: "SparseChain", law: np.ndarray, grid: Grid, incidence: bool = False
) -> TimeCourse:
    """Return a reduction's exact time course, from its chain and the initial distribution `law`."""
    curves = _chain_curves(crn.population, chain, law, grid, incidence)
    return TimeCourse.of(crn.population, crn.counting, grid, "exact", "net2crn", curves)


def _chain_curves(population: Population, chain: "SparseChain", law: np.ndarray, grid: Grid, incidence: bool) -> Curves:
    from .._exact.flows import moves_so_far
    from .._exact.summaries import sparse_curves

    moves = moves_so_far(chain, law, population.model, grid) if incidence else np.zeros(0)
    curves = sparse_curves(chain, law, population.model, grid)
    return replace(curves, incidence=mean_incidence(moves, len(population.blocks)))


def solve_stationary(crn: Reduction) -> TimeCourse:
    """Return the linear noise approximation at the steady state, as a result with the single time infinity."""
    from .stationary import stationary_lna

    result = TimeCourse.of(
        crn.population, crn.counting, Grid(1, 2), "lna", "copasi", _folded(stationary_lna(crn), crn.population)
    )
    return replace(result, times=np.array([np.inf]))


def solve_full(process: Process, grid: Grid, incidence: bool = False) -> TimeCourse:
    """Return the exact time course of the full network."""
    from .._exact.full_chain import FullChain
    from .._exact.stored import stored_chain
    from .._exact.summaries import full_curves

    if incidence or process.model.events:
        curves = _chain_curves(process.population, *stored_chain(process), grid, incidence)
    else:
        curves = full_curves(FullChain(process), grid)
    return TimeCourse.of(process.population, None, grid, "exact", "net2crn", curves)


def _normal_quantile(curves: Curves, sizes: np.ndarray, level: float) -> np.ndarray:
    spread = NormalDist().inv_cdf(min(max(level, 1e-15), 1 - 1e-15)) * curves.sd_or_nan
    return np.clip(curves.mean + spread, 0, with_totals(sizes))


def _folded(curves: Curves, population: Population) -> Curves:
    """Return the curves with the stages of each state added up."""
    model = population.model
    if model.unstaged is None:
        return curves
    times = len(curves.mean)
    blocks = len(population.blocks)
    mean = model.folded(curves.mean[..., :-1].reshape(times, -1)).reshape(times, -1, blocks)
    if curves.covariance is None:
        return replace(curves, mean=with_totals(mean))
    folded = Curves.from_moments(mean, model.folded(model.folded(curves.covariance), 1))
    return replace(folded, incidence=curves.incidence)
