"""What the compiled samplers write down about a run. A log is a set of arrays, which each new run overwrites.

What only kernels call is not a kernel itself, since the code that would let Python call it takes seconds to compile.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np
import sympy
from numba.extending import register_jitable

from .._model.model import ResolvedModel
from .._model.rate_parser import qualified
from .bytecode import assemble, execute
from .common import LEAN

Index = int | np.int64
# A snapshot that starts with this value stands for the one before it, and its other entries must not be read.
UNCHANGED = 255
# The places in `Log.marks`. A kernel goes on from TIME and from the place POINT among the times to record. It returns
# at the time STOP, or when a condition turns true. The first two describe the run once it is over.
# Cached kernels hold these numbers and do not notice an edit of this file, so the numbers must stay as they are.
LAST_MOVE = 0
HAS_ENDED = 1
TIME = 3
POINT = 4
STOP = 5
ISOLATED = 6  # the number of nodes in the isolated states
PEAK_ISOLATED = 7
# What is known of a condition. It is TURNED until its event has fired, and SPENT if it may not fire again.
# While its change is in force it does not fire either, and is IN_FORCE_TRUE or IN_FORCE_FALSE.
FALSE = 0
TRUE = 1
TURNED = 2
SPENT = 3
IN_FORCE_FALSE = 4
IN_FORCE_TRUE = 5


@dataclass(frozen=True)
class Wanted:
    """What a log is to hold beyond the counts of the states."""

    moves: bool = False  # the number of each move, the peaks, and the end
    nodes: bool = False  # with the moves: when each node first became a case
    snapshots: bool = False  # every node's state at each time
    caught: bool = False  # for each state, its nodes that have come there by an infection during the run


class MoveWatch(NamedTuple):
    """The part of a log that follows every move. Its states are those that the user wrote, without stages."""

    counter_of: np.ndarray  # sources by targets, with the stages apart: the row of `Log.counts`, or -1
    fold: np.ndarray  # the state that each stage belongs to
    totals: np.ndarray  # one row, with the number of nodes in each state, and then the same for each watched group
    peaks: np.ndarray  # for each state, its highest total, the time of that, and the times of leaving less entering
    offset_of: np.ndarray  # for each node, where its group begins in `totals`, or 0; empty if no group is watched
    is_case: np.ndarray  # sources by targets; on the diagonal, whether a node that starts there is a case
    is_isolated: np.ndarray  # for each state, 1 or 0
    case_at: np.ndarray  # when each node first became a case, or -1; empty unless wanted


class CaughtWatch(NamedTuple):
    """The part of a log that tells the nodes that were infected during the run from those that began so.

    Their counts are the last rows of `Log.counts`, one for each state.
    """

    has_caught: np.ndarray  # for each node; empty unless wanted
    is_infection: np.ndarray  # sources by targets
    is_affected: np.ndarray  # for each state; a node that moves to any other has put its infection behind it


class ConditionWatch(NamedTuple):
    """The part of a log that tests the conditions of events after every move."""

    lines: np.ndarray  # for each condition, its first and last line in the code
    code: np.ndarray
    stack: np.ndarray  # room for running the code
    truth: np.ndarray  # for each condition, one of FALSE, TRUE, TURNED and so on


class Log(NamedTuple):
    """The state of one run, apart from its labelling, and what has been recorded of it."""

    block_of: np.ndarray  # for each node
    times: np.ndarray  # at which to record
    counts: np.ndarray  # now: the states and then the counted moves, by blocks
    record: np.ndarray  # the counts at each time
    snapshots: np.ndarray  # the labelling at each time; empty unless wanted
    modes: np.ndarray  # times by the parameters that events set
    marks: np.ndarray  # It is indexed by LAST_MOVE, HAS_ENDED and so on.
    is_watched: bool  # whether the next three are kept up to date, which slows a run down
    moves: MoveWatch
    caught: CaughtWatch
    conditions: ConditionWatch | None  # None without any, which spares compiling the stack machine


def empty_log(
    model: ResolvedModel, block_of: np.ndarray, blocks: int, times: np.ndarray, wanted: Wanted, watched_of: np.ndarray
) -> Log:
    """Return a log with room for what is wanted. `watched_of` is 0 for a node, or 1 + its place in `watched_groups`."""
    states = len(model.states)
    shown = tuple(map(sympy.Symbol, model.shown_states))
    rows = states
    if wanted.moves:
        rows += len(model.moves)
    if wanted.caught:
        rows += states
    nodes = len(block_of)
    watched = [sympy.Symbol(qualified(state.name, group)) for group in (None, *model.watched_groups) for state in shown]
    programs = [assemble(event.when, model, watched) for event in model.schedule.conditions]
    ends = np.cumsum([0, *map(len, programs)])
    is_infected = model.is_among(model.cases.infected)
    return Log(
        block_of=block_of,
        times=times,
        counts=np.zeros((rows, blocks), dtype=np.int64),
        record=np.zeros((len(times), rows, blocks), dtype=np.int64),
        snapshots=np.zeros((len(times) if wanted.snapshots else 0, nodes), dtype=np.uint8),
        modes=np.zeros((len(times), len(model.schedule.names))),
        marks=np.zeros(PEAK_ISOLATED + 1),
        is_watched=wanted.moves or wanted.caught or bool(programs),
        moves=MoveWatch(
            counter_of=np.where(wanted.moves & (model.move_of >= 0), states + model.move_of, -1),
            fold=model.fold,
            totals=np.zeros((1, len(watched))),
            peaks=np.zeros((len(shown), 3)),
            offset_of=len(shown) * watched_of,
            is_case=model.cases.table | np.diag(np.isin(model.shown_states, model.cases.first_cases)),
            is_isolated=np.isin(model.shown_states, model.isolated).astype(float),
            case_at=np.zeros(nodes if wanted.nodes else 0),
        ),
        caught=CaughtWatch(
            has_caught=np.zeros(nodes if wanted.caught else 0, dtype=np.bool_),
            is_infection=np.outer(~is_infected, is_infected),
            is_affected=model.is_among(model.cases.affected),
        ),
        conditions=ConditionWatch(
            lines=np.column_stack([ends[:-1], ends[1:]]),
            code=np.array([line for program in programs for line in program], dtype=float).reshape(-1, 2),
            stack=np.zeros(ends[-1]),
            truth=np.zeros(len(programs), dtype=np.int64),
        )
        if programs
        else None,
    )


@numba.njit(**LEAN)
def begin(log: Log, labelling: np.ndarray, time: float) -> None:
    """Clear the log for a run that is in this labelling at this time."""
    counts = log.counts
    block_of = log.block_of
    (_, fold, totals, peaks, offset_of, is_case, is_isolated, case_at) = log.moves
    for row in range(counts.shape[0]):  # loops compile far sooner than calls of fill
        for block in range(counts.shape[1]):
            counts[row, block] = 0
    for node in range(len(log.caught.has_caught)):
        log.caught.has_caught[node] = False
    for place in range(len(log.marks)):
        log.marks[place] = 0
    log.marks[TIME] = time
    log.marks[LAST_MOVE] = time
    for node in range(len(labelling)):
        counts[labelling[node], block_of[node]] += 1
    for place in range(totals.shape[1]):
        totals[0, place] = 0
    for state in range(len(fold)):
        for block in range(counts.shape[1]):
            totals[0, fold[state]] += counts[state, block]
    for node in range(len(offset_of)):
        totals[0, offset_of[node] + fold[labelling[node]]] += offset_of[node] > 0
    for state in range(len(peaks)):
        peaks[state, 0] = totals[0, state]
        peaks[state, 1] = time
        peaks[state, 2] = -time * totals[0, state]
        log.marks[ISOLATED] += is_isolated[state] * totals[0, state]
    log.marks[PEAK_ISOLATED] = log.marks[ISOLATED]
    for node in range(len(case_at)):
        case_at[node] = time if is_case[fold[labelling[node]], fold[labelling[node]]] else -1
    _has_turned(log.conditions, totals, np.bool_(True))


@register_jitable(_nrt=False)
def write_point(log: Log, point: int, labelling: np.ndarray, has_changed: bool) -> None:
    """Record the present counts at this place among the times."""
    counts = log.counts
    record = log.record
    snapshots = log.snapshots
    for row in range(counts.shape[0]):  # assigning a slice would take seconds to compile
        for block in range(counts.shape[1]):
            record[point, row, block] = counts[row, block]
    if len(snapshots):
        snapshots[point, 0] = UNCHANGED
        if has_changed:
            for node in range(len(labelling)):
                snapshots[point, node] = labelling[node]


# Counting references to the arrays of the log would take four times as long as the move itself.
@register_jitable(_nrt=False)
def watch_move(log: Log, node: Index, source: Index, target: Index, time: float) -> bool:
    """Note that a node has moved, and return whether that has made a condition true."""
    counter_of, fold, totals, peaks, offset_of, is_case, is_isolated, case_at = log.moves
    if counter_of[source, target] >= 0:
        log.counts[counter_of[source, target], log.block_of[node]] += 1
    has_caught, is_infection, is_affected = log.caught
    if len(has_caught):
        first_row = len(log.counts) - len(fold)
        log.counts[first_row + source, log.block_of[node]] -= has_caught[node]
        has_caught[node] = is_infection[source, target] or (has_caught[node] and is_affected[target])
        log.counts[first_row + target, log.block_of[node]] += has_caught[node]
    source = fold[source]
    target = fold[target]
    totals[0, source] -= 1
    totals[0, target] += 1
    if len(offset_of) and offset_of[node]:
        totals[0, offset_of[node] + source] -= 1
        totals[0, offset_of[node] + target] += 1
    log.marks[ISOLATED] += is_isolated[target] - is_isolated[source]
    log.marks[PEAK_ISOLATED] = max(log.marks[PEAK_ISOLATED], log.marks[ISOLATED])
    peaks[source, 2] += time
    peaks[target, 2] -= time
    if totals[0, target] > peaks[target, 0]:
        peaks[target, 0] = totals[0, target]
        peaks[target, 1] = time
    if len(case_at) and source != target and is_case[source, target] and case_at[node] < 0:
        case_at[node] = time
    log.marks[LAST_MOVE] = time
    return _has_turned(log.conditions, totals, np.bool_(False))


@register_jitable(_nrt=False)
def _has_turned(conditions: ConditionWatch | None, totals: np.ndarray, is_first: np.bool_) -> bool:
    """Update the truth of each condition, and return whether any has turned true and has yet to fire."""
    if conditions is None:
        return False
    has_turned = False
    (lines, code, stack, truth) = conditions
    for place in range(len(truth)):
        if is_first:
            truth[place] = FALSE
        if truth[place] != SPENT:
            holds = execute(code, lines[place, 0], lines[place, 1], totals, 0, stack) > 0
            if truth[place] >= IN_FORCE_FALSE:
                truth[place] = IN_FORCE_FALSE + holds
            elif not holds:
                truth[place] = FALSE
            elif truth[place] == FALSE:
                truth[place] = TURNED
            has_turned |= truth[place] == TURNED
    return has_turned


@register_jitable(_nrt=False)
def pause(log: Log, time: float, point: int) -> None:
    """Note from where a kernel is to go on."""
    log.marks[TIME] = time
    log.marks[POINT] = point
