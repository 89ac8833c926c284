"""Describe a network, a partition and a reduction."""

from typing import Any, Unpack

from .._reduce.builder import block_weights
from .._values.network import Network
from .._values.partition import Partition
from .._values.reaction_network import ReactionNetwork
from .setup import ModelSource, Problem, Setup, check_keywords, network_of, partition_of


def info(
    source: Any, model: ModelSource | None = None, *, seed: int | None = None, **setup: Unpack[Setup]
) -> dict[str, Any]:
    """What was read; with a partition, its blocks and weights; with a model, the sizes and the threshold.

    Parameters
    ----------
    source : ReactionNetwork, or a network
    model, seed, **setup
        With a network, as for `reduce`.

    Returns
    -------
    dict
        The object that ``net2crn info --json`` prints.

    Examples
    --------
    >>> info("karate", groups="club")["block_sizes"]
    {'Mr. Hi': 17, 'Officer': 17}
    """
    if model is None and not isinstance(source, ReactionNetwork):
        check_keywords(setup)
        network = network_of(source, setup)
        facts = _network_facts(network)
        if any(setup.get(name) is not None for name in ("groups", "partition", "blocks")):
            facts |= _partition_facts(network, partition_of(network, setup, seed or 0))
        return facts
    problem = Problem(source, model, seed, setup)
    network, crn = problem.process.network, problem.reduction()
    facts = _network_facts(network) | _partition_facts(network, problem.process.partition)
    return facts | {"counting": crn.counting, "species": len(crn.species), "reactions": len(crn.reactions)}


def _network_facts(network: Network) -> dict[str, Any]:
    return {
        "nodes": network.nodes,
        "edges": network.edges,
        "self_loops": network.self_loops,
        "components": network.components,
        "directed": network.directed,
        "weighted": network.weighted,
        "mean_degree": float(network._degrees.mean()),
        "max_degree": float(network._degrees.max()),
        "attributes": list(network._attributes),
    }


def _partition_facts(network: Network, partition: Partition) -> dict[str, Any]:
    labels, matrix = partition.labels, block_weights(network, partition)
    weights: dict[str, dict[str, float]] = {label: {} for label in labels}
    for block, other, value in zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist()):
        weights[labels[block]][labels[other]] = value
    return {
        "partition": partition.method,
        "block_sizes": dict(zip(labels, partition.sizes.tolist())),
        "weights": weights,
    }
