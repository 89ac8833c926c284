"""Tell an endemic level from a plateau, on which an infection waits to cross into another part of the network."""

from dataclasses import replace

import numpy as np

from .._errors import AccuracyWarning, notify
from .._messages import Option
from .._network.process import Process
from .._sample.allowance import Allowance, OutOfWorkError
from .work import EVENTS_PER_SECOND

_RUNS = 200
_FEWEST_SURVIVORS = 4
_MOST_EXAMINED_ARCS = 2e6  # over all runs; finding the parts of a run visits every arc
_LARGE_PART = 0.05  # of the nodes; scattered leaves that are seldom infected do not move the level
_NEGLIGIBLE = 0.01  # the mean share of the nodes in large parts that were not reached
_MOST_DOUBLINGS = 12


def time_to_reach(process: Process, until: float, seed: int, budget: float) -> float:
    """Return a time from `until` on by which the surviving runs have reached every large part that they can.

    If that is past the budget of events, warn and return `until`.
    """
    allowance = Allowance(4 * budget)
    first = None
    for later in until * 2.0 ** np.arange(_MOST_DOUBLINGS):
        share = _unreached_share(process, later, seed, allowance)
        first = share if first is None else first
        if share is None:
            break
        if share <= _NEGLIGIBLE:
            return float(later)
    _warn(first, until)
    return until


def warn_if_unreached(process: Process, until: float, seed: int) -> None:
    """Warn if the runs that survive to this time have left a large part of the network untouched."""
    _warn(_unreached_share(process, until, seed, Allowance(EVENTS_PER_SECOND)), until)


def _warn(share: float | None, until: float) -> None:
    if share is not None and share > _NEGLIGIBLE:
        notify(
            f"by t={until:g} the infection has not reached parts of the network that hold {share:.0%} of the nodes, "
            f"so its level may be only a plateau. Give a later {Option('until')}.",
            AccuracyWarning,
        )


def _unreached_share(process: Process, until: float, seed: int, allowance: Allowance) -> float | None:
    """Return the mean share of the nodes in large connected parts that border on a surviving run and had no case.

    It is 0 where hardly any run survives, and None where the allowance ends before that is known.
    """
    from .._sample.log import HAS_ENDED, UNCHANGED
    from .._sample.sampler import Sampler, Wanted, interruptibly

    network = process.network
    model = process.model
    shares = list[float]()
    is_exposed = model.is_among(source for source, _ in model.cases.moves)
    examined = np.clip(
        _MOST_EXAMINED_ARCS // (network.contacts.stored.nnz + network.nodes), _FEWEST_SURVIVORS, _RUNS // 4
    )
    can_catch = _can_catch(process)

    def examine() -> None:
        sampler = Sampler(process.in_one_block())
        wanted = Wanted(moves=True, nodes=True, snapshots=True)
        for log in sampler.runs(model, np.array([until]), _RUNS, seed, allowance, wanted):
            if not log.marks[HAS_ENDED] and log.snapshots[0, 0] != UNCHANGED:
                was_case = log.moves.case_at >= 0
                shares.append(_in_large_parts(process, ~was_case & is_exposed[log.snapshots[0]] & can_catch, was_case))
            if len(shares) == examined:
                return

    try:
        interruptibly(examine, allowance)
    except OutOfWorkError:
        if len(shares) < _FEWEST_SURVIVORS:
            return None
    return float(np.mean(shares)) if len(shares) >= _FEWEST_SURVIVORS else 0.0


def _can_catch(process: Process) -> np.ndarray:
    """Return, for each node, whether the parameters of its group ever let it become a case."""
    model = process.model
    shares = np.eye(len(process.model.states))
    shown = dict(zip(model.states, np.array(model.shown_states)[model.fold]))
    is_case = [(shown[rule.source], shown[rule.target]) in model.cases.moves for rule in model.rules]
    by_group = [
        any(
            replace(process.population, model=model.for_group(group, mode)).mean_field_rates(shares, 100)[is_case].any()
            for mode in model.schedule.typical_modes()
        )
        for group in (None, *model.groups)
    ]
    return np.array(by_group)[process.group_of]


def _in_large_parts(process: Process, is_waiting: np.ndarray, was_case: np.ndarray) -> float:
    contacts = process.network.contacts
    nodes = process.network.nodes
    if is_waiting.sum() < _LARGE_PART * nodes:
        return 0.0
    part_of = contacts.among(is_waiting).component_of(directed=True)
    sizes = np.bincount(part_of)
    is_bordering = np.bincount(part_of, contacts.neighbour_sums(1.0 * was_case)[is_waiting]) > 0
    return float(sizes[is_bordering & (sizes >= max(_LARGE_PART * nodes, 5))].sum() / nodes)
