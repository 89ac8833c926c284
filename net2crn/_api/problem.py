"""The first arguments of a public function, resolved once into a frozen value."""

import math
import numbers
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._countings import counting_named
from .._crn.calibration import Ranges
from .._crn.method import Method
from .._crn.reaction_network import Reduction
from .._ensemble.workers import Workers
from .._errors import AccuracyWarning, Net2crnError, notify, notify_unused, whole_number
from .._messages import Option
from .._model.model import ResolvedModel, flat_values
from .._model.rate_parser import split_name
from .._model.stages import staged
from .._network.process import Process, process_of
from .._network.resizing import in_full
from .._public.face import inner
from .._read.models.events import has_dates
from .._reduce.counting import Counting, Recipe
from .._results.grid import Grid
from .._solve.horizon import DEFAULT_UNTIL, Horizon, Until
from .arguments import ModelSource, Setup
from .call_text import as_text
from .editing import EDITS, edited_process, warn_of_edited_scenario, with_edits
from .parameters import ParameterOrder, Settings, acting_values
from .reading import Loaded, added_names, network_and_groups, read_process, with_record_times

if TYPE_CHECKING:
    from .._validate.measure import ErrorMeter
    from .._validate.validation import Comparison

_CHECKED_SETTINGS = 5  # of a sweep; they stand for all in its horizon and its quick check


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """What the user gave: a reduction, or a network with a model and a setup.

    Attributes
    ----------
    source, model, setup, seed, tolerance, until
        As in the public functions.
    full : bool
        Whether the network itself is to be used.
    settings : sequence of mappings
        The steps of a sweep, if this is one.
    of_survivors : bool
        Whether 'end' waits for the runs in which the infection survives, as in `Horizon`.
    loaded : tuple or None
        The network and its groups, if an earlier request has read them.
    estimated : sequence of str
        The parameters that a fit will vary.
    drawn : sequence of str
        The parameters among the `settings` whose values are draws, and not those of a sweep.
    since : float or None
        The time at which the scenario begins, if that is during an outbreak.
    needs_nodes : bool
        Whether a large population must be built whole. Otherwise a stand-in serves where it can.
    """

    source: Any
    model: ModelSource | None
    setup: Setup
    seed: int | None = None
    tolerance: float | None = None
    until: Until = DEFAULT_UNTIL
    full: bool = False
    settings: Settings = ()
    of_survivors: bool = False
    loaded: Loaded | None = None
    estimated: Sequence[str] = ()
    drawn: Sequence[str] = ()
    since: float | None = None
    needs_nodes: bool = True

    def resolved(self, workers: Workers | None = None) -> "Problem":
        """Check the arguments against each other, and read the model and the network."""
        if (timed := self.with_event_times()).setup is not self.setup:
            return timed.resolved(workers)
        setup = self.valued_setup
        tolerance = self.tolerance
        source = inner(self.source)
        if self.full:
            notify_unused(
                f"with {Option('full', True)}",
                counting=setup.counting,
                range=setup.range,
                any_start=setup.any_start or None,
                merged=setup.merged,
            )
        ranges = setup.ranges
        seed = 0 if self.seed is None else whole_number("seed", self.seed, 0)
        if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 < tolerance < 1):
            raise Net2crnError(
                f"the tolerance is a share of the nodes between 0 and 1, such as 0.02, not {tolerance!r}."
            )
        if self.full and tolerance is not None:
            raise Net2crnError(f"{Option('full', True)} reduces nothing, so it takes no {Option('tolerance')}.")
        if isinstance(source, Reduction):
            for name, value in {"model": self.model, **setup.given, "tolerance": tolerance}.items():
                if value is not None and name not in EDITS:
                    raise Net2crnError(f"a reaction network is already reduced; give {name} to reduce instead.")
            counting = counting_named(source.counting)
            if (self.full or self.needs_nodes) and process_of(source).network.is_stand_in:
                source = replace(source, origin=in_full(process_of(source)))
            if self.full:  # the network follows any edit, whatever the reduction could
                process = edited_process(process_of(source), setup)
                reduction = source
            else:
                reduction = with_edits(source, setup)
                process = process_of(reduction)
            models = tuple(process.model.with_parameters(setting) for setting in self.settings)
            warn_of_edited_scenario(process, [*self._swept, *self.estimated])
        else:
            counting = self._counting
            reduction = None
            process, order = self._process(setup, seed, counting)
            order.tell_of_overrides(dict.fromkeys(self.drawn), str(Option("draws")))
            order.tell_of_overrides(self.setup.set or {}, str(Option("set")))
            models = tuple(map(staged, order.swept(self.settings))) if self.settings else ()
            order.warn_if_idle(self.settings, process.start.parameters)
        processes = tuple(map(process.with_model, spread(models))) if models else (process,)
        horizon = Horizon(self.until, processes, seed, self.of_survivors)
        problem = Problem(
            request=self,
            process=process,
            counting=counting,
            ranges=ranges,
            horizon=horizon,
            workers=workers or Workers(),
            models=models,
            made=reduction,
        )
        return problem.covering_sweep() if models else problem

    def with_event_times(self) -> "Request":
        """Return the request with each date in `at` turned into a time, if its record of contacts has dates."""
        if not has_dates(self.setup.at):
            return self
        if isinstance(source := inner(self.source), Reduction):
            return replace(self, setup=with_record_times(self.setup, process_of(source).network.record))
        loaded = self.loaded or network_and_groups(source, self.setup)
        return replace(self, setup=with_record_times(self.setup, loaded[0].record), loaded=loaded)

    @property
    def valued_setup(self) -> Setup:
        """The setup, with a first value for each swept parameter that has none. A sweep of one value is a --set."""
        if not self.settings:
            return self.setup
        first = self.settings[0]
        given = dict(self.setup.set or {})
        unvalued = added_names(self.model, self.setup)
        values = {name: value for name, value in first.items() if name in unvalued} | given
        if len(self.settings) == 1 and self.model is not None:
            values |= first
        return self.setup.changed(set=values) if values else self.setup

    @property
    def _swept(self) -> list[str]:
        return list(flat_values(self.settings[0])) if self.settings else []

    @property
    def _counting(self) -> Counting:
        counting = counting_named(self.setup.counting)
        is_searched = self.tolerance is not None and not self.setup.counting
        if self.setup.range and not (counting.takes_ranges or is_searched):
            raise Net2crnError(
                f"{Option('range')} belongs to {Option('counting', 'calibrated', 'power')}; {counting.name} counting "
                "has no need of it."
            )
        if self.setup.any_start and not (counting.takes_ranges or is_searched or self.full):
            raise Net2crnError(
                f"{Option('any_start', True)} belongs to {Option('counting', 'calibrated', 'power')}; {counting.name} "
                "counting fits no law."
            )
        if not counting.takes_merged:
            notify_unused(f"with {counting.name} counting", merged=self.setup.merged)
        return counting

    def _process(self, setup: Setup, seed: int, counting: Counting) -> tuple[Process, ParameterOrder]:
        if self.model is None:
            raise Net2crnError(f"a network needs a model, such as {Option('model', 'sis')}.")
        needs_nodes = self.needs_nodes or self.full or self.tolerance is not None
        process, order = read_process(
            self.source, self.model, setup, seed, counting, self.loaded, self.estimated, self.since, needs_nodes
        )
        return replace(process, arguments=as_text({"network": self.source, **setup.given, "seed": self.seed})), order


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A checked request.

    Attributes
    ----------
    request : Request
    process : Process
    counting : Counting
    ranges : mapping
        Where a calibration must hold.
    horizon : Horizon
    workers : Workers
    models : tuple
        The model at each step of a sweep; empty unless this is one.
    made : Reduction or None
        The reduction, if the user gave it or a search chose it.
    """

    request: Request
    process: Process
    counting: Counting
    ranges: Ranges
    horizon: Horizon
    workers: Workers = field(default_factory=Workers)
    models: tuple[ResolvedModel, ...] = ()
    made: Reduction | None = None

    @property
    def seed(self) -> int:
        """The seed of the reduction and of the checks."""
        return self.horizon.seed

    @property
    def recipe(self) -> Recipe:
        """The choices that the counting needs beside the process."""
        setup = self.request.setup
        return Recipe(setup.merged, self.ranges, lambda: self.horizon.time, self.workers, setup.any_start)

    @cached_property
    def reduction(self) -> Reduction:
        """The reduced model. It is made when it is first needed, as that may take long."""
        return self.made or self.counting.reduce(self.process, self.recipe)

    def process_with(self, model: ResolvedModel | None) -> Process:
        """Return the process with other values of the parameters, or with its own."""
        return self.process if model is None else self.process.with_model(model)

    def reduction_with(self, model: ResolvedModel | None) -> Reduction:
        """Return the reduction with other values of the parameters, or with its own."""
        return self.reduction if model is None else self.counting.with_model(self.reduction, model, self.recipe)

    def acting_values(self, model: ResolvedModel) -> tuple[tuple[str, float], ...]:
        """Return the values that the runs at this step of a sweep depend on."""
        return acting_values(model, self.process.start.parameters)

    def is_checked(self, model: ResolvedModel | None) -> bool:
        """Return whether the quick check looks at this step of a sweep."""
        return model is None or any(model is checked for checked in spread(self.models))

    def sampling_seed(self) -> int:
        """Return the given seed, or else choose one and report it. It must repeat the reduction too, which used 0."""
        request = self.request
        if request.seed is not None:
            return self.seed
        is_seeded = request.setup.partition == "random" or request.tolerance is not None
        is_seeded |= self.made is None and self.counting.is_seeded
        seed = 0 if is_seeded else secrets.randbelow(10**9)
        notify(f"{'used' if is_seeded else 'drew'} the seed {seed}.")
        return seed

    def chosen_method(self, method: str | None, closure: str | None, order: int | None) -> Method | None:
        """Return the method that these options ask for, or None if they leave it open."""
        is_open = method is None and closure is None and order is None
        return None if is_open else Method.of(method, closure, order, self.counting.traits.has_noise)

    def grid(self, points: int, method: Method | None = None) -> Grid:
        """Return the times of the result. Given the reduced model's method, 'end' waits for that model too."""
        until = self.horizon.time
        if self.horizon.is_to_end:
            if method is not None and not self.counting.takes_ranges:
                until = self.horizon.time_with(self.reduction, method)
            notify(f"the process has ended or settled by t={until:g}.")
        self.warn_of_late_events()
        return Grid(until, points)

    def warn_of_late_events(self) -> None:
        """Warn of an event after the last time, unless a sweep may use a late time for never."""
        if not (self.models or self.horizon.is_to_end):
            self.process.warn_of_times(self.horizon.time)
        elif (record := self.process.network.record) is not None:
            record.warn_if_past(math.inf if self.horizon.is_to_end else self.horizon.time)

    def covering_sweep(self) -> "Problem":
        """Return the problem whose reduction has every swept parameter, and is calibrated over all its values."""
        request = self.request
        process = self.process
        ranges = self.ranges
        current = self.process.model.parameters
        if self.made is None and self.models[0].parameters.keys() - current.keys():  # a group gets a value of its own
            first = self.models[0].parameters
            values = {name: current.get(name, current.get(split_name(name)[0], first[name])) for name in first}
            process = self.process_with(replace(self.models[0], parameter_items=tuple(values.items())))
        if request.tolerance is not None:
            notify("the tolerance is met at the model's own parameters, not at each of the sweep.", AccuracyWarning)
        if self.made is None and (self.counting.takes_ranges or request.tolerance is not None):
            from .._calibrate.plan import widened_ranges

            ranges = widened_ranges(process, ranges, self.models)
        return replace(self, process=process, ranges=ranges)

    def meter(self, grid: Grid, method: Method | None) -> "ErrorMeter":
        """Return the setting in which to measure errors on this grid."""
        from .._validate.measure import ErrorMeter

        return ErrorMeter(grid.resolving(self.process.population.fastest_rate), self.seed, self.workers, method)

    def searched(self, meter: "ErrorMeter") -> "tuple[Problem, Comparison]":
        """Return the problem whose reduction is the smallest that meets the tolerance, and its measured error."""
        from .._validate.search import Fixed, Search

        setup = self.request.setup
        tolerance = float(self.request.tolerance or 0)
        groups = None if setup.groups is None else self.process.partition
        fixed = Fixed(groups, setup.partition, setup.blocks, self.counting if setup.counting else None, self.recipe)
        crn, comparison = Search(self.process, fixed, tolerance, meter).run()
        chosen: dict[str, object] = {"counting": crn.counting}
        if groups is None:
            chosen |= {"partition": process_of(crn).partition.method.split()[0], "blocks": len(crn.blocks)}
        process = replace(process_of(crn), arguments=self.process.arguments | as_text(chosen))
        made = replace(crn, origin=process)
        return replace(self, process=process, counting=counting_named(crn.counting), made=made), comparison


def spread(models: Sequence[ResolvedModel]) -> list[ResolvedModel]:
    """Return a few evenly spread steps of a sweep, with its first and last."""
    steps = _CHECKED_SETTINGS - 1
    return [models[place] for place in sorted({round(step * (len(models) - 1) / steps) for step in range(steps + 1)})]
