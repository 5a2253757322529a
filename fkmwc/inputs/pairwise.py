"""Checks of an X that compares the samples already: distances, or a network."""

import math
import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import squareform

from fkmwc._utils.memory import check_memory
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import (
    check_distances,
    distance_defect,
    looks_like_similarity,
)
from fkmwc.exceptions import InputError

_SIMILARITY_CURE = 'Pass similarities, or a network, with metric="adjacency".'
# Degrees are uneven if they vary by this share of their mean, beyond what chance explains.
_UNEVEN_DEGREES = 0.5
_BLOCK_ROWS = 1024


def as_square(X: Any, n_fitted: int | None) -> Any:
    """Expand condensed distances, as SciPy's `pdist` gives them. Anything else is left as it is.

    After a fit, only those among `n_fitted` samples are expanded.
    """
    if sparse.issparse(X) or np.asarray(X).ndim != 1:
        return X
    values = np.asarray(X)
    n_samples = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n_fitted not in (None, n_samples):
        return X
    if n_samples * (n_samples - 1) != 2 * len(values) or n_samples < 2:
        raise InputError(
            f"X is 1-dimensional, but its {len(values):,} values are not the N(N − 1)/2 of "
            "condensed distances. Pass a square matrix."
        )
    check_memory(
        2 * values.nbytes,
        f"The square form of the distances among {n_samples:,} samples",
        "Pass them as float32, or as a sparse neighbour graph.",
    )
    return squareform(values)


def check_pairwise(X: Matrix, metric: str, *, to_itself: bool, accept_sparse: bool) -> Matrix:
    """Refuse values that `metric` does not allow. Networks and sparse distances become CSR."""
    if metric == "precomputed" and not (accept_sparse and sparse.issparse(X)):
        check_distances(X, to_itself=to_itself, cure=_SIMILARITY_CURE)
        return X
    graph = sparse.csr_array(X, copy=True)
    graph.sum_duplicates()
    if metric == "precomputed":
        if defect := distance_defect(graph, to_itself=to_itself):
            raise InputError(f"{defect} Is it a similarity? {_SIMILARITY_CURE}")
        return graph
    graph.eliminate_zeros()
    if graph.nnz and graph.data.min() < 0:
        raise InputError(
            f"Negative values in data: the graph has an edge of weight {graph.data.min():.4g}. "
            "A network holds similarities, with 0 for no edge."
        )
    return graph


def symmetrise(D: Array) -> None:
    """Overwrite D with (D + Dᵀ)/2, which is all that J sees of it, and an exactly zero diagonal."""
    for start in range(0, len(D), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        mean = np.maximum((D[rows, start:] + D[start:, rows].T) / 2, 0)
        D[rows, start:], D[start:, rows] = mean, mean.T
    np.fill_diagonal(D, 0)


def warn_if_similarity(D: Matrix) -> None:
    """Warn if dense distances are larger for alike samples."""
    if not sparse.issparse(D) and looks_like_similarity(D):
        warnings.warn(
            "X was given as distances, but behaves like a similarity whose diagonal was set to "
            f"0: alike samples have the larger values. {_SIMILARITY_CURE}",
            stacklevel=2,
        )


def warn_if_uneven(graph: Matrix) -> None:
    """The paper's distance ignores degrees, so J is lowest with the hubs in one cluster."""
    links = graph.astype(np.float64) + graph.T
    degrees = links.sum(axis=1)
    # If edges fell independently, a degree's variance would be the sum of its squared weights.
    excess = degrees.var() - links.data @ links.data / len(degrees)
    if excess > (_UNEVEN_DEGREES * degrees.mean()) ** 2:
        warnings.warn(
            'The degrees of this graph are uneven, so distance="adjacency" may group nodes by '
            'degree and not by community. Use metric="adjacency" with the default distance.',
            stacklevel=2,
        )
