"""The spectral radius of a large matrix with no negative entry.

Arnoldi's method alone returns noise on nilpotent parts and stalls on long cycles. So the matrix is first cut down to
its strong components, and what Arnoldi cannot settle is closed in between the Collatz-Wielandt bounds.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from scipy.sparse import csr_array

from .._errors import LimitError

TOLERANCE = 1e-9  # the relative error that is allowed by default in the radius
_DENSE_SIZE = 100  # up to this many rows, all eigenvalues are computed directly
# Three methods are tried in order of cost, each for a limited time: power iteration, Arnoldi's method with a basis of
# _BASIS vectors, and inverse iteration, which uses each costly factorization for _SOLVES solves.
_POWER_STEPS = 10
_RESTARTS = 20
_BASIS = 16
_INVERSE_STEPS = 60
_SOLVES = 8
_MAX_ENVELOPE = 1e9  # a factorization with more entries than about this is not attempted
_LEAST_ENTRY = 1e-250
_NOISE = 1e-14  # the bounds divide by a vector's entries, so these keep them above 0


@dataclass(frozen=True)
class Operator:
    """The matrix `direct + spread @ gather`, which at a hub is far smaller than its entries written out."""

    direct: csr_array
    spread: csr_array
    gather: csr_array
    component: np.ndarray  # the strong component of each row; no entry joins two components

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """Return the matrix times this vector."""
        return self.direct @ vector + self.spread @ (self.gather @ vector)

    def bounds(self, vector: np.ndarray, image: np.ndarray | None = None) -> tuple[float, float]:
        """Return the lower and upper Collatz-Wielandt bounds on the radius, which any positive vector gives.

        `image` is the matrix times the vector, if that is known.
        """
        ratios = (self(vector) if image is None else image) / vector
        least = np.full(self.component.max() + 1, np.inf)
        np.minimum.at(least, self.component, ratios)
        return float(least[self.component].max()), float(ratios.max())


def strong_components(matrix: csr_array) -> np.ndarray:
    """Return the number of each row's strongly connected component."""
    from scipy.sparse.csgraph import connected_components

    return connected_components(matrix, connection="strong")[1]


def matrix_radius(matrix: csr_array) -> float:
    """Return the spectral radius of a sparse matrix with no negative entry."""
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    component = strong_components(matrix)
    entries = matrix.tocoo()
    size = matrix.shape[0]
    inside = component[entries.row] == component[entries.col]
    direct = csr_array((entries.data[inside], (entries.row[inside], entries.col[inside])), shape=matrix.shape)
    return spectral_radius(Operator(direct, csr_array((size, 0)), csr_array((0, size)), component))[0]


def spectral_radius(
    operator: Operator, guess: np.ndarray | None = None, tolerance: float = TOLERANCE
) -> tuple[float, np.ndarray | None]:
    """Return the spectral radius, and a `guess` with which a similar operator is solved sooner."""
    size = len(operator.component)
    if size <= _DENSE_SIZE:
        return float(np.abs(np.linalg.eigvals(operator(np.eye(size)))).max(initial=0)), None
    rings, operator = _without_rings(operator)
    vector = np.ones(size) if guess is None else guess
    for _ in range(_POWER_STEPS):
        image = operator(vector)
        low, high = operator.bounds(vector, image)
        if high <= max(low, rings) * (1 + tolerance):
            return max(high, rings), vector
        vector = _positive(image + high / 4 * vector)
    radius, vector = _arnoldi(operator, vector, tolerance) or _inverse_iteration(operator, vector, tolerance)
    return max(radius, rings), vector


def _without_rings(operator: Operator) -> tuple[float, Operator]:
    """Return the largest radius among the components that are single cycles, and the operator without them.

    The radius of a cycle is the geometric mean of its entries.
    """
    direct = operator.direct
    component = operator.component
    is_single = (np.diff(direct.indptr) == 1) & (np.diff(operator.spread.indptr) == 0)
    is_single &= np.bincount(direct.indices, minlength=len(component)) == 1
    on_ring = np.bincount(component, ~is_single)[component] == 0
    if not on_ring.any():
        return 0.0, operator
    ring = np.unique(component[on_ring], return_inverse=True)[1]
    means = np.bincount(ring, np.log(direct.data[direct.indptr[:-1][on_ring]])) / np.bincount(ring)
    rest = scipy.sparse.diags_array(1.0 - on_ring) @ direct
    return float(np.exp(means.max())), Operator(rest.tocsr(), operator.spread, operator.gather, component)


def _positive(vector: np.ndarray) -> np.ndarray:
    return np.maximum(vector / vector.max(), _LEAST_ENTRY)


def _arnoldi(operator: Operator, vector: np.ndarray, tolerance: float) -> tuple[float, np.ndarray] | None:
    """Return the radius and its eigenvector by Arnoldi's method, or None if that does not find them."""
    linear = scipy.sparse.linalg.LinearOperator((len(vector),) * 2, operator, dtype=float)
    try:
        values, vectors = scipy.sparse.linalg.eigs(
            linear, 1, which="LR", v0=vector, ncv=_BASIS, tol=tolerance, maxiter=_RESTARTS
        )
    except scipy.sparse.linalg.ArpackError:
        return None
    radius = float(values[0].real)
    eigenvector = np.abs(vectors[:, 0])
    # Only the Perron vector is still an eigenvector without its signs.
    is_perron = np.linalg.norm(operator(eigenvector) - radius * eigenvector) <= 100 * tolerance * radius
    return (radius, _positive(eigenvector + _NOISE)) if is_perron else None


def _inverse_iteration(operator: Operator, vector: np.ndarray, tolerance: float) -> tuple[float, np.ndarray]:
    """Return the radius and its eigenvector by Noda's iteration.

    Arnoldi's method is slow on long, thin networks, and those are the ones with sparse factors.
    """
    size = len(vector)
    sums = scipy.sparse.eye_array(operator.gather.shape[0])
    low, high = operator.bounds(vector)
    for step in range(_INVERSE_STEPS):
        shifted = high * (1 + tolerance) * scipy.sparse.eye_array(size) - operator.direct
        system = scipy.sparse.block_array([[shifted, -operator.spread], [-operator.gather, sums]], format="csc")
        if step == 0 and _envelope(system) > _MAX_ENVELOPE:
            break
        factors = scipy.sparse.linalg.splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        for _ in range(_SOLVES):
            vector = _positive(factors.solve(np.r_[vector, np.zeros(sums.shape[0])])[:size])
        bounds = operator.bounds(vector)
        low = max(low, bounds[0])
        high = min(high, bounds[1])
        # The lower bound lags where the vector is tiny, far from the part of the network that sets the radius.
        if high <= low * (1 + tolerance) or np.abs(operator(vector) - high * vector).max() <= tolerance * high:
            return high, vector
    raise LimitError(f"a reproduction number did not converge on this network; it lies from {low:.6g} to {high:.6g}.")


def _envelope(matrix: scipy.sparse.csc_array) -> float:
    """Return the number of entries in a banded factor, as a measure of the cost of a sparse one."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = (abs(matrix) + abs(matrix.T)).tocsr()
    place = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
    return float((place - np.minimum.reduceat(place[pattern.indices], pattern.indptr[:-1])).sum())
