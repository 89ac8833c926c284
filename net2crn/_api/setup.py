"""From what the user gave to a process, and from there to its reaction network."""

from typing import Any, TypedDict

from .._errors import Net2crnError, notify, unknown, whole_number
from .._files import FilePath
from .._partition import compute_partition
from .._read.groups import read_groups
from .._read.model import load_model
from .._read.network import Columns, load_network
from .._reduce import construct
from .._values.model import Model
from .._values.network import Network
from .._values.partition import Partition
from .._values.process import Process
from .._values.reaction_network import ReactionNetwork
from .._values.start import Initial, InitialNodes, resolve_start

ModelSource = Model | FilePath


class Setup(TypedDict, total=False):
    """The keywords of `reduce`, which the functions that take a network in place of a reduction share."""

    columns: Columns
    weight: str | int | None
    directed: bool
    groups: Any
    ungrouped: str | None
    partition: str | None
    blocks: int | None
    counting: str | None
    initial: Initial
    initial_nodes: InitialNodes


def reduce(
    network: Any,
    model: ModelSource,
    *,
    columns: Columns = None,
    weight: str | int | None = None,
    directed: bool = False,
    groups: Any = None,
    ungrouped: str | None = None,
    partition: str | None = None,
    blocks: int | None = None,
    counting: str | None = None,
    initial: Initial = None,
    initial_nodes: InitialNodes = None,
    seed: int | None = None,
) -> ReactionNetwork:
    """Reduce a spreading process on a network to a reaction network over (state, block) species.

    With node counting, a rule ``A -> B: beta * C`` becomes, for each pair of adjacent blocks P and Q,
    the reaction ``A_P => B_P`` at ``beta * w_P_Q * A_P * C_Q``, where ``w_P_Q`` is the density of
    edges between the two.

    Parameters
    ----------
    network : Network, or anything that `load_network` reads
    model : Model, or a name or file for `load_model`
    columns, weight, directed
        As for `load_network`.
    groups : mapping, attribute name, file, or list of node sets, optional
        Your own partition.
    ungrouped : str, optional
        The label of a block for the nodes that `groups` leaves out; without it, they are an error.
    partition : {'degree', 'spectral', 'random', 'dynamics'}, optional
        A computed one; 'degree' by default.
    blocks : int, optional
        The number of blocks that it has; at most 4 by default.
    counting : {'node', 'edge', 'edge-degree', 'pair'}, optional
        'node' by default.
    initial : mapping or str, optional
        Such as ``{"I": 3}``, ``{"I": "5%"}`` or ``"uniform"``; by default the model's own.
    initial_nodes : mapping, optional
        State -> the nodes that start in it.
    seed : int, optional
        For whatever is drawn at random; 0 by default.

    Examples
    --------
    >>> crn = reduce("karate", "sis", groups="club", initial={"I": 3})
    >>> [species.id for species in crn.species]
    ['S_Mr_Hi', 'S_Officer', 'I_Mr_Hi', 'I_Officer']
    """
    setup = Setup(columns=columns, weight=weight, directed=directed, groups=groups, ungrouped=ungrouped)
    setup |= Setup(partition=partition, blocks=blocks, counting=counting, initial=initial, initial_nodes=initial_nodes)
    return Problem(network, model, seed, setup).reduction()


class Problem:
    """The first arguments of a public function: a reduction, or a network with a model and a setup."""

    def __init__(self, source: Any, model: ModelSource | None, seed: int | None, setup: Setup) -> None:
        check_keywords(setup)
        self.setup = setup
        self.seed = 0 if seed is None else whole_number("seed", seed, 0)
        self._reduction = source if isinstance(source, ReactionNetwork) else None
        if self._reduction is not None:
            if model is not None or setup:
                extra = "model" if model is not None else next(iter(setup))
                raise Net2crnError(f"a reaction network is already reduced; give {extra} to reduce instead.")
            self.process, self.counting = self._reduction._process, self._reduction.counting
            return
        if model is None:
            raise Net2crnError("a network needs a model, such as --model sis.")
        loaded, network = load_model(model), network_of(source, setup)
        start = resolve_start(network, loaded, setup.get("initial"), setup.get("initial_nodes"))
        if setup.get("initial") is None and not setup.get("initial_nodes"):
            notify(f"starting with {start.text}; --initial changes that.")
        self.process = Process(network, loaded, partition_of(network, setup, self.seed), start, self.seed)
        self.counting = setup.get("counting") or "node"

    def reduction(self) -> ReactionNetwork:
        if self._reduction is None:
            self._reduction = construct(self.process, self.counting)
        return self._reduction


def check_keywords(setup: Setup) -> None:
    for name in setup:
        if name not in Setup.__annotations__:
            raise unknown("keyword", name, list(Setup.__annotations__))


def network_of(source: Any, setup: Setup) -> Network:
    return load_network(
        source, columns=setup.get("columns"), weight=setup.get("weight"), directed=setup.get("directed", False)
    )


def partition_of(network: Network, setup: Setup, seed: int) -> Partition:
    if setup.get("groups") is None:
        return compute_partition(network, setup.get("partition"), setup.get("blocks"), seed)
    if setup.get("partition") is not None or setup.get("blocks") is not None:
        raise Net2crnError("--groups gives the partition, so it takes neither --partition nor --blocks.")
    return read_groups(network, setup["groups"], setup.get("ungrouped"))
