"""The space in which the default looks for neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.preprocessing import normalize

from fkmwc._types import Array, Matrix
from fkmwc.distances.forms import as_dense

# Data with more features are reduced to this many components, or to three a cluster.
MAX_FEATURES = 50
_COMPONENTS_PER_CLUSTER = 3
# Data are counts, such as words in documents, if a smaller share of their entries is in use.
_MAX_COUNT_DENSITY = 0.15
# Columns whose ranges differ by more than this factor are taken to be in different units.
_MAX_RANGE_RATIO = 10
# The dimension is the number of components that hold this share of the variance.
_VARIANCE_SHARE = 0.99
# Up to this dimension, lengths matter as much as directions, and no direction is a nuisance.
_MAX_PLAIN_DIMENSION = 10
# Added to each within-cluster variance, as a share of their mean, so that noise is not blown up.
_SHRINKAGE = 0.3
# Up to this many rows or columns an exact decomposition is as fast as an iterative one.
_MAX_EXACT_SIDE, _POWER_STEPS = 1024, 3


@dataclass(frozen=True)
class Scaling:
    """Puts the columns on one footing, whatever the shift and scale of X."""

    kind: str  # "none", "minmax" or "tfidf"
    origin: Array
    factors: Array

    def __call__(self, X: Matrix) -> Matrix:
        if sparse.issparse(X) and not self.origin.any() and X.shape[1] > MAX_FEATURES:
            X = sparse.csr_array(X, dtype=self.factors.dtype, copy=True)
            X.sum_duplicates()
        else:
            X = (as_dense(X) - self.origin).astype(self.factors.dtype, copy=False)
            if self.kind != "tfidf":
                X *= self.factors
                return X
            X = sparse.csr_array(X)
        if self.kind != "tfidf":
            X.data *= self.factors[X.indices]
            return X
        X.data = np.sqrt(np.maximum(X.data, 0)) * self.factors[X.indices]
        return normalize(X)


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

    def __call__(self, X: Matrix) -> Array:
        return self.project(self.scaling(X))

    def project(self, scaled: Matrix) -> Array:
        if self.axes is None:
            return as_dense(scaled)
        features: Array = scaled @ self.axes - self.centre
        return normalize(features) if self.has_unit_rows else features


def choose_scaling(X: Matrix) -> Scaling:
    n_samples, n_features = X.shape
    low, high = (as_dense(end).ravel() for end in (X.min(axis=0), X.max(axis=0)))
    ranges = high - low
    varies = ranges > 0
    if sparse.issparse(X):
        # Wide sparse data keep their zeros; the projection centres them.
        origin = low if n_features <= MAX_FEATURES else np.zeros_like(low)
        uses = np.bincount(X.indices[X.data != 0], minlength=n_features)
        may_be_counts = low.min() >= 0
    else:
        origin, uses = low, np.count_nonzero(low < X, axis=0)
        may_be_counts = True
    if not varies.any():
        return Scaling("none", origin, np.zeros_like(ranges))

    widest, factors = ranges.max(), np.zeros_like(ranges)
    is_mostly_empty = uses[varies].mean() < _MAX_COUNT_DENSITY * n_samples
    if may_be_counts and is_mostly_empty and varies.sum() > MAX_FEATURES:
        # Measuring a word against its usual count undoes any weighting that X already has.
        totals = X.sum(axis=0) if sparse.issparse(X) else (X - low).sum(axis=0)
        usual = np.asarray(totals).ravel()[varies] / uses[varies]
        factors[varies] = np.log((n_samples + 1) / uses[varies]) / np.sqrt(usual)
        return Scaling("tfidf", origin, factors)
    # The lower decile, so that a few nearly constant pixels or genes do not decide. The slack
    # keeps rounding from deciding where the ratio is exactly at the limit.
    narrow = np.quantile(ranges[varies], 0.1, method="lower")
    has_mixed_units = widest / narrow > _MAX_RANGE_RATIO * 1.001
    factors[varies] = 1 / (ranges[varies] if has_mixed_units else widest)
    return Scaling("minmax" if has_mixed_units else "none", origin, factors)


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
    pca = _principal_components(scaled, max(MAX_FEATURES, _COMPONENTS_PER_CLUSTER * n_clusters))
    dimension = _dimension(pca)
    if n_features <= MAX_FEATURES:
        return FeatureMap(scaling, dimension)

    projection, axes, variances = "components", pca.components_.T, pca.explained_variance_
    is_wide = dimension > _MAX_PLAIN_DIMENSION
    if is_wide and scaling.kind != "tfidf":
        # K clusters spread over about K directions. A few that dwarf the rest, such as the
        # lighting of faces, hide them, so the strongest K/2 are brought to about one level.
        level = variances[min(max(n_clusters // 2, 1), dimension) - 1]
        projection, axes = "whitened components", axes * np.sqrt(level / (variances + level))
    axes = np.ascontiguousarray(axes, dtype=scaled.dtype)
    centre = (pca.mean_ @ axes).astype(scaled.dtype)
    return FeatureMap(scaling, dimension, projection, axes, centre, has_unit_rows=is_wide)


def whiten_within(scaling: Scaling, scaled: Array, membership: Array) -> FeatureMap:
    """The map under which the given clusters are, on average, nearly round."""
    means = membership.T @ scaled / membership.sum(axis=0)[:, None]
    residuals = scaled - membership @ means
    variances, axes = np.linalg.eigh(residuals.T @ residuals)
    usual = variances.sum() / np.count_nonzero(scaling.factors)
    axes = (axes / np.sqrt(variances / usual + _SHRINKAGE)).astype(scaled.dtype)
    dimension = _dimension(_principal_components(scaled @ axes, MAX_FEATURES))
    return FeatureMap(scaling, dimension, "within-cluster whitening", axes)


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
