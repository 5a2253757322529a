"""A row order that comes from the rows' contents, so the order they were given in cannot matter.

Benchmark files are sorted by class; any start or tie rule that followed them would leak labels.

Features are sorted by their projection on a fixed direction. The nodes of a graph or a distance
matrix are sorted by their sums of weights, which rounding barely disturbs. Their ties are broken
by colour refinement (Weisfeiler and Leman, 1968) with hashes in exact integer arithmetic, so
neither the given order nor dense or sparse storage has a say.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fkmwc._utils.arrays import RowView, as_dense
from fkmwc._utils.cache import shared
from fkmwc._utils.memory import check_memory
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.interface import BLOCK_ROWS
from fkmwc.neighbors.duplicates import row_keys

# Sums that differ by less than this share of the largest are tied.
_ROUNDING = 1e-11
# Only long chains and lattices need more. They keep some ties, which follow the given order.
_MAX_REFINEMENTS, _MAX_INDIVIDUALISATIONS = 32, 8
_BLOCK_ENTRIES = 2**20


class Ordered(NamedTuple):
    """The input with its rows in `order`."""

    X: Matrix
    order: Array
    n_distinct: int
    # For the default's features: a number for each row of `X`, the same for equal rows.
    keys: Array | None = None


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
def reorder_table(X: Matrix, in_place: bool = False) -> Ordered:
    """As `reorder_features`, whatever the columns' units. X may have missing values."""
    if sparse.issparse(X):
        low, high = (as_dense(end).ravel() for end in (X.min(axis=0), X.max(axis=0)))
    else:
        low, high = np.fmin.reduce(X), np.fmax.reduce(X)
    ranges = high.astype(np.float64) - low
    varies, direction = ranges > 0, np.zeros(X.shape[1])
    direction[varies] = (np.random.default_rng(0).random(varies.sum()) - 0.5) / ranges[varies]
    keys = row_keys(X, direction)
    if np.isnan(keys).any():
        # A missing value counts as a value outside the column's range.
        outside = np.nan_to_num(low - ranges / np.pi)
        keys = row_keys(np.where(np.isnan(X), outside, X), direction)
    if in_place and not sparse.issparse(X):
        order, n_distinct = shuffle_by(keys)
        return Ordered(RowView(X, order), order, n_distinct, keys[order])
    ordered = _reorder_by(X, keys)
    return ordered._replace(keys=keys[ordered.order])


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


def reorder_pairs(matrix: Matrix) -> Ordered:
    """Reorder the rows and columns of a square matrix, dense or CSR, together."""
    n_samples = matrix.shape[0]
    if not sparse.issparse(matrix):
        check_memory(
            matrix.nbytes,
            f"A working copy of the {n_samples:,}×{n_samples:,} matrix",
            'Pass it as float32, pass a sparse neighbour graph with metric="precomputed", or '
            "pass features.",
        )
    ranks = _rank_by_sums(matrix)
    colours = _mix(ranks + 1)
    largest = float(matrix.max())
    if largest > 0:
        colour = _colour_sparse if sparse.issparse(matrix) else _colour_dense
        colours = colour(matrix, colours, largest)
    keys = np.empty(n_samples, dtype=np.int64)
    keys[np.lexsort((colours, ranks))] = np.arange(n_samples)
    order, _ = shuffle_by(keys)
    n_distinct = n_samples if largest > 0 else 1
    if not sparse.issparse(matrix):
        return Ordered(matrix[np.ix_(order, order)], order, n_distinct)
    ordered = matrix[order][:, order]
    ordered.sort_indices()
    return Ordered(ordered, order, n_distinct)


def _rank_by_sums(matrix: Matrix) -> Array:
    """The rank of each node's row sum plus column sum; tied nodes share one."""
    if sparse.issparse(matrix):
        matrix = matrix.astype(np.float64)
    sums = matrix.sum(axis=0, dtype=np.float64) + matrix.sum(axis=1, dtype=np.float64)
    order = np.argsort(sums)
    ranks = np.zeros(len(sums), dtype=np.uint64)
    ranks[order[1:]] = np.cumsum(np.diff(sums[order]) > _ROUNDING * sums.max())
    return ranks


def _colour_dense(matrix: Array, colours: Array, largest: float) -> Array:
    """Split tied colours by hashing each node's row of the matrix with the others' colours."""

    def signatures(nodes: Array, colours: Array) -> Array:
        blocks = np.array_split(nodes, len(nodes) * len(matrix) // _BLOCK_ENTRIES + 1)
        return np.concatenate([_hash(matrix[block] / largest) @ colours for block in blocks])

    return _refine(colours, signatures)


def _colour_sparse(graph: Matrix, colours: Array, largest: float) -> Array:
    """Split tied colours by each node's edges, then break the ties that symmetry leaves."""
    if not _tied(colours).size:
        return colours
    hashes = sparse.csr_array(
        (_hash(graph.data / largest), graph.indices, graph.indptr), graph.shape
    )

    def signatures(nodes: Array, colours: Array) -> Array:
        return np.asarray(hashes @ colours + _mix(hashes.T @ colours))[nodes]

    for _ in range(_MAX_INDIVIDUALISATIONS):
        colours = _refine(colours, signatures)
        tied = _tied(colours)
        if not tied.size:
            break
        # What is left is symmetry, so any of the tied nodes may be singled out (McKay, 1981).
        # Groups of them with no link to each other are independent, and each gives one.
        tied = tied[np.argsort(colours[tied], kind="stable")]
        groups = connected_components(graph[tied][:, tied], directed=False)[1]
        chosen = tied[np.sort(np.unique(groups, return_index=True)[1])]
        colours[chosen] = _mix(colours[chosen] + np.arange(len(chosen), dtype=np.uint64))
    return colours


def _refine(colours: Array, signatures: Callable[[Array, Array], Array]) -> Array:
    """Mix the neighbours' colours into those of tied nodes, until that splits no more ties."""
    n_colours = 0
    for _ in range(_MAX_REFINEMENTS):
        tied, n_before, n_colours = _tied(colours), n_colours, len(np.unique(colours))
        if not tied.size or n_colours == n_before:
            break
        colours[tied] = _mix(colours[tied] + _mix(signatures(tied, colours)))
    return colours


def _tied(colours: Array) -> Array:
    _, classes, sizes = np.unique(colours, return_inverse=True, return_counts=True)
    return np.flatnonzero(sizes[classes] > 1)


def _hash(weights: Array) -> Array:
    return _mix(weights.astype(np.float32).view(np.uint32).astype(np.uint64))


def _mix(values: Array) -> Array:
    """SplitMix64's scrambling of unsigned 64-bit integers. It maps 0 to 0."""
    values = (values ^ (values >> 30)) * 0xBF58476D1CE4E5B9
    values = (values ^ (values >> 27)) * 0x94D049BB133111EB
    return values ^ (values >> 31)
