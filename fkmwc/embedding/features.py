"""The space in which the default looks for neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding.scaling import MAX_FEATURES, Scaling

# Wide data are reduced to whichever of these gives more components.
_COMPONENTS, _COMPONENTS_PER_CLUSTER = 100, 3
# The noise is put at this share of the weakest component, so that equal ones do not all vanish.
_NOISE_SHARE = 0.99
_MIN_VARIANCE_RATIO = 1e-6
# The dimension is the number of components that hold this share of the variance.
_VARIANCE_SHARE = 0.99
# Up to this dimension, lengths matter as much as directions, and no direction is a nuisance.
_MAX_PLAIN_DIMENSION = 10
# The variances of pure noise reach about this many times their median, without a step.
_MAX_NOISE_SPREAD, _MIN_STEP = 7, 2.5
# Added to each within-cluster variance, as a share of their mean, so that noise is not blown up.
_SHRINKAGE = 0.3
# Up to this many rows or columns an exact decomposition is as fast as an iterative one.
_MAX_EXACT_SIDE, _POWER_STEPS = 1024, 3


@dataclass(frozen=True)
class FeatureMap:
    """Takes samples, old or new, to the space in which neighbours are found."""

    scaling: Scaling
    dimension: int
    # "none", "components", "whitened components" or "within-cluster whitening".
    projection: str = "none"
    axes: Array | None = None
    # The image of the mean under `axes`.
    centre: Array | float = 0.0
    has_unit_rows: bool = False
    # The columns that `axes` has rows for, if not all.
    columns: Array | None = None

    def __call__(self, X: Matrix) -> Array:
        return self.project(self.scaling(X))

    def project(self, scaled: Matrix) -> Array:
        if self.axes is None:
            return as_dense(scaled)
        if self.columns is not None:
            scaled = scaled[:, self.columns]
        features: Array = scaled @ self.axes - self.centre
        return normalize(features) if self.has_unit_rows else features


def distinct_rows(scaled: Matrix) -> tuple[Array, Array]:
    """One row of each set of equal rows, and for every row which of those it equals."""
    direction = np.random.default_rng(0).random(scaled.shape[1])
    # Unlike a BLAS product, these give equal rows equal sums wherever they stand.
    keys = scaled @ direction if sparse.issparse(scaled) else np.einsum("ij,j", scaled, direction)
    _, rows, copy_of = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(rows)
    return rows[order], np.argsort(order)[copy_of]


def fit_feature_map(scaling: Scaling, scaled: Matrix, n_clusters: int) -> FeatureMap:
    """Choose the projection for `scaled`, whose rows are distinct."""
    n_samples, n_features = scaled.shape
    if n_samples == 1:
        return FeatureMap(scaling, 0, "components", np.eye(n_features, 1, dtype=scaled.dtype))
    columns = None
    if sparse.issparse(scaled):
        # Hashed words leave most columns empty, and each would cost a dense row of the axes.
        columns = np.unique(scaled.indices)
        scaled = scaled[:, columns]
    pca = _principal_components(scaled, max(_COMPONENTS, _COMPONENTS_PER_CLUSTER * n_clusters))
    dimension = _dimension(pca)
    if n_features <= MAX_FEATURES:
        return FeatureMap(scaling, dimension)

    projection, axes, variances = "components", pca.components_.T, pca.explained_variance_
    is_wide = dimension > _MAX_PLAIN_DIMENSION
    if is_wide:
        # A Wiener filter. Without it, many components of noise outweigh a few of signal.
        floored = np.maximum(variances, _MIN_VARIANCE_RATIO * variances[0])
        axes = axes * (1 - _NOISE_SHARE * floored[-1] / floored)
    is_rich = is_wide and not _is_plain_but_for_noise(variances)
    if is_rich and scaling.kind != "tfidf":
        # K clusters spread over about K directions. A few that dwarf the rest, such as the
        # lighting of faces, hide them, so the strongest K/2 are brought to about one level.
        level = variances[min(max(n_clusters // 2, 1), dimension) - 1]
        projection, axes = "whitened components", axes * np.sqrt(level / (variances + level))
    axes = np.ascontiguousarray(axes, dtype=scaled.dtype)
    centre = (pca.mean_ @ axes).astype(scaled.dtype)
    return FeatureMap(scaling, dimension, projection, axes, centre, is_rich, columns)


def whiten_within(scaling: Scaling, scaled: Array, membership: Array) -> FeatureMap:
    """The map under which the given clusters are, on average, nearly round."""
    means = membership.T @ scaled / membership.sum(axis=0)[:, None]
    residuals = scaled - membership @ means
    variances, axes = np.linalg.eigh(residuals.T @ residuals)
    usual = variances.sum() / np.count_nonzero(scaling.factors)
    axes = (axes / np.sqrt(variances / usual + _SHRINKAGE)).astype(scaled.dtype)
    dimension = _dimension(_principal_components(scaled @ axes, MAX_FEATURES))
    return FeatureMap(scaling, dimension, "within-cluster whitening", axes)


def _is_plain_but_for_noise(variances: Array) -> bool:
    """Whether a few components stand clear of all the others, which are about level."""
    leading = variances[: _MAX_PLAIN_DIMENSION + 1]
    is_step = leading[:-1] > _MIN_STEP * leading[1:]
    return bool((is_step & (leading[1:] < _MAX_NOISE_SPREAD * np.median(variances))).any())


def _dimension(pca: PCA) -> int:
    shares = np.cumsum(pca.explained_variance_ratio_)
    return min(int(np.searchsorted(shares, _VARIANCE_SHARE)) + 1, len(shares))


def _principal_components(X: Matrix, count: int) -> PCA:
    n_samples, n_features = X.shape
    count = min(count, n_samples - 1, n_features)
    if sparse.issparse(X):
        solver = "arpack" if count < n_features else "covariance_eigh"
    elif min(X.shape) > _MAX_EXACT_SIDE:
        solver = "randomized"
    else:
        solver = "covariance_eigh" if n_features <= n_samples else "full"
    return PCA(count, svd_solver=solver, iterated_power=_POWER_STEPS, random_state=0).fit(X)
