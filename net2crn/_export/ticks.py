"""What a file with events needs to run right in each tool."""

from dataclasses import replace

import sympy

from .._crn.names import Namer
from .._crn.reaction_network import Parameter, Reaction, Reduction, Species

SLOW_TICKS = 1e-9  # COPASI fires no timed event while nothing can react
_TICKS_PER_CHANGE = 1000  # the ticks are this many times faster than the fastest change of the process


def fast_ticks(crn: Reduction) -> float:
    """Return a rate for the tick reaction at which timed events are nearly punctual in libRoadRunner.

    It tests triggers only after a reaction, so a timed event is late by about one tick.
    """
    return float(f"{_TICKS_PER_CHANGE * max(crn.population.pace, 1):.0e}")


def with_events_ready(crn: Reduction, is_stochastic: bool, tick_rate: float = SLOW_TICKS) -> Reduction:
    """Return the reaction network with a tick reaction if it needs one, and a note on which tools run it."""
    if not crn.events:
        return crn
    note = "the events run right in COPASI's deterministic method and libRoadRunner's cvode"
    if is_stochastic:
        note = "the events run right in COPASI's directmethod, and in libRoadRunner's gillespie"
    if is_stochastic and (crn.schedule.is_timed or crn.schedule.durations):
        namer = Namer(crn.ids)
        count, rate = namer("count_ticks"), Parameter(namer("tick_rate"), "tick rate", tick_rate, 1)
        note += f" only with {rate.id} at {fast_ticks(crn):g} or more, as they are late by about 1/{rate.id} there"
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
