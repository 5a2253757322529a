"""Feature scaling that keeps sparse data sparse and float32 data float32."""

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils.sparsefuncs import mean_variance_axis, min_max_axis

from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError

SCALINGS = ("none", "minmax", "standard", "l2")


def scale(X: Matrix, how: str) -> Matrix:
    """Return X scaled by column ("minmax", "standard") or by row ("l2"); X is not changed.

    Sparse columns are divided but not shifted, which gives the same distances between samples.
    """
    if how not in SCALINGS:
        raise InputError(f"Unknown scaling {how!r}. Use one of {', '.join(SCALINGS)}.")
    if how == "none":
        return X
    if X.dtype not in (np.float32, np.float64):
        X = X.astype(np.float64)
    if how == "l2":
        return normalize(X)
    if sparse.issparse(X):
        X = X.tocsr(copy=True)
        low, high = min_max_axis(X, axis=0)
        spread = high - low if how == "minmax" else np.sqrt(mean_variance_axis(X, axis=0)[1])
        X.data /= _divisor(spread, high > low)[X.indices]
        return X
    low, high = X.min(axis=0), X.max(axis=0)
    scaled = X - low
    if how == "minmax":
        scaled /= _divisor(high - low, high > low)
    else:
        scaled -= scaled.mean(axis=0, dtype=np.float64)
        scaled /= _divisor(scaled.std(axis=0, dtype=np.float64), high > low)
    return scaled


def _divisor(spread: Array, varies: Array) -> Array:
    return np.where(varies & (spread > 0), spread, 1)
