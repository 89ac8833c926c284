"""From a network, a model and a `Setup` to the process that they describe."""

from collections.abc import Mapping
from typing import Any

from .._errors import AccuracyWarning, Net2crnError, notify, notify_unused
from .._model.events import Event
from .._model.model import ResolvedModel
from .._model.rate_parser import qualified
from .._model.stages import staged
from .._network.layers import with_group_layers
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.process import Process
from .._network.scenario import check_scenario
from .._network.start import resolve_start
from .._partition import Partitioner
from .._public.face import inner
from .._read.models.events import given_events
from .._read.models.model import read_model, with_cases
from .._read.networks.groups import read_groups
from .._read.networks.network import read_network
from .._threshold.history import transmission_parameter
from .._threshold.network import with_r0
from .arguments import ModelSource, Setup


def read_process(source: Any, model: ModelSource, setup: Setup, seed: int, default_blocks: int | None) -> Process:
    """Read the model and the network, and then resolve the start and the partition."""
    written, values = read_written_model(model, setup), setup.set or {}
    network, groups = network_and_groups(source, setup)
    if setup.layer is not None and not written.layers:
        example = qualified(written.states[1], next(iter(network.layers)))
        notify(f"no rate names a layer, as {example} would, so all layers count alike.", AccuracyWarning)
    loaded = staged(written)
    check_scenario(network, loaded, groups)
    if setup.r0 is not None:
        if (name := transmission_parameter(loaded)) in values:
            raise Net2crnError(f"--r0 and --set both give {name}; leave one out.")
        loaded = with_r0(network, loaded, setup.r0)
    start = resolve_start(network, written, setup.initial, setup.initial_nodes, groups).staged(loaded)
    if setup.initial is None and not setup.initial_nodes:
        notify(f"starting with {start.text}; --initial changes that.")
    blocks = default_blocks if setup.partition is setup.blocks is None else setup.blocks
    partition = groups or Partitioner(network, seed, (loaded, start))(setup.partition, blocks)
    return Process(network, loaded, partition, start, seed, groups=groups)


def read_written_model(model: ModelSource, setup: Setup) -> ResolvedModel:
    """Read the model with the changes that the setup makes to it, but with its stages still whole."""
    if not isinstance(values := setup.set or {}, Mapping):
        raise Net2crnError(f"set must be like {{'beta': 0.3}}, not {values!r}.")
    return with_cases(read_model(inner(model), values, events_of(setup), setup.stages), setup.cases)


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
