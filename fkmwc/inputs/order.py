"""A row order that comes from the rows' contents, so the order they were given in cannot matter.

Benchmark files are sorted by class; any start or tie rule that followed them would leak labels.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import RowView, as_dense
from fkmwc._utils.cache import shared
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.interface import BLOCK_ROWS
from fkmwc.neighbors.duplicates import row_keys


class Ordered(NamedTuple):
    """The input with its rows in `order`."""

    X: Matrix
    order: Array
    n_distinct: int


@shared
def reorder_features(X: Matrix) -> Ordered:
    """Order samples by their projection on a fixed direction, whatever X's shift and scale."""
    return _reorder_by(X, row_keys(X))


@shared
def view_features(X: Array) -> Ordered:
    """The same order, with no copy."""
    order, n_distinct = shuffle_by(row_keys(X))
    return Ordered(RowView(X, order), order, n_distinct)


@shared
def reorder_table(X: Matrix) -> Ordered:
    """As `reorder_features`, also whatever the units of each column, constant columns and gaps."""
    if sparse.issparse(X):
        low, high = (as_dense(end).ravel() for end in (X.min(axis=0), X.max(axis=0)))
    else:
        low, high = np.fmin.reduce(X), np.fmax.reduce(X)
    ranges = high.astype(np.float64) - low
    varies, direction = ranges > 0, np.zeros(X.shape[1])
    direction[varies] = (np.random.default_rng(0).random(varies.sum()) - 0.5) / ranges[varies]
    keys = row_keys(X, direction)
    if np.isnan(keys).any():
        # A gap counts as a value outside the column's range.
        gap_values = np.nan_to_num(low - ranges / np.pi)
        keys = row_keys(np.where(np.isnan(X), gap_values, X), direction)
    return _reorder_by(X, keys)


def shuffle_by(keys: Array) -> tuple[Array, int]:
    """A fixed shuffle of the rows as sorted by `keys`, and the number of distinct keys."""
    # Shuffled before sorting so that ties ignore the given order, and after so that any run
    # of rows is a fair sample of the data.
    shuffle = _shuffle(len(keys))
    ascending = shuffle[np.argsort(keys[shuffle])]
    return ascending[shuffle], 1 + int(np.count_nonzero(np.diff(keys[ascending])))


def _reorder_by(X: Matrix, keys: Array) -> Ordered:
    """A copy of X with its rows in the order that `shuffle_by` gives."""
    order, n_distinct = shuffle_by(keys)
    if sparse.issparse(X):
        return Ordered(sparse.csr_array(X)[order], order, n_distinct)
    copy = np.empty(X.shape, dtype=X.dtype)
    map_blocks(
        lambda rows: X.take(order[rows], axis=0, out=copy[rows], mode="clip"),
        len(X),
        4 * BLOCK_ROWS,
    )
    return Ordered(copy, order, n_distinct)


@lru_cache(maxsize=2)
def _shuffle(size: int) -> Array:
    return np.random.default_rng(0).permutation(size)
