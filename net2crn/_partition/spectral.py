"""Blocks from a three-dimensional spectral embedding, clustered hierarchically."""

import numpy as np
import scipy.sparse

from .._errors import ignored_warnings
from .._network.network import SparseNetwork
from .clusters import numbered_by_first_node, share_out, split_to_count, ward

DIMENSIONS = 3
_DENSE_NODES = 600  # up to this size, the eigenvectors come from a dense solver
_MAX_CELLS = 3000  # Ward's method takes time quadratic in the number of cells
# Iterations times matrix entries. Stopping early gives another partition, never a wrong reduction.
_ITERATION_BUDGET = 2e8
_ITERATION_RANGE = (15, 2000)  # the fewest and the most iterations, whatever the budget allows
_TOLERANCE = 1e-7  # the residual at which an eigenvector counts as found


def spectral_blocks(network: SparseNetwork, blocks: int, embeddings: dict[int, np.ndarray]) -> np.ndarray:
    """Return each node's block. `embeddings` caches the embedding of each component between calls.

    An embedding says nothing across components, so the large ones are clustered separately and the rest pooled.
    """
    matrix = network.undirected_contacts().arcs("a spectral partition")
    component_of = network.component_of
    sizes = np.bincount(component_of)
    by_size = np.argsort(-sizes, kind="stable")
    separate = int((sizes * 4 * blocks >= network.nodes).sum())
    if separate + (separate < len(sizes)) > blocks:
        separate = blocks - 1
    rank_of = np.argsort(by_size)[component_of]
    order = np.argsort(rank_of, kind="stable")
    parts = [part for part in np.split(order, np.cumsum(sizes[by_size[:separate]])) if len(part)]

    block_of = np.empty(network.nodes, dtype=np.int64)
    used = 0
    for rank, (nodes, count) in enumerate(zip(parts, share_out(np.array(list(map(len, parts))), blocks))):
        if rank < separate and 1 < count < len(nodes):
            if rank not in embeddings:
                embeddings[rank] = embedding(matrix if len(nodes) == network.nodes else matrix[nodes][:, nodes])
            clusters = _cluster(embeddings[rank], count)
        else:
            clusters = np.zeros(len(nodes), dtype=np.int64)
        block_of[nodes] = used + split_to_count(clusters, count)
        used += count
    return numbered_by_first_node(block_of)


def embedding(matrix: scipy.sparse.csr_array) -> np.ndarray:
    """Return the Laplacian's lowest eigenvectors after the constant one, as nodes by dimensions.

    NetworkX's spectral_layout uses the same vectors.
    """
    from scipy.sparse.linalg import lobpcg

    nodes = matrix.shape[0]
    degrees = matrix @ np.ones(nodes)
    laplacian = (scipy.sparse.diags_array(degrees) - matrix) / degrees.mean()
    if nodes <= _DENSE_NODES:
        return np.linalg.eigh(laplacian.toarray())[1][:, 1 : DIMENSIONS + 1]
    scale = (degrees.mean() / degrees)[:, None]
    with ignored_warnings():  # it warns whenever the budget ends the iteration
        return lobpcg(
            laplacian,
            np.random.default_rng(0).normal(size=(nodes, DIMENSIONS)),
            M=lambda vectors: scale * vectors,
            Y=np.ones((nodes, 1)),
            largest=False,
            tol=_TOLERANCE,
            maxiter=int(np.clip(_ITERATION_BUDGET / laplacian.nnz, *_ITERATION_RANGE)),
        )[1]


def _cluster(points: np.ndarray, count: int) -> np.ndarray:
    cell_of = _grid_cells(points)
    weights = np.bincount(cell_of)
    centres = np.column_stack([np.bincount(cell_of, column) for column in points.T]) / weights[:, None]
    return ward(centres, weights, count)[cell_of]


def _grid_cells(points: np.ndarray) -> np.ndarray:
    """Return each point's cell in the finest grid that has few enough occupied cells for Ward's method."""
    scaled = (points - points.min(axis=0)) / np.ptp(points, axis=0).max()

    def cells(bits: int) -> np.ndarray:
        return np.ravel_multi_index((scaled.T * (2**bits - 1)).round().astype(np.int64), (2**bits,) * len(scaled.T))

    fits = 3
    too_fine = 21
    while too_fine - fits > 1:
        bits = (fits + too_fine) // 2
        if len(np.unique(cells(bits))) <= _MAX_CELLS:
            fits = bits
        else:
            too_fine = bits
    return numbered_by_first_node(cells(fits))
