"""What a file with events needs to run right in each tool."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np
import sympy

from .._crn.names import Namer
from .._crn.reaction_network import Parameter, Reaction, Reduction, Species

_SLOW_TICKS = 1e-9  # as a share of the process's fastest rate; COPASI fires no timed event while nothing can react
_TICKS_PER_CHANGE = 1000  # the fast ticks are this many times faster than the fastest change of the process
_TICKS_PER_GAP = 100  # with no tick between two firings, they may swap, and a repeating event stops for good
_MOST_TICKS = 5e5  # in one run; COPASI gives up after a million reactions between two times of its output
_FIRINGS_SEEN = 1000  # enough to meet the gaps of a schedule that repeats


def fast_ticks(crn: Reduction, until: float | None = None) -> float:
    """Return a rate for the tick reaction at which timed events are nearly punctual in libRoadRunner.

    It tests triggers only after a reaction, so a timed event is late by about one tick. The rate follows the unit of
    time, and is held down where a run up to `until` would take too many ticks.
    """
    fastest_rate = crn.population.fastest_rate or 1
    times = [time for time, _ in islice(crn.schedule.firings(), _FIRINGS_SEEN) if until is None or time <= until]
    span = until or max([*times, _MOST_TICKS / (_TICKS_PER_CHANGE * fastest_rate)])
    rate = _TICKS_PER_CHANGE * fastest_rate
    if until is not None:
        rate = min(rate, _MOST_TICKS / until)
    if len(times) == _FIRINGS_SEEN:  # so many firings need more ticks than a run should otherwise take
        span = times[-1]
    shortest = min([*np.diff(times), *crn.schedule.durations.values()], default=math.inf)
    rate = max(rate, min(_TICKS_PER_GAP / shortest, _MOST_TICKS / span))
    return float(f"{rate:.0e}")


def with_events_ready(
    crn: Reduction, is_stochastic: bool, ticks_fast: bool = False, until: float | None = None
) -> Reduction:
    """Return the reaction network with a tick reaction if it needs one, and a note on which tools run it."""
    if not crn.events:
        return crn
    note = "the events run right in COPASI's deterministic method and libRoadRunner's cvode"
    if is_stochastic:
        note = "the events run right in COPASI's directmethod, and in libRoadRunner's gillespie"
    if is_stochastic and (crn.schedule.is_timed or crn.schedule.durations):
        namer = Namer(crn.ids)
        fast = fast_ticks(crn, until)
        slow = float(f"{_SLOW_TICKS * (crn.population.fastest_rate or 1):.0e}")
        count = namer("count_ticks")
        rate = Parameter(namer("tick_rate"), "tick rate", fast if ticks_fast else slow, 1)
        note += f" only with {rate.id} at {fast:g} or more, as they are late by about 1/{rate.id} there"
        crn = replace(
            crn,
            species=(*crn.species, Species(count, count, 0.0, 0.0)),
            parameters=(*crn.parameters, rate),
            reactions=(*crn.reactions, Reaction(namer("tick"), ((count, 1),), sympy.Symbol(rate.id))),
        )
    note += (
        ". In libRoadRunner and tellurium, load the model afresh for each run: reset() keeps what an event changed. "
        "No solver of GillesPy2 runs them right. For a steady state or an LNA, export without events"
    )
    return replace(crn, notes=(*crn.notes, ("tools", note)))
