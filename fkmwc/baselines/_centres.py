"""The two matrix products of a fuzzy iteration: distances to centres, and weighted means."""

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense, squared_norms
from fkmwc._utils.cache import shared
from fkmwc._utils.types import Array, Matrix
from fkmwc.baselines._samples import CentredSamples

# With fewer multiplications than this in a product, converting to float32 costs more than it saves.
_MIN_FLOAT32_WORK = 10**8
_MIN_FLOAT32_FEATURES = 64
# Steps above this share of the data's radius are a thousand times single precision's rounding.
_MIN_FLOAT32_STEP = 1e-4
# Smaller shares of a mean are beyond single precision, and would be slow denormals in it.
_NEGLIGIBLE = 1e-20
# Up to this density of the weights, a sparse product is the faster.
_MAX_SPARSE_DENSITY = 0.04


class Centres:
    """K centres and their squared distances from the samples.

    On large dense data, long steps are computed in single precision, at twice the speed. Short
    steps, and the distances after `restore_precision`, are always in double precision.

    Attributes
    ----------
    points : ndarray of shape (n_clusters, n_features)
    distances : ndarray of shape (n_samples, n_clusters)
    """

    def __init__(self, samples: CentredSamples, points: Array) -> None:
        self.points = points
        self.distances = samples.distances(points)
        self._samples = samples
        self._radius = float(np.sqrt(samples.norms.max()))
        self._X32: Array | None = None  # set while the distances are in single precision
        self._may_use_float32 = (
            not sparse.issparse(samples.X)
            and samples.X.shape[1] >= _MIN_FLOAT32_FEATURES
            and samples.X.size * len(points) >= _MIN_FLOAT32_WORK
        )

    def weighted_means(self, weights: Array) -> Array:
        """The mean under each column of weights; the present centre where a column is zero."""
        totals = weights.sum(axis=0)
        shares = weights / np.where(totals > 0, totals, 1)
        kept = shares > _NEGLIGIBLE
        shares *= kept
        X: Matrix = self._samples.X
        if self._may_use_float32 and np.count_nonzero(kept) < _MAX_SPARSE_DENSITY * kept.size:
            means = as_dense(sparse.csr_array(shares).T @ X)
        elif self._X32 is not None:
            means = np.float64(self._radius) * (shares.astype(np.float32).T @ self._X32)
        else:
            means = np.ascontiguousarray(shares.T @ X)
        means[totals <= 0] = self.points[totals <= 0]
        return means

    def move_to(self, points: Array) -> float:
        """Move the centres, and return the root mean square of their steps."""
        step = float(np.sqrt(squared_norms(points - self.points).mean()))
        self.points = points
        if not (self._may_use_float32 and step > _MIN_FLOAT32_STEP * self._radius):
            self._X32, self.distances = None, self._samples.distances(points)
            return step
        if self._X32 is None:
            self._X32 = _as_float32(self._samples, self._radius)
        products = self._X32 @ (points / self._radius).astype(np.float32).T
        self.distances = np.float64(-2 * self._radius**2) * products
        self.distances += self._samples.norms[:, None]
        self.distances += squared_norms(points)
        np.maximum(self.distances, 0, out=self.distances)
        return step

    def restore_precision(self) -> None:
        """Recompute the distances in double precision, if the last step took single."""
        if self._X32 is not None:
            self._X32, self.distances = None, self._samples.distances(self.points)


@shared
def _as_float32(samples: CentredSamples, radius: float) -> Array:
    # In units of the radius, so that no scale of the data overflows.
    X = samples.X
    return np.asarray(np.divide(X, radius, out=np.empty(X.shape, dtype=np.float32)))
