"""The person-time that closures take out of contact, which is the cost of a policy."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._model.event_state import EventState, Firings
from .._model.events import Event, Mode
from .._model.model import ResolvedModel
from .._model.rate_parser import bare_names, split_name
from .._network.presence import Presence, groups_of_nodes
from .._network.process import Process

_MOST_KEPT = 4096  # the pairs of modes whose absence is cached


def usual_model(process: Process, model: ResolvedModel, setting: Mapping[str, float]) -> ResolvedModel | None:
    """Return the model at this step of a sweep as it is without its scenario, or None if it is in none.

    A condition whose parameters any scenario sets is a policy, although the model lists it, and so is left out.
    """
    chosen = [scenario for scenario in model.scenarios if repr(scenario.name) == process.arguments.get("scenario")]
    if not chosen or process.base is None or not model.presence:
        return None
    changed = {split_name(name)[0] for name, _ in chosen[0].values}
    before = process.base.with_parameters(setting).parameters
    values = {name: value for name, value in model.parameters.items() if split_name(name)[0] not in changed}
    values |= {name: value for name, value in before.items() if split_name(name)[0] in changed}
    listed = model.events[: len(process.base.among_groups(model.all_groups).events)]
    events = tuple(event for event in listed if event.when is None or not _follows_scenarios(event, model))
    return replace(model, parameter_items=tuple(values.items()), events=events, is_checked=True)


class Absence:
    """Counts the absence in runs of a model on the process's network, beyond that of the `usual` model.

    Without a usual model, all absence counts.
    """

    def __init__(self, process: Process, model: ResolvedModel, usual: ResolvedModel | None) -> None:
        group_of = groups_of_nodes(process.groups, process.network.nodes)
        # Nodes of one group that have contacts in the same layers are absent alike.
        kinds, kind_of = np.unique(
            np.column_stack([group_of, _in_layers(process, model.layers)]), axis=0, return_inverse=True
        )
        self._sizes = np.bincount(kind_of.ravel(), process.network.multiples)
        self._groups = kinds[:, 0]
        self._is_in_layer = kinds[:, 1:].T > 0
        self._use(model, usual)

    def with_models(self, model: ResolvedModel, usual: ResolvedModel | None) -> "Absence":
        """Return the same for other values of the parameters."""
        absence = copy.copy(self)
        absence._use(model, usual)  # noqa: SLF001
        return absence

    def _use(self, model: ResolvedModel, usual: ResolvedModel | None) -> None:
        self._schedule = model.schedule
        self._presence = Presence(model, self._groups)
        self._usual = None if usual is None else (usual.schedule, Presence(usual, self._groups))
        conditions = [event for event in model.events if event.when is not None]
        self._lasts = {  # by the place of each condition that closes something
            place: model.schedule.durations.get(event, 0)
            for place, event in enumerate(model.schedule.conditions)
            if _sets_presence(event, model)
        }
        usual_conditions = [] if usual is None else [event for event in usual.events if event.when is not None]
        self._usual_places = {conditions.index(event): place for place, event in enumerate(usual_conditions)}
        self._planned_end = _planned_end(model, usual)
        self._kept: dict[tuple[Mode, Mode], float] = {}

    def person_time(self, firings: Firings, last_move: float, until: float, since: float = 0.0) -> float:
        """Return the absence in one run, up to its last move or the end of a closure that is set or begun by then."""
        ends = [time + self._lasts[place] for time, places in firings for place in places if place in self._lasts]
        end = min(max(last_move, self._planned_end, *ends), until)
        spans = self._spans(firings, since, end)
        return sum(span * self._absent(mode, usual_mode) for span, mode, usual_mode in spans)

    def _spans(self, firings: Firings, since: float, end: float) -> Iterator[tuple[float, Mode, Mode]]:
        """Follow the run's events again, with and without the policy, and yield each span with its two modes."""
        actual = EventState(self._schedule, end)
        usual = actual if self._usual is None else EventState(self._usual[0], end)
        now = min([since, *(time for time, _ in firings[:1])])
        for time, places in [*firings, (end, [])]:
            while True:
                actual.pass_to(now)
                usual.pass_to(now)
                if now >= min(time, end):
                    break
                later = min(actual.due, usual.due, time, end)
                yield max(later, since) - max(now, since), actual.mode, usual.mode
                now = later
            actual.fire(places, now, may_disagree=True)
            shared = [self._usual_places[place] for place in places if place in self._usual_places]
            if shared:
                usual.fire(shared, now, may_disagree=True)

    def _absent(self, mode: Mode, usual_mode: Mode) -> float:
        """Return how many more nodes are absent than usual. Each counts by the layer of its own that it misses most."""
        if (mode, usual_mode) not in self._kept:
            if len(self._kept) == _MOST_KEPT:
                self._kept.clear()
            usual = 1.0 if self._usual is None else self._usual[1].table(usual_mode)
            missed = (usual - self._presence.table(mode))[:, self._groups] * self._is_in_layer
            # A policy that opens what is usually closed gives that time back.
            by_kind = missed.max(axis=0).clip(min=0) + missed.min(axis=0).clip(max=0)
            self._kept[mode, usual_mode] = float(by_kind @ self._sizes)
        return self._kept[mode, usual_mode]


def _in_layers(process: Process, named: tuple[str, ...]) -> np.ndarray:
    """Return whether each node has a contact in each layer, as nodes by the rows of a table of presence."""
    network = process.network
    is_in = np.zeros((network.nodes, 1 + len(named)), dtype=bool)
    layers = network.layers if named else {}
    for name, contacts in layers.items():
        row = named.index(name) + 1 if name in named else 0
        is_in[:, row] |= (contacts.out_degrees() > 0) | (contacts.degrees() > 0)
    is_in[:, 0] |= ~is_in.any(axis=1)  # what closes every layer closes the whole group
    return is_in


def _sets_presence(event: Event, model: ResolvedModel) -> bool:
    return any(split_name(name)[0] in dict(model.presence).values() for name, _ in event.sets)


def _follows_scenarios(event: Event, model: ResolvedModel) -> bool:
    """Return whether any scenario sets a parameter in the event's time, condition, duration or values."""
    changed = {split_name(name)[0] for scenario in model.scenarios for name, _ in scenario.values}
    return any(not bare_names(part).isdisjoint(changed) for part in event.expressions)


def _planned_end(model: ResolvedModel, usual: ResolvedModel | None) -> float:
    """Return when the last closure ends that the policy sets for one time, or that it moves or calls off."""
    ends = [0.0]
    for version in (model,) if usual is None else (model, usual):
        for event in version.events:
            is_policy = usual is None or event not in usual.events or _follows_scenarios(event, model)
            if is_policy and event.at is not None and event.every is None and _sets_presence(event, model):
                end = event.at if event.lasts is None else event.at + event.lasts
                ends.append(version.value_of(end))
    return max(ends)
