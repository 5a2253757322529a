"""Stage 1 for a matrix of distances: features that have those distances (Gower, 1966)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.extmath import randomized_range_finder

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError

_LANDMARKS, _TEST_SAMPLES = 2000, 200


@stored("principal coordinates")
@dataclass(frozen=True)
class PrincipalCoordinates:
    """Places samples by their distances to the first few (de Silva and Tenenbaum, 2004)."""

    unit: float
    power: int
    means: Array
    axes: Array

    def describe(self) -> dict[str, Any]:
        return {"scaling": "none", "clipped": False}

    def __call__(self, distances: Matrix) -> Array:
        if sparse.issparse(distances):
            raise InputError(
                "This model was fitted to dense distances, and needs all of a new sample's. "
                "Pass them as a dense array, or fit to a sparse neighbour graph."
            )
        squared = (distances[:, : len(self.means)] / self.unit) ** self.power
        return np.asarray((self.means - squared) @ self.axes, dtype=np.float32)


def fit_principal_coordinates(D: Array, n_dimensions: int) -> PrincipalCoordinates:
    """Coordinates for D or, if that distorts less, for its square root.

    The roots of squared Euclidean, Manhattan, cosine, Jaccard and tree distances are Euclidean,
    and have the same neighbours.
    """
    D = D[:_LANDMARKS, :_LANDMARKS].astype(np.float64)
    unit = float(D.max()) or 1.0
    D /= unit
    few = D[:_TEST_SAMPLES, :_TEST_SAMPLES]
    power = 2 if _distortion(few**2) <= _distortion(few) + 0.01 else 1
    squared = D**power
    gram = _double_centre(squared)
    size = min(n_dimensions + 20, len(D))
    basis = randomized_range_finder(
        gram, size=size, n_iter=1, power_iteration_normalizer="QR", random_state=0
    )
    values, vectors = np.linalg.eigh(basis.T @ gram @ basis)
    # A dimension that is no stronger than the most negative one is an artefact of distortion.
    is_real = values > min(max(-values[0], 1e-6 * values[-1]), values[-1] / 2)
    if not is_real.any():
        return PrincipalCoordinates(unit, power, squared.mean(axis=0), np.zeros((len(D), 1)))
    axes = basis @ vectors[:, is_real] / (2 * np.sqrt(values[is_real]))
    return PrincipalCoordinates(unit, power, squared.mean(axis=0), axes)


def _double_centre(squared: Array) -> Array:
    means = squared.mean(axis=0)
    return np.asarray((means + means[:, None] - means.mean() - squared) / 2)


def _distortion(squared: Array) -> float:
    """The most negative eigenvalue over the largest: 0 if these are squared Euclidean distances."""
    values = np.linalg.eigvalsh(_double_centre(squared))
    return float(-values[0] / (values[-1] or 1))
