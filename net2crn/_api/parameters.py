"""The one order in which parameters get their values: the file, then --set or a sweep, then --r0, then the scenario."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import sympy

from .._errors import AccuracyWarning, HeldNotice, Net2crnError, held_notices, notify, notify_again
from .._messages import Option
from .._model.events import Event
from .._model.model import ResolvedModel, Scenario, flat_values
from .._model.rate_parser import bare_names, qualified, split_name
from .._model.stages import staged
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.scenario import check_scenario
from .._read.models.events import names_in
from .._read.models.model import in_scenario
from .._threshold.history import transmission_parameter
from .._threshold.network import with_r0

Settings = Sequence[Mapping[str, float]]  # the values of the parameters at each step of a sweep
_AT_ONCE = 1e-12  # a delay that only puts one event after the others of its time
# The results of the search for --r0, which can take seconds, and which all scenarios on a network share.
_SEARCHED: WeakKeyDictionary[SparseNetwork, dict[Hashable, tuple[dict[str, float], list[HeldNotice]]]] = (
    WeakKeyDictionary()
)


@dataclass(frozen=True, eq=False)
class ParameterOrder:
    """A model with the values of its file and of --set, and the steps that come after those."""

    base: ResolvedModel
    scenario: Scenario | None
    r0: float | None
    network: SparseNetwork
    groups: Partition | None

    def model(self) -> ResolvedModel:
        """Return the model with --r0 and then the scenario applied. Its stages are whole."""
        return self._in_scenario(self._before_scenario({}))

    def swept(self, settings: Settings) -> list[ResolvedModel]:
        """Return the model at each step of a sweep, and say where --r0 or the scenario overrides the sweep."""
        self.tell_of_overrides(settings[0], str(Option("sweep")))
        with held_notices() as notices:
            bases = [self._before_scenario(setting) for setting in settings]
        doubts = [notice.message for notice in notices if issubclass(notice.category, AccuracyWarning)]
        for doubt in doubts[:1]:
            notify(doubt, AccuracyWarning)
        if self.r0 is not None and (name := transmission_parameter(self.base)):
            values = [base.parameters[name] for base in bases]
            if len(set(values)) > 1:
                notify(
                    f"{Option('r0')} holds at every step of the sweep or draw, so {name} moves too, from "
                    f"{min(values):.6g} to {max(values):.6g}. To hold {name} still, give it with {Option('set')}.",
                    AccuracyWarning,
                    topic=f"{name} moves with the sweep",
                )
        return [self._in_scenario(base) for base in bases]

    def tell_of_overrides(self, given: Mapping[str, object], option: str) -> None:
        """Refuse a value that --r0 would replace, and tell of one that the scenario replaces."""
        names = flat_values(given)
        if self.r0 is not None and (name := transmission_parameter(self.base)) in names:
            raise Net2crnError(f"{Option('r0')} and {option} both give {name}; leave one out.")
        if self.scenario is not None:
            for name in self.scenario.replaced:
                if name in names:
                    notify(f"the scenario {self.scenario.name!r} sets {name} too, and its value is used.")

    def for_estimates(self, names: Collection[str]) -> "ParameterOrder":
        """Return the order in which the scenario follows these parameters, whose values a fit will vary.

        A value that depends on one becomes an event at the start, since every solver evaluates events anew.
        """
        if self.scenario is None:
            return self
        estimated = {split_name(name)[0] for name in names}
        following = {}
        guesses = {}
        fixed = {}
        for name, value in self.scenario.values:
            if bare_names(value) & estimated:
                following[name] = value
            elif name in names:
                guesses[name] = value
                notify(
                    f"the scenario {self.scenario.name!r} sets {name}, which is estimated, so its value is only the "
                    f"first guess. For a policy that follows the estimate, write it like '{name} / 2'.",
                    AccuracyWarning,
                )
            else:
                fixed[name] = value
        events = self.scenario.events
        if following:
            text = "from the start: " + ", ".join(f"{name}={value}" for name, value in following.items())
            events = (Event(text, tuple(following.items()), sympy.S.Zero, is_at_start=True), *events)
        base = self.base.with_parameters(Scenario("", tuple(guesses.items())).evaluated(self.base.parameters))
        return replace(self, base=base, scenario=replace(self.scenario, values=tuple(fixed.items()), events=events))

    def from_time(self, since: float) -> "ParameterOrder":
        """Return the order in which the scenario begins at this time, for runs that go on from there.

        Its value of a parameter that earlier events set must come after them, so it becomes an event too.
        """
        if self.scenario is None:
            return self
        changing = {split_name(name)[0] for event in self.base.events for name, _ in event.sets}
        later = {name: value for name, value in self.scenario.values if split_name(name)[0] in changing}
        values = tuple(item for item in self.scenario.values if item[0] not in later)
        events = self.scenario.events
        if later:
            text = f"{since:g}: " + ", ".join(f"{name}={value}" for name, value in later.items())
            events = (*events, Event(text, tuple(later.items()), sympy.Float(since + _AT_ONCE * (1 + since))))
        return replace(self, scenario=replace(self.scenario, values=values, events=events, initial=()))

    def warn_if_idle(self, settings: Settings, start_parameters: Collection[str]) -> None:
        """Warn if the scenario's values and events change nothing for any node, at any step of the sweep.

        The first scenario is the baseline, which may restate the model's own values.
        """
        scenario = self.scenario
        if scenario is None or scenario.initial or scenario.name == self.base.scenarios[0].name:
            return
        if any(dict(self.base.stages).get(state, 1) != count for state, count in scenario.stages):
            return
        if not (scenario.values or scenario.events or scenario.stages):
            return
        with held_notices():
            for setting in settings or [{}]:
                base = self._before_scenario(setting)
                if self._differs(base.among_groups(self._labels), self._in_scenario(base), start_parameters):
                    return
        changes = [*scenario.values, *(change for event in scenario.events for change in event.sets)]
        by_group = [name for name, _ in changes if any(key.startswith(f"{name}[") for key in self.base.parameters)]
        reason = "Each value that it sets is the model's own, or is one that nothing uses."
        if by_group:
            name = by_group[0]
            reason = f"A group keeps its own value of {name}: set that, or scale them all, as in '{name} / 2'."
        notify(f"the scenario {scenario.name!r} changes nothing. {reason}", AccuracyWarning, names_scenario=True)

    def warn_if_undone(self) -> None:
        """Warn if one of the model's own events goes back to a value that the scenario has replaced."""
        if self.scenario is None:
            return
        changed = {split_name(name)[0] for name, _ in self.scenario.values}
        for event in self.base.events:
            for name, value in event.sets:
                bare = split_name(name)[0]
                if bare in changed & bare_names(value):
                    notify(
                        f"{event.quoted} uses the value that {bare} has without the scenario {self.scenario.name!r}, "
                        "so it undoes that scenario. For both to act, give the rate a second factor for one of them.",
                        AccuracyWarning,
                        names_scenario=True,
                    )

    @property
    def _labels(self) -> tuple[str, ...]:
        return () if self.groups is None else self.groups.labels

    def _before_scenario(self, values: Mapping[str, float]) -> ResolvedModel:
        """Return the model with these values and --r0."""
        model = self.base.with_parameters(values) if values else self.base
        if self.r0 is None:
            return model
        plain = staged(model.among_groups(self._labels))
        check_scenario(self.network, plain, self.groups)
        if self.network.record is not None:
            raise Net2crnError(
                f"{Option('r0')} has no meaning with {Option('time')}: a case's offspring depend on when it falls "
                f"ill. Use {Option('set')}."
            )
        known = _SEARCHED.setdefault(self.network, {})
        key = plain, repr(self.r0), self.groups
        if key not in known:
            with held_notices() as notices:
                known[key] = with_r0(self.network, plain, self.r0, groups=self.groups).parameters, notices
        parameters, notices = known[key]
        notify_again(notices)
        return model.with_parameters(parameters)

    def _in_scenario(self, model: ResolvedModel) -> ResolvedModel:
        if self.scenario is not None:
            model = in_scenario(model, self.scenario)
        return model.among_groups(self._labels)

    def _differs(self, plain: ResolvedModel, changed: ResolvedModel, start_parameters: Collection[str]) -> bool:
        """Return whether a node meets other values in the changed model, at first or after one of its added events."""
        used = _used_names(changed, start_parameters)
        names = [name for name in plain.parameters if name in used]
        groups: Iterable[str | None] = self._labels or [None]

        def by_group(values: Mapping[str, float]) -> list[float]:
            return [values.get(qualified(name, group), values[name]) for name in names for group in groups]

        if by_group(plain.values) != by_group(changed.values):
            return True
        schedule = changed.schedule
        modes = [changed.values | dict(zip(schedule.names, mode)) for mode in schedule.typical_modes()]
        added = changed.full_events[len(plain.events) :]
        return any(by_group(mode | schedule.changes[event]) != by_group(mode) for event in added for mode in modes)


def acting_values(model: ResolvedModel, start_parameters: Collection[str]) -> tuple[tuple[str, float], ...]:
    """Return the values that a run depends on. Two steps of a sweep that share them have the same runs."""
    used = {split_name(name)[0] for name in _used_names(model, start_parameters)}
    used.update(split_name(name)[0] for event in model.events for name, _ in event.sets)
    return tuple(item for item in model.parameter_items if split_name(item[0])[0] in used)


def _used_names(model: ResolvedModel, start_parameters: Collection[str]) -> set[str]:
    return {*model.in_rates, *dict(model.presence).values(), *names_in(model.events), *start_parameters}
