"""A row order that comes from the rows' contents, so the order they were given in cannot matter.

Benchmark files are sorted by class; any start or tie rule that followed them would leak labels.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse

from fkmwc._jit import vectorised
from fkmwc._parallel import map_blocks
from fkmwc._types import Array, Matrix
from fkmwc._validation import check_memory
from fkmwc.distances.forms import BLOCK_ROWS


def reorder_features(X: Matrix) -> tuple[Matrix, Array]:
    """Return a copy X[order] and the order, which shifting or scaling X leaves alone."""
    direction = _noise(X.shape[1]) - 0.5
    if sparse.issparse(X):
        order = _shuffle_by(X @ direction)
        return sparse.csr_array(X)[order], order
    keys = map_blocks(lambda rows: _project(X[rows], X[0], direction), len(X), 4 * BLOCK_ROWS)
    order = _shuffle_by(np.concatenate(keys))
    copy = np.empty(X.shape, dtype=X.dtype)
    map_blocks(
        lambda rows: X.take(order[rows], axis=0, out=copy[rows], mode="clip"),
        len(X),
        4 * BLOCK_ROWS,
    )
    return copy, order


def reorder_pairs(matrix: Matrix) -> tuple[Matrix, Array]:
    """The same for a square matrix, whose rows and columns move together."""
    n_samples = matrix.shape[0]
    # Row sums, refined by the neighbours' sums, tell most nodes of even an unweighted graph apart.
    keys = np.ones(n_samples, dtype=matrix.dtype)
    for _ in range(3):
        keys = matrix @ keys
        keys = np.sqrt(np.abs(keys) / (np.abs(keys).max() or 1))
    order = _shuffle_by(keys)
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix)[order][:, order], order
    check_memory(
        matrix.nbytes,
        f"A working copy of the {n_samples:,}×{n_samples:,} matrix",
        'Pass it as float32, pass a sparse graph with distance="adjacency", or pass features.',
    )
    return matrix[np.ix_(order, order)], order


def _shuffle_by(keys: Array) -> Array:
    # Shuffled before sorting so that ties ignore the given order, and after so that any run
    # of rows is a fair sample of the data.
    shuffle = _shuffle(len(keys))
    order: Array = shuffle[np.argsort(keys[shuffle])][shuffle]
    return order


@lru_cache(maxsize=2)
def _noise(size: int) -> Array:
    return np.random.default_rng(0).random(size)


@lru_cache(maxsize=2)
def _shuffle(size: int) -> Array:
    return np.random.default_rng(0).permutation(size)


@vectorised
def _project(X: Array, origin: Array, direction: Array) -> Array:
    keys = np.empty(len(X))
    for i in range(len(X)):
        key = 0.0
        for feature in range(len(origin)):
            key += (np.float64(X[i, feature]) - origin[feature]) * direction[feature]
        keys[i] = key
    return keys
