"""A distance matrix that the user gives."""

from dataclasses import dataclass

import numpy as np

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import check_distances
from fkmwc.distances.forms import Dense
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts
from fkmwc.neighbors.pairwise import TILE_SAMPLES

_CURE = 'Pass similarities, or a graph of them, with distance="adjacency".'


def build(D: Matrix, options: DistanceOptions) -> Geometry:
    """D is the fit's own copy, and is made symmetric in place: J sees only D + Dᵀ."""
    check_distances(D, cure=_CURE)
    for at in range(0, len(D), TILE_SAMPLES):
        rows = slice(at, at + TILE_SAMPLES)
        mean = (D[rows, at:] + D[at:, rows].T) / 2
        D[rows, at:], D[at:, rows] = mean, mean.T
    np.fill_diagonal(D, 0)
    return Geometry(Dense(D), _Given(), {"name": "precomputed", "approximate": False})


@stored("precomputed products")
@dataclass(frozen=True)
class _Given:
    Y: Array | None = None

    def bind(self, Y: Array, products: Array) -> NewProducts:
        return _Given(Y)

    def __call__(self, distances: Matrix) -> Array:
        check_distances(distances, to_itself=False, cure=_CURE)
        return np.asarray(distances @ self.Y)
