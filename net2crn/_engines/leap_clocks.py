"""Keep GillesPy2's leaps short while a species grows.

It bounds a leap only by what reactions consume, so it leaps over the growth of a few cases among many nodes. A clock
is an added species that is consumed, and made again, as fast as a real one grows for its size. No law holds it.
"""

import re
from collections.abc import Sequence
from typing import Any

LEAP_TOLERANCE = 0.01  # the share of a species that GillesPy2 lets one leap consume
_STEP = 0.004  # the net growth of a species in one leap; growth lags by half of this for each factor e
_FLOOR = 10.0  # added to a count, so that an empty species does not stop time
_TICKS = 100  # few: while any reactant is below 10, a leap is one firing of the fastest reaction, a clock's too


def add_clocks(model: Any, watched: Sequence[str]) -> None:
    """Add a clock to the GillesPy2 model for each watched species that can grow and can affect a rate."""
    import gillespy2

    reactions = list(model.listOfReactions.values())
    in_laws = {name for reaction in reactions for name in re.findall(r"\w+", reaction.propensity_function)}
    has_edges = len(watched) < len(model.listOfSpecies)
    prefix = "clock"
    while any(name.startswith(prefix) for name in model.get_all_species() | model.get_all_parameters()):
        prefix += "x"
    for place, name in enumerate(watched):
        species = model.listOfSpecies[name]
        steps = [
            (reaction.products.get(species, 0) - reaction.reactants.get(species, 0), reaction) for reaction in reactions
        ]
        # Where edges are counted too, the laws follow a growing state through them.
        affects_rates = name in in_laws or has_edges
        if not affects_rates or all(step <= 0 for step, _ in steps):
            continue
        drift = _sum([f"({float(step)}) * ({reaction.propensity_function})" for step, reaction in steps if step])
        # The positive part, without max(), and safe from rounding below zero.
        growth = f"(0.501 * pow(pow({drift}, 2.0), 0.5) + 0.5 * {drift})"
        fastest_rate = f"{LEAP_TOLERANCE / _STEP} * {growth} / ({name} + {_FLOOR})"
        clock = f"{prefix}_{place}_"
        model.add_species(gillespy2.Species(clock, _TICKS, mode="discrete"))
        model.add_reaction(
            [
                gillespy2.Reaction(f"{clock}runs", {clock: 1}, {}, propensity_function=f"{fastest_rate} * {clock}"),
                gillespy2.Reaction(
                    f"{clock}is_wound", {}, {clock: 1}, propensity_function=f"{fastest_rate} * {_TICKS}"
                ),
            ]
        )


def _sum(terms: list[str]) -> str:
    """Return the sum bracketed in halves, because GillesPy2 recurses once for each level of a rate law."""
    half = len(terms) // 2
    return f"({_sum(terms[:half])} + {_sum(terms[half:])})" if half else terms[0]
