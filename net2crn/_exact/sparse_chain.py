"""A Markov chain that is small enough to store."""

from functools import cached_property

import numpy as np
import scipy.sparse

from .._messages import Option
from .._model.events import Changes, Schedule


class SparseChain:
    """A chain with a stored matrix of rates. `what` and `instead` are its name and the advice in refusals."""

    what = "the reduced chain"
    instead = f"Use {Option('method', 'ssa', 'lna')}, or fewer blocks."
    schedule: Schedule | None = None

    def __init__(self, rates: scipy.sparse.csr_array, counts: np.ndarray) -> None:
        """`rates` has the origins in its rows and no diagonal; `counts` is states by node species."""
        self.rates = rates
        self.counts = counts
        self.size = rates.shape[0]
        self.exit_rates = rates @ np.ones(self.size)
        self.typical_top_rate = float(self.exit_rates.max())
        self.seconds_per_step = 1.5e-5 + 1.5e-9 * rates.nnz + 3e-9 * self.size

    @cached_property
    def inflow(self) -> scipy.sparse.csr_array:
        """The transpose of the generator Q, whose product with a distribution is that distribution's derivative."""
        return (self.rates.T - scipy.sparse.diags_array(self.exit_rates)).tocsr()

    def after(self, law: np.ndarray, changes: Changes) -> np.ndarray:
        """Return the distribution once a timed event has fired. A chain without events leaves it as it is."""
        return law

    def step(self, law: np.ndarray, result: np.ndarray, scale: float) -> None:
        """Set `result` to law + scale * (law Q)."""
        np.multiply(self.inflow @ law, scale, out=result)
        result += law
        result[result < 1e-290] = 0  # subnormal numbers are very slow


def rate_matrix(origins: np.ndarray, destinations: np.ndarray, rates: np.ndarray, size: int) -> scipy.sparse.csr_array:
    """Return the sparse matrix of these transitions, in which the rates of repeated ones are added up."""
    ends = origins.astype(np.int32), destinations.astype(np.int32)
    return scipy.sparse.csr_array((rates, ends), shape=(size, size))
