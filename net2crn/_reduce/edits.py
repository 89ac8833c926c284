"""A reduction with another start, other values or further events, as an edit of its file would give it."""

from dataclasses import replace

import numpy as np

from .._crn.calibration import Calibration, Region
from .._crn.reaction_network import Reduction
from .._errors import Net2crnError, held_notices, listing
from .._messages import Option
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .._network.process import Process, process_of
from .builder import Builder, stepped_parameters

_ROUNDING = 1e-9
_ANY_START = (
    f"Reduce with {Option('any_start', True)} for a law that holds for other starts and events, or reduce again with "
    "this one."
)


def edited(crn: Reduction, process: Process) -> Reduction:
    """Return the same rate laws with the start, the values and the events of this process.

    The process has the network, the blocks and the rules of the reduction's own. An edit that the rate laws cannot
    follow is refused. `edit_doubts` says where a fitted law follows it but was not fitted for it.
    """
    if (refusal := edit_refusal(crn, process)) is not None:
        raise Net2crnError(refusal)
    original = process_of(crn)
    model = process.model
    if not (
        _has_same_start(original, process)
        and model.events == original.model.events
        and not _new_names(original.model, model)
    ):
        crn = _with_start_and_events(crn, process)
    return replace(
        crn,
        parameters=tuple(
            replace(parameter, value=model.values[parameter.source]) if parameter.source else parameter
            for parameter in crn.parameters
        ),
        population=process.population,
        origin=process,
        measured_error=None,
        calibration=crn.calibration and _with_values_outside_laws(crn.calibration, model),
    )


def _with_start_and_events(crn: Reduction, process: Process) -> Reduction:
    """Take the start, the events and any parameters that those bring from a reduction that has no reactions."""
    original = process_of(crn)
    with held_notices():  # they came with the reduction itself
        blank = Builder(process).finish(crn.counting, crn.traits)
    new = _new_names(original.model, process.model)
    if not _has_same_start(original, process):  # any further species, such as a clock, keep their start
        crn = replace(crn, species=blank.species + crn.species[len(blank.species) :], start=blank.start)
    return replace(
        crn,
        parameters=crn.parameters + tuple(parameter for parameter in blank.parameters if parameter.source in new),
        # The events of the model come first, and those that step through a record of contacts after them.
        events=blank.events[: len(process.model.events)] + crn.events[len(original.model.events) :],
    )


def _new_names(before: ResolvedModel, model: ResolvedModel) -> list[str]:
    return [name for name in model.values if name not in before.values]


def edit_refusal(crn: Reduction, process: Process) -> str | None:
    """Return the reason why the reduction's rate laws would be wrong for this process, or None if they can serve."""
    original = process_of(crn)
    before = original.model
    model = process.model
    changing = {split_name(name)[0] for name in model.schedule.names}
    for name in stepped_parameters(original):
        if model.parameters[name] != before.parameters[name] or name in changing:
            return f"{name} stands in a comparison, so its value is fixed in the rate laws. Reduce again to change it."
    for name in _new_names(before, model):
        if split_name(name)[1] is not None:
            return f"this reaction network has no parameter {name}; give it a value when you reduce."
    is_same_start = _has_same_start(original, process)
    if crn.traits.counts_edges and not (is_same_start and model.events == before.events):
        return f"{crn.counting} counting builds its species from the start, and takes no events. Reduce again."
    if crn.calibration is None:
        return None
    region = crn.calibration.region
    if region is None and model.events != before.events:
        return f"this law was fitted without {model.events[-1].quoted}, and does not hold through it. {_ANY_START}"
    if is_same_start:
        return None
    if region is None or not region.first_cases:
        return f"this law holds only for the start that it was fitted to ({original.start.text}). {_ANY_START}"
    if not _is_random_in_blocks(process):
        return (
            f"this law holds for nodes that are placed at random, and not by rank or by name ({process.start.text}). "
            f"Reduce again with this start and without {Option('any_start', True)}, or use {Option('full', True)}."
        )
    return None


def edit_doubts(crn: Reduction, process: Process) -> list[str]:
    """Return a warning for each way in which the start or the events of the process go past a fitted law's region."""
    if crn.calibration is None or crn.calibration.region is None:
        return []
    original = process_of(crn)
    region = crn.calibration.region
    doubts = [] if _has_same_start(original, process) else _start_doubts(region, process)
    return doubts + _event_doubts(crn.calibration, region, original.model, process.model)


def is_covered(crn: Reduction, process: Process) -> bool:
    """Return whether the reduction can be edited to this process with neither a refusal nor a doubt."""
    return edit_refusal(crn, process) is None and not edit_doubts(crn, process)


def among(model: ResolvedModel, states: tuple[str, ...]) -> np.ndarray:
    """Return, for each state or stage of the model, whether it is one of these or a stage of one."""
    return model.is_among(states) | np.isin(model.states, states)


def _has_same_start(first: Process, second: Process) -> bool:
    return first.start is second.start or (
        first.start.uniform == second.start.uniform
        and first.network.people == second.network.people
        and np.array_equal(first.start.probabilities(), second.start.probabilities())
    )


def _is_random_in_blocks(process: Process) -> bool:
    """Return whether all nodes of a block have the same chance to start in each state."""
    chances = process.start.probabilities()
    block_of = process.partition.block_of
    first_nodes = np.unique(block_of, return_index=True)[1]
    return not process.start.ranked and np.allclose(chances, chances[:, first_nodes[block_of]], 0, _ROUNDING)


def _start_doubts(region: Region, process: Process) -> list[str]:
    model = process.model
    nodes = process.network.people
    counts = process.start.expected_counts(process.partition).sum(axis=1)
    is_case = among(model, region.first_cases)
    is_immune = among(model, region.immune)
    advice = "Reduce again with this start, or check with validate."
    doubts = [
        f"{counts[is_in].sum() / nodes:.0%} of the nodes start {kind}, and the law was fitted for up to {most:.0%}. "
        + advice
        for kind, is_in, most in (
            ("as first cases", is_case, region.most_infected),
            ("immune", is_immune, region.most_immune),
        )
        if counts[is_in].sum() > np.ceil(most * nodes) + _ROUNDING  # a percentage is rounded to whole nodes
    ]
    places = np.flatnonzero((counts > 0) & ~is_case & ~is_immune)
    unfitted = [model.shown_states[model.fold[place]] for place in places if place]
    if unfitted:
        doubts.append(f"the law was not fitted for nodes that start in {listing(unfitted)}. {advice}")
    return doubts


def _event_doubts(calibration: Calibration, region: Region, before: ResolvedModel, model: ResolvedModel) -> list[str]:
    fitted = {item for changes in before.schedule.changes.values() for item in changes.items()}
    unit = calibration.unit
    # Where only the ratios of the rates matter, the spans move with the one that was held still.
    speed = 1.0 if unit is None or unit in region.changing else model.values[unit] / calibration.values[unit]
    doubts = {}
    for event, changes in model.schedule.changes.items():
        for name, value in changes.items():
            ends = region.changing.get(name) or region.changing.get(split_name(name)[0])
            if (name, value) in fitted or value == model.values[name]:
                continue
            if ends is not None and name in calibration.timing:
                ends = ends[0] * speed, ends[1] * speed
            if ends is None:
                doubts[name] = (
                    f"{event.quoted} changes {name}, and the law was not fitted through changes of that. Reduce again "
                    f"with this event, or with {Option('any_start', True)} and a {Option('range')} for {name}."
                )
            elif not ends[0] * (1 - _ROUNDING) <= value <= ends[1] * (1 + _ROUNDING):
                doubts[name] = (
                    f"{event.quoted} takes {name} to {value:g}, and the law was fitted through changes from "
                    f"{ends[0]:g} to {ends[1]:g}. Reduce again with this event, or widen {Option('range')} {name}."
                )
    return list(doubts.values())


def _with_values_outside_laws(calibration: Calibration, model: ResolvedModel) -> Calibration:
    """Accept the values of the parameters that only give the start or the events, since the region judges those."""
    if calibration.region is None:
        return replace(calibration, values=model.parameters | dict(calibration.values))
    in_laws = model.in_rates | {name for _, name in model.presence}
    outside_laws = {name: value for name, value in model.parameters.items() if split_name(name)[0] not in in_laws}
    return replace(calibration, values=dict(calibration.values) | outside_laws)
