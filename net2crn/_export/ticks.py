"""What a file with events needs to run right in each tool."""

from dataclasses import replace

import sympy

from .._crn.names import Namer
from .._crn.reaction_network import Parameter, Reaction, Reduction, Species

SLOW_TICKS = 1e-9  # COPASI fires no timed event while nothing can react


def fast_ticks(crn: Reduction) -> float:
    """libRoadRunner tests triggers only after a reaction, so a timed event is late by about one tick."""
    return float(f"{1000 * max(crn.population.pace, 1):.0e}")


def with_events_ready(crn: Reduction, is_stochastic: bool, tick_rate: float = SLOW_TICKS) -> Reduction:
    """With a tick reaction if it needs one, and a note `tools` that says where it runs right."""
    if not crn.events:
        return crn
    note = "the events run right in COPASI's deterministic method and libRoadRunner's cvode"
    if is_stochastic:
        note = "the events run right in COPASI's directmethod, and in libRoadRunner's gillespie"
    if is_stochastic and crn.schedule.is_timed:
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
        "No solver of GillesPy2 runs them right"
    )
    return replace(crn, notes=(*crn.notes, ("tools", note)))
