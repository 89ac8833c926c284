"""The same process among another number of people, where its network was built from a census."""

import functools
from dataclasses import replace

import numpy as np
import sympy

from .._errors import held_notices
from .._model.model import ResolvedModel
from .._model.rate_parser import split_name
from .census import Census, stand_in_size
from .network import SparseNetwork
from .partition import Partition
from .process import Process
from .start import Start, is_random, placed_start

_FEW = 20  # so many first cases stay as they are in a smaller population, since chance decides their fate


def among_fewer(process: Process, least: int) -> Process:
    """Return the process on a network of about `least` people, or with all of them if they are not many more.

    A process that its bands alone do not tell would mean something else at another size, and is returned as it is.
    """
    network = process.network
    if network.census is None or process.start.uniform:
        return process
    is_told = is_random(process.start) and network.has_whole_bands(process.partition)
    return resized(process, stand_in_size(network.census, least)) if is_told else process


def as_built(process: Process) -> Process:
    """Return the process among the nodes that were built, which the sampler can run."""
    return resized(process, process.network.nodes)


def in_full(process: Process) -> Process:
    """Return the process with a node for every person."""
    return resized(process, process.network.people)


def resized(process: Process, people: int) -> Process:
    """Return the process on a network that is a population of its own, with so many people."""
    before = process.network
    census = before.census
    if census is None or people == before.nodes == before.people:
        return process
    network = before if people == before.nodes else _built(census, people)
    partition = _of_bands(process.partition, before, census.band_sizes(people))
    is_whole = people == census.people
    network = replace(network, census=census if is_whole else None)
    return replace(
        process,
        network=network,
        model=_with_scaled_conditions(process.model, before.people / people),
        partition=partition,
        groups=process.groups and partition,
        start=_scaled_start(process.start, process.partition, partition),
        starts=process.starts.on(network, partition) if is_whole and process.starts else None,
    )


@functools.lru_cache(maxsize=2)
def _built(census: Census[SparseNetwork], people: int) -> SparseNetwork:
    """Return the network, which all scenarios of a comparison share."""
    with held_notices():  # they came when the population was read
        return census.built(people)


def _of_bands(partition: Partition, network: SparseNetwork, band_sizes: np.ndarray) -> Partition:
    """Return the partition that puts bands of these sizes in the same blocks."""
    return replace(partition, block_of=np.repeat(network.block_of_band(partition), band_sizes), unbuilt=0)


def _with_scaled_conditions(model: ResolvedModel, factor: float) -> ResolvedModel:
    """Return the model whose conditions count each node so many times, so that they hold at the same shares."""
    if factor == 1 or not model.schedule.conditions:
        return model

    def scaled(when: sympy.Expr) -> sympy.Expr:
        counts = (symbol for symbol in when.free_symbols if split_name(symbol.name)[0] in model.shown_states)
        return when.xreplace({count: sympy.Float(factor) * count for count in counts})

    events = tuple(event if event.when is None else replace(event, when=scaled(event.when)) for event in model.events)
    return replace(model, events=events)


def _scaled_start(start: Start, before: Partition, after: Partition) -> Start:
    """Return the random start that has the same shares in the blocks of another size."""
    sizes = after.sizes
    in_blocks = np.zeros((len(sizes), len(start.drawn)), dtype=int)
    for nodes, counts in start.in_groups:
        block = before.block_of[nodes[0]]
        in_blocks[block] = _scaled(counts, sizes[block] / before.people[block], sizes[block])
    factor = sizes.sum() / before.people.sum()
    anywhere = _scaled(start.drawn, factor, sizes.sum() - in_blocks.sum())
    text = start.text if factor == 1 else f"{start.text}, scaled down from {before.people.sum():,} people"
    return replace(placed_start(after, in_blocks, anywhere), text=text, parameters=start.parameters)


def _scaled(counts: tuple[int, ...], factor: float, room: int) -> np.ndarray:
    """Return the counts of all states but the first times the factor, as far as there is room for them."""
    others = np.array([0, *counts[1:]])
    scaled = np.maximum(np.round(factor * others), np.minimum(others, _FEW)).astype(int)
    return scaled * room // scaled.sum() if scaled.sum() > room else scaled
