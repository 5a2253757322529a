"""Nearest neighbours in squared Euclidean distance, exact or approximate."""

import numpy as np

from fkmwc._utils.cache import shared
from fkmwc._utils.memory import check_memory
from fkmwc._utils.types import Matrix
from fkmwc.neighbors.approximate import search_inverted_file
from fkmwc.neighbors.exact import (
    MAX_TREE_FEATURES,
    search_exactly,
    search_in_blocks,
    smallest_entries,
)
from fkmwc.neighbors.graphs import Neighbors
from fkmwc.neighbors.pairwise import TILE_SAMPLES, all_distances, fits_one_tile

# Above this many samples, approximate="auto" leaves the exact search.
MAX_EXACT_SAMPLES = 30_000


def wants_approximate(X: Matrix, approximate: bool | str) -> bool:
    """The user's `approximate`, with "auto" decided for a neighbour search on X."""
    if approximate == "auto":
        return bool(X.shape[0] > MAX_EXACT_SAMPLES and X.shape[1] > MAX_TREE_FEATURES)
    return bool(approximate)


def nearest_neighbors(X: Matrix, k: int, approximate: bool | str = False) -> Neighbors:
    """The k nearest other samples of each sample; k must be below N."""
    return _among_samples(X, k, wants_approximate(X, approximate))


@shared
def _among_samples(X: Matrix, k: int, approximate: bool) -> Neighbors:
    """Each sample's k nearest others."""
    if approximate or not fits_one_tile(X):
        return without_self(query_neighbors(X, X, k + 1, approximate))
    D = all_distances(X)
    found = search_in_blocks(lambda rows: smallest_entries(D[rows], k + 1), len(D), TILE_SAMPLES)
    return without_self(found)


def query_neighbors(X: Matrix, queries: Matrix, k: int, approximate: bool = False) -> Neighbors:
    """The k samples of X nearest to each query; k must be at most N."""
    check_memory(
        48 * queries.shape[0] * k,
        f"A graph of {queries.shape[0]:,} samples with {k:,} neighbours each",
        'Lower n_neighbors, or use distance="sqeuclidean".',
    )
    return (search_inverted_file if approximate else search_exactly)(X, queries, k)


def without_self(neighbors: Neighbors) -> Neighbors:
    """Drop each sample from its own list, or the last entry if duplicates have crowded it out."""
    n_samples, width = neighbors.indices.shape
    is_kept = neighbors.indices != np.arange(n_samples)[:, None]
    is_kept[is_kept.all(axis=1), -1] = False
    return Neighbors(*(part[is_kept].reshape(n_samples, width - 1) for part in neighbors))
