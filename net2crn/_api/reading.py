"""From a network, a model and a `Setup` to the process that they describe."""

import contextlib
import functools
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from .._errors import (
    AccuracyWarning,
    Net2crnError,
    StartNotice,
    choose,
    held_notices,
    notify,
    notify_again,
    notify_unused,
)
from .._messages import Option
from .._model.events import Event
from .._model.model import ResolvedModel, Scenario, flat_values
from .._model.rate_parser import qualified, split_name
from .._model.stages import staged
from .._network.census import Census, NodesNeeded, stand_in
from .._network.ever import with_ever
from .._network.group_layers import with_group_layers
from .._network.initial import Initial, InitialNodes, names_in_start, split_counts
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.process import Process
from .._network.record import ContactRecord
from .._network.scenario import check_scenario
from .._partition import Partitioner
from .._public.face import inner
from .._read.models.events import given_events, has_dates, names_in, with_times
from .._read.models.model import in_scenario, read_model, unvalued_names, with_cases
from .._read.networks.contact_times import Timing
from .._read.networks.groups import read_groups
from .._read.networks.network import read_network
from .._reduce.counting import Counting
from .arguments import ModelSource, Setup
from .parameters import ParameterOrder
from .starts import Starts
from .well_mixed import tell_of_network, with_mean_degree

Loaded = tuple[SparseNetwork, Partition | None]  # a network and the user's own groups


def read_process(
    source: Any,
    model: ModelSource,
    setup: Setup,
    seed: int,
    counting: Counting,
    loaded: Loaded | None = None,
    estimated: Collection[str] = (),
    since: float | None = None,
    needs_nodes: bool = True,
) -> tuple[Process, ParameterOrder]:
    """Read the model and the network, and resolve the start and the partition.

    Also return what gives the model at other values. `estimated` names the parameters that a fit will vary.
    With `since`, the scenario begins at that time, and has no part in the start. Unless it `needs_nodes`, a large
    population is read as a stand-in where that serves.
    """
    base = _base_model(model, setup)
    scenario = scenario_of(base, setup)
    if scenario is not None:
        in_scenario(base, scenario)  # so that a fault in it is found before a large network is read
    loaded = loaded or network_and_groups(source, setup, None if needs_nodes else counting)
    on = functools.partial(_process_on, base, scenario, setup, seed, counting.default_blocks, estimated, since)
    if not loaded[0].is_stand_in:
        return on(loaded)
    try:
        with held_notices() as notices:
            found = on(loaded)
    except NodesNeeded:
        with held_notices():  # they came with the stand-in
            loaded = network_and_groups(source, setup)
        return on(loaded)
    notify_again(notices)
    return found


def _process_on(
    base: ResolvedModel,
    scenario: Scenario | None,
    setup: Setup,
    seed: int,
    default_blocks: int | None,
    estimated: Collection[str],
    since: float | None,
    loaded: Loaded,
) -> tuple[Process, ParameterOrder]:
    network, groups = loaded
    network, base = with_ever(network, base)
    base = with_mean_degree(base, network)
    order = ParameterOrder(base, scenario, setup.r0, network, groups)
    order.warn_if_undone()
    order = order.for_estimates(estimated) if since is None else order.from_time(since)
    written = order.model()
    if setup.layer is not None and all(map(network.is_ever, written.layers)):
        example = qualified(written.states[1], next(iter(network.layers)))
        notify(f"no rate names a layer, as {example} would, so all layers count alike.", AccuracyWarning)
    resolved = staged(written)
    check_scenario(network, resolved, groups)
    initial = _initial(setup, order.scenario, base)
    starts = Starts(network, groups, written, resolved, initial, _listed(setup.initial_nodes), seed)
    start = starts.first
    if setup.initial is None and not setup.initial_nodes:
        notify(f"starting with {start.text}; {Option('initial')} changes that.", StartNotice)
    blocks = default_blocks if setup.partition is None and setup.blocks is None else setup.blocks
    if groups is not None:
        partition = groups
    elif setup.partition is None and blocks is None and network.is_mixed_by_age:
        partition = network.with_unbuilt(read_groups(network, "age", None))
    else:
        partition = network.with_unbuilt(Partitioner(network, seed, (resolved, start))(setup.partition, blocks))
    process = Process(network, resolved, partition, start, seed, groups=groups, starts=starts, base=base)
    tell_of_network(process, setup.r0 is not None)
    return process, order


def _listed(nodes: InitialNodes) -> InitialNodes:
    """Return the named nodes with each iterator made a list, as a start may be resolved more than once."""
    if not isinstance(nodes, Mapping):
        return nodes
    return {state: list(labels) if isinstance(labels, Iterator) else labels for state, labels in nodes.items()}


def _initial(setup: Setup, scenario: Scenario | None, base: ResolvedModel) -> Initial:
    """Return the user's own start, if there is one, with the scenario's amounts in it."""
    given = setup.initial
    if scenario is None or not scenario.initial:
        return given
    if given is None and not setup.initial_nodes:
        # A file may well give a scenario other first cases, but hardly fewer immune nodes.
        infected = base.cases.infected
        uninfected = {key: amount for key, amount in base.initial_items if split_name(key)[0] not in infected}
        _warn_of_replaced_amounts(scenario, uninfected)
        return None
    if isinstance(given, str) and given.strip().lower() == "uniform":
        raise Net2crnError(f"the uniform start covers every node, so the scenario {scenario.name!r} cannot add to it.")
    amounts = flat_values(split_counts(given) if isinstance(given, str) else given or {})
    _warn_of_replaced_amounts(scenario, amounts)
    return amounts | dict(scenario.initial)


def _warn_of_replaced_amounts(scenario: Scenario, amounts: Mapping[str, object]) -> None:
    for state, amount in scenario.initial:
        if str(amounts.get(state, 0)) not in ("0", "0%", str(amount)):
            notify(
                f"the scenario {scenario.name!r} starts with {amount} in {state}, in place of the {amounts[state]} "
                "there and not in addition. To add to them, give the scenario the sum, or a state of its own.",
                AccuracyWarning,
                names_scenario=True,
            )


def scenario_of(model: ResolvedModel, setup: Setup) -> Scenario | None:
    """Return the scenario that the setup names, if it names one."""
    scenarios = {scenario.name: scenario for scenario in model.scenarios}
    return None if setup.scenario is None else scenarios[choose("scenario", setup.scenario, scenarios)]


def read_written_model(model: ModelSource, setup: Setup) -> ResolvedModel:
    """Read the model with the changes that the setup makes to it, apart from --r0, and with its stages still whole."""
    base = _base_model(model, setup)
    scenario = scenario_of(base, setup)
    return base if scenario is None else in_scenario(base, scenario)


def _base_model(model: ModelSource, setup: Setup) -> ResolvedModel:
    """Read the model with the setup's values, events, stages and cases, but without its scenario."""
    values = setup.set or {}
    if not isinstance(values, Mapping):
        raise Net2crnError(f"set must be like {{'beta': 0.3}}, not {values!r}.")
    in_start = names_in_start(setup.initial)
    read = read_model(inner(model), values, events_of(setup), setup.stages, setup.presence, in_start)
    return with_cases(read, setup.cases)


def added_names(model: ModelSource | None, setup: Setup) -> set[str]:
    """Return the parameters that are named by events, starts or scenarios, and so may have no value yet."""
    names = names_in(events_of(setup)) | names_in_start(setup.initial)
    with held_notices(), contextlib.suppress(Net2crnError):  # reading the model in earnest will report any fault
        if model is not None:
            names |= unvalued_names(inner(model))
    return names


def events_of(setup: Setup) -> list[Event]:
    """Return the events that are given beside the model's own."""
    return given_events("at", setup.at) + given_events("when", setup.when)


def with_record_times(setup: Setup, record: ContactRecord | None) -> Setup:
    """Return the setup with each date in `at` turned into a time, if a record with dates gives the calendar."""
    if record is None or record.calendar is None or not has_dates(setup.at):
        return setup
    return setup.changed(at=with_times(setup.at, record.calendar))


def network_of(source: Any, setup: Setup, counting: Counting | None = None) -> SparseNetwork:
    """Read the network with the setup's options for that.

    Given a counting, a large population may come as a stand-in, if its blocks can be whole bands.
    """

    def build(census: Census[SparseNetwork]) -> SparseNetwork:
        is_by_bands = setup.groups is None or (isinstance(setup.groups, str) and setup.groups in ("age", "group"))
        if counting is None or not (counting.takes_stand_in and is_by_bands and setup.partition is None):
            return census.built()
        return stand_in(census, counting.takes_ranges)

    return read_network(
        inner(source),
        columns=setup.columns,
        missing=setup.missing,
        weight=setup.weight,
        directed=setup.directed,
        layer=setup.layer,
        timing=Timing(time=setup.time, resolution=setup.resolution, time_unit=setup.time_unit, period=setup.period),
        where=setup.where,
        people=setup.people,
        members=setup.members,
        build=build,
    )


def network_and_groups(source: Any, setup: Setup, counting: Counting | None = None) -> Loaded:
    """Read the network, and the user's own groups if there are any. `counting` is as for `network_of`."""
    is_by_groups = setup.layer == "groups"
    network = network_of(source, setup.changed(layer=None)) if is_by_groups else network_of(source, setup, counting)
    groups = None
    if setup.groups is not None:
        if setup.partition is not None or setup.blocks is not None:
            raise Net2crnError(
                f"{Option('groups')} gives the partition, so it takes neither {Option('partition')} nor "
                f"{Option('blocks')}."
            )
        groups = network.with_unbuilt(read_groups(network, setup.groups, setup.ungrouped))
    else:
        notify_unused(f"without {Option('groups')}", ungrouped=setup.ungrouped)
    if is_by_groups:
        if groups is None:
            raise Net2crnError(
                f"{Option('layer', 'groups')} parts the contacts within and between groups, so it needs "
                f"{Option('groups')}."
            )
        network = with_group_layers(network, groups)
    return network, groups
