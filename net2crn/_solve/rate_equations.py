"""Integrate the rate equations of a reaction network in a tool."""

import contextlib
from dataclasses import replace

import numpy as np

from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._engines.catalogue import Engine
from .._engines.job import EngineJob
from .._engines.reactions import reaction_job
from .._errors import AccuracyWarning, Net2crnError, notify
from .._export.bare_sbml import bare_rate_equations
from .._messages import Option
from .._model.rate_parser import bare_names
from .._results.curves import Curves, mean_incidence, with_totals
from .._results.grid import Grid
from .few_cases import evaluator_along, node_flows, sampling_advice, warn_of_few_cases

_UNRESOLVED = 1e-5  # a count below this has lost digits to the usual absolute tolerance
_NOISE = 1e-7  # of the nodes; a count that is negative by less is the solver's error, and is set to zero
_MATERIAL_NEGATIVE = 1e-3  # the share of the total rate that negative rate laws may have without a warning
_FINEST_TOLERANCES = (1e-100, 1e-30)  # solvers square their inverses


def solve_ode(crn: Reduction, engine: Engine, grid: Grid) -> Curves:
    """Return the solution of the rate equations on the grid, and warn where it cannot be trusted."""
    fine = grid if grid.fastest_rate is not None else grid.resolving(_first_fastest_rate(crn))
    try:
        solution = integrate(crn, _job(crn, engine, fine))
    except Net2crnError as error:
        if not crn.traits.failure:
            raise Net2crnError(f"{error.message} If a count all but vanishes, use {sampling_advice(crn)}.") from error
        raise Net2crnError(f"{engine.name} could not integrate the rate equations. {crn.traits.failure}") from error
    counts = solution[np.searchsorted(fine.times, grid.times)]
    warn_of_negative_laws(crn, counts)
    incidence = mean_incidence(counts[:, len(crn.species) - crn.counters : len(crn.species)], len(crn.blocks))
    counts = counts[:, : len(crn.node_species)]
    time, column = np.unravel_index(np.argmin(counts), counts.shape)
    noise = _NOISE * crn.population.nodes
    if counts[time, column] < -noise:
        problem = (
            f"the rate equations take {crn.species[column].id} to {counts[time, column]:.3g} at "
            f"t={grid.times[time]:g}: {crn.traits.negative_count}"
        )
        if counts[time, column] < -0.5:
            raise Net2crnError(problem)
        notify(problem, AccuracyWarning)
    warn_of_few_cases(crn, solution, fine.times)
    counts[(counts < 0) & (counts >= -noise)] = 0
    return Curves(with_totals(counts.reshape(len(grid), len(crn.states), -1)), incidence=incidence)


def _job(crn: Reduction, engine: Engine, grid: Grid) -> EngineJob:
    if crn.shorthand and engine.takes_bare_sbml and not crn.events:
        outputs = tuple(species.id for species in crn.species)
        return EngineJob(engine, "ode", bare_rate_equations(crn), outputs, grid.times, is_bare=True)
    return reaction_job(crn, Method("ode"), engine, grid)


def _first_fastest_rate(crn: Reduction) -> float:
    """Return how fast the start changes, so that no outbreak or trough between two requested times passes unseen."""
    start = np.array([species.expected for species in crn.species])
    in_each_mode = np.array([[*start, *mode] for mode in crn.schedule.typical_modes()])
    turnover = np.zeros(len(crn.states))
    for steps, rate in node_flows(crn, in_each_mode):
        for place, step in steps:
            turnover[place // len(crn.blocks)] += abs(step) * rate.max()
    totals = start[: len(crn.node_species)].reshape(len(crn.states), -1).sum(axis=1)
    return float((turnover[totals > 0] / totals[totals > 0]).max(initial=0))


def integrate(crn: Reduction, job: EngineJob) -> np.ndarray:
    """Return the solution of the job, as times by outputs.

    Where a count all but vanishes, it is solved again to a relative tolerance alone, since rounding errors would
    otherwise decide when the count returns.
    """
    loaded = job.start()
    failure = None
    try:
        counts = loaded.solution()
    except Net2crnError as error:
        failure = error
    else:
        if not _may_return_from_nothing(crn, counts):
            return counts
    for tolerance in _FINEST_TOLERANCES:
        loaded.runner.job = replace(job, absolute_tolerance=tolerance)
        with contextlib.suppress(Net2crnError):
            return loaded.solution()
    if failure:
        raise failure
    return counts


def _may_return_from_nothing(crn: Reduction, counts: np.ndarray) -> bool:
    rules = crn.population.model.rules
    exposed = {rule.source for rule in rules if bare_names(rule.rate) & set(crn.states)}
    nodes = counts[:, : len(crn.node_species)]
    has_vanished = (nodes < _UNRESOLVED) & (np.maximum.accumulate(nodes) > _UNRESOLVED)
    return any(rule.target in exposed for rule in rules) and bool(has_vanished.any())


def warn_of_negative_laws(crn: Reduction, counts: np.ndarray) -> None:
    """Warn if a rate law turns negative, as falling factorials do between small whole counts."""
    if not crn.traits.has_noise or (
        not crn.traits.counts_edges and crn.population.model.all_linear_terms() is not None
    ):
        return
    evaluate = evaluator_along(crn, counts)
    rates = np.array([np.broadcast_to(evaluate(reaction.rate), len(counts)) for reaction in crn.reactions]).reshape(
        -1, len(counts)
    )
    if -rates[rates < 0].sum() > _MATERIAL_NEGATIVE * np.abs(rates).sum():
        worst = crn.reactions[int(np.argmin(rates.min(axis=1)))]
        notify(
            f"the law of {worst.id} turns negative between whole counts, so methods that treat counts as real numbers "
            f"are unreliable here. Use {Option('method', 'ssa', 'exact')}.",
            AccuracyWarning,
        )
