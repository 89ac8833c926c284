"""Many runs of a reaction network, each from its own counts and through all the events of its model.

It is Gillespie's direct method. Where that is allowed, and a step of bounded change would hold many reactions, it leaps
by the midpoint rule, whose error in the means is of second order. It follows the events as `EventState` does.
"""

from typing import NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from .._model.event_state import FIRED_AT, HELD
from .._sample.common import uniform
from .native import call_laws

_LEAP_CHANGE = 0.1  # the share by which a count may change in one leap
_FEWEST_LEAPT = 25  # reactions; a shorter leap is left to the exact method
_SMALL_COUNT = 30  # a count below this may grow as if it were this large
_EXACT_STRETCH = 25  # exact reactions between two tests of whether to leap
_ANY_VALUE = 0.37  # a law that is zero with such values of the parameters that events set is zero with all

FINISHED = 0
NOT_FINITE = 1
TOO_MANY_STEPS = 2

# The columns of `StepLog.marks`.
LAST_MOVE = 0
HAS_ENDED = 1
IS_IDLE = 2  # no node could move at the last time, though one might after a later event
ISOLATED_TIME = 3  # the person-time in the isolated states, up to the last move
PEAK_ISOLATED = 4


class Reactions(NamedTuple):
    """The reactions. Those of the changes from `first[r]` up to `first[r + 1]` belong to reaction r."""

    laws: int  # the address of the `NativeLaws`, whose variables are the species and then the parameters
    first: np.ndarray
    species: np.ndarray
    steps: np.ndarray
    is_read: np.ndarray  # for each species, whether a law depends on it
    moves: np.ndarray  # reactions by two: the shown states that a node leaves and enters, or -1 if none moves


class Timeline(NamedTuple):
    """The events. Row k of `modes` and `set_at` holds after k timed firings."""

    times: np.ndarray  # of the timed firings
    is_whole: bool  # whether none follows the last of those
    modes: np.ndarray  # the values that the timed events have set
    set_at: np.ndarray  # when they last set each
    places: np.ndarray  # of those parameters among the variables
    conditions: int  # the address of the `NativeLaws` of the conditions
    sets: np.ndarray  # conditions by parameters: the new value, or NaN
    lasts: np.ndarray  # for each condition, the duration of its change, or 0 if it is not undone
    once: np.ndarray


class StepLog(NamedTuple):
    """What is written down about the runs. Without `marks`, nothing is."""

    times: np.ndarray
    kept: np.ndarray  # the species to record
    record: np.ndarray  # runs by times by those
    marks: np.ndarray  # runs by LAST_MOVE, HAS_ENDED and so on
    state_of: np.ndarray  # the shown state of each node species
    is_isolated: np.ndarray  # for each shown state, 1 or 0
    peaks: np.ndarray  # runs by shown states by two: the highest total, and its time
    firings: np.ndarray  # rows of a run, a time and a condition, as far as they fit
    fired: np.ndarray  # one number: how many firings there were


@numba.njit(cache=True, nogil=True, error_model="numpy")
def advance(
    reactions: Reactions,
    timeline: Timeline,
    values: np.ndarray,
    counts: np.ndarray,
    history: np.ndarray,
    streams: np.ndarray,
    since: float,
    until: float,
    may_leap: bool,
    log: StepLog,
    most_steps: np.ndarray,
) -> int:
    """Run each row of `counts` and `history` over this span, in place. Return `FINISHED`, or why it stopped short.

    `values` are those of the parameters. There is a stream for each run, or one for all. `most_steps` limits each run,
    and is an array so that another thread can lower it.
    """
    laws, first, changed, steps, _, moves = reactions
    times, kept, record, marks, _, is_isolated, peaks, _, _ = log
    species = counts.shape[1]
    is_watched = len(marks) > 0
    now = np.zeros(species + len(values))
    spare = np.zeros(species + len(values))
    for place in range(len(values)):
        now[species + place] = values[place]
    rates = np.zeros(len(moves))
    spare_rates = np.zeros(max(len(moves), 2 * species, len(timeline.lasts), len(timeline.places)))
    totals = np.zeros(len(is_isolated))
    first_stage = 0
    while first_stage < len(timeline.times) and timeline.times[first_stage] <= since:
        first_stage += 1
    first_point = 0
    while first_point < len(times) and times[first_point] < since:
        first_point += 1
    needs_seed = True
    stream = streams[0]
    for run in range(len(counts)):
        if is_watched and marks[run, HAS_ENDED]:
            continue
        if len(streams) > 1:
            stream = streams[run]
            needs_seed = True
        for column in range(species):
            now[column] = counts[run, column]
        isolated = 0.0
        if is_watched:
            isolated = _note_totals(log, run, now, totals, since)
        time = since
        stop = since
        stage = first_stage
        point = first_point
        exact_left = 0
        step = 0
        wait = 0.0  # until the next reaction, times the total rate; it outlasts a stop, which keeps scenarios paired
        while True:
            has_fired = len(timeline.lasts) > 0 and _fire(timeline, now, spare_rates, history, run, time, log)
            if has_fired or time >= stop:
                while stage < len(timeline.times) and timeline.times[stage] <= time:
                    stage += 1
                stop = min(_set_mode(timeline, stage, history, run, time, now, spare_rates), until)
            call_laws(laws, now.ctypes.data, rates.ctypes.data)
            total = 0.0
            can_move = False
            for reaction in range(len(rates)):
                rates[reaction] = 0.0 if rates[reaction] < 0 else rates[reaction]
                total += rates[reaction]
                can_move |= rates[reaction] > 0 and moves[reaction, 0] >= 0
            if not total < np.inf:
                return NOT_FINITE
            step += 1
            if step > most_steps[0]:
                return TOO_MANY_STEPS
            is_over = not can_move and _is_over(reactions, timeline, stage, history, run, time, now, spare, spare_rates)

            leap = 0.0
            if may_leap and exact_left == 0 and total * (stop - time) >= _FEWEST_LEAPT:
                leap = _longest_leap(reactions, now, rates, spare_rates)
                if total * leap < _FEWEST_LEAPT:
                    leap = 0.0
                    exact_left = _EXACT_STRETCH
            exact_left = max(exact_left - 1, 0)
            if is_over:
                later = np.inf
                seen = np.inf
            elif leap > 0:
                later = time + leap
                wait = 0.0
                seen = time
            else:
                if wait <= 0:
                    wait = -np.log(1.0 - uniform(stream))
                later = time + wait / total if total > 0 else np.inf
                seen = min(later, stop)
                wait = 0.0 if later < stop else wait - total * (stop - time)
            while point < len(times) and times[point] <= seen:
                for column in range(len(kept)):
                    record[run, point, column] = now[kept[column]]
                point += 1
            if is_over or time >= until:
                if is_watched:
                    marks[run, HAS_ENDED] = is_over
                    marks[run, IS_IDLE] = not can_move
                break

            if leap > 0:
                later = min(later, stop, times[point] if point < len(times) else np.inf)
                if needs_seed:  # numba's own generator, which is apart from NumPy's and from other threads'
                    np.random.seed(int(uniform(stream) * 2**32))  # noqa: NPY002
                    needs_seed = False
                _leap(reactions, now, spare, rates, later - time)
                if is_watched:
                    before = isolated
                    isolated = _note_totals(log, run, now, totals, later)
                    marks[run, ISOLATED_TIME] += before * (later - marks[run, LAST_MOVE])
                    marks[run, ISOLATED_TIME] += (isolated - before) * (later - time) / 2
                    marks[run, LAST_MOVE] = later
            elif later < stop:
                mark = uniform(stream) * total - rates[0]
                reaction = 0
                while (mark >= 0 or rates[reaction] == 0) and reaction < len(rates) - 1:
                    reaction += 1
                    mark -= rates[reaction]
                if rates[reaction] > 0:
                    for entry in range(first[reaction], first[reaction + 1]):
                        now[changed[entry]] += steps[entry]
                    source = moves[reaction, 0]
                    target = moves[reaction, 1]
                    if is_watched and source >= 0:
                        marks[run, ISOLATED_TIME] += isolated * (later - marks[run, LAST_MOVE])
                        marks[run, LAST_MOVE] = later
                        isolated += is_isolated[target] - is_isolated[source]
                        marks[run, PEAK_ISOLATED] = max(marks[run, PEAK_ISOLATED], isolated)
                        totals[source] -= 1
                        totals[target] += 1
                        if totals[target] > peaks[run, target, 0]:
                            peaks[run, target, 0] = totals[target]
                            peaks[run, target, 1] = later
            time = min(later, stop)
            if time >= until and not is_watched:
                break
        for column in range(species):
            counts[run, column] = now[column]
    return FINISHED


@register_jitable(_nrt=False)
def _note_totals(log: StepLog, run: int, now: np.ndarray, totals: np.ndarray, time: float) -> float:
    """Add up each shown state, note any new peak, and return the number of isolated nodes."""
    for state in range(len(totals)):
        totals[state] = 0.0
    for column in range(len(log.state_of)):
        totals[log.state_of[column]] += now[column]
    isolated = 0.0
    for state in range(len(totals)):
        isolated += totals[state] * log.is_isolated[state]
        if totals[state] > log.peaks[run, state, 0]:
            log.peaks[run, state, 0] = totals[state]
            log.peaks[run, state, 1] = time
    log.marks[run, PEAK_ISOLATED] = max(log.marks[run, PEAK_ISOLATED], isolated)
    return isolated


@register_jitable(_nrt=False)
def _fire(
    timeline: Timeline, now: np.ndarray, truth: np.ndarray, history: np.ndarray, run: int, time: float, log: StepLog
) -> bool:
    """Test the conditions, enter those that fire in the history and the log, and return whether any did."""
    call_laws(timeline.conditions, now.ctypes.data, truth.ctypes.data)
    has_fired = False
    for place in range(len(timeline.lasts)):
        holds = truth[place] > 0
        if holds and not (timeline.once[place] and history[run, place, FIRED_AT] > -np.inf):
            lasts = timeline.lasts[place]
            if history[run, place, FIRED_AT] + lasts <= time if lasts else not history[run, place, HELD]:
                history[run, place, FIRED_AT] = time
                has_fired = True
                if log.fired[0] < len(log.firings):
                    log.firings[log.fired[0], 0] = run
                    log.firings[log.fired[0], 1] = time
                    log.firings[log.fired[0], 2] = place
                log.fired[0] += 1
        history[run, place, HELD] = holds
    return has_fired


@register_jitable(_nrt=False)
def _set_mode(
    timeline: Timeline, stage: int, history: np.ndarray, run: int, time: float, now: np.ndarray, set_at: np.ndarray
) -> float:
    """Give the parameters the values that the events have set by this time, and return when the next change is due."""
    places = timeline.places
    for name in range(len(places)):
        now[places[name]] = timeline.modes[stage, name]
        set_at[name] = timeline.set_at[stage, name]
    due = timeline.times[stage] if stage < len(timeline.times) else np.inf
    for place in range(len(timeline.lasts)):
        fired_at = history[run, place, FIRED_AT]
        if timeline.lasts[place] and fired_at + timeline.lasts[place] > time:
            due = min(due, fired_at + timeline.lasts[place])
            fired_at = np.inf  # a change that is in force lies over all others
        elif timeline.lasts[place] or fired_at == -np.inf:
            continue
        for name in range(len(places)):
            if fired_at >= set_at[name] and not np.isnan(timeline.sets[place, name]):
                now[places[name]] = timeline.sets[place, name]
                set_at[name] = fired_at
    return due


@register_jitable(_nrt=False)
def _is_over(
    reactions: Reactions,
    timeline: Timeline,
    stage: int,
    history: np.ndarray,
    run: int,
    time: float,
    now: np.ndarray,
    spare: np.ndarray,
    rates: np.ndarray,
) -> bool:
    """Return whether a run in which no node can move is sure to stay so, whatever events are still to come."""
    can_change = stage < len(timeline.times) or not timeline.is_whole
    for place in range(len(timeline.lasts)):
        if history[run, place, FIRED_AT] + timeline.lasts[place] > time:
            can_change |= timeline.once[place] or not history[run, place, HELD]  # otherwise it is renewed for ever
    if not can_change:
        return True
    for place in range(len(now)):
        spare[place] = now[place]
    for name in range(len(timeline.places)):
        spare[timeline.places[name]] = _ANY_VALUE + _ANY_VALUE / (name + np.pi)
    call_laws(reactions.laws, spare.ctypes.data, rates.ctypes.data)
    is_zero = True
    for reaction in range(len(reactions.moves)):
        is_zero &= rates[reaction] == 0 or reactions.moves[reaction, 0] < 0
    return is_zero


@register_jitable(_nrt=False, error_model="numpy")
def _longest_leap(reactions: Reactions, now: np.ndarray, rates: np.ndarray, flows: np.ndarray) -> float:
    """Return the time in which no species loses, or one that is read gains, more than a set share of its count."""
    species = len(reactions.is_read)
    for column in range(2 * species):  # the losses, and then the gains
        flows[column] = 0.0
    for reaction in range(len(rates)):
        for entry in range(reactions.first[reaction], reactions.first[reaction + 1]):
            step = reactions.steps[entry]
            flows[reactions.species[entry] + (species if step > 0 else 0)] += abs(step) * rates[reaction]
    fastest = 0.0
    for column in range(species):
        gained = reactions.is_read[column] * flows[species + column]
        fastest = max(fastest, flows[column] / max(now[column], 1), gained / max(now[column], _SMALL_COUNT))
    return _LEAP_CHANGE / fastest


@register_jitable(_nrt=False, error_model="numpy")
def _leap(reactions: Reactions, now: np.ndarray, middle: np.ndarray, rates: np.ndarray, leap: float) -> None:
    """Fire each reaction a Poisson number of times, at its rate halfway through the leap."""
    laws, first, changed, steps, _, _ = reactions
    for place in range(len(now)):
        middle[place] = now[place]
    for reaction in range(len(rates)):
        for entry in range(first[reaction], first[reaction + 1]):
            middle[changed[entry]] += leap / 2 * steps[entry] * rates[reaction]
    call_laws(laws, middle.ctypes.data, rates.ctypes.data)
    for reaction in range(len(rates)):
        if not 0 < rates[reaction] < np.inf:
            continue
        firings = float(np.random.poisson(rates[reaction] * leap))  # noqa: NPY002
        for entry in range(first[reaction], first[reaction + 1]):
            if steps[entry] < 0:
                firings = min(firings, now[changed[entry]] // -steps[entry])
        for entry in range(first[reaction], first[reaction + 1]):
            now[changed[entry]] += firings * steps[entry]
