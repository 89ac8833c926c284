"""Reduce a process on a network."""

from typing import Any, Unpack

from .._ensemble.workers import Workers
from .._progress import stage
from .._public.reaction_network import ReactionNetwork
from .._solve.horizon import DEFAULT_UNTIL, Until
from .arguments import (
    ClosureName,
    MethodName,
    ModelSource,
    Seed,
    Setup,
    seed_number,
)
from .options import SetupKeywords
from .problem import Request
from .signatures import with_options


@with_options
@stage("reducing")
def reduce(
    network: Any,
    model: ModelSource,
    *,
    seed: Seed = None,
    tolerance: float | None = None,
    until: Until = DEFAULT_UNTIL,
    points: int = 101,
    method: MethodName | None = None,
    closure: ClosureName | None = None,
    order: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    **setup: Unpack[SetupKeywords],
) -> ReactionNetwork:
    """Reduce a spreading process on a network to a reaction network over (state, block) species.

    With node counting, a rule ``A -> B: beta * C`` becomes, for each pair of adjacent blocks P and Q,
    the reaction ``A_P => B_P`` at ``beta * w_P_Q * A_P * C_Q``, where ``w_P_Q`` is the density of
    edges between the two.

    Parameters
    ----------
    network : Network, or anything that `load_network` reads
    model : Model, or a name or file for `load_model`
    seed : int or numpy.random.Generator, optional
        For whatever is drawn at random; 0 by default. From a generator, one number is drawn and used as the seed.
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
    request = Request(
        source=network,
        model=model,
        setup=Setup(**setup),
        seed=seed_number(seed),
        tolerance=tolerance,
        until=until,
        needs_nodes=False,
    )
    with Workers(jobs, scheduler, executor) as workers:
        problem = request.resolved(workers)
        if tolerance is not None:
            meter = problem.meter(problem.grid(points), problem.chosen_method(method, closure, order))
            problem, _ = problem.searched(meter)
        return ReactionNetwork(problem.reduction)
