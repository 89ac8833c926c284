"""`validate --stationary`: a reduction's steady states against the network's long-run levels."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, notify
from .._files import FilePath, check_destination, write_files
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rate_parser import qualified, split_name
from .._network.process import Process, input_files
from .._public.reaction_network import ReactionNetwork
from .._public.stationary import StationaryValidation
from .._reduce.builder import stepped_parameters
from .._results.shown import States, chosen_states
from .._solve.horizon import Until
from .._solve.steady_states import SteadyStateFinder
from .._threshold.history import scaled_rules
from .._threshold.network import network_threshold
from .._threshold.transmission import proportions
from .._validate import REPORT_SUFFIXES
from .._validate.branches import Diagram, filled_in, threshold_in
from .._validate.long_run import LongRuns, strains_of, usual_starts
from .._validate.steady_comparison import SteadyComparison, SteadySetting
from .arguments import SweptValues
from .call_text import validate_call
from .problem import Problem, Request
from .swept import combinations


def refuse_with_stationary(options: Mapping[str, Any]) -> None:
    """Refuse the first of these options of a time course that is given."""
    for name, value in options.items():
        if value is not None:
            raise Net2crnError(
                f"{Option('stationary', True)} compares the steady states of the rate equations with runs of the "
                f"network, so it takes no {Option(name)}."
            )


def validate_stationary(
    request: Request,
    workers: Workers,
    *,
    sweep: SweptValues | None,
    until: Until | None,
    runs: int | None,
    states: States,
    report: FilePath | None,
) -> StationaryValidation:
    """Compare the steady states with the network, as `validate` describes."""
    settings = combinations(sweep)
    if settings and len(settings[0]) > 1:
        raise Net2crnError(
            f"{Option('stationary', True)} draws one parameter, so it takes one {Option('sweep')}. Give the others "
            f"with {Option('set')}."
        )
    name = next(iter(settings[0])) if settings else None
    problem = replace(request, settings=settings, until=request.until if until is None else until).resolved(workers)
    process = problem.process
    parameter = None if name is None else qualified(*split_name(name))
    _check_has_steady_states(process, parameter)
    if report is not None:
        check_destination(report, REPORT_SUFFIXES, input_files(process))
    shown = chosen_states(states, process.model.shown_states) or tuple(usual_starts(process)["low"])
    least = 0.0 if until is None or problem.horizon.is_to_end else problem.horizon.time
    comparison = _compared(problem, parameter, LongRuns(process, problem.seed, workers, runs, least), shown)
    for warning in comparison.warnings:
        notify(warning, AccuracyWarning)
    if report is not None:
        from .._validate.report import stationary_page

        swept = None if parameter is None else {parameter: [setting.value for setting in comparison.settings]}
        given = {"stationary": True, "sweep": swept, "until": until, "runs": runs, "seed": request.seed}
        command = validate_call(process, isinstance(request.source, ReactionNetwork), given)
        write_files({Path(report): stationary_page(comparison, command)})
    return StationaryValidation(comparison)


def _check_has_steady_states(process: Process, parameter: str | None) -> None:
    model = process.model
    if process.network.record is not None:
        raise Net2crnError(
            f"{Option('stationary', True)} needs contacts that never change. Leave out {Option('time')}."
        )
    if model.events:
        raise Net2crnError(
            f"{Option('stationary', True)} needs rates that never change, so it cannot follow "
            f"{model.events[0].quoted}. Leave out the events, and give the final values with {Option('set')}."
        )
    if not model.recurs:
        raise Net2crnError(
            f"no node returns to a state in {model.name}, so the process ends, and {Option('stationary', True)} has "
            "no level to compare. Leave it out, or use net2crn outcome for the final size."
        )
    links = np.array(
        [[(source, target) in model.moves for target in model.shown_states] for source in model.shown_states]
    )
    if connected_components(links, directed=False)[0] > 1:
        raise Net2crnError(
            f"no rule joins some states of {model.name} to the others, so its levels depend on how many nodes start "
            f"in them, and {Option('stationary', True)} chooses its own starts. Leave it out, and use "
            f"{Option('until', 'end')}."
        )
    if parameter in (*stepped_parameters(process), *process.start.parameters):
        raise Net2crnError(
            f"{parameter} is in a comparison or in the start, so no one reduction serves a {Option('sweep')} of it "
            f"with {Option('stationary', True)}. Give each value with {Option('set')}."
        )


def _compared(problem: Problem, parameter: str | None, runs: LongRuns, shown: tuple[str, ...]) -> SteadyComparison:
    """Find the steady states at each swept value, and measure the network's levels there."""
    crn = problem.reduction
    finder = SteadyStateFinder(crn)
    models: dict[float, ResolvedModel | None] = {0.0: None}
    if parameter is not None:
        swept = [float(value) for setting in problem.request.settings for value in setting.values()]
        models = dict(zip(swept, problem.models))
    # With --r0 or a scenario, the swept value need not be the one in the rate laws, or the only one that moves.
    is_direct = parameter is None or all(
        model.parameters == problem.process.model.parameters | {parameter: value}
        for value, model in zip(swept, problem.models)
    )
    known = {}
    is_one_law = is_direct
    for value, model in sorted(models.items()):
        reduction = problem.reduction_with(model)
        reduction.warn_if_uncalibrated(0)
        is_same = reduction.reactions is crn.reactions or reduction.reactions == crn.reactions
        known[value] = finder.at(reduction.values) if is_same else SteadyStateFinder(reduction).at()
        is_one_law &= is_same and all(entry in crn.parameters for entry in reduction.parameters if not entry.source)
    if all(states and not any(state.is_stable or state.is_isolated for state in states) for states in known.values()):
        _refuse_continuum(known, crn.population.model)
    diagram: Diagram = known
    if parameter is not None and is_one_law:
        diagram = filled_in(known, finder, parameter)
    settings = [
        SteadySetting.measured(
            None if parameter is None else value, states, replace(runs, process=problem.process_with(models[value]))
        )
        for value, states in known.items()
    ]
    model = problem.process.model
    infected = [state for state, column in zip(model.shown_states, strains_of(model).T) if column.any()]
    of_network = None
    if parameter is not None and is_direct and scaled_rules(model, parameter):
        # A sweep moves only the default, whereas the threshold would move the groups' own values with it.
        groups = problem.process.groups if len(proportions(model, parameter)) == 1 else None
        of_network = network_threshold(problem.process.network, model, parameter, groups)[1]
    return SteadyComparison(crn, parameter, settings, diagram, threshold_in(diagram, infected), of_network, shown)


def _refuse_continuum(known: Diagram, model: ResolvedModel) -> None:
    """Refuse a model whose fixed points form a continuum. One fixed point alone is only at its threshold."""
    if any(len(states) > 1 for states in known.values()):
        raise Net2crnError(
            f"the rate equations of {model.name} come to rest anywhere along a line of states, so "
            f"{Option('stationary', True)} has no level to compare. Leave it out, or use net2crn outcome."
        )
