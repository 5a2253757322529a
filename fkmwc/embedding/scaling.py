"""Puts the columns of X on one footing, whatever its shift and scale."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix

# Data with more features are wide; those with fewer are a table.
MAX_FEATURES = 50
# Data are counts, such as words in documents, if a smaller share of their entries is in use.
_MAX_COUNT_DENSITY = 0.15
# Columns whose ranges differ by more than this factor are taken to be in different units.
_MAX_RANGE_RATIO = 10
# At each end of a table's column, one value in a hundred may be wild, but too few to be a cluster.
_SAMPLES_PER_WILD, _MAX_WILD = 100, 4


@dataclass(frozen=True)
class Scaling:
    kind: str  # "none", "minmax" or "tfidf"
    origin: Array
    factors: Array
    fences: tuple[Array, Array] | None = None

    def __call__(self, X: Matrix) -> Matrix:
        if self.fences is not None:
            X = np.clip(as_dense(X), *self.fences)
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


def choose_scaling(X: Matrix, may_stretch: bool = True) -> Scaling:
    n_samples, n_features = X.shape
    low, high = (as_dense(end).ravel() for end in (X.min(axis=0), X.max(axis=0)))
    fences = None
    if n_features <= MAX_FEATURES:
        X = as_dense(X)
        if fences := _fences(X, low, high):
            low, high = np.maximum(low, fences[0]), np.minimum(high, fences[1])
    ranges = high - low
    # A column that varies only by rounding must not be stretched into a feature.
    varies = ranges > 2 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
    if sparse.issparse(X):
        # Wide sparse data keep their zeros; the projection centres them.
        origin = np.zeros_like(low)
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
    has_mixed_units = may_stretch and widest / narrow > _MAX_RANGE_RATIO * 1.001
    factors[varies] = 1 / (ranges[varies] if has_mixed_units else widest)
    return Scaling("minmax" if has_mixed_units else "none", origin, factors, fences)


def _fences(X: Array, low: Array, high: Array) -> tuple[Array, Array] | None:
    """Limits on values that lie further beyond the rest of their column than the rest is wide.

    One typing error would otherwise set the column's range, and flatten all its other values.
    """
    n_wild = min(len(X) // _SAMPLES_PER_WILD, _MAX_WILD)
    ends = [n_wild, len(X) - 1 - n_wild]
    bottom, top = np.partition(X, ends, axis=0)[ends]
    reach = np.where(top > bottom, top - bottom, np.inf)
    floor, ceiling = bottom - reach, top + reach
    if (floor <= low).all() and (high <= ceiling).all():
        return None
    return np.where(low < floor, floor, -np.inf), np.where(high > ceiling, ceiling, np.inf)
