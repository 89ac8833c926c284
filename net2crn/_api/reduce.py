"""Reduce a process on a network."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._ensemble.workers import Workers
from .._network.initial import Initial, InitialNodes
from .._progress import stage
from .._public.reaction_network import ReactionNetwork
from .._read.models.events import Events
from .._read.models.model import CaseMoves, Stages
from .._read.models.scenarios import Presences
from .._read.networks.contact_times import Span, Time
from .._read.networks.network import Columns, Missing
from .._read.tables.filters import Conditions
from .._solve.horizon import DEFAULT_UNTIL, Until
from .arguments import (
    ClosureName,
    CountingName,
    MethodName,
    ModelSource,
    PartitionName,
    Setup,
)
from .problem import Request


@stage("reducing")
def reduce(
    network: Any,
    model: ModelSource,
    *,
    columns: Columns = None,
    missing: Missing = None,
    weight: str | int | None = None,
    directed: bool = False,
    layer: str | int | None = None,
    time: Time = None,
    resolution: Span = None,
    time_unit: Span = None,
    period: Span = None,
    where: Conditions = None,
    groups: Any = None,
    ungrouped: str | None = None,
    partition: PartitionName | None = None,
    blocks: int | None = None,
    counting: CountingName | None = None,
    merged: bool | None = None,
    initial: Initial = None,
    initial_nodes: InitialNodes = None,
    set: Mapping[str, Any] | None = None,
    at: Events = None,
    when: Events = None,
    stages: Stages = None,
    scenario: str | None = None,
    presence: Presences = None,
    cases: CaseMoves = None,
    r0: float | None = None,
    range: Mapping[str, Sequence[float]] | None = None,
    any_start: bool = False,
    seed: int | None = None,
    tolerance: float | None = None,
    until: Until = DEFAULT_UNTIL,
    points: int = 101,
    method: MethodName | None = None,
    closure: ClosureName | None = None,
    order: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
) -> ReactionNetwork:
    """Reduce a spreading process on a network to a reaction network over (state, block) species.

    With node counting, a rule ``A -> B: beta * C`` becomes, for each pair of adjacent blocks P and Q,
    the reaction ``A_P => B_P`` at ``beta * w_P_Q * A_P * C_Q``, where ``w_P_Q`` is the density of
    edges between the two.

    Parameters
    ----------
    network : Network, or anything that `load_network` reads
    model : Model, or a name or file for `load_model`
    columns, missing, weight, directed, time, resolution, time_unit, period, where
        As for `load_network`.
    layer : str or int, optional
        As for `load_network`; or 'groups', for the layers `within` and `between` the groups.
    groups : mapping, attribute name, file, or list of node sets, optional
        Your own partition.
    ungrouped : str, optional
        The label of a block for the nodes that `groups` leaves out; without it, they are an error.
    partition : {'degree', 'spectral', 'random', 'dynamics'}, optional
        A computed one; 'degree' by default.
    blocks : int, optional
        The number of blocks that it has; at most 4 by default.
    counting : {'node', 'power', 'calibrated', 'edge', 'pair', 'edge-degree'}, optional
        'node' by default. 'power' and 'calibrated' fit their rate laws to runs of the network, and have one block
        unless a partition is asked for. 'power' gives a law of one line, and 'calibrated' a closer one.
    merged : bool, optional
        Join the contact reactions of a block into one, with the same law; by default from 5 blocks on.
    initial : mapping or str, optional
        Such as ``{"I": 3}``, ``{"I": "5%"}``, ``"I=1,V=10% by degree"`` or ``"uniform"``; by default the model's own.
    initial_nodes : mapping, optional
        State -> the nodes that start in it.
    set : mapping, optional
        Values of parameters, such as ``{"nu[Teachers]": 0.2}``, also of those that only `at` and `when` name.
    at, when : str, list of str or mapping, optional
        Events, such as ``at="5 every 7:open=0"``, ``at={10: {"open": 0}}`` or ``when="I >= 8:open=0"``.
        ``when="I[each] >= 3 for 6:open[each]=0"`` watches each group, and undoes its change after a time.
    scenario : str, optional
        The name of one of the model's scenarios, whose options are added to these.
    presence : str or mapping, optional
        The parameter that scales a group's contacts in both directions, or layer -> such a parameter.
    stages : mapping, optional
        State -> the number of stages of its Erlang waiting time.
    cases : str or list of str, optional
        The moves that count as cases, such as ``"S->E"``; by default those into an infected state from any other.
    r0 : float, optional
        Set the transmission parameter so that the network has this reproduction number.
    range : mapping, optional
        Parameter -> (low, high): where a calibrated model must hold. By default, half to double each
        parameter that multiplies a neighbour count.
    any_start : bool, optional
        With 'power' or 'calibrated', fit a law that also holds for other first cases, for immunity at the start, and
        through changes of the parameters during a run. A model whose infection can stay always gets such a law.
    seed : int, optional
        For whatever is drawn at random; 0 by default.
    tolerance : float, optional
        Find the smallest model whose error is at most this share of the nodes, such as 0.02, among the
        partitions, blocks and countings that are not given. If there is none, that is an error.
    until, points, method, closure, order
        The setting in which that error is measured, as for `validate`. A calibrated model holds up to `until`.
    jobs, scheduler, executor
        As for `simulate`, to calibrate or to meet a tolerance.

    Examples
    --------
    >>> crn = reduce("karate", "sis", groups="club", initial={"I": 3})
    >>> [species.id for species in crn.species]
    ['S_Mr_Hi', 'S_Officer', 'I_Mr_Hi', 'I_Officer']
    """
    setup = Setup(
        columns, missing, weight, directed, layer, groups, ungrouped, partition, blocks, counting,
        initial, initial_nodes, merged, set, at, when, stages, cases, r0, range, scenario, presence,
        time, resolution, time_unit, period, where, any_start,
    )  # fmt: skip
    with Workers(jobs, scheduler, executor) as workers:
        problem = Request(network, model, setup, seed, tolerance, until).resolved(workers)
        if tolerance is not None:
            meter = problem.meter(problem.grid(points), problem.chosen_method(method, closure, order))
            problem, _ = problem.searched(meter)
        return ReactionNetwork(problem.reduction)
