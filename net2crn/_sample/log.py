"""What the compiled samplers write down about a run."""

from typing import NamedTuple

import numba
import numpy as np

from .bytecode import execute

UNCHANGED = 255  # in place of a snapshot's first node: nothing has happened since the one before
# The marks. A kernel goes on from TIME and POINT, and returns at STOP or when a condition turns true.
LAST_MOVE, HAS_ENDED, TIME, POINT, STOP = range(5)
FALSE, TRUE, TURNED, SPENT = range(4)


class Log(NamedTuple):
    block_of: np.ndarray
    times: np.ndarray
    counts: np.ndarray  # the states and then the counted moves, by blocks
    record: np.ndarray  # the counts at each time
    snapshots: np.ndarray  # the labelling at each time; empty unless wanted
    # The rest follows every move, and only if `is_watched`.
    is_watched: bool
    counter_of: np.ndarray  # source by target: the row of the counts, or -1
    fold: np.ndarray  # the shown state of each
    totals: np.ndarray  # one row, of the shown states
    peaks: np.ndarray  # states by size and time
    is_case: np.ndarray  # source by target, of the shown states; on the diagonal, whether a node starts as a case
    case_at: np.ndarray  # when each node first became a case, or -1; empty unless wanted
    marks: np.ndarray
    conditions: np.ndarray  # the first and last line of each in the code
    code: np.ndarray
    stack: np.ndarray
    truth: np.ndarray  # of each condition: FALSE, TRUE, TURNED just now, or SPENT for good
    modes: np.ndarray  # the values that events have set, at each time


@numba.njit(cache=True, nogil=True)
def begin(log: Log, labelling: np.ndarray) -> None:
    counts, block_of = log.counts, log.block_of
    counts.fill(0)
    log.marks.fill(0)
    for node in range(len(labelling)):
        counts[labelling[node], block_of[node]] += 1
    log.totals.fill(0)
    for state in range(len(log.fold)):
        log.totals[0, log.fold[state]] += counts[state].sum()
    for state in range(len(log.peaks)):
        log.peaks[state, 0], log.peaks[state, 1] = log.totals[0, state], 0
    for node in range(len(log.case_at)):
        shown = log.fold[labelling[node]]
        log.case_at[node] = 0 if log.is_case[shown, shown] else -1
    log.truth.fill(FALSE)
    _has_turned(log)


@numba.njit(cache=True, nogil=True)
def write_point(log: Log, point: int, labelling: np.ndarray, has_changed: bool) -> None:
    """Plain loops, because assigning a slice takes seconds to compile."""
    counts, record, snapshots = log.counts, log.record, log.snapshots
    for row in range(counts.shape[0]):
        for block in range(counts.shape[1]):
            record[point, row, block] = counts[row, block]
    if len(snapshots):
        snapshots[point, 0] = UNCHANGED
        for node in range(len(labelling) * has_changed):
            snapshots[point, node] = labelling[node]


@numba.njit(cache=True, nogil=True)
def watch_move(log: Log, node: int, source: int, target: int, time: float) -> bool:
    """True if a condition has turned true."""
    if log.counter_of[source, target] >= 0:
        log.counts[log.counter_of[source, target], log.block_of[node]] += 1
    source, target = log.fold[source], log.fold[target]
    log.totals[0, source] -= 1
    log.totals[0, target] += 1
    if log.totals[0, target] > log.peaks[target, 0]:
        log.peaks[target, 0], log.peaks[target, 1] = log.totals[0, target], time
    if len(log.case_at) and source != target and log.is_case[source, target] and log.case_at[node] < 0:
        log.case_at[node] = time
    log.marks[LAST_MOVE] = time
    return len(log.truth) > 0 and _has_turned(log)


@numba.njit(cache=True, nogil=True)
def _has_turned(log: Log) -> bool:
    has_turned, truth = False, log.truth
    for place in range(len(truth)):
        if truth[place] != SPENT:
            holds = execute(log.code, log.conditions[place, 0], log.conditions[place, 1], log.totals, 0, log.stack) > 0
            truth[place] = FALSE if not holds else TURNED if truth[place] == FALSE else truth[place]
            has_turned |= truth[place] == TURNED
    return has_turned


@numba.njit(cache=True, nogil=True)
def pause(log: Log, time: float, point: int) -> None:
    log.marks[TIME], log.marks[POINT] = time, point
