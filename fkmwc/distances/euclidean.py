"""The squared Euclidean distance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fkmwc._utils.cache import reused
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.forms import Dense, LowRank
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts
from fkmwc.neighbors.pairwise import all_distances, fits_one_tile, lift, origin_of


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    low_rank = LowRank(factor_of(X))
    distance = Dense(all_distances(X)) if fits_one_tile(X) else low_rank
    extension = LowRankExtension(low_rank, _Lift(origin_of(X)))
    return Geometry(distance, extension, {"name": "sqeuclidean", "approximate": False})


def factor_of(X: Matrix) -> Matrix:
    return reused(X, "factor", lambda: lift(X, origin_of(X)))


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
