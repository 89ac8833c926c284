"""Integrate moment equations in a tool, and stop where their solution loses its meaning."""

from dataclasses import replace

import numpy as np

from .._crn.equations import Equations
from .._crn.reaction_network import Reduction
from .._engines.catalogue import Engine
from .._engines.job import EngineJob, LoadedJob
from .._engines.switches import Switches
from .._errors import AccuracyWarning, Net2crnError, notify
from .._export.bare_sbml import bare_moment_equations
from .._export.equation_document import equation_document
from .._export.sbml import sbml_text
from .._messages import Option
from .._model.polynomial import as_polynomial
from .._model.rate_parser import bare_names
from .._results.curves import MAX_COVARIANCES, Curves, mean_incidence, variances, with_totals
from .._results.grid import Grid
from .rate_equations import warn_of_negative_laws

_CHECKED_INTERVALS = 200  # a breakdown between two requested times must not pass unseen
_BISECTIONS = 8  # they place a breakdown within 1/256 of the horizon
_NOISE = 1e-7  # the solver's relative error, which is no breakdown
_SLOW_TO_LOAD = 60  # equations, in their exported form
_SDS_FROM_ZERO = 3  # a normal distribution with a smaller mean gives visible weight to negative counts
_MATERIAL_SD = 0.005  # of the nodes


def solve_equations(equations: Equations, engine: Engine, grid: Grid) -> Curves:
    """Return the means and covariances on the grid, or raise an error that says when the equations break down."""
    crn = equations.crn
    grid.check_size(len(crn.node_species) ** 2)
    room = MAX_COVARIANCES // (len(grid) * len(crn.node_species) ** 2)
    substeps = max(1, min(-(-_CHECKED_INTERVALS // (len(grid) - 1)), room))
    fine = np.interp(np.arange((len(grid) - 1) * substeps + 1) / substeps, np.arange(len(grid)), grid.times)
    job = _job(equations, engine, fine)
    outputs = _integrate(job.start(), equations) if job.outputs else np.empty((len(fine), 0))
    means, covariance = _checked(equations, outputs, fine)
    warn_of_negative_laws(crn, np.hstack([means, outputs[:, len(equations.outputs) :]]))
    nodes = np.maximum(means[:, : len(crn.node_species)], 0).reshape(len(fine), len(crn.states), -1)
    warn_near_zero(crn, str(equations.method), nodes, covariance, fine)
    incidence = mean_incidence(means[::substeps, len(crn.species) - crn.counters :], len(crn.blocks))
    return replace(Curves.from_moments(nodes[::substeps], covariance[::substeps].copy()), incidence=incidence)


def _job(equations: Equations, engine: Engine, times: np.ndarray) -> EngineJob:
    crn = equations.crn
    equations.method.check_events(crn.events)
    if engine.takes_bare_sbml and not crn.events and len(equations.variables) > _SLOW_TO_LOAD:
        return EngineJob(engine, "ode", bare_moment_equations(equations), equations.outputs, times, is_bare=True)
    sbml = sbml_text(equation_document(equations, in_segments=True))
    if not crn.events:
        return EngineJob(engine, "ode", sbml, equations.outputs, times)
    schedule = crn.schedule
    start = {variable.id: variable.initial for variable in equations.variables}
    switches = Switches(schedule, crn.values, start | dict(zip(schedule.names, schedule.first)))
    return EngineJob(
        engine, "ode", sbml, tuple(start), times, None, list(range(len(equations.outputs))), switches=switches
    )


def _integrate(runner: LoadedJob, equations: Equations) -> np.ndarray:
    """Return the solution. If the engine fails, find the time of the breakdown by bisection, and raise an error."""
    try:
        return runner.solution()
    except Net2crnError as error:
        if cause := equations.crn.traits.failure:  # it is known, and each further try could stall for long
            raise Net2crnError(f"{equations.method} breaks down. {cause}") from error
        failure = error
    reached = 0.0
    failed = runner.job.times[-1]
    for _ in range(_BISECTIONS):
        shorter = np.linspace(0, (reached + failed) / 2, len(runner.job.times))
        try:
            outputs = runner.solution(shorter)
        except Net2crnError:
            failed = shorter[-1]
        else:
            _checked(equations, outputs, shorter)
            reached = shorter[-1]
    raise _breakdown(equations, reached, failed, "its equations diverge") from failure


def _checked(equations: Equations, outputs: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and covariances, or raise an error at the first time when they are impossible."""
    crn = equations.crn
    means, covariance = equations.unpack(outputs[:, : len(equations.outputs)])
    mean = with_totals(means[:, : len(crn.node_species)].reshape(len(times), len(crn.states), -1))
    variance = variances(covariance, len(crn.states))
    sizes = with_totals(crn.population.sizes)
    noise = _NOISE * sizes + _NOISE * np.maximum.accumulate(variance.max(axis=(1, 2)))[:, None, None]
    faults = {
        "the mean of {} falls below zero": mean < -noise,
        "the mean of {} exceeds the number of nodes": mean > sizes + noise,
        "the variance of {} turns negative": variance < -noise,
        "the sd of {} exceeds half the number of nodes": variance > (sizes / 2 + 1) ** 2,
    }
    first_faults = [(tuple(np.argwhere(where)[0]), text) for text, where in faults.items() if where.any()]
    if first_faults:
        (time, state, column), text = min(first_faults, key=lambda item: item[0][0])
        fold = crn.population.model.fold
        stage = "a stage of " if np.count_nonzero(fold == fold[state]) > 1 else ""
        raise _breakdown(equations, times[time - 1], times[time], text.format(stage + _name(crn, fold[state], column)))
    return means, covariance


def _breakdown(equations: Equations, reached: float, failed: float, cause: str) -> Net2crnError:
    others = ("ssa", "exact") if equations.method.closure is None else ("ssa", "exact", "lna")
    shorter = f", or {Option('until')} well below {reached:.3g}" if reached else ""
    return Net2crnError(
        f"{equations.method} breaks down by t={failed:.3g}: {cause}. That happens where counts are small, as near "
        f"extinction. Use {Option('method', *others)}{shorter}."
    )


def warn_near_zero(crn: Reduction, method: str, nodes: np.ndarray, covariance: np.ndarray, times: np.ndarray) -> None:
    """Warn where a mean is too near zero for the method. `nodes` has the means, as times by states by blocks."""
    folded = crn.population.model.folded
    curves = Curves.from_moments(folded(nodes, 1), folded(folded(covariance, 1), 2))
    assert curves.sd is not None
    matters = curves.sd > _MATERIAL_SD * crn.population.nodes
    matters[..., -1] |= (curves.mean[0, :, -1] > 0) & (curves.sd[..., -1] > 1e-3)
    near = matters & (curves.mean < _SDS_FROM_ZERO * curves.sd) & _enters_nonlinear_law(crn)[:, None]
    if near.any():
        # Totals come last in the arrays, and first in the message.
        _, state, column = np.argwhere(near[..., -1:] if near[..., -1].any() else near)[0]
        column = len(crn.blocks) if near[..., -1].any() else column
        first, last = times[near[:, state, column]][[0, -1]]
        when = f"between t={first:.3g} and t={last:.3g}" if np.isfinite(last) else "in the steady state"
        notify(
            f"the mean of {_name(crn, state, column)} is within {_SDS_FROM_ZERO} standard deviations of zero {when}, "
            f"where {method} can be far off. Compare with {Option('method', 'ssa')}.",
            AccuracyWarning,
        )


def _enters_nonlinear_law(crn: Reduction) -> np.ndarray:
    """Return which shown states enter a nonlinear rate law. Linear laws give exact equations at any count."""
    model = crn.population.model
    involved = set()
    for rule in model.rules:
        terms = as_polynomial(rule.rate, model.state_symbols)
        if crn.traits.counts_edges or terms is None or any(map(any, terms)):
            involved |= {rule.source} | bare_names(rule.rate)
    return model.folded(np.array([float(state in involved) for state in crn.states])) > 0


def _name(crn: Reduction, state: int, column: int) -> str:
    name = crn.population.model.shown_states[state]
    return f"{name} in block {crn.blocks[column]}" if column < len(crn.blocks) else name
