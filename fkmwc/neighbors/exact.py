"""The exact neighbour search: a k-d tree in few dimensions, and all pairs in many."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.neighbors.graphs import Neighbors
from fkmwc.neighbors.pairwise import TILE_SAMPLES, lift, origin_of, partner

# Up to this many features a k-d tree is faster than either other search.
MAX_TREE_FEATURES = 8
# Distances that one thread holds at a time.
_BLOCK_ENTRIES = 2**20


def search_exactly(X: Matrix, queries: Matrix, k: int) -> Neighbors:
    """The k samples of X nearest to each query."""
    if X.shape[1] > MAX_TREE_FEATURES:
        return _search_all_pairs(X, queries, k)
    tree = KDTree(as_dense(X))

    def ask(rows: slice) -> Neighbors:
        lengths, indices = tree.query(as_dense(queries[rows]), k=np.arange(1, k + 1))
        return Neighbors(indices.astype(np.int32), np.square(lengths, dtype=X.dtype))

    return search_in_blocks(ask, queries.shape[0], TILE_SAMPLES)


def _search_all_pairs(X: Matrix, queries: Matrix, k: int) -> Neighbors:
    """By matrix products. Rows that lose their digits in single precision are redone in double."""
    origin = origin_of(X)
    lifted = lift(X, origin)
    asked = lifted if queries is X else lift(queries, origin)
    columns = partner(lifted).T
    if sparse.issparse(columns):
        columns = columns.tocsr()
    found = search_in_blocks(
        lambda rows: smallest_entries(as_dense(asked[rows] @ columns), k),
        queries.shape[0],
        max(_BLOCK_ENTRIES // X.shape[0], 64),
    )
    unsure = has_cancelled(found.distances[:, -1], as_dense(asked[:, [-2]]).ravel())
    if (rows := np.flatnonzero(unsure)).size:
        again = _search_all_pairs(X.astype(np.float64), queries[rows].astype(np.float64), k)
        found.indices[rows], found.distances[rows] = again
    return found


def has_cancelled(distances: Array, norms: Array) -> Array:
    """Which distances, found in single precision from such squared norms, have few digits left."""
    return np.asarray((distances < 1e-3 * norms) & (distances.dtype == np.float32))


def search_in_blocks(
    search: Callable[[slice], Neighbors], n_queries: int, block_rows: int
) -> Neighbors:
    """Run `search` on blocks of queries, on all threads, and join what it finds."""
    blocks = map_blocks(search, n_queries, block_rows)
    return Neighbors(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


def smallest_entries(distances: Array, k: int) -> Neighbors:
    """The k smallest entries of each row, in order. Of equal ones the first are kept."""
    n_rows, n_columns = distances.shape
    if k == 1:
        nearest = distances.argmin(axis=1, keepdims=True)
        values = np.take_along_axis(distances, nearest, axis=1)
        return Neighbors(nearest.astype(np.int32), np.maximum(values, 0))
    # The k-th smallest of the minima of some groups of columns is a quick, close upper bound.
    n_groups = min(max(8 * k, 256), n_columns)
    minima = distances[:, : n_columns // n_groups * n_groups].reshape(n_rows, -1, n_groups).min(1)
    minima.partition(k - 1, axis=1)
    rows, columns = np.divmod(np.flatnonzero(distances <= minima[:, [k - 1]]), n_columns)
    counts = np.bincount(rows, minlength=n_rows)
    firsts = np.cumsum(counts) - counts
    candidates = np.full((n_rows, counts.max()), np.inf, dtype=distances.dtype)
    candidates[rows, np.arange(len(rows)) - firsts[rows]] = distances[rows, columns]
    order = np.argsort(candidates, axis=1, kind="stable")[:, :k]
    values = np.take_along_axis(candidates, order, axis=1)
    return Neighbors(columns[order + firsts[:, None]].astype(np.int32), np.maximum(values, 0))
