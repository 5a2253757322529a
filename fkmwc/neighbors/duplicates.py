"""Finding equal rows."""

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import rows_per_block
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.neighbors.graphs import Neighbors


def row_keys(X: Matrix, direction: Array | None = None) -> Array:
    """Each row's projection on a fixed direction. Only equal rows share a key, almost surely.

    The keys' order does not depend on the shift or scale of a dense X.
    """
    if direction is None:
        direction = np.random.default_rng(0).random(X.shape[1]) - 0.5
    if sparse.issparse(X):
        return np.asarray(X @ direction)
    # Subtracting a row keeps a large offset from costing digits. float32 has enough in float64.
    origin = X[0] if X.dtype == np.float64 else None

    def project(rows: slice) -> Array:
        block = X[rows].astype(np.float64) if origin is None else X[rows] - origin
        # Unlike a BLAS product, this gives equal rows equal sums wherever they stand.
        return np.asarray(np.einsum("ij,j->i", block, direction))

    return np.concatenate(map_blocks(project, len(X), rows_per_block(4 * X.shape[1])))


def distinct_rows(X: Matrix) -> tuple[Array, Array]:
    """The first of each set of equal rows, ascending, and each row's position among those."""
    _, first, inverse = np.unique(row_keys(X), return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]


def find_duplicates(X: Matrix, queries: Matrix, neighbors: Neighbors) -> Array:
    """For each query, the sample of X that equals it to rounding, or −1."""
    nearest = neighbors.indices[:, 0]
    closest = X[nearest]
    if sparse.issparse(closest) != sparse.issparse(queries):
        closest, queries = sparse.csr_array(closest), sparse.csr_array(queries)
    differences = np.asarray(abs(closest - queries).sum(axis=1)).ravel()
    return np.where(differences**2 <= 1e-10 * neighbors.distances[:, -1], nearest, -1)
