"""Feature scaling, which keeps sparse data sparse and float32 float32, and indicator columns."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils.sparsefuncs import mean_variance_axis, min_max_axis

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError

SCALINGS = ("none", "minmax", "standard", "l2")


@stored("scaling")
@dataclass(frozen=True)
class Scaler:
    """One of `SCALINGS` as it was fitted, so that new rows can be scaled alike.

    Missing values are ignored and stay NaN. Sparse columns are divided but not shifted, which
    gives the same distances between samples.
    """

    how: str
    # For the scalings by column: x ↦ (x − low − mean) / spread.
    low: Array | None = None
    mean: Array | None = None
    spread: Array | None = None

    @classmethod
    def of(cls, X: Matrix, how: str) -> Self:
        if how not in SCALINGS:
            raise InputError(f"Unknown scaling {how!r}. Use one of {', '.join(SCALINGS)}.")
        if how in ("none", "l2"):
            return cls(how)
        X = _as_floats(X)
        if sparse.issparse(X):
            X = X.tocsr()
            low, high = min_max_axis(X, axis=0, ignore_nan=True)
            spread = high - low if how == "minmax" else np.sqrt(mean_variance_axis(X, axis=0)[1])
            return cls(how, spread=_divisor(spread, high > low))
        low, high = np.fmin.reduce(X), np.fmax.reduce(X)
        if how == "minmax":
            return cls(how, low, spread=_divisor(high - low, high > low))
        shifted = X - low
        # A column of nothing but NaN has no mean.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            mean: Any = np.nanmean(shifted, axis=0, dtype=np.float64)
            shifted -= mean
            spread = np.nanstd(shifted, axis=0, dtype=np.float64)
        return cls(how, low, mean, _divisor(spread, high > low))

    def __call__(self, X: Matrix) -> Matrix:
        """X scaled, and not changed. It must be sparse if and only if the fitted rows were."""
        if self.how == "none":
            return X
        X = _as_floats(X)
        if self.spread is None:
            return _unit_rows(X)
        if sparse.issparse(X):
            X = X.tocsr(copy=True)
            X.data /= self.spread[X.indices]
            return X
        scaled = X - self.low
        if self.mean is not None:
            scaled -= self.mean
        scaled /= self.spread
        return scaled


def scale(X: Matrix, how: str) -> Matrix:
    """Return X scaled by column ("minmax", "standard") or by row ("l2"); X is not changed."""
    return Scaler.of(X, how)(X)


def commonest_levels(codes: Array, limit: int) -> Array:
    """Up to `limit` of the levels in a column of codes, the commonest first. NaN is no level."""
    levels, counts = np.unique(codes[~np.isnan(codes)], return_counts=True)
    return levels[np.argsort(-counts, kind="stable")[:limit]].astype(np.int64)


def indicators(codes: Array, levels: Array) -> Array:
    """An N×L array of 0 and 1 that says which rows have each of L levels. NaN stays NaN.

    `codes` is one column of shape (N,), or has shape (N, L), with a column for each level.
    """
    codes = codes[:, None] if codes.ndim == 1 else codes
    return np.where(np.isnan(codes), codes, codes == levels)


def _as_floats(X: Matrix) -> Matrix:
    return X if X.dtype in (np.float32, np.float64) else X.astype(np.float64)


def _unit_rows(X: Matrix) -> Matrix:
    """A copy with rows of length 1, in which NaN counts as 0 and stays NaN."""
    X = X.tocsr(copy=True) if sparse.issparse(X) else X.copy()
    values = X.data if sparse.issparse(X) else X
    is_missing = np.isnan(values)
    values[is_missing] = 0
    X = normalize(X, copy=False)
    (X.data if sparse.issparse(X) else X)[is_missing] = np.nan
    return X


def _divisor(spread: Array, varies: Array) -> Array:
    return np.where(varies & (spread > 0), spread, 1)
