"""Nearest neighbours in squared Euclidean distance, exact or approximate."""

import importlib.util
import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from fkmwc._utils.cache import reused
from fkmwc._utils.jit import compiled
from fkmwc._utils.parallel import allowed_threads, map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import check_memory
from fkmwc.distances.euclidean import all_distances, fits_one_tile, lift, origin_of
from fkmwc.distances.forms import as_dense, partner
from fkmwc.distances.geometry import Auto
from fkmwc.exceptions import InputError

# Above this many samples, approximate="auto" leaves the exact search.
MAX_EXACT_SAMPLES = 30_000
# Up to this many features a k-d tree is exact and faster than either other search.
_MAX_TREE_FEATURES = 8
# Distances that one thread holds at a time.
_BLOCK_ENTRIES = 2**20
_INSTALL = 'Install the "ann" extra (the package faiss-cpu)'


class Neighbors(NamedTuple):
    """For each sample, its neighbours and their squared distances, nearest first."""

    indices: Array
    distances: Array


def wants_approximate(X: Matrix, approximate: bool | Auto) -> bool:
    """Settle the user's `approximate` for a neighbour search on X."""
    if approximate == "auto":
        if X.shape[0] <= MAX_EXACT_SAMPLES or X.shape[1] <= _MAX_TREE_FEATURES:
            return False
        if sparse.issparse(X):
            return False
        if importlib.util.find_spec("faiss") is None:
            warnings.warn(
                f"An exact neighbour search over {X.shape[0]:,} samples is slow. {_INSTALL} "
                "for an approximate one, or pass approximate=False.",
                stacklevel=2,
            )
            return False
        return True
    if approximate and sparse.issparse(X):
        raise InputError(
            "The approximate neighbour search needs dense X. Pass approximate=False, or reduce "
            "X with TruncatedSVD first."
        )
    if approximate and importlib.util.find_spec("faiss") is None:
        raise InputError(f"approximate=True needs a package that is missing. {_INSTALL}.")
    return bool(approximate)


def nearest_neighbors(X: Matrix, k: int, approximate: bool | Auto = False) -> Neighbors:
    """The k nearest other samples of each sample; k must be below N."""
    approximate = wants_approximate(X, approximate)

    def search() -> Neighbors:
        if fits_one_tile(X) and not approximate:
            found = _smallest(all_distances(X), k + 1)
        else:
            found = query_neighbors(X, X, k + 1, approximate)
        return Neighbors(*_without_self(*found))

    return reused(X, ("neighbors", k, approximate), search)


def query_neighbors(X: Matrix, queries: Matrix, k: int, approximate: bool = False) -> Neighbors:
    """The k samples of X nearest to each query; k must be at most N."""
    check_memory(
        48 * queries.shape[0] * k,
        f"A graph of {queries.shape[0]:,} samples with {k:,} neighbours each",
        'Lower n_neighbors, or use distance="sqeuclidean".',
    )
    if approximate:
        from fkmwc.neighbors.approximate import search_inverted_file

        indices, distances = search_inverted_file(X, queries, k)
        # The cells that were probed can hold fewer than k samples.
        short = np.flatnonzero(indices[:, -1] < 0)
        if short.size:
            indices[short], distances[short] = query_neighbors(X, queries[short], k)
        return Neighbors(indices, distances)
    if X.shape[1] <= _MAX_TREE_FEATURES:
        lengths, indices = KDTree(as_dense(X)).query(
            as_dense(queries), k=np.arange(1, k + 1), workers=allowed_threads()
        )
        return Neighbors(indices.astype(np.int32), np.square(lengths, dtype=X.dtype))
    return _search_all_pairs(X, queries, k)


def find_twins(X: Matrix, queries: Matrix, neighbors: Neighbors) -> Array:
    """For each query, the sample of X that equals it to rounding, or −1."""
    nearest = neighbors.indices[:, 0]
    closest = X[nearest]
    if sparse.issparse(closest) != sparse.issparse(queries):
        closest, queries = sparse.csr_array(closest), sparse.csr_array(queries)
    gaps = np.asarray(abs(closest - queries).sum(axis=1)).ravel()
    return np.where(gaps**2 <= 1e-10 * neighbors.distances[:, -1], nearest, -1)


def as_graph(neighbors: Neighbors, values: Array, n_columns: int) -> Matrix:
    """The CSR matrix that holds `values[i, h]` in row i, at the column of its h-th neighbour."""
    n_rows, k = values.shape
    index_type = np.int32 if n_rows * k < 2**30 else np.int64
    indices = neighbors.indices[:, :k].astype(index_type, order="C").ravel()
    indptr = np.arange(n_rows + 1, dtype=index_type) * k
    return sparse.csr_array((values.flatten(), indices, indptr), shape=(n_rows, n_columns))


def _search_all_pairs(X: Matrix, queries: Matrix, k: int) -> Neighbors:
    origin = origin_of(X)
    factor = lift(X, origin)
    query_factor = factor if queries is X else lift(queries, origin)
    columns = partner(factor).T
    if sparse.issparse(columns):
        columns = columns.tocsr()
    blocks = map_blocks(
        lambda rows: _smallest(as_dense(query_factor[rows] @ columns), k),
        queries.shape[0],
        max(_BLOCK_ENTRIES // X.shape[0], 64),
    )
    return Neighbors(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


def _smallest(distances: Array, k: int) -> Neighbors:
    """The k smallest entries of each row, in order. Of equal ones the first are kept."""
    distances = np.ascontiguousarray(distances)
    if k <= 16 or k * k <= distances.shape[1] // 4:
        indices, values = _insert_smallest(distances, k)
    else:
        limits = np.partition(distances, k - 1, axis=1)[:, k - 1].copy()
        indices, values = _gather_up_to(distances, limits, k)
        order = np.argsort(values, axis=1)
        order += np.arange(len(order))[:, None] * k
        indices, values = indices.take(order), values.take(order)
    return Neighbors(indices, np.maximum(values, 0, out=values))


@compiled
def _insert_smallest(distances: Array, k: int) -> tuple[Array, Array]:
    indices = np.zeros((len(distances), k), dtype=np.int32)
    values = np.full((len(distances), k), np.inf, dtype=distances.dtype)
    for i in range(len(distances)):
        row, kept, columns = distances[i], values[i], indices[i]
        limit = kept[k - 1]
        for column in range(len(row)):
            value = row[column]
            if value < limit:
                place = k - 1
                while place > 0 and kept[place - 1] > value:
                    kept[place], columns[place] = kept[place - 1], columns[place - 1]
                    place -= 1
                kept[place], columns[place] = value, column
                limit = kept[k - 1]
    return indices, values


@compiled
def _gather_up_to(distances: Array, limits: Array, k: int) -> tuple[Array, Array]:
    indices = np.empty((len(distances), k), dtype=np.int32)
    values = np.empty((len(distances), k), dtype=distances.dtype)
    within = np.empty(distances.shape[1] + 1, dtype=np.int32)
    for i in range(len(distances)):
        row, limit, count = distances[i], limits[i], 0
        for column in range(len(row)):
            # Always written and rarely kept, which spares the processor a branch to guess.
            within[count] = column
            count += row[column] <= limit
        surplus, place = count - k, k
        for column in within[:count][::-1]:
            if surplus > 0 and row[column] == limit:
                surplus -= 1
            else:
                place -= 1
                indices[i, place], values[i, place] = column, row[column]
    return indices, values


@compiled
def _without_self(indices: Array, distances: Array) -> tuple[Array, Array]:
    """Drop each sample from its own list, or the last entry if copies have crowded it out."""
    n_samples, k = indices.shape[0], indices.shape[1] - 1
    others = np.empty((n_samples, k), dtype=indices.dtype)
    lengths = np.empty((n_samples, k), dtype=distances.dtype)
    for i in range(n_samples):
        skip = 0
        for place in range(k):
            if indices[i, place] == i:
                skip = 1
            others[i, place] = indices[i, place + skip]
            lengths[i, place] = distances[i, place + skip]
    return others, lengths
