"""The keywords that change a reaction network which is already reduced."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from .._countings import counting_named
from .._crn.reaction_network import Reduction
from .._errors import AccuracyWarning, Net2crnError, listing, notify
from .._messages import Option
from .._model.model import ResolvedModel, flat_values
from .._model.rate_parser import bare_names, split_name
from .._model.stages import staged
from .._network.initial import Initial, names_in_start, split_counts
from .._network.process import Process, process_of
from .._read.models.model import read_model
from .._reduce.counting import Recipe
from .._reduce.edits import edit_doubts, edited
from .arguments import Setup
from .call_text import as_text
from .options import EditKeywords
from .reading import events_of, with_record_times
from .starts import Starts

EDITS = tuple(EditKeywords.__annotations__)


def with_edits(crn: Reduction, setup: Setup) -> Reduction:
    """Return the reduction with the setup's values, start and further events. A fitted law is never fitted again."""
    if not setup.given:
        return crn
    process = edited_process(process_of(crn), setup)
    if crn.calibration is None:
        return counting_named(crn.counting).with_process(crn, process, Recipe())
    changed = edited(crn, process)
    for doubt in edit_doubts(crn, process):
        notify(doubt, AccuracyWarning)
    return changed


def edited_process(process: Process, setup: Setup) -> Process:
    """Return the process with the setup's values, start and further events, on the same network and blocks."""
    if not setup.given:
        return process
    setup = with_record_times(setup, process.network.record)
    values = setup.set or {}
    if not isinstance(values, Mapping):
        raise Net2crnError(f"set must be like {{'beta': 0.3}}, not {values!r}.")
    warn_of_edited_scenario(process, flat_values(values))
    starts = process.starts
    assert isinstance(starts, Starts)
    written = starts.written.with_parameters(process.model.parameters)  # --r0 has changed only the latter
    written = read_model(written, values, events_of(setup), in_start=names_in_start(setup.initial))
    written = written.among_groups(() if process.groups is None else process.groups.labels)
    model = staged(written)
    changed = replace(process, unedited=(process, as_text(setup.given)))
    if setup.initial is None and not setup.initial_nodes:
        return changed.with_model(model)
    starts = _other_starts(starts, written, model, setup)
    starts = replace(starts, groups=process.partition)  # a start may also name computed blocks
    changed = replace(changed, model=model, start=starts.first, starts=starts)
    _notify_of_emptied_states(process, changed, setup)
    return changed


def warn_of_edited_scenario(process: Process, names: Collection[str]) -> None:
    """Warn where new values for a finished reduction replace those of the scenario that it was made with."""
    for scenario in process.model.scenarios:
        if repr(scenario.name) == process.arguments.get("scenario"):
            changed = {split_name(name)[0] for name, _ in scenario.values}
            used = {name for _, value in scenario.values for name in bare_names(value)}
            for name in names:
                if split_name(name)[0] in changed | used:
                    notify(
                        f"the scenario {scenario.name!r} was applied when this model was reduced, and is not applied "
                        f"again to the new value of {name}. Give the network and the model for that.",
                        AccuracyWarning,
                    )


def _other_starts(starts: Starts, written: ResolvedModel, model: ResolvedModel, setup: Setup) -> Starts:
    """Return the setup's start. If that places only others, such as the immune, the first cases stay as they were."""
    infected = written.cases.infected
    amounts = {key: amount for key, amount in _amounts(starts.initial).items() if split_name(key)[0] in infected}
    named = {state: nodes for state, nodes in (starts.initial_nodes or {}).items() if state in infected}
    if amounts or named:
        written = replace(written, initial_items=tuple(amounts.items()))
    placed = _placed_states(setup)
    nodes = setup.initial_nodes
    if named and placed and placed.isdisjoint([written.states[0], *infected]):
        nodes = named | dict(nodes or {})
    return replace(starts, written=written, model=model, initial=setup.initial, initial_nodes=nodes, _rankings={})


def _amounts(initial: Initial) -> dict:
    if isinstance(initial, str):
        return split_counts(initial) if "=" in initial else {}
    return flat_values(initial) if isinstance(initial, Mapping) else {}


def _placed_states(setup: Setup) -> set[str]:
    nodes = setup.initial_nodes if isinstance(setup.initial_nodes, Mapping) else {}
    return {split_name(key)[0] for key in (*_amounts(setup.initial), *nodes)}


def _notify_of_emptied_states(before: Process, after: Process, setup: Setup) -> None:
    model = after.model
    placed = _placed_states(setup)
    old_counts = model.folded(before.start.probabilities().sum(axis=1))
    new_counts = model.folded(after.start.probabilities().sum(axis=1))
    emptied = [
        state
        for state, old, new in zip(model.shown_states[1:], old_counts[1:], new_counts[1:])
        if old and not new and state not in placed
    ]
    if emptied:
        notify(
            f"{Option('initial')} replaces the whole start, so nobody starts in {listing(emptied)} now: "
            f"{after.start.text}."
        )
