"""Squared Euclidean distances between many samples at once, as matrix products."""

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense, squared_norms
from fkmwc._utils.cache import shared
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix

# Distances are worked on in tiles of this many samples, 8 MB each.
TILE_SAMPLES = 1024


def fits_one_tile(X: Matrix) -> bool:
    """Whether all distances take at most 8 MB, or are at most twice as many as X's entries."""
    n_samples, n_features = X.shape
    return bool(n_samples <= max(TILE_SAMPLES, 0 if sparse.issparse(X) else 2 * n_features))


def origin_of(X: Matrix) -> Array | None:
    """A point among the data, from which norms are measured so that an offset costs no digits.

    Each coordinate is the median of three samples: whole numbers stay whole, so ties stay
    ties, and one outlier cannot drag it away. Sparse data keep their origin and their zeros.
    """
    if sparse.issparse(X):
        return None
    first, middle, last = X[0], X[len(X) // 2], X[-1]
    median: Array = np.clip(middle, np.minimum(first, last), np.maximum(first, last))
    return median


def lift(X: Matrix, origin: Array | None) -> Matrix:
    """The rows [x − origin, ‖x − origin‖², 1], whose products with `partner` are distances."""
    if origin is None and sparse.issparse(X):
        ends = np.column_stack([squared_norms(X), np.ones(X.shape[0], dtype=X.dtype)])
        return sparse.hstack([sparse.csr_array(X), ends], format="csr")
    shift = np.zeros(X.shape[1], dtype=X.dtype) if origin is None else origin
    lifted = np.empty((X.shape[0], X.shape[1] + 2), dtype=np.result_type(X.dtype, shift.dtype))
    shifted = np.subtract(as_dense(X), shift, out=lifted[:, :-2])
    lifted[:, -2], lifted[:, -1] = squared_norms(shifted), 1
    return lifted


def partner(lifted: Matrix) -> Matrix:
    """Turn rows [z, q, 1] into [−2z, 1, q], so that lifted @ partner.T holds distances."""
    if sparse.issparse(lifted):
        return sparse.hstack([-2 * lifted[:, :-2], lifted[:, [-1, -2]]], format="csr")
    swapped = -2 * lifted
    swapped[:, -2], swapped[:, -1] = lifted[:, -1], lifted[:, -2]
    return swapped


def squared_distances(A: Matrix, B: Matrix, norms: Array | None = None) -> Array:
    """The squared distances from each row of A to each row of B.

    `norms` may give the squared lengths of the rows of an A that is centred already.
    """
    if norms is None:
        if not (sparse.issparse(A) or (origin := origin_of(B)) is None):
            A, B = A - origin, B - origin
        norms = squared_norms(A)
    distances = as_dense(A @ (-2 * B.T))
    distances += norms[:, None]
    distances += squared_norms(B)
    np.maximum(distances, 0, out=distances)
    return distances


@shared
def all_distances(X: Matrix) -> Array:
    """`distances_among(X)`, shared between fits. Callers must not write to it."""
    return distances_among(X)


def distances_among(X: Matrix) -> Array:
    """The N×N squared distances of X, exactly symmetric.

    They are doubles: in single precision, groups far apart would lose the distances within them.
    """
    origin = origin_of(X)
    points = X.astype(np.float64) if origin is None else np.subtract(X, origin, dtype=np.float64)
    distances = as_dense(points @ points.T)
    norms = squared_norms(points)

    def finish(rows: slice) -> None:
        block = distances[rows]
        block *= -2
        block += norms[rows, None] + norms
        np.maximum(block, 0, out=block)

    map_blocks(finish, len(distances), TILE_SAMPLES // 4)
    np.fill_diagonal(distances, 0)
    return distances
