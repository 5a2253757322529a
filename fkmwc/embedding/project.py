"""Stage 2: principal components, then angles in place of distances as the data get wide."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding.width import wideness

_COMPONENTS = 100
# Up to this many rows or columns an exact decomposition is as fast as an iterative one.
_MAX_EXACT_SIDE = 1024


@stored("projection")
@dataclass(frozen=True)
class Projection:
    """Principal components, scaled so that the rows have a mean squared length of 1."""

    axes: Array
    # The image of the mean under `axes`.
    centre: Array
    # The variance along each principal axis, before any scaling.
    variances: Array

    def __call__(self, scaled: Matrix, dtype: type = np.float32) -> Array:
        scaled = scaled if sparse.issparse(scaled) else scaled.astype(dtype, copy=False)
        return np.asarray(scaled @ self.axes - self.centre, dtype=dtype)


@stored("angular map")
class AngularMap(NamedTuple):
    """A linear map, after which each row's length is raised to the power 1 − `angularity`."""

    matrix: Array
    angularity: float

    def __call__(self, points: Array) -> Array:
        return self.shorten(points @ self.matrix)

    def shorten(self, points: Array) -> Array:
        if not self.angularity:
            return points
        squares = np.maximum(squared_norms(points), 1e-20).astype(points.dtype)
        return np.asarray(points * squares[:, None] ** np.float32(-self.angularity / 2))


def count_components(n_clusters: int) -> int:
    return max(_COMPONENTS, 3 * n_clusters)


def principal_components(scaled: Matrix, n_clusters: int) -> Projection:
    """The leading components, of which those near the level of the noise are damped."""
    n_samples, n_columns = scaled.shape
    count = min(count_components(n_clusters), n_samples - 1, n_columns)
    if count == 0 or not (scaled.max(axis=0) - scaled.min(axis=0)).max() > 0:
        return Projection(np.zeros((n_columns, 1), np.float32), np.zeros(1), np.ones(1))
    if sparse.issparse(scaled):
        solver = "arpack" if count < n_columns else "covariance_eigh"
    elif n_columns <= min(n_samples, _MAX_EXACT_SIDE):
        solver = "covariance_eigh"
    else:
        solver = "full" if n_samples <= _MAX_EXACT_SIDE // 2 else "randomized"
    pca = PCA(count, svd_solver=solver, iterated_power=3, tol=1e-3, random_state=0).fit(scaled)
    variances = np.maximum(pca.explained_variance_, 1e-7 * pca.explained_variance_[0])
    # A Wiener filter, with the weakest component as the noise. Without it, many components of
    # noise outweigh a few of signal. The 0.99 keeps equal components from all vanishing.
    damping = 1 - 0.99 * wideness(n_columns) * variances[-1] / variances
    is_real = variances > 1e-6 * variances[0]  # the others hold only rounding
    axes = (pca.components_.T * (damping / np.sqrt(variances @ damping**2)))[:, is_real]
    axes = np.ascontiguousarray(axes, dtype=np.float32)
    return Projection(axes, (pca.mean_ @ axes).astype(np.float32), variances[is_real])


def angular_map(projection: Projection, points: Array, n_clusters: int) -> AngularMap:
    """Level the strongest components and the rows' lengths, as far as the data are wide.

    K clusters spread over about K directions. A few that dwarf the rest, such as the lighting of
    faces, would hide them, so the strongest K/2 are brought to about one variance.
    """
    variances = projection.variances
    dimension = np.searchsorted(np.cumsum(variances), 0.99 * variances.sum()) + 1.0
    # Few samples, or a few huge components, make data look narrower than their columns are.
    angularity = wideness(np.sqrt(dimension * min(len(projection.axes), _COMPONENTS)))
    level = variances[min(max(n_clusters // 2, 1), len(variances)) - 1]
    factors = (level / (variances + level)) ** min(angularity, 0.5)
    factors /= np.sqrt(points.var(axis=0) @ factors**2) or 1
    return AngularMap(np.diag(factors).astype(np.float32), angularity)
