"""A reduction's exact chain, with the start that its own results use."""

import numpy as np

from .._crn.reaction_network import Reduction
from .._crn.start import Mixture
from .._errors import notify
from .._network.process import process_of
from .full_chain import FullChain, log10_states
from .lumping import Lumping
from .master_equation import MAX_EXPLORED, MasterEquation
from .scheduled import scheduled_chain
from .sparse_chain import SparseChain

_LISTED_LOG10_STATES = 6.5  # up to this size, the start is found exactly by listing every labelling


def reduced_chain(crn: Reduction, most: int = MAX_EXPLORED) -> tuple[SparseChain, np.ndarray]:
    """Return a reduction's chain and its initial distribution, exploring at most `most` states."""
    if isinstance(crn.start, Mixture) and not crn.start.is_whole:
        if crn.traits.counts_edges and log10_states(process_of(crn)) <= _LISTED_LOG10_STATES:
            equation, _, law = seeded_equation(crn, Lumping(FullChain(process_of(crn), 100), crn.traits), most)
            return equation.chain, law
        notify(f"the start is a mixture of {len(crn.start.vectors):,} drawn labellings, as there are too many to list.")
    equation = MasterEquation(crn, most=most)
    if not crn.events:
        return equation.chain, equation.initial_law()
    values = crn.values | {species.id: column for species, column in zip(crn.species, equation.states.T)}
    return scheduled_chain(equation.chain.counts, equation.initial_law(), crn.schedule, values, equation.rates_in)


def seeded_equation(
    crn: Reduction, lumping: Lumping, most: int = MAX_EXPLORED
) -> tuple[MasterEquation, np.ndarray, np.ndarray]:
    """Return the master equation, the index in it of each class of labellings, and its initial distribution."""
    counts = lumping.counts(with_edges=crn.traits.counts_edges)
    equation = MasterEquation(crn, counts, most)
    places = equation.index(counts)
    return equation, places, np.bincount(places, lumping.image(lumping.full.initial_law()), equation.chain.size)
