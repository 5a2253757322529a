"""The squared Euclidean distance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import RowView, rows_per_block, squared_norms
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.dense import Dense
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts
from fkmwc.distances.low_rank import LowRank, Products
from fkmwc.neighbors.pairwise import all_distances, fits_one_tile, lift, origin_of

# In clusters this small most memberships are 0, which row steps skip and batch steps cannot.
_SAMPLES_PER_CLUSTER, _MAX_DENSE = 32, 4096


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    """Few samples have their distances held whole, which is fastest once the loops are compiled."""
    geometry, n_samples = build_low_rank(X), X.shape[0]
    if fits_one_tile(X) or n_samples <= min(_SAMPLES_PER_CLUSTER * options.n_clusters, _MAX_DENSE):
        return replace(
            geometry, distance=Dense(all_distances(X[:] if isinstance(X, RowView) else X))
        )
    return geometry


def build_low_rank(X: Matrix) -> Geometry:
    """The form that reads X in place. From given labels, its descent compiles nothing."""
    origin = origin_of(X)
    # Shifting the samples takes time, and saves digits only if they are far from zero.
    if origin is not None and origin @ origin <= 16 * squared_norms(X[:64] - origin).mean():
        origin = None
    distance = LowRank(X, origin)
    extension = LowRankExtension(distance, _Lift(origin))
    return Geometry(distance, extension, {"name": "sqeuclidean", "approximate": False})


@stored("lift")
@dataclass(frozen=True)
class _Lift:
    """Maps new rows to the low-rank factor of D, measured from the training origin."""

    origin: Array | None

    def __call__(self, X: Matrix) -> Matrix:
        return lift(X, self.origin)


@dataclass(frozen=True)
class LowRankExtension:
    """Extends a low-rank D; `to_factor` maps new samples to their rows [z, q, 1]."""

    distance: LowRank
    to_factor: Callable[[Matrix], Matrix]

    def bind(self, Y: Array, weights: Array, products: Any) -> NewProducts:
        if not isinstance(products, Products):  # the fit held D whole
            products = self.distance.evaluate(Y, weights).products
        return _LowRankProducts(self.to_factor, products.moments.coefficients())


@stored("low-rank products")
@dataclass(frozen=True)
class _LowRankProducts:
    """DY for new rows: their factor times coefficients that sum up the fitted clusters."""

    to_factor: Callable[[Matrix], Matrix]
    coefficients: Array

    def __call__(self, X: Matrix) -> Array:
        dtype = np.result_type(X.dtype, self.coefficients.dtype)

        def of_block(rows: slice) -> Array:
            return np.asarray(self.to_factor(X[rows].astype(dtype)) @ self.coefficients)

        block_rows = X.shape[0] if sparse.issparse(X) else rows_per_block(X.shape[1])
        return np.concatenate(map_blocks(of_block, X.shape[0], block_rows), dtype=np.float64)
