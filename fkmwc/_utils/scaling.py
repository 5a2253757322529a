"""Feature scaling, which keeps sparse data sparse and float32 float32, and indicator columns."""

import warnings

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils.sparsefuncs import mean_variance_axis, min_max_axis

from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError

SCALINGS = ("none", "minmax", "standard", "l2")


def scale(X: Matrix, how: str) -> Matrix:
    """Return X scaled by column ("minmax", "standard") or by row ("l2"); X is not changed.

    Gaps are ignored and stay NaN. Sparse columns are divided but not shifted, which gives the
    same distances between samples.
    """
    if how not in SCALINGS:
        raise InputError(f"Unknown scaling {how!r}. Use one of {', '.join(SCALINGS)}.")
    if how == "none":
        return X
    if X.dtype not in (np.float32, np.float64):
        X = X.astype(np.float64)
    if how == "l2":
        return _unit_rows(X)
    if sparse.issparse(X):
        X = X.tocsr(copy=True)
        low, high = min_max_axis(X, axis=0, ignore_nan=True)
        spread = high - low if how == "minmax" else np.sqrt(mean_variance_axis(X, axis=0)[1])
        X.data /= _divisor(spread, high > low)[X.indices]
        return X
    low, high = np.fmin.reduce(X), np.fmax.reduce(X)
    scaled = X - low
    if how == "minmax":
        scaled /= _divisor(high - low, high > low)
    else:
        # A column of nothing but gaps has no mean.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            scaled -= np.nanmean(scaled, axis=0, dtype=np.float64)
            scaled /= _divisor(np.nanstd(scaled, axis=0, dtype=np.float64), high > low)
    return scaled


def commonest_levels(codes: Array, limit: int) -> Array:
    """Up to `limit` of the levels in a column of codes, the commonest first. NaN is no level."""
    levels, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    return levels[np.argsort(-counts, kind="stable")[:limit]].astype(np.int64)


def indicators(codes: Array, levels: Array) -> Array:
    """An N×L array of 0 and 1 that says which rows have each of L levels. A gap stays NaN.

    `codes` is one column of shape (N,), or has shape (N, L), with a column for each level.
    """
    codes = codes[:, None] if codes.ndim == 1 else codes
    return np.where(np.isnan(codes), codes, codes == levels)


def _unit_rows(X: Matrix) -> Matrix:
    """A copy with rows of length 1, in which gaps count as 0 and stay gaps."""
    X = X.tocsr(copy=True) if sparse.issparse(X) else X.copy()
    values = X.data if sparse.issparse(X) else X
    gaps = np.isnan(values)
    values[gaps] = 0
    X = normalize(X, copy=False)
    (X.data if sparse.issparse(X) else X)[gaps] = np.nan
    return X


def _divisor(spread: Array, varies: Array) -> Array:
    return np.where(varies & (spread > 0), spread, 1)
