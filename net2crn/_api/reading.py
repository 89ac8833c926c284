"""From a network, a model and a `Setup` to the process that they describe."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from .._errors import AccuracyWarning, Net2crnError, choose, held_notices, notify, notify_unused
from .._model.events import Event
from .._model.model import ResolvedModel, Scenario, flat_values
from .._model.rate_parser import qualified
from .._model.stages import staged
from .._network.ever import with_ever
from .._network.initial import Initial, InitialNodes, names_in_start, split_counts
from .._network.layers import with_group_layers
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.process import Process
from .._network.scenario import check_scenario
from .._partition import Partitioner
from .._public.face import inner
from .._read.models.events import given_events, names_in
from .._read.models.model import in_scenario, read_model, unvalued_names, with_cases
from .._read.networks.contact_times import Timing
from .._read.networks.groups import read_groups
from .._read.networks.network import read_network
from .._threshold.history import transmission_parameter
from .._threshold.network import with_r0
from .arguments import ModelSource, Setup
from .starts import Starts

Loaded = tuple[SparseNetwork, Partition | None]  # a network and the user's own groups


def read_process(
    source: Any, model: ModelSource, setup: Setup, seed: int, default_blocks: int | None, loaded: Loaded | None = None
) -> Process:
    """Read the model and the network, and then resolve the start and the partition."""
    written = read_written_model(model, setup)
    network, groups = loaded or network_and_groups(source, setup)
    network, written = with_ever(network, written)
    if setup.layer is not None and all(map(network.is_ever, written.layers)):
        example = qualified(written.states[1], next(iter(network.layers)))
        notify(f"no rate names a layer, as {example} would, so all layers count alike.", AccuracyWarning)
    scenario, labels = scenario_of(written, setup), () if groups is None else groups.labels
    written = written.among_groups(labels)
    check_scenario(network, resolved := staged(written), groups)
    if setup.r0 is not None and network.record is not None:
        raise Net2crnError(
            "--r0 has no meaning with --time: a case's offspring depend on when it falls ill. Use --set."
        )
    if setup.r0 is not None:
        # The reproduction number is that without the scenario, or scaling to it would undo the policy.
        plain = (
            staged(with_ever(network, read_written_model(model, replace(setup, scenario=None)))[1].among_groups(labels))
            if scenario
            else resolved
        )
        if (name := transmission_parameter(plain)) in (setup.set or {}):
            raise Net2crnError(f"--r0 and --set both give {name}; leave one out.")
        scaled = with_r0(network, plain, setup.r0, groups)
        own = dict(scenario.values) if scenario else {}
        changed = {name: value for name, value in scaled.parameters.items() if value != plain.parameters[name]}
        resolved = resolved.with_parameters(changed | own) if scenario else scaled
    starts = Starts(network, groups, written, resolved, _initial(setup, scenario), _listed(setup.initial_nodes), seed)
    start = starts.first
    if setup.initial is None and not setup.initial_nodes:
        notify(f"starting with {start.text}; --initial changes that.")
    blocks = default_blocks if setup.partition is setup.blocks is None else setup.blocks
    partition = groups or Partitioner(network, seed, (resolved, start))(setup.partition, blocks)
    return Process(network, resolved, partition, start, seed, groups=groups, starts=starts)


def _listed(nodes: InitialNodes) -> InitialNodes:
    """Return the named nodes with each iterator made a list, as a start may be resolved more than once."""
    if not isinstance(nodes, Mapping):
        return nodes
    return {state: list(labels) if isinstance(labels, Iterator) else labels for state, labels in nodes.items()}


def _initial(setup: Setup, scenario: Scenario | None) -> Initial:
    """Return the user's own start, if there is one, with the scenario's added to it."""
    given = setup.initial
    if scenario is None or not scenario.initial or (given is None and not setup.initial_nodes):
        return given
    if isinstance(given, str) and given.strip().lower() == "uniform":
        raise Net2crnError(f"the uniform start covers every node, so the scenario {scenario.name!r} cannot add to it.")
    return flat_values(split_counts(given) if isinstance(given, str) else given or {}) | dict(scenario.initial)


def scenario_of(model: ResolvedModel, setup: Setup) -> Scenario | None:
    """Return the scenario that the setup names, if it names one."""
    scenarios = {one.name: one for one in model.scenarios}
    return None if setup.scenario is None else scenarios[choose("scenario", setup.scenario, scenarios)]


def read_written_model(model: ModelSource, setup: Setup) -> ResolvedModel:
    """Read the model with the changes that the setup makes to it, but with its stages still whole."""
    if not isinstance(values := setup.set or {}, Mapping):
        raise Net2crnError(f"set must be like {{'beta': 0.3}}, not {values!r}.")
    read = read_model(
        inner(model), values, events_of(setup), setup.stages, setup.presence, names_in_start(setup.initial)
    )
    if (scenario := scenario_of(read, setup)) is not None:
        for name in flat_values(values).keys() & dict(scenario.values).keys():
            notify(f"the scenario {scenario.name!r} sets {name} too, and its value is used.")
        read = in_scenario(read, scenario)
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


def network_and_groups(source: Any, setup: Setup) -> tuple[SparseNetwork, Partition | None]:
    """Read the network, and the user's own groups if there are any."""
    layer, groups = None if setup.layer == "groups" else setup.layer, None
    network = read_network(
        inner(source),
        columns=setup.columns,
        missing=setup.missing,
        weight=setup.weight,
        directed=setup.directed,
        layer=layer,
        timing=Timing(setup.time, setup.resolution, setup.time_unit, setup.period),
        where=setup.where,
    )
    if setup.groups is not None:
        if setup.partition is not None or setup.blocks is not None:
            raise Net2crnError("--groups gives the partition, so it takes neither --partition nor --blocks.")
        groups = read_groups(network, setup.groups, setup.ungrouped)
    else:
        notify_unused("without --groups", ungrouped=setup.ungrouped)
    if setup.layer == "groups":
        if groups is None:
            raise Net2crnError("--layer groups parts the contacts within and between groups, so it needs --groups.")
        network = with_group_layers(network, groups)
    return network, groups
