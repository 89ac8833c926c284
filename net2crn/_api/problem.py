"""From what the user gave to a process, and from there to its reaction network."""

import contextlib
import numbers
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypedDict

from .._countings import counting_named
from .._crn.calibration import Ranges
from .._crn.method import Method
from .._crn.reaction_network import ReactionNetwork
from .._ensemble.workers import Workers
from .._errors import (
    AccuracyWarning,
    Net2crnError,
    held_notices,
    notify,
    notify_unused,
    positive_number,
    unknown,
    whole_number,
)
from .._files import FilePath
from .._model.model import Model, parameter_value
from .._model.rate_parser import qualified, split_name
from .._model.stages import staged
from .._network.layers import with_group_layers
from .._network.network import Network
from .._network.partition import Partition
from .._network.process import Process, process_of
from .._network.scenario import check_scenario
from .._network.start import Initial, InitialNodes, resolve_start
from .._partition import Partitioner
from .._read.models.events import Events, given_events, names_in
from .._read.models.model import CaseMoves, Stages, load_scenario, with_cases
from .._read.networks.groups import read_groups
from .._read.networks.network import Columns, Missing, load_network
from .._reduce.counting import Recipe
from .._results.grid import Grid
from .._seeds import Stream, derived_seed
from .._threshold.history import transmission_parameter
from .._threshold.network import with_r0
from .call_text import as_text

if TYPE_CHECKING:
    from .._validate.measure import Meter
    from .._validate.validation import Validation

ModelSource = Model | FilePath
Until = float | str


class Setup(TypedDict, total=False):
    """The keywords of `reduce`, which the functions that take a network in place of a reduction share."""

    columns: Columns
    missing: Missing
    weight: str | int | None
    directed: bool
    layer: str | int | None
    groups: Any
    ungrouped: str | None
    partition: str | None
    blocks: int | None
    counting: str | None
    initial: Initial
    initial_nodes: InitialNodes
    merged: bool | None
    set: Mapping[str, Any] | None
    at: Events
    when: Events
    stages: Stages
    cases: CaseMoves
    r0: float | None
    range: Mapping[str, Sequence[float]] | None


class Problem:
    """The first arguments of a public function: a reduction, or a network with a model and a setup."""

    def __init__(
        self,
        source: Any,
        model: ModelSource | None,
        seed: int | None,
        setup: Setup,
        tolerance: float | None = None,
        *,
        until: Until = 10.0,
        workers: Workers | None = None,
    ) -> None:
        check_keywords(setup)
        self.setup, self.tolerance, self._until, self.workers = setup, tolerance, until, workers or Workers()
        self.recipe = Recipe(setup.get("merged"), checked_ranges(setup.get("range")), lambda: self.until, self.workers)
        self._swept: list[Model] = []
        self.ends_with_survivors = False  # 'end' is then where the runs that go on have settled
        self.is_to_end = isinstance(until, str) and until.strip().lower() == "end"
        self.seed = 0 if seed is None else whole_number("seed", seed, 0)
        if tolerance is not None and not (isinstance(tolerance, numbers.Real) and 0 < tolerance < 1):
            raise Net2crnError(
                f"the tolerance is a share of the nodes between 0 and 1, such as 0.02, not {tolerance!r}."
            )
        self._reduction = source if isinstance(source, ReactionNetwork) else None
        if self._reduction is not None:
            if extra := ["model"] * (model is not None) + list(setup) + ["tolerance"] * (tolerance is not None):
                raise Net2crnError(f"a reaction network is already reduced; give {extra[0]} to reduce instead.")
            self.process, self.counting = process_of(self._reduction), counting_named(self._reduction.counting)
            return
        if model is None:
            raise Net2crnError("a network needs a model, such as --model sis.")
        self.counting = counting_named(setup.get("counting"))
        is_searched = tolerance is not None and not setup.get("counting")
        if self.recipe.ranges and not (self.counting.takes_ranges or is_searched):
            raise Net2crnError(
                f"--range belongs to --counting calibrated; {self.counting.name} counting has no need of it."
            )
        if not self.counting.takes_merged:
            notify_unused(f"with {self.counting.name} counting", merged=self.recipe.merged)
        self.process = _process(source, model, setup, self.seed, self.counting.default_blocks)
        self.process = replace(self.process, arguments=as_text({"network": source, **setup, "seed": seed}))

    @classmethod
    def of(cls, given: Mapping[str, Any], workers: Workers, settings: Sequence[Mapping[str, float]]) -> "Problem":
        """From the arguments of a public function, by name."""
        setup = given["setup"]
        named = names_in(given_events("at", setup.get("at")) + given_events("when", setup.get("when")))
        if swept := {name: value for name, value in (settings[0] if settings else {}).items() if name in named}:
            setup = setup | {"set": swept | dict(setup.get("set") or {})}  # an event's swept time needs no value
        if given["full"]:
            notify_unused("with --full", **{name: setup.get(name) for name in ("counting", "range", "merged")})
        first = given["source"], given["model"], given["seed"], setup, given["tolerance"]
        return cls(*first, until=given["until"], workers=workers)

    def sampling_seed(self, seed: int | None) -> int:
        """The given seed, or else one that is reported. That must repeat the reduction too, which has used 0."""
        if seed is not None:
            return int(seed)
        is_seeded = self.setup.get("partition") == "random" or (bool(self.setup) and self.counting.is_seeded)
        is_seeded |= self.tolerance is not None
        seed = 0 if is_seeded else secrets.randbelow(10**9)
        notify(f"{'used' if is_seeded else 'drew'} the seed {seed}.")
        return seed

    def reduction(self) -> ReactionNetwork:
        if self._reduction is None:
            self._reduction = self.counting.reduce(self.process, self.recipe)
        return self._reduction

    def chosen_method(self, method: str | None, closure: str | None, order: int | None) -> Method | None:
        return (
            None
            if method is closure is order is None
            else Method.of(method, closure, order, self.counting.traits.has_noise)
        )

    @cached_property
    def until(self) -> float:
        """The last time. With 'end', that of the network itself."""
        models = spread(self._swept) if self._swept else [None]
        return max(
            horizon(self._until, self.process_with(model), self.seed, self.ends_with_survivors) for model in models
        )

    def grid(self, points: int, method: Method | None = None) -> Grid:
        """Given the reduced model's method, 'end' waits for that model too."""
        until = self.until
        if self.is_to_end:
            if method is not None and not self.counting.takes_ranges:
                from .._solve.horizon import reduced_horizon

                crn = self.reduction()
                with held_notices(), contextlib.suppress(Net2crnError):  # the run itself will meet any fault
                    until = max(until, reduced_horizon(crn, method))
            notify(f"the process has ended or settled by t={until:g}.")
        self.warn_of_late_events()
        return Grid(until, points)

    def warn_of_late_events(self) -> None:
        if not (self._swept or self.is_to_end):  # a sweep may well use a late time for never
            self.process.model._schedule.warn_of_late_events(self.until)

    def swept(self, settings: Sequence[Mapping[str, float]]) -> list[Model]:
        """The models of a sweep. The horizon, and the ranges of a calibration still to be made, will cover them."""
        models = self._swept = [self.process.model._with_parameters(setting) for setting in settings]
        if not models:
            return models
        if self._reduction is None and (new := models[0].parameters.keys() - self.process.model.parameters.keys()):
            own = {name: self.process.model.parameters[split_name(name)[0]] for name in sorted(new)}
            self.process = self.process_with(self.process.model._with_parameters(own))  # so the reduction has them
        if self.setup.get("r0") is not None:
            if (name := transmission_parameter(self.process.model)) in settings[0]:
                raise Net2crnError(f"--r0 and --sweep both give {name}; leave one out.")
            notify(
                f"--r0 holds at the model's own parameters; {name} stays the same through the sweep.", AccuracyWarning
            )
        if self.tolerance is not None:
            notify("the tolerance is met at the model's own parameters, not at each of the sweep.", AccuracyWarning)
        if self._reduction is None and (self.counting.takes_ranges or self.tolerance is not None):
            from .._calibrate.plan import widened_ranges

            self.recipe = replace(self.recipe, ranges=widened_ranges(self.process, self.recipe.ranges, models))
        return models

    def process_with(self, model: Model | None) -> Process:
        return self.process if model is None else replace(self.process, model=model)

    def reduction_with(self, model: Model | None) -> ReactionNetwork:
        return self.reduction() if model is None else self.counting.with_model(self.reduction(), model, self.recipe)

    def meter(self, grid: Grid, method: Method | None, **choices: Any) -> "Meter":
        from .._validate.measure import Meter

        return Meter(grid.resolving(self.process.population.pace), self.seed, self.workers, method, **choices)

    def search(self, meter: "Meter") -> "Validation | None":
        """With a tolerance, make the smallest model that meets it the reduction, and return its validation."""
        if self.tolerance is None:
            return None
        from .._validate.search import Fixed, Search

        setup = self.setup
        groups = None if setup.get("groups") is None else self.process.partition
        fixed = Fixed(
            groups,
            setup.get("partition"),
            setup.get("blocks"),
            self.counting if setup.get("counting") else None,
            self.recipe,
        )
        crn, validation = Search(self.process, fixed, float(self.tolerance), meter).run()
        chosen: dict[str, object] = {"counting": crn.counting}
        if groups is None:
            chosen |= {"partition": process_of(crn).partition.method.split()[0], "blocks": len(crn.blocks)}
        self.process = replace(process_of(crn), arguments=self.process.arguments | as_text(chosen))
        self._reduction, self.counting = replace(crn, _origin=self.process), counting_named(crn.counting)
        return validation


def check_keywords(keywords: Mapping[str, Any], own: Sequence[str] = ()) -> None:
    """Refuse a keyword that is neither in `Setup` nor one of the public function's `own`, and suggest the nearest.

    By default, the public function is the nearest caller that gathers its keywords in ``**setup``.
    """
    import inspect

    for name in keywords:
        if name not in Setup.__annotations__ and (name == "setup" or name not in own):
            callers = (inspect.getargvalues(one.frame) for one in inspect.stack(0))
            own = own or next((one.args for one in callers if one.keywords == "setup"), [])
            raise unknown("keyword", name, [one for one in (*own, *Setup.__annotations__) if one != "setup"])


def _process(source: Any, model: ModelSource, setup: Setup, seed: int, default_blocks: int | None) -> Process:
    if not isinstance(values := setup.get("set") or {}, Mapping):
        raise Net2crnError(f"set must be like {{'beta': 0.3}}, not {values!r}.")
    events = given_events("at", setup.get("at")) + given_events("when", setup.get("when"))
    written = with_cases(load_scenario(model, values, events, setup.get("stages")), setup.get("cases"))
    network, groups = network_and_groups(source, setup)
    if setup.get("layer") is not None and not written._layers:
        example = qualified(written.states[1], next(iter(network._layers)))
        notify(f"no rate names a layer, as {example} would, so all layers count alike.", AccuracyWarning)
    loaded = staged(written)
    check_scenario(network, loaded, groups)
    if (r0 := setup.get("r0")) is not None:
        if (name := transmission_parameter(loaded)) in values:
            raise Net2crnError(f"--r0 and --set both give {name}; leave one out.")
        loaded = with_r0(network, loaded, r0)
    start = resolve_start(network, written, setup.get("initial"), setup.get("initial_nodes"), groups).staged(loaded)
    if setup.get("initial") is None and not setup.get("initial_nodes"):
        notify(f"starting with {start.text}; --initial changes that.")
    blocks = default_blocks if setup.get("partition") is setup.get("blocks") is None else setup.get("blocks")
    partition = groups or Partitioner(network, seed, (loaded, start))(setup.get("partition"), blocks)
    return Process(network, loaded, partition, start, seed, groups=groups)


def network_and_groups(source: Any, setup: Setup) -> tuple[Network, Partition | None]:
    layer, groups = setup.get("layer"), None
    network = load_network(
        source,
        columns=setup.get("columns"),
        missing=setup.get("missing"),
        weight=setup.get("weight"),
        directed=setup.get("directed", False),
        layer=None if layer == "groups" else layer,
    )
    if setup.get("groups") is not None:
        if setup.get("partition") is not None or setup.get("blocks") is not None:
            raise Net2crnError("--groups gives the partition, so it takes neither --partition nor --blocks.")
        groups = read_groups(network, setup["groups"], setup.get("ungrouped"))
    else:
        notify_unused("without --groups", ungrouped=setup.get("ungrouped"))
    if layer == "groups":
        if groups is None:
            raise Net2crnError("--layer groups parts the contacts within and between groups, so it needs --groups.")
        network = with_group_layers(network, groups)
    return network, groups


def horizon(until: Until, process: Process, seed: int, of_survivors: bool = False) -> float:
    if not isinstance(until, str):
        return positive_number("until", until)
    if until.strip().lower() != "end":
        raise Net2crnError(f"until must be a positive number or 'end', not {until!r}.")
    from .._solve.horizon import network_horizon

    return network_horizon(process, derived_seed(seed, Stream.HORIZON), of_survivors=of_survivors)


def spread(models: Sequence[Model]) -> list[Model]:
    """A few settings of a sweep, with its first and last."""
    return [models[place] for place in sorted({round(step * (len(models) - 1) / 4) for step in range(5)})]


def checked_ranges(given: Mapping[str, Sequence[float]] | None) -> Ranges:
    if not isinstance(given, Mapping | None):
        raise Net2crnError(f"range must be like {{'beta': (0.1, 0.5)}}, not {given!r}.")
    ranges = {}
    for name, ends in (given or {}).items():
        values = [parameter_value(name, end) for end in ends] if isinstance(ends, Iterable) else []
        if len(values) != 2 or not 0 <= values[0] <= values[1]:
            raise Net2crnError(f"--range {name} needs a low and a high end, in that order and not negative.")
        ranges[name] = values[0], values[1]
    return ranges
