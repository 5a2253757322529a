"""A row order that comes from the rows' contents, so the order they were given in cannot matter.

Benchmark files are sorted by class; any start or tie rule that followed them would leak labels.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.jit import vectorised
from fkmwc._utils.memory import check_memory
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.forms import BLOCK_ROWS


class Ordered(NamedTuple):
    """A copy of the input with its rows in `order`."""

    X: Matrix
    order: Array
    n_distinct: int


def reorder_features(X: Matrix) -> Ordered:
    """Order samples by their projection on a fixed direction, whatever X's shift and scale."""
    direction = _noise(X.shape[1]) - 0.5
    if sparse.issparse(X):
        order, n_distinct = _shuffle_by(X @ direction)
        return Ordered(sparse.csr_array(X)[order], order, n_distinct)
    keys = map_blocks(lambda rows: _project(X[rows], X[0], direction), len(X), 4 * BLOCK_ROWS)
    order, n_distinct = _shuffle_by(np.concatenate(keys))
    copy = np.empty(X.shape, dtype=X.dtype)
    map_blocks(
        lambda rows: X.take(order[rows], axis=0, out=copy[rows], mode="clip"),
        len(X),
        4 * BLOCK_ROWS,
    )
    return Ordered(copy, order, n_distinct)


def reorder_pairs(matrix: Matrix) -> Ordered:
    """The same for a square matrix, whose rows and columns move together."""
    n_samples = matrix.shape[0]
    # Row sums, refined by the neighbours' sums, tell most nodes of even an unweighted graph apart.
    keys = np.ones(n_samples, dtype=matrix.dtype)
    for _ in range(3):
        keys = matrix @ keys
        keys = np.sqrt(np.abs(keys) / (np.abs(keys).max() or 1))
    order, _ = _shuffle_by(keys)
    n_distinct = n_samples if keys.any() else 1
    if sparse.issparse(matrix):
        return Ordered(sparse.csr_array(matrix)[order][:, order], order, n_distinct)
    check_memory(
        matrix.nbytes,
        f"A working copy of the {n_samples:,}×{n_samples:,} matrix",
        'Pass it as float32, pass a sparse graph with distance="adjacency", or pass features.',
    )
    return Ordered(matrix[np.ix_(order, order)], order, n_distinct)


def _shuffle_by(keys: Array) -> tuple[Array, int]:
    """A fixed shuffle of the rows as sorted by `keys`, and the number of distinct keys."""
    # Shuffled before sorting so that ties ignore the given order, and after so that any run
    # of rows is a fair sample of the data.
    shuffle = _shuffle(len(keys))
    ascending = shuffle[np.argsort(keys[shuffle])]
    return ascending[shuffle], 1 + int(np.count_nonzero(np.diff(keys[ascending])))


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
