"""Decide whether a chain is quick enough to solve exactly. Where it is not, the caller samples it.

The number of states is tested first, since even building a chain that is too large would take long. Importing this
module loads numba.
"""

import numpy as np

from .._crn.reaction_network import Reduction
from .._errors import LimitError
from .._exact.full_chain import FullChain, log10_states
from .._exact.master_equation import log10_node_states
from .._exact.reduced import reduced_chain
from .._exact.sparse_chain import SparseChain
from .._exact.stored import stored_chain
from .._exact.uniformization import estimated_seconds
from .._network.process import Process
from .._results.grid import Grid
from .work import EVENTS_PER_SECOND, events_in

# The most states, as powers of ten. A chain whose rates must be stored costs more for each state than the full chain's
# kernel does. For an outcome, a chain without cycles takes one pass, and one with cycles needs an elimination.
_LOG10_UNSTORED = 6.1
_LOG10_STORED = 4.7
_LOG10_ACYCLIC = 5.5
_LOG10_CYCLIC = 4.6
# The most states to explore, where a counting's states cannot be counted beforehand.
EXPLORED_FOR_CURVES = 200_000
_EXPLORED_FOR_OUTCOME = 30_000
_MOST_CONDITIONS = 4  # each may double the chain
_NETWORK_BUDGET = 10 * EVENTS_PER_SECOND
_REDUCED_BUDGET = 2 * EVENTS_PER_SECOND


def is_solvable(source: Process | Reduction) -> bool:
    """Return whether the exact solver is suited to the start, the events and the contacts, whatever the size."""
    conditions = source.population.model.schedule.conditions
    is_tied = isinstance(source, Process) and bool(source.start.ranked)
    return not (
        is_tied
        or source.population.timing
        or len(conditions) > _MOST_CONDITIONS
        or any(event.needs_timer for event in conditions)
    )


def has_quick_curves(process: Process, grid: Grid) -> bool:
    """Return whether the full chain is quick to solve on this grid."""
    is_small = log10_states(process) <= (_LOG10_STORED if process.model.events else _LOG10_UNSTORED)
    return (
        is_small and is_solvable(process) and events_in(estimated_seconds(FullChain(process), grid)) <= _NETWORK_BUDGET
    )


def chain_for_curves(crn: Reduction, grid: Grid) -> tuple[SparseChain, np.ndarray] | None:
    """Return the reduced chain and its initial distribution, if it is quick to solve on this grid."""
    if crn.traits.counts_edges or not is_solvable(crn) or log10_node_states(crn) > _LOG10_STORED:
        return None
    chain, law = reduced_chain(crn)
    return None if events_in(estimated_seconds(chain, grid)) > _REDUCED_BUDGET else (chain, law)


def chain_for_outcome(source: Process | Reduction) -> tuple[SparseChain, np.ndarray] | None:
    """Return the chain and its initial distribution, if finding how it ends takes about a second at most."""
    size = log10_states(source) if isinstance(source, Process) else log10_node_states(source)
    if not is_solvable(source) or size > (_LOG10_CYCLIC if source.population.model.recurs else _LOG10_ACYCLIC):
        return None
    try:
        return stored_chain(source) if isinstance(source, Process) else reduced_chain(source, _EXPLORED_FOR_OUTCOME)
    except LimitError:
        return None
