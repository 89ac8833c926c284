"""One fitted law for all the scenarios and swept starts that it covers."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from .._crn.calibration import Ranges
from .._errors import Net2crnError
from .._model.rate_parser import split_name
from .._reduce.builder import stepped_parameters
from .._reduce.edits import edited, is_covered
from .problem import Problem


def with_shared_law(problems: Sequence[Problem]) -> list[Problem]:
    """Return the problems, each with its reduction made if a law that is fitted to the first also holds for it.

    That is a law for any start or a steady one. The other problems are left to fit their own.
    """
    first = problems[0]
    if first.request.full or not first.counting.takes_ranges:
        return list(problems)
    from .._calibrate.counting import has_region, takes_any_start

    recipe = replace(first.recipe, any_start=first.recipe.any_start or takes_any_start(first.process))
    if not has_region(first.process, recipe):
        return list(problems)
    # A law for each scenario may succeed where this one needs too many ranges, or meets a cascade.
    with contextlib.suppress(Net2crnError):
        law = first.counting.reduce(first.process, replace(recipe, ranges=_covering_ranges(problems)))
        return [
            replace(problem, made=edited(law, problem.process))
            if _has_same_parts(first, problem) and is_covered(law, problem.process)
            else problem
            for problem in problems
        ]
    return list(problems)


def with_law_for_starts(problem: Problem) -> Problem:
    """Return the problem with one law for all the steps of its sweep, if that changes the start."""
    starts = {tuple(map(model.parameters.get, problem.process.start.parameters)) for model in problem.models}
    return with_shared_law([problem])[0] if len(starts) > 1 and problem.made is None else problem


def _has_same_parts(first: Problem, other: Problem) -> bool:
    """Return whether two problems have the same states and blocks, which stages or a start can change."""
    processes = first.process, other.process
    is_same_partition = (processes[0].partition.block_of == processes[1].partition.block_of).all()
    return processes[0].model.states == processes[1].model.states and bool(is_same_partition)


def _covering_ranges(problems: Sequence[Problem]) -> Ranges:
    """Return the first problem's ranges, widened to each value that a rate has in any scenario or after any event."""
    from .._calibrate.plan import contact_factors, resolve_ranges

    process = problems[0].process
    model = process.model
    ranges = dict(problems[0].ranges)
    usual = resolve_ranges(process, ranges)
    models = [each for problem in problems for each in problem.models or [problem.process.model]]
    settings = [values for each in models for values in (each.parameters, *each.schedule.changes.values())]
    fixed = {*stepped_parameters(process), *process.start.parameters}
    for name, own in model.parameters.items():
        low, high = usual.get(name, (own, own))
        values = [setting[name] for setting in settings if name in setting]
        if split_name(name)[0] not in model.in_rates or name in fixed or min(values) < 0:
            continue
        if name in contact_factors(model) and name in usual:  # such a law holds while these fall, even to 0
            values = [max(values)]
        if min(values) < low or max(values) > high:
            ranges[name] = min(low, *values), max(high, *values)
    return ranges
