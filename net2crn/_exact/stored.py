"""The full chain with its rates in memory."""

import numpy as np

from .._model.rate_parser import qualified
from .._network.process import Process
from .full_chain import FullChain
from .lumping import Lumping
from .scheduled import scheduled_chain
from .sparse_chain import SparseChain


def stored_chain(process: Process) -> tuple[SparseChain, np.ndarray]:
    """Return the full chain with its rates stored, and its initial distribution."""
    model = process.model
    bytes_per_state = 100 + 70 * process.network.nodes
    labellings = FullChain(process, bytes_per_state)
    chain = Lumping(labellings, None).chain()
    law = labellings.initial_law()
    if not model.events:
        return chain, law
    totals = model.folded(chain.counts).reshape(chain.size, len(model.shown_states), -1).sum(axis=2)
    values = model.values | dict(zip(model.shown_states, totals.T))
    for group in model.watched_groups:
        assert process.groups is not None
        members = labellings.labellings(slice(0, labellings.rows))[
            :, process.groups.block_of == process.groups.labels.index(group)
        ]
        for place, state in enumerate(model.shown_states):
            values[qualified(state, group)] = (model.fold[members] == place).sum(axis=1)
    return scheduled_chain(
        chain.counts,
        law,
        model.schedule,
        values,
        lambda mode: Lumping(FullChain(process, bytes_per_state, mode), None).chain().rates,
    )
