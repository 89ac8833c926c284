"""The mean number of each move of a chain."""

from functools import cached_property

import numpy as np
import scipy.sparse

from .._model.events import Changes
from .._model.model import ResolvedModel
from .._results.grid import Grid
from .sparse_chain import SparseChain
from .uniformization import transient_laws


def move_rates(chain: SparseChain, model: ResolvedModel) -> scipy.sparse.csr_array:
    """Return the rate of each move in each block, as the chain's states by counters."""
    states = len(model.states)
    entries = chain.rates.tocoo()
    blocks = chain.counts.shape[1] // states
    row_of = model.move_of
    columns = np.empty(entries.nnz, dtype=int)
    for part in np.array_split(np.arange(entries.nnz), entries.nnz // 2**18 + 1):
        change = chain.counts[entries.col[part]] - chain.counts[entries.row[part]]
        (source, block) = np.divmod(change.argmin(axis=1), blocks)
        target = change.argmax(axis=1) // blocks
        columns[part] = row_of[source, target] * blocks + block  # negative for a tick, or the next stage
    moves = columns >= 0
    shape = chain.size, len(model.moves) * blocks
    return scipy.sparse.csr_array((entries.data[moves], (entries.row[moves], columns[moves])), shape=shape)


class _Counting(SparseChain):
    """A chain whose distribution has further entries, into which the rates of the moves flow without leaving it."""

    def __init__(self, chain: SparseChain, model: ResolvedModel) -> None:
        super().__init__(chain.rates, chain.counts)
        self.chain = chain
        self.moves = move_rates(chain, model)
        self.schedule = chain.schedule

    def after(self, law: np.ndarray, changes: Changes) -> np.ndarray:
        """Return the distribution once a timed event has fired, with the counters unchanged."""
        return np.r_[self.chain.after(law[: self.size], changes), law[self.size :]]

    @cached_property
    def inflow(self) -> scipy.sparse.csr_array:
        """The chain's transposed generator, with a further row for each counter."""
        counters = self.moves.shape[1]
        blocks = [[self.chain.inflow, None], [self.moves.T, scipy.sparse.csr_array((counters, counters))]]
        return scipy.sparse.block_array(blocks, format="csr")


def moves_so_far(chain: SparseChain, law: np.ndarray, model: ResolvedModel, grid: Grid) -> np.ndarray:
    """Return the mean number of each move in each block up to each time, as times by counters."""
    counting = _Counting(chain, model)
    start = np.r_[law, np.zeros(counting.moves.shape[1])]
    return np.array(list(transient_laws(counting, start, grid, lambda law: law[chain.size :])))
