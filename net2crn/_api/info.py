"""Describe a network, a partition and a reduction."""

import copy
import functools
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import scipy.sparse

from .._countings import counting_named
from .._errors import LimitError, Net2crnError, notify, notify_unused
from .._exact.budget import size_text
from .._files import PLOT_SUFFIXES, FilePath, check_destination, write_files
from .._messages import Option
from .._network.counts import log10_compositions
from .._network.network import SparseNetwork
from .._network.partition import Partition
from .._network.process import Process, input_files
from .._partition import Partitioner
from .._progress import stage
from .._public.reaction_network import ReactionNetwork
from .._read.counts.columns import Observe
from .._read.counts.times import DayZero
from .._read.tables.filters import Conditions
from .._reduce.builder import block_weights
from .._reduce.counting import Counting
from .._results.calendar import Weeks
from .._results.observations import Observations
from .._threshold.history import transmission_parameter
from .._threshold.network import effective_number, network_threshold
from .._threshold.reduced import epidemic_threshold
from .._threshold.transmission import proportions
from .arguments import (
    ModelSource,
    Seed,
    Setup,
    seed_number,
)
from .clock import on_one_clock
from .data import DataSource
from .options import OPTIONS, SetupKeywords
from .problem import Request
from .reading import network_and_groups, read_written_model
from .signatures import with_options

_MAX_DIGITS = 300  # a float ends near 1e308


@with_options
@stage("inspecting")
def info(
    source: Any,
    model: ModelSource | None = None,
    *,
    seed: Seed = None,
    plot: FilePath | None = None,
    data: Any = None,
    day_zero: DayZero = None,
    observe: Observe = None,
    cumulative: bool = False,
    data_where: Conditions = None,
    weeks: Weeks = None,
    **setup: Unpack[SetupKeywords],
) -> dict[str, Any]:
    """Describe the network; with a partition, also its blocks and weights; with a model, the sizes and thresholds.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, seed
        With a network, as for `reduce`, whose options are all taken. With a `ReactionNetwork`, `set`, `initial`,
        `initial_nodes`, `at` and `when` change it as an edit of its file would, with no new fit.
    plot : path, optional
        Draw the blocks and their weights, and a small network itself, in this .png, .svg or .pdf file.
        With `time`, draw the contacts through time instead, and with `data` the counts. For a population file, draw
        what was built beside what was asked for.
    data, day_zero, observe, cumulative, data_where, weeks
        As for `fit`, to see the counts as they were read.

    Returns
    -------
    dict
        The object that ``net2crn info --json`` prints.

    Examples
    --------
    >>> info("karate", groups="club")["block_sizes"]
    {'Mr. Hi': 17, 'Officer': 17}
    """
    if plot is not None:
        check_destination(plot, PLOT_SUFFIXES)
    seed = seed_number(seed)
    counts = DataSource(
        data=data, day_zero=day_zero, observe=observe, cumulative=cumulative, data_where=data_where, weeks=weeks
    )
    clocked = on_one_clock(source, model, Setup(**setup), counts)
    counts = clocked.counts
    given = clocked.setup
    if data is None:
        notify_unused(f"without {Option('data')}", **counts.options)
    if model is None and given.r0 is None and not isinstance(source, ReactionNetwork):
        _check_without_model(given)
        network, groups = clocked.loaded or network_and_groups(source, given, _counting_for(given))
        partition = groups
        facts = _network_facts(network)
        if given.partition is not None or given.blocks is not None:
            partition = Partitioner(network, seed or 0)(given.partition, given.blocks)
        if partition is not None:
            facts |= _partition_facts(network, partition)
        if data is not None:
            notify(f"read the data as for the model sir; {Option('model')} gives other states and moves.")
            return facts | _data_facts(
                counts.read(read_written_model("sir", Setup()), network.people, groups), plot, *network.files
            )
        if plot is not None:
            _draw(plot, network, partition, [file for file in (*network.files, partition and partition.file) if file])
        return facts
    needs_nodes = _counting_for(given) is None
    problem = Request(
        source=clocked.source, model=model, setup=given, seed=seed, loaded=clocked.loaded, needs_nodes=needs_nodes
    ).resolved()
    process = problem.process
    facts = _network_facts(process.network) | _partition_facts(process.network, process.partition)
    facts |= _state_spaces(process) | {"counting": problem.counting.name, "species": None, "reactions": None}
    try:
        facts |= {"species": len(problem.reduction.species), "reactions": len(problem.reduction.reactions)}
    except LimitError as error:
        notify(error.message)
    facts |= thresholds(process) | {"effective_reproduction_number": None, "cases_are": process.model.cases.names}
    if facts["network_reproduction_number"] is not None:
        chances = process.start.probabilities()
        facts["effective_reproduction_number"] = effective_number(
            process.network, process.model, chances, process.groups
        )
    if data is not None:
        observations = counts.read(process.model, process.network.people, process.groups)
        return facts | _data_facts(observations, plot, *input_files(process))
    if plot is not None:
        _draw(plot, process.network, process.partition, input_files(process))
    return facts


def _counting_for(setup: Setup) -> Counting | None:
    """Return node counting if its stand-in, which only a well-mixed population has, gives all the facts."""
    return counting_named("node") if setup.counting in (None, "node") and setup.blocks is None else None


def _check_without_model(setup: Setup) -> None:
    """Refuse the options that need a model, and tell of those that have no effect without one."""
    ignored = {}
    for name, value in setup.given.items():
        if OPTIONS[name].without_model == "refused" and value:
            raise Net2crnError(f"{Option(name)} needs a {Option('model')}.")
        if OPTIONS[name].without_model == "ignored":
            ignored[name] = value
    notify_unused(f"without a {Option('model')}", **ignored)


def _data_facts(data: Observations, plot: FilePath | None, *inputs: Path | None) -> dict[str, Any]:
    if plot is not None:
        from .._draw.fits import Series, plot_fit
        from .._draw.style import figure_bytes

        target = check_destination(plot, inputs=filter(None, (data.file, *inputs)))
        series = [Series(name, counts) for name, counts in data.columns.items()]
        figure = plot_fit(data.times, series, f"{data.name}, as it was read", None, data.dating)
        write_files({target: figure_bytes(figure, target.suffix[1:].lower())})
    return data.facts()


def _draw(path: FilePath, network: SparseNetwork, partition: Partition | None, inputs: list[Path]) -> None:
    from .._draw.blocks import plot_blocks
    from .._draw.style import figure_bytes

    target = check_destination(path, inputs=inputs)
    if network.population is not None and "ages" in network.population:
        from .._draw.population import plot_population

        figure = plot_population(network.population, f"{network.name}: {network.summary}")
        write_files({target: figure_bytes(figure, target.suffix[1:].lower())})
        return
    if network.is_stand_in:
        raise LimitError(f"all nodes of {network.name} are alike, and too many to draw; leave out {Option('plot')}.")
    if network.record is not None:
        from .._draw.activity import plot_activity

        curves = {name: network.record.activity(place) for place, name in enumerate(network.layers)}
        title = f"{network.name}: {network.summary}"
        if (calendar := network.record.calendar) is not None:
            title += f"\ntime 0: {network.record.text(0)}; unit: {calendar.unit_name}"
        figure = plot_activity(curves or {"": network.record.activity()}, network.record.window, title)
        write_files({target: figure_bytes(figure, target.suffix[1:].lower())})
        return
    partition = partition or Partition.numbered(np.zeros(network.nodes, dtype=int), "one block")
    title = f"{network.name}: {network.summary}"
    if len(partition) > 1:
        title += f"\n{len(partition):,} blocks ({partition.method})"
    weights = block_weights(network, partition)
    arcs = functools.partial(network.contacts.arcs, "drawing the network")
    degrees = network.contacts.unweighted().degrees()
    figure = plot_blocks(arcs, degrees, partition.block_of, partition.labels, weights, title)
    write_files({target: figure_bytes(figure, target.suffix[1:].lower())})


def thresholds(process: Process, with_network_threshold: bool = True) -> dict[str, Any]:
    """Return the reproduction numbers and thresholds of node counting and the network, for one parameter."""
    facts: dict[str, Any] = dict.fromkeys(("reproduction_number", "threshold", "threshold_parameter"))
    try:
        if process.model.is_all_present and not (
            process.model.layers or process.model.groups or process.network.record
        ):
            facts |= epidemic_threshold(replace(process, model=process.model.for_group()))
    except LimitError as error:
        notify(f"for node counting, {error.message}")
    parameter = facts["threshold_parameter"] or transmission_parameter(process.model)
    varied = parameter if with_network_threshold else None
    number, threshold = network_threshold(process.network, process.model, varied, process.groups)
    if parameter is not None and threshold is not None:
        leading, *others = proportions(process.model, parameter)
        facts["threshold_parameter"] = leading
        if others:
            notify(
                f"the threshold is that of {leading}, with the other values of {parameter} kept in proportion to it."
            )
    return facts | {"network_reproduction_number": number, "network_threshold": threshold}


def _state_spaces(process: Process) -> dict[str, int | str]:
    """Return the numbers of states of the full chain and of node counting, and a bound for edge counting."""
    network = process.network
    partition = process.partition
    states = len(process.model.states)
    digits = network.people * math.log10(states)
    arcs = network.contacts.unweighted().block_sums(partition)
    if network.is_stand_in:
        growth = scipy.sparse.diags_array(partition.people / partition.sizes)
        arcs = growth @ arcs @ growth
    edges = arcs.data if network.directed else np.r_[arcs.diagonal() / 2, scipy.sparse.triu(arcs, 1).data]
    return {
        "states_full": size_text(digits) if digits > _MAX_DIGITS else states**network.people,
        "states_node": _ways((partition.people, states)),
        "states_edge_bound": _ways((partition.people, states), (edges, states**2)),
    }


def _ways(*sharings: tuple[np.ndarray, int]) -> int | str:
    """Return the number of ways to share each total among its parts; as text if no float can hold it."""
    log10 = sum(log10_compositions(totals, parts) for totals, parts in sharings)
    if log10 > _MAX_DIGITS:
        return size_text(log10)
    return math.prod(math.comb(int(total) + parts - 1, parts - 1) for totals, parts in sharings for total in totals)


def _network_facts(network: SparseNetwork) -> dict[str, Any]:
    timing = {}
    if (record := network.record) is not None:
        period = record.period if record.period < math.inf else None
        timing = {"timed_contacts": len(record.starts), "time_span": record.span, "period": period}
    return (
        {
            "nodes": network.people,
            "edges": network.listed_edges,
            "self_loops": network.self_loops,
            "components": network.components,
            "directed": network.directed,
            "weighted": network.weighted,
            "mean_degree": float(network.degrees.mean()),
            "max_degree": float(network.degrees.max()),
            "attributes": list(network.attributes),
        }
        | ({"layers": list(network.layers)} if network.layers else {})
        | ({"population": copy.deepcopy(network.population)} if network.population else {})
        | timing
    )


def _partition_facts(network: SparseNetwork, partition: Partition) -> dict[str, Any]:
    labels = partition.labels
    matrix = block_weights(network, partition)
    weights: dict[str, dict[str, float]] = {label: {} for label in labels}
    for row, column, value in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist()):
        weights[labels[row]][labels[column]] = value
    return {
        "partition": partition.method,
        "block_sizes": dict(zip(labels, partition.people.tolist())),
        "weights": weights,
    }
