"""A distance matrix that the user gives."""

from dataclasses import dataclass

import numpy as np

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.dense import Dense
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts


def build(D: Matrix, options: DistanceOptions) -> Geometry:
    """D as it is. The estimator has checked it and made it symmetric."""
    return Geometry(Dense(D), _GivenProducts(), {"name": "precomputed", "approximate": False})


@stored("precomputed products")
@dataclass(frozen=True)
class _GivenProducts:
    """DY for new rows that are given as their distances to the training samples."""

    Y: Array | None = None

    def bind(self, Y: Array, weights: Array, products: Array) -> NewProducts:
        return _GivenProducts(Y * weights[:, None])

    def __call__(self, distances: Matrix) -> Array:
        return np.asarray(distances @ self.Y)


# The name by which pickles of the first release know it.
_Given = _GivenProducts
