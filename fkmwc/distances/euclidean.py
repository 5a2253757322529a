"""The squared Euclidean distance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fkmwc._utils.cache import reused
from fkmwc._utils.jit import vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.forms import BLOCK_ROWS, Dense, LowRank, as_dense, expand, partner
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts

# Distances are worked on in tiles of this many samples, 8 MB each.
TILE_SAMPLES = 1024


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    low_rank = LowRank(factor_of(X))
    distance = Dense(all_distances(X, low_rank.factor)) if fits_one_tile(X) else low_rank
    extension = LowRankExtension(low_rank, _Lift(origin_of(X)))
    return Geometry(distance, extension, {"name": "sqeuclidean", "approximate": False})


def fits_one_tile(X: Matrix) -> bool:
    """Whether all distances take at most 8 MB, or at most twice the memory of a dense X."""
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
        X = sparse.csr_array(X)
        norms = X.multiply(X).sum(axis=1)
        return sparse.hstack([X, np.column_stack([norms, np.ones_like(norms)])], format="csr")
    shift = np.zeros(X.shape[1], dtype=X.dtype) if origin is None else origin
    factor = np.empty((X.shape[0], X.shape[1] + 2), dtype=np.result_type(X.dtype, shift.dtype))
    map_blocks(
        lambda rows: _lift(np.ascontiguousarray(as_dense(X[rows])), shift, factor[rows]),
        X.shape[0],
        BLOCK_ROWS,
    )
    return factor


def factor_of(X: Matrix) -> Matrix:
    return reused(X, "factor", lambda: lift(X, origin_of(X)))


def all_distances(X: Matrix, factor: Matrix | None = None) -> Array:
    """The N×N squared distances of X, which callers must not write to."""
    return reused(X, "distances", lambda: expand(factor_of(X) if factor is None else factor))


def squared_distances(A: Matrix, B: Matrix) -> Array:
    """The squared distances from each row of A to each row of B."""
    origin = None if sparse.issparse(A) else origin_of(B)
    distances = as_dense(lift(A, origin) @ partner(lift(B, origin)).T)
    clipped: Array = np.maximum(distances, 0, out=distances)
    return clipped


@stored("lift")
@dataclass(frozen=True)
class _Lift:
    origin: Array | None

    def __call__(self, X: Matrix) -> Matrix:
        return lift(X, self.origin)


@dataclass(frozen=True)
class LowRankExtension:
    """Extends a low-rank D; `to_factor` maps new samples to their rows of its factor."""

    distance: LowRank
    to_factor: Callable[[Matrix], Matrix]

    def bind(self, Y: Array, products: Array) -> NewProducts:
        coefficients = self.distance.coefficients(self.distance.moments(Y))
        return _LowRankProducts(self.to_factor, coefficients)


@stored("low-rank products")
@dataclass(frozen=True)
class _LowRankProducts:
    to_factor: Callable[[Matrix], Matrix]
    coefficients: Array

    def __call__(self, X: Matrix) -> Array:
        return np.asarray(self.to_factor(X) @ self.coefficients, dtype=np.float64)


@vectorised
def _lift(X: Array, origin: Array, factor: Array) -> None:
    n_features = X.shape[1]
    for i in range(len(X)):
        source, target, norm = X[i], factor[i], 0.0
        for feature in range(n_features):
            value = source[feature] - origin[feature]
            target[feature] = value
            norm += value * value
        target[n_features], target[n_features + 1] = norm, 1
