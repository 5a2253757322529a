"""A distance matrix that the user gives."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.euclidean import TILE_SAMPLES
from fkmwc.distances.forms import Dense
from fkmwc.distances.geometry import DistanceOptions, Geometry, NewProducts
from fkmwc.exceptions import InputError

_IS_IT_A_SIMILARITY = (
    'Is it a similarity? Then use distance="adjacency", or turn it into distances first.'
)


def build(D: Matrix, options: DistanceOptions) -> Geometry:
    """D is the fit's own copy, and is made symmetric in place: J sees only D + Dᵀ."""
    tolerance = _check(D)
    diagonal = np.abs(D.diagonal()).max()
    if diagonal > tolerance:
        raise InputError(
            "A sample's distance to itself must be 0, but the matrix has "
            f"{diagonal:.4g} on its diagonal. {_IS_IT_A_SIMILARITY}"
        )
    for at in range(0, len(D), TILE_SAMPLES):
        rows = slice(at, at + TILE_SAMPLES)
        mean = (D[rows, at:] + D[at:, rows].T) / 2
        D[rows, at:], D[at:, rows] = mean, mean.T
    np.fill_diagonal(D, 0)
    return Geometry(Dense(D), _Given(), {"name": "precomputed", "approximate": False})


def _check(D: Matrix) -> float:
    """Refuse what cannot be distances, and return the size of a rounding error in D."""
    if sparse.issparse(D):
        raise InputError(
            "A sparse distance matrix is ambiguous: an absent entry could mean 0 or far apart. "
            'Pass a dense one, or pass similarities with distance="adjacency".'
        )
    # A matrix computed in float32 may since have been converted.
    tolerance = 1e-6 * float(D.max())
    if D.min() < -tolerance:
        raise InputError(
            f"Negative values in data: the distance matrix holds {D.min():.4g}. "
            + _IS_IT_A_SIMILARITY
        )
    return tolerance


@stored("precomputed products")
@dataclass(frozen=True)
class _Given:
    Y: Array | None = None

    def bind(self, Y: Array, products: Array) -> NewProducts:
        return _Given(Y)

    def __call__(self, distances: Matrix) -> Array:
        _check(distances)
        return np.asarray(distances @ self.Y)
